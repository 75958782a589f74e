package structure

import (
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/bdd"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// gate is a structure in the form that all seven share: an operation folds the
// members' outputs, and a two-state structure compares the result with need.
type gate struct {
	op     bdd.Op
	counts bool  // a member counts as 1 if it is up, whatever its output
	need   int64 // 0 for a multi-state structure
}

func gateOf(b *model.Block) gate {
	switch {
	case b.Kind == model.Series, b.Kind == model.KOfN && b.Need == len(b.Members):
		return gate{bdd.And, true, 1}
	case b.Kind == model.Parallel, b.Kind == model.KOfN && b.Need == 1:
		return gate{bdd.Or, true, 1}
	case b.Kind == model.KOfN:
		return gate{bdd.SumUpTo(int64(b.Need)), true, int64(b.Need)}
	case b.Kind == model.Weighted:
		return gate{bdd.SumUpTo(int64(b.Weight)), false, int64(b.Weight)}
	case b.Kind == model.Min:
		return gate{op: bdd.Min}
	case b.Kind == model.Max:
		return gate{op: bdd.Max}
	default:
		return gate{op: bdd.SumUpTo(math.MaxInt64)}
	}
}

// input is what a member's output is worth to the gate.
func (g gate) input(output int64) int64 {
	if g.counts {
		return min(output, 1)
	}
	return output
}

// reaching returns the function that gives output from need on, and else 0.
func reaching(need, output int64) func(int64) int64 {
	return func(x int64) int64 {
		if x >= need {
			return output
		}
		return 0
	}
}

// Output is the output of structure b, given those of its members.
func Output(b *model.Block, of func(member *model.Block) model.Level) model.Level {
	g := gateOf(b)
	total := g.input(int64(of(b.Members[0])))
	for _, member := range b.Members[1:] {
		total = g.op.Of(total, g.input(int64(of(member))))
	}
	if g.need > 0 {
		total = reaching(g.need, int64(b.Output))(total)
	}
	return model.Level(total)
}
