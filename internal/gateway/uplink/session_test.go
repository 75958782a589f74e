package uplink

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestBacklogGoesAfterPresentAndEvents(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.SendEvery = time.Hour
	r.addScans(5000)
	r.addAlarm()
	r.backlog(0)
	r.start()
	s := r.delivered()
	_, hello := s.Messages[0].(*wire.Hello)
	present, _ := s.Messages[1].(*wire.Present)
	if !hello || present == nil || present.Backlog != 5001 || !isAlarm(s.Records[0]) {
		t.Errorf("began with %T, %+v and then %+v", s.Messages[0], s.Messages[1], s.Records[0])
	}
	if n := len(batches(&s)); n > 40 || len(s.Messages) != n+2 || slices.Max(s.Sizes) > maxMessage {
		t.Errorf("%d batches among %d messages, the largest of %d bytes", n, len(s.Messages), slices.Max(s.Sizes))
	}
}

func TestPresentIsRepeatedAtASmallShare(t *testing.T) {
	r := newRig(t, nil)
	r.backlog(3000)
	r.start()
	s := r.delivered()
	present, total := 0, 0
	for i, m := range s.Messages {
		if _, ok := m.(*wire.Present); ok {
			present += s.Sizes[i]
		}
		total += s.Sizes[i]
	}
	if n := len(uplinktest.Of[*wire.Present](s.Messages)); n < 2 || present*presentShare > total {
		t.Errorf("%d Presents took %d bytes of %d", n, present, total)
	}
}

func TestScansWaitButAnEventTakesThemAlong(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.SendEvery = time.Hour
	r.start()
	r.awaitLog("connected to the cloud")
	r.addScans(1)
	r.delivered() // the first goes at once
	r.backlog(5)
	time.Sleep(100 * time.Millisecond) // room for the mistake
	if n := r.waiting(); n != 5 {
		t.Fatalf("%d scans wait, want 5", n)
	}
	r.addAlarm()
	s := r.delivered()
	if b := batches(&s); len(b) != 3 || !isAlarm(b[1].Records[0]) || len(b[2].Records) != 5 {
		t.Errorf("got %d batches, want the first scan, the alarm and five scans", len(b))
	}
}

func TestScansGoWhenTheirWaitIsOver(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.SendEvery = 50 * time.Millisecond
	r.start()
	for range 3 {
		r.addScans(2)
		r.delivered()
	}
}

// The bound is in bytes, which at 9600 bit/s are time, whatever the machine's load.
func TestAlarmOvertakesBacklogOnASlowLink(t *testing.T) {
	r := newRig(t, nil)
	r.link.Throttle(9600)
	r.backlog(10_000)
	r.start()
	r.cloud.Await(t, "the window to settle", func(s *state) bool { return len(batches(s)) >= 4 })
	r.addAlarm()
	r.backlog(0)
	before, _ := r.link.Bytes()
	var after int64
	r.cloud.With(func(s *state) {
		s.Drop = func(m wire.Message) bool {
			if b, ok := m.(*wire.Batch); ok && isAlarm(b.Records[0]) {
				after, _ = r.link.Bytes()
			}
			return false
		}
	})
	r.cloud.AwaitRecord(t, "the alarm", isAlarm)
	if seconds := float64(after-before) * 8 / 9600; seconds > 4 || r.waiting() < 9000 {
		t.Errorf("the alarm waited behind %.1f s of data, with %d records left", seconds, r.waiting())
	}
}

func TestBrokerAloneDeletesNothing(t *testing.T) {
	r := newRig(t, nil)
	r.impatient()
	r.start()
	r.addScans(1)
	r.delivered()
	r.cloud.With(func(s *state) { s.Messages, s.Drop = nil, func(wire.Message) bool { return true } })
	r.addAlarm()
	s := r.cloud.Await(t, "several Hellos", func(s *state) bool { return hellos(s) >= 5 })
	r.awaitLog("the broker answers but the cloud does not")
	if r.waiting() != 1 || len(batches(&s)) > 1 || r.link.Connections() != 1 {
		t.Errorf("%d wait after %d batches on %d connections; want one of each", r.waiting(), len(batches(&s)), r.link.Connections())
	}
	r.cloud.With(func(s *state) { s.Drop = nil })
	if s := r.delivered(); len(s.Records) != 2 {
		t.Errorf("%d records are stored", len(s.Records))
	}
}

func TestGapIsMendedWithoutATimeout(t *testing.T) {
	r := newRig(t, nil)
	r.cloud.With(func(s *state) { s.Drop = dropBatch(2) })
	r.backlog(3000)
	r.start()
	if s := r.delivered(); hellos(&s) != 2 {
		t.Errorf("%d Hellos, want 2", hellos(&s))
	}
}

func TestLayoutIsSpelledOnceAndAgainOnRequest(t *testing.T) {
	r := newRig(t, nil)
	r.start()
	r.awaitLog("connected to the cloud")
	size := func() int {
		r.addScans(1)
		s := r.delivered()
		return s.Sizes[len(s.Sizes)-1]
	}
	first, second := size(), size()
	r.cloud.With(func(s *state) { s.Layouts = wire.Layouts{} })
	if third, fourth := size(), size(); second > first-30 || fourth > third-30 {
		t.Errorf("batches of %d, %d, %d and %d bytes; only the first and third should carry names", first, second, third, fourth)
	}
}

