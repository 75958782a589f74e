package cond

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestParseHistories(t *testing.T) {
	e, err := Parse("RATE(d.a, 1m) > 2 or stuck(d.b,1h 30 min, 0.5) or rate(d.a, 60s) < -2", known)
	if err != nil {
		t.Fatal(err)
	}
	want := []History{{Point: "d.a", Window: time.Minute}, {true, "d.b", 90 * time.Minute, 0.5}}
	if !slices.Equal(e.Histories(), want) || !slices.Equal(e.Names(), []string{"d.a", "d.b"}) {
		t.Errorf("%v over %v", e.Histories(), e.Names())
	}
	for text, cause := range map[string]string{
		"rate(d.a)": "and a duration", "rate(1, 1m)": "expected a point", "rate(d.a, 60)": "expected a duration", "rate(d.a, 31d)": "expected a duration",
		"rate(d.a, 1m, 2)": `expected ")"`, "stuck(d.a, 1m, -1)": "expected a number", "stuck(d.a, 1m": `expected ")"`, "stuck": `expected "("`,
	} {
		if _, err := Parse(text, known); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %s", text, err, cause)
		}
	}
}

// On a straight line the rate is exact however the polls are spaced.
func TestRateOfARampInBoundedMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, longest := range []time.Duration{20 * time.Millisecond, 3 * time.Second, 5 * time.Minute} {
		tracker := Tracker{History: History{Window: time.Minute}}
		for now, n := time.Duration(0), 0; n < 20_000; now, n = now+time.Duration(random.Int64N(int64(longest))), n+1 {
			got := tracker.Observe(now, 7-0.5*now.Seconds())
			if early := now < time.Minute; math.IsNaN(got) != early || math.Abs(got+30) > 1e-6 || len(tracker.samples) > samplesPerWindow+2 {
				t.Fatalf("at %v: %v from %d samples", now, got, len(tracker.samples))
			}
		}
	}
}
