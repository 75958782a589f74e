package sms

import (
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/modem"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

func TestTextsPassBothWaysDespite(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*gsm.Faults){
		"echo":                    func(f *gsm.Faults) { f.Echo = true },
		"LTE only":                func(f *gsm.Faults) { f.Radio = "+CEREG" },
		"5G only":                 func(f *gsm.Faults) { f.Radio = "+C5GREG" },
		"notices on another port": func(f *gsm.Faults) { f.OtherPort = true },
		"another store":           func(f *gsm.Faults) { f.Store = "ME" },
		"no store":                func(f *gsm.Faults) { f.Direct = true },
		"no notice":               func(f *gsm.Faults) { f.Unannounced = true },
		"send errors":             func(f *gsm.Faults) { f.SendErrors = []int{500, 42, 38} },
		"lost coverage": func(f *gsm.Faults) {
			for range 2 * maxTries {
				f.SendErrors = append(f.SendErrors, 331)
			}
		},
		"notices in mid-command": func(f *gsm.Faults) {
			f.MidCommand = "+CMTI: \"SM\",9\r\nRING\r\n+CREG: 2\r\n+CDS: 2\r\n0006\r\n^RSSI: 20"
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			if name == "no notice" {
				r.pace.sweep = 50 * time.Millisecond
			}
			r.sim.Inject(fault)
			r.start().alarm("fire", wire.High, true)
			r.has(r.await(1)[0], "fire Operated")
			r.has(r.ask("ack"), "SUCCESS")
			r.wantEffects("ack " + first)
		})
	}
}

// On a busy machine the short time-outs may repeat a text, so these count none.
func TestAHungModemIsRecovered(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*gsm.Faults){
		"no prompt": func(f *gsm.Faults) { f.NoPrompt = 1 },
		"no answer": func(f *gsm.Faults) { f.SendTimeouts = 1 },
		"deaf":      func(f *gsm.Faults) { f.Deaf = true },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.pace.modem = modem.Timeouts{Command: 300 * time.Millisecond, Slow: 300 * time.Millisecond, Send: 300 * time.Millisecond}
			r.sim.Inject(fault)
			r.start().alarm("fire", wire.High, true)
			r.until("the alarm", func() bool { return len(r.inbox(first)) > 0 })
			r.has(r.inbox(first)[0], "fire Operated")
		})
	}
}

func TestResetReplugAndCalls(t *testing.T) {
	r := newRig(t)
	r.set.PIN = "73915824"
	r.pace.modem = modem.Timeouts{Command: 2 * time.Second, Slow: 2 * time.Second, Send: 2 * time.Second} // a reset can swallow a command
	r.sim.SetPIN(r.set.PIN)
	r.start().awaitHealth("ready", func(h Health) bool { return h == Health{Modem: "ok", SIM: "ready", Network: "home", Signal: -73} })
	r.sim.Reset()
	r.has(r.ask("ack"), "SUCCESS")
	r.sim.Ring()
	r.until("a hang-up", func() bool { return r.sim.Counts().HangUps == 1 })
	r.sim.Unplug()
	r.alarm("fire", wire.High, true)
	r.awaitHealth("absent", func(h Health) bool { return h.Modem == "absent" && h.Waiting == 1 && h.LastError != "" })
	r.sim.SetCoverage(false)
	if err := r.sim.Plug(); err != nil {
		t.Fatal(err)
	}
	r.awaitHealth("searching", func(h Health) bool { return h.Network == "searching" && h.Signal == 0 })
	r.sim.SetCoverage(true)
	r.has(r.await(2)[1], "fire Operated")
	r.sim.Inject(func(f *gsm.Faults) { f.NoSIM = true })
	r.awaitHealth("no SIM", func(h Health) bool { return h.SIM == "missing" })
}

func TestAWrongPINIsTriedOnce(t *testing.T) {
	r := newRig(t)
	r.sim.SetPIN("73915824")
	run := func(pin, want string, tries int) {
		t.Helper()
		r.stop()
		r.set.PIN, r.health = pin, Health{}
		r.start().awaitHealth(want, func(h Health) bool { return h.SIM == want })
		if got := r.sim.Counts().WrongPINs; got != tries {
			t.Fatalf("%d wrong tries, want %d", got, tries)
		}
	}
	run("", "pin_needed", 0)
	run("11112222", "pin_wrong", 1)
	run("11112222", "pin_wrong", 1)
	run("33334444", "pin_wrong", 2)
	run("11112222", "pin_wrong", 2)
	r.set.PIN = "55556666"
	r.svc.Configure(r.set)
	r.awaitHealth("a blocked SIM", func(h Health) bool { return h.SIM == "puk_needed" })
}

func TestBadNumbersBlockNoOther(t *testing.T) {
	r := newRig(t)
	r.set.Phonebook = []string{stranger, second, "nonsense", first}
	r.sim.Inject(func(f *gsm.Faults) { f.Reject = map[string]int{stranger: 1, second: 42} })
	r.start().alarm("fire", wire.High, true)
	r.alarm("fire", wire.High, false)
	r.has(strings.Join(r.await(2), "|"), "Operated", "Restored")
	r.until("six failures", func() bool { return r.eventsWith(NoticeFailed) == 6 })
	if r.eventsWith(stranger+" given up (try 1: +CMS ERROR 1 (no such number") != 2 || r.eventsWith(second+" given up (try 9") != 2 {
		t.Error("wrong reasons")
	}
}

func TestTextOnRequestAndARemovedNumber(t *testing.T) {
	r := newRig(t)
	r.set.Phonebook, r.set.SMSC = []string{second}, "07700900000"
	r.sim.SetCoverage(false)
	r.start().alarm("fire", wire.High, true)
	const body = "\x1a\rAT+CFUN=1,1\r"
	r.with(func() {
		changes, err := r.svc.Send(Request{ID: "n7", To: "07700900123", Text: body})
		r.commit(changes)
		if err != nil {
			t.Error(err)
		}
	})
	r.set.Phonebook = nil
	r.start().sim.SetCoverage(true)
	r.awaitEvent(NoticeSent + " n7: ")
	if got := r.await(1); got[0] != body || r.sim.Counts() != (gsm.Counts{Sent: 1}) {
		t.Errorf("%q, %+v", got, r.sim.Counts())
	}
}

func TestNoModemIsNoTroubleUntilOneIsAdded(t *testing.T) {
	r := newRig(t)
	withModem := r.set
	r.set.Serial = ""
	r.start().awaitHealth("absent", func(h Health) bool { return h.Modem == "absent" })
	if trouble := r.svc.Health().LastError; trouble != "" {
		t.Error(trouble)
	}
	r.svc.Configure(withModem)
	r.has(r.ask("ack"), "SUCCESS")
}
