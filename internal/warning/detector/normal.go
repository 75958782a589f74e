package detector

import "math"

// normal is what one reading is expected to be, and how far it may stray.
//
// A deviation is actual less expected. For a proportional reading it is that as a
// share of expected.
type normal struct {
	scale
	proportional bool
	regression   regression
	noise        noise
	scatter      scatter
	limits       averages

	bias   bias
	offset float64 // the small new level that a repair has left, until the bias has taken it up
	crept  float64 // the deviation that has been learnt as normal since the start or the last repair
	// narrowest is the least that the middle limit has been, and firstMemory the
	// memory of the scatter when it was first learnt.
	narrowest, firstMemory float64
	closest                float64 // the least share of its range that a frame's error has been
	// aftermath widens the limits after a large fault, since a machine
	// seldom comes back to just where it was. It fades.
	aftermath float64
}

// bias is the deviation that the regression has lately left, and sums that tell
// how much of it tends to last.
type bias struct{ level, products, squares float64 }

// observation is one reading in one frame, kept until it is old enough to learn from.
type observation struct {
	actual, expected float64 // actual is NaN if there is nothing to learn
	deviation        float64
	weight           float64 // from 0 to about 1: how much the frame tells
	novelty          float64 // the leverage above 1
	bias             float64 // the level of the time
	averages         averages
	warned           bool
}

func clamp(v, bound float64) float64 { return min(max(v, -bound), bound) }

// moved gives a value with a deviation added to it.
func (n *normal) moved(value, deviation float64) float64 {
	if n.proportional {
		return value * (1 + deviation)
	}
	return value + deviation
}

// carried is the part of the bias that is expected to last.
func (n *normal) carried() float64 {
	if n.proportional {
		return mostCarried * n.bias.level
	}
	const priorFrames, priorShare = 300, 0.3
	prior := priorFrames * n.scatter.averages[slow] / max(n.scatter.count, 1)
	share := (n.bias.products + priorShare*prior) / (n.bias.squares + prior + tiny)
	return mostCarried * min(max(share, 0), 1) * n.bias.level
}

// steadyMemory is the most memory that a reading has if it does not wander.
const steadyMemory = 2.5

// wanders reports whether something unmeasured, such as the weather, moves the reading.
func (n *normal) wanders() bool { return n.firstMemory > steadyMemory }

// refused is the part of what has been learnt that is too much to be normal. The
// normal so follows the seasons, but never a slow fault all the way.
func (n *normal) refused(direction Direction) float64 {
	followed := n.crept + n.carried()
	if direction.bad(followed) <= 0 {
		return 0
	}
	wandering := max(n.firstMemory/steadyMemory, 1)
	return followed - clamp(followed, mostCreep*n.narrowest*wandering*wandering)
}

// forgiveCreep lets the normal follow the seasons afresh, from what is expected now.
func (n *normal) forgiveCreep(direction Direction) {
	n.offset -= n.refused(direction)
	n.crept = -n.carried()
}

func (n *normal) expect(terms []float64, direction Direction) float64 {
	return n.moved(n.regression.value.predict(terms), n.carried()+n.offset-n.refused(direction))
}

// errorSize is the mean size of a frame's error at an expected value.
func (n *normal) errorSize(expected float64) float64 {
	floor, slope := n.noise.line()
	return max(floor+slope*math.Abs(expected), 1e-4*n.spread)
}

// compare gives a frame's deviation and weight, both less under unfamiliar conditions.
func (n *normal) compare(actual, expected, leverage float64) (deviation, weight float64) {
	novelty := max(leverage-1, 0)
	deviation, weight = (actual-expected)/math.Sqrt(1+noveltyShrink*novelty), 1/(1+noveltyWeight*novelty)
	if !n.proportional {
		return deviation, weight
	}
	usual := n.noise.usualSize()
	if expected < usual/20 {
		return 0, 0
	}
	clarity := expected / n.errorSize(expected) * n.errorSize(usual) / usual
	return deviation / expected, weight * min(clarity*clarity, 2)
}

// precision is above 1 under conditions in which errors are smaller than usual,
// such as a clear sky or a light load.
func (n *normal) precision(terms []float64, expected float64) float64 {
	const least, most = 0.6, 3
	size := min(max(1+n.regression.size.predict(terms), least), most)
	if !n.proportional {
		size = max(size*n.errorSize(expected)/n.errorSize(n.noise.size/n.noise.count), least)
	}
	return 1 / (size * size)
}

// looseness is 0 for a reading that its conditions foretell closely, and up to 1.
func (n *normal) looseness() float64 {
	return min(max((n.closest-closeShare)/(looseShare-closeShare), 0), 1)
}

