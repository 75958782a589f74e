package cond

import (
	"fmt"
	"time"
)

// Tree is a condition as a form can show it: a group of others, or one test of
// one point.
type Tree struct {
	// Op is "and" or "or" for a group. A test has a comparison such as "<=",
	// or "on", "off", "rises", "falls" or "stuck".
	Op    string `json:"op"`
	Terms []Tree `json:"terms,omitempty"`
	Point string `json:"point,omitempty"`
	// Limit is what the point is compared with. It "rises" or "falls" by more
	// than Limit in Window, or is "stuck" within Limit for Window.
	Limit  float64 `json:"limit"`
	Window string  `json:"window,omitempty"`
}

// Tree gives e as groups of tests. It reports false for a condition that needs
// more, such as arithmetic or two points compared.
func (e *Expr) Tree() (Tree, bool) { return e.tree(e.nodes[len(e.nodes)-1]) }

func (e *Expr) tree(n node) (Tree, bool) {
	switch {
	case n.op == opAnd || n.op == opOr:
		return e.group(n)
	case n.op == opName:
		return Tree{Op: "on", Point: e.names[n.a]}, true
	case n.op == opNot && e.nodes[n.a].op == opName:
		return Tree{Op: "off", Point: e.names[e.nodes[n.a].a]}, true
	case n.op == opHistory && e.histories[n.a].Stuck:
		h := e.histories[n.a]
		return Tree{Op: "stuck", Point: h.Point, Limit: h.Tolerance, Window: spell(h.Window)}, true
	case n.op >= opEq:
		return e.test(n)
	}
	return Tree{}, false
}

func (e *Expr) group(n node) (Tree, bool) {
	group := Tree{Op: spelling[n.op]}
	for _, side := range []int{n.a, n.b} {
		term, ok := e.tree(e.nodes[side])
		switch {
		case !ok:
			return Tree{}, false
		case term.Op == group.Op:
			group.Terms = append(group.Terms, term.Terms...)
		default:
			group.Terms = append(group.Terms, term)
		}
	}
	return group, true
}

func (e *Expr) test(n node) (Tree, bool) {
	left, right, sign := e.nodes[n.a], e.nodes[n.b], 1.0
	if right.op == opNeg {
		right, sign = e.nodes[right.a], -1
	}
	if right.op != opNumber {
		return Tree{}, false
	}
	limit := sign * right.number
	if left.op == opName {
		return Tree{Op: spelling[n.op], Point: e.names[left.a], Limit: limit}, true
	}
	if left.op != opHistory || e.histories[left.a].Stuck {
		return Tree{}, false
	}
	h := e.histories[left.a]
	if n.op == opLt {
		return Tree{Op: "falls", Point: h.Point, Limit: -limit, Window: spell(h.Window)}, true
	}
	return Tree{Op: "rises", Point: h.Point, Limit: limit, Window: spell(h.Window)}, n.op == opGt
}

// spell writes a duration in the largest unit that divides it.
func spell(d time.Duration) string {
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute} {
		if d%unit == 0 {
			return fmt.Sprintf("%d%c", d/unit, "dhm"[i])
		}
	}
	return fmt.Sprint(d.Seconds(), "s")
}
