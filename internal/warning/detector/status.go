package detector

import (
	"math"
	"slices"
)

// State is how a reading stands.
type State string

const (
	Learning State = "learning"
	Normal   State = "normal"
	Drifting State = "drifting"
	// Repaired lasts from an outage until the level after it is known.
	Repaired State = "repaired"
	// Unfamiliar is under conditions that there is no normal for yet.
	Unfamiliar State = "unfamiliar"
	// Stuck is a reading or a condition whose sensor has stopped moving.
	Stuck State = "stuck"
	// Missing is a reading or a condition that has no good value.
	Missing State = "no_reading"
)

// states has the state that most needs telling first. Saved detectors hold its indexes.
var states = []State{Drifting, Repaired, Stuck, Missing, Unfamiliar, Learning, Normal}

// Change is what a frame did to a reading's warning.
type Change int

const (
	None    Change = iota
	Raised         // the warning begins
	Cleared        // the reading is back to normal
	Cured          // the same, after a repair
	// Accepted ends a warning that has stood very long on a reading that wanders
	// anyway. Its level is now the normal.
	Accepted
)

// Finding is what a warning says.
type Finding struct {
	Reading int   // its index
	Raised  int64 // the end of the frame that raised it
	Since   int64 // the start of the frame in which the fault began to show
	// Amount is actual less expected, and Limit how large that may be without a
	// warning, both in the reading's unit. Share is Amount over the size of the
	// expected value, or NaN where that is near zero.
	Amount, Limit, Share float64
}

// Judgement is one reading in one frame.
type Judgement struct {
	Actual, Expected float64 // NaN if there was none, or it was not judged
	// Deviation is the average of actual less expected that is nearest to its
	// limit, and Limit is that limit, both in the reading's unit. Score is the one
	// over the other, and negative on a side that is not warned of.
	Deviation, Limit, Score float64
	// Margin is how far the reading may lie from Expected for a few frames.
	Margin  float64
	Warning bool
	Change  Change
	Finding Finding // if there is a Warning or a Change
}

// Frame is what a detector made of one step. It lasts only until the next.
type Frame struct {
	Start, End int64 // it is known at End
	Readings   []Judgement
	Conditions []float64 // their means; NaN for none
	Repaired   bool      // it is the first after an outage
	Warning    bool      // of any reading
	Score      float64   // the highest, or 0
}

func (r *reading) describe(j *Judgement, index int, direction Direction) {
	j.Warning, j.Finding = r.warned, r.finding
	j.Finding.Reading = index
	n := r.normal
	if n == nil {
		j.Expected = math.NaN()
		return
	}
	var span int
	j.Score, span = r.score(direction)
	j.Deviation = n.moved(j.Expected, r.judged()[span]) - j.Expected
	j.Limit, j.Margin = n.amount(j.Expected, n.limits[span]), n.amount(j.Expected, n.limits[quick])
}

// amount is the size of a deviation from a value, in the reading's unit.
func (n *normal) amount(value, deviation float64) float64 {
	return math.Abs(n.moved(value, deviation) - value)
}

// Status is how a detector stands at its Through.
type Status struct {
	State State // of the reading that most needs telling
	// Findings has the warnings that stand, the earliest first. They stand while the
	// state is Drifting, and after a repair until it is seen whether that helped.
	Findings []Finding
	Readings []ReadingStatus
	Newest   int64   // the start of the newest frame; 0 if none
	Learnt   float64 // how much of the history that it needs it has, from 0 to 1
}

// ReadingStatus is how one reading stands.
type ReadingStatus struct {
	State State
	// Notices is the smallest lasting change that would raise a warning: a share of
	// the reading if it is Proportional, and otherwise in its unit. It is 0 while learning.
	Notices      float64
	Proportional bool
}

// Status tells how the readings stand.
func (d *Detector) Status() Status {
	s := Status{State: Normal, Newest: d.newest}
	for i := range d.readings {
		r := &d.readings[i]
		status, learnt := ReadingStatus{State: r.state}, d.course.done(d.pace)
		if d.operation.begun {
			learnt = r.course.done(d.pace)
		}
		if n := r.normal; n != nil {
			status.Notices, status.Proportional = slices.Min(n.limits[:]), n.proportional
			if d.repaired || r.settling {
				status.State = Repaired
			} else if r.warned {
				status.State = Drifting
			}
		}
		if r.warned {
			finding := r.finding
			finding.Reading = i
			s.Findings = append(s.Findings, finding)
		}
		if slices.Index(states, status.State) < slices.Index(states, s.State) {
			s.State = status.State
		}
		s.Readings, s.Learnt = append(s.Readings, status), max(s.Learnt, learnt)
	}
	slices.SortStableFunc(s.Findings, func(a, b Finding) int { return int(min(max(a.Raised-b.Raised, -1), 1)) })
	return s
}

// Band gives the values that a reading may have for a few frames, if the machine
// has long run at the given value of its first condition and the usual ones of
// the others. It reports false for a value that is unfamiliar.
func (d *Detector) Band(reading int, at float64) (low, high float64, ok bool) {
	n := d.readings[reading].normal
	if n == nil || len(d.operation.conditions) == 0 {
		return 0, 0, false
	}
	conditions := slices.Clone(d.operation.conditions)
	for i := range conditions {
		c := &conditions[i]
		c.now, c.variance = c.season, 0
		for j := range c.lagged {
			c.lagged[j] = c.season
		}
	}
	c := &conditions[0]
	c.now = (at - c.middle) / c.spread
	c.lagged[0] = (c.now + c.season) / 2
	terms := termsOf(conditions, n.regression.gram[1]/n.regression.weight()/3)
	expected := n.expect(terms, d.settings.Direction)
	margin := n.amount(expected, n.limits[quick])
	return expected - margin, expected + margin, 1/(1+noveltyWeight*n.regression.leverage(terms)) > familiar
}
