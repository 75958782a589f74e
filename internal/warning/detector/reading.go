package detector

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	// After a repair, the level is taken from this many frames. Whether the repair
	// cured a fault is told after the first cureFrames of them.
	settleFrames, cureFrames = 8, 5
	// A level this many times the middle limit from the old one is another machine's.
	otherMachine = 10
	// A frame that counts for less than this was under unfamiliar conditions.
	familiar = 0.25
	// A warning's size is the median of this many frames.
	sizeFrames = 24
	// A fault is taken to have begun this many frames before it showed.
	faultRunUp = 16
)

// reading is all that is known of one watched reading.
type reading struct {
	state State
	still stillness

	course   course
	examples []example // until there is a normal
	normal   *normal

	observations []observation // one for each pending frame
	averages     averages
	// The quick average is judged against baseline, the deviation of a little while
	// ago, so that a slow wander hides no sudden fault. It rests on baseFrames.
	baseline, baseFrames float64

	warned  bool
	finding Finding // of the warning; without one, Since and side follow the averages
	side    float64 // 1 above normal, -1 below
	span    int     // of the average that raised the warning
	peak    float64 // of the quick average in the warning
	calm    float64 // frames in a row for which the warning has looked over

	settling bool
	settled  []float64 // the deviations since the repair
}

// judge takes the reading's value in the newest pending frame.
func (r *reading) judge(d *Detector, v summary, terms []float64) Judgement {
	j := Judgement{Actual: v.mean, Expected: math.NaN()}
	r.observations = append(r.observations, observation{actual: math.NaN()})
	if r.normal == nil {
		r.study(d, v, terms)
		return j
	}
	n := r.normal
	r.still.see(v)
	switch {
	case v.missing():
		r.state = Missing
	case r.still.stuck(stuckReading) && !(n.proportional && v.mean == 0):
		r.state = Stuck
	default:
		o := &r.observations[len(r.observations)-1]
		o.actual, o.expected, o.bias = v.mean, n.expect(terms, d.settings.Direction), n.bias.level
		leverage := n.regression.leverage(terms)
		o.novelty = max(leverage-1, 0)
		o.deviation, o.weight = n.compare(o.actual, o.expected, leverage)
		precision := n.precision(terms, o.expected)
		trust := min(o.weight*min(fullTrust*precision, 1), 1)
		o.weight = min(o.weight*precision, 2)
		j.Expected = o.expected
		r.state = Normal
		if 1/(1+noveltyWeight*leverage) < familiar {
			r.state = Unfamiliar
		}
		j.Change = r.weigh(d, o, trust)
	}
	return j
}

// study collects examples until there are enough for the first normal.
func (r *reading) study(d *Detector, v summary, terms []float64) {
	r.state = Learning
	if v.missing() {
		return
	}
	r.still.learn(v)
	r.course.add(d.operation.last, d.pace)
	r.examples = append(r.examples, example{terms: terms, actual: v.mean})
	if r.course.done(d.pace) == 1 {
		r.normal, r.examples, r.state = firstNormal(r.examples, d.oneIn), nil, Normal
	}
}

// weigh lets an observation raise or end the warning.
func (r *reading) weigh(d *Detector, o *observation, trust float64) (change Change) {
	if r.settling {
		change = r.settle(d, o)
	} else {
		r.followBaseline()
		if !r.leaps() {
			r.average(o.deviation, o.weight, trust)
		}
		change = r.decide(d)
	}
	o.averages, o.warned = r.judged(), r.warned
	return change
}

// leaps reports whether the newest frame is far off and the one before it was not,
// as when a sensor gives one wild value.
func (r *reading) leaps() bool {
	limit, newest := r.normal.limits[quick], r.observations[max(len(r.observations)-2, 0):]
	return len(newest) == 2 && math.Abs(newest[1].deviation-r.baseline) > 10*limit && math.Abs(newest[0].deviation-r.baseline) < limit
}

// followBaseline takes the frame of baseLag frames ago into the baseline.
func (r *reading) followBaseline() {
	if r.warned {
		return
	}
	r.baseFrames++
	lag := min(int(baseLag), int(r.baseFrames)/3)
	o := r.observations[max(len(r.observations)-1-lag, 0)]
	if !o.warned && !math.IsNaN(o.actual) {
		r.baseline += o.weight / min(baseSpan, r.baseFrames+1) * clamp(o.deviation-r.baseline, r.normal.limits[quick]/2)
	}
}

// judged is the averages as they are set against their limits.
func (r *reading) judged() averages {
	return averages{r.averages[quick] - r.baseline, r.averages[middle], r.averages[slow]}
}

