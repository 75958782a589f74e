package notify

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (r *rig) hold(name, state string) int64 {
	r.t.Helper()
	h := alarm.Hold{Site: "well", Name: name, State: state, By: "op"}
	if name != "" {
		h.Source = alarm.SourceGateway
	}
	h, err := r.c.Alarms.Hold(r.t.Context(), h, false)
	r.ok(err)
	return h.ID
}

func (r *rig) flood(from, to int) {
	var raises []wire.Record
	for i := from; i < to; i++ {
		raises = append(raises, raise(fmt.Sprint("relay ", i), wire.Low))
	}
	r.send("well", raises...)
}

func TestAHeldAlarmSendsNothing(t *testing.T) {
	r := newRig(t)
	r.route(Route{Tags: []string{"north"}}, step(0, 1))
	r.send("well", raise("told", wire.Low), raise("over", wire.Low))
	r.expect(0, "1 LOW Well 7: told", "1 LOW Well 7: over")
	r.ack(2)
	r.answer(refusing("one", http.StatusServiceUnavailable))
	r.send("well", raise("retried", wire.Low), raise("other", wire.Low), restore("over"))
	r.expect(0)
	r.hold("told", alarm.OutOfService)
	r.hold("retried", alarm.Shelved)
	r.hold("over", alarm.Suppressed)
	r.send("well", restore("told"))
	r.answer(nil)
	r.expect(time.Minute, "1 LOW Well 7: other")
	if list := r.deliveries(delivery.Filter{Status: delivery.Withdrawn}); len(list) != 2 || list[1].Reason != "the alarm is shelved" {
		t.Errorf("%+v", list)
	}

	for range 5 {
		r.send("well", raise("float", wire.Low))
		r.after(time.Second)
		r.send("well", restore("float"))
		r.after(time.Second)
	}
	r.hold("", alarm.Shelved)
	r.expect(time.Hour)
}

func TestAQueuedSummaryLosesItsHeldAlarms(t *testing.T) {
	r := newRig(t)
	r.route(Route{Tags: []string{"north"}}, step(0, 1))
	r.answer(refusing("one", http.StatusServiceUnavailable))
	r.flood(0, 12)
	r.expect(0)
	r.hold("relay 0", alarm.Shelved)
	r.answer(nil)
	r.expect(time.Minute, "1 11 alarms at Well 7: 11 low\nLOW Well 7: relay 1 ")
}

func TestAQueuedEscalationIsNotSentOnceAcknowledged(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1), Step{AfterMinutes: 5, To: []delivery.Recipient{person(2, 2)}})
	r.answer(refusing("two", http.StatusServiceUnavailable))
	r.send("well", raise("trip", wire.High))
	r.expect(0, "1 HIGH")
	r.expect(5 * time.Minute)
	r.ack(1)
	r.answer(nil)
	r.expect(time.Minute)
}

func TestAnAlarmThatComesAndGoesEscalates(t *testing.T) {
	for _, c := range []struct{ on, off time.Duration }{{45 * time.Second, 3 * time.Second}, {5 * time.Second, 15 * time.Second}, {time.Minute, 3 * time.Minute}} {
		r := newRig(t)
		r.route(Route{}, step(0, 1), step(3, 2), step(3, 3))
		first := map[byte]time.Duration{}
		note := func(d time.Duration) {
			for _, text := range r.after(d) {
				if _, told := first[text[0]]; !told {
					first[text[0]] = r.now.Sub(monday)
				}
			}
		}
		for len(first) < 3 && r.now.Sub(monday) < 10*time.Minute {
			r.send("well", raise("trip", wire.High))
			note(0)
			note(c.on)
			r.send("well", restore("trip"))
			note(c.off)
		}
		if len(first) < 3 || first['2'] < 3*time.Minute || first['3'] <= first['2'] {
			t.Errorf("%+v: first told after %v", c, first)
		}
	}
}

func TestAnEscalationStartsAgainAfterALongClearOrAnAcknowledgement(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1), step(5, 2))
	r.send("well", raise("trip", wire.High))
	r.expect(0, "1 HIGH")
	r.send("well", restore("trip"))
	r.expect(relapseWithin+time.Second, "1 RESTORED")
	r.send("well", raise("trip", wire.High))
	r.expect(0, "1 HIGH")
	r.expect(4 * time.Minute)
	r.ack(2)
	r.send("well", restore("trip"), raise("trip", wire.High))
	r.expect(0, "1 RESTORED", "1 HIGH")
	r.expect(4 * time.Minute)
	r.send("well", restore("trip"))
	r.expect(2*time.Minute, "1 RESTORED")
	r.restart()
	r.send("well", raise("trip", wire.High))
	r.expect(0, "1 HIGH", "2 HIGH Well 7: trip\nRaised 2026-03-02 17:50 IST.\nIt has been raised 2 times, and nobody")
}

