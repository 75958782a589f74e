package detector

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	// leastFrames is how many frames a first normal needs, however long they took.
	leastFrames = 48
	// The first frames are cut into this many runs, each foretold from the others.
	folds = 5
)

// course counts the frames that a first normal is learnt from, and their time.
type course struct {
	frames, time, last int64
}

// add leaves out most of a long gap, in which nothing was learnt.
func (c *course) add(start int64, p pace) {
	if c.frames == 0 {
		c.last = start - p.step
	}
	c.frames++
	c.time += min(start-c.last, max(p.learn/2, p.step))
	c.last = start
}

// done is from 0 to 1.
func (c *course) done(p pace) float64 {
	return min(float64(c.frames)/leastFrames, float64(c.time)/float64(p.learn), 1)
}

// example is one reading in one of the frames that its first normal is learnt from.
type example struct {
	terms              []float64
	actual             float64
	expected, leverage float64
}

// firstNormal rests its limits on errors in frames that the fit had not seen, as
// all later errors will be.
func firstNormal(examples []example, oneIn float64) *normal {
	values := make([]float64, len(examples))
	for i, e := range examples {
		values[i] = e.actual
	}
	n := &normal{scale: scaleOf(values), narrowest: largest, closest: largest}
	examples = n.withoutOutliers(examples)

	// A reading that the conditions foretell closely needs less holding back.
	n.fit(examples, ridge/100)
	noisiness := n.errorQuantile(examples, 0.68) / (noisyShare * n.spread)
	n.fit(examples, ridge*min(max(noisiness*noisiness, 0.01), 1))
	n.crossValidate(examples)

	for _, e := range examples {
		n.noise.add(e.expected, e.actual-e.expected)
	}
	n.proportional = n.noise.proportional()
	var averaged averages
	baseline := 0.0
	for i, e := range examples {
		old := examples[max(i-int(baseLag), 0)]
		deviation, weight := n.compare(old.actual, old.expected, old.leverage)
		baseline += weight / baseSpan * (deviation - baseline)
		deviation, weight = n.compare(e.actual, e.expected, e.leverage)
		for i, span := range spans() {
			averaged[i] += weight / span * (deviation - averaged[i])
		}
		n.scatter.add(weight, deviation, averages{averaged[quick] - baseline, averaged[middle], averaged[slow]})
	}
	n.firstMemory = n.scatter.memory()
	n.setLimits(oneIn)
	return n
}

func (n *normal) fit(examples []example, ridge float64) {
	n.regression = newRegression(len(examples[0].terms), ridge)
	for _, e := range examples {
		n.regression.add(e.terms, e.actual, 0, 1)
	}
	n.regression.solve()
}

func (n *normal) errorQuantile(examples []example, p float64) float64 {
	errors := make([]float64, len(examples))
	for i, e := range examples {
		errors[i] = math.Abs(e.actual - n.regression.value.predict(e.terms))
	}
	slices.Sort(errors)
	return stat.Quantile(p, stat.Empirical, errors, nil)
}

// withoutOutliers leaves out the few values that lie far from the fit of the rest.
func (n *normal) withoutOutliers(all []example) []example {
	kept := slices.DeleteFunc(slices.Clone(all), func(e example) bool { return math.Abs(e.actual-n.middle) > 6*n.spread })
	if len(kept) < len(all)/2 {
		return all
	}
	for range 3 {
		n.fit(kept, ridge)
		bound := 4*n.errorQuantile(kept, 0.95) + 1e-6*n.spread
		kept = slices.DeleteFunc(slices.Clone(all), func(e example) bool { return math.Abs(e.actual-n.regression.value.predict(e.terms)) > bound })
	}
	return kept
}

func (n *normal) crossValidate(examples []example) {
	r := &n.regression
	for fold := range folds {
		held := examples[fold*len(examples)/folds : (fold+1)*len(examples)/folds]
		for _, e := range held {
			r.add(e.terms, e.actual, 0, -1)
		}
		r.solve()
		for i := range held {
			e := &held[i]
			e.expected, e.leverage = r.value.predict(e.terms), r.leverage(e.terms)
		}
		for _, e := range held {
			r.add(e.terms, e.actual, 0, 1)
		}
	}
	r.solve()
}
