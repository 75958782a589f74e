package joint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// A state of the joint chain has one byte for each leaf: the state of its own chain.
const unset = 255

// unit is a leaf's own chain.
type unit struct {
	*leaf.Explicit
	shape int            // equal for equal chains
	moves [][]chain.Edge // by state
}

// symmetricGroup holds twins: members of one structure that are alike and used
// nowhere else, so that it does not matter which is in which state. Each has
// width bytes of the state, from its start.
type symmetricGroup struct {
	starts []int
	width  int
}

// layout places the leaves in the state.
type layout struct {
	solved  func(*model.Block) *leaf.Leaf
	sharing structure.Sharing
	leaves  []*model.Block
	units   []*unit // by place in the state
	known   map[*leaf.Leaf]*unit
	inner   []*model.Block // the structures, members first
	shapes  map[string]int
	shapeOf map[*model.Block]int // 0 if it has shared parts
	groups  []symmetricGroup     // inner ones first
}

func (l *layout) shape(description string) int {
	if l.shapes[description] == 0 {
		l.shapes[description] = len(l.shapes) + 1
	}
	return l.shapes[description]
}

func (l *layout) place(b *model.Block) error {
	if _, seen := l.shapeOf[b]; seen {
		return nil
	}
	if b.Leaf != nil {
		return l.placeLeaf(b)
	}
	alike, shapes := map[int]symmetricGroup{}, []int{}
	for _, member := range b.Members {
		start := len(l.units)
		if err := l.place(member); err != nil {
			return err
		}
		shape := l.shapeOf[member]
		if !l.sharing.Private(member) {
			shape = 0
		}
		alike[shape] = symmetricGroup{append(alike[shape].starts, start), len(l.units) - start}
		shapes = append(shapes, shape)
	}
	l.shapeOf[b] = 0
	if !slices.Contains(shapes, 0) {
		l.shapeOf[b] = l.shape(fmt.Sprint(b.Kind, " ", b.Need, b.Weight, b.Output, shapes))
	}
	for shape, group := range alike {
		if shape != 0 && len(group.starts) > 1 {
			l.groups = append(l.groups, group)
		}
	}
	l.inner = append(l.inner, b)
	return nil
}

func (l *layout) placeLeaf(b *model.Block) error {
	solved := l.solved(b)
	u := l.known[solved]
	if u == nil {
		if !solved.HasChain() {
			return ErrNoChain
		}
		own, err := solved.Chain()
		if err != nil {
			return err
		} else if len(own.Outputs) >= unset {
			return ErrNoChain
		}
		u = &unit{own, l.shape(fmt.Sprint(*own)), make([][]chain.Edge, len(own.Outputs))}
		for _, e := range own.Edges {
			if e.Rate > 0 {
				u.moves[e.From] = append(u.moves[e.From], e)
			}
		}
		l.known[solved] = u
	}
	l.leaves, l.units, l.shapeOf[b] = append(l.leaves, b), append(l.units, u), u.shape
	return nil
}

// canonical sorts the twins in a state, so that states which differ only in
// which twin is which become one.
func (l *layout) canonical(state []byte) string {
	var parts []string
	for _, group := range l.groups {
		if group.width == 1 {
			group.sortLeaves(state)
			continue
		}
		first := group.starts[0]
		before := string(state[first : group.starts[len(group.starts)-1]+group.width])
		parts = parts[:0]
		for _, start := range group.starts {
			parts = append(parts, before[start-first:][:group.width])
		}
		slices.SortFunc(parts, strings.Compare)
		for i, start := range group.starts {
			copy(state[start:], parts[i])
		}
	}
	return string(state)
}

// sortLeaves sorts twins of one byte each. Insertion suits a state that was
// sorted until one leaf moved.
func (t symmetricGroup) sortLeaves(state []byte) {
	for i, start := range t.starts {
		own := state[start]
		for ; i > 0 && state[t.starts[i-1]] > own; i-- {
			state[t.starts[i]] = state[t.starts[i-1]]
		}
		state[t.starts[i]] = own
	}
}

// repeats marks the leaves of each twin that is in the same state as the one
// before it, and counts them with that one. It gives how many leaves each
// stands for.
func (l *layout) repeats(state string) []float64 {
	weights := slices.Repeat([]float64{1}, len(state))
	for _, group := range l.groups {
		for i := len(group.starts) - 1; i > 0; i-- {
			this, before := group.starts[i], group.starts[i-1]
			if state[this:][:group.width] == state[before:][:group.width] {
				for j := range group.width {
					weights[before+j], weights[this+j] = weights[before+j]+weights[this+j], 0
				}
			}
		}
	}
	return weights
}
