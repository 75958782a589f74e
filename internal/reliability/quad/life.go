package quad

import (
	"context"
	"errors"
	"math"
	"slices"
)

// Fine is the tolerance that gives about ten digits.
const Fine = 2e-10

// maxLog bounds |ln t|, a little inside the range of a float64.
const maxLog = 680

// ErrRough is returned when an integral does not reach six digits.
var ErrRough = errors.New("the integral of the reliability does not converge")

// Life integrates a reliability, which never rises, over all time. The result is
// +Inf if r does not fall to 0. Breaks, in any order, are times at which r jumps
// or falls steeply; they save work but may be left out.
func Life(ctx context.Context, r func(t float64) (float64, error), breaks []float64) (float64, error) {
	at := guarded{ctx: ctx, r: r}
	f := func(u float64) float64 { t := math.Exp(u); return t * at.value(t) }

	first := at.value(0)
	if first == 0 {
		return 0, at.failure
	}
	knots, finite := span(f, first)
	if at.failure != nil {
		return 0, at.failure
	}
	if !finite {
		return math.Inf(1), nil
	}
	low, high := knots[0], knots[len(knots)-1]
	head := (low.y + math.Exp(low.x)*first) / 2
	for _, t := range slices.Compact(slices.Sorted(slices.Values(breaks))) {
		if u := math.Log(t); u > low.x && u < high.x {
			// Two knots, one on each side, as r may jump here.
			const side = 1e-12
			knots = append(knots, point{u - side, f(u - side)}, point{u + side, f(u + side)})
		}
	}
	slices.SortFunc(knots, byX)
	panels := make([]panel, 0, len(knots)+8)
	for i, k := range knots[1:] {
		if k.x-knots[i].x > 3e-12 {
			panels = append(panels, measure(f, knots[i].x, k.x, knots[i].y, k.y))
		}
	}
	value, err := refine(f, panels, Fine)
	if at.failure == nil && !(err <= 1e-6*value) {
		at.failure = ErrRough
	}
	return head + value, at.failure
}

// guarded is a reliability that gives 0 from its first error or the context's end on.
type guarded struct {
	ctx     context.Context
	r       func(t float64) (float64, error)
	failure error
}

func (g *guarded) value(t float64) float64 {
	if g.failure == nil {
		g.failure = g.ctx.Err()
	}
	if g.failure != nil {
		return 0
	}
	var v float64
	v, g.failure = g.r(t)
	return v
}

// span finds the range of u = ln t that holds the integral of f(u) = t·r(t), and
// knots within it that lie closest where f is largest. Because r never rises,
// every value of f is a lower bound of the integral.
func span(f func(float64) float64, first float64) (knots []point, finite bool) {
	const stride, cut = 2, 1e-13
	var scan []point
	var largest float64
	visit := func(u float64) float64 {
		y := f(u)
		scan, largest = append(scan, point{u, y}), max(largest, y)
		return y
	}
	// Go on well past the cut: a small share of items may live far longer than the rest.
	for u := 0.0; visit(u) > 1e-30*largest; u += stride {
		if u >= maxLog {
			return nil, false
		}
	}
	// Before a time t the integral lies between t·r(t) and t·r(0).
	known := func(p point) bool { return math.Exp(p.x)*first-p.y <= cut*largest }
	for u := 0.0; u > -maxLog && (len(scan) < 2 || !known(point{u, scan[0].y})); {
		u -= stride
		visit(u)
		scan[0], scan[len(scan)-1] = scan[len(scan)-1], scan[0]
	}
	slices.SortFunc(scan, byX)
	for len(scan) > 2 && known(scan[1]) {
		scan = scan[1:]
	}
	for len(scan) > 2 && scan[len(scan)-2].y <= cut*largest {
		scan = scan[:len(scan)-1]
	}
	peak := slices.IndexFunc(scan, func(p point) bool { return p.y == largest })
	for i, p := range scan {
		// Left of the peak f is nearly e^u, which long panels handle.
		if back := peak - i; i == 0 || back <= 1 || back%4 == 0 {
			knots = append(knots, p)
		}
	}
	return knots, true
}
