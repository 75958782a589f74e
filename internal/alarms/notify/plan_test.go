package notify

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestEscalationRunsUntilAcknowledgedAndSurvivesRestarts(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1), step(15, 2, 1), step(15, 3))
	r.send("well", raise("trip", wire.High))
	r.restart()
	r.expect(0, "1 HIGH Well 7: trip\nRaised 2026-03-02 17:30 IST.\nhttps://example.org/alarms/1")
	r.restart()
	r.expect(15*time.Minute - time.Second)
	r.expect(time.Second, "2 HIGH Well 7: trip\nRaised 2026-03-02 17:30 IST.\nNobody has acknowledged it after 15 min.", "1 HIGH")
	r.ack(1)
	r.expect(time.Hour)
	r.ok(r.SetSettings(t.Context(), Settings{PublicURL: "https://ops.example.org/"}))
	r.send("well", restore("trip"))
	r.expect(0, "1 RESTORED Well 7: trip over\nCleared 2026-03-02 18:45 IST, after 75 min.\nIt was HIGH: trip\nhttps://ops.example.org/alarms/1", "2 RESTORED")
	r.expect(time.Hour)
}

func TestClearingAndShelvingStopEscalation(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1), step(15, 2))
	r.send("well", raise("blip", wire.Low), restore("blip"), raise("door", wire.Low), raise("fan", wire.Low))
	r.expect(0, "1 LOW Well 7: blip (has cleared)", "1 LOW Well 7: door", "1 LOW Well 7: fan")
	hold, err := r.c.Alarms.Hold(t.Context(), alarm.Hold{Site: "well", Source: alarm.SourceGateway, Name: "door", State: alarm.Suppressed, By: "op"}, false)
	r.ok(err)
	r.send("well", restore("fan"))
	r.expect(time.Hour, "1 RESTORED Well 7: fan")
	r.send("well", restore("door"), raise("door", wire.Low))
	r.expect(time.Hour)
	_, err = r.c.Alarms.Release(t.Context(), hold.ID, "op", "")
	r.ok(err)
	r.expect(0, "1 LOW Well 7: door")
	r.expect(15*time.Minute, "2 LOW Well 7: door")
}

func TestRoutesSelectAndNobodyIsPagedTwice(t *testing.T) {
	r := newRig(t)
	r.route(Route{Tags: []string{"north", "east"}}, step(0, 1))
	r.route(Route{Priorities: []wire.Priority{wire.High}}, step(0, 1, 2), step(5, 3))
	r.route(Route{Priorities: []wire.Priority{wire.High}}, step(10, 3, 4))
	r.route(Route{Paused: true}, step(0, 9))
	r.send("yard", raise("gate", wire.Low))
	r.send("well", raise("oil", wire.Medium))
	r.expect(0, "1 MEDIUM Well 7: oil")
	r.ack(2)
	r.send("well", raise("oil", wire.High))
	r.expect(0, "1 HIGH", "2 HIGH")
	r.expect(5*time.Minute, "3 HIGH")
	r.expect(5*time.Minute, "4 HIGH")
}

func TestAnAlarmOutsideAllHoursWaits(t *testing.T) {
	r := newRig(t)
	r.route(Route{Hours: &Hours{"Asia/Kolkata", []string{"mon"}, "22:00", "06:00"}}, step(0, 1))
	day := r.route(Route{Hours: &Hours{"Asia/Kolkata", []string{"fri"}, "08:00", "17:00"}}, step(0, 2))
	r.send("well", raise("stays", wire.Low), raise("goes", wire.Low))
	r.expect(0)
	r.send("well", restore("goes"))
	r.expect(4*time.Hour + 29*time.Minute)
	r.expect(time.Minute, "1 LOW Well 7: stays")
	r.now = r.now.Add(7*time.Hour + 59*time.Minute)
	r.send("well", raise("at 05:59", wire.Low))
	r.expect(0, "1 LOW Well 7: at 05:59")
	r.now = r.now.Add(time.Minute)
	r.send("well", raise("at 06:00", wire.Low))
	r.expect(0)
	day.Hours = nil
	r.ok(r.SaveRoute(t.Context(), day))
	r.expect(0, "2 LOW Well 7: at 06:00")
}

// The model marks each minute that a shift covers, by the clock on the wall.
func TestHoursOpenAsAMinuteByMinuteModelSays(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		zone, _ := time.LoadLocation([]string{"Europe/London", "America/Santiago", "Asia/Kathmandu", "Australia/Lord_Howe"}[random.IntN(4)])
		day, from, to := random.IntN(7), 30*random.IntN(48), 30*(6+random.IntN(40))
		h := Hours{Days: []string{dayName(time.Weekday(day))}, From: fmt.Sprintf("%02d:%02d", from/60, from%60), To: fmt.Sprintf("%02d:%02d", to/60, to%60)}
		covered := map[int]bool{}
		for m := day*1440 + from; len(covered) == 0 || m%1440 != to; m++ {
			covered[m%(7*1440)] = true
		}
		now := time.Date(2026, []time.Month{3, 8, 9, 10}[random.IntN(4)], 20, 0, random.IntN(20*1440), 0, 0, zone)
		want := now
		for !covered[int(want.Weekday())*1440+want.Hour()*60+want.Minute()] {
			want = want.Add(time.Minute)
		}
		if got := h.opens(now); !got.Equal(want) {
			t.Fatalf("%+v from %s: %s, want %s", h, now, got, want)
		}
	}
}

