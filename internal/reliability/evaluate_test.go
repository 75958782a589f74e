package reliability

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const parts = `
components:
  fixed: {reliability: 0.9}
  worn: {life: {dist: weibull, shape: 0.5, scale: 100}}
  unit: {life: {rate: 0.01}, repair: {rate: 0.1}}
  slow: {life: {rate: 0.01}, repair: {dist: deterministic, value: 10}}
  semi: {semi_markov: {states: {u: 1, d: 0}, start: u, transitions: [[u, d, {mean: 9}], [d, u, {mean: 1}]]}}
  trap: {states: {u: 1, d: 0}, start: u, rates: [[u, d, 0.1]]}
  safe: {states: {u: 2, v: 1}, start: u, rates: [[u, v, 0.1], [v, u, 0.1]]}
  trip: {phased: {durations: [50], subsystems: [{standby: {units: 2, need: 1, life: {rate: 0.01}}}]}}
at: [10]
`

func TestWhichMeasuresAreDefined(t *testing.T) {
	short := map[string]string{"reliability": "R", "availability": "A", "expected_output": "E", "deficiency": "D", "levels": "L",
		"states": "S", "failure_rate": "F", "mean_down_time": "T", "reliability_interval": "I"}
	letters := func(measures any) (found string) {
		table, _ := measures.(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(table)) {
			found += short[key]
		}
		return found
	}
	for system, want := range map[string]string{
		"fixed":                                "at AR, steady , mttf false",
		"worn":                                 "at AR, steady , mttf true",
		"trip":                                 "at AR, steady , mttf false",
		"unit":                                 "at AR, steady AFT, mttf true",
		"slow":                                 "at R, steady AFT, mttf true",
		"semi":                                 "at , steady AEFLTS, mttf true",
		"trap":                                 "at AELRS, steady , mttf true",
		"safe":                                 "at AELRS, steady AELS, mttf false",
		"safe\ndemand: 2":                      "at ADELRS, steady ADEFLTS, mttf true",
		"{series: [safe, unit]}":               "at AR, steady AFT, mttf true",
		"{parallel: [safe, unit]}":             "at AR, steady A, mttf false",
		"{series: [unit, fixed]}":              "at AR, steady AFT, mttf false",
		"{series: [unit, worn]}":               "at AR, steady , mttf true",
		"{series: [unit, semi]}":               "at , steady AFT, mttf false",
		"{series: [worn, semi]}":               "at , steady , mttf false",
		"{parallel: [unit, fixed]}":            "at AR, steady AFT, mttf false",
		"{parallel: [unit, slow]}":             "at RI, steady AFT, mttf true",
		"{sum: [unit, fixed]}\ndemand: 2":      "at ADELR, steady ADEL, mttf false",
		"{weighted: {need: 1, of: [unit]}}":    "at AR, steady A, mttf true",
		"{series: [{max: [unit]}]}\ndemand: 5": "at AR, steady A, mttf true",
	} {
		tree := asJSON(t, evaluate(t, parts+"system: "+system))
		at, _ := tree["at"].([]any)
		if got := fmt.Sprintf("at %s, steady %s, mttf %v", letters(append(at, nil)[0]), letters(tree["steady"]), tree["mttf"] != nil); got != want {
			t.Errorf("%s: %s; want %s", system, got, want)
		}
	}
}

func TestMTTFOfStructures(t *testing.T) {
	const lambda, mu = 0.01, 0.1
	harmonic := 0.0
	for k := 100; k <= 200; k++ {
		harmonic += 1 / float64(k)
	}
	for system, want := range map[string]float64{
		"{series: [{copies: 4, of: worn}]}":                                    200.0 / 16,
		"{parallel: [{copies: 2, of: worn}]}":                                  400 - 200.0/4,
		"{k_of_n: {need: 100, of: [{copies: 200, of: {life: {rate: 1e-9}}}]}}": harmonic * 1e9,
		"{series: [unit, {life: {dist: deterministic, value: 30}}]}":           -math.Expm1(-30*lambda) / lambda,
		"{parallel: [{life: {rate: 1}}, {life: {rate: 1e-9}}]}":                1 + 1e9 - 1/(1+1e-9),
		"{parallel: [{copies: 2, of: unit}]}":                                  (3*lambda + mu) / (2 * lambda * lambda),
		"{k_of_n: {need: 2, of: [{copies: 3, of: unit}]}}":                     (5*lambda + mu) / (6 * lambda * lambda),
		// The Laplace transform of the pair's reliability, at the rate of the third unit.
		"{series: [unit, {parallel: [{copies: 2, of: unit}]}]}": (4*lambda + mu) / (lambda * (6*lambda + mu)),
	} {
		r := evaluate(t, parts+"system: "+system)
		near(t, system, r.MTTF, want)
		if r.MTTFInterval != nil {
			t.Errorf("%s was simulated", system)
		}
	}
}

