package detector

import "math"

const (
	// A frame that counts for less than this was under unfamiliar conditions.
	familiar = 0.25
	// Conditions that were not seen for a while are as unfamiliar as this leverage.
	unseenLeverage = 60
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
		leverage := n.regression.leverage(terms) + unseenLeverage*d.operation.unseen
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
		if !math.IsNaN(o.actual) && (!o.warned || d.pending[i].start <= r.finding.Raised+d.pace.delay) {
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
