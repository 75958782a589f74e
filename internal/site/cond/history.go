package cond

import (
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	minWindow = time.Second
	maxWindow = 30 * 24 * time.Hour
	// samplesPerWindow bounds what rate remembers, however fast the polls come.
	samplesPerWindow = 64
)

// History is one use of rate or stuck. Its value depends on earlier readings,
// so whoever evaluates the condition works it out with a Tracker and puts it
// among the values.
type History struct {
	Stuck     bool // otherwise rate
	Point     string
	Window    time.Duration
	Tolerance float64 // of stuck: a change no larger is no change
}

// String differs from that of any other History and from any name.
func (h History) String() string {
	if h.Stuck {
		return fmt.Sprintf("stuck(%s, %s, %g)", h.Point, h.Window, h.Tolerance)
	}
	return fmt.Sprintf("rate(%s, %s)", h.Point, h.Window)
}

// Histories lists each different use of rate and stuck. A nil Expr has none.
func (e *Expr) Histories() []History {
	if e == nil {
		return nil
	}
	return slices.Clone(e.histories)
}

type sample struct {
	at time.Duration
	v  float64
}

// Tracker follows one point for one History.
type Tracker struct {
	History
	samples []sample // oldest first; stuck keeps only the last change
	moved   bool     // stuck has seen a change
}

// Observe takes a reading at a monotonic time and returns the function's value,
// which is NaN until enough has been seen. A NaN reading wipes the history.
func (t *Tracker) Observe(now time.Duration, v float64) float64 {
	if math.IsNaN(v) {
		t.samples, t.moved = t.samples[:0], false
		return v
	}
	if len(t.samples) == 0 {
		t.samples = append(t.samples, sample{now, v})
	}
	if t.Stuck {
		return t.stuck(now, v).number()
	}
	return t.rate(now, v)
}

// stuck is Unknown, not False, while it has seen neither a change nor a whole
// window, or every restart would restore the alarm of a sensor that is still stuck.
func (t *Tracker) stuck(now time.Duration, v float64) Truth {
	last := &t.samples[0]
	if !compare(opLe, v, last.v+t.Tolerance) || !compare(opGe, v, last.v-t.Tolerance) {
		*last, t.moved = sample{now, v}, true
	}
	switch {
	case now-last.at >= t.Window:
		return True
	case t.moved:
		return False
	}
	return Unknown
}

// rate is v less the value one window ago, which lies on the straight line
// between the samples on either side of that time.
func (t *Tracker) rate(now time.Duration, v float64) float64 {
	then := now - t.Window
	for len(t.samples) > 1 && t.samples[1].at <= then {
		t.samples = slices.Delete(t.samples, 0, 1)
	}
	if now-t.samples[len(t.samples)-1].at >= t.Window/samplesPerWindow {
		t.samples = append(t.samples, sample{now, v})
	}
	if t.samples[0].at > then {
		return math.NaN()
	}
	a, b := t.samples[0], t.samples[1] // a is a window old, so a later one was kept
	change := v - (a.v + (b.v-a.v)*float64(then-a.at)/float64(b.at-a.at))
	if math.IsInf(change, 0) {
		return math.NaN()
	}
	return change
}
