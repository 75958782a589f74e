// Package curve multiplies, adds, convolves and integrates non-negative
// functions of time. A function f is handled as ln(t·f(t)) against u = ln t. In
// that form a density that is infinite at 0 is a straight line, and a tail of
// 1e-100 is as easy to hold as the peak.
package curve

import (
	"cmp"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

const (
	// Floor is the logarithm below which values are only rough. Accuracy fades
	// over the 80 above it, so it is full down to about 1e-135.
	Floor = -400
	// maxLog bounds |ln t| in a table.
	maxLog = 690
	// maxBulks bounds the bumps that a Func keeps track of.
	maxBulks = 24
)

// Func is a non-negative function f of time.
type Func struct {
	// Log gives ln(t·f(t)) at u = ln t.
	Log func(u float64) float64
	// bulks are the places where f has a bump or a cliff.
	bulks []dist.Bulk
}

// At gives f(t) for t > 0.
func (f Func) At(t float64) float64 {
	u := math.Log(t)
	return math.Exp(f.Log(u) - u)
}

// Density is the density of d. A nil d is a clock that never rings.
func Density(d dist.Dist) Func {
	if d == nil {
		return Func{Log: func(float64) float64 { return quad.LogZero }}
	}
	direct := func(u float64) float64 { return u + d.LogDensity(math.Exp(u)) }
	return Func{bulks: []dist.Bulk{d.Bulk()}, Log: func(u float64) float64 {
		if u > maxLog {
			return quad.LogZero
		}
		if u >= -maxLog {
			return floored(direct(u))
		}
		edge := direct(-maxLog) // t itself would underflow: go on in a straight line
		return floored(edge + (u+maxLog)*(direct(1-maxLog)-edge))
	}}
}

// One is the function that is 1 at all times.
func One() Func {
	return Func{Log: func(u float64) float64 { return u }, bulks: []dist.Bulk{{}}}
}

// Surviving multiplies f by the survival of each clock that is not nil.
func (f Func) Surviving(clocks ...dist.Dist) Func {
	for _, d := range clocks {
		if d != nil {
			f = f.Times(func(u float64) float64 { return d.LogSurvival(math.Exp(u)) })
			f.bulks = merge(f.bulks, []dist.Bulk{d.Bulk()})
		}
	}
	return f
}

// Times multiplies f by a factor, given as its logarithm at u = ln t.
func (f Func) Times(logFactor func(u float64) float64) Func {
	return Func{bulks: f.bulks, Log: func(u float64) float64 { return floored(f.Log(u) + logFactor(u)) }}
}

// TimesIntegral multiplies f by the integral of g from time 0.
func (f Func) TimesIntegral(g *Table) Func {
	return Func{bulks: merge(f.bulks, g.bulks), Log: f.Times(g.LogBefore).Log}
}

// Plus adds g to f.
func (f Func) Plus(g Func) Func {
	return Func{bulks: merge(f.bulks, g.bulks), Log: func(u float64) float64 { return logSum(f.Log(u), g.Log(u)) }}
}

// Integral integrates f from 0 to the time end, which may be +Inf, to about ten digits.
func (f Func) Integral(end float64) float64 {
	return math.Exp(quad.LogIntegral{
		G: f.Log, From: math.Inf(-1), To: math.Log(end), Seeds: f.knots(), Tolerance: quad.Fine, Floor: -750,
	}.Log())
}

// Convolve gives the convolution of f and g, at the cost of one integral for
// each value. Both should be cheap to evaluate, as a Table is.
func Convolve(f, g Func) Func {
	var sums []dist.Bulk
	for _, a := range f.bulks {
		for _, b := range g.bulks {
			sums = append(sums, dist.Bulk{Centre: a.Centre + b.Centre, Width: math.Hypot(a.Width, b.Width)})
		}
	}
	early, late := f.knots(), g.knots()
	return Func{bulks: merge(sums, nil), Log: func(u float64) float64 {
		// With x = ln(s/(t-s)), t·(f∗g)(t) is the integral of s·f(s)·(t-s)·g(t-s) over x.
		seeds := append(make([]float64, 0, 1+len(early)+len(late)), 0)
		for _, mark := range early {
			seeds = append(seeds, -math.Log(math.Expm1(u-mark))) // NaN for a mark past t, which is skipped
		}
		for _, mark := range late {
			seeds = append(seeds, math.Log(math.Expm1(u-mark)))
		}
		return quad.LogIntegral{
			G: func(x float64) float64 {
				larger := u - math.Log(1+math.Exp(-math.Abs(x)))
				return f.Log(larger+min(x, 0)) + g.Log(larger-max(x, 0))
			},
			From: math.Inf(-1), To: math.Inf(1), Seeds: seeds, Tolerance: 3e-7, Floor: Floor - 50,
		}.Log()
	}}
}

// breaks lists times around the narrow bumps and cliffs of f.
func (f Func) breaks() []float64 {
	var times []float64
	for _, b := range f.bulks {
		times = append(times, b.Breaks()...)
	}
	return times
}

// knots lists, as ascending ln t, the breaks of f and the centres of its wide bumps.
func (f Func) knots() []float64 {
	var marks []float64
	for _, t := range f.breaks() {
		marks = append(marks, math.Log(t))
	}
	for _, b := range f.bulks {
		u := math.Log(b.Centre)
		if !slices.ContainsFunc(marks, func(m float64) bool { return math.Abs(m-u) < 1 }) {
			marks = append(marks, u)
		}
	}
	marks = slices.DeleteFunc(marks, func(u float64) bool { return !(math.Abs(u) < maxLog) })
	slices.Sort(marks)
	return slices.Compact(marks)
}

// merge joins two lists of bulks, keeping the narrowest if there are too many.
func merge(a, b []dist.Bulk) []dist.Bulk {
	all := slices.Concat(a, b)
	slices.SortFunc(all, func(x, y dist.Bulk) int {
		return cmp.Or(cmp.Compare(x.Width/x.Centre, y.Width/y.Centre), cmp.Compare(x.Centre, y.Centre))
	})
	all = slices.Compact(all)
	return all[:min(len(all), maxBulks)]
}

// floored replaces -Inf and NaN, which arises from 0·Inf in a far tail, by quad.LogZero.
func floored(log float64) float64 {
	if log > quad.LogZero {
		return log
	}
	return quad.LogZero
}

// logSum is ln(e^a + e^b).
func logSum(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
