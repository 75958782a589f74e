package model

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// Override changes one leaf for live use or a what-if. The zero value changes
// nothing. The fields apply in the order in which they stand.
type Override struct {
	// Life and Repair replace the distributions of a leaf that has such keys: in
	// both units of a one_crew, and in normal weather, with the stormy rates
	// keeping their ratio to it.
	Life, Repair *Dist
	// Rates replace the moves of a markov leaf, by the names of their states.
	Rates map[[2]string]float64
	// FailureSpeed makes every time to failure that many times shorter, and
	// RepairSpeed every repair; 0 stands for 1. In a chain a failure is a move to a
	// lower output and a repair one to a higher.
	FailureSpeed, RepairSpeed float64
	// Load is the load of a load_sharing leaf that has a law; 0 keeps the file's.
	Load float64
	// StormLasts is the mean length of a storm in a weather_standby, in hours; 0 keeps the file's.
	StormLasts float64
	Start      Start
	// Out takes the leaf out of service for good. Start.Down lets it be repaired.
	Out bool
	// Spares adds units to a standby leaf. Any other leaf gets that many new copies beside it.
	Spares int
}

// With returns m with some leaves changed, keyed as Labels names them. It takes
// time in proportion to the number of blocks, and m stays as it is. The result
// asks for no allocation, and the caller may set its questions, such as At.
func (m *Model) With(overrides map[string]Override) (*Model, error) {
	labels := m.Labels()
	for _, label := range slices.Sorted(maps.Keys(overrides)) {
		if i := slices.Index(labels, label); i < 0 {
			return nil, Errorf(m.System.Line, "the system has no component %.200q%s", label, hint(label, labels))
		}
	}
	changed := *m
	changed.Blocks, changed.Allocate = make([]*Block, 0, len(m.Blocks)), nil
	add := func(b Block) *Block {
		b.ID = len(changed.Blocks)
		changed.Blocks = append(changed.Blocks, &b)
		return &b
	}
	twins := make([]*Block, len(m.Blocks))
	for _, old := range m.Blocks {
		b := *old
		b.Members = make([]*Block, len(old.Members))
		for i, member := range old.Members {
			b.Members[i] = twins[member.ID]
		}
		if o, given := overrides[labels[old.ID]]; given {
			if err := o.apply(&b, add); err != nil {
				return nil, Errorf(b.Line, "%s: %v", labels[old.ID], err)
			}
		}
		twins[old.ID] = add(b)
	}
	changed.System = twins[m.System.ID]
	return &changed, nil
}

func (o Override) check(b *Block) error {
	for _, x := range []float64{o.FailureSpeed, o.RepairSpeed, o.Load, o.StormLasts, o.Start.Age, float64(o.Start.Failed)} {
		if x < 0 || math.IsNaN(x) || x > 1e100 {
			return fmt.Errorf("%g is out of range for a speed, a load, a time or a count", x)
		}
	}
	switch {
	case b.Leaf == nil:
		return errors.New("only a leaf can be changed, and this is a " + string(b.Kind))
	case o.Spares < 0 || o.Spares > maxCopies:
		return fmt.Errorf("0 to %d spares can be added, not %d", maxCopies, o.Spares)
	case o.Spares > 0 && b.Discrete():
		return errors.New("a discrete chain must be the whole system, so it can have no spare")
	case o.Start.State != "" && !slices.ContainsFunc(b.States(), func(s State) bool { return s.Name == o.Start.State }):
		return fmt.Errorf("there is no state %.200q", o.Start.State)
	}
	return nil
}

func (o Override) apply(b *Block, add func(Block) *Block) error {
	if err := o.check(b); err != nil {
		return err
	}
	if o.Life != nil || o.Repair != nil || o.Rates != nil || o.FailureSpeed+o.RepairSpeed+o.Load+o.StormLasts > 0 || o.Spares > 0 {
		b.Leaf = b.Leaf.clone()
		if err := o.replace(b); err != nil {
			return err
		}
		b.Leaf.accelerate(cmp.Or(o.FailureSpeed, 1), cmp.Or(o.RepairSpeed, 1))
	}
	spare := *b
	spare.Start, spare.Copy = Start{Stormy: o.Start.Stormy}, true
	b.Start = o.Start
	if o.Out {
		b.takeOut()
	}
	if o.Spares == 0 || spare.Kind == KindStandby {
		return nil
	}
	group := Block{Line: b.Line, Copy: b.Copy, Kind: Parallel, Output: b.Output, Members: []*Block{add(*b)}}
	if b.MultiState() {
		group.Kind = Max
	}
	for range o.Spares {
		group.Members = append(group.Members, add(spare))
	}
	*b = group
	return nil
}

func (b *Block) takeOut() {
	b.Out, b.Start = true, (Start{})
	if b.MultiState() {
		b.Kind, b.Leaf = KindLevels, &Leaf{Levels: []LevelProb{{0, 1}}}
	} else {
		b.Kind, b.Leaf = KindFixed, &Leaf{Down: 1}
	}
}

// replace puts new parameters in a leaf that is b's own.
func (o Override) replace(b *Block) error {
	l := b.Leaf
	if o.Life != nil && !l.setLife(*o.Life) {
		return fmt.Errorf("a %s life cannot be used in this %s leaf", o.Life.Family, b.Kind)
	}
	if o.Repair != nil && !l.setRepair(*o.Repair) {
		return fmt.Errorf("a %s repair cannot be used in this %s leaf", o.Repair.Family, b.Kind)
	}
	if o.Load > 0 {
		if l.LoadSharing == nil || l.LoadSharing.Law == "" {
			return errors.New("only a load_sharing leaf with a law has a load")
		}
		l.LoadSharing.Load = o.Load
		if !l.LoadSharing.applyLaw() {
			return fmt.Errorf("a load of %g is out of range", o.Load)
		}
	}
	if o.StormLasts > 0 && l.Weather != nil {
		l.Weather.Stormy.Change = 1 / o.StormLasts
	}
	if l.Standby != nil {
		l.Standby.Units += o.Spares
	}
	if o.Rates == nil {
		return nil
	} else if l.Markov == nil || l.Markov.Discrete {
		return errors.New("only a markov leaf in continuous time has rates")
	}
	return l.Markov.setRates(o.Rates)
}

func (c *Markov) setRates(rates map[[2]string]float64) error {
	index := func(name string) int { return slices.IndexFunc(c.States, func(s State) bool { return s.Name == name }) }
	for move, rate := range rates {
		from, to := index(move[0]), index(move[1])
		if inRange := rate >= 0 && rate <= 1e100; from < 0 || to < 0 || from == to || !inRange {
			return fmt.Errorf("there can be no move from %.200q to %.200q at a rate of %g", move[0], move[1], rate)
		}
		c.Edges = slices.DeleteFunc(c.Edges, func(e Edge) bool { return e.From == from && e.To == to })
		if rate > 0 {
			c.Edges = append(c.Edges, Edge{from, to, rate})
		}
	}
	slices.SortFunc(c.Edges, func(a, b Edge) int { return cmp.Or(a.From-b.From, a.To-b.To) })
	return nil
}