// average takes a frame. The quick average goes by trust, which precision lowers less than
// it does the weight: a sudden fault is often largest where errors are, as at full load.
func (r *reading) average(deviation, weight, trust float64) {
	limits, pulls := r.normal.limits, averages{quickPull, steadyPull, steadyPull}
	usual := max(r.normal.scatter.frameError(), leastPull*limits[quick])
	centres := averages{quick: r.baseline}
	bounds := averages{quickCeiling * limits[quick], ceiling * limits[middle], ceiling * limits[slow]}
	for i, span := range spans() {
		a := r.averages[i] + averages{trust, weight, weight}[i]/span*clamp(deviation-r.averages[i], pulls[i]*usual)
		r.averages[i] = centres[i] + clamp(a-centres[i], bounds[i])
	}
}

// score is the largest average as a share of its limit, and which average that is.
func (r *reading) score(direction Direction) (score float64, span int) {
	score = math.Inf(-1)
	for i, a := range r.judged() {
		if s := direction.bad(a) / r.normal.limits[i]; s > score {
			score, span = s, i
		}
	}
	return score, span
}

func (r *reading) decide(d *Detector) Change {
	n := r.normal
	if r.warned {
		return r.review(d)
	}
	side := math.Copysign(1, r.averages[middle])
	if side != r.side || side*r.averages[middle] < n.limits[middle]/4 {
		r.finding.Since, r.side = d.operation.last, side
	}
	score, span := r.score(d.settings.Direction)
	side = math.Copysign(1, r.judged()[span])
	if score <= 1 || side*r.averages[quick] <= confirmShare*n.limits[span] {
		return None
	}
	// One wild frame is no fault.
	usual := func(o observation) bool { return side*(o.deviation-r.baseline) < secondShare*n.limits[quick] }
	if span == quick && slices.ContainsFunc(r.observations[max(len(r.observations)-2, 0):], usual) {
		return None
	}
	r.warned, r.span, r.side, r.calm, r.peak = true, span, side, 0, 0
	r.finding = Finding{Raised: d.now(), Since: r.onset(d)}
	r.withhold(d)
	r.measure(d)
	return Raised
}

// review ends a warning that has passed, or that something unmeasured may explain.
func (r *reading) review(d *Detector) Change {
	n := r.normal
	r.calm++
	off, limit := r.side*r.averages[quick], n.limits[r.span]
	if r.span == quick {
		off, limit = min(off, r.side*r.judged()[quick]), min(limit, n.limits[middle])
	}
	r.peak = max(r.peak, off)
	aftermath := min(aftermathShare*r.peak, mostAftermath*n.limits[middle])
	if off > max(clearShare*limit, aftermath) {
		r.calm = 0
	}
	if r.calm >= calmFrames+closeCalm*(1-n.looseness()) {
		r.warned, n.aftermath = false, aftermath
		n.setLimits(d.oneIn)
		r.baseline, r.baseFrames = r.averages[quick], settleFrames
		for i, a := range r.averages {
			r.averages[i] = r.side * min(r.side*a, n.limits[i]/2)
		}
		return Cleared
	}
	r.measure(d)
	if n.wanders() && d.now()-r.finding.Raised > d.pace.acceptAfter {
		r.moveLevel(d, math.MaxInt)
		return Accepted
	}
	return None
}

// onset dates a fault from the frame after which the deviations, less half the
// limit, add up to most.
func (r *reading) onset(d *Detector) int64 {
	since, sum, most := d.operation.last, 0.0, 0.0
	limit := r.normal.limits[r.span]
	for i, o := range slices.Backward(r.observations) {
		if math.IsNaN(o.actual) {
			continue
		}
		sum += o.weight * (clamp(r.side*o.deviation, 2*limit) - limit/2)
		if sum > most {
			since, most = d.pending[i].start, sum
		}
	}
	if since == d.pending[0].start {
		return min(since, r.finding.Since)
	}
	return since
}

// withhold keeps the frames since the onset from being learnt as normal.
func (r *reading) withhold(d *Detector) {
	for i := range r.observations {
		r.observations[i].warned = r.observations[i].warned || d.pending[i].start >= r.finding.Since
	}
}

// measure brings the finding up to date.
func (r *reading) measure(d *Detector) {
	n, f := r.normal, &r.finding
	var amounts, shares, expected []float64
	for i := len(r.observations) - 1; i >= 0 && len(amounts) < sizeFrames && d.pending[i].start >= f.Since; i-- {
		if o := r.observations[i]; o.weight > 0 {
			amount, size := n.moved(o.expected, o.deviation)-o.expected, math.Abs(o.expected)
			amounts, shares, expected = append(amounts, amount), append(shares, amount/max(size, tiny)), append(expected, size)
		}
	}
	if len(amounts) > 0 {
		f.Amount, f.Share = median(amounts), median(shares)
		f.Limit = n.moved(median(expected), n.limits[r.span]) - median(expected)
		// The newest frames may lie inside the limit that their longer average has passed.
		if passed := math.Abs(r.judged()[r.span]) / n.limits[r.span] * f.Limit; r.side*f.Amount < passed {
			f.Amount, f.Share = r.side*passed, r.side*passed/max(median(expected), tiny)
		}
		if !n.proportional && slices.Min(expected) < 2*f.Limit {
			f.Share = math.NaN()
		}
	}
}

