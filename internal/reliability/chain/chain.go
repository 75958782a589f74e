// Package chain solves finite Markov chains. No step subtracts one probability
// from another, so a probability of 1e-20 is as accurate as one of 0.5.
package chain

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxStates is the largest chain that New accepts.
const MaxStates = 1 << 16

// ErrTooLarge marks a chain whose solution would pass a limit of size or work.
var ErrTooLarge = errors.New("the chain is too large to solve")

// Edge is a move between two states at a rate per hour or, in a discrete chain,
// with a probability per step.
type Edge struct {
	From, To int
	Rate     float64
}

// Chain is a set of states and the moves between them. It is never changed.
type Chain struct {
	n     int
	edges []Edge    // in order of From
	first []int     // edges[first[i]:first[i+1]] leave state i
	exit  []float64 // total rate out of each state
}

// New builds a chain of n states. Repeated edges add up; those of rate 0 and
// those from a state to itself are dropped.
func New(n int, edges []Edge) (*Chain, error) {
	if n > MaxStates {
		return nil, fmt.Errorf("%w: it has %d states and the limit is %d", ErrTooLarge, n, MaxStates)
	}
	c := &Chain{n: n, edges: make([]Edge, 0, len(edges)), first: make([]int, n+1), exit: make([]float64, n)}
	for _, e := range edges {
		if e.From < 0 || e.From >= n || e.To < 0 || e.To >= n {
			return nil, fmt.Errorf("a move from state %d to %d leaves a chain of %d states", e.From, e.To, n)
		}
		if e.From == e.To || e.Rate == 0 {
			continue
		}
		c.exit[e.From] += e.Rate
		if !(e.Rate > 0) || math.IsInf(c.exit[e.From], 0) {
			return nil, fmt.Errorf("the rate %g out of state %d is out of range", e.Rate, e.From)
		}
		c.edges = append(c.edges, e)
		c.first[e.From+1]++
	}
	slices.SortStableFunc(c.edges, func(a, b Edge) int { return a.From - b.From })
	for i := range n {
		c.first[i+1] += c.first[i]
	}
	return c, nil
}

// Len is the number of states.
func (c *Chain) Len() int { return c.n }

// Edges lists the moves. The caller must not change them.
func (c *Chain) Edges() []Edge { return c.edges }

func (c *Chain) out(state int) []Edge { return c.edges[c.first[state]:c.first[state+1]] }

// Absorbing returns the same chain with no way out of the marked states.
func (c *Chain) Absorbing(marked []bool) *Chain {
	a := &Chain{n: c.n, first: make([]int, c.n+1), exit: make([]float64, c.n)}
	for i := range c.n {
		if !marked[i] {
			a.edges = append(a.edges, c.out(i)...)
			a.exit[i] = c.exit[i]
		}
		a.first[i+1] = len(a.edges)
	}
	return a
}

// Flow is the frequency of moves from unmarked to marked states when the states
// have the probabilities p.
func (c *Chain) Flow(p []float64, marked []bool) float64 {
	var flow float64
	for _, e := range c.edges {
		if !marked[e.From] && marked[e.To] {
			flow += p[e.From] * e.Rate
		}
	}
	return flow
}

// Recurrent reports whether all the states reachable from start reach each other.
func (c *Chain) Recurrent(start []float64) bool {
	reached := c.reach(support(start))
	return len(reached) > 0 && len(c.reach(reached[:1])) == len(reached) && c.allLeadTo(reached, reached[:1])
}

// reach lists the states that can be reached from the given ones, nearest first.
func (c *Chain) reach(from []int) []int {
	seen := make([]bool, c.n)
	queue := append(make([]int, 0, c.n), from...)
	for _, s := range from {
		seen[s] = true
	}
	for i := 0; i < len(queue); i++ {
		for _, e := range c.out(queue[i]) {
			if !seen[e.To] {
				seen[e.To] = true
				queue = append(queue, e.To)
			}
		}
	}
	return queue
}

// allLeadTo reports whether each of states can reach one of targets.
func (c *Chain) allLeadTo(states, targets []int) bool {
	back := make([]Edge, len(c.edges))
	for i, e := range c.edges {
		back[i] = Edge{From: e.To, To: e.From, Rate: 1}
	}
	reversed, _ := New(c.n, back) // the same states and finite rates: it cannot fail
	leads := make([]bool, c.n)
	for _, s := range reversed.reach(targets) {
		leads[s] = true
	}
	return !slices.ContainsFunc(states, func(s int) bool { return !leads[s] })
}

// support lists the states that have a probability above 0.
func support(p []float64) []int {
	var states []int
	for i, share := range p {
		if share > 0 {
			states = append(states, i)
		}
	}
	return states
}

// Point is the distribution over n states that is certain of one.
func Point(n, state int) []float64 {
	p := make([]float64, n)
	p[state] = 1
	return p
}
