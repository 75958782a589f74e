package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/outagelog"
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

// Upload is an outage log with its sender's choices.
type Upload struct {
	File    string // its name
	Content []byte

	Site     string            // where assets go that Assets does not place
	Assets   map[string]string // a name in the log to SITE or SITE/ASSET
	From, To string            // the days covered, To excluded; by default those of its rows
	Skip     bool              // import it although some rows cannot be used

	// As the flags of `cloud indices`. The zone is by default that of Site.
	Timezone, Dates, Unit, Sheet, Decimal string
	RepeatedHour                          string `json:"repeated_hour"`
	Columns, States                       map[string]string
	Where                                 []string
}

// Preview is what a log was understood to say.
type Preview struct {
	From     time.Time       `json:"from"`
	To       time.Time       `json:"to"`
	Timezone string          `json:"timezone"`
	Rows     int             `json:"rows"`    // that can be used
	Added    int             `json:"added"`   // of those, not imported before
	Changes  bool            `json:"changes"` // it adds rows, or time that no log covered
	Assets   []LogAsset      `json:"assets"`
	Sample   []LogRow        `json:"sample"`
	Unusable int             `json:"unusable"`
	Problems []table.Problem `json:"problems"`
	Notes    []table.Problem `json:"notes"`
	Import   int64           `json:"import,omitempty"` // its ID, once stored

	period indices.Span
	logs   []store.AssetLog
}

// LogAsset is a name in a log, and the asset that it stands for.
type LogAsset struct {
	Name     string  `json:"name"`
	Site     string  `json:"site"` // empty if Problem is not
	Asset    string  `json:"asset"`
	New      bool    `json:"new"`
	Rows     int     `json:"rows"`
	Added    int     `json:"added"`
	Measured float64 `json:"measured_hours"` // of the period, known from telemetry, which wins
	Problem  string  `json:"problem,omitempty"`
}

// LogRow is a row as it was read.
type LogRow struct {
	Row       int             `json:"row"`
	Asset     string          `json:"asset"`
	From      time.Time       `json:"from"`
	To        time.Time       `json:"to"`
	State     wire.AssetState `json:"state"`
	Cause     string          `json:"cause"`
	Customers *int            `json:"customers"`
}

// Preview reads a log and changes nothing.
func (s *Service) Preview(ctx context.Context, u Upload) (*Preview, error) {
	zone, err := s.uploadZone(u)
	if err != nil {
		return nil, err
	}
	log, err := outagelog.Read(u.Content, outagelog.Options{Zone: zone, Dates: u.Dates, RepeatedHour: u.RepeatedHour, Unit: u.Unit, States: u.States,
		Options: table.Options{Sheet: u.Sheet, Columns: u.Columns, Where: u.Where, Decimal: u.Decimal}})
	if err != nil {
		return nil, Invalid(err.Error())
	}
	if len(log.Entries) > maxLogRows {
		return nil, invalid("the log has %d rows and the limit is %d; split it by year", len(log.Entries), maxLogRows)
	}
	now := time.Now().UnixMilli()
	keepPast(log, now)
	p := &Preview{Timezone: zone.String(), Rows: len(log.Entries), Unusable: len(log.Problems), Assets: []LogAsset{}, Sample: []LogRow{},
		Problems: firstOf(log.Problems), Notes: firstOf(log.Notes)}
	if len(log.Entries) == 0 {
		return p, nil
	}
	p.period, err = periodOf(u, log.Entries, zone, now)
	if err != nil {
		return nil, err
	}
	p.From, p.To = utc(p.period.From), utc(p.period.To)
	causes, err := s.Causes(ctx)
	if err != nil {
		return nil, err
	}
	rows := map[string][]indices.Logged{}
	for _, e := range log.Entries {
		row := loggedRow(e, p.period)
		row.Cause = spelling(causes, row.Cause)
		rows[log.Name(e)] = append(rows[log.Name(e)], row)
		if len(p.Sample) < sampleRows {
			p.Sample = append(p.Sample, LogRow{e.Row, e.Asset, utc(row.From), utc(row.To), row.State, row.Cause, row.Customers})
		}
	}
	return p, s.place(ctx, p, u, rows)
}

func firstOf(problems []table.Problem) []table.Problem {
	return append([]table.Problem{}, problems[:min(len(problems), maxShown)]...)
}

func (s *Service) uploadZone(u Upload) (*time.Location, error) {
	name := u.Timezone
	if site, ok := s.fleet.Site(u.Site); ok {
		name = cmp.Or(name, site.Timezone)
	} else if u.Site != "" {
		return nil, invalid("there is no site %.80q", u.Site)
	}
	if zone := s.zone(cmp.Or(name, "UTC")); zone != nil {
		return zone, nil
	}
	return nil, invalid("%.80q is not a time zone such as Asia/Kolkata", name)
}

// keepPast turns the entries that cannot be history into problems.
func keepPast(log *outagelog.Log, now int64) {
	log.Entries = slices.DeleteFunc(log.Entries, func(e outagelog.Entry) bool {
		cause := "it reaches into the future; leave its end empty if it is still going, or enter it as planned work"
		if e.From < earliest {
			cause = "it is from before 1970"
		} else if e.To <= now {
			return false
		}
		log.Problems = append(log.Problems, table.Problem{Sheet: e.Sheet, Row: e.Row, Cause: cause})
		return true
	})
	slices.SortStableFunc(log.Problems, func(a, b table.Problem) int { return cmp.Or(cmp.Compare(a.Sheet, b.Sheet), cmp.Compare(a.Row, b.Row)) })
}

// periodOf is the time that a log covers. Of today it covers no more than its
// rows do, so that the same file covers the same time all day.
func periodOf(u Upload, entries []outagelog.Entry, zone *time.Location, now int64) (indices.Span, error) {
	first, last := entries[0].From, entries[0].To
	for _, e := range entries {
		first, last = min(first, e.From), max(last, e.To, e.From+1)
	}
	from, to, err := outagelog.Range(cmp.Or(u.From, indices.DateAt(first, zone).String()), cmp.Or(u.To, (indices.DateAt(last-1, zone)+1).String()), zone)
	if err != nil {
		return indices.Span{}, Invalid(err.Error())
	}
	period := indices.Span{From: from, To: min(to, max(last, indices.DateAt(now, zone).Start(zone)))}
	if period.From < earliest || period.From >= period.To {
		return period, invalid("the period that the log covers must lie in the past, after 1970")
	}
	return period, nil
}

func loggedRow(e outagelog.Entry, period indices.Span) indices.Logged {
	row := indices.Logged{Span: e.Span, State: e.State, Cause: shorten(oneLine(e.Cause), maxCause)}
	if e.Open != outagelog.Closed {
		row.To = period.To
	}
	row.To = max(row.To, row.From+1) // a trip and reclose within the log's last digit still counts
	row.Customers = e.Customers
	return row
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
	in, err := s.store.AddImport(ctx, store.Import{Span: p.period, File: shorten(oneLine(u.File), maxCause), Assets: len(p.logs), Outages: p.Rows, Added: p.Added,
		Zone: p.Timezone, Author: author, Created: time.Now().UnixMilli()}, p.logs, s.publish)
	if err != nil {
		return nil, err
	}
	p.Import = in.ID
	assets := make([]store.Ref, len(p.logs))
	for i, log := range p.logs {
		assets[i] = log.Asset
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

func (s *Service) publish(site string, status *store.Status) {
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