func (n *normal) setLimits(oneIn float64) {
	spread := n.spread
	if n.proportional {
		spread /= n.noise.usualSize()
	}
	n.closest = min(n.closest, n.scatter.frameError()/spread)
	least, looseness := leastChange*spread, n.looseness()
	// A reading that has never moved may still change in its last digit.
	noiseless := least / 3 * n.lastDigit()
	least = min(least, leastErrors*(1+looseness)*n.scatter.frameError())
	for i, limit := range n.scatter.limits(oneIn, looseness) {
		n.limits[i] = max(limit, math.Pow(limit, 1-leastWeight)*math.Pow(least, leastWeight), noiseless)
	}
	n.narrowest = min(n.narrowest, n.limits[middle])
	for i, times := range (averages{quickAftermath, middleAftermath, slowAftermath}) {
		n.limits[i] = max(n.limits[i], times*n.aftermath)
	}
}

// lastDigit scales the least limit: to a few per cent of the value for a reading
// that has stood still, and to next to nothing for any other.
func (n *normal) lastDigit() float64 {
	if n.scatter.frameError() < 1e-6*n.spread {
		return 10
	}
	return 0.02
}

// learn takes an observation that has waited out the delay.
func (n *normal) learn(terms []float64, o observation, direction Direction) {
	for i, a := range o.averages {
		o.averages[i] = clamp(a, n.limits[i])
	}
	deviation := clamp(o.deviation, 2*n.limits[quick])
	if o.warned {
		n.scatter.add(warnedWeight*o.weight, deviation, o.averages)
		return
	}
	if n.refused(direction) == 0 {
		n.scatter.add(o.weight, deviation, o.averages)
	}

	// Under unfamiliar conditions a large error is the normal's, not the machine's.
	size := n.errorSize(o.expected)
	err := clamp(o.actual-o.expected, largestError*size+min(o.novelty*noveltyWeight, mostNovel)*n.spread)
	left, weight := n.compare(o.expected+err, n.regression.value.predict(terms), 0)
	left = clamp(left, 2*n.limits[middle])
	n.bias.level += min(weight, o.weight) / biasSpan * (left - n.bias.level)
	n.offset *= 1 - min(weight, o.weight)/biasSpan
	n.bias.products += o.weight * o.bias * left
	n.bias.squares += o.weight * o.bias * o.bias

	n.regression.add(terms, o.expected+err, min(math.Abs(err)/size, 4)-1, 1)
	n.noise.add(o.expected, clamp(err, largestError*size))
}

// refit solves the regression again, and notes how far that moves it for the
// frames that it has just learnt.
func (n *normal) refit(learnt [][]float64) {
	before := make([]float64, len(learnt))
	for i, terms := range learnt {
		before[i] = n.regression.value.predict(terms)
	}
	n.regression.solve()
	var moved, weights float64
	for i, terms := range learnt {
		deviation, weight := n.compare(n.regression.value.predict(terms), before[i], 0)
		moved, weights = moved+weight*deviation, weights+weight
	}
	// Most of that is a closer fit to these very frames, which has no direction.
	n.crept += clamp(moved/max(weights, 1), 2*math.Abs(n.bias.level)*weights/n.regression.weight())
}

func (n *normal) forget(keep float64) {
	n.noise.forget(keep)
	n.scatter.forget(math.Pow(keep, scatterForgetting))
	if n.proportional {
		keep = math.Pow(keep, gainForgetting)
	}
	n.regression.forget(keep)
}

// moveLevel takes the level of some frames as the new normal: as a gain, or as an
// offset if that fits them far better. How it bears on other conditions is a guess,
// so the past then counts for less.
func (n *normal) moveLevel(frames []example, oneIn float64) {
	const keptFrames = 150
	var offsets, gains []float64
	for i := range frames {
		o := &frames[i]
		o.expected = n.regression.value.predict(o.terms)
		offsets, gains = append(offsets, o.actual-o.expected), append(gains, o.actual/o.expected)
	}
	offset, gain := median(offsets), median(gains)
	var offsetMisfit, gainMisfit float64
	for _, o := range frames {
		offsetMisfit += math.Abs(o.expected + offset - o.actual)
		gainMisfit += math.Abs(o.expected*gain - o.actual)
	}
	if gain > 0.05 && gain < 20 && (n.proportional || gainMisfit < 1.5*offsetMisfit) {
		n.regression.shift(gain, 0)
	} else {
		n.regression.shift(1, offset)
	}
	n.crept, n.bias.level, n.offset = 0, 0, 0
	n.regression.forget(min(keptFrames/n.regression.weight(), 1))
	n.regression.solve()
	n.setLimits(oneIn)
}
