package yaml

import (
	"slices"
	"strings"
)

// splice changes parent's pair number at (-1: a new one) in place. It goes by
// indents, brackets and quotes alone, so its result needs checking.
func splice(text string, parent *Node, at int, key string, value *Node) string {
	if !strings.HasSuffix(text, "\n") && text != "" {
		text += "\n"
	}
	if at >= 0 && parent.Pairs[at].inText {
		s := spanOf(text, parent.Pairs[at], parent.flow)
		if value == nil {
			return s.remove(text, parent.flow)
		}
		return text[:s.colon] + ": " + value.inline() + s.comment + text[s.end:]
	}
	if value == nil {
		return text
	}
	entry := quote(key) + ": " + value.inline()
	for _, last := range slices.Backward(parent.Pairs) {
		if !last.inText {
			continue
		}
		s := spanOf(text, last, parent.flow)
		if parent.flow {
			return text[:s.end] + ", " + entry + text[s.end:]
		}
		end := lineEnd(text, s.end)
		return text[:end] + "\n" + strings.Repeat(" ", last.Key.Column-1) + entry + text[end:]
	}
	return text + entry + "\n"
}

// span is where a key and its value stand, in bytes.
type span struct {
	start, colon, end int
	comment           string // on the key's line, if the value lies below it
}

func lineEnd(text string, at int) int {
	if n := strings.IndexByte(text[at:], '\n'); n >= 0 {
		return at + n
	}
	return len(text)
}

func spanOf(text string, p Pair, flow bool) (s span) {
	for range p.Key.Line - 1 {
		s.start = min(lineEnd(text, s.start)+1, len(text))
	}
	line := []rune(text[s.start:lineEnd(text, s.start)])
	s.start = min(s.start+len(string(line[:min(max(p.Key.Column-1, 0), len(line))])), len(text))
	// The library's columns can be a little off after quoted text.
	from := max(s.start-2, 0)
	if n := strings.Index(text[from:lineEnd(text, s.start)], p.Key.Text); n >= 0 && flow {
		s.start = from + n
	}
	s.colon = s.start + max(strings.IndexByte(text[s.start:], ':'), 0)
	s.end = valueEnd(text, min(s.colon+1, len(text)), flow)
	if flow {
		return s
	}
	comment := text[s.end:lineEnd(text, s.end)]
	for at := lineEnd(text, s.end) + 1; at < len(text); at = lineEnd(text, at) + 1 {
		line := text[at:lineEnd(text, at)]
		content := strings.TrimLeft(line, " ")
		switch indent := len(line) - len(content); {
		case content == "" || content[0] == '#':
			continue
		case indent < p.Key.Column-1, indent == p.Key.Column-1 && !strings.HasPrefix(content+" ", "- "):
			return s
		}
		at = valueEnd(text, at, false)
		s.end, s.comment = lineEnd(text, at), comment
	}
	return s
}

// valueEnd finds the end of what starts at from, without trailing spaces or a
// comment. Inside brackets or quotes, it may lie on a later line.
func valueEnd(text string, from int, flow bool) (end int) {
	depth, fresh := 0, true // fresh: a value may begin here
	end = from
	for i := from; i < len(text); i++ {
		c, bracketed := text[i], flow || depth > 0
		switch {
		case c == '\n' && !bracketed:
			return end
		case c == ' ' || c == '\t' || c == '\n':
			continue
		case c == '#' && i > 0 && strings.IndexByte(" \t\n", text[i-1]) >= 0:
			i = lineEnd(text, i) - 1
			continue
		case fresh && (c == '"' || c == '\''):
			i = closingQuote(text, i)
		case (fresh || bracketed) && (c == '[' || c == '{'):
			depth++
		case flow && depth == 0 && (c == ',' || c == ']' || c == '}'):
			return end
		case depth > 0 && (c == ']' || c == '}'):
			depth--
		}
		end = i + 1
		fresh = c == ':' || fresh && c == '-' || depth > 0 && (c == ',' || c == '[' || c == '{')
	}
	return end
}

func closingQuote(text string, open int) int {
	for i := open + 1; i < len(text); i++ {
		switch {
		case text[open] == '"' && text[i] == '\\', text[open] == '\'' && strings.HasPrefix(text[i:], "''"):
			i++
		case text[i] == text[open]:
			return i
		}
	}
	return len(text) - 1
}

// remove takes the pair out with its comma, or with its lines.
func (s span) remove(text string, flow bool) string {
	before, after := text[:s.start], text[s.end:]
	if !flow {
		return strings.TrimRight(before, " ") + text[min(lineEnd(text, s.end)+1, len(text)):]
	}
	if rest, comma := strings.CutPrefix(strings.TrimLeft(after, " "), ","); comma {
		return before + strings.TrimLeft(rest, " ")
	}
	if kept, comma := strings.CutSuffix(strings.TrimRight(before, " \n"), ","); comma && !strings.Contains(kept[strings.LastIndexByte(kept, '\n')+1:], " #") {
		return kept + after
	}
	return strings.TrimSuffix(strings.TrimRight(before, " "), ",") + after
}
