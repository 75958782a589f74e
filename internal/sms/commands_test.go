package sms

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/command"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

func TestEveryCommand(t *testing.T) {
	r := newRig(t).start()
	r.net.Phone(second)
	cases := [][2]string{
		{"setdt 11/06/01, 16:02:00", "SUCCESS setdt 11/06/01, 16:02:00"},
		{"setpb, 07700900123, 07700900456", "SUCCESS setpb, 07700900123, 07700900456"},
		{"setconf 02, 1, 1, तेल गरम, OK\n", "SUCCESS setconf 02, 1, 1, तेल गरम, OK"},
		{"STATUS", "HVDC-VIZAG: Alarms (2): DC undervoltage (uv); door. Assets: pump1 in_service. Link up. Signal -73 dBm."},
		{"ack uv", "SUCCESS ack uv"},
		{"get drive.frequency", "HVDC-VIZAG: drive.frequency = 42.99 Hz"},
		{"get " + password, `ERROR no point "***"`},
		{"set pump on", "SUCCESS set pump on"},
		{"set stuck on", "ERROR stuck reads back off"},
		{"help", command.Help},
		{"setpww hunter2", "ERROR unknown command; send help for the list"},
		{"set pw hunter2", "ERROR use: set OUTPUT on, or set OUTPUT off"},
		{"setpw hunter2", "SUCCESS setpw"},
	}
	for _, c := range cases {
		if got := r.ask(c[0]); got != c[1] {
			t.Errorf("%s: %q, want %q", c[0], got, c[1])
		}
	}
	r.wantEffects("time 2011-06-01 10:32:00", "phonebook ["+first+" "+second+"]", "port {2 true true तेल गरम OK}",
		"ack "+first+" uv", "output pump true", "output stuck true", "password hunter2")
	if r.eventsWith(NoticeCommand+" "+first+" sent ") != len(cases) || r.eventsWith("sent set pump on: SUCCESS") != 1 {
		t.Error("a command was not audited")
	}
	r.text(first, password+" help")
	r.awaitEvent("wrong password")
	r.text(second, "hunter2 ack")
	r.until("two texts", func() bool { return len(r.inbox(second)) == 2 })
	r.has(strings.Join(r.inbox(second), "|"), "added to the phonebook", "SUCCESS ack")
}

func TestWhoMayCommand(t *testing.T) {
	r := newRig(t).start()
	r.net.Phone(stranger)
	for i, from := range []string{stranger, "900123", "+7700900123", "07700900123", "447700900123"} {
		r.text(from, fmt.Sprint(password, " ack a", i))
	}
	r.await(2)
	r.set.Phonebook = nil
	r.svc.Configure(r.set)
	r.text(stranger, password+" ack open")
	r.until("a reply", func() bool { return len(r.inbox(stranger)) == 1 })
	r.set.Password = ""
	r.svc.Configure(r.set)
	r.text(first, " ack")
	r.awaitEvent("no SMS password is set")
	r.wantEffects("ack "+first+" a3", "ack "+first+" a4", "ack "+stranger+" open")
	if r.eventsWith("not in the phonebook") != 3 || r.sim.Counts().Sent != 3 {
		t.Errorf("%+v", r.sim.Counts())
	}
}

func TestGuessesLockOutAcrossARestart(t *testing.T) {
	r := newRig(t).start()
	for range maxGuesses {
		r.text(first, "hunter2 status")
	}
	r.awaitEvent("locked out for 30 minutes")
	r.start().text(first, password+" ack early")
	r.awaitEvent("locked out after")
	r.advance(lockout)
	r.has(r.ask("ack late"), "SUCCESS")
	r.wantEffects("ack " + first + " late")
	r.await(1)
}

func TestRefusalsAreAuditedWithinALimit(t *testing.T) {
	r := newRig(t).start()
	for range 50 {
		r.text(stranger, "win a prize")
	}
	r.advance(time.Minute)
	r.ask("help")
	r.advance(refusalEvents.every)
	r.awaitEvent("30 more texts were refused")
	if n := r.eventsWith(NoticeRefused); n != refusalEvents.burst+1 {
		t.Errorf("%d events", n)
	}
}