func TestManyRepairedUnitsAreCountedExactly(t *testing.T) {
	// In a birth-and-death chain, the mean time from i failed to i+1 follows from the one before.
	var want, step float64
	for i := range 41 {
		step = (1 + float64(i)*0.1*step) / (float64(200-i) * 0.01)
		want += step
	}
	r := evaluate(t, parts+"system: {k_of_n: {need: 160, of: [{copies: 200, of: unit}]}}")
	near(t, "MTTF", r.MTTF, want)
}

// Nudging the rates breaks every symmetry, so the second chain tells all leaves apart.
func TestSymmetryChangesNoAnswer(t *testing.T) {
	build := func(nudge float64) *Result {
		unit := func(i float64) string {
			return fmt.Sprintf("{life: {rate: %v}, repair: {dist: phase_type, start: [0.5, 0.5], matrix: [[-1, 1], [0, -0.5]]}}", 0.1+i*nudge)
		}
		bank := func(i float64) string { return "{parallel: [" + unit(i) + ", " + unit(i+1) + "]}" }
		return evaluate(t, "at: [20]\nsystem: {k_of_n: {need: 2, of: ["+bank(0)+", "+bank(2)+", "+bank(4)+"]}}")
	}
	alike, apart := build(0), build(1e-14)
	near(t, "MTTF", alike.MTTF, *apart.MTTF)
	near(t, "unreliability", alike.At[0].Unreliability, *apart.At[0].Unreliability)
}

func TestSimulatedRedundancyIsRepeatableAndCoversTheTruth(t *testing.T) {
	// A gamma repair of shape 1 is exponential, but is not taken for a chain.
	const system = "at: [0, 500]\nsystem: {parallel: [{copies: 2, of: {life: {rate: 0.01}, repair: %s}}]}"
	exact, text := evaluate(t, fmt.Sprintf(system, "{mean: 10}")), fmt.Sprintf(system, "{dist: gamma, shape: 1, scale: 10}")
	got := evaluate(t, text)
	for want, bounds := range map[float64]*[2]float64{*exact.MTTF: got.MTTFInterval, *exact.At[1].Reliability: got.At[1].ReliabilityInterval} {
		if width := bounds[1] - bounds[0]; want < bounds[0]-width/2 || want > bounds[1]+width/2 || width > 0.05*want {
			t.Errorf("interval %v, truth %g", *bounds, want)
		}
	}
	if !reflect.DeepEqual(got, evaluate(t, text)) {
		t.Error("a second evaluation differs")
	}
}

func TestContingencies(t *testing.T) {
	c := evaluate(t, parts+"contingencies: 3\nsystem: {series: [fixed, {parallel: [{copies: 2, of: unit}]}]}").Contingencies
	if got := fmt.Sprint(c.Single[0].Out, c.Single[1].Out, c.Single[2].Out, len(c.Double), c.Double[0].Out); got != "[fixed] [unit#1] [unit#2] 1 [unit#1 unit#2]" {
		t.Errorf("order: %s", got)
	}
	near(t, "system without a unit", &c.Single[1].Unavailability, 1-0.9*10/11)
	near(t, "both units out", &c.Double[0].Probability, 1.0/121)
}

func TestAllocationOfALongSeries(t *testing.T) {
	text, names, costs := "components:\n", "", ""
	for i := range 60 {
		text += fmt.Sprintf("  u%d: {reliability: 0.9}\n", i)
		names, costs = names+fmt.Sprintf("u%d, ", i), costs+fmt.Sprintf("u%d: 1, ", i)
	}
	// Equal items at equal prices are best kept level: 3 copies of 30 and 4 of the others.
	want := math.Pow(0.999, 30) * math.Pow(0.9999, 30)
	a := evaluate(t, fmt.Sprintf("%ssystem: {series: [%s]}\nallocate: {target: %v, cost: {%s}}", text, names, want-1e-6, costs)).Allocation
	near(t, "cost", a.Cost, 210)
	near(t, "reliability", a.Reliability, want)
	exact := evaluate(t, parts+"system: fixed\nallocate: {target: 0.9999, cost: {fixed: 2}}").Allocation
	near(t, "cost of meeting a target to the digit", exact.Cost, 8)
}

func TestOverrides(t *testing.T) {
	m := parse(t, parts+"system: {series: [worn, {parallel: [{copies: 2, of: unit}]}]}")
	before := solve(t, m)
	with := func(label string, o model.Override) *Result {
		changed, err := m.With(map[string]model.Override{label: o})
		if err != nil {
			t.Fatal(err)
		}
		return solve(t, changed)
	}
	for system, got := range map[string]*Result{
		"{series: [worn, unit]}":                                                                                     with("unit#1", model.Override{Out: true}),
		"{series: [worn, {parallel: [{copies: 3, of: unit}]}]}":                                                      with("unit#2", model.Override{Spares: 1}),
		"{series: [worn, {parallel: [unit, {life: {rate: 0.03}, repair: {rate: 0.05}}]}]}":                           with("unit#2", model.Override{FailureSpeed: 3, RepairSpeed: 0.5}),
		"{series: [worn, {parallel: [unit, {states: {u: 1, d: 0}, start: d, rates: [[u, d, 0.01], [d, u, 0.1]]}]}]}": with("unit#2", model.Override{Start: model.Start{Down: true}}),
		"{series: [{life: {rate: 0.5}}, {parallel: [{copies: 2, of: unit}]}]}":                                       with("worn", model.Override{Life: &model.Dist{Family: model.Exponential, Rate: 0.5}}),
	} {
		want := evaluate(t, parts+"system: "+system)
		near(t, system+": unreliability", got.At[0].Unreliability, *want.At[0].Unreliability)
		near(t, system+": MTTF", got.MTTF, *want.MTTF)
	}
	if !reflect.DeepEqual(before, solve(t, m)) {
		t.Error("overrides changed the model itself")
	}
}

