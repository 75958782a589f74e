package yaml

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var errUnreadable = errors.New("the text is not YAML that can be edited")

// editable parses a block of keys, or nothing, into a tree that may be changed.
func editable(text string) (*Node, error) {
	tree := (&Parser{AnyTag: true}).Parse("", text)
	if tree.Root == nil && tree.Errors[0].Cause == emptyFile {
		return &Node{}, nil
	}
	if tree.Root == nil || tree.Root.Kind != Map && tree.Root.Kind != Null {
		return nil, errUnreadable
	}
	return tree.Root.unshared()
}

// unshared copies what aliases name, so that a change to a tree has one place.
// It refuses a repeated key, since it is not known which one to change.
func (n *Node) unshared() (_ *Node, err error) {
	c := *n
	c.Items, c.Pairs = slices.Clone(n.Items), slices.Clone(n.Pairs)
	for i := 0; i < len(c.Items) && err == nil; i++ {
		c.Items[i], err = c.Items[i].unshared()
	}
	seen := map[string]bool{}
	for i := 0; i < len(c.Pairs) && err == nil; i++ {
		p := &c.Pairs[i]
		if seen[p.Key.Text] {
			return nil, errUnreadable
		}
		seen[p.Key.Text] = true
		p.Value, err = p.Value.unshared()
	}
	return &c, err
}

func (n *Node) find(key string) int {
	return slices.IndexFunc(n.Pairs, func(p Pair) bool { return Fold(p.Key.Text) == Fold(key) })
}

func newPair(key string, value *Node) Pair {
	return Pair{Key: &Node{Kind: Scalar, Text: key}, Value: value}
}

// equal ignores style and the order of keys.
func (n *Node) equal(m *Node) bool {
	if n.Kind != m.Kind || n.Text != m.Text || len(n.Pairs) != len(m.Pairs) {
		return false
	}
	for _, p := range n.Pairs {
		if i := m.find(p.Key.Text); i < 0 || !p.Value.equal(m.Pairs[i].Value) {
			return false
		}
	}
	return slices.EqualFunc(n.Items, m.Items, (*Node).equal)
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9][\w./-]*$`)

func quote(text string) string {
	if plainWord.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text) // YAML has all of Go's escapes
}

// inline writes n on one line.
func (n *Node) inline() string {
	var parts []string
	for _, item := range n.Items {
		parts = append(parts, item.inline())
	}
	for _, p := range n.Pairs {
		parts = append(parts, quote(p.Key.Text)+": "+p.Value.inline())
	}
	switch n.Kind {
	case Scalar:
		return quote(n.Text)
	case List:
		return "[" + strings.Join(parts, ", ") + "]"
	case Map:
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return "null"
}

// nested reports whether n holds a block of keys, and so reads badly on one line.
func (n *Node) nested() bool {
	deep := func(m *Node) bool { return m.Kind == Map || m.nested() }
	return slices.ContainsFunc(n.Items, deep) || slices.ContainsFunc(n.Pairs, func(p Pair) bool { return deep(p.Value) })
}

// lines writes a list or a block with one entry to a line.
func (n *Node) lines() (lines []string) {
	for _, item := range n.Items {
		inner, lead := []string{item.inline()}, "- "
		if item.nested() {
			inner = item.lines()
		}
		for _, line := range inner {
			lines, lead = append(lines, lead+line), "  "
		}
	}
	for _, p := range n.Pairs {
		if !p.Value.nested() {
			lines = append(lines, quote(p.Key.Text)+": "+p.Value.inline())
			continue
		}
		lines = append(lines, quote(p.Key.Text)+":")
		for _, line := range p.Value.lines() {
			lines = append(lines, "  "+line)
		}
	}
	return lines
}
