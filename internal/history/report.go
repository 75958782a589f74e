package history

import (
	"cmp"
	"context"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/supply"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxWorkers leaves most of the store's connections to others.
	maxWorkers = 3
	// assetsAtOnce bounds how long one snapshot of the database is held.
	assetsAtOnce = 200
)

// Query asks for the figures of a group.
type Query struct {
	Assets []Asset
	Range  Range
	By     string // Day, Month, or empty for no Periods
	// MajorEvents asks for the major event days, which go in the Supply of the whole.
	MajorEvents bool

	bySite bool
}

// Figures are all the indices. Supply is nil without customers.
type Figures struct {
	indices.Figures
	Supply *supply.Figures `json:"supply"`
}

// Report is a group's figures as a whole, by period, by asset and by cause.
type Report struct {
	Figures  Figures        `json:"figures"`
	Periods  []Period       `json:"periods"`
	Assets   []AssetFigures `json:"assets"`    // in the order asked for, without those that their site did not have then
	Causes   []CauseHours   `json:"causes"`    // the most hours first
	SetAside []SetAside     `json:"set_aside"` // up to maxShown
}

// SetAside tells of a counter's readings in the range that its asset cannot have made.
type SetAside struct {
	Site     string `json:"site"`
	SiteName string `json:"site_name"`
	Asset    string `json:"asset"`
	Timezone string `json:"timezone"`
	Point    string `json:"point"`
	Readings int    `json:"readings"`
	// The first of them, and the reading before it.
	T    time.Time `json:"t"`
	From float64   `json:"from"`
	To   float64   `json:"to"`
}

// Period is a day or month, as far as it lies in the range.
type Period struct {
	Date    string  `json:"date"` // its first day
	Figures Figures `json:"figures"`
}

// AssetFigures is one asset's part of a report.
type AssetFigures struct {
	Site     string `json:"site"`
	SiteName string `json:"site_name"`
	Asset    string `json:"asset"`
	Kind     string `json:"kind"`
	Timezone string `json:"timezone"`
	record.Properties
	Figures Figures `json:"figures"`
}

// CauseHours is the time in outages with one root cause, or with none.
type CauseHours struct {
	Cause string  `json:"cause"`
	Hours float64 `json:"hours"`
}

// sums can be added over assets.
type sums struct {
	indices.Tally
	supply supply.Sums
}

func (s *sums) merge(other *sums) {
	s.Merge(&other.Tally)
	s.supply.Merge(other.supply)
}

func (s *sums) figures() Figures {
	f := Figures{Figures: s.Figures()}
	if s.supply.Served > 0 {
		f.Supply = new(s.supply.Figures())
	}
	return f
}

// totals are the sums of some assets, as a whole and by period.
type totals struct {
	total   sums
	periods map[indices.Date]*sums
}

func (t *totals) period(date indices.Date) *sums {
	if t.periods == nil {
		t.periods = map[indices.Date]*sums{}
	}
	if t.periods[date] == nil {
		t.periods[date] = &sums{}
	}
	return t.periods[date]
}

func (t *totals) merge(other *totals) {
	t.total.merge(&other.total)
	for date, period := range other.periods {
		t.period(date).merge(period)
	}
}

// part is a report on some of the group, before it is divided out.
type part struct {
	totals
	sites    map[string]*totals // in place of totals, until the parts are merged, if asked for
	causes   map[string]int64   // ms
	days     supply.Days
	setAside []SetAside
}

func newPart() *part {
	return &part{sites: map[string]*totals{}, causes: map[string]int64{}, days: supply.Days{}}
}

func (p *part) site(id string) *totals {
	if p.sites[id] == nil {
		p.sites[id] = &totals{}
	}
	return p.sites[id]
}

func (p *part) add(other *part) {
	p.merge(&other.totals)
	for _, id := range slices.Sorted(maps.Keys(other.sites)) {
		p.merge(other.sites[id])
		p.site(id).merge(other.sites[id])
	}
	for cause, ms := range other.causes {
		p.causes[cause] += ms
	}
	p.days.Merge(other.days)
	p.setAside = append(p.setAside, other.setAside[:min(len(other.setAside), maxShown-len(p.setAside))]...)
}

