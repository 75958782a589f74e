package cond_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

func sketch(t cond.Tree) string {
	if t.Terms == nil {
		return strings.TrimSpace(fmt.Sprint(t.Point, " ", t.Op, " ", t.Limit, " ", t.Window))
	}
	var terms []string
	for _, term := range t.Terms {
		terms = append(terms, sketch(term))
	}
	return t.Op + "[" + strings.Join(terms, ", ") + "]"
}

func TestTree(t *testing.T) {
	for text, want := range map[string]string{
		"d.a <= -0.5":                             "d.a <= -0.5",
		"d.a && !d.b and (d.c != 0x10 and d.a)":   "and[d.a on 0, d.b off 0, d.c != 16, d.a on 0]",
		"d.a > 1 or d.b < 2 and d.c == true":      "or[d.a > 1, and[d.b < 2, d.c == 1]]",
		"(d.a > 1 or d.b < 2) and d.c":            "and[or[d.a > 1, d.b < 2], d.c on 0]",
		"rate(d.a, 90s) > 2 or rate(d.a,2d) < -3": "or[d.a rises 2 90s, d.a falls 3 2d]",
		"stuck(d.a, 1h 30m, 0.2)":                 "d.a stuck 0.2 90m",
		"d.a > d.b":                               "",
		"d.a + 1 > 2":                             "",
		"not (d.a or d.b)":                        "",
		"d.a and abs(d.b) > 1":                    "",
		"rate(d.a, 1m) >= 2":                      "",
		"rate(d.a, 1m)":                           "",
		"stuck(d.a, 1m) > 0":                      "",
		"false":                                   "",
	} {
		expr, err := cond.Parse(text, func(name string) bool { return strings.HasPrefix(name, "d.") })
		if err != nil {
			t.Fatal(err)
		}
		if tree, fits := expr.Tree(); fits != (want != "") || fits && sketch(tree) != want {
			t.Errorf("%s gives %s, %v; want %q", text, sketch(tree), fits, want)
		}
	}
}
