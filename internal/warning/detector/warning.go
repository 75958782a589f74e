package detector

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A warning's size is the median of this many frames.
const sizeFrames = 24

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
