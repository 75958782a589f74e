package site

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/spelling"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// section is a block of keys being read. Each key that is asked for becomes
// known, and done reports the rest.
type section struct {
	*loader
	node    *yaml.Node
	where   string // opens each message: `device "drive"`
	entry   Entry  // that this is, or is inside
	block   string // inside an entry: the key that this is the value of
	keys    map[string]yaml.Pair
	known   []string
	missing []string
	secret  bool // a stray key here may be part of a password
}

// fold gives the usual spelling of a key or of a word from a fixed list.
func fold(word string) string { return yaml.Fold(word) }

func (l *loader) open(n *yaml.Node, where string) *section {
	s := &section{loader: l, node: n, where: where, keys: map[string]yaml.Pair{}}
	if n.Kind != yaml.Map {
		s.fail(n, `expected keys and values, written "key: value"`)
	}
	for _, p := range n.Pairs {
		if _, seen := s.keys[fold(p.Key.Text)]; !seen {
			s.keys[fold(p.Key.Text)] = p
		}
	}
	return s
}

// problem is about key, or if that is empty about the whole section.
func (s *section) problem(at *yaml.Node, key, format string, args ...any) Problem {
	detail := fmt.Sprintf(format, args...)
	return Problem{
		File: at.File, Line: at.Line, Cause: joinGiven(": ", s.where, key, detail),
		Entry: s.entry, Key: joinGiven(".", s.block, key), Detail: detail,
	}
}

func joinGiven(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), separator)
}

func (s *section) fail(at *yaml.Node, format string, args ...any) {
	s.problems.add(s.problem(at, "", format, args...))
}

func (s *section) warn(at *yaml.Node, format string, args ...any) {
	s.warnings.add(s.problem(at, "", format, args...))
}

// get returns an optional key.
func (s *section) get(key string) field {
	if !slices.Contains(s.known, key) {
		s.known = append(s.known, key)
	}
	p := s.keys[key]
	return field{s: s, key: key, at: p.Key, node: p.Value}
}

// need returns a key that must be there.
func (s *section) need(key string) field {
	f := s.get(key)
	if !f.set() {
		s.missing = append(s.missing, key)
	}
	return f
}

// oneOf returns the only one of keys that is there.
func (s *section) oneOf(keys ...string) field {
	found := field{s: s}
	for _, key := range keys {
		switch f := s.get(key); {
		case f.set() && found.set():
			f.fail("cannot be used together with %s", found.key)
		case f.set():
			found = f
		}
	}
	if !found.set() && s.node.Kind == yaml.Map {
		s.fail(s.node, "needs one of %s", strings.Join(keys, ", "))
	}
	return found
}

// done reports keys that are repeated, unknown or missing. A misspelt key is
// one mistake, not two.
func (s *section) done() {
	if s.node.Kind != yaml.Map {
		return
	}
	for _, p := range s.node.Pairs {
		key := fold(p.Key.Text)
		if !slices.Contains(s.known, key) {
			s.unknownKey(p)
		} else if first := s.keys[key]; first != p {
			s.fail(p.Key, "key %q is repeated (first on line %d)", key, first.Key.Line)
		} else {
			s.noteLaterKey(p.Key)
		}
	}
	for _, key := range s.missing {
		p := s.problem(s.node, "", "key %q is missing", key)
		p.Key, p.Detail = joinGiven(".", s.block, key), "is needed"
		s.problems.add(p)
	}
}

func (s *section) unknownKey(p yaml.Pair) {
	key := fold(p.Key.Text)
	before, _, glued := strings.Cut(key, ":")
	near := spelling.Nearest(key, s.known)
	switch {
	case glued && slices.Contains(s.known, before):
		near = before
		s.fail(p.Key, "put a space after %q", before+":")
	case near != "":
		s.fail(p.Key, "unknown key %q (did you mean %q?)", p.Key.Text, near)
	case glued, p.Value.Kind == yaml.Null && s.secret:
		s.fail(p.Key, "stray text; inside { }, put a value that holds a comma in quotes")
	case p.Value.Kind == yaml.Null:
		s.fail(p.Key, "unknown key %q; inside { }, put text that holds a comma in quotes and write decimals with a point", p.Key.Text)
	default:
		s.fail(p.Key, "unknown key %q (the keys here are %s)", p.Key.Text, strings.Join(s.known, ", "))
	}
	s.missing = slices.DeleteFunc(s.missing, func(k string) bool { return k == near })
}

// suggest returns ` (did you mean "x"?)`, or nothing if no key of among is near.
func suggest[T any](word string, among map[string]T) string {
	if near := spelling.Nearest(word, slices.Sorted(maps.Keys(among))); near != "" {
		return fmt.Sprintf(" (did you mean %q?)", near)
	}
	return ""
}
