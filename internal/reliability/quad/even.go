package quad

import (
	"context"
	"math"
)

// EvenLife is Life for a reliability that is a smooth function of t² and falls
// like a bell curve. For such a function each halving of the trapezoid rule's
// step doubles its digits, so it needs a fifth of Life's evaluations. The search
// for the end of life begins at the time scale.
func EvenLife(ctx context.Context, r func(t float64) (float64, error), scale float64) (float64, error) {
	const negligible, maxHalvings = 1e-13, 11
	at := guarded{ctx: ctx, r: r}
	end := scale
	for at.value(end) > negligible && end < math.MaxFloat64/2 {
		end *= 2
	}
	sum, step := at.value(0)/2, end
	for range maxHalvings {
		coarse := sum * step
		step /= 2
		for t, v := step, 1.0; t < end && v > negligible; t += 2 * step {
			v = at.value(t)
			sum += v
		}
		if at.failure != nil || step < end/4 && math.Abs(sum*step-coarse) < 1e-7*coarse {
			return sum * step, at.failure
		}
	}
	return Life(ctx, r, nil)
}
