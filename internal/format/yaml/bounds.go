package yaml

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/token"
)

// Bounds on every file. A site with the most points allowed has about 100,000
// nodes.
const (
	MaxNodes  = 300_000 // keys and values; each use of an alias counts in full
	MaxScalar = 8192    // bytes
	maxKey    = 200     // bytes
	maxEmpty  = 1000    // keys and list items without a value

	tooManyNodes = "more than 300,000 keys and values, counting each use of an alias"
)

// bounds are those that differ between kinds of file.
type bounds struct{ nesting, keys int }

// tokenize splits text for the YAML parser, or says which bound it passes and
// where. The parser's time and memory grow with the square of the nesting, of
// the keys in one block and of the values left out, so it must not be the one
// to find out.
func (b bounds) tokenize(text string) (tokens token.Tokens, line int, excess string) {
	separators := 0
	for _, s := range []string{",", ":", "- ", "-\n", "[", "{"} {
		separators += strings.Count(text, s)
	}
	if separators > MaxNodes {
		return nil, 1, tooManyNodes
	}
	for _, tk := range lexer.Tokenize(text) {
		if tk.Type != token.CommentType {
			tokens = append(tokens, tk)
		}
	}
	s := shape{bounds: b}
	edge := &token.Token{Position: &token.Position{}}
	for i, tk := range tokens {
		prev, next := edge, edge
		if i > 0 {
			prev = tokens[i-1]
		}
		if i+1 < len(tokens) {
			next = tokens[i+1]
		}
		s.add(prev, tk, next)
		excess = s.excess(prev, tk)
		if excess != "" {
			return nil, tk.Position.Line, excess
		}
	}
	return tokens, 0, ""
}

// shape follows the structure of a YAML text closely enough to bound it.
type shape struct {
	bounds
	open  []level // indented blocks, then brackets
	empty int
}

type level struct {
	column int // of an indented block; 0 for a bracket
	keys   int
	brace  bool // a { }, whose entries each need a colon
	colon  bool // the present entry has had one
}

func (s *shape) top() *level {
	if len(s.open) == 0 {
		return &level{column: -1}
	}
	return &s.open[len(s.open)-1]
}

func (s *shape) add(prev, tk, next *token.Token) {
	top := s.top()
	bracketed := top.column == 0
	switch tk.Type {
	case token.SequenceStartType, token.MappingStartType:
		s.open = append(s.open, level{brace: tk.Type == token.MappingStartType})
	case token.CollectEntryType, token.SequenceEndType, token.MappingEndType:
		if prev.Type == token.MappingValueType || top.brace && !top.colon && prev.Type != token.CollectEntryType {
			s.empty++
		}
		top.colon = false
		if bracketed && tk.Type != token.CollectEntryType {
			s.open = s.open[:len(s.open)-1]
		}
	case token.SequenceEntryType, token.MappingKeyType:
		if !bracketed {
			s.indent(tk.Position.Column)
		}
		if next.Position.Column <= tk.Position.Column {
			s.empty++
		}
	case token.MappingValueType:
		if !bracketed {
			s.indent(prev.Position.Column)
			// A list may stand in the same column as its key.
			if step := next.Position.Column - prev.Position.Column; step < 0 || step == 0 && next.Type != token.SequenceEntryType {
				s.empty++
			}
		}
		s.top().colon = true
		s.top().keys++
	}
}

func (s *shape) indent(column int) {
	column = max(column, 1)
	for s.top().column > column {
		s.open = s.open[:len(s.open)-1]
	}
	if s.top().column < column {
		s.open = append(s.open, level{column: column})
	}
}

func (s *shape) excess(prev, tk *token.Token) string {
	switch {
	case len(s.open) > s.nesting:
		return fmt.Sprintf("nested more than %d deep", s.nesting)
	case s.top().keys > s.keys:
		return fmt.Sprintf("more than %d keys in one block", s.keys)
	case s.empty > maxEmpty:
		return fmt.Sprintf("more than %d keys and list items without a value", maxEmpty)
	case len(tk.Value) > MaxScalar, tk.Type == token.MappingValueType && len(prev.Value) > maxKey:
		return fmt.Sprintf("a key may have %d bytes and a value %d", maxKey, MaxScalar)
	}
	return ""
}
