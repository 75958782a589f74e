// Package detector warns when a machine's readings leave what is normal for its
// operating conditions. It does no I/O and reads no clock, and what it says at a
// time rests only on what came before. Times are Unix milliseconds.
//
// Rows are averaged into frames. For each reading a ridge regression on the
// conditions, their lags and their products gives the expected value; it goes on
// learning, a while late, from frames that were no part of a warning. The
// deviations are averaged over three spans, and a warning is raised when one
// average passes a limit that the reading's own past errors have set.
package detector

import "math"

// refitEvery is how many steps pass between two lessons from the pending frames.
const refitEvery = 24

// Detector follows the readings of one machine.
type Detector struct {
	settings Settings
	pace     pace
	oneIn    float64

	begins, through int64
	repaired        bool // and no frame has come since
	newest          int64

	// The first frames wait here until the range of each condition is known.
	first     []sample
	course    course
	operation operation
	wildSince int64 // when the conditions left all that is known; 0 while they have not

	readings []reading
	pending  []pendingFrame
	refitted int64

	frame Frame
}

// pendingFrame is not yet old enough to be learnt from.
type pendingFrame struct {
	start int64
	terms []float64
}

// New makes a detector that takes no notice of the time before begins. The
// settings must have passed Check for so many readings and conditions.
func New(s Settings, readings, conditions int, begins int64) *Detector {
	s = s.WithDefaults()
	d := &Detector{settings: s, pace: s.pace(), oneIn: s.oneIn(readings), begins: begins}
	d.through = floorTo(begins+d.pace.step-1, d.pace.step)
	d.frame = Frame{Readings: make([]Judgement, readings), Conditions: make([]float64, conditions)}
	d.startOver()
	return d
}

func (d *Detector) startOver() {
	d.first, d.course, d.pending, d.wildSince = nil, course{}, nil, 0
	d.operation = operation{conditions: make([]condition, len(d.frame.Conditions))}
	d.readings = make([]reading, len(d.frame.Readings))
	for i := range d.readings {
		d.readings[i].state = Learning
	}
}

// Begins is the time from which the detector has learnt.
func (d *Detector) Begins() int64 { return d.begins }

// Through is the time up to which it has been fed.
func (d *Detector) Through() int64 { return d.through }

// now is the end of the frame that is being judged.
func (d *Detector) now() int64 { return d.operation.last + d.pace.step }

func (d *Detector) take(s sample) {
	f := &d.frame
	f.Start, f.End, f.Repaired, f.Warning, f.Score = s.start, s.start+d.pace.step, d.repaired, false, 0
	for i, v := range s.readings {
		f.Readings[i] = Judgement{Actual: v.mean, Expected: math.NaN()}
	}
	for i, v := range s.conditions {
		f.Conditions[i] = v.mean
	}
	d.newest = s.start
	if d.repaired {
		d.repaired = false
		for i := range d.readings {
			r := &d.readings[i]
			r.settling, r.settled = r.normal != nil, nil
		}
	}
	if d.operation.begun {
		d.judge(s)
	} else {
		d.learnRanges(s)
	}
	for i := range d.readings {
		j := &f.Readings[i]
		d.readings[i].describe(j, i, d.settings.Direction)
		f.Warning, f.Score = f.Warning || j.Warning, max(f.Score, j.Score)
	}
}

// learnRanges keeps the first frames until they are enough, and then goes through them.
func (d *Detector) learnRanges(s sample) {
	for _, v := range s.conditions {
		if v.missing() {
			return
		}
	}
	d.first = append(d.first, s)
	d.course.add(s.start, d.pace)
	if d.course.done(d.pace) < 1 {
		return
	}
	for i := range d.operation.conditions {
		c := &d.operation.conditions[i]
		values := make([]float64, len(d.first))
		for n, s := range d.first {
			values[n] = s.conditions[i].mean
			c.still.learn(s.conditions[i])
		}
		c.scale, c.still.frames = scaleOf(values), 0
	}
	for _, s := range d.first {
		if d.operation.advance(s, d.pace.step) == Normal {
			terms := d.operation.terms()
			for i := range d.readings {
				d.readings[i].study(d, s.readings[i], terms)
			}
		}
	}
	d.first, d.refitted = nil, s.start
	if !d.operation.begun {
		d.startOver()
	}
}

func (d *Detector) judge(s sample) {
	state := d.operation.advance(s, d.pace.step)
	if state != Normal {
		d.passOver(s, state)
		return
	}
	d.wildSince = 0
	terms := d.operation.terms()
	d.pending = append(d.pending, pendingFrame{s.start, terms})
	for i := range d.readings {
		d.frame.Readings[i] = d.readings[i].judge(d, s.readings[i], terms)
	}
	if s.start-d.refitted >= refitEvery*d.pace.step {
		d.learn(s.start)
	}
}

// passOver leaves a frame unjudged. Conditions that stay far outside all that was
// learnt are the machine's new ones.
func (d *Detector) passOver(s sample, why State) {
	for i := range d.readings {
		if d.readings[i].normal != nil {
			d.readings[i].state = why
		}
	}
	if why != Unfamiliar {
		return
	}
	if d.wildSince == 0 {
		d.wildSince = s.start
	}
	if s.start-d.wildSince > d.pace.delay {
		for i, r := range d.readings {
			if r.warned {
				d.frame.Readings[i].Change = Accepted
			}
		}
		d.startOver()
	}
}

// learn takes the frames that have waited out the delay into each normal.
func (d *Detector) learn(now int64) {
	// A machine that stands still forgets little.
	keep := math.Exp2(-float64(min(now-d.refitted, 2*refitEvery*d.pace.step)) / d.pace.halfLife)
	d.refitted = now
	ripe := 0
	for ripe < len(d.pending) && d.pending[ripe].start <= now-d.pace.delay {
		ripe++
	}
	for i := range d.readings {
		d.readings[i].learn(d, ripe, keep)
	}
	d.pending = d.pending[ripe:]
}
