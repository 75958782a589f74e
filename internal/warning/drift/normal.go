package drift

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

const (
	// The curve is a cubic B-spline with this many equal segments.
	segments = 8
	weights  = segments + 3
	// stiffness penalises the third differences of the spline's weights, which
	// costs a parabola nothing (Eilers and Marx's P-splines).
	stiffness = 0.3
	// An x is known if its cell, with the two beside it, holds support points.
	cells   = 24
	support = 4

	rounds = 4
	// tukey is the residual, in spreads, from which a point has no weight.
	tukey = 4.685
	// leastSpread, as a part of y, keeps a noiseless reading from warning of
	// its last digit.
	leastSpread = 0.002
)

// normal is a learnt relation. It is stored as it stands.
type normal struct {
	Low, High float64 // the range of x
	Known     uint32  // a bit for each cell of that range
	Weights   [weights]float64
	At        [3]float64 // the middle of each third of the points, by x
	Spreads   [3]float64 // the deviation of y at each
	// A change of level adds Lift to y where the curve is at Middle, and Tilt more
	// for each unit that it is higher: all x alike, in proportion, or otherwise.
	Middle, Lift, Tilt float64
	Level              float64 // since the last repair
}

func (n *normal) learnt() bool { return n.Known != 0 }

// place is where x lies in the range, from 0 to just under 1.
func (n *normal) place(x float64) float64 { return min(max((x-n.Low)/(n.High-n.Low), 0), 1-1e-9) }

func (n *normal) knows(x float64) bool {
	return x >= n.Low && x <= n.High && n.Known>>int(cells*n.place(x))&1 == 1
}

// basis gives the four splines that are not zero at x, from the first.
func (n *normal) basis(x float64) (first int, b [4]float64) {
	whole, u := math.Modf(segments * n.place(x))
	v := 1 - u
	return int(whole), [...]float64{v * v * v / 6, (3*u*u*u - 6*u*u + 4) / 6, (3*v*v*v - 6*v*v + 4) / 6, u * u * u / 6}
}

func (n *normal) curve(x float64) (y float64) {
	first, b := n.basis(x)
	for i := range b {
		y += b[i] * n.Weights[first+i]
	}
	return y
}

func (n *normal) spread(x float64) float64 {
	if x <= n.At[0] {
		return n.Spreads[0]
	}
	for i := range 2 {
		if x < n.At[i+1] {
			return n.Spreads[i] + (n.Spreads[i+1]-n.Spreads[i])*(x-n.At[i])/(n.At[i+1]-n.At[i])
		}
	}
	return n.Spreads[2]
}

// lift is what one unit of level adds where the curve is at y.
func (n *normal) lift(y float64) float64 { return max(n.Lift+n.Tilt*(y-n.Middle), n.Lift/20) }

func (n *normal) expected(x float64) float64 {
	y := n.curve(x)
	return y + n.Level*n.lift(y)
}

// vote is the level that one point speaks for.
type vote struct{ level, weight float64 }

func (n *normal) vote(x, y float64) vote {
	curve := n.curve(x)
	return vote{(y - curve) / n.lift(curve), n.lift(curve) / n.spread(x)}
}

// elect gives the weighted median, or 0 if there are no votes.
func elect(votes []vote) float64 {
	slices.SortFunc(votes, func(a, b vote) int { return cmp.Compare(a.level, b.level) })
	var left float64
	for _, v := range votes {
		left += v.weight / 2
	}
	for _, v := range votes {
		left -= v.weight
		if left <= 0 {
			return v.level
		}
	}
	return 0
}

// lesson is a point to learn from. Points of one spell between repairs share a
// level.
type lesson struct {
	x, y   float64
	spell  int
	weight float64
	lifted float64 // what its spell's level adds to the curve
}

// learn fits a curve and its spread to points whose spells are numbered from 0
// to under spells. Level is left at 0.
func learn(points []lesson, spells int) (n normal, ok bool) {
	slices.SortFunc(points, func(a, b lesson) int { return cmp.Compare(a.x, b.x) })
	points = n.cover(points)
	floor := distrustWild(points)
	levels, bySpell := make([]float64, spells), make([][]vote, spells)
	for range rounds {
		if !n.solve(points) {
			return normal{}, false
		}
		n.measure(points, floor)
		n.lean(points, levels)
		for _, p := range points {
			bySpell[p.spell] = append(bySpell[p.spell], n.vote(p.x, p.y))
		}
		for i, votes := range bySpell {
			levels[i], bySpell[i] = elect(votes), votes[:0]
		}
		for i, p := range points {
			curve, spread := n.curve(p.x), n.spread(p.x)
			points[i].lifted = levels[p.spell] * n.lift(curve)
			u := min(1, math.Abs(p.y-curve-points[i].lifted)/spread/tukey)
			points[i].weight = (1 - u*u) * (1 - u*u) * n.Spreads[1] * n.Spreads[1] / (spread * spread)
		}
	}
	return n, n.learnt()
}

