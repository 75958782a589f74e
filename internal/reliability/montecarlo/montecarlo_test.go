package montecarlo

import (
	"context"
	"errors"
	"go/build"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// twoRepaired has closed forms for every measure but its reliability.
const twoRepaired = `
system: {parallel: [{copies: 2, of: {life: {rate: 0.1}, repair: {rate: 0.5}}}]}
at: [4]`

func parse(tb testing.TB, text string) *model.Model {
	tb.Helper()
	m, err := model.Parse([]byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func run(tb testing.TB, m *model.Model, opts Options) *Result {
	tb.Helper()
	r, err := Run(tb.Context(), m, opts)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

// covers allows twice the 95% interval.
func covers(t *testing.T, what string, e Estimate, want float64) {
	t.Helper()
	if want < 2*e.Low-e.Value || want > 2*e.High-e.Value {
		t.Errorf("%s: %+v, want %g", what, e, want)
	}
}

func TestItImportsNoSolver(t *testing.T) {
	for _, dir := range []string{".", "../model"} {
		p, err := build.ImportDir(dir, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range p.Imports {
			_, within, ok := strings.Cut(path, "/internal/reliability")
			if ok && within != "/model" {
				t.Errorf("%s imports %s", p.Name, path)
			}
		}
	}
}

func TestIntervalsCoverTheTruth19TimesIn20(t *testing.T) {
	const trials, down = 400, 1.0 / 36
	m, misses := parse(t, twoRepaired), map[string]int{}
	for seed := range uint64(trials) {
		r := run(t, m, Options{Runs: 150, Seed: seed})
		count := func(what string, e Estimate, want float64) {
			if want < e.Low || want > e.High {
				misses[what]++
			}
		}
		count("availability", r.At[0].Availability, 1-down*math.Pow(math.Expm1(-2.4), 2))
		count("mttf", *r.MTTF, 40)
		count("steady availability", r.Steady.Availability, 1-down)
		count("failure rate", *r.Steady.FailureRate, down/(1-down))
		count("mean down time", *r.Steady.MeanDownTime, 1)
	}
	t.Log(misses)
	for _, what := range []string{"availability", "mttf", "steady availability", "failure rate", "mean down time"} {
		if n := misses[what]; n < 0.015*trials || n > 0.09*trials {
			t.Errorf("%s was missed in %d of %d trials", what, n, trials)
		}
	}
}

func TestSharedComponentsAndOutputs(t *testing.T) {
	bridge := run(t, parse(t, `
components: {a: {reliability: 0.9}, b: {reliability: 0.9}, c: {reliability: 0.9}, d: {reliability: 0.9}, e: {reliability: 0.9}}
system: {parallel: [{series: [a, b]}, {series: [c, d]}, {series: [a, e, d]}, {series: [c, e, b]}]}`), Options{Runs: 50_000})
	covers(t, "bridge", bridge.At[0].Reliability, 0.97848)
	if bridge.MTTF != nil || bridge.Steady != nil {
		t.Errorf("fixed leaves gave an MTTF or a long run: %+v", bridge)
	}

	// At t = 1 a and b are each up half the time, and the outputs 0, 1, 6 and 8 are equally likely.
	station := run(t, parse(t, `
components: {a: {life: {rate: 0.6931471805599453}, output: 2}, b: {life: {rate: 0.6931471805599453}}}
system: {sum: [a, {max: [a, b]}, {min: [a, b]}, {weighted: {need: 2, of: [a, b]}}, {k_of_n: {need: 2, of: [a, a, b]}}, {series: [a, b]}]}
demand: 7
at: [1, 0]`), Options{Runs: 20_000})
	covers(t, "availability", station.At[0].Availability, 0.25)
	covers(t, "expected output", station.At[0].ExpectedOutput, 15.0/4)
	covers(t, "deficiency", station.At[0].Deficiency, 14.0/4)
	covers(t, "mttf", *station.MTTF, 1/(2*math.Ln2))
	if start := station.At[1]; start.T != 0 || start.ExpectedOutput.Value != 8 {
		t.Errorf("at the start: %+v", start)
	}
}

func TestFixedLeavesAreDrawnOncePerHistory(t *testing.T) {
	r := run(t, parse(t, "system: {series: [{reliability: 0.8}, {life: {mean: 9}, repair: {mean: 1}}]}"), Options{Runs: 2000})
	covers(t, "availability", r.Steady.Availability, 0.72)
	covers(t, "failure rate", *r.Steady.FailureRate, 1.0/9)
}

func TestNoFailureSeenIsNotCertainty(t *testing.T) {
	m := parse(t, "system: {parallel: [{copies: 4, of: {life: {rate: 1e-4}, repair: {rate: 1}}}]}\nat: [100]")
	r := run(t, m, Options{Runs: 1000, MaxEvents: 1e6})
	if e := r.At[0].Reliability; e.Value != 1 || e.High != 1 || e.Low > 0.997 {
		t.Errorf("reliability %+v", e)
	}
	if s := r.Steady; s.Availability.Low > 0.99 || s.FailureRate != nil {
		t.Errorf("long run %+v", s)
	}
	if r.MTTF != nil || !strings.Contains(strings.Join(r.Notes, " "), "no MTTF") {
		t.Errorf("mttf %v, notes %q", r.MTTF, r.Notes)
	}
}

func TestTheSeedDecidesTheResult(t *testing.T) {
	m := parse(t, twoRepaired)
	first, again, other := run(t, m, Options{Runs: 99, Seed: 1}), run(t, m, Options{Runs: 99, Seed: 1}), run(t, m, Options{Runs: 99, Seed: 2})
	if !reflect.DeepEqual(first, again) || reflect.DeepEqual(first, other) {
		t.Errorf("seeds 1, 1 and 2 gave the MTTFs %v, %v and %v", first.MTTF, again.MTTF, other.MTTF)
	}
}

func TestWorkIsBounded(t *testing.T) {
	if r := run(t, parse(t, twoRepaired), Options{Runs: MaxRuns, MaxEvents: 1e5}); r.Runs < 1000 || r.Runs > 1e5 || len(r.Notes) == 0 {
		t.Errorf("%d runs, notes %q", r.Runs, r.Notes)
	}
	endless := parse(t, "system: {life: {rate: 1}, repair: {rate: 1}}\nat: [1e14]")
	if _, err := Run(t.Context(), endless, Options{Runs: 1, MaxEvents: 1e5}); !errors.Is(err, ErrTooLong) {
		t.Errorf("an endless run gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, endless, Options{Runs: 1, MaxEvents: math.MaxInt64}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gave %v", err)
	}
	if _, err := Run(t.Context(), endless, Options{}); err == nil {
		t.Error("0 runs were accepted")
	}
}

func BenchmarkMillionEvents(b *testing.B) {
	m := parse(b, "system: {k_of_n: {need: 95, of: [{copies: 100, of: {life: {mean: 1000}, repair: {mean: 10}}}]}}\nat: [1yr]")
	for b.Loop() {
		run(b, m, Options{Runs: MaxRuns, MaxEvents: 1e6})
	}
}
