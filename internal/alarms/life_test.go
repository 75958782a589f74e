package alarms

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const day = 24 * time.Hour

func TestAnAlarmEndsOnceClearedAndAcknowledgedInEitherOrder(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", r.raise("a", 0), r.raise("b", 0), r.raise("b", 0))
	r.paged("a", "b")
	r.ack(1)
	r.send("s", r.restore("b", 0))
	r.states("b cleared_unacknowledged", "a acknowledged")
	r.restart()
	r.shown("s", "a acknowledged")
	r.ack(2)
	r.send("s", r.restore("a", 0))
	r.states("b cleared", "a cleared")
	r.paged()
}

func TestAHigherPriorityNeedsANewAcknowledgement(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", r.raise("a", 0))
	r.ack(1)
	worse := r.raise("a", 0)
	worse.Alarm.Priority = wire.High
	r.send("s", worse)
	r.states("a unacknowledged")
	r.paged("a", "a")
}

func TestALateSMSAcknowledgesTheRaiseOfItsTime(t *testing.T) {
	r := newRig(t, "s")
	sms := func(ago time.Duration) wire.Record {
		return wire.Record{Time: r.now.Add(-ago), AlarmAck: &wire.AlarmAck{Alarm: "a", By: "+447700900123"}}
	}
	r.send("s", r.raise("a", 4*time.Minute), r.restore("a", 2*time.Minute), r.raise("a", time.Minute))
	r.send("s", sms(3*time.Minute), sms(time.Hour))
	r.states("a unacknowledged", "a cleared")
	if first := r.all()[1]; first.AckedBy != "+447700900123" || !first.Acked.Time().Equal(r.now.Add(-3*time.Minute)) {
		t.Errorf("the first raise is %+v", first)
	}
	r.send("s", sms(0))
	r.shown("s", "a acknowledged")
}

func TestAShelfCoversLaterRaisesAndExpires(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", r.raise("a", 0), r.raise("b", 0))
	r.paged("a", "b")
	r.hold("s", "a", alarm.Shelved, 3*time.Minute)
	r.pass(time.Minute)
	r.send("s", r.restore("a", 0), r.raise("a", 0))
	r.states("a shelved", "b unacknowledged", "a cleared")
	r.restart()
	r.pass(time.Minute)
	r.paged()
	r.pass(time.Minute)
	r.shown("s", "a unacknowledged", "b unacknowledged")
	r.paged("a")
	if holds, err := r.db.Holds(t.Context()); err != nil || len(holds) != 0 {
		t.Errorf("holds left: %v, %v", holds, err)
	}
}

func TestAnAlarmsOwnHoldComesBeforeItsSites(t *testing.T) {
	r := newRig(t, "s", "other")
	r.send("s", r.raise("a", 0), r.raise("b", 0), r.raise("c", 0), r.restore("c", 0))
	r.send("other", r.raise("d", 0))
	r.ack(2)
	r.hold("s", "a", alarm.Shelved, time.Hour)
	own := r.hold("s", "a", alarm.Suppressed, 0)
	site := r.hold("s", "", alarm.OutOfService, 0)
	r.states("d unacknowledged", "c cleared", "b out_of_service", "a suppressed")
	r.release(own)
	r.shown("s", "a out_of_service", "b out_of_service")
	r.release(site)
	r.shown("s", "a unacknowledged", "b acknowledged")
}

func TestReplayedHistoryCallsOnlyForWhatStillMatters(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", r.raise("old", 3*day), r.raise("standing", 3*day), r.raise("recent", 3*day))
	for ago := 2 * day; ago > day; ago -= 6 * time.Hour { // a slow replay, much longer than replayPause
		r.pass(replayPause - time.Second)
		r.send("s", wire.Record{Time: r.now.Add(-ago), Notice: beat().Notice})
	}
	r.paged()
	r.send("s", r.restore("old", day), r.restore("recent", 10*time.Minute))
	r.paged("recent")
	r.send("s", beat())
	r.pass(time.Second)
	r.paged("standing")
	r.states("recent cleared_unacknowledged", "standing unacknowledged", "old cleared")
	if all := r.all(); all[0].History || all[1].History || !all[2].History {
		t.Errorf("only the last is history: %+v", all)
	}
}

func TestALateAlarmIsNotLost(t *testing.T) {
	t.Run("to a restart", func(t *testing.T) {
		r := newRig(t, "s")
		r.send("s", r.raise("a", day))
		r.restart()
		r.pass(resumeWait - time.Second)
		r.paged()
		r.pass(time.Second)
		r.paged("a")
	})
	t.Run("to a slow clock", func(t *testing.T) {
		r := newRig(t, "s")
		for range 3 {
			r.send("s", r.raise("a", 3*time.Hour))
			r.pass(replayPause / 2)
		}
		r.paged("a")
		r.send("s", r.restore("a", 3*time.Hour))
		r.states("a cleared_unacknowledged")
	})
	t.Run("to a clock that was never set", func(t *testing.T) {
		r := newRig(t, "s")
		r.send("s", r.raise("a", 50*365*day))
		r.paged("a")
	})
}

func TestHistoryNeitherHidesNorRevivesAnUnseenAlarm(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", r.raise("a", 0))
	r.paged("a")
	r.now = r.now.Add(4 * day)
	r.send("s", r.restore("a", 3*day), r.raise("a", 2*day), r.restore("a", day))
	r.states("a cleared", "a cleared_unacknowledged")
	r.paged()
	r.send("s", r.raise("a", time.Hour))
	r.pass(replayPause)
	r.states("a unacknowledged", "a cleared", "a cleared")
	r.paged("a")
}

