package yamledit

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
)

// maxNodes bounds a tree, each use of an alias counting in full. It is above
// what a site file may have.
const maxNodes = 400_000

var errUnreadable = errors.New("the text is not YAML that can be edited")

type kind uint8

const (
	null kind = iota
	scalar
	list
	block // of keys
)

// node is a value with aliases and merges resolved. Scalars stay as typed.
type node struct {
	kind  kind
	text  string
	items []*node
	pairs []pair
	flow  bool // a block in { }
}

type pair struct {
	key          string
	value        *node
	line, column int // of the key, from 1; 0 if a merge brought it
}

// fold is how site files compare keys.
func fold(key string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(key)))
}

func (n *node) find(key string) int {
	return slices.IndexFunc(n.pairs, func(p pair) bool { return fold(p.key) == fold(key) })
}

func parse(text string) (root *node, err error) {
	defer func() {
		if recover() != nil { // the YAML library meets text that anyone can type
			root, err = nil, errUnreadable
		}
	}()
	file, err := parser.ParseBytes([]byte(text), 0)
	if err != nil {
		return nil, errUnreadable // its own message quotes lines, passwords included
	}
	b := builder{anchors: map[string]ast.Node{}}
	root = &node{}
	for _, doc := range file.Docs {
		if doc.Body != nil && doc.Body.Type() != ast.DirectiveType {
			root = b.build(doc.Body)
		}
	}
	if b.failed || root.kind != block && root.kind != null {
		return nil, errUnreadable
	}
	return root, nil
}

type builder struct {
	anchors map[string]ast.Node
	nodes   int
	failed  bool
}

// build copies what an alias names, so that a change to a tree has one place.
func (b *builder) build(from ast.Node) *node {
	n := &node{}
	b.nodes++
	if b.nodes > maxNodes {
		b.failed = true
		return n
	}
	switch from := from.(type) {
	case nil, *ast.NullNode:
	case *ast.MappingNode:
		n.flow = from.IsFlowStyle
		b.fill(n, from.Values...)
	case *ast.MappingValueNode:
		b.fill(n, from)
	case *ast.SequenceNode:
		n.kind = list
		for _, item := range from.Values {
			n.items = append(n.items, b.build(item))
		}
	case *ast.AnchorNode:
		n = b.build(from.Value)
		b.anchors[from.Name.GetToken().Value] = from.Value
	case *ast.AliasNode:
		target, known := b.anchors[from.Value.GetToken().Value]
		b.failed = b.failed || !known
		return b.build(target)
	case *ast.TagNode:
		return b.build(from.Value)
	case *ast.LiteralNode:
		n.kind, n.text = scalar, from.Value.Value
	case ast.ScalarNode:
		n.kind, n.text = scalar, from.GetToken().Value
	default:
		b.failed = true
	}
	return n
}

func (b *builder) fill(n *node, entries ...*ast.MappingValueNode) {
	n.kind = block
	var bases []*node
	for _, e := range entries {
		switch value := b.build(e.Value); {
		case !e.Key.IsMergeKey():
			at := e.Key.GetToken().Position
			n.pairs = append(n.pairs, pair{b.build(e.Key).text, value, at.Line, at.Column})
		case value.kind == list:
			bases = append(bases, value.items...)
		default:
			bases = append(bases, value)
		}
	}
	for _, base := range bases {
		for _, p := range base.pairs {
			if n.find(p.key) < 0 {
				n.pairs = append(n.pairs, pair{key: p.key, value: p.value})
			}
		}
	}
}

// equal ignores style and the order of keys.
func (n *node) equal(m *node) bool {
	if n.kind != m.kind || n.text != m.text || len(n.pairs) != len(m.pairs) {
		return false
	}
	for _, p := range n.pairs {
		if i := m.find(p.key); i < 0 || !p.value.equal(m.pairs[i].value) {
			return false
		}
	}
	return slices.EqualFunc(n.items, m.items, (*node).equal)
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9][\w./-]*$`)

func quote(text string) string {
	if plainWord.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text) // YAML has all of Go's escapes
}

// inline writes n on one line.
func (n *node) inline() string {
	var parts []string
	for _, item := range n.items {
		parts = append(parts, item.inline())
	}
	for _, p := range n.pairs {
		parts = append(parts, quote(p.key)+": "+p.value.inline())
	}
	switch n.kind {
	case scalar:
		return quote(n.text)
	case list:
		return "[" + strings.Join(parts, ", ") + "]"
	case block:
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return "null"
}

// nested reports whether n holds a block of keys, and so reads badly on one line.
func (n *node) nested() bool {
	deep := func(m *node) bool { return m.kind == block || m.nested() }
	return slices.ContainsFunc(n.items, deep) || slices.ContainsFunc(n.pairs, func(p pair) bool { return deep(p.value) })
}

// lines writes a list or a block with one entry to a line.
func (n *node) lines() (lines []string) {
	for _, item := range n.items {
		inner, lead := []string{item.inline()}, "- "
		if item.nested() {
			inner = item.lines()
		}
		for _, line := range inner {
			lines, lead = append(lines, lead+line), "  "
		}
	}
	for _, p := range n.pairs {
		if !p.value.nested() {
			lines = append(lines, quote(p.key)+": "+p.value.inline())
			continue
		}
		lines = append(lines, quote(p.key)+":")
		for _, line := range p.value.lines() {
			lines = append(lines, "  "+line)
		}
	}
	return lines
}
