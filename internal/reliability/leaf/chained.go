package leaf

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
)

// transientSolver gives a chain's state probabilities at a time.
type transientSolver interface {
	At(ctx context.Context, t float64) ([]float64, error)
}

// chained is a leaf's measures as they follow from a chain.
type chained struct {
	leaf  *Leaf
	chain *chain.Chain
	start []float64
	down  []bool
}

func (l *Leaf) chained(e *Explicit) (*chained, error) {
	c, err := chain.New(len(e.Start), e.Edges)
	if err != nil {
		return nil, err
	}
	down := make([]bool, len(e.Start))
	for i, output := range e.Outputs {
		down[i] = output < l.threshold
	}
	return &chained{leaf: l, chain: c, start: e.Start, down: down}, nil
}

// markovian gives a repaired leaf every measure of the continuous chain e.
func (l *Leaf) markovian(e *Explicit) error {
	c, err := l.chained(e)
	if err != nil {
		return err
	}
	c.longRun()
	c.overTime(c.chain.Transient(c.start), c.chain.Absorbing(c.down).Transient(c.start))
	l.explicit = func() (*Explicit, error) { return e, nil }
	return nil
}

// equivalent gives a repaired leaf the MTTF and steady state of e, a chain that
// does not follow the leaf over time.
func (l *Leaf) equivalent(e *Explicit) error {
	c, err := l.chained(e)
	if err == nil {
		c.longRun()
	}
	return err
}

func (c *chained) mttf(ctx context.Context) (float64, error) {
	return c.chain.MeanTimeTo(ctx, c.start, c.down)
}

func (c *chained) longRun() {
	c.leaf.Class = Repaired
	c.leaf.mttf = c.mttf
	if !c.chain.Recurrent(c.start) {
		return
	}
	c.leaf.steady = func(ctx context.Context) (Steady, error) {
		p, err := c.chain.Steady(ctx, c.start)
		if err != nil {
			return Steady{}, err
		}
		return Steady{States: c.states(p), Frequency: c.chain.Flow(p, c.down)}, nil
	}
}

// overTime sets the states from the chain as it is, and the reliability from the
// chain that stops in its down states.
func (c *chained) overTime(free, stopped transientSolver) {
	c.leaf.states = func(ctx context.Context, t float64) ([]float64, error) {
		p, err := free.At(ctx, t)
		if err != nil {
			return nil, err
		}
		return c.states(p), nil
	}
	c.leaf.reliability = func(ctx context.Context, t float64) (Prob, error) {
		p, err := stopped.At(ctx, t)
		if err != nil {
			return Prob{}, err
		}
		return c.leaf.Split(c.states(p)), nil
	}
}

// states turns the chain's probabilities into those of the leaf's Outputs.
func (c *chained) states(p []float64) []float64 {
	if c.leaf.Names != nil {
		return p
	}
	states := make([]float64, 2)
	for i, share := range p {
		if c.down[i] {
			states[0] += share
		} else {
			states[1] += share
		}
	}
	return states
}
