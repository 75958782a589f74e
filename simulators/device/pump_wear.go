package device

import (
	"math"
	"time"
)

// The ranges that each spell of wear is drawn from.
const (
	shortestWear, longestWear = 15.0, 200.0 // running hours from its onset to the trip
	leastWear, mostWear       = 0.12, 0.35  // extra torque at the trip
	steepestWear              = 2.5         // it grows as its age to a power from 1 to this
)

// What moves the torque of a healthy pump, as parts of it.
const (
	seasonSwing  = 0.03  // the water table, either way over a year
	weatherSwing = 0.012 // rain and the neighbours' pumping, either way over some days
	daySwing     = 0.01  // the well is drawn down by afternoon
	dragPerC     = 0.001 // for each °C of the air: a warm motor loses more
	refitSpread  = 0.012 // the deviation of the level that each repair leaves
)

// Wear is a spell in which a pump needs ever more torque, until it trips. Other
// faults and their repairs neither cure nor hasten it.
type Wear struct {
	At    time.Time     // its onset
	Lasts time.Duration // of running
}

// wear is a pump's next or present spell of wear.
type wear struct {
	left, lasts int64 // running seconds: until the trip, and from the onset to the trip
	peak, power float64
}

func (d dice) wear(onset float64) wear {
	lasts := int64(d.spread(shortestWear, longestWear) * hour)
	return wear{left: d.wait(onset) + lasts, lasts: lasts, peak: d.spread(leastWear, mostWear), power: d.spread(1, steepestWear)}
}

// extra is the torque that wear adds, as a part of the usual, after ran more
// seconds of running.
func (w wear) extra(ran int64) float64 {
	if age := w.lasts - w.left + ran; age > 0 {
		return w.peak * math.Pow(float64(age)/float64(w.lasts), w.power)
	}
	return 0
}

// WearOut is the long-run number of trips from wear per running hour.
func (r PumpRates) WearOut() float64 {
	const meanWear = longestWear - shortestWear
	return 1 / (1/r.Wear + meanWear/math.Log(longestWear/shortestWear))
}

// drag is the torque that the running pump needs at a speed, over what its
// design would.
func (p *Pump) drag(at int64, run step[pumpState], air float64) float64 {
	t := float64(at)
	season := -seasonSwing * p.climate.wetness(t-(20+60*p.noise.channel(3).white(0))*day) // a well lags the rains
	weather := weatherSwing * (2*p.noise.channel(4).smooth(t, 3*day) - 1)
	daily := daySwing * math.Cos((solarHour(at, p.opts.Lon)-15)*math.Pi/12)
	refit := refitSpread * p.noise.channel(5).jitter(run.state.repairs)
	return (1 + season + weather + daily + refit + dragPerC*(air-25)) * (1 + run.state.wear.extra(at-run.at))
}

// age wears the pump by a run from one instant to another.
func (s *pumpSchedule) age(from, to int64, w *wear) {
	if onset := from + w.left - w.lasts; onset >= from && onset < to {
		s.books.Wears = append(s.books.Wears, Wear{instant(onset), time.Duration(w.lasts) * time.Second})
	}
	w.left -= to - from
	if to >= s.wornFrom && w.left > 0 {
		lasts := max(1, int64(s.opts.Worn.Lasts.Seconds()))
		s.wornFrom, *w = never, wear{left: lasts, lasts: lasts, peak: mostWear, power: 1.5}
	}
}
