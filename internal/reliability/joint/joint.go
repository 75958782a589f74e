// Package joint finds the time to first failure of repaired redundancy, from the
// Markov chain of all its leaves together. Identical members are counted, not
// told apart, so 200 transformers in parallel take 201 states.
package joint

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

const (
	maxStates = 2000
	maxSteps  = 200_000_000
	failed    = 0 // the one state for all in which the part is down
)

// ErrNoChain means that a leaf is no Markov chain, or that the joint one is too large.
var ErrNoChain = errors.New("there is no small joint chain")

// Chain is a part's leaves until it first fails.
type Chain struct {
	*chain.Chain
	Leaves    []*model.Block
	start     []float64
	transient *chain.Transient
	tail      *tail // nil until a time is too far off to reach step by step
}

type explorer struct {
	layout
	meter     *budget.Meter
	threshold model.Level
	outputs   []model.Level // by block ID
	states    []string
	index     map[string]int
}

// New builds the chain of a part, which is up while each of its blocks gives
// at least threshold. solved gives each leaf's own solution.
func New(ctx context.Context, part []*model.Block, threshold model.Level, solved func(*model.Block) *leaf.Leaf) (*Chain, error) {
	root := &model.Block{Kind: model.Min, Members: part}
	for _, b := range part {
		root.ID = max(root.ID, b.ID+1)
	}
	x := explorer{
		layout: layout{solved: solved, sharing: structure.Analyse(root), known: map[*leaf.Leaf]*unit{},
			shapes: map[string]int{}, shapeOf: map[*model.Block]int{}},
		meter: budget.New(ctx, maxSteps), threshold: threshold,
		outputs: make([]model.Level, root.ID+1), states: []string{""}, index: map[string]int{},
	}
	if err := x.place(root); err != nil {
		return nil, err
	}
	first, err := x.begin()
	if err != nil {
		return nil, err
	}
	edges, err := x.explore()
	if err != nil {
		return nil, err
	}
	c := &Chain{Leaves: x.leaves, start: append(first, make([]float64, len(x.states)-len(first))...)}
	c.Chain, err = chain.New(len(x.states), edges)
	if err != nil {
		return nil, err
	}
	c.transient = c.Transient(c.start)
	return c, nil
}

// with returns the state in which one leaf has moved.
func (x *explorer) with(state string, place, to int) (string, error) {
	next := []byte(state)
	next[place] = byte(to)
	return x.canonical(next), x.meter.Spend(200 + 30*(len(x.units)+len(x.inner)))
}

// number gives a canonical state its place in the chain.
func (x *explorer) number(state string) (int, error) {
	if i, known := x.index[state]; known {
		return i, nil
	}
	for i, b := range x.leaves {
		x.outputs[b.ID] = x.units[i].Outputs[state[i]]
	}
	for _, b := range x.inner {
		x.outputs[b.ID] = structure.Output(b, func(m *model.Block) model.Level { return x.outputs[m.ID] })
	}
	if x.outputs[len(x.outputs)-1] < x.threshold {
		return failed, nil
	} else if len(x.states) == maxStates {
		return 0, ErrNoChain
	}
	x.index[state], x.states = len(x.states), append(x.states, state)
	return x.index[state], nil
}

// begin gives the probabilities at time 0, settling one leaf after another.
func (x *explorer) begin() ([]float64, error) {
	first := slices.Repeat([]byte{unset}, len(x.units))
	for i, u := range x.units {
		if certain := slices.Index(u.Start, 1); certain >= 0 && !slices.ContainsFunc(u.Start, func(p float64) bool { return p > 0 && p < 1 }) {
			first[i] = byte(certain)
		}
	}
	mix := map[string]float64{x.canonical(first): 1}
	for range strings.Count(string(first), string([]byte{unset})) {
		next := map[string]float64{}
		for _, state := range slices.Sorted(maps.Keys(mix)) {
			place := strings.IndexByte(state, unset)
			for to, p := range x.units[place].Start {
				if settled, err := x.with(state, place, to); err != nil {
					return nil, err
				} else if p > 0 {
					next[settled] += mix[state] * p
				}
			}
		}
		mix = next
		if len(mix) > 10*maxStates {
			return nil, ErrNoChain
		}
	}
	start := make([]float64, min(len(mix)+1, maxStates))
	for _, state := range slices.Sorted(maps.Keys(mix)) {
		i, err := x.number(state)
		if err != nil {
			return nil, err
		}
		start[i] += mix[state]
	}
	return start[:len(x.states)], nil
}

// explore finds the states that can be reached without failing, breadth first.
func (x *explorer) explore() ([]chain.Edge, error) {
	var edges []chain.Edge
	for from := failed + 1; from < len(x.states); from++ {
		state := x.states[from]
		for place, weight := range x.repeats(state) {
			if weight == 0 {
				continue
			}
			for _, move := range x.units[place].moves[state[place]] {
				next, err := x.with(state, place, move.To)
				if err != nil {
					return nil, err
				}
				to, err := x.number(next)
				if err != nil {
					return nil, err
				}
				edges = append(edges, chain.Edge{From: from, To: to, Rate: weight * move.Rate})
			}
		}
	}
	return edges, nil
}
