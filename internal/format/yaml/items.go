package yaml

import (
	"fmt"
	"slices"
	"strings"
)

// Field is one key of a list's item with its single value. A key of a block
// inside the item is written "block.key".
type Field struct {
	Key   string `json:"key" required:"true"`
	Value string `json:"value" required:"true"`
}

// Doc is a parsed text, for reading several things from it.
type Doc struct{ root *Node }

// Read parses text.
func Read(text string) (Doc, error) {
	root, err := editable(text)
	return Doc{root}, err
}

// Items gives the fields of each item of the list at path, in the order of the
// text, with keys in their usual spelling. Lists inside an item are left out.
func (d Doc) Items(path Path) (items [][]Field) {
	parent, rest, err := descend(d.root, path)
	if err != nil || len(rest) > 1 || parent.find(rest[0].(string)) < 0 {
		return nil
	}
	for _, item := range parent.Pairs[parent.find(rest[0].(string))].Value.Items {
		if item.Kind != Null {
			items = append(items, item.fields(""))
		}
	}
	return items
}

// Same reports whether two texts say the same, but for some top-level keys.
func (d Doc) Same(other Doc, except ...string) bool {
	rest := func(n *Node) *Node {
		return &Node{Pairs: slices.DeleteFunc(slices.Clone(n.Pairs), func(p Pair) bool {
			return slices.Contains(except, Fold(p.Key.Text)) || p.Value.empty()
		})}
	}
	return rest(d.root).equal(rest(other.root))
}

// SameIn reports whether two texts say the same under some top-level keys.
func (d Doc) SameIn(other Doc, keys ...string) bool {
	var except []string
	for _, p := range slices.Concat(d.root.Pairs, other.root.Pairs) {
		if key := Fold(p.Key.Text); !slices.Contains(keys, key) {
			except = append(except, key)
		}
	}
	return d.Same(other, except...)
}

func (n *Node) empty() bool { return n.Kind == Null || n.Kind == List && len(n.Items) == 0 }

func (n *Node) fields(prefix string) (fields []Field) {
	for _, p := range n.Pairs {
		if p.Value.Kind == Scalar {
			fields = append(fields, Field{prefix + Fold(p.Key.Text), p.Value.Text})
		} else if prefix == "" {
			fields = append(fields, p.Value.fields(Fold(p.Key.Text)+".")...)
		}
	}
	return fields
}

func itemOf(fields []Field) *Node {
	item := &Node{Kind: Map}
	for _, f := range fields {
		parent, key := item, f.Key
		if outer, inner, nested := strings.Cut(key, "."); nested {
			if item.find(outer) < 0 {
				item.Pairs = append(item.Pairs, newPair(outer, &Node{Kind: Map}))
			}
			parent, key = item.Pairs[item.find(outer)].Value, inner
		}
		parent.Pairs = append(parent.Pairs, newPair(key, &Node{Kind: Scalar, Text: f.Value}))
	}
	return item
}

// Append adds an item to the list at path, creating the list if need be. Like
// Set, it writes the text anew only if no change in place gives the right result.
func Append(text string, path Path, fields []Field) (string, error) {
	l, err := openList(text, path)
	if err != nil {
		return "", err
	}
	return l.put(len(l.items), itemOf(fields))
}

// Remove takes an item out of the list at path, and the list with its last item.
func Remove(text string, path Path, index int) (string, error) {
	l, at, err := openItem(text, path, index)
	if err != nil {
		return "", err
	}
	return l.put(at, nil)
}

// Replace makes an item, which must hold no list, have exactly these fields.
// Keys stay where they are, except that those named in ordered are put in the
// order of fields.
func Replace(text string, path Path, index int, fields []Field, ordered ...string) (string, error) {
	l, at, err := openItem(text, path, index)
	if err != nil {
		return "", err
	}
	after, err := replaceKeys(text, append(slices.Clone(path), index), l.items[at].fields(""), fields, ordered)
	if err == nil && (l.lines == nil || strings.HasPrefix(after, text[:l.lines[at].start]) && strings.HasSuffix(after, text[min(l.lines[at].end, len(text)):])) {
		return after, nil
	}
	return l.put(at, itemOf(fields))
}

func replaceKeys(text string, item Path, old, fields []Field, ordered []string) (_ string, err error) {
	to := func(key string) Path {
		path := slices.Clone(item)
		for step := range strings.SplitSeq(key, ".") {
			path = append(path, step)
		}
		return path
	}
	has := func(key string) bool {
		return slices.ContainsFunc(fields, func(f Field) bool { return f.Key == key || strings.HasPrefix(f.Key, key+".") })
	}
	// A key that is out of order is deleted, and so comes back at the end.
	order := slices.DeleteFunc(slices.Clone(fields), func(f Field) bool { return !slices.Contains(ordered, f.Key) })
	kept := map[Field]bool{}
	for _, f := range old {
		outer, _, _ := strings.Cut(f.Key, ".")
		switch matters := slices.Contains(ordered, f.Key); {
		case matters && len(order) > 0 && order[0].Key == f.Key:
			order, kept[f] = order[1:], true
		case !has(outer):
			text, err = Delete(text, to(outer))
		case matters || !has(f.Key):
			text, err = Delete(text, to(f.Key))
		default:
			kept[f] = true
		}
		if err != nil {
			return "", err
		}
	}
	for _, f := range fields {
		if !kept[f] {
			text, err = Set(text, to(f.Key), f.Value)
			if err != nil {
				return "", err
			}
		}
	}
	return text, nil
}

