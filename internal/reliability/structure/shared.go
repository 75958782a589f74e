package structure

import (
	"cmp"
	"errors"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/bdd"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// An order says in which sequence a structure's members are visited. The size
// of a diagram depends on it hugely, and no one order suits every model.
type order func(a, b *mark) int

func asWritten(_, _ *mark) int { return 0 }

// bySharing brings together members that have something in common, such as the
// generators on one bus.
func bySharing(a, b *mark) int { return a.from - b.from }

// byHeight lets the most detailed member decide which leaves are neighbours.
func byHeight(a, b *mark) int { return cmp.Or(b.height-a.height, a.from-b.from) }

// maxBranches bounds the diagram of one module.
const maxBranches = 8_000_000

// sharedModule builds the diagram of one module. Its variables are the modules
// below it, and one for all the private members of each structure, in the order
// in which a depth-first walk meets them.
type sharedModule struct {
	*compiler
	*bdd.Builder
	root   *model.Block
	order  order
	step   step
	built  map[*model.Block]bdd.Ref // a two-state block gives 0 or 1
	tables map[*model.Block]Table   // of the variables, kept from one attempt to the next
}

// shared tries each order in little room before it gives any of them more.
func (c *compiler) shared(root *model.Block) Table {
	tables := map[*model.Block]Table{}
	err := bdd.ErrFull
	for _, attempt := range []struct {
		order
		branches int
	}{
		{bySharing, maxBranches / 40}, {byHeight, maxBranches / 40}, {asWritten, maxBranches / 40},
		{byHeight, maxBranches / 6}, {asWritten, maxBranches / 6}, {bySharing, maxBranches},
	} {
		if c.err != nil || !errors.Is(err, bdd.ErrFull) {
			break
		}
		s := sharedModule{compiler: c, Builder: bdd.NewBuilder(c.meter, attempt.branches), root: root,
			order: attempt.order, built: map[*model.Block]bdd.Ref{}, tables: tables}
		s.step.diagram, err = s.Diagram(s.function(root))
		if err == nil {
			return s.finish()
		}
	}
	c.fail(root, err)
	return newTable([]int64{0})
}

func (s *sharedModule) finish() Table {
	s.step.out = newTable(s.step.diagram.Values)
	s.add(s.root, s.step, s.step.diagram.Size())
	if s.root.MultiState() {
		return s.step.out
	}
	return s.relabel(s.root, s.step.out, reaching(1, int64(s.root.Output)))
}

// variable adds the variable that belongs to b, whose table compile makes.
func (s *sharedModule) variable(b *model.Block, compile func() Table) bdd.Ref {
	t, known := s.tables[b]
	if !known {
		t = compile()
		s.tables[b] = t
	}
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
		f = s.variable(b, func() Table { return s.module(b) })
	default:
		f = s.variable(b, func() Table { return s.relabel(b, s.module(b), reaching(1, 1)) })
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
	if b.Kind == model.Not {
		return s.Map(s.function(b.Members[0]), func(up int64) int64 { return 1 - up })
	}
	g := gateOf(b)
	var private, others []*model.Block
	var operands []bdd.Ref
	for _, member := range b.Members {
		if s.Private(member) {
			private = append(private, member)
		} else {
			others = append(others, member)
		}
	}
	own := bdd.False
	if len(private) > 0 {
		own = s.variable(b, func() Table { return s.fold(b, private) })
	}
	slices.SortStableFunc(others, func(x, y *model.Block) int { return s.order(s.marks[x], s.marks[y]) })
	for _, member := range others {
		operands = append(operands, s.operand(g, member))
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
	total := s.Fold(g.op, operands)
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
		s.fail(b, s.meter.Spend(20*b.Need))
		if s.err != nil {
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
