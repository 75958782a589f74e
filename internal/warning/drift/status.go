package drift

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// State is how a relation stands.
type State string

const (
	Learning State = "learning"
	Normal   State = "normal"
	Drifting State = "drifting"
	// Repaired lasts from an outage until the level after it is known.
	Repaired State = "repaired"
	// Unfamiliar is running at an x that there is no normal for yet.
	Unfamiliar State = "unfamiliar"
)

// Status is what a detector makes of its newest points.
type Status struct {
	State State
	// Warning stands while the state is Drifting, and after a repair until it
	// is seen whether that helped.
	Warning bool
	Since   int64   // when the drift began to show, if there is a warning
	Newest  int64   // the start of the newest hour in service; 0 if none
	Learnt  float64 // how much of the history that it needs it has, from 0 to 1
	// Off is y less its normal, and Part that over the normal's size: NaN where
	// the normal is near zero. Both are medians of the newest hours.
	Off, Part float64
}

// Status tells how the relation stands at Through.
func (d *Detector) Status() Status {
	s := Status{State: Normal, Warning: d.drifting(), Learnt: 1}
	points := d.newest(window)
	s.Off = medianOf(points, func(p point) float64 { return float64(p.Y - p.Expected) })
	s.Part = medianOf(points, func(p point) float64 { return float64(p.Y-p.Expected) / math.Abs(float64(p.Expected)) })
	if slices.ContainsFunc(points, func(p point) bool { return math.Abs(float64(p.Expected)) < limit*float64(p.Spread) }) {
		s.Part = math.NaN()
	}
	if len(d.points) > 0 {
		s.Newest = d.points[len(d.points)-1].time()
	}
	if s.Warning {
		s.Since = d.m.Since
	}
	switch {
	case !d.m.Normal.learnt():
		s.State, s.Learnt = Learning, d.progress()
	case d.m.Repaired || d.m.Settling:
		s.State = Repaired
	case s.Warning:
		s.State = Drifting
	case !slices.ContainsFunc(d.points[max(0, len(d.points)-window):], point.judged) && len(points) > 0:
		s.State = Unfamiliar
	}
	return s
}

func (d *Detector) progress() float64 {
	if len(d.points) == 0 {
		return 0
	}
	// The points still have to wait out their quarantine.
	const wait = float64(quarantine) / (enoughTime + quarantine)
	lasting := float64(d.points[len(d.points)-1].time() - d.points[0].time())
	lessons, _, _ := d.lessons(d.m.Through)
	count := ((1-wait)*float64(min(len(d.points), enoughPoints)) + wait*float64(len(lessons))) / enoughPoints
	return min(count, lasting/(enoughTime+quarantine), 0.99)
}

// Hour is the typical sample of an hour in service, as it was judged then.
type Hour struct {
	Sample
	Expected, Margin float64 // the band's middle and half-width; no Margin if it was not judged
	Drifting         bool
	Repaired         bool // it is the first after a repair
}

// Hours gives the hours that the detector remembers, oldest first.
func (d *Detector) Hours() []Hour {
	hours := make([]Hour, len(d.points))
	for i, p := range d.points {
		hours[i] = Hour{Sample{p.time(), float64(p.X), float64(p.Y)}, float64(p.Expected), limit * float64(p.Spread), p.Drifting, p.First}
	}
	return hours
}

// Edge is the normal band at one x.
type Edge struct{ X, Low, High float64 }

// Band gives the present normal in order of x, a piece for each stretch that
// has been seen.
func (d *Detector) Band() (pieces [][]Edge) {
	n := &d.m.Normal
	edge := func(cell int) Edge {
		x := n.Low + (n.High-n.Low)*float64(cell)/cells
		return Edge{x, n.expected(x) - limit*n.spread(x), n.expected(x) + limit*n.spread(x)}
	}
	for i := range cells {
		if n.Known>>i&1 == 0 {
			continue
		}
		if i == 0 || n.Known>>(i-1)&1 == 0 {
			pieces = append(pieces, []Edge{edge(i)})
		}
		pieces[len(pieces)-1] = append(pieces[len(pieces)-1], edge(i+1))
	}
	return pieces
}

// format opens a saved detector. Its memory and its points follow, field by
// field and little-endian.
const format = 1

// Save gives all that the detector knows, in at most 11 kB.
func (d *Detector) Save() []byte {
	// Neither can fail: every field has a fixed size.
	saved, _ := binary.Append([]byte{format}, binary.LittleEndian, &d.m)
	saved, _ = binary.Append(saved, binary.LittleEndian, d.points)
	return saved
}

var errDamaged = errors.New("the saved detector is damaged")

// Load is the reverse of Save.
func Load(direction Direction, saved []byte) (*Detector, error) {
	if len(saved) == 0 || saved[0] != format {
		return nil, fmt.Errorf("the saved detector does not open with format %d", format)
	}
	d := &Detector{direction: direction}
	n, err := binary.Decode(saved[1:], binary.LittleEndian, &d.m)
	rest, size := saved[1+n:], binary.Size(point{})
	width := d.m.Normal.High - d.m.Normal.Low
	if err != nil || len(rest)%size != 0 || len(rest) > maxPoints*size || d.m.Normal.learnt() && !(width > 0 && width < math.MaxFloat64) {
		return nil, errDamaged
	}
	d.points = make([]point, len(rest)/size)
	_, err = binary.Decode(rest, binary.LittleEndian, d.points)
	if err != nil || slices.ContainsFunc(d.points, func(p point) bool { return !(math.Abs(float64(p.X)) < math.MaxFloat64) }) {
		return nil, errDamaged
	}
	return d, nil
}
