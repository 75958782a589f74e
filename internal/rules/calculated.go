package rules

import (
	"encoding/json"
	"math"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	sumKey = "rules/sum/"
	// maxSums bounds the sums that are kept. Those of points that the site file no
	// longer has stay until then, so that a change which is rolled back loses none.
	maxSums = 1000
	// maxPause, with two polls' time, is how long the engine may go without a
	// call. A longer pause is a gap, in which nothing was watched.
	maxPause = 2 * time.Second
)

// calculation works out one calculated point into its slot.
type calculation struct {
	*site.Calculation
	slot    int
	of, add *cond.Program
	needs   []int
	pause   time.Duration
	tracked time.Duration // the newest poll that its histories have seen

	transformer *transformer // nil unless it is one of a transformer's points
	advances    bool         // it is the first of those, and moves the model on for all

	*sum    // nil unless it accumulates
	resumed bool
	// Of a total:
	at          time.Duration
	rate        float64 // since then; NaN if it is not known
	unconfirmed float64 // gained through a dropped reply, and added once a poll succeeds
}

// sum is what a total, a count or a loss of life keeps across restarts.
type sum struct {
	Version int        `json:"v"`
	Value   float64    `json:"value"`
	Of      string     `json:"of"`             // its kind and unit; another of either starts from 0
	Was     cond.Truth `json:"was,omitempty"`  // a count's condition, as last known
	Heat    *heat      `json:"heat,omitempty"` // of a transformer
	unsaved bool
}

// buildCalculations takes up the sums that e has.
func (e *Engine) buildCalculations(d *site.Device) {
	if d == nil {
		return
	}
	transformers := map[*site.Transformer]*transformer{}
	for i, name := range d.PointNames() {
		p := &d.Points[i]
		cfg := p.Calculation()
		c := &calculation{Calculation: cfg, slot: e.in.slot(name), of: e.in.bind(cfg.Of), add: e.in.bind(cfg.Add),
			needs: e.in.pointsOf(cfg.Formulas()...), pause: maxPause + 2*d.Every, tracked: -1, rate: math.NaN()}
		if p.Accumulates() {
			of := cfg.Kind + " " + p.Unit
			if e.sums[name] == nil || e.sums[name].Of != of {
				e.sums[name] = &sum{Version: savedVersion, Of: of}
			}
			c.sum = e.sums[name]
		}
		if t := cfg.Transformer; t != nil {
			if transformers[t] == nil {
				transformers[t], c.advances = newTransformer(t, &e.in, c.pause), true
			}
			c.transformer = transformers[t]
		}
		if cfg.Kind == site.LossOfLife {
			c.transformer.lifeName, c.transformer.life = name, c.sum
		}
		e.in.points[c.slot].calculation = c
		e.calculations = append(e.calculations, c)
	}
	for name := range e.sums {
		if len(e.sums) > maxSums && e.in.slot(name) == slotNowhere {
			delete(e.sums, name)
			e.save(sumKey+name, nil)
		}
	}
}

func restoreSums(saved map[string][]byte) map[string]*sum {
	sums := map[string]*sum{}
	for key, value := range saved {
		s := &sum{}
		if name, ok := strings.CutPrefix(key, sumKey); ok && json.Unmarshal(value, s) == nil && s.Version == savedVersion {
			sums[name] = s
		}
	}
	return sums
}

// update comes after those of the calculations that it reads.
func (c *calculation) update(in *inputs, at Instant) {
	now, p := at.Mono, &in.points[c.slot]
	p.polled = in.polled(c.needs)
	if c.advances {
		c.transformer.advance(in, p.polled, at)
	}
	if t := c.transformer; t != nil {
		in.fresh[c.slot], in.steady[c.slot] = t.value(c.Kind, in.fresh), t.value(c.Kind, in.steady)
	} else {
		in.fresh[c.slot], in.steady[c.slot] = c.evaluate(in, p.polled, now)
	}
	oldest, newest := now, time.Duration(math.MinInt64)
	for _, slot := range c.needs {
		oldest, newest = min(oldest, in.points[slot].readAt), max(newest, in.points[slot].readAt)
	}
	p.readAt = oldest
	if newest > c.tracked || len(c.needs) == 0 {
		c.tracked = newest
		in.track(c.slot, now)
	}
}

func (c *calculation) evaluate(in *inputs, polled bool, now time.Duration) (fresh, steady float64) {
	fresh, steady = c.of.Value(in.fresh), c.of.Value(in.steady)
	if !polled {
		fresh, steady = math.NaN(), math.NaN()
	}
	switch c.Kind {
	case site.Total:
		c.integrate(fresh, steady, now)
	case site.Count:
		c.count(in, steady)
	}
	if c.sum != nil { // it is known as far as its input is
		return c.Value + 0*fresh, c.Value + 0*steady
	}
	return fresh, steady
}

// interrupt begins a gap.
func (c *calculation) interrupt() {
	c.rate = math.NaN()
	if c.transformer != nil {
		c.transformer.watched = false
	}
}

// integrate holds each reading until the next.
func (c *calculation) integrate(fresh, steady float64, now time.Duration) {
	if passed := now - c.at; math.IsNaN(c.rate) || passed < 0 || passed > c.pause {
		c.unconfirmed = 0
	} else {
		c.unconfirmed += c.rate * float64(passed) / float64(c.Per)
	}
	if !math.IsNaN(fresh) {
		c.gain(c.unconfirmed)
		c.unconfirmed = 0
	}
	c.at, c.rate = now, steady
}

// count counts nothing for a condition that holds when it is first seen.
func (c *calculation) count(in *inputs, steady float64) {
	is := cond.Of(steady != 0)
	if math.IsNaN(steady) || is == c.Was {
		return
	}
	if c.Was == cond.False && c.add == nil {
		c.gain(1)
	} else if c.Was == cond.False {
		c.gain(c.add.Value(in.steady))
	}
	c.Was, c.unsaved = is, true
}

func (s *sum) gain(amount float64) {
	if value := s.Value + amount; value != s.Value && value-value == 0 {
		s.Value, s.unsaved = value, true
	}
}

// resume starts a sum from the first reading that a scan gives of it, as in a
// replay, which has nothing saved.
func (c *calculation) resume(v reading.Value) {
	if c.sum == nil || !v.OK() || c.resumed {
		return
	}
	c.Value, c.resumed = v.V, true
	if c.transformer != nil {
		c.Value -= c.transformer.AgedBefore.Hours()
	}
}

// Calculated gives the values of the calculated points, in the order of their
// device. Those whose inputs have not been polled yet are absent.
func (e *Engine) Calculated() []reading.Value {
	values := make([]reading.Value, len(e.calculations))
	for i, c := range e.calculations {
		switch v := e.in.fresh[c.slot]; {
		case !e.in.points[c.slot].polled:
			values[i].Quality = reading.Absent
		case math.IsNaN(v):
			values[i].Quality = reading.NoValue
		default:
			values[i].V = v
		}
	}
	return values
}

// SaveSums asks to keep the totals and counts that have changed. They change
// too often for every Output to do so.
func (e *Engine) SaveSums() Output {
	e.saveSums()
	return e.flush()
}

func (e *Engine) saveSums() {
	for name, s := range e.sums {
		if s.unsaved {
			e.save(sumKey+name, s)
			s.unsaved = false
		}
	}
}
