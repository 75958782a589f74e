package montecarlo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// A plant whose ticks mostly move nothing is quicker played by events. It
	// is given up when its ticks, past the first, pass so many for each unit of work.
	ticksPerWork = 10
	firstTicks   = 200_000
	longestBurst = 512
)

// plantRuns is the state of a simulation of a plant's first failures.
type plantRuns struct {
	*system
	*plant
	burst  int // ticks between looks at the time
	credit int // ticks that may yet be made
}

// firstFailures estimates the reliabilities and the MTTF of a plant, from at
// least as many runs as overTime and untilFailure would each make with that work.
// It returns nil if the system is better played by events.
func (sys *system) firstFailures(opts Options, work int64) *Result {
	p := newPlant(sys)
	if p == nil {
		return nil
	}
	times := sys.model.At
	horizon := slices.Max(append([]float64{0}, times...))
	runs := plantRuns{system: sys, plant: p, burst: int(min(longestBurst, 4+p.rate*horizon/8)), credit: firstTicks}
	var (
		ends  []float64 // of each run: when it failed, or else some time past the horizon
		lives tally
		early int64 // the work that lay before the horizon
	)
	if !opts.NoMTTF { // these runs serve the times too
		for sys.allow(work); len(ends) < opts.Runs; {
			before := sys.left
			end, down := runs.begin(horizon)
			early += before - sys.left
			if !down && end <= horizon {
				break
			}
			end, down = runs.until(end, math.Inf(1), longestBurst)
			ends = append(ends, end)
			if !down {
				break
			}
			lives.add(end)
		}
	}
	for sys.allow(work - early); len(ends) < opts.Runs && runs.credit > 0; {
		end, down := runs.begin(horizon)
		if !down && end <= horizon {
			break
		}
		ends = append(ends, end)
	}
	if runs.credit <= 0 || len(ends) == 0 {
		return nil
	}
	result := &Result{Runs: len(ends)}
	slices.Sort(ends)
	for _, t := range times {
		failed, _ := slices.BinarySearch(ends, math.Nextafter(t, math.Inf(1)))
		result.At = append(result.At, Point{T: t, Reliability: proportion(len(ends)-failed, len(ends))})
	}
	if e := lives.estimate(math.Inf(1)); lives.n >= fewest && e.High < math.Inf(1) {
		result.MTTF = &e
	}
	return result
}

// begin starts a run and takes it past the horizon, as until does.
func (r *plantRuns) begin(horizon float64) (end float64, down bool) {
	r.plant.start()
	r.spend(r.size + len(r.leaves))
	r.credit += ticksPerWork * r.size
	return r.until(0, horizon, r.burst)
}

// until goes on from now until the plant is down, the limit has passed or the
// work has run out. It gives the time of the last tick.
func (r *plantRuns) until(now, limit float64, burst int) (end float64, down bool) {
	for r.total >= r.need && now <= limit && r.credit > 0 && !r.stopped {
		ticks, work := r.tick(burst)
		now += distuv.Gamma{Alpha: float64(ticks), Beta: r.rate, Src: r.Rand}.Rand()
		r.credit += ticksPerWork*work - ticks
		r.spend(work)
	}
	return now, r.total < r.need
}
