package topology

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// keyboard undoes what editors and phones make of plain text.
var keyboard = strings.NewReplacer("\ufeff", "", "\u200b", "", "\r\n", "\n", "\r", "\n", "“", `"`, "”", `"`)

// word is a run of letters, a quoted text, or one of the marks > ( ) , =
type word struct {
	text   string
	quoted bool
}

func (w word) is(text string) bool { return !w.quoted && strings.EqualFold(w.text, text) }

func (w word) mark() bool { return !w.quoted && len(w.text) == 1 && strings.Contains(marks, w.text) }

const marks = ">(),="

func joined(words []word) string {
	texts := make([]string, len(words))
	for i, w := range words {
		texts[i] = w.text
	}
	return strings.Join(texts, " ")
}

func scan(line string) ([]word, error) {
	if strings.ContainsFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\t' || r == unicode.ReplacementChar }) {
		return nil, errors.New("it has a character that is not text; type the line again")
	}
	var words []word
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		end := strings.IndexFunc(line, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(marks+`"`, r) })
		switch {
		case line[0] == '"':
			text, rest, closed := strings.Cut(line[1:], `"`)
			if !closed {
				return nil, errors.New(`a " is not closed`)
			}
			words, line = append(words, word{strings.Join(strings.Fields(text), " "), true}), rest
			continue
		case strings.HasPrefix(line, "->"):
			line = line[1:]
			continue
		case end < 0:
			end = len(line)
		case end == 0:
			end = 1
		case strings.HasPrefix(line[end-1:], "->"):
			end--
		}
		words, line = append(words, word{text: line[:end]}), line[end:]
	}
	return words, nil
}

// mention is an element as one line writes it.
type mention struct {
	head     []word
	settings [][]word
}

// definition gives the kind that the mention begins with, if any, and the name after that.
func (m mention) definition() (Kind, string) {
	if i := slices.IndexFunc(kinds, func(k Kind) bool { return m.head[0].is(string(k)) }); i >= 0 {
		return kinds[i], joined(m.head[1:])
	}
	return "", ""
}

// mentions splits a line into its elements. A comment or a blank line has none.
func mentions(line string) ([]mention, error) {
	if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
		return nil, nil
	}
	words, err := scan(line)
	if err != nil {
		return nil, err
	}
	var all []mention
	for {
		var m mention
		for len(words) > 0 && !words[0].mark() {
			m.head, words = append(m.head, words[0]), words[1:]
		}
		if len(m.head) == 0 {
			return nil, errors.New("an element is missing; write one on each side of every >")
		} else if slices.ContainsFunc(m.head, func(w word) bool { return w.is("#") }) {
			return nil, errors.New("a comment needs a line of its own")
		}
		if len(words) > 0 && words[0].is("(") {
			end := slices.IndexFunc(words, func(w word) bool { return w.is(")") })
			if end < 0 {
				return nil, errors.New("a ( is not closed")
			}
			m.settings, words = split(words[1:end]), words[end+1:]
		}
		all = append(all, m)
		if len(words) == 0 {
			return all, nil
		} else if !words[0].is(">") {
			return nil, fmt.Errorf("%.40q cannot follow %.60s: put > between elements, quotes around a name with marks, and a comment on a line of its own", words[0].text, joined(m.head))
		}
		words = words[1:]
	}
}

// split cuts at commas.
func split(words []word) (parts [][]word) {
	for len(words) > 0 {
		end := slices.IndexFunc(words, func(w word) bool { return w.is(",") })
		if end < 0 {
			return append(parts, words)
		} else if end > 0 {
			parts = append(parts, words[:end])
		}
		words = words[end+1:]
	}
	return parts
}
