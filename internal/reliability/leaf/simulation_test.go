package leaf_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"
)

// inventor writes random leaves whose times are some tens of hours.
type inventor struct{ *rand.Rand }

func (r inventor) between(low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }

func (r inventor) list(n int, item func(int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func (r inventor) numbers(n int, low, high float64) string {
	return r.list(n, func(int) string { return fmt.Sprint(r.between(low, high)) })
}

func (r inventor) exponential() string { return fmt.Sprintf("{mean: %g}", r.between(10, 60)) }

func (r inventor) phased() string {
	if r.IntN(3) == 0 {
		return r.exponential()
	}
	return fmt.Sprintf("{dist: phase_type, start: [0.7, 0.3], matrix: [[-0.1, %g], [%g, -0.05]]}", r.between(0.01, 0.1), r.between(0.001, 0.03))
}

// smooth is any distribution but a deterministic one.
func (r inventor) smooth() string {
	scale := r.between(15, 60)
	return []string{
		r.phased(),
		fmt.Sprintf("{dist: weibull, shape: %g, scale: %g}", r.between(0.6, 8), scale),
		fmt.Sprintf("{dist: rayleigh, slope: %g}", 1/scale/scale),
		fmt.Sprintf("{dist: gamma, shape: %g, scale: %g}", r.between(0.4, 5), scale/2),
		fmt.Sprintf("{dist: normal, mean: %g, sd: %g}", scale, r.between(0.5, 40)),
		fmt.Sprintf("{dist: lognormal, median: %g, sigma: %g}", scale, r.between(0.05, 1)),
	}[r.IntN(6)]
}

func (r inventor) anyTime() string {
	if r.IntN(4) == 0 {
		return fmt.Sprintf("{dist: deterministic, value: %g}", r.between(15, 60))
	}
	return r.smooth()
}

func (r inventor) clocks() string {
	return []string{"{local: " + r.smooth() + "}", "{local: " + r.smooth() + ", global: " + r.smooth() + "}"}[r.IntN(2)]
}

func (r inventor) chain(key string, low, high float64) string {
	pairs := []string{"a, b", "b, c", "c, a", "b, a", "a, c"}
	return "{markov: {states: {a: 2, b: 1, c: 0}, start: a, " + key + ": " +
		r.list(3+r.IntN(3), func(i int) string { return fmt.Sprintf("[%s, %g]", pairs[i], r.between(low, high)) }) + "}}"
}

func (r inventor) weather() string {
	return fmt.Sprintf("{life: %s, dormant: %s, repair: %s, lasts: %s}", r.exponential(), r.exponential(), r.exponential(), r.exponential())
}

func (r inventor) crew(life, repair func() string, beta float64) string {
	units := r.list(2, func(int) string { return "{life: " + life() + ", repair: " + repair() + "}" })
	return fmt.Sprintf("{one_crew: {units: %s, common_cause: %g}}", units, beta)
}

func (r inventor) families() map[string]string {
	need, spares := 1+r.IntN(3), 1+r.IntN(3)
	switching := fmt.Sprintf(", switch: %g", r.between(0.7, 1))
	needs := func() string { return r.list(3, func(int) string { return fmt.Sprint(r.IntN(4)) }) }
	return map[string]string{
		"fixed":          fmt.Sprintf("{reliability: %g}", r.Float64()),
		"levels":         "{levels: [[0, 0.2], [1, 0.3], [5, 0.5]]}",
		"life":           "{life: " + r.anyTime() + "}",
		"repaired":       "{life: " + r.anyTime() + ", repair: " + r.smooth() + "}",
		"repaired in PH": "{life: " + r.phased() + ", repair: " + r.phased() + "}",
		"cold standby":   standby(need+spares, need, r.smooth(), switching),
		"warm standby":   standby(need+spares, need, r.exponential(), switching+", dormant: "+r.exponential()),
		"load sharing": fmt.Sprintf("{load_sharing: {units: %d, need: %d, life: %s, factors: %s, switch: %s}}",
			need+spares, need, r.smooth(), r.numbers(spares+1, 0.3, 4), r.numbers(spares, 0.7, 1)),
		"phased": fmt.Sprintf("{phased: {durations: [10, 20, 70], subsystems: [{standby: {units: 4, need: %s, life: {rate: %s}, dormant: {rate: %s}%s}}, "+
			"{load_sharing: {units: 4, need: %s, life: {rate: 0.004}, law: power, alpha: 1.5, load: %s%s}}]}}",
			needs(), r.numbers(3, 0.002, 0.02), r.numbers(3, 0.002, 0.02), switching, needs(), r.numbers(3, 2, 6), switching),
		"spares": "{spares: " + r.list(1+spares, func(i int) string {
			if i == 0 {
				return "{active: " + r.clocks() + "}"
			}
			return "{dormant: " + r.clocks() + ", active: " + r.clocks() + "}"
		}) + "}",
		"markov":   r.chain("rates", 0.02, 0.2),
		"discrete": r.chain("steps", 0.02, 0.5),
		"semi-markov": fmt.Sprintf("{semi_markov: {states: {a: 2, b: 1, c: 0}, start: a, transitions: [[a, b, %s], [a, c, %s], [b, {a: 0.5, b: 0.2, c: 0.3}, %s], [b, c, %s], [c, a, %s]]}}",
			r.anyTime(), r.smooth(), r.anyTime(), r.smooth(), r.anyTime()),
		"weather":         "{weather_standby: {normal: " + r.weather() + ", stormy: " + r.weather() + "}}",
		"crew in PH":      r.crew(r.phased, r.phased, 0),
		"crew, PH repair": r.crew(r.exponential, r.phased, r.Float64()),
		"crew":            r.crew(r.exponential, r.anyTime, r.Float64()/2),
	}
}

func (r inventor) condition(b *model.Block) model.Start {
	start := model.Start{Down: r.IntN(5) == 0, Stormy: r.IntN(2) == 0}
	if b.Kind != model.KindPhased {
		start.Age, start.Failed = r.between(1, 14), r.IntN(3)
	}
	if r.IntN(2) == 0 {
		start.State = "b"
	}
	return start
}

// covers allows 2.5 times the 95% interval, about five standard errors.
func covers(t *testing.T, what string, e *montecarlo.Estimate, want float64) {
	t.Helper()
	if e == nil {
		t.Errorf("%s was not simulated", what)
	} else if slack := 1e-9 * want; want < e.Value-2.5*(e.Value-e.Low)-slack || want > e.Value+2.5*(e.High-e.Value)+slack {
		t.Errorf("%s = %g, but the simulation gives %+v", what, want, *e)
	}
}

func TestRandomLeavesAgreeWithTheSimulation(t *testing.T) {
	t.Parallel()
	for seed := range uint64(rounds) {
		for name, system := range (inventor{rand.New(rand.NewPCG(seed, 1))}).families() {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
				m := parse(t, "at: [0, 10, 30, 60, 100]\nsystem: "+system)
				if seed%2 == 1 {
					m.System.Start = inventor{rand.New(rand.NewPCG(seed, uint64(len(system))))}.condition(m.System)
				}
				if m.System.MultiState() && seed%3 == 0 {
					m.Demand = 2 * model.One
				}
				t.Logf("%s from %+v", system, m.System.Start)
				simulated := must(montecarlo.Run(t.Context(), m, montecarlo.Options{Runs: 4000, Seed: seed}))(t)
				compare(t, must(leaf.New(t.Context(), m.System, m.Threshold()))(t), simulated)
			})
		}
	}
}

