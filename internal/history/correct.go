package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxCause  = 100  // characters
	maxReason = 1000 // characters
	maxCauses = 200
	// around is how far from a given time an outage is looked for.
	around = indices.Hour
	// grace lets a browser's clock be a little ahead of ours.
	grace = 60_000
	// furthest is how far ahead work can be planned: ten years.
	furthest = 3653 * 24 * indices.Hour
	// earliest is 1970-01-02, before any log that is kept as a spreadsheet.
	earliest = 24 * indices.Hour
)

type correctionStore interface {
	AddCorrection(ctx context.Context, c record.Correction) (record.Correction, error)
	WithdrawCorrection(ctx context.Context, id int64, by string, now int64) (record.Correction, error)
	Corrections(ctx context.Context, below int64, visit func(record.Correction) bool) error
	CorrectionsOf(ctx context.Context, assets []store.Ref) (map[int64]record.Correction, error)
	Causes(ctx context.Context, scope auth.Scope, limit int) ([]string, error)
}

func assetOf(c record.Correction) store.Ref { return store.Ref{Site: c.Site, Name: c.Asset} }

// ErrNoOutage says that an asset was in no outage at or around a time.
var ErrNoOutage = errors.New("no outage")

// Correction is a record.Correction as users see it.
type Correction struct {
	ID          int64           `json:"id"`
	Site        string          `json:"site"`
	Asset       string          `json:"asset"`
	Kind        string          `json:"kind" enum:"planned,interval,outage"`
	From        time.Time       `json:"from"`
	To          *time.Time      `json:"to"` // nil for a whole outage
	State       wire.AssetState `json:"state" enum:",in_service,reserve,no_resource,forced_outage,maintenance_outage,planned_outage,unknown"`
	Cause       string          `json:"cause"`
	Derating    float64         `json:"derating"`
	Reason      string          `json:"reason"`
	Author      string          `json:"author"`
	Created     time.Time       `json:"created"`
	Withdrawn   *time.Time      `json:"withdrawn"`
	WithdrawnBy string          `json:"withdrawn_by"`
}

// Show converts c for users.
func Show(c record.Correction) Correction {
	shown := Correction{c.ID, c.Site, c.Asset, c.Kind, utc(c.From), utcOrNil(c.To), c.State, c.Cause, c.Derating,
		c.Reason, c.Author, utc(c.Created), utcOrNil(c.Withdrawn), c.WithdrawnBy}
	if c.Kind == indices.Explained {
		shown.To = nil
	}
	return shown
}

// Explanation is what is known of an outage once it has been looked into.
type Explanation struct {
	Cause          string
	State          wire.AssetState // empty: as it was
	Reason, Author string
}

// ExplainOutage corrects the whole outage that holds `at`, or else the nearest
// within an hour.
func (s *Service) ExplainOutage(ctx context.Context, asset store.Ref, at int64, e Explanation) (record.Correction, error) {
	return s.Correct(ctx, record.Correction{Site: asset.Site, Asset: asset.Name, Reason: e.Reason, Author: e.Author,
		Correction: indices.Correction{Kind: indices.Explained, Span: indices.Span{From: at}, State: e.State, Cause: e.Cause}})
}

// Correct checks and stores a correction, or planned work.
func (s *Service) Correct(ctx context.Context, c record.Correction) (_ record.Correction, err error) {
	c.Created, c.Cause, c.Reason = time.Now().UnixMilli(), oneLine(c.Cause), strings.TrimSpace(wire.Storable(c.Reason))
	if c.Kind == indices.Planned {
		c.State = cmp.Or(c.State, wire.PlannedOutage)
	}
	if err := cmp.Or(checkWords(c), checkEffect(c), checkTimes(c)); err != nil {
		return c, err
	}
	if c.Kind == indices.Reclassified && c.State != "" {
		c.Span = c.Within(indices.Span{To: c.Created})
	}
	if c.Kind == indices.Explained {
		c.From, err = s.outageAround(ctx, assetOf(c), c.From)
		if err != nil {
			return c, err
		}
		c.To = c.From
	}
	causes, err := s.Causes(ctx, auth.Everything())
	if err != nil {
		return c, err
	}
	c.Cause = spelling(causes, c.Cause)
	c, err = s.store.AddCorrection(ctx, c)
	if err == nil {
		s.changed(assetOf(c))
		s.announce(ctx, assetOf(c), fmt.Sprintf("%s %s: %s", c.Author, summary(c), c.Reason))
	}
	return c, err
}

// Withdraw ends a correction's effect. It stays on record.
func (s *Service) Withdraw(ctx context.Context, id int64, by string) (record.Correction, error) {
	c, err := s.store.WithdrawCorrection(ctx, id, by, time.Now().UnixMilli())
	if err == nil {
		s.changed(assetOf(c))
		s.announce(ctx, assetOf(c), fmt.Sprintf("%s withdrew correction %d, in which %s %s", by, c.ID, c.Author, summary(c)))
	}
	return c, err
}

