package site

import (
	"errors"
	"regexp"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// parseYAML returns a tree without a root if the file has mistakes, which it
// reports. It also returns the text as it was parsed.
func (l *loader) parseYAML(file string, raw []byte) (tree yaml.Tree, text string) {
	decoded, err := textfile.Decode(raw, MaxFile)
	if notText, ok := errors.AsType[*textfile.Error](err); ok {
		l.problems.add(Problem{File: file, Line: max(notText.Line, 1), Cause: notText.Cause})
		return tree, ""
	}
	if decoded.GuessedLine > 0 {
		l.warnings.add(Problem{File: file, Line: decoded.GuessedLine, Cause: textfile.Warning})
	}
	text = PlainIndents(string(decoded.UTF8))
	tree = l.parser.Parse(file, text)
	for _, e := range tree.Errors {
		l.problems.add(Problem{File: file, Line: e.Line, Cause: e.Cause})
	}
	return tree, text
}

// hardSpaces matches no-break spaces where YAML needs real ones, as in text
// copied from a web page.
var hardSpaces = regexp.MustCompile(`(?m)^[ \x{a0}-]+|[:,]\x{a0}+`)

// PlainIndents gives a site file's text as it is parsed: with plain spaces for
// the no-break ones that YAML would stumble on.
func PlainIndents(text string) string {
	if !strings.Contains(text, "\u00a0") {
		return text
	}
	return hardSpaces.ReplaceAllStringFunc(text, strings.NewReplacer("\u00a0", " ").Replace)
}
