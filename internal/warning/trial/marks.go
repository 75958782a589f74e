package trial

import (
	"cmp"
	"errors"
	"slices"
	"time"
)

// Outcome is what a warning turned out to be.
type Outcome string

const (
	Warned Outcome = "warned" // of a failure, in time
	// Late is neither of use nor false: it came just before a failure or soon after,
	// or repeated a warning of it.
	Late  Outcome = "late"
	False Outcome = "false"
)

// Marks sets the warnings beside the failures.
type Marks struct {
	Failures  []MarkedFailure `json:"failures" doc:"Those within the recording"`
	Outside   int             `json:"failures_outside" doc:"Those before or after it"`
	Counted   int             `json:"failures_counted" doc:"Those late enough for a warning to be possible"`
	Warned    int             `json:"warned"`
	LeastLead float64         `json:"least_lead_hours"`
	MostLead  float64         `json:"most_lead_hours"`

	FalseWarnings int     `json:"false_warnings"`
	FalsePerYear  float64 `json:"false_per_year"`
	Chance        float64 `json:"chance" doc:"The mean number warned of when the same warnings are moved round the calendar"`
	P             float64 `json:"p" doc:"The share of such moves that warn of as many"`
}

// MarkedFailure is a failure and the warning of it.
type MarkedFailure struct {
	Failure
	Lead     *float64 `json:"lead_hours" doc:"Null if it was missed"`
	Learning bool     `json:"learning" doc:"It came while the detector was learning, and is not counted"`
}

// window is when a warning counts, in milliseconds before and after a failure.
type window struct{ least, most, after int64 }

func leadWindow(opts Options, step int64) (window, error) {
	w := window{cmp.Or(opts.LeastLead.Milliseconds(), 48*step), cmp.Or(opts.MostLead.Milliseconds(), 1440*step), 168 * step}
	if w.least < 0 || w.most <= w.least {
		return w, errors.New("--most-lead must be longer than --least-lead, and neither negative")
	}
	return w, nil
}

// match gives, for each failure in order, the index of its warning or -1. One
// warning counts for one failure.
func (w window) match(onsets, failures []int64) []int {
	matched, next := make([]int, len(failures)), 0
	for i, f := range failures {
		earliest, _ := slices.BinarySearch(onsets, f-w.most)
		next, matched[i] = max(next, earliest), -1
		if next < len(onsets) && onsets[next] <= f-w.least {
			matched[i] = next
			next++
		}
	}
	return matched
}

func hits(matched []int) (count int) {
	for _, i := range matched {
		if i >= 0 {
			count++
		}
	}
	return count
}

func (r *Result) mark(log []Failure, onsets []int64, w window) {
	hours := func(ms int64) float64 { return float64(ms) / float64(time.Hour.Milliseconds()) }
	m := &Marks{Failures: []MarkedFailure{}, LeastLead: hours(w.least), MostLead: hours(w.most), P: 1}
	r.Marks = m
	log = slices.SortedStableFunc(slices.Values(log), func(a, b Failure) int { return a.Time.Compare(b.Time) })
	var all, counted []int64
	for _, f := range log {
		t := f.Time.UnixMilli()
		all = append(all, t)
		// A recording often stops with the failure.
		if f.Time.Before(r.From) || t > r.To.UnixMilli()+w.after {
			m.Outside++
			continue
		}
		learning := r.Judged == nil || t-w.least < r.Judged.UnixMilli()
		m.Failures = append(m.Failures, MarkedFailure{Failure: f, Learning: learning})
		if !learning {
			counted = append(counted, t)
		}
	}

	outcomes := make([]Outcome, len(onsets))
	matched := w.match(onsets, counted)
	for i, onset := range matched {
		if onset >= 0 {
			m.Failures[len(m.Failures)-len(counted)+i].Lead = new(hours(counted[i] - onsets[onset]))
			outcomes[onset] = Warned
		}
	}
	for i, onset := range onsets {
		near, _ := slices.BinarySearch(all, onset-w.after)
		if near < len(all) && all[near] <= onset+w.most {
			outcomes[i] = cmp.Or(outcomes[i], Late)
		} else {
			outcomes[i] = False
			m.FalseWarnings++
		}
		if i < len(r.Warnings) {
			r.Warnings[i].Outcome = outcomes[i]
		}
	}
	m.Counted, m.Warned = len(counted), hits(matched)
	if len(onsets) > 0 {
		m.FalsePerYear = float64(m.FalseWarnings) / r.Years
		m.Chance, m.P = w.chance(onsets, counted, r.Judged.UnixMilli(), r.To.UnixMilli(), m.Warned)
	}
}

// chance moves all the warnings together round the time from first to last, which
// keeps their number and their bunching, and breaks any tie to the failures.
func (w window) chance(onsets, failures []int64, first, last int64, warned int) (mean, p float64) {
	const moves = 1000
	length := max(last, onsets[len(onsets)-1]) - first + 1
	moved := make([]int64, len(onsets))
	var total, asMany int
	for move := range int64(moves) {
		for i, onset := range onsets {
			moved[i] = first + (onset-first+length*move/moves)%length
		}
		slices.Sort(moved)
		count := hits(w.match(moved, failures))
		total += count
		if count >= warned {
			asMany++
		}
	}
	return float64(total) / moves, float64(asMany) / moves
}
