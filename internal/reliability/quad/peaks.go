package quad

import (
	"cmp"
	"math"
	"slices"
)

// LogZero stands for the logarithm of 0 where -Inf would turn sums into NaN.
const LogZero = -1e300

type point struct{ x, y float64 }

func byX(a, b point) int { return cmp.Compare(a.x, b.x) }

// LogIntegral describes the integral of exp(G(x)) from From to To. Working with
// the logarithm lets a peak be found from far away, where exp(G) is 0.
type LogIntegral struct {
	G func(x float64) float64
	// From and To may be infinite if G falls without bound on that side.
	From, To float64
	// Seeds are places to look first. A narrow bump on the slope of a wider one is
	// found only if a seed lies on it.
	Seeds []float64
	// Tolerance is the relative error allowed; the true error is mostly far less.
	Tolerance float64
	// Floor is a logarithm below which a rough answer will do.
	Floor float64
}

// Log gives the logarithm of the integral, at least LogZero.
func (in LogIntegral) Log() float64 {
	if !(in.From < in.To) {
		return LogZero
	}
	depth := 8 - math.Log(in.Tolerance) // what lies this far below the peak is left out
	points := in.refinePeaks(in.spread(in.seed(), depth))
	top := highest(points)
	if top < in.Floor || top <= LogZero {
		return top
	}
	// The cap keeps a peak that the search has missed from overflowing.
	f := func(x float64) float64 { return math.Exp(min(in.G(x)-top, 600)) }
	panels := make([]panel, 0, 16)
	for i := 0; i < len(points)-1; i++ {
		a := points[i]
		if max(a.y, points[i+1].y) < top-depth {
			continue
		}
		// One panel can hold two stretches of a gentle slope.
		if i+2 < len(points) && nearlyLinear(a, points[i+1], points[i+2]) {
			i++
		}
		b := points[i+1]
		panels = append(panels, measure(f, a.x, b.x, math.Exp(a.y-top), math.Exp(b.y-top)))
	}
	value, _ := refine(f, panels, in.Tolerance)
	return max(top+math.Log(value), LogZero)
}

// nearlyLinear reports whether b lies well inside [a, c] and near the line between them.
func nearlyLinear(a, b, c point) bool {
	share := (b.x - a.x) / (c.x - a.x)
	return share > 0.2 && share < 0.8 && math.Abs(a.y+share*(c.y-a.y)-b.y) < 2
}

func (in LogIntegral) at(x float64) point {
	if y := in.G(x); y > LogZero {
		return point{x, y}
	}
	return point{x, LogZero}
}

// seed evaluates G at the finite ends and the seeds between them.
func (in LogIntegral) seed() []point {
	points := make([]point, 0, 32)
	for _, xs := range [][]float64{{in.From, in.To}, in.Seeds} {
		for _, x := range xs {
			if x >= in.From && x <= in.To && !math.IsInf(x, 0) {
				points = append(points, in.at(x))
			}
		}
	}
	if len(points) == 0 {
		return append(points, in.at(0))
	}
	slices.SortFunc(points, byX)
	return slices.CompactFunc(points, func(a, b point) bool { return a.x == b.x })
}

// spread adds points in growing strides toward each infinite end, until G is
// falling and lies depth below its highest value.
func (in LogIntegral) spread(points []point, depth float64) []point {
	const maxStride = 1 << 14
	for _, end := range [...]float64{in.To, in.From} {
		for stride := 1.5; math.IsInf(end, 0) && stride < maxStride; stride *= 2 {
			last := points[len(points)-1]
			next := in.at(last.x + math.Copysign(stride, end))
			points = append(points, next)
			if next.y <= last.y && next.y <= highest(points)-depth && (next.y > LogZero || stride > 8) {
				break
			}
		}
		slices.Reverse(points)
	}
	return points
}

// refinePeaks halves the gaps beside each local maximum until its neighbours are
// nearly as high, which finds narrow peaks and grades the points around them.
func (in LogIntegral) refinePeaks(points []point) []point {
	const steep, maxPoints = 12, 2000
	for i := 0; i < len(points) && len(points) < maxPoints; {
		here, left, right := points[i], points[max(i-1, 0)], points[min(i+1, len(points)-1)]
		if here.y < left.y || here.y < right.y {
			i++
			continue
		}
		least := 1e-14 * (1 + math.Abs(here.x))
		drop := steep + 1e-3*math.Abs(here.y) // very low ground is too noisy to survey closely
		// A level neighbour may lie across the peak. The slope on the other side then
		// bounds how high the peak can be.
		hides := func(near, far point) bool {
			gap, across := math.Abs(near.x-here.x), math.Abs(far.x-here.x)
			return gap > least && (here.y-near.y > drop || gap > across && (here.y-far.y)*gap > drop*across)
		}
		switch {
		case hides(right, left):
			points = slices.Insert(points, i+1, in.at((here.x+right.x)/2))
		case hides(left, right):
			points = slices.Insert(points, i, in.at((left.x+here.x)/2))
		default:
			i++
		}
	}
	return points
}

func highest(points []point) float64 {
	top := LogZero
	for _, p := range points {
		top = max(top, p.y)
	}
	return top
}
