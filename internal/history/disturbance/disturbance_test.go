package disturbance

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// sequence reads lines of "MILLISECONDS POINT VALUE". A point's device is its clock.
func sequence(text string) (steps []Step) {
	for line := range strings.SplitSeq(text, ";") {
		var (
			ms          int64
			name, value string
		)
		_, _ = fmt.Sscan(line, &ms, &name, &value) // the tests' own text
		clock, _, point := strings.Cut(name, ".")
		s := Step{T: time.UnixMilli(ms), Name: name, Clock: clock, Alarm: !point}
		if value != "-" {
			s.On = new(value == "1")
		}
		steps = append(steps, s)
	}
	return steps
}

func words(found []Disturbance) string {
	length := func(ms *int64) string {
		if ms == nil {
			return "-"
		}
		return fmt.Sprint(*ms)
	}
	var parts []string
	for _, d := range found {
		parts = append(parts, fmt.Sprintf("[%d from %s]", len(d.Steps), d.Steps[0].Name))
		for _, b := range d.Breakers {
			parts = append(parts, fmt.Sprint(b.Name, " closed=", b.Closed))
			for _, o := range b.Openings {
				parts = append(parts, length(o.Operating)+"/"+length(o.Dead))
			}
		}
	}
	return strings.Join(parts, " ")
}

func TestBurstsAndTheirBreakers(t *testing.T) {
	for text, want := range map[string]string{
		// A fault that is still there at the first reclose, and gone at the second.
		"0 r.pickup 1; 30 r.trip 1; 50 r.breaker -; 92 r.breaker 0; 99 r.trip 0; 592 r.breaker 1; 620 r.trip 1; 681 r.breaker 0; 15681 r.breaker 1": "[9 from r.pickup] r.breaker closed=true 62/500 61/15000",
		// Two bays, and a lockout.
		"0 r.t1_trip 1; 20 r.t2_trip 1; 60 r.t1_cb 0; 95 r.t2_cb 0; 96 r.t2_cb 0; 200 r.t2_breaker_spring 0": "[6 from r.t1_trip] r.t1_cb closed=false 60/- r.t2_cb closed=false 75/-",
		"0 protection.t1_pickup 1; 20 protection.t1_trip 1; 80 protection.t1_breaker 0":                      "[3 from protection.t1_pickup] protection.t1_breaker closed=false 60/-",
		"0 r.f1_trip 1; 10 r.f2_trip 1; 60 r.q0_f2 0; 900 r.f2_q1 0":                                         "[4 from r.f1_trip] r.q0_f2 closed=false 50/-",
		"0 r.protection_start 1; 300 r.protection_trip 1; 350 r.cb 0":                                        "[3 from r.protection_start] r.cb closed=false 50/-",
		"0 a.trip 1; 60 b.breaker 0":                         "[2 from a.trip] b.breaker closed=false -/-",
		"0 r.breaker -; 40 r.breaker 0; 5000 r.breaker 1":    "",
		"0 door 1; 10 door 0; 70000 oil 1; 70500 buchholz 1": "[2 from oil]",
	} {
		if got := words(Find(sequence(text))); got != want {
			t.Errorf("%s:\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestScannedPointsAreKnownByTheirLabels(t *testing.T) {
	steps := sequence("0 trip7.single_101 1; 5 trip7.single_202 1; 10 trip7.single_201 1; 60 trip7.double_200 0")
	for i, label := range []string{"Feeder 1 trip", "Feeder 2 protection pick-up", "Feeder 2 trip", "trip7: Feeder 2 breaker"} {
		steps[i].Label = label
	}
	if got, want := words(Find(steps)), "[4 from trip7.single_101] trip7.double_200 closed=false 50/-"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
