package forecast

import "math"

// Until a fleet has a record of its own, a warning is taken to make a failure
// PriorFactor times as likely. That belief weighs as much as PriorFailures
// failures under warnings, so a few real ones outweigh it.
const (
	PriorFactor   = 5.0
	PriorFailures = 1.0
)

// Factor is the evidence for how many times as often assets fail while a
// warning stands. With the prior it gives a gamma distribution.
type Factor struct {
	Failures int     // under warnings
	Expected float64 // in the same hours, at the assets' usual rates
}

// Add counts what one asset did under warnings.
func (f *Factor) Add(under Count, usual Rate) {
	if usual.Known() {
		f.Failures += under.Events
		f.Expected += under.Hours * usual.Mean()
	}
}

func (f Factor) belief() Rate {
	return Rate{Shape: PriorFailures + float64(f.Failures), Hours: PriorFailures/PriorFactor + f.Expected}
}

// Mean is the factor to use. A warning never makes an asset safer, so it is 1 or more.
func (f Factor) Mean() float64 { return max(1, f.belief().Mean()) }

// Estimate is Mean with its 90% interval.
func (f Factor) Estimate() Estimate {
	e := f.belief().Estimate()
	return Estimate{Value: f.Mean(), Low: max(1, e.Low), High: max(1, e.High)}
}

// Horizons gives the chances of failing for an asset whose usual rate is r, if
// its warning goes on standing. It is nil unless the rate is Known.
func (f Factor) Horizons(r Rate) *Horizons {
	if !r.Known() {
		return nil
	}
	r.Hours /= f.Mean()
	// The intervals are of the gamma distribution with the product's mean and variance.
	shape := 1 / ((1+1/r.Shape)*(1+1/f.belief().Shape) - 1)
	e := Rate{Shape: shape, Hours: shape / r.Mean()}.Estimate()
	return r.horizons(*e)
}

// horizons takes the intervals from e, an estimate of the rate.
func (r Rate) horizons(e Estimate) *Horizons {
	within := func(t float64) Estimate {
		mean := r.Within(t)
		// Near certainty the mean can lie below the 5% point.
		return Estimate{Value: mean, Low: min(mean, -math.Expm1(-e.Low*t)), High: max(mean, -math.Expm1(-e.High*t))}
	}
	return &Horizons{Day: within(24), Week: within(7 * 24), Month: within(30 * 24)}
}
