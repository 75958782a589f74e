package rules

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// SourceTime is when something happened by the clock of the device that reported it.
type SourceTime struct {
	Time  time.Time
	Clock string // the device's name; empty: there is no such time
	// Buffered means that the device kept the event while it could not be
	// reached, so that more may follow before the present is known.
	Buffered bool
}

// Event is Scan for a change that its source has stamped. What it causes keeps
// that time, and a delay between two such changes is measured by that clock too,
// since buffered ones arrive all at once.
func (e *Engine) Event(at Instant, source SourceTime, scan *wire.Scan) Output {
	e.source = source
	defer func() { e.source = SourceTime{} }()
	for _, a := range e.alarms {
		if from := a.timingFrom; a.timing && from.Clock == source.Clock && source.Time.Sub(from.Time) >= a.delay() &&
			a.change(a.active, e.in.steady) == cond.True {
			e.flipAfterDelay(a, at)
		}
	}
	e.in.take(at.Mono, scan, source.Buffered)
	return e.Tick(at)
}

// stateTime is when an asset's new state began. By whichever clock, an asset's
// states must not cross or lie in the future.
func (e *Engine) stateTime(a *asset) Instant {
	at := e.latest
	if t := e.source.Time; e.source.Clock != "" && t.Before(at.Wall) {
		at.Wall = t
		if t.Before(a.since.Time) {
			at.Wall = a.since.Time
		}
	}
	return at
}

// behind reports whether any of the points is waiting for the rest of its
// device's buffered events.
func (in *inputs) behind(slots []int) bool {
	return slices.ContainsFunc(slots, func(slot int) bool { return in.points[slot].device.behind })
}
