package yaml

import (
	"fmt"
	"strings"
	"testing"
)

func lines(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestEachBoundTakesItsLimitAndRefusesOneMore(t *testing.T) {
	for name, c := range map[string]struct {
		text  func(n int) string
		limit int
		cause string
	}{
		"brackets":        {func(n int) string { return strings.Repeat("[", n) + "x" + strings.Repeat("]", n) }, 32, "nested more than 32"},
		"dashes":          {func(n int) string { return strings.Repeat("- ", n) + "x" }, 32, "nested more than 32"},
		"keys":            {func(n int) string { return lines(n, "k%d: {a: 1}\n") }, 200, "200 keys"},
		"keys in braces":  {func(n int) string { return "{" + lines(n, "k%d: 1, ") + "}" }, 200, "200 keys"},
		"empty items":     {func(n int) string { return strings.Repeat("-\n", n) }, maxEmpty, "without a value"},
		"empty keys":      {func(n int) string { return lines(n, "- k%d:\n") }, maxEmpty, "without a value"},
		"empty in braces": {func(n int) string { return lines(n, "- {k%d}\n") }, maxEmpty, "without a value"},
		"a long key":      {func(n int) string { return strings.Repeat("k", n) + ": 1" }, maxKey, "a key may have"},
		"a long value":    {func(n int) string { return "k: " + strings.Repeat("v", n) }, MaxScalar, "a key may have"},
	} {
		if tree := new(Parser).Parse("", c.text(c.limit)); tree.Root == nil {
			t.Errorf("%s at the limit: %v", name, tree.Errors)
		}
		if tree := new(Parser).Parse("", c.text(c.limit+1)); tree.Root != nil || !strings.Contains(tree.Errors[0].Cause, c.cause) {
			t.Errorf("%s past the limit: %v", name, tree.Errors)
		}
	}
}

func TestAListInItsKeysColumnIsNoEmptyValue(t *testing.T) {
	if tree := new(Parser).Parse("", lines(maxEmpty+1, "- k%d:\n  - x\n")); tree.Root == nil {
		t.Error(tree.Errors)
	}
}

func TestAliasesCountInFullAcrossAParsersTexts(t *testing.T) {
	text := "a: &a [" + strings.Repeat("x,", 999) + "]\nb: [" + strings.Repeat("*a,", 200) + "]"
	var p Parser
	first, second := p.Parse("", text), p.Parse("", text)
	if first.Root == nil || second.Root != nil || second.Errors[0] != (Error{2, tooManyNodes}) {
		t.Errorf("200,000 nodes give %v, and as many again %v", first.Errors, second.Errors)
	}
	if _, err := Set(text+"\nc: ["+strings.Repeat("*a,", 200)+"]", Path{"d"}, "1"); err == nil {
		t.Error("the editor has no bound")
	}
}

func TestMistakesHaveALineAndQuoteNothing(t *testing.T) {
	for text, want := range map[string]Error{
		"# hunter2":                        {1, "empty"},
		"a: hunter2\n---\nb: 1":            {3, "second YAML document"},
		"a:\n\tb: hunter2":                 {2, "spaces, not tabs"},
		"a: 1\nb: {c: ${hunter2}}":         {2, `"${VAR}" in quotes`},
		"a: 1\nb: \"hunter2":               {2, "not valid YAML"},
		"a: 1\nb: *hunter2":                {2, "no anchor"},
		"a: 1\nb: !hunter2 x":              {2, `write "not"`},
		"a: &a hunter2\nb: {<<: *a, c: 1}": {2, "block of keys"},
	} {
		got := new(Parser).Parse("", text).Errors
		if len(got) != 1 || got[0].Line != want.Line || !strings.Contains(got[0].Cause, want.Cause) || strings.Contains(got[0].Cause, "hunter2") {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
	}
}

func TestAMergeYieldsToOwnKeysAndEarlierBases(t *testing.T) {
	const text = "- &a {Baud: 010, x: 1}\n- &b {x: 2, y: 3}\n- {<<: [*a, *b], baud: !!str +44}"
	for exact, want := range map[bool]string{false: "{baud: \"+44\", x: 1, y: 3}", true: "{baud: \"+44\", Baud: 010, x: 1, y: 3}"} {
		merged := (&Parser{ExactKeys: exact}).Parse("", text).Root.Items[2]
		if got := merged.inline(); got != want || len(merged.Written) != 5 {
			t.Errorf("ExactKeys %v: %s of %d written, want %s of 5", exact, got, len(merged.Written), want)
		}
	}
}