// Making every clock twice as fast halves the MTTF, in every family that has clocks.
func TestSpeedsReachEveryFamily(t *testing.T) {
	for _, name := range []string{"cold-standby-approximation", "load-sharing", "spares-one", "phase-type-one-crew", "one-crew", "two-generators-sum", "feeder"} {
		m := parse(t, read(t, "testdata/reference/"+name+".yaml"))
		overrides := map[string]model.Override{}
		for _, b := range m.Outline().Blocks {
			if b.Members == nil {
				overrides[b.Label] = model.Override{FailureSpeed: 2, RepairSpeed: 2}
			}
		}
		faster, err := m.With(overrides)
		if err != nil {
			t.Fatal(err)
		}
		contains(t, name, *solve(t, faster).MTTF, *solve(t, m).MTTF/2, 1e-6)
	}
}

func TestModelsPastALimitAreRefused(t *testing.T) {
	powers := ""
	for i := range 25 {
		powers += fmt.Sprintf("{reliability: 0.5, output: %d}, ", 1<<i)
	}
	costly := strings.Repeat("{standby: {units: 3, need: 1, life: {dist: rayleigh, slope: 1}}}, ", 300)
	for text, want := range map[string]string{
		"system: {series: [" + costly + "]}":                                             "line 1: standby: the model is too large to solve: it has too many different leaves",
		"name: x\nsystem: {sum: [" + powers + "]}":                                       "line 2: sum: the model is too large to solve: more than 200000 different outputs",
		"system: {k_of_n: {need: 20000, of: [{copies: 40000, of: {reliability: 0.5}}]}}": "line 1: k_of_n: the model is too large to solve: its tables",
	} {
		if _, err := Evaluate(t.Context(), parse(t, text), Options{}); !errors.Is(err, budget.ErrExceeded) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}

// countdown is a context that ends when it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnEvaluationStopsWhereverItIsCancelled(t *testing.T) {
	m := parse(t, "contingencies: true\nimportance: true\n"+plant(30, 5))
	whole := &countdown{t.Context(), math.MaxInt}
	if _, err := Evaluate(whole, m, Options{ExactOnly: true}); err != nil {
		t.Fatal(err)
	}
	checks := math.MaxInt - whole.left
	if checks < 20 {
		t.Fatalf("the context was looked at only %d times", checks)
	}
	for left := 0; left < checks; left += 1 + checks/20 {
		if _, err := Evaluate(&countdown{t.Context(), left}, m, Options{ExactOnly: true}); !errors.Is(err, context.Canceled) {
			t.Errorf("after %d of %d checks: %v", left, checks, err)
		}
	}
}

func fuzz(f *testing.F, pattern string) {
	files, _ := filepath.Glob(pattern)
	for _, file := range files {
		f.Add([]byte(read(f, file)))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		m, err := Parse(raw)
		var r *Result
		if err == nil {
			r, err = Evaluate(ctx, m, Options{ExactOnly: true})
		}
		if bad, ok := errors.AsType[*model.Error](err); ok && bad.Line > 0 || errors.Is(err, context.DeadlineExceeded) {
			return
		} else if err != nil {
			t.Fatalf("an error without a line: %v", err)
		}
		asJSON(t, r) // fails on NaN and infinity
		for _, at := range r.At {
			if at.Reliability != nil && (min(*at.Reliability, *at.Unreliability) < 0 || math.Abs(*at.Reliability+*at.Unreliability-1) > 1e-5) {
				t.Fatalf("reliability %g, unreliability %g", *at.Reliability, *at.Unreliability)
			}
		}
	})
}

func FuzzModel(f *testing.F)     { fuzz(f, "testdata/reference/*.yaml") }
func FuzzFaultTree(f *testing.F) { fuzz(f, "../../examples/models/*.xml") }

// Ten different units have too many states to follow for a century, step by
// step. Ten equal ones have eleven states.
func TestALargeStiffChainFarAhead(t *testing.T) {
	build := func(nudge float64) *Result {
		units := ""
		for i := range 10 {
			units += fmt.Sprintf("{life: {rate: %v}, repair: {rate: 0.1}}, ", 0.02+float64(i)*nudge)
		}
		return evaluate(t, "at: [100yr]\nsystem: {parallel: ["+units+"]}")
	}
	alike, apart := build(0), build(1e-15)
	near(t, "unreliability", apart.At[0].Unreliability, *alike.At[0].Unreliability)
	near(t, "MTTF", apart.MTTF, *alike.MTTF)
}
