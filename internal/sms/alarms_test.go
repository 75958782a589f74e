package sms

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

var started = wire.Record{Notice: &wire.Notice{Code: "started"}}

func TestWordingToEveryNumber(t *testing.T) {
	r := newRig(t)
	r.set.Phonebook, r.set.MinPriority = []string{first, "07700900456", "07700900123"}, wire.Medium
	r.net.Phone(second)
	r.sim.SetCoverage(false)
	r.start().advance(6 * time.Hour)
	r.alarm("door", wire.Low, true)
	r.alarm("BUSBAR-2 Protection", wire.High, true)
	r.start().advance(76*time.Minute + 600*time.Millisecond)
	r.observe(started)
	r.alarm("BUSBAR-2 Protection", wire.High, false)
	hindi := strings.Repeat("तेल 96 °C 🔥 ", 12)
	r.alarm(hindi, wire.Medium, true)
	r.sim.SetCoverage(true)
	want := []string{
		"HVDC-VIZAG: BUSBAR-2 Protection Operated on 2026/07/11, 15:40:58:95.",
		"HVDC-VIZAG: BUSBAR-2 Protection Restored on 2026/07/11, 16:56:59:55. After 1 hrs 16 minutes.",
		"HVDC-VIZAG: Gateway started on 2026/07/11, 16:56:59:55.",
		"HVDC-VIZAG: " + hindi + " Operated on 2026/07/11, 16:56:59:55.",
	}
	if !slices.Equal(r.await(4), want) || !slices.Equal(r.inbox(second), want) {
		t.Errorf("second phone: %q", r.inbox(second))
	}
	r.stop()
	r.start().ask("help") // and nothing is sent again
}

func TestDurationFollowsACorrectedClock(t *testing.T) {
	r := newRig(t).start()
	r.alarm("a", wire.High, true)
	r.advance(1000*time.Hour + 5*time.Minute)
	r.svc.Shift(1000 * time.Hour)
	r.alarm("a", wire.High, false)
	r.has(r.await(2)[1], "After 0 hrs 5 minutes.")
}

func TestRestorationNeverOvertakes(t *testing.T) {
	r := newRig(t)
	r.pace.retry = 20 * time.Millisecond
	r.sim.Inject(func(f *gsm.Faults) { f.SendErrors = []int{42, 500} })
	r.start().alarm("a", wire.Low, true)
	r.alarm("a", wire.High, false)
	r.has(strings.Join(r.await(2), "|"), "Operated", "Restored")
}

func TestOrdinaryUseIsTextedOneByOne(t *testing.T) {
	r := newRig(t).start()
	for i := range 24 {
		r.alarm(fmt.Sprint("a", i%12), wire.Medium, i < 12)
	}
	for i := range 6 {
		r.alarm("tested", wire.Medium, i%2 == 0)
	}
	r.await(30)
}

func TestChatterBecomesASummary(t *testing.T) {
	r := newRig(t).start()
	for i := range 501 {
		r.alarm("float", wire.High, i%2 == 0)
	}
	r.alarm("fire", wire.High, true)
	r.has(r.await(9)[8], "fire Operated")
	r.stop()
	r.start().advance(summaryQuiet)
	r.has(r.await(10)[9], "HVDC-VIZAG: Summary of 493 events. Latest: float Operated on")
	r.alarm("float", wire.High, false)
	r.advance(minSummaryGap)
	r.has(r.await(11)[10], "HVDC-VIZAG: float Restored on", "After 0 hrs 0 minutes.")
}

func TestFloodWithoutCoverage(t *testing.T) {
	r := newRig(t)
	r.sim.SetCoverage(false)
	r.start()
	for i := range 500 { // slow enough to be texted one by one, were there coverage
		r.advance(10 * time.Minute)
		r.alarm(fmt.Sprint("a", i%300), wire.Low, i < 300)
	}
	r.alarm("fire", wire.High, true)
	r.start().sim.SetCoverage(true)
	got := r.await(32)
	r.has(got[0], "fire Operated")
	r.has(got[31], "Summary of 470 events. Latest: a299 Operated", "And 294 more, 94 of them active.")
}

func TestRestartLoop(t *testing.T) {
	r := newRig(t)
	r.sim.SetCoverage(false)
	for range 40 {
		r.start().advance(5 * time.Second)
		r.observe(started)
	}
	r.sim.SetCoverage(true)
	r.has(r.await(9)[8], "Summary of 32 events. Latest: Gateway started on 2026/07/11, 09:44:18:95.")
}

func TestDailyLimit(t *testing.T) {
	r := newRig(t)
	r.set.DailyLimit = 20
	r.start()
	for i := range 18 {
		r.alarm(fmt.Sprint("low", i), wire.Low, true)
	}
	r.until("the warning", func() bool { return len(r.inbox(first)) == 17 && r.svc.Health().Waiting == 2 })
	r.has(r.inbox(first)[16], "16 of today's 20 texts are used")
	r.stop()
	r.start()
	for i := range 4 {
		r.alarm(fmt.Sprint("high", i), wire.High, true)
	}
	r.until("the reserve", func() bool { return len(r.inbox(first)) >= 20 })
	r.text(first, password+" help")
	r.awaitEvent("sent help")
	if sent := r.sim.Counts().Sent; sent != 20 || r.eventsWith(NoticeLimit) != 1 {
		t.Errorf("%d were sent", sent)
	}
	r.advance(24 * time.Hour)
	r.has(strings.Join(r.await(24)[17:], "|"), "high0", "high1", "high2", "high3", "setpw", "low16", "low17")
}

