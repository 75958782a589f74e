package detector

import (
	"cmp"
	"math"
	"slices"
)

const (
	// After a repair, the level is taken from this many frames. Whether the repair
	// cured a fault is told after the first cureFrames of them.
	settleFrames, cureFrames = 8, 5
	// A level this many times the middle limit from the old one is another machine's.
	otherMachine = 10
	// A fault is taken to have begun this many frames before it showed.
	faultRunUp = 16
)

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
	r.normal.forgiveCreep(d.settings.Direction)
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
