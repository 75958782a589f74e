package yaml

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

const emptyFile = "the file is empty"

// document parses text, which must hold one YAML document. If it does not,
// body is nil and the rest says where and why.
func (b bounds) document(text string) (body ast.Node, line int, cause string) {
	defer func() {
		if recover() != nil { // the YAML library meets text that anyone can type
			body, line, cause = nil, 1, "not valid YAML"
		}
	}()
	tokens, line, cause := b.tokenize(text)
	if cause != "" {
		return nil, line, cause
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		line, cause = syntaxCause(err, text)
		return nil, line, cause
	}
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if body != nil {
			return nil, lineOf(doc.Body), `a second YAML document starts here; remove the "---"`
		}
		body = doc.Body
	}
	if body == nil {
		return nil, 1, emptyFile
	}
	return body, 0, ""
}

var (
	quotedPart  = regexp.MustCompile(`\s*("[^"]*"|'[^']{2,}')`)
	bareVar     = regexp.MustCompile(`[:,\[]\s*\$\{`)
	tabIndented = regexp.MustCompile(`^ *\t`)
)

// syntaxCause words an error of the YAML library. Its own text quotes the
// lines around the mistake, passwords included, so that is never used.
func syntaxCause(err error, text string) (line int, cause string) {
	var at interface {
		GetToken() *token.Token
		GetMessage() string
	}
	if !errors.As(err, &at) || at.GetToken() == nil {
		return 1, "not valid YAML"
	}
	lines := strings.Split(text, "\n")
	line = max(1, min(at.GetToken().Position.Line, len(lines)))
	hint := `check the indents and brackets, and put text that holds ": " or starts with a symbol in quotes`
	switch source := lines[line-1]; {
	case tabIndented.MatchString(source):
		return line, "not valid YAML: indent with spaces, not tabs"
	case bareVar.MatchString(source):
		hint = `inside { } or [ ], write "${VAR}" in quotes`
	}
	return line, "not valid YAML: " + quotedPart.ReplaceAllString(at.GetMessage(), "") + " (" + hint + ")"
}

// lineOf is where n starts, or 1.
func lineOf(n ast.Node) int {
	if n == nil || n.GetToken() == nil {
		return 1
	}
	return max(1, n.GetToken().Position.Line)
}
