package yaml

import (
	"slices"
	"strconv"
	"strings"
)

// Difference is a place where one text departs from another. A value is empty
// where its text lacks the key.
type Difference struct {
	Where string `json:"where" doc:"The keys and names that lead to it"`
	Own   string `json:"own"`
	Other string `json:"other"`
}

// Merge gives next with the changes that own has made to base. Where both have
// changed one value, own wins. It also lists where the result departs from next.
// The items of a list are matched by their names, so a list may be reordered.
func Merge(base, own, next string) (_ string, kept []Difference, err error) {
	var roots [3]*Node
	for i, text := range []string{base, own, next} {
		roots[i], err = editable(text)
		if err != nil {
			return "", nil, err
		}
		roots[i].Kind = Map
	}
	merged := merge(roots[0], roots[1], roots[2])
	// Each difference is made in the text itself, so that its comments stay.
	text := next
	differences(merged, roots[2], nil, nil, func(path Path, where []string, is, was *Node) {
		kept = append(kept, Difference{strings.Join(where, " › "), is.shown(), was.shown()})
		if _, isKey := path[len(path)-1].(string); isKey && err == nil {
			text, err = change(text, path, is)
		}
	}, func(path Path, list *Node) {
		if err == nil {
			text, err = change(text, path, list)
		}
	})
	if got, unread := editable(text); err != nil || unread != nil || !got.equal(merged) {
		text = strings.Join(merged.lines(), "\n") + "\n"
	}
	return text, kept, nil
}

func (n *Node) shown() string {
	if n == nil {
		return ""
	} else if n.Kind == Scalar {
		return n.Text
	}
	return n.inline()
}

func same(a, b *Node) bool { return a == b || a != nil && b != nil && a.equal(b) }

// merge takes nil for a key or an item that is absent.
func merge(base, own, next *Node) *Node {
	switch {
	case same(own, base):
		return next
	case same(next, base) || own == nil || next == nil:
		return own
	}
	if base == nil || base.Kind != own.Kind {
		base = &Node{Kind: own.Kind}
	}
	was, mine, theirs := base.members(), own.members(), next.members()
	if own.Kind != next.Kind || was == nil || mine == nil || theirs == nil {
		return own
	}
	merged := &Node{Kind: own.Kind}
	for _, name := range mergedOrder(was, mine, theirs) {
		if value := merge(was.get(name), mine.get(name), theirs.get(name)); value != nil && own.Kind == Map {
			merged.Pairs = append(merged.Pairs, newPair(name, value))
		} else if value != nil {
			merged.Items = append(merged.Items, value)
		}
	}
	return merged
}

// members are the values of a block by key, or the items of a list by name.
type members struct {
	names  []string
	values map[string]*Node
}

func (m *members) get(name string) *Node { return m.values[Fold(name)] }

// members is nil for a single value, and for a list whose items cannot be told apart.
func (n *Node) members() *members {
	m := &members{values: map[string]*Node{}}
	for _, p := range n.Pairs {
		m.names, m.values[Fold(p.Key.Text)] = append(m.names, p.Key.Text), p.Value
	}
	for i, item := range n.Items {
		name := strconv.Itoa(i + 1)
		for _, key := range []string{"port", "name"} {
			if at := item.find(key); at >= 0 {
				name = item.Pairs[at].Value.Text
			}
		}
		if item.Kind != Map || m.get(name) != nil {
			return nil
		}
		m.names, m.values[Fold(name)] = append(m.names, name), item
	}
	if n.Kind != Map && n.Kind != List {
		return nil
	}
	return m
}

// mergedOrder follows next, unless only own has changed the order, which can
// matter, as among an asset's states.
func mergedOrder(base, own, next *members) []string {
	common := func(m, other *members) []string {
		return slices.DeleteFunc(slices.Clone(m.names), func(name string) bool { return other.get(name) == nil })
	}
	first, second := next, own
	if !slices.Equal(common(own, base), common(base, own)) {
		first, second = own, next
	}
	return append(slices.Clone(first.names), slices.DeleteFunc(slices.Clone(second.names), func(name string) bool { return first.get(name) != nil })...)
}

// differences visits each place where is departs from was, as deep as both go.
// A list that has other items is also passed whole to relist, after its items.
func differences(is, was *Node, path Path, where []string, visit func(Path, []string, *Node, *Node), relist func(Path, *Node)) {
	if same(is, was) {
		return
	}
	if is == nil || was == nil || is.Kind != was.Kind || is.members() == nil || was.members() == nil {
		visit(path, where, is, was)
		return
	}
	mine, theirs := is.members(), was.members()
	for _, name := range mergedOrder(theirs, mine, theirs) {
		var step any = name
		if is.Kind == List {
			step = slices.Index(was.Items, theirs.get(name))
		}
		differences(mine.get(name), theirs.get(name), append(slices.Clone(path), step), append(slices.Clone(where), name), visit, relist)
	}
	if is.Kind == List && !slices.Equal(mine.names, theirs.names) {
		relist(path, is)
	}
}
