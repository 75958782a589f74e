package sms

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

func TestASlowSendGoesOutOnce(t *testing.T) {
	const quectelAllows = 120 * time.Second
	r := newRig(t)
	// The field's own proportions, a hundred times as fast.
	r.pace.modem.Slow, r.pace.modem.Send = fieldPace.modem.Slow/100, fieldPace.modem.Send/100
	r.sim.Inject(func(f *gsm.Faults) { f.SendTime = quectelAllows / 100 })
	r.start().alarm("fire", wire.High, true)
	r.await(1)
	if got := r.sim.Counts(); got != (gsm.Counts{Sent: 1}) {
		t.Errorf("%+v", got)
	}
}

func TestARestartEndsTheWaitForASend(t *testing.T) {
	r := newRig(t)
	r.pace.modem.Send = time.Hour
	r.sim.Inject(func(f *gsm.Faults) { f.SendTimeouts = 1 })
	r.start().alarm("fire", wire.High, true)
	r.until("the send", func() (swallowed bool) {
		r.sim.Inject(func(f *gsm.Faults) { swallowed = f.SendTimeouts == 0 })
		return swallowed
	})
	r.sim.Reset()
	r.has(r.await(1)[0], "fire Operated")
}

func TestAPINThatWasNotComparedIsTriedAgain(t *testing.T) {
	t.Parallel()
	for name, answers := range map[string][]string{
		"not ready": {"+CMS ERROR: 314", "+CME ERROR: 3", "+CME ERROR: SIM busy", "+CME ERROR: 13"},
		"unclear":   {"ERROR"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.set.PIN = "73915824"
			r.sim.SetPIN(r.set.PIN)
			r.sim.Inject(func(f *gsm.Faults) { f.PINErrors = answers })
			r.start().awaitHealth("ready", Health.Ready)
		})
	}
}

func TestAModemThatGivesNoReasonCannotBlockTheSIM(t *testing.T) {
	r := newRig(t)
	r.set.PIN = "11112222"
	r.sim.SetPIN("73915824")
	r.sim.Inject(func(f *gsm.Faults) { f.Terse = true })
	for range 2 {
		r.stop()
		r.health = Health{}
		r.start().awaitHealth("a wrong PIN", func(h Health) bool { return h.SIM == simWrongPIN })
		if n := r.sim.Counts().WrongPINs; n != 2 {
			t.Fatalf("%d wrong tries, want 2", n)
		}
	}
}

func TestTextsOutlastAWrongServiceCentre(t *testing.T) {
	t.Parallel()
	for _, code := range []int{1, 96, 330} {
		t.Run(fmt.Sprint("CMS ", code), func(t *testing.T) {
			r := newRig(t)
			r.set.Phonebook = []string{first, second}
			r.sim.Inject(func(f *gsm.Faults) {
				f.SendErrors, f.Reject = slices.Repeat([]int{code}, 2*maxTries), map[string]int{second: code}
			})
			r.pace.retry = time.Millisecond
			r.start().alarm("fire", wire.High, true)
			r.until("the advice", func() bool { return strings.Contains(r.svc.Health().LastError, "modem.smsc") })
			r.has(r.await(1)[0], "fire Operated")
			r.awaitEvent(second + " given up") // now that the centre is known to work
			if n := r.eventsWith(NoticeFailed); n != 1 {
				t.Errorf("%d texts were given up", n)
			}
		})
	}
}

func TestAPersonIsObeyedHoweverThePhonebookSpellsThem(t *testing.T) {
	r := newRig(t)
	r.set.Phonebook = []string{"+44 07700 900123"}
	r.has(r.start().ask("ack"), "SUCCESS")
}

func TestATextKeepsAStationsMilliseconds(t *testing.T) {
	r := newRig(t).start()
	tripped := r.now.Add(-3*time.Hour - 6*time.Millisecond)
	r.with(func() {
		r.commit(r.svc.Observe([]wire.Record{{Time: tripped, Alarm: &wire.Alarm{Name: "trip", Active: true, Text: "F1 Operated", Clock: "relay"}}}, r.now))
	})
	if got, want := r.await(1)[0], "HVDC-VIZAG: F1 Operated on 2026/07/11, 06:40:58:95. Station clock 06:40:58:953."; got != want {
		t.Errorf("%q, want %q", got, want)
	}
}
