package dist

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
)

// MaxPhases is the most phases of a PhaseType. At this size its chain stays
// within every limit of package chain, so its methods cannot fail.
const MaxPhases = 100

// Phases describes a time as the passage through a chain.
type Phases struct {
	Start []float64
	Moves []chain.Edge // between phases
	Exit  []float64    // the rate at which the time ends, in each phase
}

// PhasesOf gives the phases of an Exponential or PhaseType; ok is false for any other.
func PhasesOf(d Dist) (p Phases, ok bool) {
	switch d := d.(type) {
	case Exponential:
		return Phases{Start: []float64{1}, Exit: []float64{d.Rate}}, true
	case *PhaseType:
		return d.phases, true
	default:
		return Phases{}, false
	}
}

// Edges lists the moves with the exits, which lead to one more state after the phases.
func (p Phases) Edges() []chain.Edge {
	edges := append([]chain.Edge(nil), p.Moves...)
	for i, rate := range p.Exit {
		edges = append(edges, chain.Edge{From: i, To: len(p.Exit), Rate: rate})
	}
	return edges
}

// PhaseType is the time until a chain is absorbed. It is not safe for concurrent use.
type PhaseType struct {
	phases  Phases
	passage *chain.Transient
	mean    float64
	far     float64 // a time at which the survival nears underflow; 0 until it is needed
}

// NewPhaseType builds the distribution with the survival start·exp(matrix·t)·1.
func NewPhaseType(start []float64, matrix [][]float64) (Dist, error) {
	if len(start) > MaxPhases {
		return nil, fmt.Errorf("a phase_type has %d phases and the limit is %d", len(start), MaxPhases)
	}
	p := Phases{Start: start, Exit: make([]float64, len(start))}
	for i, row := range matrix {
		for j, rate := range row {
			if i != j && rate > 0 {
				p.Moves = append(p.Moves, chain.Edge{From: i, To: j, Rate: rate})
			}
		}
		// A row such as 0.01, -0.08, 0.07 adds up to rounding error, not to an exit.
		if exit := -floats.SumCompensated(row); exit > -1e-15*row[i] {
			p.Exit[i] = exit
		}
	}
	return fromPhases(p)
}

func fromPhases(p Phases) (Dist, error) {
	n := len(p.Start)
	c, err := chain.New(n+1, p.Edges())
	if err != nil {
		return nil, err
	}
	start, end := append(p.Start[:n:n], 0), make([]bool, n+1)
	end[n] = true
	mean, err := c.MeanTimeTo(context.Background(), start, end)
	if err != nil {
		return nil, err
	}
	return &PhaseType{phases: p, passage: c.Transient(start), mean: mean}, nil
}

// alive gives the distribution over the phases at t, given survival, and the
// logarithm of the survival. Where that would underflow, the distribution is
// taken to have stopped changing, so the hazard is constant from there on.
func (d *PhaseType) alive(t float64) (phases []float64, logSurvival float64) {
	const least = 1e-280
	n := len(d.phases.Start)
	at := func(t float64) ([]float64, float64) {
		p, _ := d.passage.At(context.Background(), t) // see MaxPhases
		return p, floats.Sum(p[:n])
	}
	p, survival := at(t)
	beyond := 0.0
	if survival < least {
		if d.far == 0 {
			for step := t / 2; step > d.far/1024; step /= 2 {
				if _, s := at(d.far + step); s >= least {
					d.far += step
				}
			}
		}
		p, survival = at(d.far)
		beyond = t - d.far
	}
	phases = floats.ScaleTo(make([]float64, n), 1/survival, p[:n])
	if p[n] < 0.5 {
		return phases, math.Log1p(-p[n])
	}
	return phases, math.Log(survival) - beyond*floats.Dot(phases, d.phases.Exit)
}

// LogSurvival implements Dist.
func (d *PhaseType) LogSurvival(t float64) float64 {
	_, log := d.alive(min(t, math.MaxFloat64))
	return log
}

// LogDensity implements Dist.
func (d *PhaseType) LogDensity(t float64) float64 {
	phases, log := d.alive(min(t, math.MaxFloat64))
	return log + math.Log(floats.Dot(phases, d.phases.Exit))
}

// Mean implements Dist.
func (d *PhaseType) Mean() float64 { return d.mean }

// Bulk implements Dist. No passage through n phases is narrower than the width given.
func (d *PhaseType) Bulk() Bulk {
	return Bulk{d.mean, d.mean / math.Sqrt(float64(len(d.phases.Start)))}
}