func TestAFloodIsSummarisedAndNoAlarmDropped(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1), step(30, 2))
	var raises, clears []wire.Record
	for i := range 60 {
		raises, clears = append(raises, raise(fmt.Sprint("relay ", i), wire.Low)), append(clears, restore(fmt.Sprint("relay ", i)))
	}
	r.send("well", raises[:30]...)
	r.expect(0, "1 30 alarms at Well 7: 30 low\nLOW Well 7: relay 0 (raised 2026-03-02 17:30 IST)")
	r.send("well", raises[30:]...)
	r.expect(time.Second)
	r.send("well", raise("fire", wire.High))
	r.expect(time.Second)
	r.restart()
	r.expect(time.Minute, "1 31 alarms at Well 7: 1 high, 30 low\nHIGH Well 7: fire")
	for id := range int64(61) {
		if told := r.deliveries(delivery.Filter{Alarm: id + 1}); len(told) != 1 {
			t.Fatalf("alarm %d is in %d messages", id+1, len(told))
		}
	}
	r.expect(30*time.Minute, "2 61 alarms at Well 7")
	r.send("well", clears...)
	r.expect(0, "1 60 alarms at Well 7: 60 cleared")
	r.expect(5*time.Minute, "2 60 alarms at Well 7: 60 cleared")
}

func TestChatterCostsFewMessagesAndTheLastIsTrue(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1))
	var texts []string
	for range 60 {
		for _, record := range []wire.Record{raise("float", wire.High), restore("float")} {
			r.send("well", record)
			texts = append(texts, r.after(5*time.Second)...)
		}
	}
	texts = append(texts, r.after(5*time.Minute)...)
	if last := texts[len(texts)-1]; len(texts) > 8 || !strings.HasPrefix(last, "1 RESTORED Well 7: float (cleared 2026-03-02 17:39 IST, chattering)") {
		t.Errorf("%q", texts)
	}
}

func TestManyUnrelatedAlarmsBecomeSummariesToo(t *testing.T) {
	r := newRig(t)
	r.route(Route{}, step(0, 1))
	for i := range 16 {
		r.send([]string{"well", "yard"}[i%2], raise(fmt.Sprint("fault ", i), wire.Low))
	}
	r.expect(0, append(slices.Repeat([]string{"1 LOW"}, 10), "1 6 alarms at 2 sites: 6 low")...)
}

func TestDigestIsSentOnceAtItsLocalTime(t *testing.T) {
	r := newRig(t)
	state := func(is wire.AssetState) wire.Record { return wire.Record{State: &wire.State{Asset: "pump", Is: is}} }
	r.send("well", state(wire.InService))
	r.send("yard", state(wire.ForcedOutage))
	r.ok(r.SaveDigest(t.Context(), &Digest{Named: Named{Name: "Daily"}, At: "17:30", Zone: "Asia/Kolkata", Tags: []string{"north"}, To: step(0, 1).To}))
	r.ok(r.SaveDigest(t.Context(), &Digest{Named: Named{Name: "Weekly"}, Day: "sun", At: "07:00", Zone: "America/New_York", To: step(0, 2).To}))
	r.expect(18 * time.Hour)
	r.send("well", state(wire.ForcedOutage), raise("trip", wire.High))
	r.expect(6*time.Hour - time.Second)
	r.now = r.now.Add(time.Second)
	r.send("well", state(wire.InService))
	r.expect(0, "1 Daily: availability 75.00%\n2026-03-02 17:30 IST to 2026-03-03 17:30 IST.\n"+
		"Assets: 1. Data coverage 100.00%. Forced outage rate 25.00%. Failures: 1.\nAlarms raised: 1 high.\n"+
		"Sites connected now: 1 of 1. Their active alarms: 1, with 1 unacknowledged.\nLeast available:\n- Well 7, pump: 75.00%\n")
	r.restart()
	r.expect(time.Minute)
	r.expect(-time.Hour)
	r.expect(time.Hour)
	// The clocks of New York go forward that Sunday. The days in between are not made up for.
	r.now = time.Date(2026, 3, 8, 10, 59, 0, 0, time.UTC)
	r.expect(0, "1 Daily")
	if got := r.after(time.Minute); len(got) != 1 || !strings.Contains(got[0], "2026-03-01 07:00 EST to 2026-03-08 07:00 EDT") {
		t.Errorf("%q", got)
	}
}

// BenchmarkFlood pages one person about 10,000 alarms, raised at once at 100 sites.
func BenchmarkFlood(b *testing.B) {
	for range b.N {
		b.StopTimer()
		r := newRig(b)
		r.route(Route{}, step(0, 1), step(15, 2))
		var raises []wire.Record
		for i := range 100 {
			raises = append(raises, raise(fmt.Sprint("relay ", i), wire.Low))
		}
		for i := range 100 {
			site := fmt.Sprint("site", i)
			_, err := r.db.AddSite(b.Context(), site)
			r.ok(err)
			r.c.Fleet.Add(site)
			r.send(site, raises...)
		}
		b.StartTimer()
		r.expect(0, "1 200 alarms")
		r.expect(5*time.Minute, "1 9800 alarms")
	}
}
