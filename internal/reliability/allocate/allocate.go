// Package allocate finds the cheapest redundancy that reaches a reliability,
// exactly. Independent parts in series or in parallel are reduced to the options
// that nothing beats on both cost and reliability; branch and bound then chooses
// among what is left.
package allocate

import (
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// Answer is the best allocation.
type Answer struct {
	Copies            map[string]int
	Cost, Reliability float64
}

// item is a leaf that may be copied, and the chances of one copy.
type item struct {
	model.Price
	table    structure.Table
	up, down float64
}

type search struct {
	*model.Model
	meter     *budget.Meter
	program   *structure.Program
	sharing   structure.Sharing
	tables    map[*model.Block]structure.Table
	items     map[*model.Block]*item
	listed    []bool // by block ID: it is or holds an item
	plain     []bool // by block ID: reduce can give its frontier
	choices   []frontier
	picked    []*option // by choice
	leastCost []float64 // least cost of the choices from each on
	best      option
	winner    []*option
}

// Solve answers m.Allocate, or returns nil if the target is out of reach. The
// inputs of program, which is m's system, must hold the leaves' reliabilities.
// It changes them.
func Solve(meter *budget.Meter, m *model.Model, program *structure.Program) (*Answer, error) {
	s := &search{Model: m, meter: meter, program: program, sharing: structure.Analyse(m.System), best: option{cost: math.Inf(1)},
		tables: map[*model.Block]structure.Table{}, items: map[*model.Block]*item{}}
	for _, in := range program.Inputs {
		s.tables[in.Block] = in.Table
	}
	for _, price := range m.Allocate.Items {
		t := s.tables[price.Block]
		s.items[price.Block] = &item{price, t, t.P[1], t.P[0]}
	}
	s.classify()
	if err := s.gather(m.System, make([]bool, len(m.Blocks))); err != nil {
		return nil, err
	}
	if reached, err := s.trim(); !reached || err != nil {
		return nil, err
	}
	if err := s.branch(0, 0); err != nil || s.winner == nil {
		return nil, err
	}
	answer := &Answer{Copies: map[string]int{}, Reliability: s.best.up}
	for _, o := range s.winner {
		o.visit(func(o *option) { answer.Copies[o.item.Name] = o.copies })
	}
	for _, price := range m.Allocate.Items {
		answer.Cost += price.Cost * float64(answer.Copies[price.Name])
	}
	return answer, nil
}

func reducible(b *model.Block) bool { return b.Kind == model.Series || b.Kind == model.Parallel }

func (s *search) classify() {
	s.listed, s.plain = make([]bool, len(s.Blocks)), make([]bool, len(s.Blocks))
	for _, b := range s.Blocks {
		listed, plain := s.items[b] != nil, b.Leaf != nil || reducible(b)
		for _, m := range b.Members {
			listed, plain = listed || s.listed[m.ID], plain && s.plain[m.ID] && s.sharing.Private(m)
		}
		s.listed[b.ID], s.plain[b.ID] = listed, plain || !listed
	}
}

// gather finds the choices under b: the largest parts that reduce to a frontier.
func (s *search) gather(b *model.Block, seen []bool) error {
	if seen[b.ID] || !s.listed[b.ID] {
		return nil
	}
	seen[b.ID] = true
	var together []*model.Block
	for _, m := range b.Members {
		if reducible(b) && s.plain[m.ID] && s.listed[m.ID] && s.sharing.Private(m) {
			together = append(together, m)
		} else if err := s.gather(m, seen); err != nil {
			return err
		}
	}
	if b.Leaf != nil {
		together = append(together, b)
	}
	if len(together) == 0 {
		return nil
	}
	f, err := s.reduce(b.Kind, together, b == s.System)
	s.choices = append(s.choices, f)
	return err
}

// reduce gives the frontier of plain, independent blocks in series or parallel.
func (s *search) reduce(kind model.Kind, blocks []*model.Block, top bool) (all frontier, err error) {
	for _, b := range blocks {
		var f frontier
		switch {
		case !s.listed[b.ID]:
			f, err = s.constant(b)
		case b.Leaf != nil:
			f = s.items[b].frontier(s.Allocate.MaxCopies)
		default:
			f, err = s.reduce(b.Kind, b.Members, top && kind == model.Series)
		}
		if err == nil && all != nil {
			f, err = join(s.meter, kind, all, f)
		}
		if err != nil {
			return nil, err
		}
		// A system is no better than any part in series with the rest of it.
		for all = f; top && kind == model.Series && len(all) > 1 && all[0].up < s.Allocate.Target*(1-1e-9); {
			all = all[1:]
		}
	}
	return all, nil
}

// constant is the one option of a block in which nothing may be copied.
func (s *search) constant(b *model.Block) (frontier, error) {
	program, err := structure.Compile(s.meter, b)
	if err != nil {
		return nil, err
	}
	for _, in := range program.Inputs {
		copy(in.P, s.tables[in.Block].P)
	}
	err = program.Run()
	o := new(option)
	o.up, o.down = program.Output.Split(1)
	return frontier{o}, err
}

func (s *search) pick(choice int, o *option) {
	s.picked[choice] = o
	o.visit(func(o *option) { o.item.table.P[0], o.item.table.P[1] = o.down, o.up })
}

// try measures the system as picked, and says whether it reaches the target.
func (s *search) try() (system option, reached bool, err error) {
	if err = s.meter.Spend(100); err == nil {
		err = s.program.Run()
	}
	system.up, system.down = s.program.Output.Split(s.Threshold())
	// Two copies of 0.9 reach 0.99, however either was rounded.
	switch target := s.Allocate.Target; {
	case target < 0.5:
		reached = system.up >= target*(1-1e-12)
	case target < 1:
		reached = system.down <= (1-target)*(1+1e-12)+0x1p-54
	default:
		reached = system.down == 0
	}
	return system, reached, err
}

// cheapest finds the first option of a choice that reaches the target with the
// other choices as picked. The last option must do so, and stays picked.
func (s *search) cheapest(choice int) (int, error) {
	options := s.choices[choice]
	low, high := 0, len(options)-1
	for low < high {
		middle := (low + high) / 2
		s.pick(choice, options[middle])
		if _, reached, err := s.try(); err != nil {
			return 0, err
		} else if reached {
			high = middle
		} else {
			low = middle + 1
		}
	}
	s.pick(choice, options[len(options)-1])
	return low, nil
}

// trim picks the best of everything, and drops the options that fall short even so.
func (s *search) trim() (reached bool, err error) {
	slices.SortStableFunc(s.choices, func(a, b frontier) int { return len(a) - len(b) })
	s.picked, s.leastCost = make([]*option, len(s.choices)), make([]float64, len(s.choices)+1)
	for i, options := range s.choices {
		s.pick(i, options[len(options)-1])
	}
	_, reached, err = s.try()
	if !reached || err != nil {
		return false, err
	}
	for i := range slices.Backward(s.choices) {
		first, err := s.cheapest(i)
		if err != nil {
			return false, err
		}
		s.choices[i] = s.choices[i][first:]
		s.leastCost[i] = s.leastCost[i+1] + s.choices[i][0].cost
	}
	return true, nil
}

func (s *search) affordable(cost float64) bool { return cost <= s.best.cost*(1+1e-12) }

// boundReachesTarget gives each open choice the best option that it could afford if all the
// others took their cheapest, and says whether that reaches the target.
func (s *search) boundReachesTarget(from int, spent float64) (bool, error) {
	for i := from; i < len(s.choices); i++ {
		options := s.choices[i]
		others := spent + s.leastCost[from] - options[0].cost
		n, _ := slices.BinarySearchFunc(options, true, func(o *option, _ bool) int {
			if s.affordable(others + o.cost) {
				return -1
			}
			return 1
		})
		if n == 0 {
			return false, nil
		}
		s.pick(i, options[n-1])
	}
	_, reached, err := s.try()
	return reached, err
}

// branch tries the options of one choice, cheapest first.
func (s *search) branch(choice int, spent float64) error {
	if possible, err := s.boundReachesTarget(choice, spent); !possible || err != nil {
		return err
	}
	options := s.choices[choice]
	if choice == len(s.choices)-1 {
		first, err := s.cheapest(choice)
		if err != nil {
			return err
		}
		s.pick(choice, options[first])
		return s.record(spent + options[first].cost)
	}
	for _, o := range options {
		s.pick(choice, o)
		if err := s.branch(choice+1, spent+o.cost); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) record(cost float64) error {
	system, reached, err := s.try()
	system.cost = cost
	if tied := s.winner != nil && sameCost(cost, s.best.cost); reached && (tied && system.moreReliable(&s.best) || !tied && cost < s.best.cost) {
		s.best, s.winner = system, slices.Clone(s.picked)
	}
	return err
}