func TestInAFloodTheStepsKeepTheirOrder(t *testing.T) {
	for _, stalled := range []bool{false, true} {
		r := newRig(t)
		r.route(Route{}, step(0, 1), step(2, 2))
		r.flood(0, 12)
		r.expect(0, "1 12 alarms")
		r.ack(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
		r.flood(12, 15)
		r.expect(0)
		wait := time.Minute
		if stalled {
			wait = time.Hour
		}
		r.expect(wait, "1 3 alarms")
		r.expect(time.Minute - time.Second)
		r.expect(time.Second, "2 3 alarms")
	}
}

func TestChangingARouteSkipsNobody(t *testing.T) {
	a, b, c, d := step(0, 1), step(10, 2), step(10, 3), step(10, 4)
	for _, change := range []struct {
		steps []Step
		want  string // who is told in each of the next 10 minutes
	}{
		{[]Step{a, c}, "3,,"},
		{[]Step{step(0, 2), c}, "3,,"},
		{[]Step{a, d, b, c}, "4,2,3"},
		{[]Step{a, c, b}, "3,2,"},
		{[]Step{a, b, step(20, 3)}, ",3,"},
		{[]Step{a, b, step(10, 1), c}, "1,3,"},
	} {
		r := newRig(t)
		route := r.route(Route{}, a, b, c)
		r.send("well", raise("trip", wire.High))
		r.expect(0, "1 HIGH")
		r.expect(10*time.Minute, "2 HIGH")
		route.Steps = slices.Clone(change.steps)
		r.ok(r.SaveRoute(t.Context(), route))
		got := make([]string, 3)
		for i := range got {
			for _, text := range r.after(10 * time.Minute) {
				got[i] += text[:1]
			}
		}
		if strings.Join(got, ",") != change.want {
			t.Errorf("%+v: %q, want %s", change.steps, got, change.want)
		}
	}
}

func TestAPausedRouteGoesOnAfterwards(t *testing.T) {
	r := newRig(t)
	route := r.route(Route{}, step(0, 1), step(10, 2))
	save := func(paused bool, more ...Step) {
		route.Paused, route.Steps = paused, slices.Concat(route.Steps, more)
		r.ok(r.SaveRoute(t.Context(), route))
	}
	r.send("well", raise("before", wire.High))
	r.expect(0, "1 HIGH")
	save(true)
	r.send("well", raise("during", wire.High), raise("gone", wire.High), restore("gone"))
	r.expect(2 * time.Hour)
	r.ok(r.prune(t.Context()))
	r.restart()
	save(false)
	r.expect(0, "2 HIGH Well 7: before", "1 HIGH Well 7: during")
	r.expect(10*time.Minute, "2 HIGH Well 7: during")
	r.ack(1)
	save(false, step(5, 3))
	r.expect(5*time.Minute, "3 HIGH Well 7: during")
}

func TestARouteThatTakesADeletedOnesPlaceGoesOn(t *testing.T) {
	r := newRig(t)
	first := r.route(Route{}, step(0, 1), step(10, 2))
	r.send("well", raise("trip", wire.High), raise("seen", wire.High))
	r.expect(0, "1 HIGH", "1 HIGH")
	r.ok(r.DeleteRoute(t.Context(), first.ID))
	r.expect(time.Hour)
	r.ack(2)
	r.restart()
	second := r.route(Route{}, step(0, 1), step(10, 2), step(10, 3))
	r.expect(0)
	r.expect(10*time.Minute, "2 HIGH Well 7: trip")

	r.route(Route{}, step(0, 4)) // made before the old one goes
	r.ok(r.DeleteRoute(t.Context(), second.ID))
	r.expect(0, "4 HIGH Well 7: trip")
	r.expect(time.Hour)
}

func TestAMessageHasOneTimeZone(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1))
	r.ok(r.c.Alarms.Raise(t.Context(), alarm.Cloud{Site: "well", Name: "silent", Priority: wire.Low, Text: "Silent since 2026-03-02 11:45 UTC."}))
	r.expect(0, "1 LOW Well 7: Silent since 2026-03-02 17:15 IST.")
}
