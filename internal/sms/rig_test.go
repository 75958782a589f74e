package sms

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/modem"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

const (
	gateway  = "+447700900001"
	first    = "+447700900123"
	second   = "+447700900456"
	stranger = "+447700900999"
	password = "tr0ub4dor"
)

// rig is a host, with a map for a disk, and a modem on a real terminal.
type rig struct {
	t     *testing.T
	net   *gsm.Network
	sim   *gsm.Modem
	phone *gsm.Phone
	set   Settings
	pace  pace
	svc   *Service
	stop  func()

	mu       sync.Mutex
	disk     map[string][]byte
	dead     bool // the power is off: nothing reaches the disk
	now      time.Time
	doubtful bool
	events   []string
	effects  []string
	onEffect func()
	health   Health

	logLock sync.Mutex
	logged  strings.Builder
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{t: t, net: gsm.NewNetwork(), disk: map[string][]byte{}, now: time.Date(2026, 7, 11, 4, 10, 58, 959e6, time.UTC), stop: func() {}}
	r.set = Settings{
		Name: "HVDC-VIZAG", Zone: time.FixedZone("IST", 19800), Serial: filepath.Join(t.TempDir(), "modem"),
		Country: "GB", Password: password, Phonebook: []string{"07700 900123"},
	}
	const quick = 10 * time.Millisecond
	r.pace = pace{modem: modem.Timeouts{Command: time.Minute, Slow: time.Minute, Send: time.Minute}, tick: quick, reopen: quick, check: 5 * quick, sweep: time.Hour, retry: 10 * time.Microsecond}
	var err error
	r.sim, err = r.net.OpenModem(r.set.Serial, gateway)
	if err != nil {
		t.Fatal(err)
	}
	r.phone = r.net.Phone(first)
	t.Cleanup(func() {
		r.stop()
		r.sim.Close()
		all := strings.ToLower(fmt.Sprint(r.logged.String(), r.events, r.inbox(first), r.health))
		if strings.Contains(all, password) || strings.Contains(all, "hunter2") || r.set.PIN != "" && strings.Contains(all, r.set.PIN) {
			t.Error("a secret got out")
		}
		if t.Failed() {
			t.Logf("events %q\ninbox %q\n%s", r.events, r.inbox(first), &r.logged)
		}
	})
	return r
}

// start cuts the power, if it is on, and starts from the disk.
func (r *rig) start() *rig {
	r.with(func() { r.dead = true })
	r.stop()
	r.dead = false
	r.svc = New(r.set, r, maps.Clone(r.disk), slog.New(slog.NewTextHandler(r, nil)))
	r.svc.pace = r.pace
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.svc.Run(ctx) })
	r.stop = func() { cancel(); running.Wait() }
	return r
}

func (r *rig) with(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *rig) Write(b []byte) (int, error) {
	r.logLock.Lock()
	defer r.logLock.Unlock()
	return r.logged.Write(b)
}

func (r *rig) commit(changes map[string][]byte) {
	if !r.dead {
		maps.Copy(r.disk, changes)
		maps.DeleteFunc(r.disk, func(_ string, v []byte) bool { return v == nil })
	}
}

func (r *rig) advance(d time.Duration) { r.with(func() { r.now = r.now.Add(d) }) }

func (r *rig) observe(record wire.Record) {
	r.with(func() {
		record.Time = r.now
		r.commit(r.svc.Observe([]wire.Record{record}, r.now))
	})
}

func (r *rig) alarm(name string, p wire.Priority, active bool) {
	r.observe(wire.Record{Alarm: &wire.Alarm{Name: name, Priority: p, Active: active, Text: name + []string{" Restored", " Operated"}[count(active)]}})
}

func (r *rig) compose(from, body string) [][]byte {
	now, _ := r.Now()
	pdus, err := r.net.Phone(from).Compose(body, now)
	if err != nil {
		r.t.Fatal(err)
	}
	return pdus
}

func (r *rig) text(from, body string) { r.sim.Deliver(r.compose(from, body)...) }

