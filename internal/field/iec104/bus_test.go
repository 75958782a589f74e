package iec104

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const twoPoints = "points: [{name: breaker, ioa: 100}, {name: trip, ioa: 101}]"

func TestEveryKindOfValueIsRead(t *testing.T) {
	r := newRig(t).configure(`freeze_counters: true, points: [
  {name: single, ioa: 1}, {name: closed, ioa: 2}, {name: open, ioa: 3}, {name: moving, ioa: 4}, {name: both, ioa: 5}, {name: tap, ioa: 6},
  {name: flags, ioa: 7}, {name: flag, ioa: 7, bit: 1}, {name: share, ioa: 8, scale: 200}, {name: hz, ioa: 9, scale: 0.01}, {name: kv, ioa: 16777215},
  {name: invalid, ioa: 11}, {name: old, ioa: 12}, {name: by_hand, ioa: 13}, {name: nan, ioa: 14}, {name: kwh, ioa: 15}, {name: absent, ioa: 16}]`)
	r.peer.Do(`answers = [(20, o) for o in (io(1, 1, 1), io(3, 2, 2), io(3, 3, 1), io(3, 4, 0), io(3, 5, 3), io(5, 6, -3), io(7, 7, 0x06000006),
  io(9, 8, -16384), io(11, 9, 4299), io(13, 16777215, 77.5146), io(1, 11, 1, iv=1), io(13, 12, 1, nt=1), io(1, 13, 1, sb=1), io(13, 14, float("nan")), io(1, 99, 1))]
counters = [io(15, 15, 123456)]`)
	res := r.Once(t.Context())[0]
	same(t, show(res.Values...), "1 1 0 no_value no_value -3 1.00663302e+08 1 -100 42.99 77.5146 no_value bad 1 bad 123456 no_value")
	same(t, []error{res.Details[3].Err, res.Details[11].Err, res.Details[16].Err}, []error{errInTravel, errInvalid, errNotReported})
	same(t, r.peer.Received(100, 101), []string{"100 cot=6 ca=7 ioa=0 20", "101 cot=6 ca=7 ioa=0 5 frz", "101 cot=6 ca=7 ioa=0 5"})
}

func TestAStationWithHabitsIsStillRead(t *testing.T) {
	r := newRig(t)
	r.peer.Do("answers = [(20, io(3, 100, 2)), (20, io(1, 101, 0))]")
	for _, habit := range []string{"terminates = False", "accepts = [65535]", "accepts = [7]; address = 65535"} {
		r.peer.Do("%s", habit)
		same(t, habit+": "+show(r.configure(twoPoints).Once(t.Context())[0].Values...), habit+": 1 0")
	}

	r.peer.Do("accepts = [65535]; address = 3; terminates = True")
	r.configure(twoPoints).pace.stalled = time.Second
	if res := r.Once(t.Context())[0]; show(res.Values...) != "no_reply no_reply" || !strings.Contains(res.Err.Error(), "answers as 3") {
		t.Errorf("another station's values gave %s, %v", show(res.Values...), res.Err)
	}
}

func TestBothEdgesOfAPulseKeepTheStationsTime(t *testing.T) {
	r := newRig(t).configure("timezone: Asia/Kolkata, " + twoPoints)
	r.peer.Do("answers = [(20, io(3, 100, 2)), (20, io(1, 101, 0))]")
	r.run()
	r.await("1 0")
	at := time.Now().UTC().Add(-time.Minute)
	local := func(ms time.Duration) string { return at.Add(330*time.Minute + ms*time.Millisecond).Format(wallClock) }
	r.peer.Do(`send(3, io(30, 101, 1, %q), io(30, 101, 0, %q))
send(3, io(31, 100, 0, %[2]q, iv_time=1))
send(3, io(31, 100, 2, "2000-01-01T00:00:07"))
send(3, io(1, 101, 1), test=1)
send(3, io(3, 100, 1))`, local(0), local(3))
	r.await("0 0")
	same(t, r.events(), []string{"trip=1 " + at.Format(wallClock), "trip=0 " + at.Add(3*time.Millisecond).Format(wallClock),
		"breaker=no_value bad time", "breaker=1 bad time", "breaker=0"})
}

func TestBufferedEventsAreRecordedOnceAndOverwriteNothingNewer(t *testing.T) {
	r := newRig(t).configure(twoPoints)
	r.peer.Do("answers = [(20, io(3, 100, 2)), (20, io(1, 101, 0))]")
	r.run()
	r.await("1 0")
	seen, opened, reset := ago(3*time.Hour), ago(2*time.Hour), ago(time.Hour)
	r.peer.Do("send(3, io(30, 101, 1, %q))", seen)
	r.await("1 1")
	// The first is sent again, as if it had not been acknowledged. The breaker's closing was lost from the buffer.
	r.peer.Do(`answers = [(3, io(30, 101, 1, %q)), (20, io(3, 100, 2)), (3, io(31, 100, 1, %q)), (20, io(1, 101, 0)), (3, io(30, 101, 0, %q))]
hang_up()`, seen, opened, reset)
	r.await("1 0")
	same(t, r.events(), []string{"trip=1 " + seen, "breaker=0 " + opened + " buffered", "trip=0 " + reset + " buffered"})
	for _, res := range r.all() {
		if got := show(res.Values...); res.Event == nil && strings.HasPrefix(got, "0") {
			t.Errorf("an old event was reported as the present: %s", got)
		}
	}
}

