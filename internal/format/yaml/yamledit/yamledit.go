// Package yamledit changes one value of a YAML text and leaves the rest as its
// author wrote it, comments included.
package yamledit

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
	return change(text, path, &node{kind: scalar, text: value})
}

// SetList is Set for a list of values.
func SetList(text string, path Path, values []string) (string, error) {
	n := &node{kind: list}
	for _, v := range values {
		n.items = append(n.items, &node{kind: scalar, text: v})
	}
	return change(text, path, n)
}

// Delete removes the key at path, if it is there.
func Delete(text string, path Path) (string, error) { return change(text, path, nil) }

// Get returns the value at path as it was typed, if it is a single value.
func Get(text string, path Path) (value string, ok bool) {
	root, err := parse(text)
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
	return parent.pairs[i].value.text, parent.pairs[i].value.kind == scalar
}

// descend follows path for as long as it leads through blocks that exist. What
// is left starts with a key of parent.
func descend(n *node, path Path) (parent *node, rest Path, err error) {
	for i, step := range path {
		switch step := step.(type) {
		case int:
			items := slices.DeleteFunc(slices.Clone(n.items), func(m *node) bool { return m.kind == null })
			if step < 0 || step >= len(items) {
				return nil, nil, fmt.Errorf("%v has no item %d", path[:i], step)
			}
			n = items[step]
		case string:
			if n.kind != block && i > 0 {
				return nil, nil, fmt.Errorf("%v is not a block of keys", path[:i])
			}
			at := n.find(step)
			if i == len(path)-1 || at < 0 || n.pairs[at].value.kind == null {
				return n, path[i:], nil
			}
			n = n.pairs[at].value
		}
	}
	return nil, nil, fmt.Errorf("%v does not end in a key", path)
}

// change deletes if value is nil.
func change(text string, path Path, value *node) (string, error) {
	root, err := parse(text)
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
		value = &node{kind: block, pairs: []pair{{key: inner, value: value}}}
	}
	if at >= 0 && value != nil && parent.pairs[at].value.equal(value) {
		return text, nil
	}
	spliced := splice(text, parent, at, key, value)
	switch parent.kind = block; {
	case value == nil:
		parent.pairs = slices.Delete(parent.pairs, at, at+1)
	case at < 0:
		parent.pairs = append(parent.pairs, pair{key: key, value: value})
	default:
		parent.pairs[at].value = value
	}
	for _, candidate := range []string{spliced, strings.Join(root.lines(), "\n") + "\n"} {
		if got, err := parse(candidate); err == nil && got.equal(root) {
			return candidate, nil
		}
	}
	return "", errUnreadable
}
