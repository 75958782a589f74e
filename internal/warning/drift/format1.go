package drift

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

// Format 1 is a head and then up to 480 hours in service, field by field and
// little-endian. It has one reading and one condition.
type (
	head1 struct {
		Begins, Through int64
		_               [8*2 + 4 + 8*(11+3+3+4)]byte // a curve through the hours
		_               [8*3 + 2]byte
		Raised, Since   int64 // 0 without a warning
		_               float64
	}
	hour1 struct {
		Hour             int32 // since 1970
		X, Y             float32
		Expected, Spread float32 // no Spread if it was not judged
		AfterARepair     bool
		Drifting         bool
	}
)

// loadFormat1 teaches a new track the hours that the old one kept.
func loadFormat1(s detector.Settings, labels detector.Labels, saved []byte, zone *time.Location) (*Track, error) {
	var head head1
	n, err := binary.Decode(saved, binary.LittleEndian, &head)
	if err != nil {
		return nil, errDamaged
	}
	hours, err := decodeAll[hour1](saved[n:])
	if err != nil || !slices.IsSortedFunc(hours, func(a, b hour1) int { return int(a.Hour) - int(b.Hour) }) {
		return nil, errDamaged
	}
	if head.Raised != 0 {
		hours = append(asIfHealthy(hours), hours...)
	}
	in := detector.Input{Readings: make([]detector.Series, 1), Conditions: make([]detector.Series, 1), Through: head.Through}
	y, x, begins := &in.Readings[0], &in.Conditions[0], head.Begins
	for _, h := range hours {
		t := int64(h.Hour) * time.Hour.Milliseconds()
		y.Times, y.Values, x.Values = append(y.Times, t), append(y.Values, float64(h.Y)), append(x.Values, float64(h.X))
		if h.AfterARepair {
			in.Repairs = append(in.Repairs, t)
		}
		begins = min(begins, t)
	}
	x.Times = y.Times
	t := NewTrack(s, labels, begins)
	t.Advance(in, zone)
	// Those were judged when they happened, and the made-up hours never did.
	t.Past, t.Frames[0] = nil, newest(t.Frames[0], len(saved[n:])/binary.Size(hour1{}))
	return t, nil
}

// asIfHealthy gives the same hours again, earlier, with each drifting one where the
// old normal expected it. A warning that has outlasted all the healthy hours would
// otherwise be learnt as normal.
func asIfHealthy(hours []hour1) []hour1 {
	healthy := slices.Clone(hours)
	for i := range healthy {
		h := &healthy[i]
		h.Hour -= hours[len(hours)-1].Hour - hours[0].Hour + 1
		if h.Drifting && h.Spread > 0 {
			h.Y = h.Expected + h.Spread*float32(i%3-1)
		}
	}
	return healthy
}
