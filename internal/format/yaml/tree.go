// Package yaml reads YAML that anyone may have typed into a tree of text with
// line numbers, within bounds that keep it from stalling the parser. It also
// changes values in such a text, leaving the rest as its author wrote it.
package yaml

import (
	"cmp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"
)

// Kind is the shape of a Node.
type Kind uint8

// The shapes.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// Node is a value with its aliases resolved, so one Node may be in several
// places. A scalar stays as it was typed, and only its key gives it a type:
// YAML's own rules would make a number of +4477 and read 010 as octal.
type Node struct {
	Kind         Kind
	File         string
	Line, Column int        // from 1; the library's columns can be a little off
	Style        token.Type // of a scalar: how it is quoted
	Text         string
	Items        []*Node
	Pairs        []Pair // may repeat a key
	Written      []Pair // Pairs, and the merged ones that they override
	flow         bool   // a map in { }
	size         int    // nodes in the tree below, itself included
}

// Pair is one entry of a Map.
type Pair struct {
	Key, Value *Node
	inText     bool // written in this map, and not brought by a merge or an edit
}

// Tree is a parsed text.
type Tree struct {
	Root    *Node   // nil if there are Errors
	Scalars []*Node // keys and values, in the order of the text
	Errors  []Error
}

// Error is a mistake in the YAML itself. It never quotes the text, which may
// hold a password.
type Error struct {
	Line  int
	Cause string
}

// Parser reads one or more texts, which share MaxNodes between them. Its zero
// value has the rules of a site file.
type Parser struct {
	Nesting int // 0 is 32
	Keys    int // in one block; 0 is 200
	// ExactKeys lets a merge bring in a key that differs from one of the map's
	// own only as Fold ignores.
	ExactKeys bool
	// AnyTag ignores tags. Otherwise all but !!str are refused, since they are
	// likelier a condition that starts with "!".
	AnyTag bool

	nodes int
}

// Fold gives the usual spelling of a key: lower case, with underscores.
func Fold(key string) string {
	return strings.ReplaceAll(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "-", "_"), " ", "_")
}

// Parse reads the one document in text. Its nodes carry the name of file.
func (p *Parser) Parse(file, text string) Tree {
	body, line, cause := bounds{cmp.Or(p.Nesting, 32), cmp.Or(p.Keys, 200)}.document(text)
	if body == nil {
		return Tree{Errors: []Error{{line, cause}}}
	}
	b := builder{Parser: p, file: file, anchors: map[string]*Node{}}
	root := b.build(body)
	if b.Errors == nil {
		b.Root = root
	}
	return b.Tree
}

type builder struct {
	*Parser
	Tree
	file    string
	anchors map[string]*Node
}

func (b *builder) fail(line int, cause string) { b.Errors = append(b.Errors, Error{line, cause}) }

// count reports whether there is room for more nodes.
func (b *builder) count(nodes, line int) bool {
	b.nodes += nodes
	if b.nodes > MaxNodes && b.Errors == nil {
		b.fail(line, tooManyNodes)
	}
	return b.nodes <= MaxNodes
}

func (b *builder) build(from ast.Node) *Node {
	n := &Node{File: b.file, Line: lineOf(from)}
	before := b.nodes
	if !b.count(1, n.Line) {
		return n
	}
	switch from := from.(type) {
	case nil, *ast.NullNode:
	case *ast.MappingNode:
		n.flow = from.IsFlowStyle
		b.fillMap(n, from.Values...)
	case *ast.MappingValueNode:
		b.fillMap(n, from)
	case *ast.SequenceNode:
		n.Kind = List
		for _, item := range from.Values {
			n.Items = append(n.Items, b.build(item))
		}
	case *ast.AnchorNode:
		n = b.build(from.Value)
		b.anchors[from.Name.GetToken().Value] = n
		return n
	case *ast.AliasNode:
		target := b.anchors[from.Value.GetToken().Value]
		if target == nil {
			b.fail(n.Line, `no anchor above has this name; put text that starts with "*" in quotes`)
		} else if b.count(target.size, n.Line) {
			return target
		}
	case *ast.TagNode:
		if b.AnyTag || from.Start.Value == "!!str" {
			return b.build(from.Value)
		}
		b.fail(n.Line, `put text that starts with "!" in quotes; in a condition, write "not"`)
	case *ast.LiteralNode:
		b.fillScalar(n, from.Start, from.Value.Value)
	case ast.ScalarNode:
		b.fillScalar(n, from.GetToken(), from.GetToken().Value)
	default:
		b.fail(n.Line, "put text that starts with a symbol in quotes")
	}
	b.count(len(n.Text)/32, n.Line) // or aliases of long text would be nearly free
	n.size = b.nodes - before
	return n
}

func (b *builder) fillScalar(n *Node, start *token.Token, text string) {
	n.Kind, n.Text, n.Column, n.Style = Scalar, text, start.Position.Column, start.Type
	b.Scalars = append(b.Scalars, n)
}

// fillMap also applies "<<: *anchor", whose keys yield to the map's own.
func (b *builder) fillMap(n *Node, entries ...*ast.MappingValueNode) {
	n.Kind = Map
	var bases []*Node
	taken := map[string]bool{}
	for _, e := range entries {
		key, value := b.build(e.Key), b.build(e.Value)
		switch {
		case !e.Key.IsMergeKey():
			n.Pairs, taken[b.name(key)] = append(n.Pairs, Pair{key, value, true}), true
		case value.Kind == List:
			bases = append(bases, value.Items...)
		default:
			bases = append(bases, value)
		}
	}
	n.Written = slices.Clip(n.Pairs)
	for _, base := range bases {
		n.Written = append(n.Written, base.Written...)
		if base.Kind != Map && b.Errors == nil {
			b.fail(n.Line, `"<<" needs the alias of a block of keys`)
		}
		for _, p := range base.Pairs {
			if name := b.name(p.Key); !taken[name] {
				n.Pairs, taken[name] = append(n.Pairs, Pair{Key: p.Key, Value: p.Value}), true
			}
		}
	}
}

func (b *builder) name(key *Node) string {
	if b.ExactKeys {
		return key.Text
	}
	return Fold(key.Text)
}
