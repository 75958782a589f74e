package detector

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// lags are the time constants, in steps, with which a reading may trail a
// condition: at an hour a step, those of a winding, a casing and a tank of oil.
var lags = [...]float64{2, 8, 24}

// bends are the places, in spreads from its middle, where a reading may leave a
// parabola in a condition, as a turbine's power does in the wind. Each has a bell
// of bendWidth.
var bends = [...]float64{-1.6, -0.8, 0, 0.8, 1.6}

const (
	bendWidth = 0.6
	// heatingLag is the time constant with which a reading may trail the square of
	// a condition, as a temperature does a current's.
	heatingLag = 4
	// A value this many spreads from the middle of those learnt is a broken
	// sensor's, such as -9999.
	wild = 40
	// With more conditions than these, their bends and the products of two
	// different ones are left out: there would be too many to learn.
	mostBent, mostCrossed = 2, 4
)

// scale puts a column's usual values near -1 to 1.
type scale struct{ middle, spread float64 }

// scaleOf goes by quantiles, so that a few wild values do not matter.
func scaleOf(values []float64) scale {
	values = slices.DeleteFunc(values, math.IsNaN)
	if len(values) == 0 {
		return scale{0, 1}
	}
	slices.Sort(values)
	low, high := stat.Quantile(0.05, stat.Empirical, values, nil), stat.Quantile(0.95, stat.Empirical, values, nil)
	s := scale{(low + high) / 2, (high - low) / 3.3}
	if s.spread == 0 {
		s.spread = max(stat.PopStdDev(values, nil), math.Abs(s.middle)/100)
	}
	if s.spread < 1/largest {
		s.spread = 1
	}
	return s
}

// condition is one operating condition, with its recent past.
type condition struct {
	scale
	still stillness

	now, variance   float64 // in spreads from the middle
	lagged          [len(lags)]float64
	heating, season float64
}

// operation turns the conditions of each frame into the terms of a regression.
type operation struct {
	conditions []condition
	begun      bool
	last       int64   // the start of the last frame whose conditions were usable
	absence    float64 // the recent share of time without rows, in which a machine is usually off and cooling
	unseen     float64 // the recent share of frames whose conditions were not usable, which the lags have missed
}

// kept is the part of a lag's value that is left after so many steps.
func kept(steps, lag float64) float64 { return math.Exp(-steps / lag) }

// advance takes a frame's conditions, unless one is missing, stuck or wild. It
// then gives the state that says which, and otherwise Normal.
func (o *operation) advance(s sample, step int64) State {
	state := Normal
	for i := range o.conditions {
		c, v := &o.conditions[i], s.conditions[i]
		c.still.see(v)
		switch {
		case v.missing():
			state = Missing
		case c.still.stuckCondition():
			state = Stuck
		case math.Abs(v.mean-c.middle)+math.Sqrt(v.variance) > wild*c.spread:
			state = Unfamiliar
		}
	}
	if state != Normal {
		o.unseen = 1 - (1-o.unseen)*kept(1, heatingLag)
		return state
	}
	o.unseen *= kept(1, heatingLag)
	steps, elapsed := 1.0, math.Inf(1)
	if o.begun {
		steps = float64(s.start-o.last) / float64(step)
		elapsed = min(steps, longestGap)
	}
	o.begun, o.last = true, s.start
	o.absence = (1 - (1-o.absence)*kept(steps-1, heatingLag)) * kept(1, heatingLag)
	for i := range o.conditions {
		c, v := &o.conditions[i], s.conditions[i]
		c.now, c.variance = (v.mean-c.middle)/c.spread, v.variance/(c.spread*c.spread)
		for j, lag := range lags {
			c.lagged[j] = c.now + (c.lagged[j]-c.now)*kept(elapsed, lag)
		}
		c.heating = c.square() + (c.heating-c.square())*kept(elapsed, heatingLag)
		c.season = c.now + (c.season-c.now)*kept(elapsed, seasonLag)
	}
	return Normal
}

func (c *condition) square() float64 { return c.now*c.now + c.variance }

// termsOf gives the terms for conditions that stand as these do. The first is 1.
// They are rounded as a saved detector has them.
func termsOf(conditions []condition, absence float64) []float64 {
	if len(conditions) == 0 {
		return []float64{1}
	}
	terms := append(make([]float64, 0, 2+12*len(conditions)), 1, 3*absence)
	for i := range conditions {
		c := &conditions[i]
		terms = append(terms, c.now, squareScale*c.square(), squareScale*c.heating, c.now*c.season)
		terms = append(terms, c.lagged[:]...)
		if len(conditions) <= mostBent {
			// A bell's mean over the rows of a frame is a wider and lower bell.
			width := bendWidth*bendWidth + c.variance
			for _, at := range bends {
				terms = append(terms, 2*bendWidth/math.Sqrt(width)*math.Exp(-(c.now-at)*(c.now-at)/(2*width)))
			}
		}
		if len(conditions) <= mostCrossed {
			for _, other := range conditions[:i] {
				terms = append(terms, c.now*other.now, c.now*other.season, c.season*other.now)
			}
		}
	}
	for i, term := range terms {
		terms[i] = float64(float32(term))
	}
	return terms
}

func (o *operation) terms() []float64 { return termsOf(o.conditions, o.absence) }
