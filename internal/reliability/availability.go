package reliability

import (
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// load sets the tables of a kind's leaves from the probabilities of its states.
func (e *evaluation) load(k *kind, states []float64) {
	first := e.tables[k.blocks[0].ID].P
	clear(first)
	for i, p := range states {
		first[k.levelOf[i]] += p
	}
	for _, b := range k.blocks[1:] {
		copy(e.tables[b.ID].P, first)
	}
	k.states = states
}

// loadEach loads every kind with the states that solve gives.
func (e *evaluation) loadEach(solve func(*kind) ([]float64, error)) error {
	for _, k := range e.kinds {
		states, err := solve(k)
		if err == nil {
			err = e.meter.Spend(200 + len(states)*len(k.blocks))
		}
		if err != nil {
			return atBlock(k.blocks[0], err)
		}
		e.load(k, states)
	}
	return nil
}

func (e *evaluation) loadAt(t float64) error {
	return e.loadEach(func(k *kind) ([]float64, error) { return k.States(e.ctx, t) })
}

func (e *evaluation) loadSteady() error {
	return e.loadEach(func(k *kind) ([]float64, error) {
		steady, err := k.Steady(e.ctx)
		k.frequency = steady.Frequency
		return steady.States, err
	})
}

func (e *evaluation) overTime() error {
	e.result.At = make([]Point, len(e.At))
	for i, t := range e.At {
		e.result.At[i].T = t
	}
	if !e.every((*leaf.Leaf).HasAvailability) {
		return nil
	}
	reported := len(e.program.Output.Levels) + len(e.System.States())
	if e.Importance {
		reported += len(e.kinds)
	}
	if reported*len(e.At) > maxReported || !e.meter.Affords(len(e.At), e.program.Cost) {
		return fmt.Errorf(`%w at %d times: list fewer in "at"`, budget.ErrExceeded, len(e.At))
	}
	for i, t := range e.At {
		if err := e.loadAt(t); err != nil {
			return err
		}
		if err := e.measure(&e.result.At[i].Common); err != nil {
			return err
		}
	}
	return nil
}

// measure runs the structure on the leaves' present tables.
func (e *evaluation) measure(c *Common) error {
	if err := e.program.Run(); err != nil {
		return err
	}
	out := e.program.Output
	up, down := out.Split(e.Threshold())
	c.Availability, c.Unavailability = &up, &down
	c.ExpectedOutput, c.Deficiency = e.expectations()
	if e.System.MultiState() {
		c.Levels = make([][2]float64, 0, len(out.P))
		for i, p := range out.P {
			if p > 0 {
				c.Levels = append(c.Levels, [2]float64{model.Level(out.Levels[i]).Float(), min(p, 1)})
			}
		}
	}
	if k := e.kindOf[e.System.ID]; k != nil && k.Names != nil {
		c.States = make(map[string]float64, len(k.Names))
		for i, name := range k.Names {
			c.States[name] = k.states[i]
		}
	}
	if !e.Importance {
		return nil
	}
	if err := e.program.Slopes(e.Threshold()); err != nil {
		return err
	}
	c.Importance = map[string]float64{}
	for _, in := range e.program.Inputs {
		if b := in.Block; b.Name != "" && !b.Copy && !b.MultiState() {
			c.Importance[b.Name] = min(in.Slopes[0], 1)
		}
	}
	return nil
}

// expectations gives a multi-state system's mean output and shortfall.
func (e *evaluation) expectations() (output, deficiency *float64) {
	if !e.System.MultiState() {
		return nil, nil
	}
	var mean, short float64
	for i, p := range e.program.Output.P {
		level := model.Level(e.program.Output.Levels[i])
		mean += p * level.Float()
		short += p * max(e.Demand-level, 0).Float()
	}
	if e.Demand == 0 {
		return &mean, nil
	}
	return &mean, &short
}

func (e *evaluation) longRun() error {
	if !slices.ContainsFunc(e.Blocks, (*model.Block).Repaired) || !e.every((*leaf.Leaf).HasSteady) {
		return nil
	}
	s := new(Steady)
	e.result.Steady = s
	if err := e.loadSteady(); err != nil {
		return err
	}
	if err := e.measure(&s.Common); err != nil {
		return err
	}
	f, err := e.frequency()
	if f > 0 && *s.Availability > 0 {
		s.FailureRate, s.MeanDownTime = new(f / *s.Availability), new(*s.Unavailability/f)
	}
	return err
}

// frequency is how often the system goes down in the long run: each leaf's own
// frequency times the chance that it decides the matter. It is 0 where a fall in
// output that leaves a leaf up could bring the system down.
func (e *evaluation) frequency() (float64, error) {
	if k := e.kindOf[e.System.ID]; k != nil {
		return k.frequency, nil
	}
	byOutput := []model.Kind{model.Weighted, model.Sum, model.Max, model.Min}
	if slices.ContainsFunc(e.Blocks, func(b *model.Block) bool { return slices.Contains(byOutput, b.Kind) }) {
		return 0, nil
	}
	if err := e.program.Slopes(e.Threshold()); err != nil {
		return 0, err
	}
	var f float64
	for _, in := range e.program.Inputs {
		if len(in.Slopes) > 0 {
			f += in.Slopes[0] * e.kindOf[in.Block.ID].frequency
		}
	}
	return f, nil
}
