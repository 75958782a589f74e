package structure

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const (
	maxLevels  = 200_000    // of one block's output
	maxEntries = 12_000_000 // pairs of levels in all folds, and branches in all diagrams
)

type compiler struct {
	*Program
	Sharing
	err  error
	line int // of the block being compiled
}

// Compile prepares the block root. All work, now and later, is charged to meter.
// A structure past a limit gives an error that is a *model.Error and budget.ErrExceeded.
func Compile(meter *budget.Meter, root *model.Block) (*Program, error) {
	c := compiler{Program: &Program{meter: meter}, Sharing: Analyse(root)}
	c.Output = c.module(root)
	if c.err != nil && !errors.Is(c.err, context.Canceled) && !errors.Is(c.err, context.DeadlineExceeded) {
		return nil, &model.Error{Line: c.line, Cause: c.err.Error(), Err: c.err}
	}
	return c.Program, c.err
}

func (c *compiler) fail(b *model.Block, err error) {
	if c.err == nil && err != nil {
		c.err, c.line = fmt.Errorf("%s: %w", b.Kind, err), b.Line
	}
}

func (c *compiler) add(b *model.Block, s step, cost int) {
	c.Cost += cost + 10
	if c.Cost > maxEntries {
		c.fail(b, fmt.Errorf("%w: its tables have more than %d entries", budget.ErrExceeded, maxEntries))
	}
	c.steps = append(c.steps, s)
}

// module compiles a block that shares nothing below it with the rest.
func (c *compiler) module(b *model.Block) Table {
	if b.Leaf != nil {
		levels := []int64{0}
		for _, output := range b.Outputs() {
			levels = append(levels, int64(output))
		}
		slices.Sort(levels)
		c.Inputs = append(c.Inputs, Input{b, newTable(slices.Compact(levels))})
		return c.Inputs[len(c.Inputs)-1].Table
	}
	if b.Kind == model.Not {
		return c.negate(b, c.module(b.Members[0]))
	}
	if slices.ContainsFunc(b.Members, func(m *model.Block) bool { return !c.Private(m) }) {
		return c.shared(b)
	}
	total := c.fold(b, b.Members)
	if g := gateOf(b); g.need > 0 {
		return c.relabel(b, total, reaching(g.need, int64(b.Output)))
	}
	return total
}

// negate adds the step that gives b's output where t gives none.
func (c *compiler) negate(b *model.Block, t Table) Table {
	index := make([]int32, len(t.Levels))
	if t.Levels[0] == 0 {
		index[0] = 1
	}
	s := step{out: newTable([]int64{0, int64(b.Output)}), a: t, b: Table{Levels: []int64{0}, P: []float64{1}}, index: index}
	c.add(b, s, len(index))
	return s.out
}

// fold combines private members of b by its operation.
func (c *compiler) fold(b *model.Block, members []*model.Block) Table {
	g := gateOf(b)
	tables := make([]Table, len(members))
	for i, member := range members {
		tables[i] = c.relabel(b, c.module(member), g.input)
	}
	// Totals that can no longer reach need are all as bad as each other. Raising
	// them to one floor keeps 199 of 200 as small as 2 of 200.
	floors := make([]int64, len(members))
	if g.op > 0 && len(members) == len(b.Members) {
		for i, floor := len(members)-1, g.need-1; i >= 0 && floor > 0; i-- {
			floors[i] = floor
			floor -= slices.Max(tables[i].Levels)
		}
	}
	total := tables[0]
	for i := 1; i < len(tables); i++ {
		total = c.combine(b, total, tables[i], func(x, y int64) int64 { return max(g.op.Of(x, y), floors[i]) })
	}
	return total
}

// relabel passes a table's levels through change, which never reverses an order.
func (c *compiler) relabel(b *model.Block, t Table, change func(int64) int64) Table {
	levels := make([]int64, len(t.Levels))
	for i, level := range t.Levels {
		levels[i] = change(level)
		if i > 0 && levels[i] == levels[i-1] {
			certain := Table{Levels: []int64{0}, P: []float64{1}}
			return c.combine(b, t, certain, func(x, _ int64) int64 { return change(x) })
		}
	}
	return Table{levels, t.P, t.Slopes}
}

// combine adds the step that joins two independent tables by op, which never
// falls when an argument rises.
func (c *compiler) combine(b *model.Block, x, y Table, op func(x, y int64) int64) Table {
	pairs := len(x.Levels) * len(y.Levels)
	c.add(b, step{}, pairs)
	if c.err != nil {
		return x
	}
	var levels, spare []int64
	row := make([]int64, len(x.Levels))
	fill := func(with int64) {
		for i, level := range x.Levels {
			row[i] = op(level, with)
		}
	}
	for _, with := range y.Levels {
		fill(with)
		levels, spare = union(spare[:0], levels, row), levels
		if len(levels) > maxLevels {
			c.fail(b, fmt.Errorf("%w: more than %d different outputs; round them to a common step", budget.ErrExceeded, maxLevels))
		}
		c.fail(b, c.meter.Spend(4*(len(levels)+len(row))))
		if c.err != nil {
			return x
		}
	}
	index := make([]int32, 0, pairs)
	for _, with := range y.Levels {
		fill(with)
		k := 0
		for _, level := range row {
			for levels[k] < level {
				k++
			}
			index = append(index, int32(k))
		}
	}
	s := &c.steps[len(c.steps)-1]
	*s = step{out: newTable(levels), a: x, b: y, index: index}
	return s.out
}

// union appends to out the distinct numbers of two ascending lists.
func union(out, a, b []int64) []int64 {
	out = slices.Grow(out, len(a)+len(b))
	for len(a)+len(b) > 0 {
		if len(a) == 0 || len(b) > 0 && b[0] < a[0] {
			a, b = b, a
		}
		if len(out) == 0 || out[len(out)-1] != a[0] {
			out = append(out, a[0])
		}
		a = a[1:]
	}
	return out
}
