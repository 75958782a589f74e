package fit

import "math"

type bounds struct{ low, high float64 }

func (b bounds) clamp(x float64) float64 { return min(max(x, b.low), b.high) }

// maximise finds the top of a function with one hump: it walks uphill from
// start in growing steps, then closes in by Brent's method.
func maximise(fn func(float64) float64, start, step float64, within bounds) (x, top float64) {
	f := func(x float64) float64 {
		if y := fn(x); !math.IsNaN(y) {
			return y
		}
		return math.Inf(-1)
	}
	tolerance := 1e-8 * min(step, 1)
	x = within.clamp(start)
	top = f(x)
	low, high := within.clamp(x-step), within.clamp(x+step)
	for y := f(high); y > top; y = f(high) {
		step *= 2
		low, x, top, high = x, high, y, within.clamp(high+step)
	}
	for y := f(low); y > top; y = f(low) {
		step *= 2
		high, x, top, low = x, low, y, within.clamp(low-step)
	}
	return brent(f, bounds{low, high}, x, top, tolerance)
}

// brent steps to the top of the parabola through the best three points so far,
// and by the golden section where that would not make progress.
func brent(f func(float64) float64, b bounds, x, fx, tolerance float64) (float64, float64) {
	const golden = 0.3819660112501051
	second, third, fSecond, fThird := x, x, fx, fx
	var move, moveBefore float64
	for range 200 {
		middle := (b.low + b.high) / 2
		if max(x-b.low, b.high-x) <= 2*tolerance {
			break
		}
		r, q := (x-second)*(fx-fThird), (x-third)*(fx-fSecond)
		vertex := ((x-third)*q - (x-second)*r) / (2 * (r - q))
		if math.Abs(vertex) < math.Abs(moveBefore)/2 && x+vertex > b.low && x+vertex < b.high {
			moveBefore, move = move, vertex
			if min(x+move-b.low, b.high-x-move) < 2*tolerance {
				move = math.Copysign(tolerance, middle-x)
			}
		} else {
			moveBefore = b.high - x
			if x >= middle {
				moveBefore = b.low - x
			}
			move = golden * moveBefore
		}
		u := x + math.Copysign(max(math.Abs(move), tolerance), move)
		fu := f(u)
		worse := u
		switch {
		case fu > fx:
			worse = x
			third, fThird, second, fSecond, x, fx = second, fSecond, x, fx, u, fu
		case fu >= fSecond || second == x:
			third, fThird, second, fSecond = second, fSecond, u, fu
		case fu >= fThird || third == x || third == second:
			third, fThird = u, fu
		}
		if worse < x {
			b.low = worse
		} else {
			b.high = worse
		}
	}
	return x, fx
}

// interval finds where f, whose top is at peak, falls to level on each side.
// An end is infinite if f stays above level as far as the bounds.
func interval(f func(float64) float64, peak, level, step float64, within bounds) (ends [2]float64) {
	above := func(x float64) float64 { return f(x) - level }
	height := above(peak)
	for i, step := range []float64{-step, step} {
		ends[i] = math.Copysign(math.Inf(1), step)
		for in, fIn := peak, height; within.clamp(in+step) != in; step *= 2 {
			out := within.clamp(in + step)
			fOut := above(out)
			if !(fOut > 0) {
				ends[i] = crossing(above, in, fIn, out, fOut)
				break
			}
			in, fIn = out, fOut
		}
	}
	return ends
}

// crossing finds a zero of f between in, where it is positive, and out. It is
// the Illinois method, bisecting where f is too steep for that.
func crossing(f func(float64) float64, in, fIn, out, fOut float64) (x float64) {
	side := 0
	for range 100 {
		share := fIn / (fIn - fOut)
		if !(fOut > -20) || math.IsNaN(share) {
			share = 0.5
		}
		x = in + share*(out-in)
		switch fx := f(x); {
		case math.Abs(fx) < 1e-7 || x == in || x == out:
			return x
		case fx > 0:
			in, fIn = x, fx
			if side > 0 {
				fOut /= 2
			}
			side = 1
		default:
			out, fOut = x, fx
			if side < 0 {
				fIn /= 2
			}
			side = -1
		}
	}
	return x
}
