// Package cond parses and evaluates the conditions of a site file, such as
// `drive.dc_voltage < 180 and daylight`, in three-valued (Kleene) logic.
package cond

import (
	"math"
	"slices"
)

// Truth is the outcome of a condition.
type Truth uint8

const (
	Unknown Truth = iota // it depends on a bad reading or divides by zero
	False
	True
)

func (t Truth) String() string { return [...]string{"unknown", "false", "true"}[t] }

// Not swaps True and False.
func (t Truth) Not() Truth { return [...]Truth{Unknown, True, False}[t] }

// And is False if either side is, even when the other is Unknown.
func (t Truth) And(u Truth) Truth {
	if t == False || u == False {
		return False
	}
	return min(t, u)
}

// Or is True if either side is, even when the other is Unknown.
func (t Truth) Or(u Truth) Truth { return t.Not().And(u.Not()).Not() }

// Of turns a plain bool into a Truth.
func Of(b bool) Truth {
	if b {
		return True
	}
	return False
}

type op uint8

const (
	opNumber op = iota
	opName
	opHistory
	opNot
	opAnd
	opOr
	opNeg
	opAbs
	opMin
	opMax
	opAdd
	opSub
	opMul
	opDiv
	opEq
	opNe
	opLt
	opLe
	opGt
	opGe
)

// node is one operation. For opName, a is a position in Expr.names, or in the
// values once bound; for opHistory likewise in Expr.histories; otherwise
// a and b are the positions of the operands.
type node struct {
	op     op
	a, b   int
	number float64
}

// Expr is a parsed condition. It never changes and may be shared.
type Expr struct {
	text      string
	nodes     []node // operands first, the root last
	names     []string
	histories []History
}

// String is the condition as it was written.
func (e *Expr) String() string { return e.text }

// MarshalText makes JSON and logs show the condition as it was written.
func (e *Expr) MarshalText() ([]byte, error) { return []byte(e.text), nil }

// Names lists the points and variables that e reads, each once. A nil Expr
// reads none.
func (e *Expr) Names() []string {
	if e == nil {
		return nil
	}
	return slices.Clone(e.names)
}

// Program is one user's copy of a condition, tied to positions in a slice of
// values.
type Program struct{ nodes []node }

// Bind ties each name to the position that slot gives it, and each History
// to the position that slot gives its String. A nil Expr gives a nil Program.
func (e *Expr) Bind(slot func(name string) int) *Program {
	if e == nil {
		return nil
	}
	p := &Program{slices.Clone(e.nodes)}
	for i, n := range p.nodes {
		switch n.op {
		case opName:
			p.nodes[i].a = slot(e.names[n.a])
		case opHistory:
			p.nodes[i] = node{op: opName, a: slot(e.histories[n.a].String())}
		}
	}
	return p
}

// Eval works the condition out without allocating. NaN stands for a bad
// reading, and any number but 0 is true. A nil Program is False.
func (p *Program) Eval(values []float64) Truth {
	if p == nil {
		return False
	}
	return truth(p.value(len(p.nodes)-1, values))
}

// Value is Eval as a number: NaN if it is not known, and 1 or 0 for a condition.
// A nil Program gives 0.
func (p *Program) Value(values []float64) float64 {
	if p == nil {
		return 0
	}
	return p.value(len(p.nodes)-1, values)
}

func truth(v float64) Truth {
	if math.IsNaN(v) {
		return Unknown
	}
	return Of(v != 0)
}

func (t Truth) number() float64 {
	if t == Unknown {
		return math.NaN()
	}
	return float64(t - False)
}

func (p *Program) value(i int, values []float64) float64 {
	n := &p.nodes[i]
	switch n.op {
	case opNumber:
		return n.number
	case opName:
		return values[n.a]
	case opNot:
		return truth(p.value(n.a, values)).Not().number()
	case opNeg:
		return -p.value(n.a, values)
	case opAbs:
		return math.Abs(p.value(n.a, values))
	}
	a, b := p.value(n.a, values), p.value(n.b, values)
	switch {
	case n.op == opAnd:
		return truth(a).And(truth(b)).number()
	case n.op == opOr:
		return truth(a).Or(truth(b)).number()
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case n.op >= opEq:
		return Of(compare(n.op, a, b)).number()
	}
	if v := calculate(n.op, a, b); !math.IsInf(v, 0) {
		return v
	}
	return math.NaN()
}

func calculate(o op, a, b float64) float64 {
	switch o {
	case opMin:
		return min(a, b)
	case opMax:
		return max(a, b)
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	default:
		return a / b
	}
}

// compare takes numbers that differ only by rounding as equal, so that
// 0.1 + 0.2 == 0.3. Whole numbers, such as codes and counters, stay exact.
func compare(o op, a, b float64) bool {
	equal := a == b || math.Abs(a-b) <= min(1e-14*math.Abs(a), 0.5)
	switch o {
	case opEq:
		return equal
	case opNe:
		return !equal
	case opLt:
		return !equal && a < b
	case opLe:
		return equal || a < b
	case opGt:
		return !equal && a > b
	default:
		return equal || a > b
	}
}
