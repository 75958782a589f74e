package watch

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// unknownHold is how long a reading stands if its site does not say how often
// it comes.
const unknownHold = hour / 4

// Readings is where a Source reads from.
type Readings interface {
	Series(ctx context.Context, site, point string, span indices.Span, visit func(store.Reading) bool) error
	Histories(ctx context.Context, assets []store.Ref, span indices.Span, visit func(indices.History)) error
}

// Source names an asset and points of its site. The asset has no name for a site as a whole.
type Source struct {
	Asset                store.Ref
	Readings, Conditions []wire.PointInfo
}

func (s Source) points() []wire.PointInfo { return slices.Concat(s.Readings, s.Conditions) }

// Labels names the points for a detector.
func (s Source) Labels() detector.Labels {
	var all []detector.Label
	for _, p := range s.points() {
		all = append(all, detector.Label{Name: p.Title(), Unit: p.Unit, Key: p.Name})
	}
	return detector.Labels{Readings: all[:len(s.Readings)], Conditions: all[len(s.Readings):]}
}

// hold is how long a reading of p stands. It allows for a late poll.
func hold(p wire.PointInfo) int64 {
	if p.Every > 0 {
		return int64(min(1500*p.Every+5000, 7*day))
	}
	return unknownHold
}

// Read gives what the store holds for span, through its newest reading, and how many values that is.
func (s Source) Read(ctx context.Context, db Readings, span indices.Span) (in detector.Input, values int, err error) {
	var all []detector.Series
	for _, p := range s.points() {
		series := detector.Series{Hold: hold(p)}
		err := db.Series(ctx, s.Asset.Site, p.Name, indices.Span{From: span.From - series.Hold, To: span.To}, func(r store.Reading) bool {
			v := math.NaN()
			if r.OK() {
				v = r.V
			}
			series.Times, series.Values, in.Through = append(series.Times, r.T), append(series.Values, v), max(in.Through, r.T)
			return true
		})
		if err != nil && !errors.Is(err, store.ErrNotFound) { // described, but not yet reported
			return in, 0, err
		}
		all, values = append(all, series), values+len(series.Times)
	}
	in.Readings, in.Conditions = all[:len(s.Readings)], all[len(s.Readings):]
	if s.Asset.Name == "" || in.Through < span.From {
		return in, values, nil
	}
	err = db.Histories(ctx, []store.Ref{s.Asset}, span, func(h indices.History) { in.Running, in.Repairs = drift.InService(h, span) })
	if errors.Is(err, store.ErrNotFound) {
		err = nil
	}
	return in, values, err
}
