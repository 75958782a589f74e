package history

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxLogRows   = 100_000
	maxLogAssets = 10_000
	sampleRows   = 20
	maxShown     = 200 // problems or notes
	maxEvents    = 20
)

type importStore interface {
	Logged(ctx context.Context, a store.Ref) ([]indices.Logged, error)
	ImportedAssets(ctx context.Context, id int64) ([]store.Ref, error)
	MeasuredHours(ctx context.Context, a store.Ref, span indices.Span) (float64, error)
	AddImport(ctx context.Context, in record.Import, logs []record.AssetLog, publish store.Publish) (record.Import, error)
	UndoImport(ctx context.Context, id int64, by string, now int64, publish store.Publish) ([]store.Ref, error)
	Imports(ctx context.Context, below int64, limit int) ([]record.Import, error)
}

// Upload is an outage log with its sender's choices.
type Upload struct {
	File    string // its name
	Content []byte

	Site     string            // where assets go that Assets does not place
	Assets   map[string]string // a name in the log to SITE or SITE/ASSET
	From, To string            // the days covered, To excluded; by default those of its rows
	Skip     bool              // import it although some rows cannot be used
	Kind     string            // of its assets that have none
	Replace  bool              // remove the rows of earlier imports that it lacks, for its days

	// As the flags of `cloud indices`. The zone is by default that of each asset's site.
	Timezone, Dates, Unit, Sheet, Decimal string
	RepeatedHour                          string `json:"repeated_hour"`
	Columns, States                       map[string]string
	Where                                 []string
}

func (u Upload) fileName() string { return shorten(oneLine(u.File), maxCause) }

// Preview is what a log was understood to say.
type Preview struct {
	From     time.Time `json:"from"`
	To       time.Time `json:"to"`
	Timezone string    `json:"timezone"`
	Rows     int       `json:"rows"`    // that can be used
	Added    int       `json:"added"`   // of those, not imported before
	Changes  bool      `json:"changes"` // storing it would change something
	// These count the rows of earlier imports that the log lacks, and Earlier has the first.
	Replaced int             `json:"replaced"`
	Kept     int             `json:"kept"`
	Removed  int             `json:"removed"`
	Earlier  []EarlierRow    `json:"earlier"`
	Assets   []LogAsset      `json:"assets"`
	Sample   []LogRow        `json:"sample"`
	Unusable int             `json:"unusable"`
	Problems []table.Problem `json:"problems"`
	Notes    []table.Problem `json:"notes"`
	Import   int64           `json:"import,omitempty"` // its ID, once stored

	period      indices.Span
	logs        []record.AssetLog
	fingerprint string
}

// LogAsset is a name in a log, and the asset that it stands for.
type LogAsset struct {
	Name     string  `json:"name"`
	Site     string  `json:"site"` // empty if Problem is not
	Asset    string  `json:"asset"`
	Kind     string  `json:"kind"`
	New      bool    `json:"new"`
	Rows     int     `json:"rows"`
	Added    int     `json:"added"`
	Measured float64 `json:"measured_hours"` // of the period, known from telemetry, which wins
	Problem  string  `json:"problem,omitempty"`
}

// Row is what a row of a log says.
type Row struct {
	From      time.Time       `json:"from"`
	To        time.Time       `json:"to"`
	Timezone  string          `json:"timezone"`
	State     wire.AssetState `json:"state"`
	Cause     string          `json:"cause"`
	Customers *int            `json:"customers"`
}

// LogRow is a row as it was read.
type LogRow struct {
	Number int    `json:"row"`
	Asset  string `json:"asset"`
	Row
}

// EarlierRow is a row of an earlier import, and what becomes of it.
type EarlierRow struct {
	Site   string `json:"site"`
	Asset  string `json:"asset"`
	Import int64  `json:"import"`
	Fate   string `json:"fate" enum:"replaced,kept,removed"`
	Row
}

// ListedImport is a record.Import as users see it.
type ListedImport struct {
	ID       int64      `json:"id"`
	File     string     `json:"file"`
	From     time.Time  `json:"from"`
	To       time.Time  `json:"to"`
	Timezone string     `json:"timezone"`
	Assets   int        `json:"assets"`
	Rows     int        `json:"rows"`
	Added    int        `json:"added"`
	Author   string     `json:"author"`
	Created  time.Time  `json:"created"`
	Undone   *time.Time `json:"undone"`
	UndoneBy string     `json:"undone_by"`
}

// Imports lists up to limit with an ID under `below`, newest first.
func (s *Service) Imports(ctx context.Context, below int64, limit int) ([]ListedImport, error) {
	imports, err := s.store.Imports(ctx, below, limit)
	list := make([]ListedImport, len(imports))
	for i, in := range imports {
		list[i] = ListedImport{in.ID, in.File, utc(in.From), utc(in.To), in.Zone, in.Assets, in.Outages, in.Added, in.Author, utc(in.Created), utcOrNil(in.Undone), in.UndoneBy}
	}
	return list, err
}

// Import stores a log, unless it holds nothing new.
func (s *Service) Import(ctx context.Context, u Upload, author string) (*Preview, error) {
	s.importing.Lock()
	defer s.importing.Unlock()
	p, err := s.Preview(ctx, u)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(p.Assets, func(a LogAsset) bool { return a.Problem != "" }); i >= 0 {
		return nil, invalid("asset %s: %s", table.Quote(p.Assets[i].Name), p.Assets[i].Problem)
	}
	switch {
	case p.Unusable > 0 && !u.Skip:
		return nil, invalid("%d of the rows cannot be used (%v); mend them, or choose to skip them", p.Unusable, p.Problems[0])
	case p.Rows == 0:
		return nil, invalid("the log has no row that can be used")
	case !p.Changes:
		return p, nil
	}
	in, err := s.store.AddImport(ctx, record.Import{Span: p.period, File: u.fileName(), Assets: len(p.logs), Outages: p.Rows, Added: p.Added,
		Zone: p.Timezone, Fingerprint: p.fingerprint, Author: author, Created: time.Now().UnixMilli()}, p.logs, s.publish)
	if err != nil {
		return nil, err
	}
	p.Import = in.ID
	assets := make([]store.Ref, len(p.logs))
	for i, log := range p.logs {
		assets[i] = store.Ref{Site: log.Site, Name: log.Asset}
	}
	s.changedAll(ctx, assets, fmt.Sprintf("%s imported the outage log %s (import %d)", author, in.File, in.ID))
	return p, nil
}

// UndoImport takes an import's rows out again.
func (s *Service) UndoImport(ctx context.Context, id int64, by string) error {
	s.importing.Lock()
	defer s.importing.Unlock()
	assets, err := s.store.UndoImport(ctx, id, by, time.Now().UnixMilli(), s.publish)
	if err == nil {
		s.changedAll(ctx, assets, fmt.Sprintf("%s undid import %d", by, id))
	}
	return err
}

func (s *Service) publish(site string, status *present.Site) {
	s.fleet.Stored(site, "", store.Receipt{Status: status}, time.Now())
}

// changedAll logs an event at each of the assets' first sites. The audit log
// has the rest of a fleet-wide import.
func (s *Service) changedAll(ctx context.Context, assets []store.Ref, text string) {
	logged := map[string]bool{}
	for _, a := range assets {
		s.changed(a)
		if !logged[a.Site] && len(logged) < maxEvents {
			logged[a.Site] = true
			s.announce(ctx, store.Ref{Site: a.Site}, text)
		}
	}
}

func shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return strings.TrimSpace(string(runes[:most-1])) + "…"
	}
	return text
}
