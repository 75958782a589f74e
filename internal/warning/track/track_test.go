package track

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const hour = indices.Hour

// failingAt is a history of 1,000 hours in which each outage lasts two.
func failingAt(hours ...int64) indices.History {
	h := indices.History{Known: indices.Span{From: 0, To: 1000 * hour}, Changes: []indices.Change{{T: 0, State: wire.InService}}}
	for _, at := range hours {
		h.Changes = append(h.Changes, indices.Change{T: at * hour, State: wire.ForcedOutage}, indices.Change{T: (at + 2) * hour, State: wire.InService})
	}
	return h
}

func drift(occurrence, raised, cleared int64) Warning {
	return Warning{Site: "s", Asset: "p", Alarm: "drift.p.1", Occurrence: occurrence, Raised: raised * hour, Cleared: cleared * hour}
}

func closed(began, occurrence, at int64, fault bool) []Ticket {
	return []Ticket{{ID: 7, Site: "s", Alarm: "drift.p.1", Began: began * hour, Occurrence: occurrence, Closed: at * hour, FaultFound: &fault}}
}

func TestOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		history  indices.History
		warnings []Warning
		tickets  []Ticket
		want     string // outcomes, failures and hours of exposure, hours of the failures missed
	}{
		"borne out":                  {failingAt(50, 130), []Warning{drift(1, 100, 140)}, nil, "[failed] 1 38 [50]"},
		"cleared with the trip":      {failingAt(130), []Warning{drift(1, 100, 130)}, nil, "[failed] 1 30 []"},
		"raised in the outage":       {failingAt(99), []Warning{drift(1, 100, 110)}, nil, "[passed] 0 9 [99]"},
		"withdrawn too soon":         {failingAt(130), []Warning{drift(1, 100, 120)}, nil, "[passed] 0 20 [130]"},
		"standing":                   {failingAt(), []Warning{drift(1, 900, 0)}, nil, "[standing] 0 100 []"},
		"mended in time":             {failingAt(), []Warning{drift(1, 100, 120)}, closed(100, 1, 125, true), "[fault_found] 1 188 []"},
		"found after the failure":    {failingAt(110), []Warning{drift(1, 100, 120)}, closed(100, 1, 125, true), "[failed] 1 18 []"},
		"nothing found, then a trip": {failingAt(150), []Warning{drift(1, 100, 0)}, closed(100, 1, 110, false), "[no_fault] 0 10 [150]"},
		"one fault, three raises": {failingAt(), []Warning{drift(1, 10, 20), drift(2, 100, 110), drift(3, 120, 130), drift(4, 200, 210)},
			closed(100, 3, 135, true), "[passed fault_found passed] 1 218 []"},
		"replayed and raised": {failingAt(130), []Warning{drift(0, 99, 139), drift(1, 100, 140), drift(0, 10, 20)}, nil, "[passed failed] 1 48 []"},
		"two at once": {failingAt(130), []Warning{drift(1, 100, 140), {Site: "s", Alarm: "drift.p.2", Occurrence: 2, Raised: 110 * hour, Cleared: 150 * hour}},
			nil, "[failed failed] 1 48 []"},
	} {
		warnings := Assemble(c.warnings, c.tickets)
		judged := Judge(c.history, warnings)
		var outcomes []Outcome
		for _, j := range judged {
			outcomes = append(outcomes, j.Outcome)
		}
		missed := Unwarned(Failures(c.history), judged, c.history.Known)
		for i := range missed {
			missed[i] /= hour
		}
		failures, hours := Exposure(c.history, warnings, Drift)
		if got := fmt.Sprintf("%v %d %.0f %v", outcomes, failures, hours, missed); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestEachFailureIsWarnedOrMissedOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var failures []int64
		for at := random.Int64N(100) + 1; at < 990; at += 3 + random.Int64N(100) {
			failures = append(failures, at)
		}
		var warnings []Warning
		for i := range random.Int64N(8) {
			at := 1 + random.Int64N(900)
			warnings = append(warnings, drift(i+1, at, (at+random.Int64N(200))*min(1, random.Int64N(5))))
		}
		h := failingAt(failures...)
		judged := Judge(h, Assemble(warnings, nil))
		counted, hours := len(Unwarned(Failures(h), judged, h.Known)), 0.0
		for _, j := range judged {
			counted, hours = counted+j.Failures, hours+j.Hours
		}
		if counted != len(failures) || hours > 1000 {
			t.Fatalf("%d of the failures %v and %g hours were counted under %v", counted, failures, hours, warnings)
		}
	}
}

func TestOnlyWarningsHaveAType(t *testing.T) {
	got := []string{TypeOf("drift.p.1"), TypeOf("yield.p"), TypeOf("risk.3"), TypeOf("drift")}
	if !slices.Equal(got, []string{Drift, Yield, "", ""}) {
		t.Errorf("%q", got)
	}
}
