// Package leaf solves the leaves of a reliability model, one file a family.
// Times are hours and rates are per hour; for a discrete chain both count steps.
package leaf

import (
	"context"
	"errors"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// ErrUndefined is returned for a measure that the leaf does not have.
var ErrUndefined = errors.New("the measure is not defined for this leaf")

// Prob holds the chances of being up and down. They add up to 1, but neither is
// computed from the other, so the smaller keeps all its digits.
type Prob struct{ Up, Down float64 }

// Class says how a leaf behaves over time.
type Class int

// The classes.
const (
	Fixed      Class = iota // the same probabilities at every time
	Unrepaired              // once down it stays down
	Repaired
)

// Steady is a leaf's long run.
type Steady struct {
	States    []float64 // probability of each of the leaf's Outputs
	Frequency float64   // of going from up to down, per hour
}

// Explicit is a continuous-time Markov chain whose output moves exactly as the
// leaf's does. It may have more states than the leaf has Outputs.
type Explicit struct {
	Start   []float64
	Outputs []model.Level
	Edges   []chain.Edge
}

// Leaf is one solved leaf. It keeps work from one call for the next, so it is
// not safe for concurrent use. Callers must not change the slices it returns.
type Leaf struct {
	Class Class
	// Outputs gives the output in each state. A two-state leaf has the states
	// down and up, in that order. A chain's states may repeat an output.
	Outputs []model.Level
	// Names names the states of a markov or semi_markov leaf; otherwise nil.
	Names []string
	// Breaks are times, in no order, around which the reliability jumps or falls
	// fastest. Pass them to quad.Life when integrating it.
	Breaks []float64

	threshold   model.Level
	reliability func(ctx context.Context, t float64) (Prob, error)
	states      func(ctx context.Context, t float64) ([]float64, error)
	mttf        func(ctx context.Context) (float64, error)
	steady      func(ctx context.Context) (Steady, error)
	explicit    func() (*Explicit, error)
}

// New prepares the leaf b from its present condition, b.Start. A multi-state
// leaf counts as up while its output is at least threshold (1 means "above 0");
// a two-state leaf ignores the threshold. Costly work waits for the first call
// that needs it.
func New(ctx context.Context, b *model.Block, threshold model.Level) (*Leaf, error) {
	if b.Leaf == nil {
		return nil, fmt.Errorf("%s is not a leaf", b.Kind)
	}
	l := &Leaf{threshold: max(threshold, 1)}
	if !b.MultiState() {
		l.Outputs, l.threshold = []model.Level{0, b.Output}, 1
	}
	if err := l.build(ctx, b); err != nil {
		return nil, fmt.Errorf("%s: %w", b.Kind, err)
	}
	return l, nil
}

// HasReliability reports whether Reliability is defined.
func (l *Leaf) HasReliability() bool { return l.reliability != nil }

// HasAvailability reports whether States and Availability are defined.
func (l *Leaf) HasAvailability() bool { return l.states != nil }

// HasMTTF reports whether MTTF is defined. It may still be infinite.
func (l *Leaf) HasMTTF() bool { return l.mttf != nil }

// HasSteady reports whether Steady is defined: the leaf is fixed, or it is
// repaired and all the states it can reach also reach each other.
func (l *Leaf) HasSteady() bool { return l.steady != nil }

// HasChain reports whether Chain is defined.
func (l *Leaf) HasChain() bool { return l.explicit != nil }

// Reliability gives the chance of never being down in [0, t] as Up.
func (l *Leaf) Reliability(ctx context.Context, t float64) (Prob, error) {
	if l.reliability == nil {
		return Prob{}, ErrUndefined
	}
	return l.reliability(ctx, t)
}

// States gives the probability at time t of each of the leaf's Outputs.
func (l *Leaf) States(ctx context.Context, t float64) ([]float64, error) {
	if l.states == nil {
		return nil, ErrUndefined
	}
	return l.states(ctx, t)
}

// Availability gives the chances of being up and down at time t.
func (l *Leaf) Availability(ctx context.Context, t float64) (Prob, error) {
	states, err := l.States(ctx, t)
	return l.Split(states), err
}

// Split adds a result of States or Steady into the chances of up and down.
func (l *Leaf) Split(states []float64) Prob {
	var p Prob
	for i, share := range states {
		if l.Outputs[i] >= l.threshold {
			p.Up += share
		} else {
			p.Down += share
		}
	}
	return Prob{min(p.Up, 1), min(p.Down, 1)}
}

// MTTF is the mean time until the leaf is first down: 0 if it starts down, +Inf
// if it may never fail.
func (l *Leaf) MTTF(ctx context.Context) (float64, error) {
	if l.mttf == nil {
		return 0, ErrUndefined
	}
	return l.mttf(ctx)
}

// Steady gives the long run.
func (l *Leaf) Steady(ctx context.Context) (Steady, error) {
	if l.steady == nil {
		return Steady{}, ErrUndefined
	}
	return l.steady(ctx)
}

// Chain gives the leaf as a Markov chain, for joining with those of other leaves.
func (l *Leaf) Chain() (*Explicit, error) {
	if l.explicit == nil {
		return nil, ErrUndefined
	}
	return l.explicit()
}
