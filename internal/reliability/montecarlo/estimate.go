package montecarlo

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// z is the normal quantile of a two-sided 95% interval.
const z = 1.959963984540054

// Estimate is a simulated figure with its 95% confidence interval.
type Estimate struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// proportion has Wilson's interval, which keeps a width when all runs agree.
func proportion(hits, runs int) Estimate {
	k, n := float64(hits), float64(runs)
	centre := (k + z*z/2) / (n + z*z)
	half := z * math.Sqrt(k*(n-k)/n+z*z/4) / (n + z*z)
	return Estimate{k / n, max(min(centre-half, k/n), 0), min(max(centre+half, k/n), 1)}
}

// tally gathers a mean and its spread, by Welford's method.
type tally struct{ n, mean, squares float64 }

func (t *tally) add(x float64) {
	t.n++
	off := x - t.mean
	t.mean += off / t.n
	t.squares += off * (x - t.mean)
}

// estimate has Student's interval, cut to the possible range [0, most].
func (t *tally) estimate(most float64) Estimate {
	if t.n < 2 {
		return Estimate{t.mean, 0, most}
	}
	half := student(t.n) * math.Sqrt(t.squares/(t.n-1)/t.n)
	return Estimate{t.mean, max(t.mean-half, 0), min(t.mean+half, most)}
}

// widenedEstimate widens estimate for outcomes, as extreme as 0 or most, that are too
// rare to have shown in the runs.
func (t *tally) widenedEstimate(most float64) Estimate {
	e, unseen := t.estimate(most), z*z/(t.n+z*z)
	return Estimate{e.Value, e.Low * (1 - unseen), e.High + (most-e.High)*unseen}
}

func student(n float64) float64 {
	if n > 10_000 {
		return z
	}
	return distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
}

// ratio estimates the sum of top over the sum of bottom from paired runs; nil if
// either sum is 0.
func ratio(top, bottom []float64) *Estimate {
	n, below := float64(len(top)), stat.Mean(bottom, nil)
	value := stat.Mean(top, nil) / below
	if below == 0 || value == 0 {
		return nil
	}
	var residuals tally
	for i := range top {
		residuals.add(top[i] - value*bottom[i])
	}
	// The interval is taken on the logarithm, as a ratio of small counts is skewed.
	factor := math.Exp(student(n) * math.Sqrt(residuals.squares/(n-1)/n) / below / value)
	return &Estimate{value, value / factor, value * factor}
}
