// Package indices turns an asset's state changes into intervals, and
// intervals into availability figures. Times are Unix milliseconds.
package indices

import (
	"sort"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Hour is an hour in milliseconds.
const Hour = 3_600_000

// Span is the time from From up to, but not including, To.
type Span struct{ From, To int64 }

// Hours is the span's length.
func (s Span) Hours() float64 { return float64(s.To-s.From) / Hour }

// Contains reports whether t lies in the span.
func (s Span) Contains(t int64) bool { return s.From <= t && t < s.To }

// Within is the part of s that lies in other: of no length if there is none.
func (s Span) Within(other Span) Span {
	from := max(s.From, other.From)
	return Span{from, max(from, min(s.To, other.To))}
}

// Steps is the number of steps that cover the span, the last perhaps short.
func (s Span) Steps(step int64) int64 { return (s.To - s.From + step - 1) / step }

// Change is an asset entering a state.
type Change struct {
	T     int64
	State wire.AssetState
}

// Start is one attempt to start.
type Start struct {
	T  int64
	OK bool
}

// History is what is known of one asset.
type History struct {
	Known   Span     // from the site's first record to its newest, widened by logs and corrections
	Changes []Change // oldest first; a failed start is among them as a forced outage
	Starts  []Start
	Notes   []Note // oldest first, none overlapping
}

// Near leaves out what has no bearing on span. It keeps the last known state
// before span, which tells a new outage from one that goes on. The starts must
// be in order of time.
func (h History) Near(span Span) History {
	change := func(t int64) int { return sort.Search(len(h.Changes), func(i int) bool { return h.Changes[i].T >= t }) }
	start := func(t int64) int { return sort.Search(len(h.Starts), func(i int) bool { return h.Starts[i].T >= t }) }
	first := max(change(span.From)-1, 0)
	for first > 0 && h.Changes[first].State == wire.Unknown {
		first--
	}
	notes := h.Notes[sort.Search(len(h.Notes), func(i int) bool { return h.Notes[i].To > span.From }):]
	notes = notes[:sort.Search(len(notes), func(i int) bool { return notes[i].From >= span.To })]
	return History{h.Known, h.Changes[first:change(span.To)], h.Starts[start(span.From):start(span.To)], notes}
}

// Interval is an unbroken stay in one state.
type Interval struct {
	Span
	State wire.AssetState
}

// Timeline covers all of span with intervals, no two neighbours in the same
// state. Time outside h.Known or before the first change is unknown.
func (h History) Timeline(span Span) []Interval {
	var out []Interval
	h.walk(span, func(in Interval) {
		if n := len(out); n > 0 && out[n-1].State == in.State {
			out[n-1].To = in.To
		} else {
			out = append(out, in)
		}
	})
	return out
}

// walk is Timeline without the joining of neighbours.
func (h History) walk(span Span, visit func(Interval)) {
	at := span.From
	extend := func(state wire.AssetState, to int64) {
		to = min(to, span.To)
		if to > at {
			visit(Interval{Span{at, to}, state})
			at = to
		}
	}
	extend(wire.Unknown, h.Known.From)
	state := wire.Unknown
	for _, c := range h.Changes {
		extend(state, min(c.T, h.Known.To))
		state = c.State
	}
	extend(state, h.Known.To)
	extend(wire.Unknown, span.To)
}

// Annotated is Timeline with its intervals split where their remarks differ.
func (h History) Annotated(span Span) []Note {
	var out []Note
	notes := h.Notes
	for _, in := range h.Timeline(span) {
		for in.From < in.To {
			for len(notes) > 0 && notes[0].To <= in.From {
				notes = notes[1:]
			}
			next := Note{in, Remark{Recorded: in.State}}
			if len(notes) > 0 && notes[0].From <= in.From {
				next.To, next.Remark = min(in.To, notes[0].To), notes[0].Remark
			} else if len(notes) > 0 {
				next.To = min(in.To, notes[0].From)
			}
			out, in.From = append(out, next), next.To
		}
	}
	return out
}

// Steps divides time into equal steps and sums amounts into them.
type Steps struct {
	From, Step int64
	Sums       []float64
}

// Spread shares amount among the steps in proportion to their overlap with
// span. What falls outside them is left out.
func (s Steps) Spread(span Span, amount float64) {
	span.To = max(span.To, span.From+1)
	for i := max(0, (span.From-s.From)/s.Step); i < int64(len(s.Sums)); i++ {
		from := s.From + i*s.Step
		overlap := min(span.To, from+s.Step) - max(span.From, from)
		if overlap <= 0 {
			return
		}
		s.Sums[i] += amount * float64(overlap) / float64(span.To-span.From)
	}
}
