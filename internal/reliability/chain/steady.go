package chain

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// maxEliminated is the most states for which Steady and MeanTimeTo hold a
// matrix: 128 MiB.
const maxEliminated = 4096

// ErrNotRecurrent is returned by Steady for a chain that is not Recurrent.
var ErrNotRecurrent = errors.New("the states that the chain can reach do not all reach each other")

// Steady gives the long-run share of time, or of steps, in each state.
func (c *Chain) Steady(ctx context.Context, start []float64) ([]float64, error) {
	if !c.Recurrent(start) {
		return nil, ErrNotRecurrent
	}
	states := c.reach(support(start))
	place := make([]int, c.n)
	for i, s := range states {
		place[s] = i
	}
	rates, err := c.matrix(states, place, len(states))
	if err != nil {
		return nil, err
	}
	weights, err := eliminate(ctx, rates, len(states))
	if err != nil {
		return nil, err
	}
	p := make([]float64, c.n)
	for i, s := range states {
		p[s] = weights[i]
	}
	normalize(p)
	return p, nil
}

// MeanTimeTo is the mean time, or number of steps, from start until a marked
// state is first entered. It is +Inf if that may never happen.
func (c *Chain) MeanTimeTo(ctx context.Context, start []float64, marked []bool) (float64, error) {
	stopped := c.Absorbing(marked)
	var states, ends []int
	place := make([]int, c.n) // the marked states merge into place 0
	for _, s := range stopped.reach(support(start)) {
		if marked[s] {
			ends = append(ends, s)
			continue
		}
		states = append(states, s)
		place[s] = len(states)
	}
	if !stopped.allLeadTo(states, ends) {
		return math.Inf(1), nil
	}
	rates, err := c.matrix(states, place, len(states)+1)
	if err != nil {
		return 0, err
	}
	// Going back to the start at rate 1 makes the mean time a ratio of long-run shares.
	for _, s := range states {
		rates[place[s]] = start[s]
	}
	weights, err := eliminate(ctx, rates, len(states)+1)
	if err != nil {
		return 0, err
	}
	return floats.Sum(weights[1:]) / weights[0], nil
}

// matrix lays out the rates that leave states as n rows of n, with state s at place[s].
func (c *Chain) matrix(states, place []int, n int) ([]float64, error) {
	if n > maxEliminated {
		return nil, fmt.Errorf("%w: it reaches %d states and the limit is %d", ErrTooLarge, n, maxEliminated)
	}
	rates := make([]float64, n*n)
	for _, s := range states {
		for _, e := range c.out(s) {
			rates[place[s]*n+place[e.To]] += e.Rate
		}
	}
	return rates, nil
}

// eliminate gives weights in proportion to the steady state, by the method of
// Grassmann, Taksar and Heyman. It overwrites rates and ignores their diagonal.
// States in breadth-first order keep the rows short.
func eliminate(ctx context.Context, rates []float64, n int) ([]float64, error) {
	exit := make([]float64, n) // from each state to the earlier ones
	var work float64
	for k := n - 1; k > 0; k-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if work > 3*maxWork { // vector instructions make these cheaper than sparse steps
			return nil, fmt.Errorf("%w: its %d states are too densely connected", ErrTooLarge, n)
		}
		row := rates[k*n : k*n+k]
		exit[k] = floats.Sum(row)
		if exit[k] == 0 {
			continue
		}
		for j := range row {
			row[j] /= exit[k]
		}
		from := 1 + max(slices.IndexFunc(row[1:], func(r float64) bool { return r > 0 }), 0)
		for i := range k {
			if into := rates[i*n+k]; into > 0 {
				rates[i*n] += into * row[0]
				floats.AddScaled(rates[i*n+from:i*n+k], into, row[from:])
				work += float64(k - from)
			}
		}
	}
	weights := Point(n, 0)
	for k := 1; k < n; k++ {
		var inflow float64
		for i, w := range weights[:k] {
			inflow += w * rates[i*n+k]
		}
		if inflow > exit[k] { // keep the largest weight at 1, so that none overflows
			floats.Scale(exit[k]/inflow, weights[:k])
			weights[k] = 1
		} else if inflow > 0 {
			weights[k] = inflow / exit[k]
		}
	}
	return weights, nil
}
