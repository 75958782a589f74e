package livemodel

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

var (
	running = Unit{State: wire.InService}
	waiting = Unit{State: wire.Reserve}
	tripped = Unit{State: wire.ForcedOutage}
	planned = Unit{State: wire.PlannedOutage}
)

func (u Unit) aged(hours float64) Unit {
	u.Age = hours
	return u
}

// fitted gives u rates from ten events each.
func (u Unit) fitted(failure, repair float64) Unit {
	u.failure = forecast.Rate{Shape: 10, Hours: 10 / failure, Evidence: forecast.Count{Events: 10, Hours: 1000}}
	u.repair = forecast.Rate{Shape: 10, Hours: 10 / repair, Evidence: forecast.Count{Events: 10}}
	return u
}

func units(all ...Unit) part { return part{units: all} }

func (p part) reads(v float64) part {
	p.reading = &v
	return p
}

func anySite(string) bool { return true }

// live binds the components a, b, ... to the parts, whose assets are s/a1, s/a2, ...
func live(t testing.TB, text string, parts ...part) (*plan, situation) {
	t.Helper()
	spec := Spec{Name: "Test", Text: text, Limit: 0.01}
	for i, p := range parts {
		b := Binding{Component: string(rune('a' + i))}
		for j := range p.units {
			p.units[j].Asset = fmt.Sprintf("s/%s%d", b.Component, j+1)
			b.Assets = append(b.Assets, p.units[j].Asset)
		}
		if p.reading != nil {
			b.Point = "s/p"
		}
		spec.Bindings = append(spec.Bindings, b)
	}
	p, err := compile(spec, anySite)
	if err != nil {
		t.Fatal(err)
	}
	return p, situation{parts: parts}
}

func assessed(t *testing.T, p *plan, s situation) Assessment {
	t.Helper()
	a, err := p.assess(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s = %.9g, want %.9g", what, got, want)
	}
}

// inADay is the chance of an event at a rate within 24 hours.
func inADay(rate float64) float64 { return -math.Expm1(-24 * rate) }

// absorbed is the chance that a chain has left its states within 24 hours, from
// the first. rows is its sub-generator, and gonum does the arithmetic.
func absorbed(rows ...[]float64) float64 {
	var q, p mat.Dense
	q.Scale(24, mat.NewDense(len(rows), len(rows), slices.Concat(rows...)))
	p.Exp(&q)
	return 1 - mat.Sum(p.RowView(0))
}

type row = []float64

func lone(leaf string) string { return "components:\n  a: " + leaf + "\nsystem: a\n" }

const (
	unit    = "{life: {rate: 0.001}, repair: {rate: 0.05}}"
	pair    = "components:\n  a: " + unit + "\n  b: " + unit + "\nsystem: {parallel: [a, b]}\n"
	threeUp = "{markov: {states: {full: 50, half: 25, out: 0}, start: full, rates: [[full, half, 0.01], [half, out, 0.02], [half, full, 0.1], [out, full, 0.05]]}}"
)

