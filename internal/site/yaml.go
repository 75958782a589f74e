package site

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml/yamlguard"
)

// Bounds on the YAML, beside those of yamlguard.
const (
	maxNesting = 32
	maxKeys    = 200 // in one block
)

type nodeKind uint8

const (
	nullNode nodeKind = iota
	scalarNode
	listNode
	mapNode
)

// node is a YAML value with aliases resolved. Scalars stay as they were typed,
// and only their key gives them a type: YAML's own rules would make a number
// of +4477 and read 010 as octal.
type node struct {
	kind    nodeKind
	file    string
	line    int
	column  int        // of a scalar, roughly
	style   token.Type // of a scalar: how it is quoted
	text    string
	items   []*node // of a list
	pairs   []pair  // of a map
	written []pair  // pairs, and the merged ones that they override
	size    int     // nodes in the tree below, itself included
}

type pair struct{ key, value *node }

// parseYAML returns nil if the file has mistakes, which it reports.
func (l *loader) parseYAML(file string, raw []byte) *node { return l.newTree(file).parse(raw) }

func (l *loader) newTree(file string) *treeBuilder {
	return &treeBuilder{loader: l, file: file, anchors: map[string]*node{}}
}

func (t *treeBuilder) parse(raw []byte) *node {
	text, err := textfile.Decode(raw, MaxFile)
	var notText *textfile.Error
	if errors.As(err, &notText) {
		t.fail(max(notText.Line, 1), notText.Cause)
		return nil
	}
	if text.GuessedLine > 0 {
		t.warnings.add(Problem{File: t.file, Line: text.GuessedLine, Cause: textfile.Warning})
	}
	t.text = PlainIndents(string(text.UTF8))
	body, line, cause := yamlguard.Bounds{Nesting: maxNesting, Keys: maxKeys}.Document(t.text)
	if body == nil {
		t.fail(line, cause)
		return nil
	}
	if root := t.build(body); !t.failed {
		return root
	}
	return nil
}

// hardSpaces matches no-break spaces where YAML needs real ones, as in text
// copied from a web page.
var hardSpaces = regexp.MustCompile(`(?m)^[ \x{a0}-]+|[:,]\x{a0}+`)

// PlainIndents gives a site file's text as it is parsed: with plain spaces for
// the no-break ones that YAML would stumble on.
func PlainIndents(text string) string {
	if !strings.Contains(text, "\u00a0") {
		return text
	}
	return hardSpaces.ReplaceAllStringFunc(text, strings.NewReplacer("\u00a0", " ").Replace)
}

type treeBuilder struct {
	*loader
	file    string
	anchors map[string]*node
	failed  bool
	text    string  // as it was parsed
	scalars []*node // in the order of the text
}

func (t *treeBuilder) fail(line int, cause string) {
	t.failed = true
	t.problems.add(Problem{File: t.file, Line: line, Cause: cause})
}

func (t *treeBuilder) spend(nodes, line int) bool {
	t.budget -= nodes
	if t.budget < 0 && !t.failed {
		t.fail(line, yamlguard.TooManyNodes)
	}
	return t.budget >= 0
}

func (t *treeBuilder) build(from ast.Node) *node {
	n := &node{file: t.file, line: yamlguard.Line(from)}
	before := t.budget
	if !t.spend(1, n.line) {
		return n
	}
	switch from := from.(type) {
	case nil, *ast.NullNode:
	case *ast.MappingNode:
		t.buildMap(n, from.Values...)
	case *ast.MappingValueNode:
		t.buildMap(n, from)
	case *ast.SequenceNode:
		n.kind = listNode
		for _, item := range from.Values {
			n.items = append(n.items, t.build(item))
		}
	case *ast.AnchorNode:
		n = t.build(from.Value)
		t.anchors[from.Name.GetToken().Value] = n
		return n
	case *ast.AliasNode:
		target := t.anchors[from.Value.GetToken().Value]
		if target == nil {
			t.fail(n.line, `no anchor above has this name; put text that starts with "*" in quotes`)
		} else if t.spend(target.size, n.line) {
			return target
		}
	case *ast.TagNode:
		if from.Start.Value == "!!str" {
			return t.build(from.Value)
		}
		t.fail(n.line, `put text that starts with "!" in quotes; in a condition, write "not"`)
	case *ast.LiteralNode:
		t.buildScalar(n, from.Start, from.Value.Value)
	case ast.ScalarNode:
		t.buildScalar(n, from.GetToken(), from.GetToken().Value)
	default:
		t.fail(n.line, `put text that starts with a symbol in quotes`)
	}
	t.spend(len(n.text)/32, n.line) // or aliases of long text would be nearly free
	n.size = before - t.budget
	return n
}

func (t *treeBuilder) buildScalar(n *node, start *token.Token, text string) {
	n.kind, n.text, n.column, n.style = scalarNode, text, start.Position.Column, start.Type
	t.scalars = append(t.scalars, n)
}

// buildMap also applies "<<: *anchor", whose keys yield to the map's own.
func (t *treeBuilder) buildMap(n *node, entries ...*ast.MappingValueNode) {
	n.kind = mapNode
	var bases []*node
	own := map[string]bool{}
	for _, e := range entries {
		key, value := t.build(e.Key), t.build(e.Value)
		switch {
		case !e.Key.IsMergeKey():
			n.pairs = append(n.pairs, pair{key, value})
			own[fold(key.text)] = true
		case value.kind == listNode:
			bases = append(bases, value.items...)
		default:
			bases = append(bases, value)
		}
	}
	n.written = slices.Clip(n.pairs)
	for _, base := range bases {
		n.written = append(n.written, base.written...)
		if base.kind != mapNode && !t.failed {
			t.fail(n.line, `"<<" needs the alias of a block of keys`)
		}
		for _, p := range base.pairs {
			if name := fold(p.key.text); !own[name] {
				own[name] = true
				n.pairs = append(n.pairs, p)
			}
		}
	}
}