func TestMalformedFramesCostAtMostTheConnection(t *testing.T) {
	r := newRig(t).configure(twoPoints)
	r.peer.Do("answers = [(20, io(3, 100, 2)), (20, io(1, 101, 0))]")
	r.run()
	r.await("1 0")
	// A private type, more objects than bytes, half a header, and a file.
	r.peer.Do(`for text in ("c8010300070001020304", "017f030007006500000001", "01", "7d010d000700010000010001 02 aabb"): send_asdu(text)
send(3, io(1, 101, 1))`)
	r.await("1 1")
	r.peer.Await("connections == 1 and link.acked == link.sent")
	for i, frame := range []string{"474554202f0d0a", "6801ff", "680e fe7f 0000 01010300070065000001"} {
		r.peer.Do("link.sock.sendall(bytes.fromhex(%q))", frame)
		r.peer.Await(fmt.Sprint("connections == ", i+2, " and link.acked == link.sent > 0"))
		r.await("1 0")
	}
}

func TestNothingIsAcknowledgedBeforeItIsStored(t *testing.T) {
	r := newRig(t).configure(twoPoints)
	r.peer.Do("answers = [(20, io(3, 100, 2)), (20, io(1, 101, 0))]")
	var disk sync.Mutex
	var stored atomic.Int32
	r.env.Store = func() {
		n := len(r.events())
		disk.Lock()
		defer disk.Unlock()
		stored.Store(int32(n))
	}
	r.run()
	r.await("1 0")
	r.peer.Await("link.acked == link.sent")
	disk.Lock()
	r.peer.Do("before = link.sent\nfor i in range(12): send(3, io(1, 101, 1 - i %% 2))")
	testpeer.Eventually(t, "an event", func() bool { return len(r.events()) > 0 })
	time.Sleep(10 * r.link.T2)
	var acked int
	r.peer.Value(&acked, "link.acked - before")
	disk.Unlock()
	same(t, acked, 0)
	r.peer.Await("link.acked == link.sent")
	same(t, stored.Load(), 12)
}

func TestCommands(t *testing.T) {
	r := newRig(t).configure(`sync_clock_every: 1h, timezone: "+01:00", points: [{name: breaker, ioa: 100, command: 5100},
  {name: fan, ioa: 102, command: 5102, command_type: single, select: false, pulse: short}]`)
	r.pace.confirm, r.dev.Timeout = 0, time.Minute
	write := func(ctx context.Context, point int, value float64, want error, sent ...string) {
		t.Helper()
		before := len(r.peer.Received(45, 46))
		back, err := r.Write(ctx, r.dev, &r.dev.Points[point], value)
		if !errors.Is(err, want) || err == nil && back != reading.Of(value) {
			t.Errorf("read back %v with %v, want %v", back, err, want)
		}
		testpeer.Eventually(t, "the commands", func() bool { return len(r.peer.Received(45, 46)) >= before+len(sent) })
		same(t, strings.Join(r.peer.Received(45, 46)[before:], "; "), strings.Join(sent, "; "))
	}
	const selectOpen, open = "46 cot=6 ca=7 ioa=5100 1 s_or_e", "46 cot=6 ca=7 ioa=5100 1"
	write(t.Context(), 0, 0, field.ErrNotSent)
	r.peer.Do("answers = [(20, io(3, 100, 2)), (20, io(3, 102, 1))]; feedback = {5100: 100, 5102: 102}")
	r.run()
	r.await("1 0")
	write(t.Context(), 0, 0, nil, selectOpen, open)
	write(t.Context(), 1, 1, nil, "45 cot=6 ca=7 ioa=5102 1 qu")

	r.peer.Do(`refuses = ["select"]`)
	write(t.Context(), 0, 0, field.ErrRefused, selectOpen)
	r.peer.Do(`refuses = ["execute"]`)
	write(t.Context(), 0, 0, field.ErrRefused, selectOpen, open)

	// An order that expires while its selection is unanswered is released, not operated.
	r.peer.Do(`refuses = []; ignores = ["select"]`)
	late, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	write(late, 0, 0, field.ErrNotSent, selectOpen, "46 cot=8 ca=7 ioa=5100 1 s_or_e")
	write(late, 1, 0, field.ErrNotSent)

	r.peer.Do(`ignores = []; feedback = {}`)
	r.locked(func() { r.dev.Timeout = 100 * time.Millisecond })
	write(t.Context(), 1, 0, field.ErrUnconfirmed, "45 cot=6 ca=7 ioa=5102 0 qu")

	r.peer.Await(`any(line.startswith("103 ") for line in received)`)
	words := strings.Fields(r.peer.Received(103)[0])
	if set, err := time.Parse(wallClock, words[len(words)-1]); err != nil || (time.Until(set)-time.Hour).Abs() > 5*time.Minute {
		t.Errorf("the clock was set by %q", words)
	}
	types := r.peer.Dissect()
	slices.Sort(types)
	same(t, slices.Compact(types), []string{"100", "103", "45", "46"})
}