// cover sets the range from points in order of x, and returns those within it.
// The outermost are left out, so that a wild x cannot stretch it.
func (n *normal) cover(points []lesson) []lesson {
	trim := 1 + len(points)/50
	points = points[trim : len(points)-trim]
	low, high := points[0].x, points[len(points)-1].x
	// A machine that runs at one speed still gets a range.
	margin := max((high-low)/100, math.Abs(high)/500, 1e-9)
	n.Low, n.High = low-margin, high+margin
	var near [cells + 2]int
	for _, p := range points {
		for i := range 3 {
			near[int(cells*n.place(p.x))+i]++
		}
	}
	for i := range cells {
		if near[i+1] >= support || high-low < 2*margin {
			n.Known |= 1 << i
		}
	}
	return points
}

// distrustWild gives the first weights: none to a y far beyond the others. It
// returns the least spread that y's size and resolution allow.
func distrustWild(points []lesson) (floor float64) {
	ys := make([]float64, len(points))
	for i, p := range points {
		ys[i] = p.y
	}
	middle := median(ys)
	low, high := ys[len(ys)/10], ys[len(ys)-1-len(ys)/10]
	for i, p := range points {
		if p.y >= low-2*(high-low) && p.y <= high+2*(high-low) {
			points[i].weight = 1
		}
	}
	floor = max(leastSpread*math.Abs(middle), 1e-9)
	resolution := high - low
	for i := 1; i < len(ys); i++ {
		if step := ys[i] - ys[i-1]; step > 0 {
			resolution = min(resolution, step)
		}
	}
	// Two or three values far apart are a machine's speeds, and no rounding.
	return max(floor, min(resolution/3, 10*floor))
}

// solve finds the weights by penalised least squares.
func (n *normal) solve(points []lesson) bool {
	var a [weights * weights]float64
	var right [weights]float64
	for _, p := range points {
		first, b := n.basis(p.x)
		y := p.y - p.lifted
		for i := range b {
			right[first+i] += p.weight * b[i] * y
			for j := i; j < len(b); j++ {
				a[(first+i)*weights+first+j] += p.weight * b[i] * b[j]
			}
		}
	}
	penalise := func(cost float64, difference ...float64) {
		for first := range weights - len(difference) + 1 {
			for i := range difference {
				for j := i; j < len(difference); j++ {
					a[(first+i)*weights+first+j] += cost * difference[i] * difference[j]
				}
			}
		}
	}
	penalise(stiffness, -1, 3, -3, 1)
	penalise(1e-4, -1, 1) // settles the curve through one or two values of x
	var factors mat.Cholesky
	return factors.Factorize(mat.NewSymDense(weights, a[:])) &&
		factors.SolveVecTo(mat.NewVecDense(weights, n.Weights[:]), mat.NewVecDense(weights, right[:])) == nil
}

// measure finds the spread in each third of the points.
func (n *normal) measure(points []lesson, floor float64) {
	sizes := make([]float64, 0, len(points)/3+1)
	for i := range 3 {
		third := points[i*len(points)/3 : (i+1)*len(points)/3]
		sizes = sizes[:0]
		for _, p := range third {
			sizes = append(sizes, math.Abs(p.y-n.curve(p.x)-p.lifted))
		}
		n.At[i], n.Spreads[i] = third[len(third)/2].x, max(floor, medianToDeviation*median(sizes))
	}
}

// lean finds how a change of level bears on high and low y, from the differences
// between spells. Until those show, it is taken to bear as the noise does.
func (n *normal) lean(points []lesson, levels []float64) {
	const guessWorth = 10 // points whose spell is a spread from the curve
	low, high := n.curve(n.At[0]), n.curve(n.At[2])
	reach := max(math.Abs(high-low), 2*limit*n.Spreads[1])
	guess := (n.Spreads[2] - n.Spreads[0]) * (high - low) / (reach * reach)
	n.Middle = n.curve(n.At[1])
	// Least squares for the lift and the tilt, with the guess as two more rows.
	across := reach * reach / 4
	aa, ab, bb := float64(guessWorth), 0.0, guessWorth*across
	ay, by := guessWorth*n.Spreads[1], guessWorth*across*guess
	for _, p := range points {
		curve := n.curve(p.x)
		a, y := levels[p.spell], p.y-curve
		b := a * (curve - n.Middle)
		aa, ab, bb = aa+p.weight*a*a, ab+p.weight*a*b, bb+p.weight*b*b
		ay, by = ay+p.weight*a*y, by+p.weight*b*y
	}
	lift, tilt := ay*bb-by*ab, by*aa-ay*ab // each over the same determinant
	n.Lift, n.Tilt = n.Spreads[1], guess
	if lift > 0 {
		n.Tilt = n.Lift * tilt / lift
	}
}

// medianToDeviation turns a median absolute residual into the deviation of a
// normal distribution.
const medianToDeviation = 1.4826

// median sorts values. It is 0 if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
