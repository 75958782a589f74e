package sun

import (
	"math"
	"testing"
	"time"
)

func utc(year int, month time.Month, day, hour, minute, second int) time.Time {
	return time.Date(year, month, day, hour, minute, second, 0, time.UTC)
}

func TestElevation(t *testing.T) {
	for _, c := range []struct {
		at             time.Time
		lat, lon, want float64
	}{
		// The worked example of NREL's Solar Position Algorithm, as pvlib's tests give it.
		{utc(2003, 10, 17, 19, 30, 30), 39.742476, -105.1786, 39.872046},
		// The far side of the earth sees the same sun below the horizon.
		{utc(2003, 10, 17, 19, 30, 30), -39.742476, 74.8214, -39.872046},
		// At a pole on a solstice the elevation is the tilt of the earth's axis.
		{utc(2026, 6, 21, 8, 0, 0), 90, 0, 23.436},
		{utc(2026, 12, 21, 21, 0, 0), 90, 0, -23.436},
	} {
		if got := Elevation(c.at, c.lat, c.lon); math.Abs(got-c.want) > 0.01 {
			t.Errorf("%v at %v, %v: %.4f, want %.4f", c.at, c.lat, c.lon, got, c.want)
		}
	}
}

// Published times for Greenwich on 20 June 2024: up at 03:43 UTC, down at 20:21.
func TestDaylightRunsFromSunriseToSunset(t *testing.T) {
	rise, set := utc(2024, 6, 20, 3, 43, 0), utc(2024, 6, 20, 20, 21, 0)
	india := time.FixedZone("IST", 19800) // the zone of the time must not matter
	for at, want := range map[time.Time]bool{
		rise.Add(-time.Minute): false, rise.Add(time.Minute): true,
		set.Add(-time.Minute): true, set.Add(time.Minute): false,
	} {
		if got := Elevation(at.In(india), 51.4779, 0) > Horizon; got != want {
			t.Errorf("daylight at %v is %v", at, got)
		}
	}
}
