package assetrisk

import (
	"context"
	"slices"
	"sort"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxLives bounds a fit. Whole assets are left out past it, which favours no life.
	maxLives = 20_000
	// An output is followed over this long a past, and no further than so many readings.
	outputPast  = 365 * 24 * time.Hour
	maxReadings = 2_000_000
	// maxSilence is how long a reading stands when no asset's state vouches for the time.
	maxSilence = indices.Hour
)

// Lives is the times to failure and to repair of some assets.
type Lives struct {
	Assets              int // how many were read
	ToFailure, ToRepair []fit.Life
}

// OfKind lists the assets of a kind.
func (s *Service) OfKind(kind string) (assets []store.Ref) {
	for _, a := range s.fleet.Assets() {
		if a.Kind == kind {
			assets = append(assets, a.Ref)
		}
	}
	return assets
}

// Lives reads the assets in order, until it has as many lives as a fit can take.
func (s *Service) Lives(ctx context.Context, assets []store.Ref) (l Lives, err error) {
	for some := range slices.Chunk(assets, readAtOnce) {
		err = s.histories(ctx, some, func(_ store.Ref, h indices.History) {
			if len(l.ToFailure) < maxLives {
				toFailure, toRepair := forecast.Lives(h)
				l = Lives{l.Assets + 1, append(l.ToFailure, toFailure...), append(l.ToRepair, toRepair...)}
			}
		})
		if err != nil || len(l.ToFailure) >= maxLives {
			break
		}
	}
	return l, err
}

// Output says where a multi-state unit shows its level. One of Asset and Point may be zero.
type Output struct {
	Asset, Point store.Ref
	Scale        float64 // multiplies the point's readings
	Levels       []float64
}

// Level is the index of the level that a unit is at, or forecast.Unseen. reading
// is scaled already, and nil if there is no good one. A unit that waits or is in
// planned work shows nothing of what it could give, and one in service is not out.
func (o Output) Level(state wire.AssetState, reading *float64) int {
	lowest, highest := slices.Min(o.Levels), slices.Max(o.Levels)
	switch {
	case o.Asset.Name == "" && reading != nil:
		return forecast.Nearest(o.Levels, *reading)
	case state == wire.ForcedOutage:
		return slices.Index(o.Levels, lowest)
	case o.Point.Name == "" && state != wire.Unknown && !state.Outage():
		return slices.Index(o.Levels, highest)
	case state != wire.InService || reading == nil:
		return forecast.Unseen
	}
	running := slices.DeleteFunc(slices.Clone(o.Levels), func(level float64) bool { return level == lowest && level < highest })
	return slices.Index(o.Levels, running[forecast.Nearest(running, *reading)])
}

// Moves counts a unit's moves between its levels in the year before now.
func (s *Service) Moves(ctx context.Context, o Output, now time.Time) (*forecast.Moves, error) {
	span := indices.Span{From: now.Add(-outputPast).UnixMilli(), To: now.UnixMilli() + 1}
	readings, err := s.readings(ctx, o, &span)
	if err != nil {
		return nil, err
	}
	timeline := []indices.Interval{{Span: span, State: wire.Unknown}}
	if o.Asset.Name != "" {
		if err := s.store.Histories(ctx, []store.Ref{o.Asset}, span, func(h indices.History) { timeline = h.Timeline(span) }); err != nil {
			return nil, err
		}
	}
	moves := forecast.NewMoves(len(o.Levels))
	var reading *float64
	for _, in := range timeline {
		moves.See(in.From, o.Level(in.State, reading))
		for ; len(readings) > 0 && readings[0].T < in.To; readings = readings[1:] {
			r := &readings[0]
			reading = nil
			if r.OK() {
				reading = &r.V
			}
			moves.See(r.T, o.Level(in.State, reading))
			if o.Asset.Name == "" && (len(readings) == 1 || readings[1].T-r.T > maxSilence) {
				moves.See(r.T, forecast.Unseen)
			}
		}
	}
	moves.See(span.To, forecast.Unseen)
	return moves, nil
}

// readings gives the point's scaled readings in order, a week at a time from the
// newest, and narrows span to the weeks that it read.
func (s *Service) readings(ctx context.Context, o Output, span *indices.Span) (all []store.Reading, err error) {
	if o.Point.Name == "" {
		return nil, nil
	}
	const week = 7 * 24 * indices.Hour
	from := span.To
	for ; from > span.From && len(all) < maxReadings && err == nil; from -= week {
		err = s.store.Series(ctx, o.Point.Site, o.Point.Name, indices.Span{From: max(from-week, span.From), To: from}, func(r store.Reading) bool {
			r.V *= o.Scale
			all = append(all, r)
			return len(all) < 2*maxReadings
		})
	}
	span.From = max(span.From, from)
	sort.Slice(all, func(i, j int) bool { return all[i].T < all[j].T })
	return all, err
}
