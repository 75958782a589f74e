package dist

import "math"

// Normal is a normal distribution cut off at 0. Centre and SD are its mean and
// standard deviation before the cut.
type Normal struct{ Centre, SD float64 }

// LogSurvival implements Dist.
func (d Normal) LogSurvival(t float64) float64 {
	zero := -d.Centre / d.SD
	if t/d.SD*(1-zero) < 0.02 { // the two logarithms below would cancel
		return math.Log1p(-shortIntegral(func(s float64) float64 { return math.Exp(d.LogDensity(s)) }, t))
	}
	return logUpperTail((t-d.Centre)/d.SD) - logUpperTail(zero)
}

// LogDensity implements Dist.
func (d Normal) LogDensity(t float64) float64 {
	return logStandardDensity((t-d.Centre)/d.SD) - math.Log(d.SD) - logUpperTail(-d.Centre/d.SD)
}

// Mean implements Dist.
func (d Normal) Mean() float64 { return d.Centre + d.SD*(d.SD*math.Exp(d.LogDensity(0))) }

// Bulk implements Dist.
func (d Normal) Bulk() Bulk { return Bulk{max(d.Centre, d.SD), d.SD} }

// Lognormal is a time whose logarithm is normal with standard deviation Sigma.
type Lognormal struct{ Median, Sigma float64 }

// LogSurvival implements Dist.
func (d Lognormal) LogSurvival(t float64) float64 {
	return logUpperTail(logRatio(t, d.Median) / d.Sigma)
}

// LogDensity implements Dist.
func (d Lognormal) LogDensity(t float64) float64 {
	return logStandardDensity(logRatio(t, d.Median)/d.Sigma) - math.Log(d.Sigma) - math.Log(t)
}

// Mean implements Dist.
func (d Lognormal) Mean() float64 { return d.Median * math.Exp(d.Sigma*d.Sigma/2) }

// Bulk implements Dist.
func (d Lognormal) Bulk() Bulk { return Bulk{d.Median, d.Median * d.Sigma} }

// logStandardDensity is the logarithm of the standard normal density.
func logStandardDensity(z float64) float64 {
	const logRootTwoPi = 0.91893853320467274178
	return -z*z/2 - logRootTwoPi
}

// logUpperTail is ln P(Z > z) for a standard normal Z.
func logUpperTail(z float64) float64 {
	switch {
	case z < 0:
		return math.Log1p(-math.Erfc(-z/math.Sqrt2) / 2)
	case z < 30:
		return math.Log(math.Erfc(z/math.Sqrt2) / 2)
	}
	var tail float64 // Laplace's continued fraction, where Erfc nears underflow
	for k := 10.0; k > 0; k-- {
		tail = k / (z + tail)
	}
	return logStandardDensity(z) - math.Log(z+tail)
}
