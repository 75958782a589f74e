// Package yield compares the energy that a solar pump makes each day with its
// own past and with its neighbours', which share its weather. It does no I/O.
package yield

import (
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// Shares of what was expected.
const (
	raiseBelow = 0.70 // so that a fall to 60% is caught through the noise of a day
	dayBelow   = 0.78 // each of the days must be, or one bad day would do
	clearAbove = 0.85
	darkBelow  = 0.2 // a neighbour that made less of its usual says nothing of the sun
)

// Numbers of days.
const (
	recentDays = 3   // that are judged against neighbours
	recentSpan = 14  // that those may be spread over
	leastPast  = 7   // that two pumps must share before their past counts
	mostPast   = 120 // likewise the most

	// With no neighbours, only the best days tell a fault from clouds.
	aloneDays                  = 7
	leastAlone, mostAlone      = 14, 28 // of its past, which the season soon outdates
	silentNeighbour       Date = 30     // after so long without a day, one is no neighbour
)

// Date is a day of the calendar at the pump's site.
type Date = indices.Date

// Days is the days from From up to, but not including, To.
type Days struct{ From, To Date }

// Pump is one pump's days, with what decides who its neighbours are.
type Pump struct {
	Place
	Rating float64 // kW; 0 if it is not known
	First  Date
	// KWh is the energy of each day from First. It is NaN for a day that says
	// nothing of the pump's health, as when it was out or not heard from.
	KWh []float32

	Warned   []Days // under a warning of low yield, past or standing
	Standing bool
	// Accepted, if not 0, is the day from which a lower yield has been accepted as
	// normal. Nothing before it counts, and nor does the rating.
	Accepted Date
}

// State is how a pump's yield stands.
type State string

const (
	Learning State = "learning" // there is too little to compare with
	Normal   State = "normal"
	Weather  State = "weather" // low, and so are its neighbours
	Low      State = "low"
)

// Result is a pump's recent days beside what was expected of them. Energies are
// kWh a day, and a figure that cannot be told is 0.
type Result struct {
	State      State
	Days       int  // that were judged; Made is their mean, or with no neighbours their best
	Last       Date // of them
	Made       float64
	Expected   float64
	Usual      float64 // by its own past, whatever the weather
	ByRating   float64 // what its neighbours made, scaled to its rating
	Neighbours int     // that it was compared with
}

// Share is Made over Expected.
func (r Result) Share() float64 { return r.Made / r.Expected }

func (p *Pump) end() Date { return p.First + Date(len(p.KWh)) }

// on gives a day's energy, and whether it says anything.
func (p *Pump) on(d Date) (float64, bool) {
	if d < p.First || d >= p.end() {
		return 0, false
	}
	kWh := float64(p.KWh[d-p.First])
	return kWh, !math.IsNaN(kWh)
}

// healthy is on for the days that may stand for the pump's normal.
func (p *Pump) healthy(d Date) (float64, bool) {
	kWh, ok := p.on(d)
	return kWh, ok && kWh > 0 && d >= p.Accepted && !slices.ContainsFunc(p.Warned, func(w Days) bool { return w.From <= d && d < w.To })
}

// past gives up to n values for the days before one, newest first.
func (p *Pump) past(before Date, n int, value func(Date) (float64, bool)) []float64 {
	values := make([]float64, 0, n)
	for d := min(before, p.end()) - 1; d >= p.First && len(values) < n; d-- {
		if v, ok := value(d); ok {
			values = append(values, v)
		}
	}
	return values
}

// median sorts values, of which there must be some.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// usual is the median of the values that are not far below the better ones, so
// that a fall which fills most of the past is not taken for normal. It is 0 of
// too few, and else sorts them.
func usual(values []float64) float64 {
	if len(values) < leastPast {
		return 0
	}
	slices.Sort(values)
	low, _ := slices.BinarySearch(values, raiseBelow*values[len(values)*4/5])
	return median(values[low:])
}

// reference is a neighbour as a measure of the sun.
type reference struct {
	*Pump
	dark float64 // kWh
}

func (r reference) sun(d Date) (float64, bool) {
	kWh, ok := r.healthy(d)
	return kWh, ok && kWh > r.dark
}

// Compare judges a pump's newest days.
func Compare(p *Pump, neighbours []*Pump) Result {
	var references []reference
	for _, n := range neighbours {
		if n.end() > p.end()-silentNeighbour && len(n.KWh) > 0 {
			references = append(references, reference{n, darkBelow * usual(n.past(n.end(), mostAlone, n.healthy))})
		}
	}
	if len(references) == 0 {
		return alone(p)
	}
	var recent []Date
	for d := p.end() - 1; d >= p.end()-recentSpan && len(recent) < recentDays; d-- {
		if _, ok := p.on(d); ok && slices.ContainsFunc(references, func(r reference) bool { _, ok := r.sun(d); return ok }) {
			recent = append(recent, d)
		}
	}
	if len(recent) < recentDays {
		return Result{State: Learning}
	}
	return among(p, references, recent)
}

// among expects of each recent day, newest first, the median of what the
// neighbours' days imply.
func among(p *Pump, references []reference, recent []Date) Result {
	began := recent[len(recent)-1]
	past := p.past(began, mostPast, p.healthy)
	r := Result{Days: len(recent), Last: recent[0], Usual: usual(past)}
	expected, byRating := make([][]float64, len(recent)), make([][]float64, len(recent))
	for _, n := range references {
		ratio, rated := p.ratios(n, began)
		used := 0
		for i, d := range recent {
			sun, ok := n.sun(d)
			if ok && ratio > 0 {
				expected[i], used = append(expected[i], ratio*sun), 1
			}
			if ok && rated > 0 {
				byRating[i] = append(byRating[i], rated*sun)
			}
		}
		r.Neighbours += used
	}
	r.Expected, r.ByRating = meanOfMedians(expected), meanOfMedians(byRating)
	if r.Expected == 0 {
		return Result{State: Learning}
	}
	eachLow := true
	for i, d := range recent {
		kWh, _ := p.on(d)
		r.Made += kWh / float64(len(recent))
		eachLow = eachLow && kWh < dayBelow*median(expected[i])
	}
	// Neighbours that have got better are no fall: it must also be short of its own good days.
	fell := r.Usual == 0 || r.Made < clearAbove*past[len(past)*9/10]
	r.State = r.state(p, eachLow && fell)
	return r
}

// ratios gives what p should make for each kWh of a neighbour's: by their past
// if they share enough, and else by their ratings; and by their ratings alone.
func (p *Pump) ratios(n reference, before Date) (ratio, rated float64) {
	if p.Rating > 0 && n.Rating > 0 {
		rated = p.Rating / n.Rating
	}
	ratio = usual(p.past(before, mostPast, func(d Date) (float64, bool) {
		own, healthy := p.healthy(d)
		sun, ok := n.sun(d)
		return own / sun, healthy && ok
	}))
	if ratio == 0 && p.Accepted == 0 {
		ratio = rated
	}
	return ratio, rated
}

// meanOfMedians is 0 if any day has no value.
func meanOfMedians(days [][]float64) (mean float64) {
	for _, values := range days {
		if len(values) == 0 {
			return 0
		}
		mean += median(values) / float64(len(days))
	}
	return mean
}

func (r Result) state(p *Pump, mayRaise bool) State {
	switch {
	case p.Standing && r.Share() < clearAbove, mayRaise && r.Share() < raiseBelow:
		return Low
	case r.Made < raiseBelow*r.Usual && r.Share() >= clearAbove && r.Neighbours > 0:
		return Weather
	}
	return Normal
}

// alone sets the best of a pump's recent days beside the better days of its past.
func alone(p *Pump) Result {
	var r Result
	d := p.end() - 1
	for ; d >= p.end()-recentSpan && r.Days < aloneDays; d-- {
		if kWh, ok := p.on(d); ok {
			r.Days, r.Last, r.Made = r.Days+1, max(r.Last, d), max(r.Made, kWh)
		}
	}
	past := p.past(d+1, mostAlone, p.healthy)
	if r.Days < aloneDays || len(past) < leastAlone {
		return Result{State: Learning}
	}
	r.Usual = usual(past)
	r.Expected = median(past[len(past)*3/4:])
	r.State = r.state(p, true)
	return r
}
