package chain

import (
	"context"
	"fmt"
	"math"
)

// Steps follows a chain whose rates are probabilities per step; what is left of
// each state's probability stays put. It is not safe for concurrent use.
type Steps struct {
	chain   *Chain
	start   []float64
	stay    []float64
	squared *matrixPowers // nil for a chain too large for one
	last    moment
}

// Steps prepares to follow the chain in discrete time from the distribution start.
func (c *Chain) Steps(start []float64) *Steps {
	s := &Steps{chain: c, start: start, stay: make([]float64, c.n), last: moment{0, start}}
	for i, exit := range c.exit {
		if stay := 1 - exit; stay > 1e-15 { // anything less is rounding, as in 0.1 + 0.2 + 0.7
			s.stay[i] = stay
		}
	}
	if c.n <= maxDense {
		base := make([]float64, 0, c.n*c.n)
		for i := range c.n {
			base = append(base, s.step(Point(c.n, i))...)
		}
		s.squared = newMatrixPowers(c.n, 1, base)
	}
	return s
}

// At gives the probability of each state after the whole steps in t. The caller
// must not change the result.
func (s *Steps) At(ctx context.Context, t float64) ([]float64, error) {
	if s.squared != nil {
		p, _, err := s.squared.advance(ctx, s.start, min(t, math.MaxFloat64))
		return p, err
	}
	if s.last.t > t {
		s.last = moment{0, s.start}
	}
	if (t-s.last.t)*float64(len(s.chain.edges)+4*s.chain.n) > maxWork {
		return nil, fmt.Errorf("%w: %d states over %g steps", ErrTooLarge, s.chain.n, t)
	}
	for s.last.t+1 <= t {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s.last = moment{s.last.t + 1, s.step(s.last.p)}
	}
	return s.last.p, nil
}

func (s *Steps) step(p []float64) []float64 {
	next := make([]float64, len(p))
	for i, share := range p {
		next[i] = share * s.stay[i]
	}
	for _, e := range s.chain.edges {
		next[e.To] += p[e.From] * e.Rate
	}
	normalize(next)
	return next
}
