package iec104

import (
	"time"

	"github.com/otfabric/go-iec104/asdu"
)

// A station's time is trusted within these bounds of the gateway's. Buffered
// events can be old, but a clock that was never set is older.
const (
	maxAhead  = 5 * time.Minute
	maxBehind = 366 * 24 * time.Hour
)

// A time tag is what a clock on the wall shows, with no zone. The library is
// left to treat it as UTC, and these two functions give it its meaning.

// instantOf gives the moment that a tag names in a zone, and whether to trust it.
// If now is doubtful it is a lower bound, so it cannot show a tag to be ahead.
func instantOf(tag asdu.Timestamp, zone *time.Location, now time.Time, doubtful bool) (time.Time, bool) {
	if tag.Invalid {
		return time.Time{}, false
	}
	limit := now.Add(maxAhead)
	if tag.Year() == 1 { // a short tag, of minutes and seconds only
		local := limit.In(zone)
		past := time.Duration(local.Minute())*time.Minute + time.Duration(local.Second())*time.Second + time.Duration(local.Nanosecond())
		t := limit.Add(tag.Sub(time.Time{}) - past)
		if t.After(limit) {
			t = t.Add(-time.Hour)
		}
		return t.UTC(), !doubtful
	}
	// When summer time ends, an hour comes twice. A station that never sets the
	// summer-time bit means the later of the two that has already come.
	var t time.Time
	for _, side := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := tag.Add(side).In(zone).Zone()
		candidate := tag.Add(-time.Duration(offset) * time.Second)
		_, then := candidate.In(zone).Zone()
		if t.IsZero() && (then == offset || side > 0) || then == offset && !tag.SummerTime && !candidate.After(limit) {
			t = candidate
		}
	}
	return t.UTC(), t.After(now.Add(-maxBehind)) && (doubtful || !t.After(limit))
}

// tagOf is the inverse of instantOf.
func tagOf(t time.Time, zone *time.Location) asdu.Timestamp {
	local := t.In(zone)
	_, offset := local.Zone()
	return asdu.Timestamp{Time: t.Add(time.Duration(offset) * time.Second).UTC(), SummerTime: local.IsDST()}
}
