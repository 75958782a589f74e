// Package yamltree reads YAML into a tree of text with line numbers, within
// bounds that keep a hostile file from stalling the parser.
package yamltree

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/ast"

	"github.com/forewarn-ews/forewarn/internal/format/yaml/yamlguard"
)

// Bounds on the YAML, beside those of yamlguard.
const (
	maxNesting = 400
	maxKeys    = 5000 // in one block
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

// Node is a value with aliases resolved. A scalar stays as it was typed.
type Node struct {
	Kind  Kind
	Line  int
	Text  string
	Items []*Node
	Pairs []Pair // may repeat a key
	size  int
}

// Pair is one entry of a Map.
type Pair struct{ Key, Value *Node }

// Error is a mistake in the YAML itself.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// Parse reads the one document in text.
func Parse(text string) (root *Node, failure *Error) {
	text = strings.ReplaceAll(text, "\u00a0", " ") // as pasted from a web page
	body, line, cause := yamlguard.Bounds{Nesting: maxNesting, Keys: maxKeys}.Document(text)
	if body == nil {
		return nil, &Error{line, cause}
	}
	b := builder{anchors: map[string]*Node{}}
	root = b.build(body)
	return root, b.err
}

type builder struct {
	anchors map[string]*Node
	nodes   int
	err     *Error
}

func (b *builder) fail(line int, cause string) {
	if b.err == nil {
		b.err = &Error{line, cause}
	}
}

func (b *builder) count(nodes, line int) {
	b.nodes += nodes
	if b.nodes > yamlguard.MaxNodes {
		b.fail(line, yamlguard.TooManyNodes)
	}
}

func (b *builder) build(from ast.Node) *Node {
	n := &Node{Line: yamlguard.Line(from)}
	before := b.nodes
	b.count(1, n.Line)
	if b.err != nil {
		return n
	}
	switch from := from.(type) {
	case nil, *ast.NullNode:
	case *ast.MappingNode:
		b.entries(n, from.Values...)
	case *ast.MappingValueNode:
		b.entries(n, from)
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
		if target := b.anchors[from.Value.GetToken().Value]; target != nil {
			b.count(target.size, n.Line)
			return target
		}
		b.fail(n.Line, "no anchor above has the name of this alias")
	case *ast.TagNode:
		return b.build(from.Value)
	case *ast.LiteralNode:
		n.Kind, n.Text = Scalar, from.Value.Value
	case ast.ScalarNode:
		n.Kind, n.Text = Scalar, from.GetToken().Value
	default:
		b.fail(n.Line, "put text that starts with a symbol in quotes")
	}
	b.count(len(n.Text)/32, n.Line)
	n.size = b.nodes - before
	return n
}

// entries fills a map. The keys that "<<" brings in yield to the map's own.
func (b *builder) entries(n *Node, from ...*ast.MappingValueNode) {
	n.Kind = Map
	var inherited []Pair
	taken := map[string]bool{}
	for _, e := range from {
		p := Pair{b.build(e.Key), b.build(e.Value)}
		if !e.Key.IsMergeKey() {
			n.Pairs, taken[p.Key.Text] = append(n.Pairs, p), true
			continue
		}
		bases := p.Value.Items
		if p.Value.Kind != List {
			bases = []*Node{p.Value}
		}
		for _, base := range bases {
			if base.Kind != Map {
				b.fail(p.Key.Line, `"<<" needs the alias of a block of keys`)
			}
			inherited = append(inherited, base.Pairs...)
		}
	}
	for _, p := range inherited {
		if !taken[p.Key.Text] {
			n.Pairs, taken[p.Key.Text] = append(n.Pairs, p), true
		}
	}
}
