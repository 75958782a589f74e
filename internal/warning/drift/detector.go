// Package drift warns when one reading, y, leaves its own normal relation to
// another, x. It does no I/O and reads no clock. Times are Unix milliseconds.
package drift

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

const (
	hour = indices.Hour
	day  = 24 * hour

	// A detector keeps one point for each hour in service, and this many.
	maxPoints = 480
	// The first normal needs this many points, over this long.
	enoughPoints = 48
	enoughTime   = 4 * day
	// A point is learnt from only after this long, by when the start of a drift
	// has shown itself.
	quarantine = 3 * day
	// The level is learnt this often. So is the curve, until it rests on enough
	// points to change little.
	learnEvery = day
	refitEvery = 7 * day
	ripePoints = 3 * enoughPoints

	// limit is the band's half-width, in spreads.
	limit = 4.75
	// A warning is raised by the median of either number of newest points.
	window, shortWindow = 5, 3
	// Nothing is learnt while that median is this many spreads out.
	suspect = 3.5
	// Past errors scale the spreads, but the band has to hold nearly every single
	// point, and must not widen to take in a drift.
	leastScale = 0.85
	mostScale  = 1.8
	// maxCreep is how many spreads the normal may move between repairs. It can
	// so follow a season, but never a slow drift all the way.
	maxCreep = 5.0

	// After a repair, the level is taken from this many points. If they scatter
	// or lie further off than these many spreads, the machine is a new one.
	settlePoints = 8
	newScatter   = 3.0
	newLevel     = 12.0
	// The level rests on at least the first, and at most the newest, of these
	// many points.
	leastLevelPoints, mostLevelPoints = 16, 240
)

// Direction is the side of normal that is warned of.
type Direction string

const (
	Above Direction = "above"
	Below Direction = "below"
	Both  Direction = "both"
)

func (d Direction) covers(off float64) bool { return d == Both || (d == Above) == (off > 0) }

// point stands for an hour in service. It is stored as it stands.
type point struct {
	Hour             int32 // since 1970
	X, Y             float32
	Expected, Spread float32 // as they were then; no Spread if it was not judged
	First            bool    // since a repair
	Drifting         bool    // so never to be learnt from
}

func (p point) time() int64  { return int64(p.Hour) * hour }
func (p point) judged() bool { return p.Spread > 0 }

// off is how many spreads the point lay above normal.
func (p point) off() float64 { return float64(p.Y-p.Expected) / float64(p.Spread) }

// memory is all that a detector knows but its points. It is stored as it stands.
type memory struct {
	Begins, Through int64
	Normal          normal
	Learnt, Fitted  int64   // when its level and its curve were last worked out
	Crept           float64 // spreads that the normal has moved since the last repair

	Repaired bool // and no point has come since
	Settling bool // the level since the last repair is not known yet

	Raised, Since int64   // of the warning; 0 if there is none
	Off           float64 // how many spreads above normal the newest points lay, before any repair
}

// Detector follows one relation of one asset.
type Detector struct {
	direction Direction
	m         memory
	points    []point
}

// New makes a detector that takes no notice of the time before begins.
func New(direction Direction, begins int64) *Detector {
	return &Detector{direction: direction, m: memory{Begins: begins, Through: begins}}
}

// Begins is the time from which the detector has learnt.
func (d *Detector) Begins() int64 { return d.m.Begins }

// Through is the time up to which it has been given evidence.
func (d *Detector) Through() int64 { return d.m.Through }

// Change is a warning being raised or ended.
type Change struct {
	T        int64 // the end of the hour that decided it
	Drifting bool
}

// Advance takes the evidence from Through up to the last whole hour before
// e.Through, and passes over the rest. How the time is divided among calls
// makes no difference.
func (d *Detector) Advance(e Evidence) (changes []Change) {
	span := indices.Span{From: d.m.Through, To: max(d.m.Through, e.Through/hour*hour)}
	samples := slices.DeleteFunc(slices.Clone(e.Samples), func(s Sample) bool {
		return !span.Contains(s.T) || !(max(math.Abs(s.X), math.Abs(s.Y)) < 1e30)
	})
	repairs := slices.DeleteFunc(slices.Clone(e.Repairs), func(t int64) bool { return !span.Contains(t) })
	for len(samples) > 0 {
		for ; len(repairs) > 0 && repairs[0] <= samples[0].T; repairs = repairs[1:] {
			d.m.Repaired = true
		}
		end := (samples[0].T/hour + 1) * hour
		n := 1
		for n < len(samples) && samples[n].T < end && (len(repairs) == 0 || samples[n].T < repairs[0]) {
			n++
		}
		was := d.drifting()
		d.add(d.typical(samples[:n]))
		if d.drifting() != was {
			changes = append(changes, Change{end, !was})
		}
		samples = samples[n:]
	}
	d.m.Repaired, d.m.Through = d.m.Repaired || len(repairs) > 0, span.To
	return changes
}

func (d *Detector) drifting() bool { return d.m.Raised != 0 }