func TestAGatewayThatIsBehindSaysWhatIsStillActive(t *testing.T) {
	r := newRig(t, "s")
	standing := r.raise("standing", day)
	r.c.Fleet.Present("s", &wire.Present{Stream: "a", Seq: 3, Backlog: 3, Records: []wire.Record{standing}}, 0, r.now)
	r.shown("s", "standing ")
	r.send("s", r.raise("old", 2*day), standing)
	r.pass(time.Second)
	r.paged("standing")
	r.pass(5 * time.Minute) // the link is lost in mid-replay
	r.send("s", r.restore("old", day))
	r.pass(time.Minute)
	r.paged()
	r.shown("s", "standing unacknowledged")
}

func TestAnOlderStreamFillsInHistory(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", r.raise("a", 0))
	r.stream = "older"
	r.send("s", r.raise("a", 3*day), r.restore("a", 2*day))
	r.states("a unacknowledged", "a cleared")
	if o := r.all()[1]; !o.Cleared.Time().Equal(r.now.Add(-2*day)) || !o.History {
		t.Errorf("the older raise is %+v", o)
	}
	r.paged("a")
}

func TestChatterIsMarkedAndTakesOneLine(t *testing.T) {
	r := newRig(t, "s")
	for _, seconds := range []time.Duration{200, 130, 60, 30, 0} {
		r.send("s", r.raise("a", seconds*time.Second), r.restore("a", seconds*time.Second))
	}
	var marks []bool
	for _, o := range r.all() {
		marks = append(marks, o.Chattering)
	}
	if !slices.Equal(marks, []bool{true, true, true, false, false}) {
		t.Errorf("chattering, newest first: %v", marks)
	}
	if list := r.list(); len(list.Alarms) != 1 || list.Alarms[0].Repeats != 4 || list.Counts[ViewUnacknowledged] != 1 {
		t.Errorf("list: %+v", list)
	}
}

func (r *rig) list() List {
	r.t.Helper()
	list, err := r.List(r.t.Context(), alarm.Filter{Scope: auth.Everything()}, ViewActive, true, 100)
	r.ok(err)
	return list
}

func TestAFloodStartsAboveTenAndEndsBelowFive(t *testing.T) {
	r := newRig(t, "s")
	n := 0
	raise := func(count, lines int) {
		t.Helper()
		for range count {
			n++
			r.send("s", r.raise(fmt.Sprint("a", n), 0))
		}
		if got := len(r.list().Alarms); got != lines {
			t.Fatalf("%d lines after %d alarms, want %d", got, n, lines)
		}
	}
	raise(10, 10)
	raise(1, 1)
	r.pass(6 * time.Minute)
	raise(5, 1)
	r.pass(6 * time.Minute) // five are left in the window
	raise(4, 1)
	r.pass(6 * time.Minute) // four
	raise(2, 3)
	if g := r.list().Alarms[2].Group; g.Count != 20 || len(g.Unacknowledged) != 20 || len(r.all()) != 22 {
		t.Errorf("the flood is %+v", g)
	}
}

func TestOneAlarmAtManySitesIsAFlood(t *testing.T) {
	var sites []string
	for i := range 12 {
		sites = append(sites, fmt.Sprint("s", i))
	}
	r := newRig(t, sites...)
	for _, site := range sites {
		r.send(site, r.raise("mains", 0))
	}
	r.send("s0", r.raise("fire", 0))
	lines := r.list().Alarms
	if len(lines) != 2 || lines[0].Flood != 0 || lines[1].FloodBy != "name" || lines[1].Group.Count != 12 {
		t.Errorf("lines: %+v", lines)
	}
}

// Whatever happens in whatever order, every raise is kept, and the live view
// agrees with the records and with the database.
func TestRandomLivesStayConsistent(t *testing.T) {
	r, random := newRig(t, "s"), rand.New(rand.NewPCG(6, 1))
	active, raises := map[string]bool{}, 0
	for range 200 {
		name := string(rune('a' + random.IntN(3)))
		switch op := random.IntN(10); {
		case op < 5:
			on := random.IntN(2) == 0
			if on && !active[name] {
				raises++
			}
			active[name] = on
			r.send("s", r.alarm(name, on, 0))
		case op < 7 && raises > 0:
			r.ack(int64(max(1, raises-random.IntN(3))))
		case op == 7:
			r.hold("s", []string{name, ""}[random.IntN(2)], alarm.Shelved, time.Duration(1+random.IntN(60))*time.Second)
		case op == 8:
			r.send("s", beat())
			r.pass(30 * time.Second)
		default:
			r.restart()
		}
		r.checkConsistent(active, raises)
	}
}

func (r *rig) checkConsistent(active map[string]bool, raises int) {
	r.t.Helper()
	holds, err := r.db.Holds(r.t.Context())
	r.ok(err)
	all, open, states := r.all(), map[string]int{}, map[int64]string{}
	for _, o := range all {
		if o.State != alarm.Cleared {
			open[o.Name]++
		}
		held := slices.ContainsFunc(holds, func(h alarm.Hold) bool { return h.Name == "" || h.Name == o.Name })
		if open[o.Name] > 1 || o.State != alarm.Cleared && held != (o.State == alarm.Shelved) {
			r.t.Fatalf("%+v under %+v", o, holds)
		}
		states[o.ID] = o.State
	}
	view, _ := r.c.Fleet.Site("s")
	for name, on := range active {
		if on != slices.ContainsFunc(view.Alarms, func(a fleet.AlarmView) bool { return a.Name == name && a.ID != 0 && a.State == states[a.ID] }) {
			r.t.Fatalf("%s active: %v, but the view has %+v", name, on, view.Alarms)
		}
	}
	if len(all) != raises {
		r.t.Fatalf("%d occurrences of %d raises", len(all), raises)
	}
}