// drain sends all that is due, with no modem.
func drain(s *Service, now time.Time, each func(*text)) {
	s.summarize(now)
	for t, d := s.next(now); t != nil; t, d = s.next(now) {
		each(t)
		s.pay(1)
		s.sent(t, d)
	}
}

func TestADayOfChatterIsBoundedAndEndsTrue(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := New(Settings{Phonebook: []string{first}}, nil, nil, slog.New(slog.DiscardHandler))
		now, texts := time.Date(2026, 7, 11, 0, 0, 0, 0, time.UTC), 0
		truth, told := map[string]string{}, map[string]string{}
		read := func(sent *text) {
			texts++
			for _, name := range sent.Alarms {
				_, rest, _ := strings.Cut(sent.Body, name+"=")
				told[name], _, _ = strings.Cut(rest, " ")
			}
		}
		for covered, end := true, now.Add(24*time.Hour); now.Before(end); now = now.Add(time.Duration(random.IntN(30)) * time.Second) {
			i := random.IntN(3)
			name := fmt.Sprint("a", i)
			active := truth[name] != "true"
			truth[name] = fmt.Sprint(active)
			s.Observe([]wire.Record{{Time: now, Alarm: &wire.Alarm{Name: name, Active: active, Priority: wire.Priorities[i], Text: name + "=" + truth[name]}}}, now)
			covered = covered != (seed > 0 && random.IntN(500) == 0)
			if covered {
				drain(s, now, read)
			}
		}
		drain(s, now, read)
		drain(s, now.Add(maxSummaryGap), read)
		// Eight for each alarm, then for each lane 5 early summaries and one every half hour.
		if fmt.Sprint(told) != fmt.Sprint(truth) || texts > 3*8+2*(5+49) {
			t.Errorf("seed %d: %d texts told %v of %v", seed, texts, told, truth)
		}
	}
}

func TestChatterCannotSpendTheWholeLimit(t *testing.T) {
	s := New(Settings{Phonebook: []string{first}, DailyLimit: 30}, nil, nil, slog.New(slog.DiscardHandler))
	now, last := time.Date(2026, 7, 11, 0, 0, 0, 0, time.UTC), ""
	for i := range 1401 {
		a := &wire.Alarm{Name: "float", Active: i%2 == 0, Priority: wire.High}
		now = now.Add(time.Minute)
		if i == 1400 {
			a.Name = "fire"
		}
		s.Observe([]wire.Record{{Time: now, Alarm: a}}, now)
		drain(s, now, func(sent *text) { last = sent.Body })
	}
	if !strings.Contains(last, "fire") || !s.meter.Limited {
		t.Errorf("the last of %d texts was %q", s.meter.Paid, last)
	}
}

func TestQueueIsBounded(t *testing.T) {
	s := New(Settings{Phonebook: []string{first}}, nil, nil, slog.New(slog.DiscardHandler))
	for i := range maxQueue + 1 {
		if _, err := s.Send(Request{ID: fmt.Sprint("n", i), To: second, Text: "x", Priority: wire.Low}); (err != nil) != (i == maxQueue) {
			t.Fatalf("text %d: %v", i, err)
		}
	}
	s.Observe([]wire.Record{{Time: time.Now(), Alarm: &wire.Alarm{Name: "fire", Active: true, Priority: wire.High}}}, time.Now())
	next, _ := s.next(time.Now())
	if s.Health().Waiting != maxQueue || !strings.Contains(next.Body, "fire") || len(s.notices) != 1 || !strings.HasPrefix(s.notices[0].Text, "n0: ") {
		t.Errorf("%+v, %+v, %+v", s.Health(), next, s.notices)
	}
}

func TestStoredStateVersion1(t *testing.T) {
	r := newRig(t)
	var stored map[string]json.RawMessage
	if b, err := os.ReadFile("testdata/state-1.json"); err != nil || json.Unmarshal(b, &stored) != nil {
		t.Fatal("unreadable fixture", err)
	}
	for key, value := range stored {
		r.disk[key] = value
	}
	r.set.Phonebook = []string{first, second}
	r.start().has(strings.Join(r.await(3), "|"), "fire Operated", "restarted", "set pump on", "Summary of 3 events. Latest: float Operated")
	r.alarm("fire", wire.High, false)
	r.has(r.await(4)[3], "After 2 hrs 10 minutes.")
	r.text(second, password+" status")
	r.awaitEvent("locked out")
	r.awaitEvent("only 1 of its 2 parts")
	r.stop()
	if r.disk["sms/1/later/kind"] == nil || r.disk["sms/1/text/5"] != nil || len(r.svc.pin.Refused) != 1 || len(r.svc.seen) != 1 || r.svc.meter.Paid < 44 {
		t.Errorf("%s", r.disk)
	}
}