func TestCloudThatDropsEveryBatchIsNotHammered(t *testing.T) {
	s := &session{Uplink: &Uplink{timing: defaultTiming(0)}}
	var waits []time.Duration
	for range 12 {
		s.greet(false)
		waits = append(waits, time.Until(s.helloAt))
	}
	if waits[1] > 0 || waits[11] < 10*time.Second || slices.Max(waits) > 30*time.Second {
		t.Errorf("waits before Hello: %v", waits)
	}
}

func TestQuietLinkSaysHello(t *testing.T) {
	for name, shorten := range map[string]func(*timing){
		"when silent":  func(w *timing) { w.quiet = 20 * time.Millisecond },
		"for the time": func(w *timing) { w.askTime = 20 * time.Millisecond },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			shorten(&r.timing)
			r.start()
			if s := r.cloud.Await(t, "Hellos", func(s *state) bool { return hellos(s) >= 4 }); len(s.Messages) != hellos(&s) {
				t.Errorf("an idle site sent %v", s.Messages)
			}
		})
	}
}

func TestControlGoesBothWaysAndJunkIsIgnored(t *testing.T) {
	r := newRig(t, nil)
	r.start()
	if !r.uplink.Send(&wire.Control{Kind: "up", Body: []byte(`1`)}) {
		t.Fatal("refused")
	}
	r.cloud.Await(t, "the control", func(s *state) bool { return len(uplinktest.Of[*wire.Control](s.Messages)) == 1 })
	for _, junk := range []string{"", "{}", "\x01\x02", "\x01\x7f", "\x02\x01"} {
		r.cloud.Send([]byte(junk))
	}
	r.cloud.Send(wire.Encode(&wire.Control{Kind: "down", Body: []byte(`2`)}, nil))
	if c := <-r.controls; c.Kind != "down" || r.link.Connections() != 1 {
		t.Errorf("got %+v on connection %d", c, r.link.Connections())
	}
}

func TestHugeBurstOfEventsStaysWithinBounds(t *testing.T) {
	r := newRig(t, nil)
	burst := make([]wire.Record, 600)
	for i := range burst {
		burst[i] = alarmRecord()
		burst[i].Alarm.Text = strings.Repeat("x", wire.MaxText)
	}
	check(t, r.box.AddEvents(burst, nil))
	r.start()
	if s := r.delivered(); len(s.Records) != len(burst) {
		t.Errorf("%d records are stored", len(s.Records))
	}
}

func TestCleanStopFlushesAndSignsOff(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.SendEvery = time.Hour
	r.start()
	r.addScans(1)
	r.delivered()
	r.backlog(3)
	r.stop()
	if n := r.waiting(); n != 0 {
		t.Errorf("%d records were left", n)
	}
	s := r.cloud.Await(t, "the sign-off", func(s *state) bool { return len(s.Statuses) >= 2 })
	if !slices.Equal(s.Statuses[:2], []string{wire.Online, wire.Offline}) {
		t.Errorf("statuses are %v", s.Statuses)
	}
}

// A link that takes time per byte, in arithmetic alone.
func TestWindowFollowsTheLink(t *testing.T) {
	w, now := newWindow(), time.Now()
	w.restart(600 * time.Millisecond)
	for _, perSecond := range []float64{4000, 1e6, 4000, 20_000} {
		var queued time.Duration
		for seq := range uint64(12) {
			queued = time.Duration(float64(perLane*w.limit) / perSecond * float64(time.Second))
			w.flights = []flight{{end: outbox.Position{Stream: "s", Seq: seq}, limit: w.limit, at: now}}
			now = now.Add(w.base + queued)
			w.ack(&wire.Ack{Stream: "s", Seq: seq}, now)
		}
		if queued > queueTarget*101/100 || queued < queueTarget/perLane*99/100 && w.limit != mostLimit {
			t.Errorf("at %g bytes/s the limit is %d, a queue of %v", perSecond, w.limit, queued)
		}
	}
}

func TestAcksOfEventsDoNotHideLostScans(t *testing.T) {
	w, sent := newWindow(), time.Now()
	w.flights = []flight{{lane: outbox.Samples, end: outbox.Position{Stream: "s", Seq: 9}, at: sent}}
	for seq := range uint64(60) {
		at := sent.Add(time.Duration(seq) * time.Second)
		w.flights = append(w.flights, flight{end: outbox.Position{Stream: "e", Seq: seq}, at: at})
		w.ack(&wire.Ack{Stream: "e", Seq: seq}, at)
	}
	if wait := w.ackDeadline(10 * time.Second).Sub(sent); wait > 10*time.Second {
		t.Errorf("the scans are given %v", wait)
	}
}

func BenchmarkDrain100kScans(b *testing.B) {
	for range b.N {
		b.StopTimer()
		r := newRig(b, nil)
		r.timing, r.cfg.SendEvery = defaultTiming(time.Minute), time.Minute
		r.backlog(100_000)
		b.StartTimer()
		r.start()
		s := r.delivered()
		up, down := r.link.Bytes()
		b.ReportMetric(float64(up+down)/(17*100_000), "B/value")
		b.ReportMetric(float64(slices.Max(s.Sizes)), "B/largest")
	}
}