func TestEachFamilyStartsFromThePresent(t *testing.T) {
	const (
		weibull = "{dist: weibull, shape: 2, scale: 1000}"
		sharing = "{load_sharing: {units: 3, need: 2, life: {rate: 0.001}, law: power, alpha: 2, load: 3}}"
		spares  = "{spares: [{active: {local: {rate: 0.01}}}, {active: {local: {rate: 0.02}}}, {active: {local: {rate: 0.04}}}]}"
		crew    = "{one_crew: {units: [" + unit + ", {life: {rate: 0.002}, repair: {rate: 0.2}}]}}"
		weather = "{weather_standby: {normal: {life: {rate: 0.001}, repair: {rate: 0.1}, lasts: {mean: 200}}, stormy: {life: {rate: 0.05}, repair: {rate: 0.02}, lasts: {mean: 2}}}}"
		mission = "{phased: {durations: [4, 6], subsystems: [{standby: {units: 2, need: 1, life: {rate: [0.01, 0.02]}}}, " +
			"{load_sharing: {units: 2, need: 1, life: {rate: 0.001}, law: power, alpha: 1, load: [2, 4]}}]}}"
	)
	ageing := -math.Expm1(2*2 - 2.024*2.024)
	seen := forecast.NewMoves(3)
	seen.Hours[0], seen.Counts[0] = 100, []int{0, 4, 1}
	for name, c := range map[string]struct {
		text  string
		parts []part
		want  float64
	}{
		"life from the file":     {lone(unit), []part{units(running)}, inADay(0.001)},
		"life from the fit":      {lone(unit), []part{units(running.fitted(0.004, 1))}, inADay(0.004)},
		"life at its age":        {lone("{life: " + weibull + "}"), []part{units(running.aged(2000).fitted(0.5, 1))}, ageing},
		"repaired, at its age":   {lone("{life: " + weibull + ", repair: {dist: lognormal, median: 9, sigma: 1}}"), []part{units(running.aged(2000))}, ageing},
		"life at a point's age":  {lone("{life: " + weibull + "}"), []part{units(running.aged(5)).reads(2000)}, ageing},
		"life with only a point": {lone("{life: " + weibull + ", repair: {mean: 9}}"), []part{units().reads(2000)}, ageing},
		"life of a fitted shape": {lone(unit), []part{{units: []Unit{running.aged(2000)},
			learnt: learnt{life: &model.Dist{Family: model.Weibull, Shape: 2, Scale: 1000}}}}, ageing},
		"pair":              {pair, []part{units(running), units(running)}, absorbed(row{-0.002, 0.002}, row{0.05, -0.051})},
		"pair, one tripped": {pair, []part{units(tripped), units(running)}, absorbed(row{-0.051, 0.05}, row{0.002, -0.002})},
		"pair, one planned": {pair, []part{units(planned), units(running)}, inADay(0.001)},
		"pair, fitted repair": {pair, []part{units(tripped.fitted(0.001, 0.5)), units(running.fitted(0.001, 0.5))},
			absorbed(row{-0.501, 0.5}, row{0.002, -0.002})},
		"standby": {lone("{standby: {units: 3, need: 1, life: {rate: 0.01}}}"), []part{units(running, tripped, waiting)}, 1 - math.Exp(-0.24)*1.24},
		"standby, units that take turns": {lone("{standby: {units: 2, need: 1, life: {rate: 1}}}"),
			[]part{units(running.fitted(0.004, 1), waiting.fitted(0.006, 1))}, 1 - math.Exp(-0.24)*1.24},
		"standby at its age":     {lone("{standby: {units: 2, need: 1, life: " + weibull + "}}"), []part{units(tripped, running.aged(2000))}, ageing},
		"load sharing":           {lone(sharing), []part{units(running, running, running)}, absorbed(row{-0.003, 0.003}, row{0, -2 * 1.5 * 1.5 * 0.001})},
		"load sharing, loaded":   {lone(sharing), []part{units(running, tripped, running).reads(6)}, inADay(2 * 3 * 3 * 0.001)},
		"spares, the middle out": {lone(spares), []part{units(running, tripped, waiting)}, absorbed(row{-0.01, 0.01}, row{0, -0.04})},
		"one crew, second out": {lone(crew), []part{units(running, tripped)},
			absorbed(row{-0.201, 0.2, 0}, row{0.002, -0.003, 0.001}, row{0, 0.05, -0.052})},
		"one crew, second planned": {lone(crew), []part{units(running, planned)}, inADay(0.001)},
		"weather standby, one out": {lone(weather), []part{units(tripped, running)},
			absorbed(row{-0.106, 0.005, 0.1, 0}, row{0.5, -0.57, 0, 0.02}, row{0.001, 0, -0.006, 0.005}, row{0, 0.05, 0.5, -0.55})},
		"markov at half":     {lone(threeUp), []part{units(running).reads(27)}, absorbed(row{-0.12, 0.1}, row{0.01, -0.01})},
		"markov in reserve":  {lone(threeUp), []part{units(waiting).reads(0)}, absorbed(row{-0.01, 0.01}, row{0.1, -0.12})},
		"markov, point only": {lone(threeUp), []part{units().reads(1)}, 1},
		"markov, fitted":     {lone(threeUp), []part{{units: []Unit{running}, learnt: learnt{moves: seen}}}, absorbed(row{-0.06, 0.045}, row{0.1, -0.12})},
		// The last unit of each subsystem must last the mission's 10 hours.
		"phased": {lone(mission), []part{units(tripped, running, running, tripped)}, -math.Expm1(-(0.04 + 0.12 + 0.008 + 0.024))},
		// By the file the first two units fail 0.016 times an hour between them, and the others 0.0032 times.
		"phased, fitted": {lone(mission), []part{units(tripped.fitted(0.02, 1), running.fitted(0.012, 1), running.fitted(0.0008, 1), tripped.fitted(0.0008, 1))},
			-math.Expm1(-(2*(0.04+0.12) + (0.008+0.024)/2))},
		"phased, too few":  {lone(mission), []part{units(tripped, tripped, running, running)}, 1},
		"phased, none fit": {lone(mission), []part{units(running, running, tripped, tripped)}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			p, s := live(t, c.text, c.parts...)
			near(t, "risk", *assessed(t, p, s).Risk, c.want, 1e-6)
			if _, err := p.analyse(t.Context(), s, 24); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestASemiMarkovUnitIsSimulatedFromItsState(t *testing.T) {
	p, s := live(t, lone("{semi_markov: {states: {full: 2, half: 1, out: 0}, start: full, transitions: "+
		"[[full, half, {rate: 0.0001}], [half, out, {dist: weibull, shape: 2, scale: 48}], [out, full, {mean: 5}]]}}"), units(running).reads(1.1))
	a := assessed(t, p, s)
	near(t, "risk", *a.Risk, -math.Expm1(-0.25), 0.03)
	if a.Components[0].State != "half" || !strings.Contains(a.Notes[0], "simulated") || a.Restore[0].Risk > 0.001 {
		t.Errorf("%+v", a)
	}
}

func TestASemiMarkovUnitTakesTheStaysThatWereSeen(t *testing.T) {
	seen := forecast.NewMoves(3)
	seen.Hours, seen.Counts = []float64{1000, 95, 40}, [][]int{{0, 9, 1}, {0, 0, 9}, {2, 0, 0}}
	p, s := live(t, lone("{semi_markov: {states: {full: 2, half: 1, out: 0}, start: full, transitions: [[full, half, {rate: 0.0001}], "+
		"[full, out, {dist: weibull, shape: 3, scale: 900}], [half, out, {dist: weibull, shape: 2, scale: 48}], [out, full, {mean: 5}]]}}"),
		part{units: []Unit{running}, learnt: learnt{moves: seen}})
	m, err := p.bind(s, 24, expected)
	if err != nil || m.components[0].Life != fromFit {
		t.Fatal(m.components, err)
	}
	clocks := m.System.Leaf.SemiMarkov.Transitions
	near(t, "a constant rate", clocks[0].Clock.Rate, 9.5/1000, 1e-9)
	near(t, "a clock that ages, among others", clocks[1].Clock.Scale, 900, 0)
	near(t, "the mean of a state's only clock", clocks[2].Clock.Scale*math.Gamma(1+1/clocks[2].Clock.Shape), 95/9.5, 1e-9)
	near(t, "its shape", clocks[2].Clock.Shape, 2, 0)
	near(t, "a state left only twice", clocks[3].Clock.Rate, 0.2, 0)
	near(t, "the file's own", p.file.System.Leaf.SemiMarkov.Transitions[0].Clock.Rate, 0.0001, 0)
}

func TestTheFileStandsByChoiceOrUntilThereAreFailures(t *testing.T) {
	young := running.fitted(0.3, 1)
	young.failure.Evidence.Events = enoughEvents - 1
	p, s := live(t, lone(unit), units(young))
	near(t, "with two failures", *assessed(t, p, s).Risk, inADay(0.001), 1e-9)
	young.failure.Evidence = forecast.Count{Events: 5, Hours: 2}
	p, s = live(t, lone(unit), units(young))
	near(t, "with test trips on its first day", *assessed(t, p, s).Risk, inADay(0.001), 1e-9)
	p, s = live(t, lone(unit), units(running.fitted(0.3, 1)))
	p.Bindings[0].Rates = fromFile
	near(t, "by choice", *assessed(t, p, s).Risk, inADay(0.001), 1e-9)
}

func TestOneStormStrikesAllComponentsAndThenEnds(t *testing.T) {
	p, s := live(t, pair, units(running), units(running))
	p.Weather.Factor, s.storm = 20, &Storm{Hours: 4}
	near(t, "risk", *assessed(t, p, s).Risk,
		absorbed(row{-0.29, 0.04, 0.25, 0}, row{0.05, -0.32, 0, 0.25}, row{0, 0, -0.002, 0.002}, row{0, 0, 0.05, -0.051}), 1e-6)

	// Too large for a joint chain: the storm is taken to last.
	p, s = live(t, "system: {series: [{copies: 20, of: "+unit+"}]}")
	p.Weather.Factor, s.storm = 2, &Storm{Hours: 4}
	near(t, "risk of 20", *assessed(t, p, s).Risk, inADay(20*0.002), 1e-9)

	// A weather_standby has stormy rates of its own, and takes no factor.
	p, s = live(t, lone("{weather_standby: {normal: {life: {rate: 0}, repair: {rate: 0}, lasts: {rate: 0}}, stormy: {life: {rate: 0.05}, repair: {rate: 0}, lasts: {mean: 2}}}}"),
		units(tripped, running))
	p.Weather.Factor, s.storm = 20, &Storm{Hours: 4}
	near(t, "risk of a weather_standby", *assessed(t, p, s).Risk, 0.05/0.3*inADay(0.3), 1e-6)
}

func TestAStormThatChangesNoRateAgreesWithTheEngine(t *testing.T) {
	for _, system := range []string{"{sum: [a, b, c]}\ndemand: 51", "{max: [a, {min: [b, c]}]}\ndemand: 30", "{k_of_n: {need: 2, of: [a, b, c]}}",
		"{series: [c, {weighted: {need: 75, of: [a, b]}}]}"} {
		p, s := live(t, "components:\n  a: "+threeUp+"\n  b: "+threeUp+"\n  c: "+unit+"\nsystem: "+system, units(running).reads(50), units(running).reads(25))
		calm, err := p.solve(t.Context(), scenario{situation: s}, []float64{24}, expected)
		p.Weather.Factor, s.storm = 1+1e-12, &Storm{Hours: 4}
		stormy, failure := p.solve(t.Context(), scenario{situation: s}, []float64{24}, expected)
		if err != nil || failure != nil || len(stormy.notes) > 0 {
			t.Fatal(err, failure, stormy.notes)
		}
		near(t, system, stormy.last().Risk, calm.last().Risk, 1e-8)
		near(t, system, stormy.last().Unavailability, calm.last().Unavailability, 1e-8)
		if want := calm.last().Shortfall; want != nil {
			near(t, system, *stormy.last().Shortfall, *want, 1e-8)
		}
	}
}

func TestTheWarningNamesTheRepairThatHelpsMost(t *testing.T) {
	p, s := live(t, "components:\n  a: {life: {rate: 0.02}}\n  b: {life: {rate: 0.001}}\n  c: {life: {rate: 0.01}}\nsystem: {parallel: [a, b, c]}",
		units(tripped), units(planned), units(running))
	s.storm = &Storm{Why: "declared for coast", Hours: 2}
	a := assessed(t, p, s)
	near(t, "with b back", a.Restore[0].Risk, inADay(0.001)*inADay(0.01), 1e-9)
	if got, want := p.warning(a, "s"), "Test: 21% risk of an outage in 24 h, limit 1%. Restore b1 first (risk then 0.51%). "+
		"Why: b1 planned outage, a1 forced outage, storm (declared for coast)."; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestBandsImportanceAndWhatIf(t *testing.T) {
	p, s := live(t, lone(unit), units(running.fitted(0.001, 0.05)))
	a, err := p.analyse(t.Context(), s, 24)
	if err != nil {
		t.Fatal(err)
	}
	// Twenty times the rate over its mean is chi-square with 20 degrees of freedom.
	near(t, "low", a.Low[curveSteps].Risk, inADay(0.001*10.851/20), 0.15)
	near(t, "high", a.High[curveSteps].Risk, inADay(0.001*31.410/20), 0.15)

	p, s = live(t, pair, units(running), units(running))
	a, err = p.analyse(t.Context(), s, 24)
	if err != nil || a.Low != nil || len(a.Double) != 1 {
		t.Fatalf("%+v, %v", a, err)
	}
	near(t, "importance", a.Importance["a"], 0.001/0.051, 1e-9)
	for _, out := range []string{"a", "s/a1"} {
		c, err := p.compare(t.Context(), s, WhatIf{Out: []string{out}, Spares: map[string]int{"b": 1}})
		if err != nil {
			t.Fatal(err)
		}
		near(t, "a spare in place of "+out, c.Changed[curveSteps].Risk, c.Present[curveSteps].Risk, 1e-9)
	}

	p, s = live(t, pair, units(tripped), units(running))
	a, err = p.analyse(t.Context(), s, 24)
	if err != nil || len(a.Single) != 1 || len(a.Double) != 0 || a.Importance["b"] != 1 {
		t.Errorf("with a out: %+v, %v", a, err)
	}
}

func TestBindingsWithoutAMeaningAreRefused(t *testing.T) {
	text := "components:\n  a: " + unit + "\n  b: {reliability: 0.9}\n  c: {standby: {units: 2, need: 1, life: {rate: 1}}}\n  d: {parallel: [b, c]}\nsystem: {series: [a, d]}"
	one := []string{"s/x"}
	for want, bindings := range map[string][]Binding{
		"no such component":    {{Component: "z", Assets: one}},
		"fixed probability":    {{Component: "b", Assets: one}},
		"from its members":     {{Component: "d", Assets: one}},
		"which is 2 and not 1": {{Component: "c", Assets: one}},
		"s/x is bound twice":   {{Component: "a", Assets: one}, {Component: "c", Assets: []string{"s/x", "s/y"}}},
		"reads a point":        {{Component: "a", Assets: one, Point: "s/p"}},
		"SITE/NAME":            {{Component: "a", Assets: []string{"x"}}},
		`not "guess"`:          {{Component: "a", Assets: one, Rates: "guess"}},
	} {
		if _, err := compile(Spec{Text: text, Bindings: bindings}, anySite); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestTheFirstStoredFormatOpens(t *testing.T) {
	raw, err := os.ReadFile("testdata/spec-1.json")
	if err != nil {
		t.Fatal(err)
	}
	spec, err := decodeSpec(string(raw))
	if err != nil {
		t.Fatal(err)
	}
	p, err := compile(spec, anySite)
	if again, _ := json.Marshal(storedSpec{specFormat, p.Spec}); err != nil || string(again) != strings.TrimSpace(string(raw)) {
		t.Errorf("%s, %v", again, err)
	}
	if _, err := decodeSpec(`{"format": 2}`); err == nil {
		t.Error("a newer format was read")
	}
}

func BenchmarkAssess(b *testing.B) {
	six := "components:\n"
	var generators []part
	for i, name := range strings.Split("abcdef", "") {
		six, generators = six+"  "+name+": "+threeUp+"\n", append(generators, units(running).reads([]float64{25, 50, 50}[i%3]))
	}
	six += "system: {sum: [a, b, c, d, e, f]}\ndemand: 150\n"
	run := func(name, text string, storm *Storm, parts ...part) {
		b.Run(name, func(b *testing.B) {
			p, s := live(b, text, parts...)
			p.Weather.Factor, s.storm = 10, storm
			for b.Loop() {
				if _, err := p.assess(b.Context(), s); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("two transformers", pair, nil, units(tripped), units(running))
	run("six generators", six, nil, generators...)
	run("six generators in a storm", six, &Storm{Hours: 4}, generators...)
}
