// Package bdd holds ordered decision diagrams. A variable may have more than
// two values and a terminal is any integer, so one diagram serves a fault tree
// and a plant whose generators share a bus alike.
package bdd

import (
	"fmt"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
)

const (
	maxCache = 1 << 20
	stepCost = 25            // of one visit to a node, in a Meter's steps
	terminal = math.MaxInt32 // the variable of a terminal, below every other
)

// ErrFull means that a Builder has made all the branches it was allowed.
var ErrFull = fmt.Errorf("%w: its shared components need too large a decision diagram", budget.ErrExceeded)

// Ref names a function of the variables within one Builder.
type Ref int32

// node branches on variable v to kids[at:at+arity[v]]. A terminal has values[at].
type node struct{ v, at int32 }

// Op combines two outputs.
type Op int64

// The operations other than a sum. And and Or are Min and Max for functions
// that give only 0 and 1, and stop sooner.
const (
	Min Op = -1
	Max Op = -2
	And Op = -3
	Or  Op = -4
)

// The functions that are always 0 and always 1.
const (
	False Ref = 0
	True  Ref = 1
)

// SumUpTo is the sum of two outputs, cut off at limit, which is above 0.
func SumUpTo(limit int64) Op { return Op(limit) }

// Of applies the operation to two numbers.
func (op Op) Of(a, b int64) int64 {
	switch op {
	case Min, And:
		return min(a, b)
	case Max, Or:
		return max(a, b)
	default:
		return min(a+b, int64(op))
	}
}

// entry keeps a node's hash beside it, since reading the node itself is a cache
// miss. Node 0, being a terminal, marks a gap.
type entry struct {
	hash uint32
	node Ref
}

type cached struct {
	op           Op
	a, b, result Ref
}

// Builder makes diagrams over variables that are ordered as they were added.
// After a failure its results mean nothing, and Diagram returns the error.
type Builder struct {
	meter     *budget.Meter
	err       error
	most      int // branches
	arity     []int32
	nodes     []node
	kids      []Ref
	values    []int64
	terminals map[int64]Ref
	unique    []entry // open addressing
	cache     []cached
	stack     []Ref // branches of the nodes being made
}

// NewBuilder returns a Builder without variables, which may make so many
// branches. Each takes about 30 bytes with its share of the tables.
func NewBuilder(meter *budget.Meter, branches int) *Builder {
	b := &Builder{meter: meter, most: branches, terminals: map[int64]Ref{}, unique: make([]entry, 256), cache: make([]cached, 128)}
	b.Constant(0)
	b.Constant(1)
	return b
}

// Constant is the function that always gives value, which is 0 or more.
func (b *Builder) Constant(value int64) Ref {
	r, known := b.terminals[value]
	if !known {
		r = Ref(len(b.nodes))
		b.nodes = append(b.nodes, node{terminal, int32(len(b.values))})
		b.values, b.terminals[value] = append(b.values, value), r
	}
	return r
}

// Variable adds a variable below all others. The result gives values[i] when
// the variable is in state i.
func (b *Builder) Variable(values []int64) Ref {
	b.arity = append(b.arity, int32(len(values)))
	base := len(b.stack)
	for _, value := range values {
		b.stack = append(b.stack, b.Constant(value))
	}
	return b.join(int32(len(b.arity)-1), base)
}

// Top is the place in the order of the first variable on which f depends.
func (b *Builder) Top(f Ref) int { return int(b.nodes[f].v) }

// bottoms gives, for each function, the place of the last variable on which it
// depends, or -1 for a constant.
func (b *Builder) bottoms(functions []Ref) []int {
	last := make([]int32, slices.Max(functions)+1)
	for r := range last { // a node comes after its branches
		n := b.nodes[r]
		last[r] = n.v
		if n.v == terminal {
			last[r] = -1
			continue
		}
		for _, kid := range b.branches(n) {
			last[r] = max(last[r], last[kid])
		}
	}
	bottoms := make([]int, len(functions))
	for i, f := range functions {
		bottoms[i] = int(last[f])
	}
	return bottoms
}

func (b *Builder) branches(n node) []Ref { return b.kids[n.at : n.at+b.arity[n.v]] }

