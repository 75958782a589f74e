package livemodel

import (
	"context"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// maxWeatherStates bounds the leaves' joint states in one weather.
const maxWeatherStates = 4096

// weatherOut solves a model in a storm that ends at the rate 1/lasts, for all its
// leaves at once. A storm bunches failures, which is what defeats redundancy, so
// an average of the two weathers' rates would understate the risk. The two models
// differ only in their rates. It fails with chain.ErrTooLarge if they have no
// small joint chain.
func weatherOut(ctx context.Context, stormy, calm *model.Model, lasts float64, times []float64) ([]Moment, error) {
	first, err := joinLeaves(ctx, stormy)
	if err != nil {
		return nil, err
	}
	after, err := joinLeaves(ctx, calm)
	if err != nil {
		return nil, err
	}
	n, edges := len(first.Start), first.Edges
	if len(after.Start) != n {
		return nil, chain.ErrTooLarge
	}
	for _, e := range after.Edges {
		edges = append(edges, chain.Edge{From: n + e.From, To: n + e.To, Rate: e.Rate})
	}
	short := make([]bool, 2*n)
	for i, output := range first.Outputs {
		edges = append(edges, chain.Edge{From: i, To: n + i, Rate: 1 / lasts})
		short[i], short[n+i] = output < stormy.Threshold(), output < stormy.Threshold()
	}
	c, err := chain.New(2*n, edges)
	if err != nil {
		return nil, err
	}
	start := slices.Concat(first.Start, make([]float64, n))
	free, stopped := c.Transient(start), c.Absorbing(short).Transient(start)
	moments := make([]Moment, len(times))
	for k, t := range times {
		at, err := free.At(ctx, t)
		if err != nil {
			return nil, err
		}
		by, err := stopped.At(ctx, t)
		if err != nil {
			return nil, err
		}
		m := Moment{T: t}
		var output, shortfall float64
		for i, p := range at {
			level := first.Outputs[i%n]
			output, shortfall = output+p*level.Float(), shortfall+p*max(stormy.Demand-level, 0).Float()
			if short[i] {
				m.Risk, m.Unavailability = min(m.Risk+by[i], 1), min(m.Unavailability+p, 1)
			}
		}
		m.setOutput(stormy, output, shortfall)
		moments[k] = m
	}
	return moments, nil
}

// joinLeaves is the chain of the system's output. A state's number has a digit
// for each leaf.
func joinLeaves(ctx context.Context, m *model.Model) (*leaf.Explicit, error) {
	leaves, place, n := make([]*leaf.Explicit, len(m.Blocks)), make([]int, len(m.Blocks)), 1
	for _, b := range m.Blocks {
		if b.Leaf == nil {
			continue
		}
		l, err := leaf.New(ctx, b, 1)
		if err != nil || !l.HasChain() {
			return nil, chain.ErrTooLarge // the usual solver will name any fault
		}
		leaves[b.ID], err = l.Chain()
		if err != nil {
			return nil, err
		}
		place[b.ID], n = n, n*len(leaves[b.ID].Start)
		if n > maxWeatherStates {
			return nil, chain.ErrTooLarge
		}
	}
	joint := &leaf.Explicit{Start: slices.Repeat([]float64{1}, n), Outputs: make([]model.Level, n)}
	outputs := make([]model.Level, len(m.Blocks))
	for state := range n {
		for id, l := range leaves {
			if l == nil {
				outputs[id] = outputOf(m.Blocks[id], outputs)
				continue
			}
			own := state / place[id] % len(l.Start)
			outputs[id] = l.Outputs[own]
			joint.Start[state] *= l.Start[own]
			for _, e := range l.Edges {
				if e.From == own {
					joint.Edges = append(joint.Edges, chain.Edge{From: state, To: state + (e.To-own)*place[id], Rate: e.Rate})
				}
			}
		}
		joint.Outputs[state] = outputs[m.System.ID]
	}
	return joint, nil
}

// outputOf gives a structure's output from those of its members, by block ID.
func outputOf(b *model.Block, outputs []model.Level) model.Level {
	working, sum, most, least := 0, model.Level(0), model.Level(0), outputs[b.Members[0].ID]
	for _, member := range b.Members {
		output := outputs[member.ID]
		sum, most, least = sum+output, max(most, output), min(least, output)
		if output > 0 {
			working++
		}
	}
	switch kind := b.Kind; {
	case kind == model.Sum:
		return sum
	case kind == model.Max:
		return most
	case kind == model.Min:
		return least
	case kind == model.Series && least > 0, kind == model.Parallel && most > 0,
		kind == model.KOfN && working >= b.Need, kind == model.Weighted && sum >= b.Weight:
		return b.Output
	default:
		return 0
	}
}
