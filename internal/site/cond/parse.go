package cond

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
)

// Bounds on one condition.
const (
	MaxLength = 4000 // bytes
	MaxDepth  = 50   // nested brackets, signs and nots
)

// Error is a mistake in a condition.
type Error struct {
	Column int // in characters, from 1
	Cause  string
	Name   string // the name that is not known, if that is the cause
}

func (e *Error) Error() string { return fmt.Sprintf("column %d: %s", e.Column, e.Cause) }

// Parse reads a condition. known says which names exist: points as
// "device.point", variables in lower case. An error is an *Error.
func Parse(text string, known func(name string) bool) (*Expr, error) {
	if len(text) > MaxLength {
		return nil, &Error{Column: 1, Cause: fmt.Sprintf("the condition is longer than %d bytes", MaxLength)}
	}
	p := parser{Expr: Expr{text: text}, known: known}
	p.next()
	p.or()
	if p.tok.kind != tokenEnd {
		p.expected("an operator or the end")
	}
	if p.err != nil {
		return nil, p.err
	}
	return &Expr{text: text, nodes: p.nodes, names: p.names, histories: p.histories}, nil
}

// parser descends from the loosest operator to the tightest. Each method
// returns the position of the node that it added. After the first error every
// token is the end, so all of them return.
type parser struct {
	Expr
	known func(string) bool
	pos   int
	tok   token
	depth int
	err   *Error
}

func (p *parser) fail(at int, cause string) {
	if p.err == nil {
		p.err = &Error{Column: 1 + utf8.RuneCountInString(p.text[:at]), Cause: cause}
	}
	p.tok = token{}
}

func (p *parser) expected(what string) {
	found := fmt.Sprintf("%q", p.tok.text)
	if p.tok.kind == tokenEnd {
		found = "the end"
	}
	p.fail(p.tok.at, "expected "+what+", found "+found)
}

func (p *parser) add(n node) int {
	p.nodes = append(p.nodes, n)
	return len(p.nodes) - 1
}

func (p *parser) accept(symbol string) bool {
	if p.tok.kind != tokenSymbol || p.tok.text != symbol {
		return false
	}
	p.next()
	return true
}

func (p *parser) require(symbol string) {
	if !p.accept(symbol) {
		p.expected(fmt.Sprintf("%q", symbol))
	}
}

func (p *parser) nested(inner func() int) int {
	p.depth++
	if p.depth > MaxDepth {
		p.fail(p.tok.at, fmt.Sprintf("nested more than %d deep", MaxDepth))
	}
	defer func() { p.depth-- }()
	return inner()
}

var spelling = [...]string{
	opAnd: "and", opOr: "or", opMin: "min", opMax: "max", opAdd: "+", opSub: "-", opMul: "*", opDiv: "/",
	opEq: "==", opNe: "!=", opLt: "<", opLe: "<=", opGt: ">", opGe: ">=",
}

// operator takes the next token if it is one of first to last.
func (p *parser) operator(first, last op) (op, bool) {
	for o := first; o <= last; o++ {
		if p.accept(spelling[o]) {
			return o, true
		}
	}
	return 0, false
}

// chain reads operands joined, from the left, by the operators first to last.
func (p *parser) chain(operand func() int, first, last op) int {
	left := operand()
	for {
		o, ok := p.operator(first, last)
		if !ok {
			return left
		}
		left = p.add(node{op: o, a: left, b: operand()})
	}
}

func (p *parser) or() int      { return p.chain(p.and, opOr, opOr) }
func (p *parser) and() int     { return p.chain(p.not, opAnd, opAnd) }
func (p *parser) sum() int     { return p.chain(p.product, opAdd, opSub) }
func (p *parser) product() int { return p.chain(p.operand, opMul, opDiv) }

func (p *parser) not() int {
	if p.accept("not") {
		return p.add(node{op: opNot, a: p.nested(p.not)})
	}
	return p.comparison()
}

func (p *parser) comparison() int {
	left := p.sum()
	o, ok := p.operator(opEq, opGe)
	if !ok {
		return left
	}
	right := p.sum()
	at := p.tok.at
	if _, again := p.operator(opEq, opGe); again {
		p.fail(at, `comparisons cannot be chained; write "a < b and b < c"`)
	}
	return p.add(node{op: o, a: left, b: right})
}

func (p *parser) operand() int {
	switch t := p.tok; {
	case t.kind == tokenNumber:
		p.next()
		return p.add(node{op: opNumber, number: t.number})
	case t.kind == tokenName:
		p.next()
		return p.add(node{op: opName, a: intern(&p.names, t.text)})
	case p.accept("rate"):
		return p.history(false)
	case p.accept("stuck"):
		return p.history(true)
	case p.accept("-"):
		return p.add(node{op: opNeg, a: p.nested(p.operand)})
	case p.accept("+"):
		return p.nested(p.operand)
	case p.accept("("):
		return p.closed()
	case p.accept("abs"):
		p.require("(")
		return p.add(node{op: opAbs, a: p.closed()})
	}
	if o, ok := p.operator(opMin, opMax); ok {
		return p.extreme(o)
	}
	p.expected("a point or a number")
	return 0
}

// intern gives the position of item in list, adding it if it is new.
func intern[T comparable](list *[]T, item T) int {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}

// history reads the arguments of rate or stuck.
func (p *parser) history(stuck bool) int {
	p.require("(")
	h := History{Stuck: stuck, Point: p.tok.text}
	if p.tok.kind != tokenName {
		p.expected("a point")
	}
	p.next()
	if p.tok.kind != tokenSymbol || p.tok.text != "," {
		p.expected(`"," and a duration such as 10m`)
		return 0
	}
	h.Window = p.window()
	if stuck && p.accept(",") {
		h.Tolerance = p.tok.number
		if p.tok.kind != tokenNumber {
			p.expected("a number")
		}
		p.next()
	}
	p.require(")")
	intern(&p.names, h.Point)
	return p.add(node{op: opHistory, a: intern(&p.histories, h)})
}

// window reads the duration that follows the present token.
func (p *parser) window() time.Duration {
	text := p.text[p.pos:]
	if end := strings.IndexAny(text, ",)"); end >= 0 {
		text = text[:end]
	}
	d, err := duration.Parse(text)
	if err != nil || d < minWindow || d > maxWindow {
		p.fail(p.pos, "expected a duration from 1s to 30d, such as 30s, 10m or 1h")
		return 0
	}
	p.pos += len(text)
	p.next()
	return d
}

// closed reads up to and including a closing bracket.
func (p *parser) closed() int {
	inner := p.nested(p.or)
	p.require(")")
	return inner
}

// extreme reads the two or more arguments of min or max.
func (p *parser) extreme(o op) int {
	p.require("(")
	left := p.nested(p.or)
	p.require(",")
	for more := true; more; more = p.accept(",") {
		left = p.add(node{op: o, a: left, b: p.nested(p.or)})
	}
	p.require(")")
	return left
}
