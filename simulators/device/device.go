// Package device models field devices as functions of a seed and time. A model
// does no I/O, reads no clock, gives the same answer whatever it was asked
// before, and keeps books of what really happened to its assets.
package device

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Model is a simulated device. It is safe for concurrent use.
type Model interface {
	// Registers is the device's register map.
	Registers() []Register
	// Read gives a value for each of Registers, rounded as the register holds
	// it. NaN is the no-value code, and nil a device that does not answer.
	Read(t time.Time) []float64
	// Changes lists the whole seconds in [from, to) at which a flag, a fault
	// code or an asset's state may change. Between them only measurements move.
	Changes(from, to time.Time) []time.Time
	// Books gives the truth about [from, to), by asset.
	Books(from, to time.Time) map[string]Books
}

// Books is what happened to one asset in a range of time.
type Books struct {
	Intervals []Interval // cover the range; neighbours differ in state
	Starts    []Start    // decided in the range
	Outages   []Outage   // begun in the range
	Wears     []Wear     // begun in the range
}

// Interval is a stretch of time in one state.
type Interval struct {
	From, To time.Time
	State    wire.AssetState
}

// Start is an attempt to start, stamped with when its outcome was plain.
type Start struct {
	At time.Time
	OK bool
}

// Outage is a fault and the time that its repair takes. The forced outage in
// Intervals is longer if the repair ends while the device is without power.
type Outage struct {
	At     time.Time
	Repair time.Duration
	Worn   time.Time // if wear caused it, when that began
}

// Hours is the time spent in any of the given states.
func (b Books) Hours(states ...wire.AssetState) float64 {
	var sum time.Duration
	for _, i := range b.Intervals {
		if slices.Contains(states, i.State) {
			sum += i.To.Sub(i.From)
		}
	}
	return sum.Hours()
}

// Started counts the successful starts.
func (b Books) Started() (n int) {
	for _, s := range b.Starts {
		if s.OK {
			n++
		}
	}
	return n
}

// within fills in the intervals of a range from an asset's state after each
// change, and keeps only the starts and outages of that range.
func (b Books) within(from, to time.Time, changes []time.Time, state func(at int64) wire.AssetState) Books {
	var out Books
	if !from.Before(to) {
		return out
	}
	for _, t := range append([]time.Time{from}, changes...) {
		is, last := state(t.Unix()), len(out.Intervals)-1
		if last >= 0 {
			if out.Intervals[last].State == is {
				continue
			}
			out.Intervals[last].To = t
		}
		out.Intervals = append(out.Intervals, Interval{From: t, To: to, State: is})
	}
	out.Starts = during(b.Starts, from, to, func(s Start) time.Time { return s.At })
	out.Outages = during(b.Outages, from, to, func(o Outage) time.Time { return o.At })
	out.Wears = during(b.Wears, from, to, func(w Wear) time.Time { return w.At })
	return out
}

func during[T any](all []T, from, to time.Time, at func(T) time.Time) (some []T) {
	for _, one := range all {
		if t := at(one); !t.Before(from) && t.Before(to) {
			some = append(some, one)
		}
	}
	return some
}

func (b *Books) noteStart(at int64, ok bool) { b.Starts = append(b.Starts, Start{instant(at), ok}) }

func (b *Books) noteOutage(at, repair int64) {
	b.Outages = append(b.Outages, Outage{At: instant(at), Repair: time.Duration(repair) * time.Second})
}
