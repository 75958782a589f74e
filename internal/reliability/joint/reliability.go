package joint

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
)

// tail is the chain from the time at which it has forgotten its start. The
// survivors then keep one mix of states, and so fail at a constant rate.
type tail struct {
	leaf.Prob
	from, hazard float64
}

// Reliability gives the chance that the part is never down in [0, t] as Up.
func (c *Chain) Reliability(ctx context.Context, t float64) (leaf.Prob, error) {
	if c.tail == nil || t < c.tail.from {
		p, err := c.transient.At(ctx, t)
		if err == nil {
			return split(p), nil
		} else if !errors.Is(err, chain.ErrTooLarge) {
			return leaf.Prob{}, err
		}
		c.tail, err = c.settle(ctx, t)
		if err != nil {
			return leaf.Prob{}, err
		}
	}
	x := -c.tail.hazard * (t - c.tail.from)
	return leaf.Prob{Up: c.tail.Up * math.Exp(x), Down: c.tail.Down - c.tail.Up*math.Expm1(x)}, nil
}

func split(p []float64) leaf.Prob {
	r := leaf.Prob{Down: p[failed]}
	for _, chance := range p[failed+1:] {
		r.Up += chance
	}
	return r
}

// settle doubles the time, up to limit, until every state's share of the
// survivors stays the same to 11 digits.
func (c *Chain) settle(ctx context.Context, limit float64) (*tail, error) {
	var fastest float64
	for _, e := range c.Edges() {
		fastest = max(fastest, e.Rate)
	}
	var before []float64
	for t := 16 / fastest; t < limit; t *= 2 {
		p, err := c.transient.At(ctx, t)
		if err != nil {
			return nil, err
		}
		r := split(p)
		if r.Up == 0 {
			return &tail{Prob: r, from: t}, nil
		}
		shares := slices.Clone(p[failed+1:])
		for i := range shares {
			shares[i] /= r.Up
		}
		if slices.EqualFunc(shares, before, func(a, b float64) bool { return math.Abs(a-b) <= 1e-11*a }) {
			return &tail{r, t, c.Flow(p, c.down()) / r.Up}, nil
		}
		before = shares
	}
	return nil, chain.ErrTooLarge
}

func (c *Chain) down() []bool {
	down := make([]bool, c.Len())
	down[failed] = true
	return down
}

// MTTF is the mean time until the part is first down; +Inf if it may never be.
func (c *Chain) MTTF(ctx context.Context) (float64, error) {
	return c.MeanTimeTo(ctx, c.start, c.down())
}
