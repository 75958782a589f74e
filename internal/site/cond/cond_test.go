package cond

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/expr-lang/expr"
)

var (
	names  = []string{"d.a", "d.b", "d.bad", "pump-2.dc-bus", "meter.3v3", "3ph.volts", "पंप.दाब", "daylight"}
	values = []float64{2, 0, math.NaN(), 600, 3.3, 415, 7, 1}
)

func known(name string) bool { return slices.Contains(names, name) }

// slot gives every history the value of d.a.
func slot(name string) int { return max(slices.Index(names, name), 0) }

func eval(t *testing.T, text string, values []float64) Truth {
	t.Helper()
	e, err := Parse(text, known)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return e.Bind(slot).Eval(values)
}

func TestEval(t *testing.T) {
	for want, conditions := range map[Truth][]string{
		True: {
			"d.a", "not d.b", "!d.b && d.a", "d.b || d.a", "TRUE", "Daylight AND d.a ≥ 2",
			"1 + 2 * 3 == 7", "8 - 2 - 1 == 5", "8 / 2 / 2 == 2", "-d.a == -2", "not d.a > 5", "d.a or d.b and false",
			"abs(d.b - d.a) == 2", "min(3, d.a, 9) == 2", "max(d.a, 1) == 2", "0xFF == 255", "010 == 10", "1e-3 < .5", "1e+3 == 1000",
			"pump-2.dc-bus == 600", "pump-2.dc-bus-100 == 500", "pump-2.dc-bus-d.a==598", "5-d.a == 3", "0x1e-1 == 29",
			"meter.3v3 < 3.4", "3ph.volts > 400", "पंप.दाब == 7",
			"0.1 + 0.2 == 0.3", "not (0.1 + 0.2 > 0.3)", "1000000000000000 != 1000000000000001",
			"d.bad or d.a", "d.a or d.bad", "(d.a > 1) + (d.b > 1) + daylight >= 2",
		},
		False: {"d.b", "false", "d.bad and d.b", "d.b and d.bad", "d.a != 2", "d.a < 2", "1e-20 == 0"},
		Unknown: {
			"d.bad", "not d.bad", "d.bad != 0", "d.bad == d.bad", "d.bad * 0 == 0", "d.bad and d.a", "d.bad or d.b",
			"d.a / d.b > 0", "0 / 0 != 1", "max(d.a, d.bad) > 0", "abs(d.bad) >= 0", "1e308 * 10 > 0",
		},
	} {
		for _, text := range conditions {
			if got := eval(t, text, values); got != want {
				t.Errorf("%s is %v, want %v", text, got, want)
			}
		}
	}
}

func TestErrorsGiveTheColumn(t *testing.T) {
	for _, c := range [][2]string{
		{"", "column 1: expected a point or a number, found the end"},
		{"d.a < ", "column 7: expected a point"},
		{"पंप.दाब > d.c", `column 11: unknown point "d.c"`},
		{"d.a = 1", `column 5: write "=="`},
		{"d.a & 4", `column 5: write "and"`},
		{"d.a < 180V", `column 7: "180V" is not a number`},
		{"d.a < 1e999", "is not a number"},
		{"d.a < 1,5", `column 8: expected an operator or the end, found ","`},
		{"1 < d.a < 3", "column 9: comparisons cannot be chained"},
		{"(d.a", `column 5: expected ")"`},
		{"min(d.a)", `column 8: expected ","`},
		{`d.a == "on"`, "column 8: unexpected"},
		{strings.Repeat("(", 51) + "1" + strings.Repeat(")", 51), "more than 50 deep"},
		{strings.Repeat("not ", 51) + "1", "more than 50 deep"},
		{strings.Repeat("1+", 2000) + "1", "longer than 4000"},
		{strings.Repeat("1", 200), "column 1"},
	} {
		if _, err := Parse(c[0], known); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.40s: got %v, want %s", c[0], err, c[1])
		}
	}
}

func randomNumber(r *rand.Rand, depth int) string {
	if depth == 0 {
		return []string{"d.a", "d.b", "1", "2.5", "7"}[r.IntN(5)]
	}
	forms := []string{"%s + %s", "%s - %s", "%s * %s", "(%s - %s)", "min(%s, %s)", "max(%s, %s)", "abs(%s) * -%s"}
	return fmt.Sprintf(forms[r.IntN(len(forms))], randomNumber(r, r.IntN(depth)), randomNumber(r, r.IntN(depth)))
}

func randomCondition(r *rand.Rand, depth int) string {
	if depth == 0 {
		return randomNumber(r, r.IntN(3)) + []string{" < ", " <= ", " > ", " >= ", " == ", " != "}[r.IntN(6)] + randomNumber(r, r.IntN(3))
	}
	forms := []string{"%s and %s", "%s or %s", "(%s || %s)", "not (%s) && %s"}
	return fmt.Sprintf(forms[r.IntN(len(forms))], randomCondition(r, r.IntN(depth)), randomCondition(r, r.IntN(depth)))
}

// Over good readings an outside evaluator must agree. With one reading bad, any
// answer but Unknown must be the one that the good reading gives.
func TestAgreesWithExprAndNeverGuesses(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		text, a, b := randomCondition(r, 3), float64(r.IntN(9)-4), float64(r.IntN(9))/2
		want, err := expr.Eval(text, map[string]any{"d": map[string]float64{"a": a, "b": b}})
		if err != nil {
			t.Fatal(err)
		}
		got := eval(t, text, []float64{a, b})
		if got != Of(want == true) {
			t.Fatalf("%s with %v, %v is %v, want %v", text, a, b, got, want)
		}
		if blind := eval(t, text, []float64{a, math.NaN()}); blind != Unknown && blind != got {
			t.Fatalf("%s with %v is %v without d.b, but %v when it is %v", text, a, blind, got, b)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"not (d.a < 0x10 || d.bad)", "min(1e-3, -d.b, 2)/abs(pump-2.dc-bus-1)", "1-1-1", "rate(d.a, 1m) > 1 or stuck(d.b, 1h 5s, .5)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		e, err := Parse(text, known)
		if err != nil {
			var bad *Error
			if !errors.As(err, &bad) || bad.Column < 1 || bad.Column > utf8.RuneCountInString(text)+1 {
				t.Fatalf("misplaced error %v", err)
			}
			return
		}
		if negated, err := Parse("not ("+text+")", known); err == nil && negated.Bind(slot).Eval(values) != e.Bind(slot).Eval(values).Not() {
			t.Fatalf("not (%s) is not its opposite", text)
		}
	})
}