// Cliffs and kinks from narrow clocks, among wide ones, are the hardest case for
// the integrals inside a convolution.
func TestSparesWithNarrowAndWideClocks(t *testing.T) {
	for _, system := range []string{
		`{spares: [{active: {local: {mean: 5754}}},
		  {dormant: {local: {mean: 19.4}, global: {dist: normal, mean: 4.76, sd: 0.00263}}, active: {local: {dist: normal, mean: 2690, sd: 2.43}}},
		  {dormant: {local: {dist: lognormal, median: 61400, sigma: 0.0196}},
		   active: {local: {dist: gamma, shape: 9.47, scale: 11.1}, global: {dist: weibull, shape: 0.281, scale: 10.5}}}]}`,
		`{spares: [{active: {local: {mean: 20}, global: {dist: normal, mean: 58.5, sd: 7.81}}},
		  {dormant: {local: {dist: gamma, shape: 13.8, scale: 1.21}}, active: {local: {dist: normal, mean: 5.13, sd: 0.00311}}},
		  {active: {local: {dist: weibull, shape: 7.42, scale: 113}, global: {dist: weibull, shape: 18.8, scale: 5.27}}}]}`,
	} {
		m := parse(t, "at: [4.76, 12, 30]\nsystem: "+strings.Join(strings.Fields(system), " "))
		simulated := must(montecarlo.Run(t.Context(), m, montecarlo.Options{Runs: 50_000}))(t)
		compare(t, must(leaf.New(t.Context(), m.System, 1))(t), simulated)
	}
}

// rounds is the number of leaves tried of each family; every other one starts from a present condition.
const rounds = 6

func compare(t *testing.T, l *leaf.Leaf, simulated *montecarlo.Result) {
	ctx := t.Context()
	for _, at := range simulated.At {
		if l.HasReliability() {
			covers(t, fmt.Sprint("reliability at ", at.T), &at.Reliability, must(l.Reliability(ctx, at.T))(t).Up)
		}
		if l.HasAvailability() {
			covers(t, fmt.Sprint("availability at ", at.T), &at.Availability, must(l.Availability(ctx, at.T))(t).Up)
		}
	}
	if l.HasMTTF() {
		covers(t, "mttf", simulated.MTTF, must(l.MTTF(ctx))(t))
	}
	if l.Class != leaf.Repaired {
		return
	}
	steady := must(l.Steady(ctx))(t)
	p := l.Split(steady.States)
	covers(t, "steady availability", &simulated.Steady.Availability, p.Up)
	covers(t, "failure rate", simulated.Steady.FailureRate, steady.Frequency/p.Up)
	covers(t, "mean down time", simulated.Steady.MeanDownTime, p.Down/steady.Frequency)
}
