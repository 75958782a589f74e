package device

import (
	"testing"
	"time"
)

func TestDustGathersInTheDrySeasonAndRainWashesItOff(t *testing.T) {
	var dry, wet, washes float64
	for seed := range uint64(20) {
		p := NewPump(PumpOptions{Seed: seed, Weather: seed, Lat: 20})
		on := func(month time.Month, d int) float64 {
			return p.soiling(time.Date(2026, month, d, 12, 0, 0, 0, time.UTC).Unix())
		}
		dry, wet = dry+on(time.March, 1)/20, wet+on(time.August, 1)/20
		for d := range 365 {
			if on(time.January, d+1) < on(time.January, d) {
				washes++
			}
		}
	}
	if dry < 0.04 || wet > 0.015 || washes < 20*10 {
		t.Errorf("soiling is %.3f in March and %.3f in August, with %g washes in 20 years", dry, wet, washes)
	}
}
