package montecarlo

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// wear converts between a unit's age and its wear under normal load, which is
// -ln of the share of such units that reach that age.
type wear struct {
	life  *model.Dist
	known map[float64]float64 // by age: bisection visits the same ages again and again
}

func (w *wear) at(s *source, age float64) float64 {
	d := w.life
	switch {
	case age == 0:
		return 0
	case d.Family == model.Exponential:
		return d.Rate * age
	case d.Family == model.Weibull:
		return math.Pow(age/d.Scale, d.Shape)
	case d.Family == model.Rayleigh:
		return d.Slope * age * age / 2
	}
	worn, ok := w.known[age]
	if !ok {
		s.spend(10 + len(d.Start)*len(d.Start)*len(d.Start))
		worn = max(-math.Log(reaching(d, age)), 0)
		if len(w.known) < 1<<16 {
			w.known[age] = worn
		}
	}
	return worn
}

// age is the age at which a unit has the given wear.
func (w *wear) age(s *source, worn float64) float64 {
	d := w.life
	switch {
	case math.IsInf(worn, 1):
		return worn
	case d.Family == model.Exponential:
		return worn / d.Rate
	case d.Family == model.Weibull:
		return d.Scale * math.Pow(worn, 1/d.Shape)
	case d.Family == model.Rayleigh:
		return math.Sqrt(2 * worn / d.Slope)
	}
	young, old := 0.5, 1.0
	for w.at(s, young) > worn && young > 1e-300 {
		young, old = young/2, young
	}
	for w.at(s, old) < worn && old < 1e300 {
		young, old = old, old*2
	}
	less, more := w.at(s, young), w.at(s, old)
	for more-less > 0.002*worn && old-young > 1e-12*old && s.spend(1) {
		middle := (young + old) / 2
		if between := w.at(s, middle); between < worn {
			young, less = middle, between
		} else {
			old, more = middle, between
		}
	}
	if !(more > less) {
		return young
	}
	return young + (old-young)*(worn-less)/(more-less)
}

// reaching is the share of units that reach an age.
func reaching(d *model.Dist, age float64) float64 {
	above := func(z float64) float64 { return distuv.UnitNormal.CDF(-z) }
	switch d.Family {
	case model.Gamma:
		return distuv.Gamma{Alpha: d.Shape, Beta: 1 / d.Scale}.Survival(age)
	case model.Normal:
		return above((age-d.Mean)/d.SD) / above(-d.Mean/d.SD)
	case model.Lognormal:
		return above(math.Log(age/d.Median) / d.Sigma)
	}
	n := len(d.Start)
	scaled := mat.NewDense(n, n, nil)
	scaled.Apply(func(i, j int, _ float64) float64 { return d.Matrix[i][j] * age }, scaled)
	var moved, alive mat.Dense
	moved.Exp(scaled)
	alive.Mul(mat.NewDense(1, n, d.Start), &moved)
	return max(mat.Sum(&alive), 0)
}
