package history

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// MaxIntervals is how far into a list of intervals one can read.
const MaxIntervals = 100_000

// What a Selection can be narrowed to.
const (
	OnlyCorrected    = "corrected"
	OnlyDerated      = "derated"
	OnlyUnexplained  = "unexplained" // outages without a root cause
	OnlySupply       = "supply"      // time in which customers were cut off
	OnlyFailedStarts = "failed_starts"
)

// Selection picks among a group's intervals. Its zero value picks all.
type Selection struct {
	States        []wire.AssetState
	Cause         string
	Only          string
	Offset, Limit int
}

// Interval is a stay in one state, as far as it lies in the range asked for.
// A failed start is an interval of no length.
type Interval struct {
	Site       string          `json:"site"`
	SiteName   string          `json:"site_name"`
	Asset      string          `json:"asset"`
	Timezone   string          `json:"timezone"`
	From       time.Time       `json:"from"`
	To         time.Time       `json:"to"`
	State      wire.AssetState `json:"state"`
	Recorded   wire.AssetState `json:"recorded"`
	Cause      string          `json:"cause"`
	Derating   float64         `json:"derating"`
	Customers  int             `json:"customers"`
	Import     int64           `json:"import,omitempty"`
	Correction *Correction     `json:"correction,omitempty"`

	Zone *time.Location `json:"-"`
}

// Intervals is a page of intervals, newest first, with the number and the
// length of all that were selected.
type Intervals struct {
	Intervals []Interval `json:"intervals"`
	Total     int        `json:"total"`
	Hours     float64    `json:"hours"`
}

func (sel Selection) check() error {
	if only := []string{OnlyCorrected, OnlyDerated, OnlyUnexplained, OnlySupply, OnlyFailedStarts}; sel.Only != "" && !slices.Contains(only, sel.Only) {
		return invalid("only=%.40q is none of %v", sel.Only, only)
	}
	if sel.Offset < 0 || sel.Offset > MaxIntervals-sel.Limit {
		return invalid("only the newest %d intervals can be listed; narrow the range or the group", MaxIntervals)
	}
	for _, state := range sel.States {
		if err := checkState(state); err != nil {
			return err
		}
	}
	return nil
}

func (sel Selection) picks(n indices.Note, served int) bool {
	if len(sel.States) > 0 && !slices.Contains(sel.States, n.State) || sel.Cause != "" && (n.Cause != sel.Cause || !n.State.Outage()) {
		return false
	}
	switch sel.Only {
	case OnlyCorrected:
		return n.Correction != 0
	case OnlyDerated:
		return n.Derating > 0 && n.State != wire.Unknown && !n.State.Outage()
	case OnlyUnexplained:
		return n.State.Outage() && n.Cause == ""
	case OnlySupply:
		return cutOff(n, served) > 0
	}
	return true
}

func (sel Selection) candidates(h indices.History, span indices.Span) (notes []indices.Note) {
	if sel.Only != OnlyFailedStarts {
		return h.Annotated(span)
	}
	for _, s := range h.Near(span).Starts {
		if !s.OK {
			notes = append(notes, indices.Note{
				Interval: indices.Interval{Span: indices.Span{From: s.T, To: s.T}, State: wire.ForcedOutage},
				Remark:   indices.Remark{Recorded: wire.ForcedOutage},
			})
		}
	}
	return notes
}

// found is an interval of the group's member-th asset.
type found struct {
	indices.Note
	member int
}

func newestFirst(list []found, keep int) []found {
	slices.SortFunc(list, func(a, b found) int { return cmp.Or(cmp.Compare(b.From, a.From), cmp.Compare(a.member, b.member)) })
	return list[:min(keep, len(list))]
}

// Intervals lists the intervals behind a group's figures.
func (s *Service) Intervals(ctx context.Context, group []Asset, r Range, sel Selection) (*Intervals, error) {
	if err := sel.check(); err != nil {
		return nil, err
	}
	j, err := s.newJob(ctx, Query{Assets: group, Range: r})
	if err != nil {
		return nil, err
	}
	sites, err := s.sitesOf(ctx, group, j.properties)
	if err != nil {
		return nil, err
	}
	var (
		list   []found
		member int
		page   = &Intervals{}
		keep   = sel.Offset + sel.Limit
		oldest = j.whole.From // that can still get onto the page
	)
	if err := s.store.ScanHistories(ctx, refs(group), j.whole, func(h indices.History) {
		a := group[member]
		for _, n := range sel.candidates(h, j.calendars[a.Zone].span) {
			if n.State == wire.Unknown {
				n.Span = n.Within(sites[a.Site].life(a.Name).Span)
			}
			if n.State == wire.Unknown && n.From == n.To || !sel.picks(n, j.properties[a.Ref].Customers) {
				continue
			}
			page.Total, page.Hours = page.Total+1, page.Hours+n.Hours()
			if n.From >= oldest {
				list = append(list, found{n, member})
			}
		}
		member++
		if len(list) > 2*keep && keep > 0 {
			list = newestFirst(list, keep)
			oldest = list[keep-1].From
		}
	}); err != nil {
		return nil, err
	}
	list = newestFirst(list, keep)
	page.Intervals, err = j.describe(ctx, group, list[min(sel.Offset, len(list)):])
	return page, err
}

func (j *job) describe(ctx context.Context, group []Asset, list []found) ([]Interval, error) {
	var corrected []store.Ref
	seen := map[int]bool{}
	for _, f := range list {
		if f.Correction != 0 && !seen[f.member] {
			corrected, seen[f.member] = append(corrected, group[f.member].Ref), true
		}
	}
	corrections, err := j.store.CorrectionsOf(ctx, corrected)
	intervals := make([]Interval, len(list))
	for i, f := range list {
		a := group[f.member]
		intervals[i] = Interval{Site: a.Site, SiteName: a.SiteName, Asset: a.Name, Timezone: a.Zone.String(), Zone: a.Zone,
			From: utc(f.From), To: utc(f.To), State: f.State, Recorded: f.Recorded, Cause: f.Cause, Derating: f.Derating, Import: f.Import,
			Customers: cutOff(f.Note, j.properties[a.Ref].Customers)}
		if c, ok := corrections[f.Correction]; ok {
			intervals[i].Correction = new(Show(c))
		}
	}
	return intervals, err
}

func utc(millis int64) time.Time { return time.UnixMilli(millis).UTC() }

func utcOrNil(millis int64) *time.Time {
	if millis == 0 {
		return nil
	}
	return new(utc(millis))
}
