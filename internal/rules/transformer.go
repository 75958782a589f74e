package rules

import (
	"fmt"
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules/thermal"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

const (
	// lookAhead is the time to the limit of a transformer that will not reach it.
	lookAhead = 24 * time.Hour
	// heatEvery is how often temperatures are saved when nothing else asks for it.
	heatEvery = time.Minute
)

// transformer runs a thermal model for the calculated points that share it.
type transformer struct {
	*site.Transformer
	load, ambient, oil *cond.Program
	settings           string
	pause              time.Duration

	lifeName string // the point
	life     *sum   // without AgedBefore

	watched     bool          // since at, all that it needs is known
	at, savedAt time.Duration // monotonic
	heading     thermal.State // where the readings of that time lead
	unconfirmed float64       // life used through a dropped reply
}

// heat is what a transformer's temperatures keep across gaps and restarts.
type heat struct {
	thermal.State
	At       int64   `json:"at"` // Unix milliseconds
	Load     float64 `json:"load"`
	Settings string  `json:"settings"` // it says nothing under others
	thisRun  bool    // At is from the clock that Shift corrects
}

func newTransformer(cfg *site.Transformer, in *inputs, pause time.Duration) *transformer {
	return &transformer{Transformer: cfg, load: in.bind(cfg.Load), ambient: in.bind(cfg.Ambient), oil: in.bind(cfg.TopOil),
		settings: fmt.Sprint(cfg.Model, cfg.Load, cfg.Rated), pause: pause}
}

// conditions are a transformer's inputs. Each is NaN if it is bad or implausible.
type conditions struct{ load, ambient, oil float64 }

func (t *transformer) read(values []float64) conditions {
	within := func(v, lowest, highest float64) float64 {
		if v < lowest || v > highest {
			return math.NaN()
		}
		return v
	}
	c := conditions{
		load:    within(math.Abs(t.load.Value(values))/t.Rated, 0, site.MaxLoad),
		ambient: within(t.ambient.Value(values), site.MinTemperature, site.MaxAmbient),
	}
	if t.oil != nil {
		c.oil = within(t.oil.Value(values), site.MinTemperature, site.MaxTopOil)
	}
	return c
}

// knows reports whether c gives the hot spot. With measured oil, that needs no ambient.
func (t *transformer) knows(c conditions) bool {
	return !math.IsNaN(c.load+c.oil) && (t.oil != nil || !math.IsNaN(c.ambient))
}

func (t *transformer) steady(c conditions) thermal.State {
	s := t.Steady(c.load, c.ambient)
	if t.oil != nil {
		s.Oil = c.oil
	}
	return s
}

// advance holds each reading until the next, as a total does.
func (t *transformer) advance(in *inputs, polled bool, now Instant) {
	passed, h := now.Mono-t.at, t.life.Heat
	unbroken := t.watched && passed >= 0 && passed <= t.pause
	if unbroken {
		t.unconfirmed += t.Aged(t.Paper, h.State, t.heading, passed)
		h.State, h.At = t.After(h.State, t.heading, passed), now.Wall.UnixMilli()
	} else {
		t.unconfirmed = 0
	}
	c := t.read(in.steady)
	t.at, t.watched = now.Mono, polled && t.knows(c)
	if !t.watched {
		return
	}
	if !unbroken {
		h = t.resume(c, now.Wall)
	}
	if t.oil != nil {
		h.Oil = c.oil
	}
	t.heading, h.Load = t.steady(c), c.load
	if t.knows(t.read(in.fresh)) {
		t.life.gain(t.unconfirmed)
		t.unconfirmed = 0
	}
	t.life.Heat, t.life.unsaved = h, true
}

// resume carries the temperatures over a gap as if the present load had lasted
// through it. So a short gap keeps the heat, and a long one ends in a steady state.
// An overload that was not there before begins now, as one does when a supply returns.
func (t *transformer) resume(c conditions, now time.Time) *heat {
	h := &heat{State: t.steady(c), At: now.UnixMilli(), Settings: t.settings, thisRun: true}
	if was := t.life.Heat; was != nil && was.Settings == t.settings {
		c.load = min(c.load, max(was.Load, 1))
		h.State = t.After(was.State, t.steady(c), max(0, now.Sub(time.UnixMilli(was.At))))
	}
	return h
}

// value is that of one of its points. They are rounded, so that a reading which
// has hardly changed is neither saved nor sent again.
func (t *transformer) value(kind string, values []float64) float64 {
	c := t.read(values)
	if !t.watched || !t.knows(c) {
		return math.NaN()
	}
	switch s := t.life.Heat.State; {
	case kind == site.HotSpot:
		return math.Round(10*s.HotSpot()) / 10
	case kind == site.TopOil:
		return math.Round(10*s.Oil) / 10
	case kind == site.LossOfLife:
		return math.Round(100*(t.AgedBefore.Hours()+t.life.Value)) / 100
	case math.IsNaN(c.ambient):
		return math.NaN()
	default:
		return math.Ceil(t.TimeTo(t.Limit, s, t.Steady(c.load, c.ambient), lookAhead).Minutes())
	}
}

// saveHeat keeps the temperatures of a transformer that is too cool for its loss
// of life to change, and so to be saved.
func (e *Engine) saveHeat(t *transformer) {
	if t.life.unsaved && e.latest.Mono-t.savedAt >= heatEvery {
		e.save(sumKey+t.lifeName, t.life)
		t.savedAt, t.life.unsaved = e.latest.Mono, false
	}
}
