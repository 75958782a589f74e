// Package structure turns the probabilities of a model's leaves into those of
// its system. A structure is compiled once and then run for each time: members
// that share nothing are folded pairwise (the universal generating function),
// and the rest go through a decision diagram. Nothing is ever subtracted from 1.
package structure

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/bdd"
	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// Table is the distribution of one output.
type Table struct {
	Levels []int64   // ascending; each is a model.Level
	P      []float64 // probability of each level
	// Slopes[i] is how much likelier the system is to be up when this output is
	// Levels[i+1] than when it is Levels[i]. Program.Slopes fills it.
	Slopes []float64
}

func newTable(levels []int64) Table {
	both := make([]float64, 2*len(levels)-1)
	return Table{levels, both[:len(levels):len(levels)], both[len(levels):]}
}

// Set makes the table certain of its level number i.
func (t Table) Set(i int) {
	clear(t.P)
	t.P[i] = 1
}

// Index is the number of the first level that is at least level.
func (t Table) Index(level model.Level) int {
	i, _ := slices.BinarySearch(t.Levels, int64(level))
	return i
}

// Split gives the chances that the output reaches threshold and that it does not.
func (t Table) Split(threshold model.Level) (up, down float64) {
	first := t.Index(threshold)
	for _, p := range t.P[:first] {
		down += p
	}
	for _, p := range t.P[first:] {
		up += p
	}
	return Settle(up, down)
}

// Settle takes the rounding out of the larger of two probabilities that add up
// to 1. The smaller one holds more digits and stays as it is.
func Settle(up, down float64) (float64, float64) {
	if up < down {
		return up, 1 - up
	}
	return 1 - down, down
}

// Input is a leaf and its table, which the caller fills. Its first level is 0.
type Input struct {
	Block *model.Block
	Table
}

// Program computes one block's table. It is not safe for concurrent use.
type Program struct {
	Inputs []Input
	Output Table
	Cost   int // steps of one Run
	meter  *budget.Meter
	steps  []step
}

// step fills out from two tables, or from any number through a diagram.
type step struct {
	out     Table
	a, b    Table
	index   []int32 // at j*len(a.P)+i, the level of out for level i of a and j of b
	diagram *bdd.Diagram
	p       [][]float64 // of the diagram's variables
	slopes  [][]float64
}

// Run fills Output from Inputs.
func (p *Program) Run() error {
	if err := p.meter.Spend(p.Cost); err != nil {
		return err
	}
	for i := range p.steps {
		s := &p.steps[i]
		if s.diagram != nil {
			s.diagram.Distribution(s.p, s.out.P)
			continue
		}
		out, a := s.out.P, s.a.P
		clear(out)
		for j, pb := range s.b.P {
			if pb == 0 {
				continue
			}
			for i, k := range s.index[j*len(a):][:len(a)] {
				out[k] += a[i] * pb
			}
		}
	}
	return nil
}

// Slopes fills the Slopes of every input after a Run, for a system that is up
// from threshold on. For a two-state leaf that is Birnbaum's importance. It
// works back from the output in sums of terms that are never negative.
func (p *Program) Slopes(threshold model.Level) error {
	clear(p.Output.Slopes)
	if first := p.Output.Index(threshold); first > 0 && first < len(p.Output.Levels) {
		p.Output.Slopes[first-1] = 1
	}
	for i := range slices.Backward(p.steps) {
		if err := p.steps[i].back(p.meter); err != nil {
			return err
		}
	}
	return nil
}

func (s *step) back(meter *budget.Meter) error {
	if s.diagram != nil {
		for _, slopes := range s.slopes {
			clear(slopes)
		}
		if err := meter.Spend(4 * s.diagram.Size()); err != nil {
			return err
		}
		return s.diagram.Slopes(meter, s.p, s.out.Slopes, s.slopes)
	}
	if err := meter.Spend(16 * len(s.index)); err != nil {
		return err
	}
	clear(s.a.Slopes)
	clear(s.b.Slopes)
	gain, n := newRangeSums(s.out.Slopes), len(s.a.P)
	for j, pb := range s.b.P {
		for i, pa := range s.a.P {
			k := s.index[j*n+i]
			if i > 0 {
				s.a.Slopes[i-1] += pb * gain.sum(s.index[j*n+i-1], k)
			}
			if j > 0 {
				s.b.Slopes[j-1] += pa * gain.sum(s.index[(j-1)*n+i], k)
			}
		}
	}
	return nil
}

// rangeSums is a segment tree. It adds up a range without taking one running
// total from another, which would lose a tiny sum beside a large one.
type rangeSums []float64

func newRangeSums(terms []float64) rangeSums {
	tree := append(make(rangeSums, len(terms), 2*len(terms)), terms...)
	for i := len(terms) - 1; i > 0; i-- {
		tree[i] = tree[2*i] + tree[2*i+1]
	}
	return tree
}

func (tree rangeSums) sum(from, to int32) (total float64) {
	n := int32(len(tree) / 2)
	for from, to = from+n, to+n; from < to; from, to = (from+1)/2, to/2 {
		if from%2 == 1 {
			total += tree[from]
		}
		if to%2 == 1 {
			total += tree[to-1]
		}
	}
	return total
}