// openedList is a list in a text, which may not have it yet.
type openedList struct {
	text         string
	root, parent *Node
	key          string
	at           int // of the key among parent's pairs, or -1
	items        []*Node
	lines        []span // of each item, whole lines; nil unless each starts with a dash
	indent       string // before a dash
}

func openList(text string, path Path) (*openedList, error) {
	if !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	root, err := editable(text)
	if err != nil {
		return nil, err
	}
	parent, rest, err := descend(root, path)
	if err != nil || len(rest) > 1 {
		return nil, fmt.Errorf("%v is not in the text", path)
	}
	l := &openedList{text: text, root: root, parent: parent, key: rest[0].(string), indent: "  "}
	for _, p := range parent.Pairs {
		if p.inText {
			l.indent = strings.Repeat(" ", p.Key.Column+1)
		}
	}
	l.at = parent.find(l.key)
	if l.at < 0 {
		return l, nil
	}
	p := parent.Pairs[l.at]
	if p.Value.Kind != List && p.Value.Kind != Null {
		return nil, fmt.Errorf("%v is not a list", path)
	}
	l.items = p.Value.Items
	if p.inText && !parent.flow {
		l.findLines(spanOf(text, p, false))
	}
	return l, nil
}

// openItem also gives the item's position with empty items counted.
func openItem(text string, path Path, index int) (l *openedList, at int, err error) {
	l, err = openList(text, path)
	if err != nil {
		return nil, 0, err
	}
	seen := 0
	for at, item := range l.items {
		if item.Kind == Null {
			continue
		}
		seen++
		if seen == index+1 {
			return l, at, nil
		}
	}
	return nil, 0, fmt.Errorf("%v has no item %d", path, index)
}

func (l *openedList) findLines(whole span) {
	var found []span
	dash := -1
	for at := lineEnd(l.text, whole.colon) + 1; at < whole.end; at = lineEnd(l.text, at) + 1 {
		line := l.text[at:lineEnd(l.text, at)]
		content := strings.TrimLeft(line, " ")
		if indent := len(line) - len(content); strings.HasPrefix(content+" ", "- ") && (dash < 0 || indent == dash) {
			dash, found = indent, append(found, span{start: at})
		}
		if len(found) > 0 && content != "" && content[0] != '#' {
			found[len(found)-1].end = lineEnd(l.text, at) + 1
		}
	}
	if len(found) > 0 && len(found) == len(l.items) {
		l.lines, l.indent = found, strings.Repeat(" ", dash)
	}
}

// put replaces the item at a position, adds one at the end, or with nil removes one.
func (l *openedList) put(at int, item *Node) (string, error) {
	value := &Node{Kind: List, Items: slices.Clone(l.items)}
	if at < len(l.items) {
		value.Items = slices.Delete(value.Items, at, at+1)
	}
	if item != nil {
		value.Items = slices.Insert(value.Items, at, item)
	}
	var candidates []string
	if l.lines != nil {
		candidates = append(candidates, l.spliceItem(at, item))
	}
	if len(value.Items) == 0 {
		value = nil
	} else if !l.parent.flow {
		const mark = "the-list-goes-here"
		marked := splice(l.text, l.parent, l.at, l.key, &Node{Kind: Scalar, Text: mark})
		candidates = append(candidates, strings.Replace(marked, " "+mark, "\n"+strings.TrimSuffix(l.write(value.Items...), "\n"), 1))
	}
	candidates = append(candidates, splice(l.text, l.parent, l.at, l.key, value))
	switch l.parent.Kind = Map; {
	case value == nil:
		l.parent.Pairs = slices.Delete(l.parent.Pairs, l.at, l.at+1)
	case l.at < 0:
		l.parent.Pairs = append(l.parent.Pairs, newPair(l.key, value))
	default:
		l.parent.Pairs[l.at].Value = value
	}
	for _, candidate := range append(candidates, strings.Join(l.root.lines(), "\n")+"\n") {
		if got, err := editable(candidate); err == nil && got.equal(l.root) {
			return candidate, nil
		}
	}
	return "", errUnreadable
}

func (l *openedList) spliceItem(at int, item *Node) string {
	near := min(at, len(l.items)-1)
	s := l.lines[near]
	if at > near {
		s.start = s.end
	}
	if item != nil {
		item.flow = l.items[near].flow
		return l.text[:s.start] + l.write(item) + l.text[s.end:]
	}
	before := l.text[:s.start]
	if len(l.items) == 1 { // the key's line goes too, and comments below it stay
		key := spanOf(l.text, l.parent.Pairs[l.at], false)
		before = strings.TrimRight(before[:key.start], " ") + before[lineEnd(before, key.start)+1:]
	}
	return before + l.text[s.end:]
}

// write gives items as whole lines.
func (l *openedList) write(items ...*Node) string {
	var b strings.Builder
	for _, item := range items {
		lines, lead := []string{item.inline()}, "- "
		if len(item.Pairs) > 0 && !item.flow {
			lines = item.lines()
		}
		for _, line := range lines {
			b.WriteString(l.indent + lead + line + "\n")
			lead = "  "
		}
	}
	return b.String()
}
