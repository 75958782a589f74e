package reliability

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/bdd"
	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// These are small enough for a joint chain, which gives the truth.
func TestThePlantSimulationAgreesWithTheJointChain(t *testing.T) {
	const units = `components:
  a: {states: {out: 0, half: 25, full: 50}, start: half, rates: [[out, half, 0.07], [half, full, 0.06], [half, out, 0.01], [full, half, 0.05], [full, out, 0.02]]}
  b: {life: {rate: 0.02}, repair: {rate: 0.1}, output: 30}
  c: {life: {rate: 0.03}, repair: {rate: 0.05}, output: 20}
  d: {weather_standby: {normal: {life: {rate: 0.05}, repair: {rate: 0.1}, lasts: {mean: 20}}, stormy: {life: {rate: 0.2}, repair: {rate: 0.02}, lasts: {mean: 5}}}, output: 10}
at: [0, 40, 2, 10]
`
	for _, system := range []string{
		"{sum: [a, {sum: [b, c]}, d]}\ndemand: 55", "{weighted: {need: 55, of: [a, b, c, d]}}", "{k_of_n: {need: 3, of: [a, b, c, d]}}",
		"{sum: [a, b, c, d]}\ndemand: 70",                                                            // down from the start
		"{sum: [a, b, {sum: [b, c]}]}\ndemand: 55", "{k_of_n: {need: 2, of: [a, b, {sum: [c, d]}]}}", // no plants
	} {
		m, err := parse(t, units+"system: "+system).With(map[string]model.Override{"c": {Start: model.Start{Down: true}}})
		if err != nil {
			t.Fatal(err)
		}
		want := solve(t, m)
		got, err := montecarlo.Run(t.Context(), m, montecarlo.Options{Runs: 20_000, Seed: 1, FirstFailureOnly: true})
		if err != nil || want.MTTFInterval != nil {
			t.Fatal(system, err, want.Notes)
		}
		agrees := func(what string, e montecarlo.Estimate, truth float64) {
			if math.Abs(e.Value-truth) > e.High-e.Low {
				t.Errorf("%s: %s is %+v, want %g", system, what, e, truth)
			}
		}
		agrees("the MTTF", *got.MTTF, *want.MTTF)
		for i, p := range got.At {
			agrees(fmt.Sprint("the reliability at ", p.T), p.Reliability, *want.At[i].Reliability)
		}
	}
}

// The widths are those that the same allowance of work gives when played event by event.
func TestALargePlantKeepsItsAccuracy(t *testing.T) {
	r := solve(t, parse(t, plant(100, 100)))
	if i, mttf := r.At[99].ReliabilityInterval, r.MTTFInterval; i[1]-i[0] > 0.039 || mttf[1]-mttf[0] > 0.1**r.MTTF {
		t.Errorf("reliability within %v, and MTTF within %v", i, mttf)
	}
}

func TestAHopelessTangleIsRefusedEarly(t *testing.T) {
	const parts = 300
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("components:\n")
	for i := range parts {
		fmt.Fprintf(&text, "  c%d: {reliability: 0.9}\n", i)
	}
	text.WriteString("system:\n  series:\n")
	for range 2 * parts {
		p := random.Perm(parts)
		fmt.Fprintf(&text, "    - parallel: [c%d, c%d, c%d]\n", p[0], p[1], p[2])
	}
	// Filling every diagram that is tried would take 280 million steps or more.
	if _, err := structure.Compile(budget.New(t.Context(), 60_000_000), parse(t, text.String()).System); !errors.Is(err, bdd.ErrFull) {
		t.Error(err)
	}
}
