package montecarlo

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// usualHistories is the number of independent long histories; a model with
	// fixed leaves gets up to manyHistories, since each draws them only once.
	usualHistories, manyHistories = 40, 1000
	// eventsPerRun is how many events of long history each run asked for buys.
	eventsPerRun = 40
	// cycles is how many events even the slowest leaf should have in a history.
	cycles = 100
	// warmUp is the share of each history that is left out, to forget the start.
	warmUp = 0.2
	// enoughFailures is the fewest from which the spread of the histories is trusted.
	enoughFailures = 30
)

// Steady holds the estimates of the long run. FailureRate and MeanDownTime are
// nil if no failure was seen.
type Steady struct {
	Availability   Estimate  `json:"availability"`
	ExpectedOutput Estimate  `json:"expected_output,omitzero"`
	Deficiency     Estimate  `json:"deficiency,omitzero"`
	FailureRate    *Estimate `json:"failure_rate,omitempty"`
	MeanDownTime   *Estimate `json:"mean_down_time,omitempty"`
}

// hasSteadyState reports whether the model has a long run.
func (sys *system) hasSteadyState() bool {
	return sys.anyLeaf(func(n *node) bool { return n.block.Repaired() }) && !sys.anyLeaf(func(n *node) bool {
		w, isWalk := n.process.(*walk)
		return isWalk && !w.returns() || !n.block.Repaired() && !n.block.Fixed()
	})
}

// history holds the sums over one long history, after its warm-up.
type history struct {
	up, down, failures float64 // hours, hours and a count
	output, shortfall  float64 // integrals over time
}

// longRun estimates the steady state from time averages over independent histories.
func (sys *system) longRun(r *Result, opts Options) {
	count := usualHistories
	drawnOnce := sys.anyLeaf(func(n *node) bool { return n.block.Fixed() })
	if drawnOnce {
		count = min(max(opts.Runs, usualHistories), manyHistories)
	}
	length, brief := sys.historyLength(float64(opts.Runs)*eventsPerRun/float64(count), count)
	var available, output, shortfall tally
	var up, down, failures []float64
	for range count {
		h := sys.live(length)
		if sys.stopped {
			break
		}
		up, down, failures = append(up, h.up), append(down, h.down), append(failures, h.failures)
		available.add(h.up / (h.up + h.down))
		output.add(h.output / (h.up + h.down))
		shortfall.add(h.shortfall / (h.up + h.down))
	}
	if len(up) < fewest || math.IsNaN(available.mean) {
		r.note("There is no long run: it takes more events than the limit of work.")
		return
	}
	if brief {
		r.note("The limit of work kept the long run too short for the slowest component, so it leans toward the start.")
	}
	estimate, seen := (*tally).estimate, floats.Sum(failures)
	if seen < enoughFailures {
		r.note("The long run saw %.0f failures, so its intervals are wide.", seen)
	}
	if seen < enoughFailures || brief || drawnOnce {
		estimate = (*tally).widenedEstimate
	}
	r.Steady = &Steady{Availability: estimate(&available, 1), FailureRate: ratio(failures, up), MeanDownTime: ratio(down, failures)}
	if sys.model.System.MultiState() {
		r.Steady.ExpectedOutput = estimate(&output, sys.top.Float())
		r.Steady.Deficiency = estimate(&shortfall, sys.model.Demand.Float())
	}
}

// historyLength gives the hours of a history that holds about the given number of
// events, and at least cycles of each leaf. It is brief if the work left for
// count histories does not allow that.
func (sys *system) historyLength(events float64, count int) (hours float64, brief bool) {
	const workPerEvent = 6
	var pace, slowest float64 // events per hour in all; hours for the cycles of the slowest leaf
	for _, id := range sys.leaves {
		p := sys.nodes[id].process
		_, due := p.start(sys.source)
		for i := 1; i < cycles && !math.IsInf(due, 1) && sys.spend(1); i++ {
			_, due = p.step(sys.source, due)
		}
		if !math.IsInf(due, 1) {
			pace, slowest = pace+cycles/due, max(slowest, due)
		}
	}
	if pace == 0 {
		return 1, false // nothing ever happens, so any length will do
	}
	affordable := float64(sys.left) / workPerEvent / float64(count) / pace
	return min(max(events/pace, slowest), affordable), affordable < slowest/4
}

// live plays out one history.
func (sys *system) live(length float64) history {
	var h history
	// A random start keeps a periodic system from being cut at the same phase every time.
	from := length * warmUp * (0.5 + sys.Float64())
	end := from + length*(1-warmUp)
	for sys.start(); sys.next() <= from && !sys.stopped; {
		sys.advance()
	}
	for now := from; !sys.stopped; {
		wasUp, hours := sys.up(), min(sys.next(), end)-now
		if wasUp {
			h.up += hours
		} else {
			h.down += hours
		}
		h.output += hours * sys.output().Float()
		h.shortfall += hours * sys.shortfall()
		now = sys.next()
		if now > end {
			break
		}
		sys.advance()
		if wasUp && !sys.up() {
			h.failures++
		}
	}
	return h
}
