// Package forecast turns an asset's history and present state into risk.
package forecast

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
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

// Risk is the two-state model of one asset. Rates are per hour. An estimate
// is nil while there are no hours to base it on.
type Risk struct {
	State          wire.AssetState `json:"state"`
	Failures       int             `json:"failures"`
	AvailableHours float64         `json:"available_hours"`
	Repairs        int             `json:"repairs"`
	OutageHours    float64         `json:"outage_hours"`
	FailureRate    *Estimate       `json:"failure_rate"`
	RepairRate     *Estimate       `json:"repair_rate"`
	Outage         *Horizons       `json:"outage"`   // being in a forced outage at some time within
	Restored       *Horizons       `json:"restored"` // the present forced outage ending within
}

// TwoState fits constant failure and repair rates to all of h, and looks
// ahead from state.
//
// Failures are counted against available hours, nights included, so that the
// forecast is in calendar time. Unknown time is no exposure, and an outage on
// both sides of it is one outage.
func TwoState(h indices.History, state wire.AssetState) Risk {
	r := Risk{State: state}
	previous := wire.Unknown
	for _, c := range h.Changes {
		switch {
		case c.State == wire.Unknown:
			continue
		case c.State == wire.ForcedOutage && previous != wire.ForcedOutage && previous != wire.Unknown:
			r.Failures++
		case c.State != wire.ForcedOutage && previous == wire.ForcedOutage:
			r.Repairs++
		}
		previous = c.State
	}
	for _, in := range h.Timeline(h.Known) {
		if in.State == wire.ForcedOutage {
			r.OutageHours += in.Hours()
		} else if in.State != wire.Unknown && !in.State.Outage() {
			r.AvailableHours += in.Hours()
		}
	}
	failure, repair := rate{r.Failures, r.AvailableHours}, rate{r.Repairs, r.OutageHours}
	r.FailureRate, r.RepairRate = failure.estimate(), repair.estimate()
	if state == wire.ForcedOutage {
		certain := Estimate{1, 1, 1}
		r.Outage, r.Restored = &Horizons{certain, certain, certain}, repair.horizons()
	} else {
		r.Outage = failure.horizons()
	}
	return r
}

// rate is a count of events in some hours. Under Jeffreys' prior the true
// rate is Gamma(events + 1/2, hours), so no events yet is not no risk.
type rate struct {
	events int
	hours  float64
}

func (r rate) shape() float64 { return float64(r.events) + 0.5 }

func (r rate) estimate() *Estimate {
	if r.hours <= 0 {
		return nil
	}
	g := distuv.Gamma{Alpha: r.shape(), Beta: r.hours}
	return &Estimate{Value: g.Mean(), Low: g.Quantile(0.05), High: g.Quantile(0.95)}
}

// horizons gives the chance of an event within t hours, 1 - exp(-rate*t),
// averaged over the uncertain rate: 1 - (1 + t/hours)^-shape.
func (r rate) horizons() *Horizons {
	e := r.estimate()
	if e == nil {
		return nil
	}
	within := func(t float64) Estimate {
		mean := -math.Expm1(-r.shape() * math.Log1p(t/r.hours))
		// Near certainty the mean can lie below the 5% point.
		return Estimate{Value: mean, Low: min(mean, -math.Expm1(-e.Low*t)), High: -math.Expm1(-e.High * t)}
	}
	return &Horizons{Day: within(24), Week: within(7 * 24), Month: within(30 * 24)}
}
