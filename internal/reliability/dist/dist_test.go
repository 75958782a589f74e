package dist_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if got != want && !(math.Abs(got/want-1) < 1e-9) {
		t.Errorf("%s = %.14g, want %.14g", what, got, want)
	}
}

func erlang(t *testing.T) dist.Dist {
	d, err := dist.NewPhaseType([]float64{1, 0}, [][]float64{{-1, 1}, {0, -1}})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestClosedFormsDeepInTheTails(t *testing.T) {
	_, early := dist.Tails(dist.Weibull{Shape: 2, Scale: 1}, 1e-10)
	near(t, "early Weibull", early, 1e-20)
	_, early = dist.Tails(erlang(t), 1e-10)
	near(t, "early Erlang", early, 0.5e-20)
	near(t, "late Erlang", erlang(t).LogSurvival(500), math.Log(501)-500)
	near(t, "late gamma", dist.Gamma{Shape: 2, Scale: 1}.LogSurvival(800), math.Log(801)-800)
	for _, x := range []float64{1e-30, 0.3, 2, 400} {
		survival, failure := dist.Tails(dist.Gamma{Shape: 0.5, Scale: 1}, x)
		near(t, "gamma survival", survival, math.Erfc(math.Sqrt(x)))
		near(t, "gamma failure", failure, math.Erf(math.Sqrt(x)))
	}
	late, _ := dist.Tails(dist.Lognormal{Median: 1, Sigma: 1}, math.Exp(35))
	near(t, "late lognormal", late, math.Erfc(35/math.Sqrt2)/2)
}

func everyKind(t *testing.T) []dist.Dist {
	all := []dist.Dist{
		dist.Exponential{Rate: 1e-9}, dist.Weibull{Shape: 0.3, Scale: 10}, dist.Weibull{Shape: 20, Scale: 1e5},
		dist.Gamma{Shape: 0.2, Scale: 3}, dist.Gamma{Shape: 40, Scale: 3}, dist.Gamma{Shape: 1e4, Scale: 3},
		dist.Normal{Centre: 1, SD: 10}, dist.Normal{Centre: 50, SD: 10}, dist.Normal{Centre: 1000, SD: 0.1},
		dist.Lognormal{Median: 5, Sigma: 3}, dist.Lognormal{Median: 5, Sigma: 0.01}, erlang(t),
	}
	for _, d := range all {
		aged, err := dist.After(d, d.Bulk().Centre+d.Bulk().Width)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, aged)
	}
	return all
}

func TestTailsAndMeanAreIntegralsOfTheDensity(t *testing.T) {
	for i, d := range everyKind(t) {
		t.Run(fmt.Sprintf("%d %T", i, d), func(t *testing.T) {
			b := d.Bulk()
			integral := func(power, from, to float64) float64 {
				return math.Exp(quad.LogIntegral{
					G:    func(u float64) float64 { return power*u + d.LogDensity(math.Exp(u)) },
					From: from, To: to, Seeds: []float64{math.Log(b.Centre)}, Tolerance: 1e-11, Floor: -800,
				}.Log())
			}
			near(t, "mean", d.Mean(), integral(2, math.Inf(-1), math.Inf(1)))
			for _, at := range []float64{1e-14 * b.Centre, 1e-3 * b.Centre, 0.01 * b.Centre, b.Centre * math.Exp(-9*b.Width/b.Centre), b.Centre, b.Centre + 3*b.Width, b.Centre + 25*b.Width} {
				survival, failure := dist.Tails(d, at)
				if want := integral(1, math.Log(at), math.Inf(1)); want > 1e-250 {
					near(t, fmt.Sprint("survival at ", at), survival, want)
				}
				if want := integral(1, math.Inf(-1), math.Log(at)); want > 1e-250 {
					near(t, fmt.Sprint("failure at ", at), failure, want)
				}
			}
		})
	}
}

func TestTheEndsOfTime(t *testing.T) {
	for _, d := range append(everyKind(t), dist.Deterministic{Value: 3}) {
		if s, f := dist.Tails(d, 0); s != 1 || f != 0 || math.Signbit(f) {
			t.Errorf("%v at 0: %g, %g", d, s, f)
		}
		for _, at := range []float64{1e300, math.Inf(1)} {
			if s, f := dist.Tails(d, at); s != 0 || f != 1 {
				t.Errorf("%v at %g: %g, %g", d, at, s, f)
			}
		}
	}
}
