package leaf_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

const (
	exact     = 1e-9
	convolved = 1e-6
	// slowExponential is an exponential life that no solver recognises as one.
	slowExponential = "{dist: weibull, shape: 1, scale: 100}"
	erlangPhases    = "{dist: phase_type, start: [1, 0, 0], matrix: [[-0.1, 0.1, 0], [0, -0.1, 0.1], [0, 0, -0.1]]}"
	erlangGamma     = "{dist: gamma, shape: 3, scale: 10}"
)

// inTurn writes n cold units as a `spares` leaf.
func inTurn(n int, life string) string {
	return "{spares: [" + strings.Repeat("{active: {local: "+life+"}}, ", n) + "]}"
}

func standby(units, need int, life, more string) string {
	return fmt.Sprintf("{standby: {units: %d, need: %d, life: %s%s}}", units, need, life, more)
}

// agree compares every measure that both leaves have. Probabilities below 1e-120
// are left out, as convolutions do not reach that far.
func agree(t *testing.T, got, want *leaf.Leaf, tolerance float64) {
	t.Helper()
	ctx := t.Context()
	both := func(what string, got, want leaf.Prob) {
		t.Helper()
		if want.Up > 1e-120 || got.Up > 1e-119 {
			near(t, what+" up", got.Up, want.Up, tolerance)
		}
		if want.Down > 1e-120 || got.Down > 1e-119 {
			near(t, what+" down", got.Down, want.Down, tolerance)
		}
	}
	mttf := must(want.MTTF(ctx))(t)
	near(t, "mttf", must(got.MTTF(ctx))(t), mttf, tolerance)
	for _, share := range []float64{0, 1e-15, 1e-6, 0.01, 0.3, 0.7, 0.99, 1, 1.02, 1.5, 3, 20, 1e250} {
		at := share * mttf
		if got.HasReliability() && want.HasReliability() {
			both(fmt.Sprint("reliability at ", at), must(got.Reliability(ctx, at))(t), must(want.Reliability(ctx, at))(t))
		}
		if got.HasAvailability() && want.HasAvailability() {
			both(fmt.Sprint("availability at ", at), must(got.Availability(ctx, at))(t), must(want.Availability(ctx, at))(t))
		}
	}
	if got.HasSteady() && want.HasSteady() {
		a, b := must(got.Steady(ctx))(t), must(want.Steady(ctx))(t)
		both("steady", got.Split(a.States), want.Split(b.States))
		near(t, "frequency", a.Frequency, b.Frequency, tolerance)
	}
}