// typical sums up the samples of an hour. A mean of x and of y would lie off a
// curve, so it is the middle sample by x, moved to the mean distance from normal
// of the middle half. Without a normal it is the middle sample by y.
func (d *Detector) typical(samples []Sample) point {
	n := &d.m.Normal
	var offs []float64
	for _, s := range samples {
		if n.knows(s.X) {
			offs = append(offs, (s.Y-n.expected(s.X))/n.spread(s.X))
		}
	}
	rank := func(s Sample) float64 { return s.Y }
	if len(offs) > 0 {
		samples, rank = slices.DeleteFunc(samples, func(s Sample) bool { return !n.knows(s.X) }), func(s Sample) float64 { return s.X }
	}
	slices.SortStableFunc(samples, func(a, b Sample) int { return cmp.Compare(rank(a), rank(b)) })
	// Take the two middle ones in turn, so that neither side is favoured.
	s := samples[(len(samples)-int(samples[0].T/hour&1))/2]
	slices.Sort(offs)
	if len(offs) > 0 {
		trim := (len(offs) + 1) / 4
		s.Y = n.expected(s.X) + n.spread(s.X)*stat.Mean(offs[trim:len(offs)-trim], nil)
	}
	p := point{Hour: int32(s.T / hour), X: float32(s.X), Y: float32(s.Y)}
	d.judge(&p)
	return p
}

func (d *Detector) judge(p *point) {
	if n, x := &d.m.Normal, float64(p.X); n.knows(x) {
		p.Expected, p.Spread = float32(n.expected(x)), float32(n.spread(x))
	}
}

func (d *Detector) add(p point) {
	p.First, p.Drifting = d.m.Repaired, d.drifting()
	if p.First {
		d.m.Repaired, d.m.Settling = false, d.m.Normal.learnt()
	}
	if len(d.points) == maxPoints {
		d.points = slices.Delete(d.points, 0, 1)
	}
	d.points = append(d.points, p)
	if d.m.Settling {
		d.settle()
		return
	}
	off, enough := d.lately()
	if quick := medianOf(d.newest(shortWindow), point.off); enough && math.Abs(quick) > max(limit, math.Abs(off)) {
		off = quick
	}
	was := d.m.Off
	if enough && (!d.drifting() || off*was > 0) {
		d.m.Off = off
	}
	switch {
	case d.drifting() && enough && d.passed(was, window) && d.passed(was, 2*window):
		d.m.Raised = 0
	case d.drifting():
	case enough && p.judged() && math.Abs(off) > limit && d.direction.covers(off):
		d.raise(off)
	case (math.Abs(off) < suspect || !d.direction.covers(off)) && p.time() >= d.m.Learnt+learnEvery:
		d.relearn(p.time())
	}
}

// spell is the points since the last repair.
func (d *Detector) spell() []point {
	for i, p := range slices.Backward(d.points) {
		if p.First {
			return d.points[i:]
		}
	}
	return d.points
}

// newest gives up to n of the spell's judged points, the newest first.
func (d *Detector) newest(n int) (points []point) {
	for _, p := range slices.Backward(d.points) {
		if p.judged() {
			points = append(points, p)
		}
		if p.First || len(points) == n {
			break
		}
	}
	return points
}

func medianOf(points []point, value func(point) float64) float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = value(p)
	}
	return median(values)
}

// lately is how many spreads above normal the newest points lie.
func (d *Detector) lately() (off float64, enough bool) {
	points := d.newest(window)
	return medianOf(points, point.off), len(points) == window
}

// passed reports whether the newest n points have come back from the side of off.
func (d *Detector) passed(off float64, n int) bool {
	return medianOf(d.newest(n), point.off)*math.Copysign(1, off) < limit/2
}

// raise dates the drift from the first of the points that lean its way, with no
// two in a row that do not.
func (d *Detector) raise(off float64) {
	spell := d.spell()
	first, usual := len(spell)-1, 0
	for i := first; i >= 0 && usual < 2; i-- {
		if p := spell[i]; p.judged() && p.off()*math.Copysign(1, off) > limit/2 {
			first, usual = i, 0
		} else if p.judged() && first < len(spell)-1 {
			usual++
		}
	}
	for i := first; i < len(spell); i++ {
		spell[i].Drifting = true
	}
	d.m.Raised, d.m.Since = spell[len(spell)-1].time()+hour, spell[first].time()
}

// settle finds the level that a repair has left. Not every outage cures what is
// wearing: one that leaves a reading as far off as it found it is passed over.
func (d *Detector) settle() {
	spell, judged := d.spell(), d.newest(settlePoints)
	off := medianOf(judged, point.off)
	if len(judged) == window {
		if ratio := off / d.m.Off; ratio > 0.6 && ratio < 3 && math.Abs(d.m.Off) > suspect {
			spell[0].First, d.m.Settling = false, false
			return
		}
		d.m.Raised, d.m.Off = 0, 0
		for i := range spell {
			spell[i].Drifting = false
		}
	}
	if len(judged) < settlePoints && len(spell) < enoughPoints {
		return
	}
	scatter := medianToDeviation * medianOf(judged, func(p point) float64 { return math.Abs(p.off() - off) })
	d.m.Settling, d.m.Crept = false, 0
	d.m.Normal.move(judged)
	// The curve is next fitted when a day of the new level can be learnt from.
	d.m.Fitted = spell[len(spell)-1].time() + quarantine + day - refitEvery
	if len(judged) < settlePoints || math.Abs(off) > newLevel || scatter > newScatter {
		d.m.Normal, d.m.Raised, d.points = normal{}, 0, spell
	}
	for i := range spell {
		spell[i].Spread, spell[i].Drifting = 0, false
		d.judge(&spell[i])
	}
}
