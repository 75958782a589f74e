package livemodel

import (
	"math"
	"strings"
	"testing"
)

func (u Unit) warnedBy(factor float64) Unit {
	u.Factor = factor
	return u
}

func TestAWarningMultipliesTheHazard(t *testing.T) {
	hazard := func(text string, all ...Unit) float64 {
		p, s := live(t, "components: {a: "+text+"}\nsystem: a", units(all...))
		return -math.Log1p(-*assessed(t, p, s).Risk)
	}
	old := running.aged(3000)
	for _, text := range []string{
		"{life: {rate: 1e-4}}",
		"{life: {rate: 1e-4}, repair: {mean: 5}}",
		"{life: {dist: weibull, shape: 3, scale: 9000}}",
		"{life: {dist: weibull, shape: 3, scale: 9000}, repair: {mean: 5}}",
		"{life: {dist: lognormal, median: 9000, sigma: 0.8}}",
		"{markov: {states: {up: 1, down: 0}, start: up, rates: [[up, down, 1e-4], [down, up, 0.1]]}}",
	} {
		near(t, text, hazard(text, old.warnedBy(4))/hazard(text, old), 4, 1e-6)
	}
	for text, want := range map[string]float64{
		"{standby: {units: 2, need: 2, life: {rate: 1e-4}}}":                                                      2.5,
		"{one_crew: {units: [{life: {rate: 1e-6}, repair: {mean: 5}}, {life: {rate: 3e-6}, repair: {mean: 5}}]}}": 4,
	} {
		near(t, text, hazard(text, running.warnedBy(4), running)/hazard(text, running, running), want, 1e-3)
	}
}

func TestTheAlarmNamesTheWarnedAsset(t *testing.T) {
	const text = "components: {a: {life: {rate: 1e-3}, repair: {mean: 5}}, b: {life: {rate: 1e-3}, repair: {mean: 5}}}\nsystem: {parallel: [a, b]}"
	p, s := live(t, text, units(running.warnedBy(4)), units(tripped.warnedBy(4)))
	if got := p.warning(assessed(t, p, s), "s"); !strings.HasSuffix(got, "Why: b1 forced outage, a1 under warning.") {
		t.Error(got)
	}
}
