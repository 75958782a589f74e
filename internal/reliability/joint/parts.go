package joint

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// RedundantParts splits a system into independent parts in series, and returns
// those in which something other than a series stands above a repaired leaf.
// A part is the blocks that must all be up.
func RedundantParts(system *model.Block) [][]*model.Block {
	if system.Leaf != nil {
		return nil
	}
	factors := inSeries(system, map[*model.Block]bool{}, nil)
	s := splitter{owner: map[*model.Block]int{}, repaired: map[*model.Block]bool{}}
	for i, factor := range factors {
		s.leader = append(s.leader, i)
		s.visit(factor, i)
	}
	groups, redundant := make([][]*model.Block, len(factors)), make([]bool, len(factors))
	for i, factor := range factors {
		g := s.find(i)
		groups[g] = append(groups[g], factor)
		redundant[g] = redundant[g] || factor.Leaf == nil && s.repaired[factor]
	}
	for g := range groups {
		if !redundant[g] {
			groups[g] = nil
		}
	}
	return slices.DeleteFunc(groups, func(g []*model.Block) bool { return g == nil })
}

// inSeries appends the blocks that have nothing but series above them.
func inSeries(b *model.Block, seen map[*model.Block]bool, found []*model.Block) []*model.Block {
	if seen[b] {
		return found
	}
	seen[b] = true
	if b.Kind != model.Series {
		return append(found, b)
	}
	for _, member := range b.Members {
		found = inSeries(member, seen, found)
	}
	return found
}

// splitter unites the factors that have a block in common.
type splitter struct {
	leader   []int
	owner    map[*model.Block]int
	repaired map[*model.Block]bool // it is or holds a repaired leaf
}

func (s *splitter) find(i int) int {
	for s.leader[i] != i {
		s.leader[i] = s.leader[s.leader[i]]
		i = s.leader[i]
	}
	return i
}

func (s *splitter) visit(b *model.Block, factor int) {
	if first, seen := s.owner[b]; seen {
		s.leader[s.find(factor)] = s.find(first)
		return
	}
	s.owner[b], s.repaired[b] = factor, b.Repaired()
	for _, member := range b.Members {
		s.visit(member, factor)
		s.repaired[b] = s.repaired[b] || s.repaired[member]
	}
}
