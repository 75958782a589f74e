package track

import (
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Outcome is what became of a warning.
type Outcome string

const (
	Standing   Outcome = "standing"    // nothing has happened yet
	Failed     Outcome = "failed"      // the asset failed while it stood
	FaultFound Outcome = "fault_found" // before any failure
	NoFault    Outcome = "no_fault"    // an inspection found none
	Passed     Outcome = "passed"      // it cleared with no failure, and nobody said that there was a fault
)

// avertedHours is how much later a fault that was found is taken to have
// stopped the asset, had it been left.
const avertedHours = 7 * 24

// Judged is a warning with its outcome.
type Judged struct {
	Warning
	Outcome Outcome
	Failure int64 // the first while it stood; 0 if none
	// Hours is the asset's available time under it, and Failures those in that time.
	// Neither counts what an older warning already covers.
	Hours    float64
	Failures int
}

// span is the time in which a failure bears w out.
func (w Warning) span() indices.Span {
	if w.Ended() == 0 {
		return indices.Span{From: w.Raised + 1, To: math.MaxInt64}
	}
	return indices.Span{From: w.Raised + 1, To: max(w.Raised, w.Ended()) + 1}
}

// Failures lists when an asset entered a forced outage from another known state.
func Failures(h indices.History) (times []int64) {
	last := wire.Unknown
	for _, c := range h.Changes {
		if c.State == wire.Unknown {
			continue
		}
		if c.State == wire.ForcedOutage && last != wire.ForcedOutage && last != wire.Unknown {
			times = append(times, c.T)
		}
		last = c.State
	}
	return times
}

// during is the part of some times, which are in order, that lies in span.
func during(times []int64, span indices.Span) []int64 {
	from, _ := slices.BinarySearch(times, span.From)
	to, _ := slices.BinarySearch(times, span.To)
	return times[from:max(from, to)]
}

// Judge gives the outcomes of one asset's warnings, which are oldest first.
func Judge(h indices.History, warnings []Warning) []Judged {
	failures, judged := Failures(h), make([]Judged, len(warnings))
	covered := int64(0)
	for i, w := range warnings {
		j, span := Judged{Warning: w}, w.span()
		if under := during(failures, span); len(under) > 0 {
			j.Failure = under[0]
		}
		j.Outcome = j.outcome()
		span.From, covered = max(span.From, covered), max(span.To, covered)
		j.Failures = len(during(failures, span))
		span = span.Within(h.Known)
		for _, in := range h.Near(span).Timeline(span) {
			if in.State != wire.Unknown && !in.State.Outage() {
				j.Hours += in.Hours()
			}
		}
		judged[i] = j
	}
	return judged
}

func (j Judged) outcome() Outcome {
	switch {
	case j.Inspected != 0 && !j.Fault: // whoever looked knows better than a coincidence
		return NoFault
	case j.Failure != 0:
		return Failed
	case j.Fault:
		return FaultFound
	case j.Cleared != 0:
		return Passed
	}
	return Standing
}

// Exposure sums an asset's failures and available hours under its warnings of
// one type. A fault that was found in time counts as a failure that was to come.
func Exposure(h indices.History, warnings []Warning, ofType string) (failures int, hours float64) {
	for _, j := range Judge(h, slices.DeleteFunc(slices.Clone(warnings), func(w Warning) bool { return TypeOf(w.Alarm) != ofType })) {
		failures, hours = failures+j.Failures, hours+j.Hours
		if j.Outcome == FaultFound {
			failures, hours = failures+1, hours+avertedHours
		}
	}
	return failures, hours
}

// Unwarned lists the failures in span at which none of the warnings stood.
func Unwarned(failures []int64, warnings []Judged, span indices.Span) []int64 {
	return slices.DeleteFunc(slices.Clone(during(failures, span)), func(t int64) bool {
		return slices.ContainsFunc(warnings, func(j Judged) bool { return j.span().Contains(t) })
	})
}
