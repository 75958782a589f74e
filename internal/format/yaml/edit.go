package yaml

import (
	"fmt"
	"slices"
	"strings"
)

// Path leads to a key: a string names a key, in any letter case, and an int
// counts the items of a list from 0, passing over empty ones. It ends in a string.
type Path []any

// Set gives the key at path one value, creating the keys on the way to it.
//
// The result is parsed again and must differ from text in that value alone. If
// no change in place does that, as when an alias shares the value, the whole
// text is written anew, without its comments.
func Set(text string, path Path, value string) (string, error) {
	return change(text, path, &Node{Kind: Scalar, Text: value})
}

// SetList is Set for a list of values.
func SetList(text string, path Path, values []string) (string, error) {
	n := &Node{Kind: List}
	for _, v := range values {
		n.Items = append(n.Items, &Node{Kind: Scalar, Text: v})
	}
	return change(text, path, n)
}

// Delete removes the key at path, if it is there.
func Delete(text string, path Path) (string, error) { return change(text, path, nil) }

// Get returns the value at path as it was typed, if it is a single value.
func Get(text string, path Path) (value string, ok bool) {
	root, err := editable(text)
	if err != nil {
		return "", false
	}
	parent, rest, err := descend(root, path)
	if err != nil || len(rest) > 1 {
		return "", false
	}
	i := parent.find(rest[0].(string))
	if i < 0 {
		return "", false
	}
	return parent.Pairs[i].Value.Text, parent.Pairs[i].Value.Kind == Scalar
}

// descend follows path for as long as it leads through blocks that exist. What
// is left starts with a key of parent.
func descend(n *Node, path Path) (parent *Node, rest Path, err error) {
	for i, step := range path {
		switch step := step.(type) {
		case int:
			items := slices.DeleteFunc(slices.Clone(n.Items), func(m *Node) bool { return m.Kind == Null })
			if step < 0 || step >= len(items) {
				return nil, nil, fmt.Errorf("%v has no item %d", path[:i], step)
			}
			n = items[step]
		case string:
			if n.Kind != Map && i > 0 {
				return nil, nil, fmt.Errorf("%v is not a block of keys", path[:i])
			}
			at := n.find(step)
			if i == len(path)-1 || at < 0 || n.Pairs[at].Value.Kind == Null {
				return n, path[i:], nil
			}
			n = n.Pairs[at].Value
		}
	}
	return nil, nil, fmt.Errorf("%v does not end in a key", path)
}

// change deletes if value is nil.
func change(text string, path Path, value *Node) (string, error) {
	root, err := editable(text)
	if err != nil {
		return "", err
	}
	parent, rest, err := descend(root, path)
	if err != nil {
		return "", err
	}
	key := rest[0].(string)
	at := parent.find(key)
	if value == nil && (at < 0 || len(rest) > 1) {
		return text, nil
	}
	for _, step := range slices.Backward(rest[1:]) {
		inner, isKey := step.(string)
		if !isKey {
			return "", fmt.Errorf("%v is not in the text", path)
		}
		value = &Node{Kind: Map, Pairs: []Pair{newPair(inner, value)}}
	}
	if at >= 0 && value != nil && parent.Pairs[at].Value.equal(value) {
		return text, nil
	}
	spliced := splice(text, parent, at, key, value)
	switch parent.Kind = Map; {
	case value == nil:
		parent.Pairs = slices.Delete(parent.Pairs, at, at+1)
	case at < 0:
		parent.Pairs = append(parent.Pairs, newPair(key, value))
	default:
		parent.Pairs[at].Value = value
	}
	for _, candidate := range []string{spliced, strings.Join(root.lines(), "\n") + "\n"} {
		if got, err := editable(candidate); err == nil && got.equal(root) {
			return candidate, nil
		}
	}
	return "", errUnreadable
}
