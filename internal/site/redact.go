package site

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/token"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// maxEdits bounds the edits tried on one file, since each costs a parse.
const maxEdits = 48

// Redact returns a site file as UTF-8 with Redacted in place of each password
// and PIN, also where a comment repeats one or gives one. A value that is only a ${VAR}
// stays, as do the layout and the other comments.
//
// A file with mistakes is refused, since a misspelt key could hide a secret.
func Redact(text []byte) ([]byte, error) {
	if _, err := Parse(text, Source{Detached: true}); err != nil && !errors.Is(err, ErrUnavailable) {
		return nil, err
	}
	r := redactor{draft: readDraft(text)}
	var known []string
	for _, i := range r.secrets() {
		n := r.scalars[i]
		if !r.hide(i) {
			return nil, fmt.Errorf("line %d: the secret cannot be left out; write it in quotes on one line", n.Line)
		}
		known = append(known, strings.TrimSpace(n.Text))
	}
	for _, secret := range known {
		if !r.hideInComments(secret) {
			return nil, errors.New("a secret is repeated in too many comments; remove it from them")
		}
	}
	return []byte(HideCommentedSecrets(r.text)), nil
}

// draft is a text with its tree; root is nil if it is not valid YAML.
type draft struct {
	text    string
	root    *yaml.Node
	scalars []*yaml.Node // keys and values, in the order of the text
}

func readDraft(text []byte) draft {
	tree, parsed := new(loader).parseYAML("", text)
	return draft{parsed, tree.Root, tree.Scalars}
}

var (
	secretKeys   = map[string]string{"cloud": "password", "sms": "password", "modem": "pin"}
	onlyVariable = regexp.MustCompile(`^\$\{[A-Za-z_]\w*\}$`)
)

// secrets lists the positions in scalars of what must be hidden.
func (d draft) secrets() []int {
	secret := map[*yaml.Node]bool{}
	for _, section := range d.root.Written {
		key, has := secretKeys[fold(section.Key.Text)]
		for _, p := range section.Value.Written {
			if has && fold(p.Key.Text) == key {
				secret[p.Value] = true
			}
		}
	}
	var found []int
	for i, n := range d.scalars {
		if text := strings.TrimSpace(n.Text); secret[n] && text != "" && text != Redacted && !onlyVariable.MatchString(text) {
			found = append(found, i)
		}
	}
	return found
}

// redactor edits by trial, because the YAML library gives only a rough place
// for a value and no end. An edit stands if parsing shows that it changed the
// one value meant and nothing else.
type redactor struct {
	draft
	edits int
}

// try replaces text[from:to]. target is the scalar that must change, or -1.
func (r *redactor) try(from, to int, with string, target int) bool {
	r.edits++
	if r.edits > maxEdits {
		return false
	}
	next := readDraft([]byte(r.text[:from] + with + r.text[to:]))
	if next.root == nil || len(next.scalars) != len(r.scalars) {
		return false
	}
	for i, n := range next.scalars {
		if i == target && n.Text != Redacted || i != target && n.Text != r.scalars[i].Text {
			return false
		}
	}
	r.draft = next
	return true
}

func (r *redactor) hide(target int) bool {
	n := r.scalars[target]
	first, whole := asWritten(n)
	if whole == nil {
		return false
	}
	var starts []int
	for i := range len(r.text) {
		if strings.IndexByte(first, r.text[i]) >= 0 {
			starts = append(starts, i)
		}
	}
	near := r.offsetOf(n)
	slices.SortStableFunc(starts, func(a, b int) int { return cmp.Compare(max(a-near, near-a), max(b-near, near-b)) })
	for _, from := range starts[:min(len(starts), maxEdits)] {
		if match := whole.FindString(r.text[from:]); match != "" && r.try(from, from+len(match), `"`+Redacted+`"`, target) {
			return true
		}
	}
	return false
}

// asWritten gives the bytes that a scalar may start with in the text, and a
// pattern for all of it.
func asWritten(n *yaml.Node) (first string, whole *regexp.Regexp) {
	words := strings.Fields(n.Text)
	first, pattern := words[0][:1], ""
	for i, w := range words {
		words[i] = regexp.QuoteMeta(w)
	}
	switch joined := strings.Join(words, `[\s\pZ]+`); n.Style {
	case token.DoubleQuoteType:
		first, pattern = `"`, `"(?s:[^"\\]|\\.)*"`
	case token.SingleQuoteType:
		first, pattern = `'`, `'(?:[^']|'')*'`
	case token.LiteralType, token.FoldedType:
		first, pattern = "|>", `[|>].*\n\s*`+joined
	default:
		pattern = joined
	}
	whole, _ = regexp.Compile("^" + pattern) // nil if the value is not text
	return first, whole
}

func (d draft) offsetOf(n *yaml.Node) (offset int) {
	for range n.Line - 1 {
		offset += strings.IndexByte(d.text[offset:], '\n') + 1
	}
	column := 1
	for i := range d.text[offset:] {
		column++
		if column > n.Column {
			return offset + i
		}
	}
	return offset
}

// hideInComments replaces the secret where it is a whole word of a comment.
// One shorter than a PIN would match ordinary words.
func (r *redactor) hideInComments(secret string) bool {
	word, err := regexp.Compile(`(?:^|[^\pL\pN])(` + regexp.QuoteMeta(secret) + `)(?:[^\pL\pN]|$)`)
	if err != nil || len(secret) < 4 || strings.Contains(Redacted, secret) {
		return true
	}
	for at := 0; r.edits <= maxEdits; {
		m := word.FindStringSubmatchIndex(r.text[at:])
		if m == nil {
			return true
		}
		from, to := at+m[2], at+m[3]
		line := r.text[strings.LastIndexByte(r.text[:from], '\n')+1 : from]
		at = to
		if strings.Contains(line, "#") && r.try(from, to, Redacted, -1) {
			at = from + len(Redacted)
		}
	}
	return false
}
