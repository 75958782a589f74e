package uplink

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// backup returns what puts the cloud back as it is now, in a given life.
func (r *rig) backup() (restore func(life uint64)) {
	var was state
	r.cloud.With(func(s *state) { was.Marks, was.Records = maps.Clone(s.Marks), slices.Clone(s.Records) })
	return func(life uint64) {
		r.cloud.With(func(s *state) { s.Marks, s.Records, s.Life, s.Messages = was.Marks, was.Records, life, nil })
	}
}

func (r *rig) reboot() {
	r.stop()
	check(r.t, r.box.Close())
	r.open()
	r.start()
}

func (r *rig) losses() string { return fmt.Sprint(r.box.Losses(true)) }

func TestRestoredCloudGetsEverythingAgain(t *testing.T) {
	for name, notice := range map[string]func(*rig, func(uint64)){
		"a quiet site's Hello":  func(r *rig, restore func(uint64)) { restore(2); r.uplink.AskTime() },
		"a new connection":      func(r *rig, restore func(uint64)) { restore(2); r.link.Cut(); r.link.Restore() },
		"the gateway's restart": func(r *rig, restore func(uint64)) { restore(1); r.reboot() },
		"a batch after the gap": func(r *rig, restore func(uint64)) { restore(1); r.addScans(1) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			r.start()
			r.addScans(40)
			r.delivered()
			restore := r.backup()
			for run := range 3 {
				if run > 0 {
					r.reboot()
				}
				r.addAlarm()
				r.addScans(60)
				r.delivered()
			}
			notice(r, restore)
			r.cloud.AwaitRecords(t, r.scans+3)
			s := r.delivered()
			if len(s.Records) != r.scans+3 || !isAlarm(s.Records[42]) || len(uplinktest.Of[*wire.Present](s.Messages)) == 0 {
				t.Errorf("%d records for %d scans and 3 alarms, which must come first, after a Present", len(s.Records), r.scans)
			}
			if lost := r.losses(); !strings.Contains(lost, "3 events and 180 scans are sent again") || strings.Contains(lost, "lost") {
				t.Errorf("reported %s", lost)
			}
		})
	}
}

func TestLateAckIsNoRestore(t *testing.T) {
	r := newRig(t, nil)
	r.start()
	r.addScans(100)
	s := r.delivered()
	before := len(batches(&s))
	r.cloud.Send(wire.Encode(&wire.Ack{Stream: batches(&s)[0].Stream, Seq: 40}, nil))
	r.cloud.Await(t, "a Hello", func(s *state) bool { return hellos(s) == 2 })
	r.addScans(1)
	s = r.delivered()
	if len(batches(&s)) != before+1 || r.losses() != "[]" {
		t.Errorf("%d batches followed the late ack, want 1", len(batches(&s))-before)
	}
}

func TestAckFromBeforeTheRestoreLosesNothing(t *testing.T) {
	r := newRig(t, nil)
	restore := r.backup()
	r.start()
	r.addScans(3000)
	s := r.delivered()
	r.cloud.With(func(s *state) {
		s.Drop = func(m wire.Message) bool {
			if b, ok := m.(*wire.Batch); ok {
				s.Drop = nil
				r.cloud.Send(wire.Encode(&wire.Ack{Stream: b.Stream, Seq: 3000}, nil))
			}
			return false
		}
	})
	restore(2)
	r.uplink.AskTime()
	r.cloud.AwaitRecords(t, len(s.Records))
	r.delivered()
}

func TestMarksAreAskedForOnlyInDoubt(t *testing.T) {
	r := newRig(t, nil)
	r.start()
	r.addScans(10)
	r.delivered()
	r.link.Cut()
	r.link.Restore()
	r.addScans(10)
	for _, h := range uplinktest.Of[*wire.Hello](r.delivered().Messages) {
		if len(h.Streams) > 0 {
			t.Errorf("asked the same cloud for %v", h.Streams)
		}
	}
}

func TestCloudThatGivesNoMarksIsToldToSkip(t *testing.T) {
	r := newRig(t, nil)
	r.cloud.With(func(s *state) { s.Life = 0 })
	restore := r.backup()
	r.start()
	r.addScans(10)
	r.delivered()
	restore(0)
	r.reboot()
	r.addScans(1)
	r.cloud.AwaitRecords(t, 1)
	r.cloud.With(func(s *state) { clear(s.Marks) })
	r.addScans(1)
	r.cloud.AwaitRecords(t, 2)
}

func TestEveryBrokerGetsATurnBeforeThePause(t *testing.T) {
	r := newRig(t, nil)
	r.timing.backoff = time.Hour
	dead := "tcp://" + testpeer.FreeAddr(t)
	good := r.cfg.URL
	for _, urls := range [][]string{{good, dead, dead}, {dead, good, dead}, {dead, dead, good}} {
		r.cfg.URL = strings.Join(urls, ",")
		check(t, Try(t.Context(), siteID, r.cfg))
		r.start()
		r.addScans(1)
		r.delivered()
		r.stop()
	}
}