func median(values []float64) float64 {
	slices.Sort(values)
	return stat.Quantile(0.5, stat.Empirical, values, nil)
}

// settle finds the level that a repair has left. Not every outage cures what is
// wearing: one that leaves a reading as far off as it found it is passed over.
func (r *reading) settle(d *Detector, o *observation) Change {
	// A machine that is still warming up after an unusual stop shows no level yet.
	deviation, weight := r.normal.compare(o.actual, o.expected, 0)
	if weight < familiar || r.state == Unfamiliar {
		return None
	}
	r.settled = append(r.settled, deviation)
	if len(r.settled) != cureFrames && len(r.settled) != settleFrames {
		return None
	}
	limit, level := min(r.normal.limits[middle], r.normal.limits[slow]), median(slices.Clone(r.settled))
	if len(r.settled) == cureFrames {
		return r.judgeRepair(d, level)
	}
	r.settling, r.settled = false, nil
	switch {
	case math.Abs(level) > otherMachine*r.normal.narrowest || r.normal.proportional && math.Abs(level) > 0.5:
		*r = reading{state: Learning, observations: r.observations}
		forget(r.observations)
	case math.Abs(level) > newLevel*limit:
		r.moveLevel(d, settleFrames)
	case math.Abs(level) > smallLevel*limit:
		r.normal.offset += level
		r.averages, r.baseline, r.baseFrames = averages{}, 0, settleFrames
	default:
		r.averages[quick], r.baseline, r.baseFrames = level, level, settleFrames
	}
	return None
}

// judgeRepair tells whether what showed before an outage still does.
func (r *reading) judgeRepair(d *Detector, level float64) Change {
	before, after, limits := r.judged()[quick], level-r.baseline, r.normal.limits
	if !r.warned && d.settings.Direction.bad(before) < suspectShare*limits[quick] {
		return None
	}
	if r.warned {
		before, after = r.finding.Amount, level
		if r.normal.proportional {
			before = r.finding.Share
		}
		if r.span == quick {
			before, after = before-r.baseline, after-r.baseline
		}
	}
	if after/before > uncuredShare && (after/before < 3 || math.Abs(after) < otherMachine*r.normal.narrowest) {
		for _, deviation := range r.settled {
			r.average(deviation, 1, 1)
		}
		r.settling, r.settled = false, nil
		return None
	}
	// That was a real fault, and says nothing of how far a healthy machine strays.
	if !r.warned {
		r.span, r.side = quick, math.Copysign(1, before)
	}
	first, _ := slices.BinarySearchFunc(d.pending, min(r.finding.Since, r.onset(d)), func(p pendingFrame, t int64) int { return cmp.Compare(p.start, t) })
	forget(r.observations[max(first-faultRunUp, 0):max(len(r.observations)-cureFrames, first-faultRunUp, 0)])
	was := r.warned
	r.warned, r.averages = false, averages{}
	if was {
		return Cured
	}
	return None
}

// moveLevel takes the level of up to so many of the newest frames as normal.
func (r *reading) moveLevel(d *Detector, count int) {
	var frames []example
	for i, o := range slices.Backward(r.observations) {
		if !math.IsNaN(o.actual) && len(frames) < count && (o.weight > 0 || len(frames) == 0) {
			frames = append(frames, example{terms: d.pending[i].terms, actual: o.actual})
		}
	}
	r.normal.moveLevel(frames, d.oneIn)
	r.warned, r.averages, r.baseline, r.baseFrames = false, averages{}, 0, settleFrames
	forget(r.observations)
}

// forget leaves nothing to learn from some observations.
func forget(observations []observation) {
	for i := range observations {
		observations[i] = observation{actual: math.NaN()}
	}
}

// learn takes the oldest pending frames into the normal.
func (r *reading) learn(d *Detector, frames int, keep float64) {
	observations := r.observations[:frames]
	r.observations = r.observations[frames:]
	n := r.normal
	if n == nil {
		return
	}
	var learnt [][]float64
	for i, o := range observations {
		if !math.IsNaN(o.actual) && !o.warned {
			learnt = append(learnt, d.pending[i].terms)
		}
	}
	if len(learnt) > 0 {
		n.forget(keep)
	}
	for i, o := range observations {
		// A long warning widens the limits no more than a short one.
		if !math.IsNaN(o.actual) && !(o.warned && d.pending[i].start > r.finding.Raised+d.pace.delay) {
			n.learn(d.pending[i].terms, o, d.settings.Direction)
		}
	}
	if len(learnt) > 0 {
		n.refit(learnt)
	}
	if !r.warned {
		n.aftermath *= math.Exp(-refitEvery * float64(d.pace.step) / float64(d.pace.delay) / aftermathDelays)
		n.setLimits(d.oneIn)
	}
}
