package forecast

import "math"

// Until a fleet has a record of its own, a warning is taken to make a failure so
// many times as likely. Low yield more often means dirt than a coming trip. Either
// belief weighs as much as PriorFailures failures, so a few real ones outweigh it.
const (
	DriftPrior    = 5.0
	YieldPrior    = 2.0
	PriorFailures = 1.0
)

// factorSteps is how many values of a factor a forecast is averaged over.
const factorSteps = 32

// Factor is the evidence for how many times as often assets fail while a
// warning stands. With its prior it gives a gamma distribution. A warning never
// makes an asset safer, so any value below 1 counts as 1.
type Factor struct {
	Prior    float64 // above 0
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
	return Rate{Shape: PriorFailures + float64(f.Failures), Hours: PriorFailures/f.Prior + f.Expected}
}

// Mean is the one value to use where the doubt cannot be carried.
func (f Factor) Mean() float64 { return max(1, f.belief().Mean()) }

// Estimate is Mean with its 90% interval.
func (f Factor) Estimate() Estimate {
	e := f.belief().Estimate()
	return Estimate{Value: f.Mean(), Low: max(1, e.Low), High: max(1, e.High)}
}

// Within is Rate.Within for an asset whose usual rate is r, if its warning goes on
// standing, averaged over the doubt about the factor.
func (f Factor) Within(r Rate, t float64) (chance float64) {
	for i := range factorSteps {
		chance += r.Within(t*max(1, f.belief().Quantile((float64(i)+0.5)/factorSteps))) / factorSteps
	}
	return chance
}

// Horizons is nil unless the usual rate is Known.
func (f Factor) Horizons(usual Rate) *Horizons {
	if !usual.Known() {
		return nil
	}
	// The intervals are of the gamma distribution with the product's mean and variance.
	shape := 1 / ((1+1/usual.Shape)*(1+1/f.belief().Shape) - 1)
	rate := Rate{Shape: shape, Hours: shape / (usual.Mean() * f.Mean())}.Estimate()
	rate.Low = max(rate.Low, usual.Quantile(0.05))
	return horizons(*rate, func(t float64) float64 { return f.Within(usual, t) })
}

// horizons takes the chances from within, and their intervals from the rate's.
func horizons(rate Estimate, within func(t float64) float64) *Horizons {
	at := func(t float64) Estimate {
		mean := within(t)
		// Near certainty the mean can lie below the 5% point.
		return Estimate{Value: mean, Low: min(mean, -math.Expm1(-rate.Low*t)), High: max(mean, -math.Expm1(-rate.High*t))}
	}
	return &Horizons{Day: at(24), Week: at(7 * 24), Month: at(30 * 24)}
}