func TestFamiliesAgreeWhereTheyOverlap(t *testing.T) {
	t.Parallel()
	crew := func(repair, beta string) string {
		return "{one_crew: {units: [{life: {rate: 1e-7}, repair: " + repair + "}, {life: {rate: 3e-7}, repair: " + repair + "}], common_cause: " + beta + "}}"
	}
	const warm = "{dormant: {local: {rate: 0.002}}, active: {local: {rate: 0.01}}}"
	const calm = "{life: {rate: 1e-6}, dormant: {rate: 1e-6}, repair: {rate: 0.5}, lasts: {rate: 30}}"
	const sharing = "{load_sharing: {units: 4, need: 2, factors: [1, 3, 0.2], switch: [0.9, 0.8], life: "
	for _, c := range []struct {
		name, got, want string
		tolerance       float64
	}{
		{"convolved standby", standby(10, 4, slowExponential, ", switch: 0.9"), standby(10, 4, "{mean: 100}", ", switch: 0.9"), convolved},
		{"convolved standby of 200", standby(200, 185, slowExponential, ""), standby(200, 185, "{mean: 100}", ""), convolved},
		{"199 convolutions", standby(200, 1, slowExponential, ""), "{life: {dist: gamma, shape: 200, scale: 100}}", convolved},
		{"exponential standby of 200", standby(200, 1, "{mean: 100}", ""), "{life: {dist: gamma, shape: 200, scale: 100}}", exact},
		{"phase-type standby", standby(5, 2, erlangPhases, ""), standby(5, 2, erlangGamma, ""), convolved},
		{"narrow normal standby", standby(9, 1, "{dist: normal, mean: 100, sd: 0.1}", ""), "{life: {dist: normal, mean: 900, sd: 0.3}}", convolved},
		{"narrow normal spares", inTurn(4, "{dist: normal, mean: 100, sd: 0.5}"), "{life: {dist: normal, mean: 400, sd: 1}}", convolved},
		{"spares of shape 0.2", inTurn(4, "{dist: gamma, shape: 0.2, scale: 7}"), "{life: {dist: gamma, shape: 0.8, scale: 7}}", convolved},
		{"spares of shape 0.5", inTurn(3, "{dist: weibull, shape: 0.5, scale: 7}"), standby(3, 1, "{dist: weibull, shape: 0.5, scale: 7}", ""), convolved},
		{"spares of shape 20", inTurn(3, "{dist: weibull, shape: 20, scale: 7}"), standby(3, 1, "{dist: weibull, shape: 20, scale: 7}", ""), convolved},
		{"warm spares", "{spares: [{active: {local: {rate: 0.01}}}, " + warm + ", " + warm + "]}", standby(3, 1, "{rate: 0.01}", ", dormant: {rate: 0.002}"), convolved},
		{"near-equal stages", "{load_sharing: {units: 4, need: 1, life: {rate: 0.1}, factors: [0.25, 0.33333333333333, 0.5, 1.00000000000001]}}", "{life: {dist: gamma, shape: 4, scale: 10}}", exact},
		{"load sharing on a Weibull clock", sharing + slowExponential + "}}", sharing + "{mean: 100}}}", exact},
		{"load sharing on a phase-type clock", sharing + erlangPhases + "}}", sharing + erlangGamma + "}}", exact},
		{"unloaded Weibull units", "{load_sharing: {units: 200, need: 200, factors: [1], life: {dist: weibull, shape: 0.5, scale: 40000}}}", "{life: {dist: weibull, shape: 0.5, scale: 1}}", exact},
		{"one Rayleigh life", standby(1, 1, "{dist: rayleigh, slope: 2e-6}", ", method: rayleigh_approximation"), "{life: {dist: weibull, shape: 2, scale: 1000}}", exact},
		{"general repair", crew(erlangGamma, "0"), crew(erlangPhases, "0"), exact},
		{"general repair with a common cause", crew(erlangGamma, "0.1"), crew(erlangPhases, "0.1"), exact},
		{"one weather", "{weather_standby: {normal: " + calm + ", stormy: " + calm + "}}", "{one_crew: {units: [{life: {rate: 1e-6}, repair: {rate: 0.5}}, {life: {rate: 1e-6}, repair: {rate: 0.5}}]}}", exact},
		{"two-state chain", "{markov: {states: {up: 1, down: 0}, start: up, rates: [[up, down, 1e-12], [down, up, 50]]}}", "{life: {rate: 1e-12}, repair: {rate: 50}}", exact},
		{"repair in phases", "{life: " + erlangPhases + ", repair: " + erlangPhases + "}", "{life: " + erlangGamma + ", repair: " + erlangGamma + "}", exact},
		{
			"racing Weibull clocks",
			"{semi_markov: {states: {up: 1, a: 0, b: 0}, start: up, transitions: [[up, a, {dist: weibull, shape: 0.5, scale: 4}], [up, b, {dist: weibull, shape: 0.5, scale: 4}], [a, up, {mean: 3}], [b, up, {dist: deterministic, value: 3}]]}}",
			"{life: {dist: weibull, shape: 0.5, scale: 1}, repair: {mean: 3}}", exact,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			agree(t, build(t, c.got, model.Start{}), build(t, c.want, model.Start{}), c.tolerance)
		})
	}
}

func TestPresentConditionAgreesAcrossFamilies(t *testing.T) {
	const worn = "{dist: weibull, shape: 3, scale: 50}"
	for _, c := range []struct {
		name, got, want string
		start           model.Start
	}{
		{"age", "{life: " + erlangPhases + "}", "{life: " + erlangGamma + "}", model.Start{Age: 400}},
		{"age and lost units", inTurn(4, worn), standby(4, 1, worn, ""), model.Start{Age: 45, Failed: 1}},
		{"age under load", "{load_sharing: {units: 1, need: 1, factors: [1], life: " + worn + "}}", "{life: " + worn + "}", model.Start{Age: 80}},
		{"too many lost", inTurn(2, worn), standby(2, 1, worn, ""), model.Start{Failed: 2}},
	} {
		t.Run(c.name, func(t *testing.T) { agree(t, build(t, c.got, c.start), build(t, c.want, c.start), convolved) })
	}
}