// Corrections lists up to limit of a group's with an ID under `below`, newest first.
func (s *Service) Corrections(ctx context.Context, group []Asset, plannedOnly bool, below int64, limit int) ([]Correction, error) {
	list, members := []Correction{}, map[store.Ref]bool{}
	for _, a := range group {
		members[a.Ref] = true
	}
	err := s.store.Corrections(ctx, below, func(c record.Correction) bool {
		if members[assetOf(c)] && (!plannedOnly || c.Kind == indices.Planned) {
			list = append(list, Show(c))
		}
		return len(list) < limit
	})
	return list, err
}

func summary(c record.Correction) string {
	state := strings.ReplaceAll(string(c.State), "_", " ")
	switch {
	case c.Kind == indices.Planned:
		return "planned work on " + c.Asset
	case c.State != "":
		return "reclassified time of " + c.Asset + " as " + state
	case c.Derating > 0:
		return fmt.Sprintf("derated %s by %g%%", c.Asset, c.Derating)
	}
	return fmt.Sprintf("gave %s the root cause %s", c.Asset, c.Cause)
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(wire.Storable(text), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

func checkWords(c record.Correction) error {
	switch {
	case c.Reason == "" || utf8.RuneCountInString(c.Reason) > maxReason:
		return invalid("give a reason, of up to %d characters", maxReason)
	case utf8.RuneCountInString(c.Cause) > maxCause:
		return invalid("a root cause has up to %d characters; put the details in the reason", maxCause)
	}
	return nil
}

func checkState(state wire.AssetState) error {
	if state.Code() < 0 {
		return invalid("state %.40q is none of %v", state, wire.AssetStates)
	}
	return nil
}

func checkEffect(c record.Correction) error {
	switch {
	case c.Kind != indices.Planned && c.Kind != indices.Reclassified && c.Kind != indices.Explained:
		return invalid("kind %.40q is none of %s, %s and %s", c.Kind, indices.Planned, indices.Reclassified, indices.Explained)
	case c.Kind == indices.Planned && c.State != wire.PlannedOutage && c.State != wire.MaintenanceOutage:
		return invalid("planned work is a %s or a %s", wire.PlannedOutage, wire.MaintenanceOutage)
	case c.State == "" && c.Cause == "" && c.Derating == 0:
		return invalid("give a state, a root cause or a derating")
	case !(c.Derating >= 0 && c.Derating <= 100):
		return invalid("a derating is the percentage of capacity lost, from 0 to 100")
	case c.Derating > 0 && (c.State.Outage() || c.Kind == indices.Explained && c.State == ""):
		return invalid("a derating is for time in which the asset is available, not for an outage")
	}
	return checkState(cmp.Or(c.State, wire.Unknown))
}

func checkTimes(c record.Correction) error {
	switch {
	case c.From < earliest:
		return invalid("give a start, after 1970")
	case c.Kind == indices.Explained:
		return nil
	case c.To <= c.From:
		return invalid("give an end that is after the start")
	case c.To > c.Created+furthest:
		return invalid("the end is more than ten years ahead")
	case c.Kind == indices.Reclassified && c.State != "" && (c.To > c.Created+grace || c.From >= c.Created):
		return invalid("only past time can be reclassified; for the future, plan work")
	}
	return nil
}

// outageAround gives a time within the outage nearest to `at`. It may have no
// length yet.
func (s *Service) outageAround(ctx context.Context, asset store.Ref, at int64) (within int64, err error) {
	nearest := int64(around + 1)
	err = s.store.ScanHistories(ctx, []store.Ref{asset}, indices.Span{From: at - around, To: at + around + 1}, func(h indices.History) {
		for i, c := range h.Changes {
			end := h.Known.To + 1
			if i+1 < len(h.Changes) {
				end = h.Changes[i+1].T
			}
			if t := max(c.T, min(at, end-1)); c.State.Outage() && c.T < end && max(t-at, at-t) < nearest {
				within, nearest = t, max(t-at, at-t)
			}
		}
	})
	if err == nil && nearest > around {
		err = fmt.Errorf("%s had %w within an hour of %s", asset.Name, ErrNoOutage, utc(at).Format(time.RFC3339))
	}
	return within, err
}

// Causes lists the root causes to choose from: those in use, the most used
// first, and then some usual ones.
// Only those used at the scope's sites count.
func (s *Service) Causes(ctx context.Context, scope auth.Scope) ([]string, error) {
	causes, err := s.store.Causes(ctx, scope, maxCauses)
	for _, usual := range []string{"Equipment failure", "Wear", "Loss of supply", "Weather", "Lightning", "Vegetation", "Animal", "Dry run",
		"Overload", "Protection or control fault", "Human error", "Theft or vandalism", "Scheduled maintenance", "False reading", "Not found"} {
		if !slices.ContainsFunc(causes, func(c string) bool { return strings.EqualFold(c, usual) }) {
			causes = append(causes, usual)
		}
	}
	return causes, err
}

// spelling keeps "weather" and "Weather" one cause.
func spelling(causes []string, cause string) string {
	if i := slices.IndexFunc(causes, func(c string) bool { return strings.EqualFold(c, cause) }); i >= 0 {
		return causes[i]
	}
	return cause
}
