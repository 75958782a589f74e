// Package montecarlo plays a reliability model out event by event. It shares
// nothing with the solvers but the model, so that it can check any of their answers.
package montecarlo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const (
	// MaxRuns is the most runs of one simulation.
	MaxRuns = 1_000_000_000
	// DefaultEvents is the usual bound of work: about a quarter of a minute.
	DefaultEvents = 600_000_000
	// fewest is the least number of runs from which a mean is reported.
	fewest = 10
)

// ErrTooLong is returned when not even one run fits the bound of work.
var ErrTooLong = errors.New("one run of the simulation takes more events than the limit")

// Options says how much to simulate. The same options give the same result.
type Options struct {
	Runs int
	Seed uint64
	// FirstFailureOnly ends each run when the system first goes down, and gives
	// only reliability and MTTF.
	FirstFailureOnly bool
	// NoMTTF spares the runs to failure. Their share of the work goes unused.
	NoMTTF bool
	// MaxEvents bounds the work, counted in events and random draws; 0 means
	// DefaultEvents. The times, the MTTF and the long run each get an equal share.
	MaxEvents int64
}

// Result holds the estimates. Times are in hours and rates per hour.
type Result struct {
	// Runs is the number behind At. It is below the number asked for if the work ran out.
	Runs   int       `json:"runs"`
	At     []Point   `json:"at,omitempty"` // in the order of the model's times
	MTTF   *Estimate `json:"mttf,omitempty"`
	Steady *Steady   `json:"steady,omitempty"`
	// Notes say, in sentences, what was cut short or left out.
	Notes []string `json:"notes,omitempty"`
}

// Point holds the estimates at one time. ExpectedOutput is set for a multi-state
// system, and Deficiency for one with a demand.
type Point struct {
	T              float64  `json:"t"`
	Reliability    Estimate `json:"reliability"`
	Availability   Estimate `json:"availability,omitzero"`
	ExpectedOutput Estimate `json:"expected_output,omitzero"`
	Deficiency     Estimate `json:"deficiency,omitzero"`
}

func (r *Result) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// Run simulates m from the present condition of its leaves.
func Run(ctx context.Context, m *model.Model, opts Options) (*Result, error) {
	if opts.Runs < 1 || opts.Runs > MaxRuns {
		return nil, fmt.Errorf("the number of runs must be from 1 to %d, not %d", MaxRuns, opts.Runs)
	}
	sys, err := newSystem(&source{Rand: rand.New(rand.NewPCG(opts.Seed, 0x666f7265)), ctx: ctx}, m)
	if err != nil {
		return nil, err
	}
	parts := []func(*Result, Options){sys.overTime}
	if !sys.anyLeaf(func(n *node) bool { return n.block.Fixed() || n.block.Kind == model.KindPhased }) {
		parts = append(parts, sys.untilFailure)
	}
	if !opts.FirstFailureOnly && sys.hasSteadyState() {
		parts = append(parts, sys.longRun)
	}
	share := cmp.Or(opts.MaxEvents, DefaultEvents) / int64(len(parts))
	if opts.FirstFailureOnly {
		result := sys.firstFailures(opts, share)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if result != nil {
			return result, nil
		}
	}
	result := &Result{}
	for _, part := range parts {
		sys.allow(share)
		part(result, opts)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if result.Runs == 0 {
			return nil, ErrTooLong
		}
	}
	if sys.anyLeaf(func(n *node) bool { return n.block.Kind == model.KindStandby && n.block.Leaf.Standby.Approximate }) {
		result.note("The simulation follows the Rayleigh lives themselves, not their approximation.")
	}
	return result, nil
}

func (sys *system) anyLeaf(is func(*node) bool) bool {
	return slices.ContainsFunc(sys.leaves, func(id int) bool { return is(&sys.nodes[id]) })
}

// observation is the system at one time of one run.
type observation struct {
	unbroken, up      bool
	output, shortfall float64
}

// overTime estimates the measures at the model's times.
func (sys *system) overTime(r *Result, opts Options) {
	times := slices.Compact(slices.Sorted(slices.Values(sys.model.At)))
	seen := make([]observation, len(times))
	sums := make([]struct {
		unbroken, up      int
		output, shortfall tally
	}, len(times))
	graded := sys.model.System.MultiState() && !opts.FirstFailureOnly
	for ; r.Runs < opts.Runs && sys.watch(times, seen, opts.FirstFailureOnly); r.Runs++ {
		for i, s := range seen {
			if s.unbroken {
				sums[i].unbroken++
			}
			if s.up {
				sums[i].up++
			}
			if graded {
				sums[i].output.add(s.output)
				sums[i].shortfall.add(s.shortfall)
			}
		}
	}
	if r.Runs < opts.Runs {
		r.note("The limit of work allowed %d of %d runs.", r.Runs, opts.Runs)
	}
	for _, t := range sys.model.At {
		i, _ := slices.BinarySearch(times, t)
		p := Point{T: t, Reliability: proportion(sums[i].unbroken, r.Runs)}
		if !opts.FirstFailureOnly {
			p.Availability = proportion(sums[i].up, r.Runs)
		}
		if graded {
			p.ExpectedOutput = sums[i].output.widenedEstimate(sys.top.Float())
			p.Deficiency = sums[i].shortfall.widenedEstimate(sys.model.Demand.Float())
		}
		r.At = append(r.At, p)
	}
}

// watch makes one run past the ascending times and reports whether it finished.
func (sys *system) watch(times []float64, seen []observation, firstFailureOnly bool) bool {
	sys.start()
	unbroken := sys.up()
	for i, t := range times {
		for sys.next() <= t && (unbroken || !firstFailureOnly) && !sys.stopped {
			sys.advance()
			unbroken = unbroken && sys.up()
		}
		seen[i] = observation{unbroken, sys.up(), sys.output().Float(), sys.shortfall()}
	}
	return sys.spend(len(times) / 4)
}

// untilFailure estimates the MTTF.
func (sys *system) untilFailure(r *Result, opts Options) {
	if opts.NoMTTF {
		return
	}
	var lives tally
	for range opts.Runs {
		var now float64
		for sys.start(); sys.up() && !sys.stopped; sys.advance() {
			now = sys.next()
			if math.IsInf(now, 1) {
				r.note("There is no MTTF: in some runs the system never fails.")
				return
			}
		}
		if sys.stopped {
			break
		}
		lives.add(now)
	}
	e := lives.estimate(math.Inf(1))
	if lives.n < fewest || !(e.High < math.Inf(1)) {
		r.note("There is no MTTF: %.0f runs reached a failure, too few for an estimate.", lives.n)
		return
	}
	if int(lives.n) < opts.Runs {
		r.note("The limit of work allowed %.0f runs for the MTTF.", lives.n)
	}
	r.MTTF = &e
}
