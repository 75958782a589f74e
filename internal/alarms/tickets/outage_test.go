package tickets_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// causes wants the root cause of each of the pump's outages, oldest first.
func (r *room) causes(want ...string) {
	r.T.Helper()
	var answer struct {
		Intervals, Notes []struct{ From, State, Cause string }
	}
	r.Get("/sites/s/assets/pump/states?from="+r.ago(100*time.Hour), &answer)
	var got []string
	for _, in := range answer.Intervals {
		if strings.HasSuffix(in.State, "_outage") {
			got = append(got, "")
			for _, n := range answer.Notes {
				if n.From == in.From {
					got[len(got)-1] = n.Cause
				}
			}
		}
	}
	if !slices.Equal(got, want) {
		r.T.Fatalf("causes: %q, want %q", got, want)
	}
}

func (r *room) trip(name string, ago, length time.Duration) {
	r.send(ago, state("forced_outage"), raised(name, "high", true))
	if length > 0 {
		r.send(ago-length, state("in_service"), raised(name, "high", false))
	}
}

func (r *room) restoredIn(id int, want time.Duration) {
	r.T.Helper()
	k := r.ticket("GET", fmt.Sprint("/tickets/", id), "")
	if (k.ToRestore == nil) != (want == 0) || want != 0 && *k.ToRestore != want.Seconds() {
		r.T.Fatalf("%+v, want it restored in %s", k, want)
	}
}

func TestATicketFollowsItsAssetDownAgain(t *testing.T) {
	r := newRoom(t)
	r.trip("trip", 9*time.Hour, 6*time.Second)
	r.ticket("POST", "/tickets", `{"alarm": 1}`)
	r.restoredIn(1, 6*time.Second)
	r.trip("lightning", 8*time.Hour, time.Minute)
	r.restoredIn(1, 6*time.Second)
	r.trip("trip", 7*time.Hour, time.Minute)
	r.send(6*time.Hour, state("forced_outage"))
	r.restoredIn(1, 0)
	r.send(5*time.Hour, state("maintenance_outage"))
	r.restoredIn(1, 0)
	r.send(4*time.Hour, state("in_service"))
	r.restoredIn(1, 5*time.Hour)
	r.ticket("PATCH", "/tickets/1", `{"state": "closed", "root_cause": "Wear"}`)
	r.causes("Wear", "", "Wear", "Wear", "Wear")

	r.ticket("PATCH", "/tickets/1", `{"state": "open"}`)
	r.causes("", "", "", "", "")
	k := r.ticket("PATCH", "/tickets/1", fmt.Sprintf(`{"state": "closed", "root_cause": "Wear", "leave_out": [%q, %q]}`, r.ago(6*time.Hour), r.ago(5*time.Hour)))
	r.causes("Wear", "", "Wear", "", "")
	if len(k.Later) != 1 || *k.ToRestore != (2*time.Hour+time.Minute).Seconds() {
		t.Errorf("%+v", k)
	}
}

func TestClosingATicketRestoresNothing(t *testing.T) {
	r := newRoom(t)
	r.send(20*time.Hour, state("in_service"), raised("door", "low", true))
	r.trip("trip", 3*time.Hour, 0)
	mean := func() *float64 {
		var list struct {
			Mean *float64 `json:"mean_time_to_restore"`
		}
		r.Get("/tickets", &list)
		return list.Mean
	}
	for id := 1; id <= 2; id++ {
		r.ticket("POST", "/tickets", fmt.Sprintf(`{"alarm": %d}`, id))
		r.ticket("PATCH", fmt.Sprint("/tickets/", id), `{"state": "closed"}`)
		r.restoredIn(id, 0)
	}
	if m := mean(); m != nil {
		t.Errorf("the mean is %v", *m)
	}
	r.send(2*time.Hour, state("maintenance_outage"), raised("door", "low", false))
	r.restoredIn(1, 18*time.Hour)
	r.restoredIn(2, 0)
	r.send(time.Hour, state("in_service"))
	r.send(0, state("forced_outage"))
	r.restoredIn(2, 2*time.Hour)
	if m := mean(); m == nil || *m != (10*time.Hour).Seconds() {
		t.Errorf("the mean is %v", m)
	}
}

func TestASecondTicketKeepsTheFirstCauseUnlessTold(t *testing.T) {
	r := newRoom(t)
	r.trip("trip", 3*time.Hour, time.Hour)
	for range 3 {
		r.ticket("POST", "/tickets", fmt.Sprintf(`{"site": "s", "asset": "pump", "title": "No water", "began": %q}`, r.ago(3*time.Hour)))
	}
	for _, blank := range []string{" ", "\u00a0", "\u200b", "\t.\n"} {
		if status, answer := r.Do("PATCH", "/tickets/1", fmt.Sprintf(`{"state": "closed", "root_cause": %q}`, blank)); status != 400 || !strings.Contains(answer, "blank") {
			t.Errorf("%q: %d %s", blank, status, answer)
		}
	}
	r.ticket("PATCH", "/tickets/1", `{"state": "closed", "root_cause": "Wear"}`)
	k := r.ticket("PATCH", "/tickets/2", `{"state": "closed", "root_cause": "Weather"}`)
	if !strings.Contains(k.Notes[0].Text, "left the outage its root cause Wear") {
		t.Errorf("%+v", k.Notes)
	}
	r.causes("Wear")
	r.ticket("PATCH", "/tickets/3", `{"state": "closed", "root_cause": "Animal", "replace_cause": true}`)
	r.causes("Animal")
	r.ticket("PATCH", "/tickets/3", `{"state": "open"}`)
	r.causes("Wear")
}
