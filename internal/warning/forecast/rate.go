package forecast

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate is a mean with its central 90% interval.
type Estimate struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// Horizons gives a chance for the next 24 hours, 7 days and 30 days.
type Horizons struct {
	Day   Estimate `json:"day"`
	Week  Estimate `json:"week"`
	Month Estimate `json:"month"`
}

// Count is some events in some hours of exposure.
type Count struct {
	Events int     `json:"events"`
	Hours  float64 `json:"hours"`
}

// Alone is the rate from this count only. Under Jeffreys' prior it is
// Gamma(events + 1/2, hours), so no events yet is not no risk.
func (c Count) Alone() Rate {
	return Rate{Shape: float64(c.Events) + 0.5, Hours: c.Hours, Evidence: c}
}

// Rate is what is believed of a rate: a gamma distribution with mean
// Shape/Hours. Hours is 0 if nothing is known.
type Rate struct {
	Shape, Hours float64
	// Shared is the part of the variance, 0 to 1, that is doubt about the kind as
	// a whole, and so errs the same way for all its assets.
	Shared   float64
	Evidence Count // of the asset and its peers together
	Peers    int
}

// Known reports whether any hours stand behind the rate.
func (r Rate) Known() bool { return r.Hours > 0 }

// TooLittle reports whether a failure rate has too little history behind it to be shown.
func (r Rate) TooLittle() bool {
	return r.Evidence.Hours < LeastHours || r.Evidence.Hours < enoughHours && r.Evidence.Events < enoughFailures
}

// Mean is the expected rate, which must be Known.
func (r Rate) Mean() float64 { return r.Shape / r.Hours }

// Quantile is the rate that the true one is below with probability p.
func (r Rate) Quantile(p float64) float64 {
	return distuv.Gamma{Alpha: r.Shape, Beta: r.Hours}.Quantile(p)
}

// Estimate is nil unless the rate is Known.
func (r Rate) Estimate() *Estimate {
	if !r.Known() {
		return nil
	}
	return &Estimate{Value: r.Mean(), Low: r.Quantile(0.05), High: r.Quantile(0.95)}
}

// Within is the chance of an event within t hours, 1 - exp(-rate*t), averaged
// over the uncertain rate: 1 - (1 + t/hours)^-shape.
func (r Rate) Within(t float64) float64 { return -math.Expm1(-r.Shape * math.Log1p(t/r.Hours)) }

// Horizons is nil unless the rate is Known.
func (r Rate) Horizons() *Horizons {
	e := r.Estimate()
	if e == nil {
		return nil
	}
	return horizons(*e, r.Within)
}
