package lowyield

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/warning/yield"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	alarmPrefix = track.Yield + "."
	// freshDays is how old the newest judged day may be for a warning to be raised:
	// a backlog passes through falls that are long over.
	freshDays = 4
)

// Yield is how one pump's recent days compare. Energies are kWh a day, and nil
// if they cannot be told.
type Yield struct {
	Site       string      `json:"site"`
	Asset      string      `json:"asset"`
	Kind       string      `json:"kind"`
	State      yield.State `json:"state" enum:"learning,normal,weather,low"`
	Rating     float64     `json:"rating"`  // kW; 0 if it is not known
	Days       int         `json:"days"`    // that were judged
	Through    string      `json:"through"` // the last of them
	Neighbours int         `json:"neighbours"`
	Made       *float64    `json:"made"` // their mean, or with no neighbours their best
	Expected   *float64    `json:"expected"`
	Usual      *float64    `json:"usual"`     // by its own past, whatever the weather
	ByRating   *float64    `json:"by_rating"` // what its neighbours made, scaled to its rating
}

// Yields lists the pumps, those furthest below what was expected first. The
// caller must not change them.
func (s *Service) Yields() []Yield { return *s.shown.Load() }

func (y Yield) share() float64 {
	if y.Expected == nil {
		return math.Inf(1)
	}
	return *y.Made / *y.Expected
}

func (p *pump) view(r yield.Result) Yield {
	y := Yield{Site: p.Site, Asset: p.Name, Kind: p.Kind, State: r.State, Rating: p.days.Rating}
	known := func(kWh float64) *float64 {
		if kWh == 0 {
			return nil
		}
		return &kWh
	}
	if r.State != yield.Learning {
		y.Days, y.Through, y.Neighbours = r.Days, r.Last.String(), r.Neighbours
		y.Made, y.Expected, y.Usual, y.ByRating = new(r.Made), new(r.Expected), known(r.Usual), known(r.ByRating)
	}
	return y
}

// report shows the pumps' results, and makes the alarms agree with them.
func (s *Service) report(ctx context.Context, pumps []*pump, now time.Time) (err error) {
	shown := make([]Yield, len(pumps))
	for i, p := range pumps {
		shown[i], err = p.view(p.result), cmp.Or(err, s.warn(ctx, p, p.result, now))
	}
	slices.SortStableFunc(shown, func(a, b Yield) int { return cmp.Compare(a.share(), b.share()) })
	s.shown.Store(&shown)
	for _, o := range s.alarms.Active(alarmPrefix) {
		if s.pumps[store.Ref{Site: o.Site, Name: o.Asset}] == nil {
			err = cmp.Or(err, s.alarms.Clear(ctx, o.Site, o.Name, o.Asset+": its yield is no longer compared"))
		}
	}
	return err
}

func (s *Service) warn(ctx context.Context, p *pump, r yield.Result, now time.Time) error {
	name := alarmPrefix + p.Name
	switch {
	case r.State == yield.Learning && p.days.Standing: // nothing says that it is better
		return nil
	case r.State != yield.Low && p.days.Standing:
		return s.alarms.Clear(ctx, p.Site, name, fmt.Sprintf("%s: its yield is back to %.0f%% of what is expected", p.Name, 100*r.Share()))
	case r.State != yield.Low:
		return s.alarms.Clear(ctx, p.Site, name, p.Name+": no fault was found, so its lower yield is now taken as normal")
	case !p.days.Standing && r.Last < indices.DateAt(now.UnixMilli(), p.Zone)-freshDays:
		return nil
	}
	warning := alarm.Cloud{Site: p.Site, Name: name, Priority: wire.Medium, Asset: p.Name, Link: "/risk/yield?site=" + p.Site, Text: p.explain(r)}
	if r.Neighbours == 0 {
		warning.Priority = wire.Low
	}
	return s.alarms.Raise(ctx, warning)
}

func (p *pump) explain(r yield.Result) string {
	const advice = "Look for dirt or shade on the panels, a failed string, or a pump that stops early."
	kWh := func(v float64) string { return strconv.FormatFloat(v, 'f', min(1, max(0, int(100-v))), 64) }
	if r.Neighbours == 0 {
		return fmt.Sprintf("%s: its best of the %d days to %s gave %s kWh, %.0f%% of its usual best of %s. It has no neighbour to rule out the weather. %s",
			p.Name, r.Days, r.Last, kWh(r.Made), 100*r.Share(), kWh(r.Expected), advice)
	}
	by := "its neighbour"
	if r.Neighbours > 1 {
		by = fmt.Sprintf("%d neighbours", r.Neighbours)
	}
	return fmt.Sprintf("%s: its yield is %.0f%% of what is expected. It made %s kWh a day in the %d days to %s, when the sun at %s should have given it %s. %s",
		p.Name, 100*r.Share(), kWh(r.Made), r.Days, r.Last, by, kWh(r.Expected), advice)
}
