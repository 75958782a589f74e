package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Gamma has the survival Q(Shape, t/Scale), the regularised upper gamma function.
type Gamma struct{ Shape, Scale float64 }

// LogSurvival implements Dist.
func (d Gamma) LogSurvival(t float64) float64 {
	x := t / d.Scale
	if !(x > 0) {
		return 0
	}
	if math.IsInf(x, 1) {
		return math.Inf(-1)
	}
	if x <= d.Shape {
		return math.Log1p(-mathext.GammaIncReg(d.Shape, x))
	}
	if q := mathext.GammaIncRegComp(d.Shape, x); q > 1e-280 {
		return math.Log(q)
	}
	// Legendre's continued fraction, which needs few terms this far out.
	var tail float64
	for k := 40.0; k > 0; k-- {
		tail = k * (d.Shape - k) / (x + 2*k + 1 - d.Shape + tail)
	}
	return d.LogDensity(t) + math.Log(t) - math.Log(x+1-d.Shape+tail)
}

// LogDensity implements Dist.
func (d Gamma) LogDensity(t float64) float64 {
	k, x := d.Shape, t/d.Scale
	if k < 1000 {
		logGamma, _ := math.Lgamma(k)
		return k*logRatio(t, d.Scale) - x - logGamma - math.Log(t)
	}
	// Stirling's series cancels the huge terms in advance.
	return k*(logRatio(x, k)-(x-k)/k) + math.Log(k/(2*math.Pi))/2 - 1/(12*k) + 1/(360*k*k*k) - math.Log(t)
}

// Mean implements Dist.
func (d Gamma) Mean() float64 { return d.Shape * d.Scale }

// Bulk implements Dist.
func (d Gamma) Bulk() Bulk { return Bulk{d.Mean(), math.Sqrt(d.Shape) * d.Scale} }
