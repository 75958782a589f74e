package drift

import (
	"cmp"
	"math"
	"slices"
)

// sound reports whether p may be learnt from at now.
func (p point) sound(now int64) bool { return !p.Drifting && p.time() <= now-quarantine }

// lessons gives the sound points, and the time from the first to the last.
func (d *Detector) lessons(now int64) (lessons []lesson, spells int, lasting int64) {
	var first int64
	for _, p := range d.points {
		if p.First {
			spells++
		}
		if p.sound(now) {
			first = cmp.Or(first, p.time())
			lessons, lasting = append(lessons, lesson{x: float64(p.X), y: float64(p.Y), spell: spells}), p.time()-first
		}
	}
	return lessons, spells + 1, lasting
}

// relearn brings the normal up to date, unless that would move it too far.
func (d *Detector) relearn(now int64) {
	lessons, spells, lasting := d.lessons(now)
	if len(lessons) < enoughPoints || lasting < enoughTime {
		return
	}
	d.m.Learnt = now
	old := &d.m.Normal
	n, fitted := *old, d.m.Fitted
	if !old.learnt() || len(lessons) < ripePoints || now >= fitted+refitEvery {
		var ok bool
		n, ok = learn(lessons, spells)
		if !ok {
			return
		}
		fitted = now
		d.calibrate(&n, now)
	}
	var level []point
	for _, p := range d.spell() {
		if n.knows(float64(p.X)) && (p.sound(now) || !p.Drifting && len(level) < leastLevelPoints) {
			level = append(level, p)
		}
	}
	if len(level) < settlePoints {
		return
	}
	level = level[max(0, len(level)-mostLevelPoints):]
	n.Level = n.levelOf(level)
	crept := d.m.Crept + medianOf(slices.DeleteFunc(level, func(p point) bool { return !old.knows(float64(p.X)) }), func(p point) float64 {
		x := float64(p.X)
		return (n.expected(x) - old.expected(x)) / old.spread(x)
	})
	if math.Abs(crept) <= maxCreep || !d.direction.covers(crept) {
		d.m.Normal, d.m.Fitted, d.m.Crept = n, fitted, max(-maxCreep, min(crept, maxCreep))
	}
}

func (n *normal) levelOf(points []point) float64 {
	votes := make([]vote, len(points))
	for i, p := range points {
		votes[i] = n.vote(float64(p.X), float64(p.Y))
	}
	return elect(votes)
}

// move takes the level of some points. How a step bears on each x is partly a
// guess, so a large one widens the band until the curve is next fitted.
func (n *normal) move(points []point) {
	const doubt = 0.12
	level := n.levelOf(points)
	for i := range n.Spreads {
		n.Spreads[i] = math.Hypot(n.Spreads[i], doubt*(level-n.Level)*n.Lift)
	}
	n.Level = level
}

// calibrate scales the spreads to the errors that were really made: how far the
// medians of sound points lay from the normal of their own time. Noise averages
// out of those, and the weather does not. With few errors to go by, the spreads
// are taken to be too small.
func (d *Detector) calibrate(n *normal, now int64) {
	const unproven, provenBy = 1.3, 10.0 // a scale, and the errors that outweigh it
	var errors, run []float64
	for _, p := range d.points {
		if !p.judged() || !p.sound(now) {
			continue
		}
		run = append(run, float64(p.Y-p.Expected)/n.spread(float64(p.X)))
		if len(run) == window {
			errors, run = append(errors, math.Abs(median(run))), run[:0]
		}
	}
	count := float64(len(errors))
	scale := (provenBy*unproven + count*medianToDeviation*median(errors)) / (provenBy + count)
	for i := range n.Spreads {
		n.Spreads[i] *= min(max(scale, leastScale), mostScale)
	}
}
