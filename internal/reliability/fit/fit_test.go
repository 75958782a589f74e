package fit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// handbook is the life test of the NIST/SEMATECH e-Handbook, 8.4.1.3.
func handbook(t testing.TB) (lives []Life) {
	raw, err := os.ReadFile("testdata/lives.csv")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Fields(string(raw))[1:] {
		var l Life
		var failed int
		if n, _ := fmt.Sscanf(line, "%g,%d,%d", &l.Time, &failed, &l.Count); n < 2 {
			t.Fatalf("cannot read %q", line)
		}
		l.Failed = failed == 1
		lives = append(lives, l)
	}
	return lives
}

func estimate(t *testing.T, lives []Life, dist string) *Result {
	t.Helper()
	res, err := Estimate(t.Context(), lives, dist, DefaultConfidence)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(res); err != nil { // which refuses NaN and infinity
		t.Fatalf("%+v: %v", res, err)
	}
	return res
}

func near(t *testing.T, what string, got, want []float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]/want[i]-1) < 1e-5) {
			t.Errorf("%s: got %v, want %v", what, got, want)
			return
		}
	}
}

// The answers are from SciPy 1.10's densities and optimisers: shape, scale,
// log-likelihood and the shape's interval. Times are tried at three sizes.
func TestAgainstSciPy(t *testing.T) {
	for dist, want := range map[string][]float64{
		Weibull:   {1.72079728, 606.527564, -75.1346182, 1.01464696, 2.67345018},
		Lognormal: {0.90891403, 505.736146, -75.1962708, 0.63153318, 1.44548356},
		Gamma:     {2.16839748, 266.341425, -75.0690726, 1.03876756, 4.07610381},
	} {
		for _, size := range []float64{1, 1e-20, 1e20} {
			lives := handbook(t)
			for i := range lives {
				lives[i].Time *= size
			}
			f := estimate(t, lives, dist)
			near(t, dist, []float64{f.Shape, f.Scale / size, f.LogLikelihood + 10*math.Log(size), *f.Intervals["shape"][0], *f.Intervals["shape"][1]}, want)
		}
	}
	late := handbook(t)
	for i := range late {
		late[i].Entry = min(late[i].Time/2, 100)
	}
	for dist, want := range map[string][]float64{
		Weibull: {0.99153828, 584.343975, -73.7168983}, Lognormal: {1.33953495, 411.152771, -73.9764740}, Gamma: {0.88515116, 662.541539, -73.7113984},
	} {
		f := estimate(t, late, dist)
		near(t, dist+" with entry ages", []float64{f.Shape, f.Scale, f.LogLikelihood}, want)
	}
	all := estimate(t, handbook(t), "")
	if all.Dist != Gamma || len(all.Fits) != 4 {
		t.Errorf("chose %s of %d", all.Dist, len(all.Fits))
	}
	near(t, "rate", []float64{all.Fits[3].Rate, all.Fits[3].Scale}, []float64{10.0 / 7771, 777.1})
}

func TestTails(t *testing.T) {
	for _, k := range []float64{0.01, 1, 7.5, 400} {
		x := k + 20*math.Sqrt(k) + 51
		logGamma, _ := math.Lgamma(k)
		near(t, "gamma", []float64{logGammaTail(k, logGamma, math.Log(x))}, []float64{math.Log(mathext.GammaIncRegComp(k, x))})
	}
	if got, want := logNormalTail(36), math.Log(math.Erfc(36/math.Sqrt2)/2); math.Abs(got-want) > 1e-9 {
		t.Errorf("normal tail = %v, want %v", got, want)
	}
}

func TestScantData(t *testing.T) {
	none := estimate(t, []Life{{Time: 100, Count: 10}}, "")
	near(t, "bound", []float64{none.RateUpper}, []float64{math.Ln10 / 1000})
	if none.Model != "{rate: 0.00230259}" || len(none.NotFitted) != 3 {
		t.Errorf("%+v", none)
	}
	if one := estimate(t, []Life{{Time: 99, Failed: true}, {Time: 100, Count: 3}}, ""); one.Dist != Exponential || len(one.Fits) != 4 {
		t.Errorf("%+v", one)
	}
	for want, lives := range map[string][]Life{
		"nothing has failed": {{Time: 5}},
		"at the same time":   {{Time: 5, Failed: true, Count: 4}, {Time: 3}},
		"at time 0":          {{Failed: true}, {Time: 3, Failed: true}},
		"no maximum":         {{Time: 1, Failed: true}, {Time: 1 + 1e-9, Failed: true}},
		"no running time":    nil,
		"life 1: time NaN":   {{Time: math.NaN()}},
		"entry age":          {{Time: 1, Entry: 2}},
	} {
		if _, err := Estimate(t.Context(), lives, Weibull, 0.9); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Estimate(ctx, handbook(t), Gamma, 0.9); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	const trials, units = 400, 30
	src := rand.NewPCG(5, 6)
	for _, c := range []struct {
		dist  string
		life  distuv.Rander
		truth map[string]float64
	}{
		{Exponential, distuv.Exponential{Rate: 0.01, Src: src}, map[string]float64{"rate": 0.01}},
		{Weibull, distuv.Weibull{K: 0.6, Lambda: 100, Src: src}, map[string]float64{"shape": 0.6, "scale": 100}},
		{Lognormal, distuv.LogNormal{Mu: math.Log(80), Sigma: 1.2, Src: src}, map[string]float64{"sigma": 1.2, "median": 80}},
		{Gamma, distuv.Gamma{Alpha: 2, Beta: 0.02, Src: src}, map[string]float64{"shape": 2, "scale": 50}},
	} {
		covered := map[string]float64{}
		for range trials {
			var lives []Life
			for range units {
				age := c.life.Rand()
				lives = append(lives, Life{Time: min(age, 120), Failed: age < 120})
			}
			f := estimate(t, lives, c.dist)
			for key, v := range c.truth {
				if in := f.Intervals[key]; *in[0] <= v && v <= *in[1] {
					covered[key] += 100.0 / trials
				}
			}
		}
		for key := range c.truth {
			t.Logf("%s %s: %.1f%%", c.dist, key, covered[key])
			if covered[key] < 85 || covered[key] > 95 {
				t.Errorf("%s %s is not covered 85 to 95%% of the time", c.dist, key)
			}
		}
	}
}

func BenchmarkEstimate(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	lives := make([]Life, 1000)
	for i := range lives {
		age, watched := 100*rng.ExpFloat64(), 200*rng.Float64()
		lives[i] = Life{Time: min(age, watched), Failed: age < watched}
	}
	for b.Loop() {
		if _, err := Estimate(b.Context(), lives, "", 0.9); err != nil {
			b.Fatal(err)
		}
	}
}