// sum gives a group's sums, and each asset's figures.
func (s *Service) sum(ctx context.Context, q Query) (*part, []AssetFigures, error) {
	job, err := s.newJob(ctx, q)
	if err != nil {
		return nil, nil, err
	}
	assets := make([]AssetFigures, len(q.Assets))
	// Parts are merged in order, so that rounding is the same every time.
	parts := make([]*part, (len(q.Assets)+assetsAtOnce-1)/assetsAtOnce)
	errs := make([]error, min(maxWorkers, runtime.GOMAXPROCS(0), len(parts)))
	var workers sync.WaitGroup
	for w := range errs {
		workers.Go(func() {
			for i := w; i < len(parts) && errs[w] == nil; i += len(errs) {
				from, to := i*assetsAtOnce, min((i+1)*assetsAtOnce, len(q.Assets))
				parts[i], errs[w] = job.run(ctx, q.Assets[from:to], assets[from:to])
			}
		})
	}
	workers.Wait()
	if err := cmp.Or(errs...); err != nil {
		return nil, nil, err
	}
	all := newPart()
	for _, p := range parts {
		all.add(p)
	}
	return all, slices.DeleteFunc(assets, func(a AssetFigures) bool { return a.Figures.Assets == 0 }), nil
}

// Report works out a group's figures.
func (s *Service) Report(ctx context.Context, q Query) (*Report, error) {
	all, assets, err := s.sum(ctx, q)
	if err != nil {
		return nil, err
	}
	r := &Report{Figures: all.total.figures(), Periods: []Period{}, Assets: assets, Causes: []CauseHours{}, SetAside: append([]SetAside{}, all.setAside...)}
	if q.MajorEvents && r.Figures.Supply != nil {
		r.Figures.Supply.MajorEvents = all.days.MajorEvents(all.total.supply.Served)
	}
	for _, date := range slices.Sorted(maps.Keys(all.periods)) {
		r.Periods = append(r.Periods, Period{date.String(), all.periods[date].figures()})
	}
	unexplained := outageHours(r.Figures)
	for _, cause := range slices.Sorted(maps.Keys(all.causes)) {
		hours := float64(all.causes[cause]) / indices.Hour
		r.Causes, unexplained = append(r.Causes, CauseHours{cause, hours}), unexplained-hours
	}
	if unexplained*indices.Hour > 0.5 {
		r.Causes = append(r.Causes, CauseHours{"", unexplained})
	}
	slices.SortStableFunc(r.Causes, func(a, b CauseHours) int { return cmp.Compare(b.Hours, a.Hours) })
	return r, nil
}

func outageHours(f Figures) float64 {
	return f.Hours[wire.ForcedOutage] + f.Hours[wire.MaintenanceOutage] + f.Hours[wire.PlannedOutage]
}

// Worst orders the assets by a figure, the worst first and those without it last.
func (r *Report) Worst(by string) error {
	less := func(v *float64) *float64 {
		if v == nil {
			return nil
		}
		return new(-*v)
	}
	badness := map[string]func(Figures) *float64{
		"af":              func(f Figures) *float64 { return less(f.AF) },
		"sf":              func(f Figures) *float64 { return less(f.SF) },
		"sr":              func(f Figures) *float64 { return less(f.SR) },
		"coverage":        func(f Figures) *float64 { return less(f.Coverage) },
		"capacity_factor": func(f Figures) *float64 { return less(f.CapacityFactor) },
		"energy":          func(f Figures) *float64 { return less(f.Energy) },
		"water":           func(f Figures) *float64 { return less(f.Water) },
		"mtbf":            func(f Figures) *float64 { return less(f.MTBF) },
		"mttr":            func(f Figures) *float64 { return f.MTTR },
		"for":             func(f Figures) *float64 { return f.FOR },
		"failures":        func(f Figures) *float64 { return new(float64(f.Failures)) },
		"saidi":           func(f Figures) *float64 { return cmp.Or(f.Supply, &supply.Figures{}).SAIDI },
	}
	if badness[by] == nil {
		return invalid("sort=%.40q is none of %v", by, slices.Sorted(maps.Keys(badness)))
	}
	slices.SortStableFunc(r.Assets, func(a, b AssetFigures) int {
		x, y := badness[by](a.Figures), badness[by](b.Figures)
		switch {
		case x != nil && y != nil:
			return cmp.Compare(*y, *x)
		case x != nil:
			return -1
		case y != nil:
			return 1
		}
		return 0
	})
	return nil
}