// With one unit running the MTTF is a sum of means, whatever the life, and so
// checks the convolutions over all time.
func TestConvolutionsKeepTheMean(t *testing.T) {
	t.Parallel()
	for _, life := range []string{
		"{dist: weibull, shape: 0.1, scale: 1}", "{dist: weibull, shape: 0.5, scale: 1e6}", "{dist: weibull, shape: 5, scale: 1e-3}",
		"{dist: weibull, shape: 20, scale: 100}", "{dist: weibull, shape: 500, scale: 100}", "{dist: lognormal, median: 10, sigma: 4}",
		"{dist: lognormal, median: 10, sigma: 0.7}", "{dist: lognormal, median: 10, sigma: 0.16}", "{dist: lognormal, median: 10, sigma: 0.001}",
		"{dist: normal, mean: 1, sd: 50}", "{dist: normal, mean: 100, sd: 16}", "{dist: normal, mean: 100, sd: 6}", "{dist: normal, mean: 1000, sd: 0.001}",
		"{dist: gamma, shape: 0.05, scale: 3}", "{dist: gamma, shape: 5000, scale: 3}",
		"{dist: phase_type, start: [0.999, 0.001], matrix: [[-1000, 0], [0, -1e-6]]}",
	} {
		for _, system := range []string{standby(8, 1, life, ""), inTurn(3, life)} {
			t.Run(system[1:7]+life, func(t *testing.T) {
				ctx, l := t.Context(), build(t, system, model.Start{})
				units := max(strings.Count(system, "active"), 8*strings.Count(system, "standby"))
				got := must(quad.Life(ctx, func(at float64) (float64, error) {
					p, err := l.Reliability(ctx, at)
					return p.Up, err
				}, l.Breaks))(t)
				near(t, "integral", got, float64(units)*must(build(t, "{life: "+life+"}", model.Start{}).MTTF(ctx))(t), convolved)
			})
		}
	}
}

// Unloaded units are independent, so their number of failures is binomial.
func TestLoadSharingOf200AgainstTheBinomial(t *testing.T) {
	l := build(t, "{load_sharing: {units: 200, need: 120, law: power, alpha: 0, load: 1, life: {dist: weibull, shape: 0.7, scale: 1000}}}", model.Start{})
	for _, at := range []float64{10, 100, 400, 1000, 3000} {
		failed := -math.Expm1(-math.Pow(at/1000, 0.7))
		p := must(l.Reliability(t.Context(), at))(t)
		near(t, "unreliability", p.Down, mathext.RegIncBeta(81, 120, failed), exact)
		near(t, "reliability", p.Up, mathext.RegIncBeta(120, 81, 1-failed), exact)
	}
}

func TestMissionBoundaries(t *testing.T) {
	l := build(t, "{phased: {durations: [0.1, 0.7, 5], subsystems: [{standby: {units: 2, need: [1, 1, 2], life: {rate: 0.5}}}]}}", model.Start{})
	near(t, "on the boundary", must(l.Reliability(t.Context(), 0.8))(t).Up, 1.4*math.Exp(-0.4), exact)
	near(t, "just after it", must(l.Reliability(t.Context(), 0.8+1e-10))(t).Up, math.Exp(-0.4), exact)
	if _, err := l.Reliability(t.Context(), 6); err == nil || !strings.Contains(err.Error(), "past the end") {
		t.Errorf("a time after the mission gave %v", err)
	}
}

func TestLeavesThatMayNeverFail(t *testing.T) {
	for _, system := range []string{
		"{markov: {states: {a: 1, safe: 1, down: 0}, start: a, rates: [[a, safe, 1e-9], [a, down, 1]]}}",
		"{spares: [{active: {local: {rate: 1}}}, {dormant: {local: {rate: 1}}, active: {}}]}",
	} {
		l := build(t, system, model.Start{})
		if mttf := must(l.MTTF(t.Context()))(t); !math.IsInf(mttf, 1) || l.HasSteady() {
			t.Errorf("%s: mttf %g, steady %t", system, mttf, l.HasSteady())
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		system string
		start  model.Start
		want   string
	}{
		{standby(900, 1, slowExponential, ""), model.Start{}, "over the limit of 500"},
		{"{markov: {states: {a: 1, b: 0}, start: a, rates: [[a, b, 1]]}}", model.Start{State: "c"}, `"c" is not one of`},
		{"{life: {dist: weibull, shape: 20, scale: 1}}", model.Start{Age: 100}, "far beyond"},
		{"{life: {rate: 1}}", model.Start{Age: -1}, "0 or more"},
	} {
		b := parse(t, "system: "+c.system).System
		b.Start = c.start
		if _, err := leaf.New(t.Context(), b, 1); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gave %v, want %q", c.system, err, c.want)
		}
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, system := range []string{standby(400, 2, slowExponential, ""), standby(1000, 2, "{rate: 1}", ""), inTurn(20, slowExponential)} {
		if _, err := build(t, system, model.Start{}).Reliability(ctx, 1e4); !errors.Is(err, context.Canceled) {
			t.Errorf("%.40s gave %v", system, err)
		}
	}
}
