package backtest

import (
	"context"
	"log/slog"
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// rounding is how far, as a part of itself, a figure may lie from the books' and
// still be equal.
const rounding = 1e-9

// Indices compares the cloud's figures with the books'.
type Indices struct {
	Figures int `json:"figures"`
	Differ  int `json:"differ"`
}

// markIndices compares each asset's figures, and the fleet's, for each period.
func markIndices(ctx context.Context, db *store.Store, sites []*site, end time.Time) (marks Indices, err error) {
	stored, err := db.Sites(ctx, end)
	if err != nil {
		return marks, err
	}
	service := history.New(db, fleet.New(stored), slog.New(slog.DiscardHandler))
	if err := service.Digest(ctx, end); err != nil {
		return marks, err
	}
	group := service.Select(history.Filter{})
	for to := opening.Add(period); !to.After(end); to = to.Add(period) {
		from := to.Add(-period)
		if from.Equal(opening) { // it takes some seconds to tell that a drive is asleep
			from = from.Add(time.Minute)
		}
		report, err := service.Report(ctx, history.Query{Assets: group, Range: history.Between(between(from, to))})
		if err != nil {
			return marks, err
		}
		got := map[store.Ref]indices.Figures{}
		for _, a := range report.Assets {
			got[store.Ref{Site: a.Site, Name: a.Asset}] = a.Figures.Figures
		}
		var all ledger
		for _, s := range sites {
			before := s.model.Books(from.Add(-time.Second), from)
			for name, books := range s.model.Books(from, to) {
				var one ledger
				one.add(books, before[name].Intervals[0].State)
				all.add(books, before[name].Intervals[0].State)
				marks.compare(got[store.Ref{Site: s.id, Name: name}], one)
			}
		}
		marks.compare(report.Figures.Figures, all)
	}
	return marks, nil
}

// ledger sums books, with none of the product's code.
type ledger struct{ service, reserve, dark, forced, attempts, starts, failures float64 }

func (l *ledger) add(b device.Books, before wire.AssetState) {
	l.service += b.Hours(wire.InService)
	l.reserve += b.Hours(wire.Reserve)
	l.dark += b.Hours(wire.NoResource)
	l.forced += b.Hours(wire.ForcedOutage)
	l.attempts += float64(len(b.Starts))
	l.starts += float64(b.Started())
	for i, in := range b.Intervals {
		if in.State == wire.ForcedOutage && (i > 0 || before != wire.ForcedOutage) {
			l.failures++
		}
	}
}

func (m *Indices) compare(got indices.Figures, l ledger) {
	whole := l.service + l.reserve + l.dark + l.forced
	for _, c := range []struct {
		got          *float64
		above, below float64
	}{
		{got.AF, 100 * (whole - l.forced), whole},
		{got.UF, 100 * l.forced, whole},
		{got.SF, 100 * l.service, whole},
		{got.SR, 100 * l.starts, l.attempts},
		{got.SystemAF, 100 * (l.service + l.reserve), whole},
		{got.FOR, 100 * l.forced, l.forced + l.service},
		{got.Coverage, 100, 1},
		{new(float64(got.Failures)), l.failures, 1},
		{got.MTBF, l.service, l.failures},
		{got.MTTR, l.forced, l.failures},
	} {
		m.Figures++
		if want := c.above / c.below; (c.got == nil) != (c.below == 0) || c.got != nil && !(math.Abs(*c.got-want) <= rounding*want) {
			m.Differ++
		}
	}
}
