package montecarlo

import (
	"math"
	"math/bits"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// maxMoves bounds a plant's table of moves.
const maxMoves = 1 << 18

// plant is a system that is up while the outputs of independent units, whose
// clocks are all exponential, add up to a need. It is played by uniformisation:
// one Poisson clock ticks for all the units, each tick falls on a slot, and the
// slot says where its unit goes from each state, which may be nowhere. A tick is
// then a few look-ups, where an event takes several draws and a heap.
type plant struct {
	slots []slot
	moves []move
	rate  float64 // of ticks, per hour
	need  model.Level

	first, state []uint32 // by unit
	firstTotal   model.Level
	total        model.Level
	random       uint64
}

// slot is a column of Walker's alias table: a tick that falls in it goes to
// target[1] with the chance keep/2^64, and else to target[0].
type slot struct {
	keep   uint64
	target [2]target
}

// target is a share of a unit's ticks. From state s it makes moves[row+s].
type target struct{ unit, row uint32 }

type move struct {
	gain model.Level
	to   uint32
	work uint32 // that the same step takes as an event; 0 if the unit stays
}

// newPlant returns nil if the system is not a plant.
func newPlant(sys *system) *plant {
	root := sys.model.System
	p := &plant{random: sys.Uint64()}
	switch root.Kind {
	case model.Sum:
		p.need = sys.model.Threshold()
	case model.Weighted:
		p.need = root.Weight
	case model.KOfN:
		p.need = model.Level(root.Need)
	default:
		return nil
	}
	var (
		targets []target
		rates   []float64
	)
	for id := range sys.nodes {
		n := &sys.nodes[id]
		if n.block == root || len(n.parents) == 1 && n.block.Kind == model.Sum && root.Kind != model.KOfN {
			continue
		}
		w := exponentialWalk(n)
		if w == nil || len(n.parents) != 1 {
			return nil
		}
		outputs := slices.Clone(w.outputs)
		for i := range outputs {
			if root.Kind == model.KOfN {
				outputs[i] = min(outputs[i], 1)
			}
		}
		cuts := w.cuts()
		if len(p.moves)+len(cuts)*len(outputs) > maxMoves {
			return nil
		}
		for i, cut := range cuts[1:] {
			targets, rates = append(targets, target{uint32(len(p.first)), uint32(len(p.moves))}), append(rates, cut-cuts[i])
			p.moves, p.rate = append(p.moves, w.movesAt(cut, outputs)...), p.rate+cut-cuts[i]
		}
		p.first, p.firstTotal = append(p.first, uint32(w.first)), p.firstTotal+outputs[w.first]
	}
	if p.rate == 0 || math.IsInf(p.rate, 1) {
		return nil
	}
	p.slots, p.state = aliasTable(targets, rates, p.rate), make([]uint32, len(p.first))
	return p
}

// exponentialWalk gives a leaf as a walk whose clocks are all exponential and
// lead to one state each, or nil.
func exponentialWalk(n *node) *walk {
	switch unit := n.process.(type) {
	case *alternating:
		b := unit.block
		if b.Leaf.Life.Family != model.Exponential || b.Leaf.Repair.Family != model.Exponential {
			return nil
		}
		w := &walk{outputs: []model.Level{b.Output, 0}, leaving: make([][]model.Transition, 2)}
		w.add(0, 1, b.Leaf.Life.Rate)
		w.add(1, 0, b.Leaf.Repair.Rate)
		if b.Start.Down {
			w.first = 1
		}
		return w
	case *walk:
		other := func(t model.Transition) bool { return t.Clock.Family != model.Exponential || len(t.To) != 1 }
		if !unit.discrete && !slices.ContainsFunc(slices.Concat(unit.leaving...), other) {
			return unit
		}
	}
	return nil
}

// cuts lays each state's rates end to end from 0, and lists where any of them ends.
func (w *walk) cuts() []float64 {
	cuts := []float64{0}
	for _, leaving := range w.leaving {
		var end float64
		for _, t := range leaving {
			end += t.Clock.Rate
			cuts = append(cuts, end)
		}
	}
	slices.Sort(cuts)
	return slices.Compact(cuts)
}

// movesAt gives, by state, the move whose rate covers the stretch that ends at cut.
func (w *walk) movesAt(cut float64, outputs []model.Level) []move {
	moves := make([]move, len(outputs))
	for from, leaving := range w.leaving {
		moves[from].to = uint32(from)
		var end float64
		for _, t := range leaving {
			end += t.Clock.Rate
			if end >= cut {
				to := t.To[0].State
				moves[from] = move{outputs[to] - outputs[from], uint32(to), uint32(1 + len(w.leaving[to]))}
				break
			}
		}
	}
	return moves
}

// aliasTable shares the slots among the targets by their rates, which add up to sum.
func aliasTable(targets []target, rates []float64, sum float64) []slot {
	slots := make([]slot, len(targets))
	var under, over []int
	place := func(i int) {
		if rates[i] < 1 {
			under = append(under, i)
		} else {
			over = append(over, i)
		}
	}
	for i, t := range targets {
		slots[i].target, rates[i] = [2]target{t, t}, rates[i]/sum*float64(len(targets))
		place(i)
	}
	for len(under) > 0 && len(over) > 0 {
		u, o := under[len(under)-1], over[len(over)-1]
		under, over = under[:len(under)-1], over[:len(over)-1]
		slots[u].keep, slots[u].target[0] = uint64(rates[u]*(1<<64)), targets[o]
		rates[o] = rates[o] - 1 + rates[u]
		place(o)
	}
	return slots
}

func (p *plant) start() {
	copy(p.state, p.first)
	p.total = p.firstTotal
}

// tick makes up to most ticks, and stops early if the plant goes down.
func (p *plant) tick(most int) (ticks, work int) {
	slots, moves, state := p.slots, p.moves, p.state
	spare, random := p.total-p.need, p.random
	for ; ticks < most && spare >= 0; ticks++ {
		// SplitMix64, written out because a call would cost as much as the tick.
		random += 0x9e3779b97f4a7c15
		x := (random ^ random>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		column, height := bits.Mul64(x^x>>31, uint64(len(slots)))
		s := &slots[column]
		_, below := bits.Sub64(height, s.keep, 0) // no branch, which could not be predicted
		t := s.target[below&1]
		m := &moves[t.row+state[t.unit]]
		state[t.unit], spare, work = m.to, spare+m.gain, work+int(m.work)
	}
	p.total, p.random = spare+p.need, random
	return ticks, work
}
