package replay

import (
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A reading stays in force for twice its point's spacing and this much more, in
// ms. The spacing is what the site file says or, where the history was thinned,
// the time since the reading before, up to maxSpacing.
const (
	grace      = 10_000
	maxSpacing = indices.Hour
)

// History says how good a point's stored readings are for a replay.
type History struct {
	Name     string `json:"name"`
	Readings int    `json:"readings"`
	// Percentages of the time: with a reading in force, even a bad one, and with
	// readings stored further apart than the device is polled.
	Coverage float64 `json:"coverage"`
	Thinned  float64 `json:"thinned"`
	// Deadband is true if small changes are not sent.
	Deadband bool `json:"deadband"`
}

type device struct {
	*site.Device
	scan    wire.Scan // the readings in force
	changed bool
	polled  int64
}

type point struct {
	name   string
	device *device
	value  *reading.Value // in the device's scan

	readings         int
	last, until      int64 // when the reading in force was taken, and when it lapses
	lapsed           bool
	covered, thinned int64
}

func (p *point) usualSpacing() int64 { return max(p.device.Every, p.device.Heartbeat).Milliseconds() }

func (p *point) take(t int64, v reading.Value) {
	spacing := p.usualSpacing()
	gap := t - p.last
	if p.readings > 0 {
		p.covered += min(t, p.until) - p.last
		if t <= p.until && gap > 3*spacing && gap > tick {
			p.thinned += gap
		}
		if gap <= maxSpacing {
			spacing = max(spacing, gap)
		}
	}
	p.readings++
	p.last, p.until, p.lapsed = t, t+2*spacing+grace, false
	*p.value, p.device.changed = v, true
}

// holds reports whether a reading is in force at t. One that lapses turns bad,
// so that nothing is concluded from it.
func (p *point) holds(t int64) bool {
	if p.readings > 0 && !p.lapsed && t >= p.until {
		p.lapsed, *p.value, p.device.changed = true, reading.Value{Quality: reading.Bad}, true
	}
	return p.readings > 0 && !p.lapsed
}

func (p *point) history(span indices.Span) History {
	percent := func(ms int64) float64 { return 100 * float64(ms) / float64(span.To-span.From) }
	h := History{Name: p.name, Readings: p.readings, Thinned: percent(p.thinned)}
	if p.readings > 0 {
		h.Coverage = percent(p.covered + min(span.To, p.until) - p.last)
	}
	for i, name := range p.device.PointNames() {
		h.Deadband = h.Deadband || name == p.name && p.device.Points[i].Deadband != nil
	}
	return h
}
