package reliability

import (
	"cmp"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// contingencies takes out each leaf, and then each pair, with all the others as
// likely to be up as ever.
func (e *evaluation) contingencies() error {
	if e.Contingencies == 0 {
		return nil
	}
	c := &Contingencies{Single: []Contingency{}, Double: []Contingency{}}
	var err error
	switch {
	case e.result.Steady != nil:
		err = e.loadSteady()
	case len(e.At) > 0 && e.every((*leaf.Leaf).HasAvailability):
		c.T = new(e.At[len(e.At)-1])
		err = e.loadAt(*c.T)
	default:
		e.note("contingencies are left out: the model has neither a long run nor an availability over time")
		return nil
	}
	if err != nil {
		return err
	}
	e.result.Contingencies = c
	labels, cost := e.Labels(), e.program.Cost+2*len(e.program.Output.P)
	if !e.meter.Affords(len(e.program.Inputs), 2*cost) {
		e.note("contingencies are left out: the model has too many leaves")
		return nil
	}
	var survivable []structure.Input // a pair that holds a fatal failure says nothing new
	for _, in := range e.program.Inputs {
		single, up, err := e.without(labels, in)
		if err != nil {
			return err
		}
		c.Single = e.rank(c.Single, single)
		if up > 0 {
			survivable = append(survivable, in)
		}
	}
	if !e.meter.Affords(len(survivable)*len(survivable), cost) {
		e.note("double failures are left out: %d leaves make too many pairs", len(survivable))
		return nil
	}
	for i, first := range survivable {
		for _, second := range survivable[i+1:] {
			double, _, err := e.without(labels, first, second)
			if err != nil {
				return err
			}
			c.Double = e.rank(c.Double, double)
		}
	}
	return nil
}

// without measures the system while some leaves give nothing.
func (e *evaluation) without(labels []string, out ...structure.Input) (c Contingency, up float64, err error) {
	c.Probability = 1
	slices.SortFunc(out, func(a, b structure.Input) int { return a.Block.ID - b.Block.ID })
	for _, in := range out {
		defer copy(in.P, slices.Clone(in.P))
		c.Out, c.Probability = append(c.Out, labels[in.Block.ID]), c.Probability*in.P[0]
		in.Set(0)
	}
	err = e.program.Run()
	up, c.Unavailability = e.program.Output.Split(e.Threshold())
	c.ExpectedOutput, c.Deficiency = e.expectations()
	return c, up, err
}

// rank puts c in its place in a list of the worst: by the chance that the
// system is then down, the output that is then left, and how likely it is.
func (e *evaluation) rank(list []Contingency, c Contingency) []Contingency {
	place, _ := slices.BinarySearchFunc(list, c, func(listed, c Contingency) int {
		var output int
		if c.ExpectedOutput != nil {
			output = compareRounded(*listed.ExpectedOutput, *c.ExpectedOutput)
		}
		return cmp.Or(compareRounded(c.Unavailability, listed.Unavailability), output, compareRounded(c.Probability, listed.Probability), -1)
	})
	if place == e.Contingencies {
		return list
	}
	list = slices.Insert(list, place, c)
	return list[:min(len(list), e.Contingencies)]
}

// compareRounded compares two results, taking a difference in rounding for none.
func compareRounded(a, b float64) int {
	if math.Abs(a-b) <= 1e-11*max(a, b) {
		return 0
	}
	return cmp.Compare(a, b)
}