func TestACommandRunsAtMostOnce(t *testing.T) {
	r := newRig(t)
	r.sim.Inject(func(f *gsm.Faults) { f.NoDelete = true })
	r.onEffect = func() { r.dead = true } // the power fails as the output switches
	pdus := r.compose(first, password+" set pump on")
	r.sim.Deliver(pdus...)
	r.start().await(1)
	r.with(func() { r.onEffect = nil })
	r.start().has(r.await(2)[1], "ERROR the gateway restarted", "set pump on")
	r.awaitEvent("sent set pump on: ERROR")
	r.sim.Inject(func(f *gsm.Faults) { f.NoDelete = false })
	r.until("deletion", func() bool { return r.sim.Counts().Stored == 0 })
	r.sim.Deliver(pdus...) // and the network repeats it
	r.has(r.ask("help"), "setpw")
	r.wantEffects("output pump true")
}

func TestNoCommandRunsThatCouldRunAgain(t *testing.T) {
	r := newRig(t).start()
	r.sim.Inject(func(f *gsm.Faults) { f.NoDelete = true })
	r.with(func() { r.dead = true })
	r.has(r.ask("set pump on"), "ERROR not run")
	r.wantEffects()
}

func TestALateSetExpires(t *testing.T) {
	r := newRig(t)
	r.text(first, password+" set pump on")
	r.text(first, password+" ack")
	r.advance(time.Hour)
	r.start().has(strings.Join(r.await(2), "|"), "ERROR expired: sent 60 minutes ago", "SUCCESS ack")
	r.with(func() { r.doubtful = true })
	r.has(r.ask("set pump on"), "ERROR cannot tell how old")
	early, later := r.compose(first, password+" set pump on"), r.compose(first, password+" set fan on")
	r.with(func() { r.doubtful, r.now = false, r.now.Add(-time.Hour) })
	r.sim.Deliver(early...)
	r.has(r.await(4)[3], "ERROR cannot tell how old")
	r.ask("setdt 26/07/11, 09:40:00")
	r.sim.Deliver(later...)
	r.await(6)
	r.wantEffects("ack "+first, "time 2026-07-11 04:10:00", "output fan true")
}

func TestLongCommands(t *testing.T) {
	r := newRig(t).start()
	raised := strings.Repeat("🔥", 70) // the phone splits a pair between parts
	parts := r.compose(first, password+" setport 1,1,0,"+raised+",ok")
	r.sim.Deliver(parts[2], parts[0], parts[2])
	r.sim.Deliver(r.compose(first, password+" ack "+strings.Repeat("x", 200))[0])
	r.ask("help")
	r.stop()
	r.start().sim.Deliver(parts[1])
	r.has(r.await(2)[1], "SUCCESS setport 1,1,0,"+raised)
	r.sim.Deliver(parts...)
	r.ask("help")
	r.advance(partsTimeout)
	r.awaitEvent("only 1 of its 2 parts came")
	r.wantEffects("port {1 true false " + raised + " ok}")
	for range 2 * maxPartials {
		r.sim.Deliver(r.compose(first, strings.Repeat("x", 200))[0])
	}
	r.ask("help")
	r.stop()
	if len(r.svc.parts) != maxPartials {
		t.Errorf("%d partial messages", len(r.svc.parts))
	}
}

func TestJunkIsDeletedUnanswered(t *testing.T) {
	r := newRig(t)
	good := r.compose(first, password+" ack")[0]
	const scheme, addressType = 18, 10
	changed := func(at int, to byte) []byte { return slices.Replace(slices.Clone(good), at, at+1, to) }
	r.sim.FillSIM()
	r.sim.Deliver(good[:20], []byte{0xFF}, nil, changed(scheme, 0xC8), changed(addressType, 0xD0), changed(8, 0x06))
	r.start().ask("help")
	r.until("an empty SIM", func() bool { return r.sim.Counts().Stored == 0 })
	r.awaitEvent("not a phone number")
	r.wantEffects()
}
