// Package thermal works out the temperatures of an oil-immersed transformer and
// the ageing of its paper, by the differential equations of IEC 60076-7. Loads are
// shares of the rated current, temperatures are in °C and rises in K.
package thermal

import (
	"math"
	"time"
)

// Cooling is a kind of transformer, for which there are typical constants.
type Cooling string

// The kinds of Cooling. All but the first are power transformers.
const (
	Distribution Cooling = "distribution" // small, and ONAN
	ONAN         Cooling = "ONAN"
	ONAF         Cooling = "ONAF"
	OF           Cooling = "OF" // pumped oil
	OD           Cooling = "OD" // pumped oil, directed through the windings
)

// Paper is the winding's insulation.
type Paper string

// The kinds of Paper.
const (
	Normal   Paper = "normal"
	Upgraded Paper = "upgraded"
)

// Ageing is the hours of life that one hour at a hot-spot temperature uses. It
// is 1 at 98 °C for normal paper, and at 110 °C for thermally upgraded paper.
func (p Paper) Ageing(hotSpot float64) float64 {
	if p == Upgraded {
		return math.Exp(15000/(110+273.0) - 15000/(hotSpot+273))
	}
	return math.Exp2((hotSpot - 98) / 6)
}

// Model is one transformer's constants, all above 0.
type Model struct {
	OilRise     float64 // of the top oil over the air, at rated load
	Gradient    float64 // of the hot spot over the top oil, at rated load
	LossRatio   float64 // load losses at rated load, over no-load losses
	OilTime     time.Duration
	WindingTime time.Duration

	OilExponent, WindingExponent float64 // x and y
	K11, K21, K22                float64
}

// Typical gives the loading guide's example constants. Each kind's hot spot is
// 78 K over the air at rated load. An unknown kind is ONAN.
func Typical(c Cooling) Model {
	const m = time.Minute
	switch c {
	case Distribution:
		return Model{55, 23, 5, 180 * m, 4 * m, 0.8, 1.6, 1, 1, 2}
	case ONAF:
		return Model{52, 26, 6, 150 * m, 7 * m, 0.8, 1.3, 0.5, 2, 2}
	case OF:
		return Model{56, 22, 6, 90 * m, 7 * m, 1, 1.3, 1, 1.3, 1}
	case OD:
		return Model{49, 29, 6, 90 * m, 7 * m, 1, 2, 1, 1, 1}
	}
	return Model{52, 26, 6, 210 * m, 10 * m, 0.8, 1.3, 0.5, 2, 2}
}

// State is how hot a transformer is. Its hot spot's rise over the oil is that
// which the winding would have in still oil, less what the oil's flow takes away.
// The flow is slower to follow the load, so after a step the rise overshoots.
type State struct {
	Oil     float64 `json:"oil"`
	Winding float64 `json:"winding"`
	Flow    float64 `json:"flow"`
}

// HotSpot is the temperature of the hottest part of the winding.
func (s State) HotSpot() float64 { return s.Oil + s.Winding - s.Flow }

// Steady is the state that a constant load of 0 or more leads to.
func (m Model) Steady(load, ambient float64) State {
	losses := (1 + m.LossRatio*load*load) / (1 + m.LossRatio)
	gradient := m.Gradient * math.Pow(load, m.WindingExponent)
	return State{ambient + m.OilRise*math.Pow(losses, m.OilExponent), m.K21 * gradient, (m.K21 - 1) * gradient}
}

// timeConstants are those of a State's parts, in seconds.
func (m Model) timeConstants() (oil, winding, flow float64) {
	return m.K11 * m.OilTime.Seconds(), m.K22 * m.WindingTime.Seconds(), m.OilTime.Seconds() / m.K22
}

// After is the state that s reaches in time d on its way to a steady one. The
// solution is exact, so it does not matter how a time is divided into steps.
func (m Model) After(s, steady State, d time.Duration) State {
	approach := func(from, to, constant float64) float64 {
		return from - (to-from)*math.Expm1(-d.Seconds()/constant)
	}
	oil, winding, flow := m.timeConstants()
	return State{approach(s.Oil, steady.Oil, oil), approach(s.Winding, steady.Winding, winding), approach(s.Flow, steady.Flow, flow)}
}

// Aged is the hours of life that the same time uses, by the two-point
// Gauss-Legendre rule over steps that are short beside the time constants.
func (m Model) Aged(p Paper, s, steady State, d time.Duration) (hours float64) {
	const node = 0.21132486540518713 // (1 - 1/sqrt(3)) / 2
	for longest := min(m.WindingTime, m.OilTime) / 16; d > 0; d -= longest {
		step := min(d, longest)
		early := time.Duration(node * float64(step))
		hours += step.Hours() / 2 * (p.Ageing(m.After(s, steady, early).HotSpot()) + p.Ageing(m.After(s, steady, step-early).HotSpot()))
		s = m.After(s, steady, step)
	}
	return hours
}

// TimeTo is how soon the hot spot first reaches limit on the way from s to a
// steady state, to a second. It is horizon if that is no sooner, or never.
func (m Model) TimeTo(limit float64, s, steady State, horizon time.Duration) time.Duration {
	oil, winding, flow := m.timeConstants()
	for t := time.Duration(0); t < horizon; {
		at := m.After(s, steady, t)
		short := limit - at.HotSpot()
		if short <= 0 {
			return t
		}
		// Each part only slows from here on. So those that are heating bound both
		// the rise to come and its speed, and no step can pass over a peak.
		byOil, byWinding, byFlow := max(0, steady.Oil-at.Oil), max(0, steady.Winding-at.Winding), max(0, at.Flow-steady.Flow)
		seconds := short / (byOil/oil + byWinding/winding + byFlow/flow)
		if byOil+byWinding+byFlow <= short || !(seconds < horizon.Seconds()) {
			break
		}
		t += max(time.Second, time.Duration(seconds*float64(time.Second)))
	}
	return horizon
}
