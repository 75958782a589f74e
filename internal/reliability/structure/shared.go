package structure

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/bdd"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// sharedModule builds the diagram of one module. Its variables are the modules
// below it, and one for all the private members of each structure, in the order
// in which a depth-first walk meets them.
type sharedModule struct {
	*compiler
	*bdd.Builder
	root  *model.Block
	step  step
	built map[*model.Block]bdd.Ref // a two-state block gives 0 or 1
}

func (c *compiler) shared(root *model.Block) Table {
	if c.err != nil {
		return newTable([]int64{0})
	}
	s := sharedModule{compiler: c, Builder: bdd.NewBuilder(c.meter), root: root, built: map[*model.Block]bdd.Ref{}}
	diagram, err := s.Diagram(s.function(root))
	if c.fail(root, err); err != nil {
		return newTable([]int64{0})
	}
	s.step.diagram, s.step.out = diagram, newTable(diagram.Values)
	c.add(root, s.step, diagram.Size())
	if root.MultiState() {
		return s.step.out
	}
	return c.relabel(root, s.step.out, reaching(1, int64(root.Output)))
}

func (s *sharedModule) variable(t Table) bdd.Ref {
	s.step.p, s.step.slopes = append(s.step.p, t.P), append(s.step.slopes, t.Slopes)
	return s.Variable(t.Levels)
}

func (s *sharedModule) function(b *model.Block) bdd.Ref {
	f, known := s.built[b]
	switch {
	case known, s.err != nil:
	case b == s.root || !s.Module(b):
		f = s.structure(b)
	case b.MultiState():
		f = s.variable(s.module(b))
	default:
		f = s.variable(s.relabel(b, s.module(b), reaching(1, 1)))
	}
	s.built[b] = f
	return f
}

// operand is a member's output as the gate takes it.
func (s *sharedModule) operand(g gate, member *model.Block) bdd.Ref {
	switch f := s.function(member); {
	case g.counts && member.MultiState():
		return s.Map(f, g.input)
	case !g.counts && !member.MultiState():
		return s.Map(f, reaching(1, int64(member.Output)))
	default:
		return f
	}
}

func (s *sharedModule) structure(b *model.Block) bdd.Ref {
	g := gateOf(b)
	var private []*model.Block
	var operands []bdd.Ref
	for _, member := range b.Members {
		if s.Private(member) {
			private = append(private, member)
		}
	}
	own := bdd.False
	if len(private) > 0 {
		own = s.variable(s.fold(b, private))
	}
	for _, member := range b.Members {
		if !s.Private(member) {
			operands = append(operands, s.operand(g, member))
		}
	}
	counting := g.counts && g.op > 0
	if len(private) > 0 && !counting {
		operands = append(operands, own)
	}
	// From the bottom up, each operand only adds nodes on top of what is there.
	slices.SortStableFunc(operands, func(f, h bdd.Ref) int { return s.Top(h) - s.Top(f) })
	if counting {
		return s.atLeast(b, len(private), own, operands)
	}
	total := operands[0]
	for _, f := range operands[1:] {
		total = s.Apply(g.op, total, f)
	}
	if b.Kind == model.Weighted {
		return s.Map(total, reaching(g.need, 1))
	}
	return total
}

// atLeast is 1 where the operands that are 1, and count, which is at most
// most, add up to b.Need.
func (s *sharedModule) atLeast(b *model.Block, most int, count bdd.Ref, operands []bdd.Ref) bdd.Ref {
	reached := make([]bdd.Ref, b.Need+1) // by number of operands so far that are 1
	reached[0] = bdd.True
	for i, f := range operands {
		if s.fail(b, s.meter.Spend(20*b.Need)); s.err != nil {
			return bdd.False
		}
		toCome := len(operands) - 1 - i + most
		for k := min(b.Need, i+1); k >= max(1, b.Need-toCome); k-- {
			reached[k] = s.Apply(bdd.Or, reached[k], s.Apply(bdd.And, f, reached[k-1]))
		}
	}
	total := reached[b.Need]
	for k := 1; k <= min(most, b.Need); k++ {
		total = s.Apply(bdd.Or, total, s.Apply(bdd.And, s.Map(count, reaching(int64(k), 1)), reached[b.Need-k]))
	}
	return total
}
