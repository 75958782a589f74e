package montecarlo

import (
	"math"
	"math/bits"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// system is the whole model in the course of one run.
type system struct {
	*source
	model      *model.Model
	nodes      []node // by block ID, so members come before the blocks that hold them
	leaves     []int
	eventQueue eventQueue
	stale      []uint64 // a bit for each structure whose members have changed
	size       int      // the work of starting a run
	top        model.Level
}

type node struct {
	block   *model.Block
	process process // nil for a structure
	parents []int   // one entry for each time it stands as a member
	output  model.Level
	up      int         // members that are up
	total   model.Level // of the members' outputs
}

func newSystem(s *source, m *model.Model) (*system, error) {
	sys := &system{source: s, model: m, nodes: make([]node, len(m.Blocks)), stale: make([]uint64, len(m.Blocks)/64+1)}
	for id, b := range m.Blocks {
		n := &sys.nodes[id]
		n.block = b
		sys.size += 1 + len(b.Members)/4
		for _, member := range b.Members {
			sys.nodes[member.ID].parents = append(sys.nodes[member.ID].parents, id)
		}
		if b.Leaf != nil {
			var err error
			n.process, err = newProcess(b)
			if err != nil {
				return nil, err
			}
			sys.leaves, n.output = append(sys.leaves, id), slices.Max(b.Outputs())
		} else {
			sys.recount(n)
		}
	}
	sys.top = sys.output() // with every leaf at its best
	return sys, nil
}

func (sys *system) output() model.Level { return sys.nodes[sys.model.System.ID].output }

func (sys *system) up() bool { return sys.output() >= sys.model.Threshold() }

// shortfall is how far the output is below the demand.
func (sys *system) shortfall() float64 { return max(sys.model.Demand-sys.output(), 0).Float() }

// next is the time of the next event, +Inf if there is none.
func (sys *system) next() float64 { return sys.eventQueue[0].at }

// start begins a run at time 0.
func (sys *system) start() {
	sys.spend(sys.size)
	sys.eventQueue = sys.eventQueue[:0]
	for id := range sys.nodes {
		n := &sys.nodes[id]
		if n.process == nil {
			sys.recount(n)
			continue
		}
		var due float64
		n.output, due = n.process.start(sys.source)
		if !math.IsInf(due, 1) {
			sys.eventQueue = append(sys.eventQueue, event{due, id})
		}
	}
	sys.eventQueue = append(sys.eventQueue, event{at: math.Inf(1)})
	sys.eventQueue.arrange()
	if sys.next() == 0 {
		sys.advance()
	}
}

// advance carries out together all the events due at the next time, which must be finite.
func (sys *system) advance() {
	lowest := len(sys.nodes)
	for now := sys.next(); sys.next() <= now && sys.spend(1); {
		id := sys.eventQueue[0].leaf
		output, due := sys.nodes[id].process.step(sys.source, now)
		sys.eventQueue.postpone(due)
		sys.set(&sys.nodes[id], output)
		lowest = min(lowest, id)
	}
	sys.spend(len(sys.stale) / 32)
	for word := lowest / 64; word < len(sys.stale); word++ {
		for sys.stale[word] != 0 {
			bit := bits.TrailingZeros64(sys.stale[word])
			sys.stale[word] &^= 1 << bit
			n := &sys.nodes[word*64+bit]
			sys.set(n, sys.combine(n))
		}
	}
}

// set changes a block's output and marks the structures that hold it.
func (sys *system) set(n *node, output model.Level) {
	if output == n.output {
		return
	}
	sys.spend(len(n.parents) / 2)
	for _, id := range n.parents {
		parent := &sys.nodes[id]
		parent.total += output - n.output
		parent.up += int(min(output, 1) - min(n.output, 1))
		sys.stale[id/64] |= 1 << (id % 64)
	}
	n.output = output
}

// recount works out a structure from its members.
func (sys *system) recount(n *node) {
	n.up, n.total = 0, 0
	for _, member := range n.block.Members {
		output := sys.nodes[member.ID].output
		n.total += output
		n.up += int(min(output, 1))
	}
	n.output = sys.combine(n)
}

func (sys *system) combine(n *node) model.Level {
	b := n.block
	switch b.Kind {
	case model.Series:
		return outputIf(n.up == len(b.Members), b.Output)
	case model.Parallel:
		return outputIf(n.up > 0, b.Output)
	case model.KOfN:
		return outputIf(n.up >= b.Need, b.Output)
	case model.Not:
		return outputIf(n.up == 0, b.Output)
	case model.Weighted:
		return outputIf(n.total >= b.Weight, b.Output)
	case model.Sum:
		return n.total
	}
	sys.spend(len(b.Members) / 8)
	least, most := model.Level(math.MaxInt64), model.Level(0)
	for _, member := range b.Members {
		output := sys.nodes[member.ID].output
		least, most = min(least, output), max(most, output)
	}
	if b.Kind == model.Min {
		return least
	}
	return most
}