func TestTimeTags(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	must(t, err)
	parse := func(text string) time.Time {
		at, err := time.Parse(time.DateTime, text)
		must(t, err)
		return at
	}
	for _, c := range []struct {
		shown     string
		summer    bool
		now, want string // in UTC; an empty want is a time not to be trusted
	}{
		{"2026-07-01 12:00:00", true, "2026-07-01 10:00:01", "2026-07-01 10:00:00"},
		{"2026-07-01 12:00:00", false, "2026-07-01 10:00:01", "2026-07-01 10:00:00"},
		{"2026-10-25 02:30:00", true, "2026-10-25 09:00:00", "2026-10-25 00:30:00"},
		{"2026-10-25 02:30:00", false, "2026-10-25 09:00:00", "2026-10-25 01:30:00"},
		{"2026-10-25 02:30:00", false, "2026-10-25 00:30:01", "2026-10-25 00:30:00"},
		{"2026-10-25 12:00:00", false, "2026-10-25 11:00:01", "2026-10-25 11:00:00"},
		{"2026-03-29 03:00:00", true, "2026-03-29 01:00:01", "2026-03-29 01:00:00"},
		{"2026-03-29 01:59:00", false, "2026-03-29 01:00:01", "2026-03-29 00:59:00"},
		{"0001-01-01 00:59:58", false, "2027-01-01 00:00:01", "2026-12-31 23:59:58"},
		{"0001-01-01 00:00:03", false, "2026-12-31 23:59:59", "2027-01-01 00:00:03"},
		{"2026-07-01 13:00:00", false, "2026-07-01 10:00:00", ""},
		{"1970-01-01 00:10:00", false, "2026-07-01 10:00:00", ""},
	} {
		got, trusted := instantOf(asdu.Timestamp{Time: parse(c.shown), SummerTime: c.summer}, berlin, parse(c.now), false)
		if trusted != (c.want != "") || trusted && !got.Equal(parse(c.want)) {
			t.Errorf("%+v: %v, %v", c, got, trusted)
		}
	}
	for at := parse("2026-01-01 00:17:00"); at.Year() == 2026; at = at.Add(time.Hour) {
		if got, _ := instantOf(tagOf(at, berlin), berlin, at.Add(48*time.Hour), false); !got.Equal(at) {
			t.Fatalf("%v came back as %v", at, got)
		}
	}
}

func FuzzASDU(f *testing.F) {
	f.Add([]byte{31, 1, 3, 0, 7, 0, 100, 0, 0, 2, 0x10, 0x27, 5, 6, 1, 3, 26}, true)
	f.Add([]byte{13, 0x82, 20, 0, 7, 0, 100, 0, 0, 0, 0, 0xC0, 0x7F, 0, 0, 0, 0x80, 0x3F, 0}, false)
	cfg, err := site.Parse([]byte("site: s\nbuses: [{iec104: h, devices: [{name: r, id: 7, points: [{name: a, ioa: 100, scale: 1e18}, {name: b, ioa: 101, bits: 1-9}]}]}]"), site.Source{})
	must(f, err)
	f.Fuzz(func(t *testing.T, raw []byte, caughtUp bool) {
		a, err := asdu.Decode(raw, asdu.IEC104)
		if err != nil {
			return
		}
		b := NewBus(&cfg.Buses[0], field.Standalone())
		b.stations[0].catchingUp = !caughtUp
		b.emit = func(r field.Result) {
			for _, v := range r.Values {
				if math.IsNaN(v.V) || math.IsInf(v.V, 0) || r.Event != nil && time.Until(r.Event.Time) > maxAhead {
					t.Fatalf("%+v", r)
				}
			}
		}
		b.handle(a)
		b.stations[0].endCatchUp()
		b.report(b.stations[0])
	})
}

func TestAStationInAnotherZoneIsLoggedOnce(t *testing.T) {
	r := newRig(t).configure(twoPoints)
	var log testpeer.Process // only as a buffer that is safe to share
	r.log = slog.New(slog.NewTextHandler(&log, nil))
	r.peer.Do("answers = [(20, io(3, 100, 2)), (3, io(30, 101, 0, %q)), (20, io(1, 101, 0))]", ago(9*time.Hour))
	r.run()
	r.await("1 0")
	r.peer.Do("send(3, io(1, 101, 1)); send(3, io(30, 101, 0, %q), io(30, 101, 1, %q)); send(3, io(31, 100, 1, %[2]q))", ago(time.Minute), ago(5*time.Hour))
	r.await("0 1")
	if got := log.Output(); strings.Count(got, "clock is off") != 1 || !strings.Contains(got, "timezone=UTC ahead=-5h0m") {
		t.Errorf("logged %s", got)
	}
}
