package chain

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// maxWork bounds one call, in multiply-adds: a few seconds.
	maxWork = 3e9
	// maxJumps is the largest mean number of jumps in one series. Its terms reach
	// e^maxJumps, which must fit a float64.
	maxJumps = 500
	// maxKept is how many earlier answers a Transient keeps to go on from.
	maxKept = 128
	// negligible probabilities become 0, since subnormal arithmetic is very slow.
	negligible = 1e-305
)

// Transient gives a chain's state probabilities over time from one start. It
// reuses work between calls, in any order of time, and is not safe for
// concurrent use.
//
// It steps the vector through the sparse chain, at a cost that grows with time,
// until that has cost as much as squaring the dense matrix would; from then on a
// time costs one vector product per binary digit, however stiff the chain.
type Transient struct {
	chain   *Chain
	start   []float64
	q       float64 // the largest exit rate
	spent   float64 // multiply-adds of sparse stepping so far
	kept    []moment
	squared *matrixPowers
}

type moment struct {
	t float64
	p []float64
}

// Transient prepares to follow the chain from the distribution start.
func (c *Chain) Transient(start []float64) *Transient {
	return &Transient{chain: c, start: start, q: slices.Max(c.exit)}
}

// At gives the probability of each state after t hours, which may be +Inf. The
// caller must not change the result.
func (tr *Transient) At(ctx context.Context, t float64) ([]float64, error) {
	if !(t > 0) || tr.q == 0 {
		return tr.start, nil
	}
	t = min(t, math.MaxFloat64)
	from := moment{0, tr.start}
	for _, m := range tr.kept {
		if m.t <= t && m.t > from.t {
			from = m
		}
	}
	if from.t == t {
		return from.p, nil
	}
	sparse := tr.sparseCost(t - from.t)
	if tr.squared != nil || tr.chain.n <= maxDense && tr.spent+sparse > tr.denseCost(t) {
		return tr.bySquaring(ctx, t)
	}
	tr.spent += sparse
	p, err := tr.byStepping(ctx, from.p, t-from.t)
	if err == nil && len(tr.kept) < maxKept {
		tr.kept = append(tr.kept, moment{t, p})
	}
	return p, err
}

func (tr *Transient) sparseCost(t float64) float64 {
	return (1.5*tr.q*t + 20) * float64(len(tr.chain.edges)+3*tr.chain.n)
}

func (tr *Transient) denseCost(t float64) float64 {
	n := float64(tr.chain.n)
	squarings := min(max(math.Log2(tr.q*t), 0)+1, 64)
	return 2*n*tr.sparseCost(0) + squarings*(n*n*n/3+200)
}

// byStepping advances p by t in stretches of at most maxJumps jumps. A time too
// long for maxWork gets a short trial, in case the chain settles early.
func (tr *Transient) byStepping(ctx context.Context, p []float64, t float64) ([]float64, error) {
	stretch := maxJumps / tr.q
	budget := math.Inf(1)
	if tr.sparseCost(t) > maxWork {
		budget = maxWork / 20
	}
	for left := t; left > 0; left -= stretch {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		budget -= tr.sparseCost(stretch)
		if budget < 0 {
			return nil, fmt.Errorf("%w: %d states with rates up to %g/h over %g h", ErrTooLarge, tr.chain.n, tr.q, t)
		}
		next := tr.series(p, min(left, stretch))
		if left > stretch && settled(p, next) {
			return next, nil
		}
		p = next
	}
	return p, nil
}

// series sums the Taylor series of p·exp((Q + qI)t), whose terms are all
// non-negative, until every state's own sum has stopped growing.
func (tr *Transient) series(p []float64, t float64) []float64 {
	c := tr.chain
	space := make([]float64, 3*c.n)
	sum, term, next := space[:c.n:c.n], space[c.n:2*c.n], space[2*c.n:]
	copy(sum, p)
	copy(term, p)
	for k, growing := 1.0, true; growing; k++ {
		step := t / k
		for i, exit := range c.exit {
			next[i] = term[i] * ((tr.q - exit) * step)
		}
		for _, e := range c.edges {
			next[e.To] += term[e.From] * (e.Rate * step)
		}
		growing = false
		for i, v := range next {
			if v < negligible {
				next[i] = 0
				continue
			}
			sum[i] += v
			growing = growing || v > 1e-17*sum[i]
		}
		term, next = next, term
	}
	normalize(sum)
	return sum
}

func (tr *Transient) bySquaring(ctx context.Context, t float64) ([]float64, error) {
	n := tr.chain.n
	if tr.squared == nil {
		_, exp := math.Frexp(tr.q)
		step := math.Ldexp(1, min(-exp, 1000)) // a power of two, so that t splits into steps exactly
		base := make([]float64, 0, n*n)
		for i := range n {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			base = append(base, tr.series(Point(n, i), step)...)
		}
		tr.squared, tr.kept = newMatrixPowers(n, step, base), nil
	}
	p, rest, err := tr.squared.advance(ctx, tr.start, t)
	if err != nil {
		return nil, err
	}
	return tr.series(p, rest), nil
}

// normalize scales p to add up to 1.
func normalize(p []float64) {
	var total float64
	for _, v := range p {
		total += v
	}
	for i := range p {
		p[i] /= total
		if p[i] < negligible {
			p[i] = 0
		}
	}
}

// settled reports whether no entry, however small, differs between a and b.
func settled(a, b []float64) bool {
	for i, v := range a {
		if math.Abs(v-b[i]) > 1e-14*v {
			return false
		}
	}
	return true
}
