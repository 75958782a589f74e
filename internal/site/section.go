package site

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/spelling"
)

// section is a block of keys being read. Each key that is asked for becomes
// known, and done reports the rest.
type section struct {
	*loader
	node    *node
	where   string // opens each message: `device "drive"`
	keys    map[string]pair
	known   []string
	missing []string
	secret  bool // a stray key here may be part of a password
}

// fold gives the usual spelling of a key or of a word from a fixed list.
func fold(word string) string {
	return strings.ReplaceAll(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(word)), "-", "_"), " ", "_")
}

func (l *loader) open(n *node, where string) *section {
	s := &section{loader: l, node: n, where: where, keys: map[string]pair{}}
	if n.kind != mapNode {
		s.fail(n, `expected keys and values, written "key: value"`)
	}
	for _, p := range n.pairs {
		if _, seen := s.keys[fold(p.key.text)]; !seen {
			s.keys[fold(p.key.text)] = p
		}
	}
	return s
}

func (s *section) problem(at *node, format string, args ...any) Problem {
	cause := fmt.Sprintf(format, args...)
	if s.where != "" {
		cause = s.where + ": " + cause
	}
	return Problem{File: at.file, Line: at.line, Cause: cause}
}

func (s *section) fail(at *node, format string, args ...any) {
	s.problems.add(s.problem(at, format, args...))
}

func (s *section) warn(at *node, format string, args ...any) {
	s.warnings.add(s.problem(at, format, args...))
}

// get returns an optional key.
func (s *section) get(key string) field {
	if !slices.Contains(s.known, key) {
		s.known = append(s.known, key)
	}
	p := s.keys[key]
	return field{s: s, key: key, at: p.key, node: p.value}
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
	if !found.set() && s.node.kind == mapNode {
		s.fail(s.node, "needs one of %s", strings.Join(keys, ", "))
	}
	return found
}

// done reports keys that are repeated, unknown or missing. A misspelt key is
// one mistake, not two.
func (s *section) done() {
	if s.node.kind != mapNode {
		return
	}
	for _, p := range s.node.pairs {
		key := fold(p.key.text)
		if !slices.Contains(s.known, key) {
			s.unknownKey(p)
		} else if first := s.keys[key]; first != p {
			s.fail(p.key, "key %q is repeated (first on line %d)", key, first.key.line)
		}
	}
	for _, key := range s.missing {
		s.fail(s.node, "key %q is missing", key)
	}
}

func (s *section) unknownKey(p pair) {
	key := fold(p.key.text)
	before, _, glued := strings.Cut(key, ":")
	near := spelling.Nearest(key, s.known)
	switch {
	case glued && slices.Contains(s.known, before):
		near = before
		s.fail(p.key, "put a space after %q", before+":")
	case near != "":
		s.fail(p.key, "unknown key %q (did you mean %q?)", p.key.text, near)
	case glued, p.value.kind == nullNode && s.secret:
		s.fail(p.key, "stray text; inside { }, put a value that holds a comma in quotes")
	case p.value.kind == nullNode:
		s.fail(p.key, "unknown key %q; inside { }, put text that holds a comma in quotes and write decimals with a point", p.key.text)
	default:
		s.fail(p.key, "unknown key %q (the keys here are %s)", p.key.text, strings.Join(s.known, ", "))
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