// ask sends a command from the first phone and returns the next text there.
func (r *rig) ask(command string) string {
	r.t.Helper()
	before := len(r.inbox(first))
	r.text(first, password+" "+command)
	return r.await(before + 1)[before]
}

func (r *rig) inbox(number string) (bodies []string) {
	for _, t := range r.net.Phone(number).Inbox() {
		bodies = append(bodies, t.Body)
	}
	return bodies
}

func (r *rig) until(what string, ok func() bool) {
	r.t.Helper()
	testpeer.Eventually(r.t, what, ok)
}

// await returns the first phone's texts once there are n and no more wait.
func (r *rig) await(n int) []string {
	r.t.Helper()
	r.until(fmt.Sprint(n, " texts"), func() bool { return len(r.inbox(first)) >= n && r.svc.Health().Waiting == 0 })
	got := r.inbox(first)
	if len(got) != n {
		r.t.Fatalf("%d texts, want %d", len(got), n)
	}
	return got
}

func (r *rig) awaitHealth(what string, ok func(Health) bool) {
	r.t.Helper()
	r.until(what, func() (is bool) {
		r.with(func() { is = ok(r.health) })
		return is
	})
}

func (r *rig) eventsWith(part string) (n int) {
	r.with(func() {
		for _, e := range r.events {
			n += count(strings.Contains(e, part))
		}
	})
	return n
}

func (r *rig) awaitEvent(part string) {
	r.t.Helper()
	r.until("an event with "+part, func() bool { return r.eventsWith(part) > 0 })
}

func (r *rig) wantEffects(want ...string) {
	r.t.Helper()
	r.with(func() {
		if !slices.Equal(r.effects, want) {
			r.t.Errorf("effects %q, want %q", r.effects, want)
		}
	})
}

// has checks that text holds the parts in that order.
func (r *rig) has(text string, parts ...string) {
	r.t.Helper()
	rest := text
	var found bool
	for _, part := range parts {
		_, rest, found = strings.Cut(rest, part)
		if !found {
			r.t.Errorf("%q lacks %q", text, part)
		}
	}
}

func (r *rig) Now() (now time.Time, doubtful bool) {
	r.with(func() { now, doubtful = r.now, r.doubtful })
	return now, doubtful
}

func (r *rig) Store(_ context.Context, notices []wire.Notice, changes func() map[string][]byte) (err error) {
	r.with(func() {
		r.commit(changes())
		if r.dead {
			err = errors.New("no disk")
			return
		}
		for _, n := range notices {
			r.events = append(r.events, n.Code+" "+n.Text)
		}
	})
	return err
}

func (r *rig) ModemChanged(h Health) { r.with(func() { r.health = h }) }

func (r *rig) effect(what ...any) error {
	r.with(func() {
		r.effects = append(r.effects, strings.TrimSpace(fmt.Sprintln(what...)))
		if r.onEffect != nil {
			r.onEffect()
		}
	})
	return nil
}

func (r *rig) SetTime(_ context.Context, _ string, t time.Time) error {
	return r.effect("time", t.UTC().Format(time.DateTime))
}
func (r *rig) SetPhonebook(_ context.Context, _ string, n []string) error {
	return r.effect("phonebook", n)
}
func (r *rig) SetPort(_ context.Context, _ string, p Port) error { return r.effect("port", p) }
func (r *rig) SetPassword(_ context.Context, _, p string) error  { return r.effect("password", p) }
func (r *rig) Ack(_ context.Context, by, alarm string) error     { return r.effect("ack", by, alarm) }

func (r *rig) Get(_ context.Context, point string) (string, error) {
	if point != "drive.frequency" {
		return "", fmt.Errorf("no point %q", point)
	}
	return point + " = 42.99 Hz", nil
}

func (r *rig) SetOutput(_ context.Context, _, output string, on bool) (bool, error) {
	return on && output != "stuck", r.effect("output", output, on)
}

func (r *rig) Status(context.Context) Status {
	return Status{
		Alarms: []wire.Alarm{{Name: "door", Priority: wire.Low}, {Name: "uv", Text: "DC undervoltage", Priority: wire.High}},
		Assets: []wire.State{{Asset: "pump1", Is: wire.InService}}, Link: "up",
	}
}