func mix(h uint64, r Ref) uint64 {
	h = (h ^ uint64(r)) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}

// slot finds the place of a node in the unique table, or the gap where it belongs.
func (b *Builder) slot(v int32, kids []Ref) (place *entry, hash uint32) {
	h := mix(0, Ref(v))
	for _, kid := range kids {
		h = mix(h, kid)
	}
	hash = uint32(h)
	for i, mask := hash, uint32(len(b.unique)-1); ; i++ {
		e := &b.unique[i&mask]
		if e.node == 0 || e.hash == hash && b.nodes[e.node].v == v && slices.Equal(b.branches(b.nodes[e.node]), kids) {
			return e, hash
		}
	}
}

// join pops the branches from base on and returns the node that has them.
func (b *Builder) join(v int32, base int) Ref {
	kids := b.stack[base:]
	b.stack = b.stack[:base]
	if !slices.ContainsFunc(kids, func(r Ref) bool { return r != kids[0] }) {
		return kids[0]
	}
	place, hash := b.slot(v, kids)
	if place.node != 0 {
		return place.node
	}
	r := Ref(len(b.nodes))
	*place = entry{hash, r}
	b.nodes = append(b.nodes, node{v, int32(len(b.kids))})
	b.kids = append(b.kids, kids...)
	if len(b.kids)+4*len(b.values) > b.most && b.err == nil {
		b.err = ErrFull
	}
	if 3*len(b.nodes) > 2*len(b.unique) {
		b.grow()
	}
	return r
}

func (b *Builder) grow() {
	old := b.unique
	b.unique = make([]entry, 2*len(old))
	mask := uint32(len(b.unique) - 1)
	for _, e := range old {
		if e.node == 0 {
			continue
		}
		i := e.hash
		for b.unique[i&mask].node != 0 {
			i++
		}
		b.unique[i&mask] = e
	}
	if len(b.cache) < maxCache {
		b.cache = slices.Concat(b.cache, b.cache) // each entry is still found in one half
	}
}

func (b *Builder) spend(v int32) bool {
	if b.err == nil {
		b.err = b.meter.Spend(stepCost * int(b.arity[v]))
	}
	return b.err == nil
}

// Apply combines two functions.
func (b *Builder) Apply(op Op, f, g Ref) Ref {
	f, g = min(f, g), max(f, g)
	nf, ng := b.nodes[f], b.nodes[g]
	v := min(nf.v, ng.v)
	switch {
	case v == terminal:
		return b.Constant(op.Of(b.values[nf.at], b.values[ng.at]))
	case f == False && (op == Min || op == And), f == True && op == Or, f == g && op < 0:
		return f
	case f == False && (op == Max || op == Or), f == True && op == And:
		return g
	}
	h := mix(mix(uint64(op), f)<<1, g)
	if c := b.cache[h&uint64(len(b.cache)-1)]; c.op == op && c.a == f && c.b == g {
		return c.result
	}
	if !b.spend(v) {
		return 0
	}
	base := len(b.stack)
	for i := range b.arity[v] {
		kid := b.Apply(op, b.follow(f, v, i), b.follow(g, v, i))
		b.stack = append(b.stack, kid)
	}
	r := b.join(v, base)
	b.cache[h&uint64(len(b.cache)-1)] = cached{op, f, g, r}
	return r
}

// follow is f with variable v, which is not below f's top, in state i.
func (b *Builder) follow(f Ref, v, i int32) Ref {
	if n := b.nodes[f]; n.v == v {
		return b.kids[n.at+i]
	}
	return f
}

// Map passes the output of f through change.
func (b *Builder) Map(f Ref, change func(int64) int64) Ref {
	done := map[Ref]Ref{}
	var visit func(Ref) Ref
	visit = func(f Ref) Ref {
		n := b.nodes[f]
		if n.v == terminal {
			return b.Constant(change(b.values[n.at]))
		}
		if r, known := done[f]; known || !b.spend(n.v) {
			return r
		}
		base := len(b.stack)
		for i := range b.arity[n.v] {
			kid := visit(b.kids[n.at+i])
			b.stack = append(b.stack, kid)
		}
		done[f] = b.join(n.v, base)
		return done[f]
	}
	return visit(f)
}
