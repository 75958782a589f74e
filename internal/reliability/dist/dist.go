// Package dist holds the distributions of lives and repair times, in hours.
// Each is given by the logarithm of its survival, from which both the survival
// and its complement follow with full relative accuracy.
package dist

import (
	"fmt"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// Dist is the distribution of a time that is not negative.
type Dist interface {
	// LogSurvival is ln P(T > t) for t ≥ 0.
	LogSurvival(t float64) float64
	// LogDensity is the logarithm of the density at t > 0; -Inf for a
	// Deterministic time, which has none.
	LogDensity(t float64) float64
	// Mean may be +Inf.
	Mean() float64
	// Bulk says roughly where the times lie, for placing integration points.
	Bulk() Bulk
}

// Bulk is a typical time and the spread around it.
type Bulk struct{ Centre, Width float64 }

// Narrow reports whether the spread is so small that integration could step over it.
func (b Bulk) Narrow() bool { return b.Width < 0.15*b.Centre }

// Breaks lists times that enclose and divide a narrow bulk; a wide one has none.
func (b Bulk) Breaks() []float64 {
	if !b.Narrow() {
		return nil
	}
	if b.Width == 0 {
		return []float64{b.Centre}
	}
	breaks := []float64{b.Centre - 6*b.Width, b.Centre, b.Centre + 6*b.Width}
	if early := b.Centre - 24*b.Width; early > b.Centre/2 { // a Weibull's early tail falls only exponentially
		breaks = append(breaks, early)
	}
	return breaks
}

// New builds the distribution that d describes.
func New(d model.Dist) (Dist, error) {
	switch d.Family {
	case model.Exponential:
		return Exponential{d.Rate}, nil
	case model.Weibull:
		return Weibull{d.Shape, d.Scale}, nil
	case model.Rayleigh:
		return Weibull{2, math.Sqrt2 / math.Sqrt(d.Slope)}, nil
	case model.Gamma:
		return Gamma{d.Shape, d.Scale}, nil
	case model.Normal:
		return Normal{d.Mean, d.SD}, nil
	case model.Lognormal:
		return Lognormal{d.Median, d.Sigma}, nil
	case model.Deterministic:
		return Deterministic{d.Value}, nil
	case model.PhaseType:
		return NewPhaseType(d.Start, d.Matrix)
	default:
		return nil, fmt.Errorf("unknown distribution %q", d.Family)
	}
}

// Tails gives P(T > t) and P(T ≤ t).
func Tails(d Dist, t float64) (survival, failure float64) {
	log := d.LogSurvival(t)
	if log > -0.5 {
		failure = 0 - math.Expm1(log) // subtracting from 0 avoids -0
		return 1 - failure, failure
	}
	survival = math.Exp(log)
	return survival, 1 - survival
}

// Exponential has a constant rate per hour, which may be 0.
type Exponential struct{ Rate float64 }

// LogSurvival implements Dist.
func (d Exponential) LogSurvival(t float64) float64 {
	if d.Rate == 0 {
		return 0
	}
	return -d.Rate * t
}

// LogDensity implements Dist.
func (d Exponential) LogDensity(t float64) float64 { return math.Log(d.Rate) + d.LogSurvival(t) }

// Mean implements Dist.
func (d Exponential) Mean() float64 { return 1 / d.Rate }

// Bulk implements Dist.
func (d Exponential) Bulk() Bulk { return Bulk{1 / d.Rate, 1 / d.Rate} }

// Weibull has the survival exp(-(t/Scale)^Shape).
type Weibull struct{ Shape, Scale float64 }

// LogSurvival implements Dist.
func (d Weibull) LogSurvival(t float64) float64 { return -math.Pow(t/d.Scale, d.Shape) }

// LogDensity implements Dist.
func (d Weibull) LogDensity(t float64) float64 {
	logHazard := d.Shape * logRatio(t, d.Scale)
	return math.Log(d.Shape) - math.Log(t) + logHazard - math.Exp(logHazard)
}

// Mean implements Dist.
func (d Weibull) Mean() float64 { return d.Scale * math.Gamma(1+1/d.Shape) }

// Bulk implements Dist.
func (d Weibull) Bulk() Bulk { return Bulk{d.Scale, d.Scale / d.Shape} }

// Deterministic always takes Value hours.
type Deterministic struct{ Value float64 }

// LogSurvival implements Dist.
func (d Deterministic) LogSurvival(t float64) float64 {
	if t < d.Value {
		return 0
	}
	return math.Inf(-1)
}

// LogDensity implements Dist.
func (Deterministic) LogDensity(float64) float64 { return math.Inf(-1) }

// Mean implements Dist.
func (d Deterministic) Mean() float64 { return d.Value }

// Bulk implements Dist.
func (d Deterministic) Bulk() Bulk { return Bulk{d.Value, 0} }

// logRatio is ln(a/b), also where a/b would overflow or underflow.
func logRatio(a, b float64) float64 {
	if ratio := a / b; ratio > 1e-300 && ratio < 1e300 {
		return math.Log(ratio)
	}
	return math.Log(a) - math.Log(b)
}

// shortIntegral integrates f over [0, t] by the three-point Gauss rule, for a
// stretch over which f changes by about a hundredth or less.
func shortIntegral(f func(float64) float64, t float64) float64 {
	const node = 0.7745966692414834 // sqrt(3/5)
	half := t / 2
	return half * (5*f(half*(1-node)) + 8*f(half) + 5*f(half*(1+node))) / 9
}
