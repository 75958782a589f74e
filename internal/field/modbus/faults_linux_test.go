package modbus

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Each fault is survived when it happens once, and named when it persists.
func TestBadReplies(t *testing.T) {
	t.Parallel()
	rtu := []string{"serial", "rtu_over_tcp"}
	var all sync.WaitGroup
	for name, c := range map[string]struct {
		fault func(request)
		says  string
		kinds []string
	}{
		"silence":        {func(request) {}, "no reply", nil},
		"one of two":     {func(r request) { r.count = 1; r.answer() }, "2 bytes of data where 4", nil},
		"three of two":   {func(r request) { r.count = 3; r.answer() }, "6 bytes of data where 4", nil},
		"wrong function": {func(r request) { r.function = 4; r.answer() }, "function 4 in answer to function 3", nil},
		"wrong refusal":  {func(r request) { r.function = 4; r.refuse(2) }, "function 132", nil},
		"wrong unit":     {func(r request) { r.unit = 9; r.answer() }, "unit 9 answered", nil},
		"one byte":       {func(r request) { r.raw([]byte{1}) }, "garbled", nil},
		"cut short":      {func(r request) { r.raw(r.frame(r.data())[:8]) }, "garbled", nil},
		"bad CRC":        {func(r request) { f := r.frame(r.data()); f[4]++; r.raw(f) }, "bad CRC", rtu},
		"endless noise":  {func(r request) { r.raw(make([]byte, 3000)) }, "noise", rtu},
		"false count":    {func(r request) { p := r.data(); p[1]++; r.send(p) }, "garbled", nil},
		"no data":        {func(r request) { r.send([]byte{3}) }, "garbled", nil},
		"wrong id":       {func(r request) { f := r.frame(r.data()); f[1]++; r.raw(f) }, "another request", []string{"tcp"}},
		"web server":     {func(r request) { r.raw([]byte("HTTP/1.1 400\r\n")) }, "not Modbus TCP", []string{"tcp"}},
		"hangs up":       {func(r request) { r.line.Close() }, "dropped the connection", []string{"tcp", "rtu_over_tcp"}},
	} {
		test := func(t *testing.T, kind string) {
			g := newRig(t, kind, c.fault, unit(1, 3*brief, 100, 101))
			res := g.once(t)
			wantValues(t, res, noReply, noReply)
			if res.Err == nil || !strings.Contains(res.Err.Error(), c.says) {
				t.Errorf("error = %v, want it to say %q", res.Err, c.says)
			}
			if n := len(g.requests()); n != 2 {
				t.Errorf("%d requests, want one and its retry", n)
			}
			wantValues(t, newRig(t, kind, func(r request) {
				if r.n == 1 {
					c.fault(r)
				} else {
					r.answer()
				}
			}, unit(1, 3*brief, 100, 101)).once(t), good(100), good(101))
		}
		all.Go(func() { t.Run(name, func(t *testing.T) { forKinds(t, test, c.kinds...) }) })
	}
	all.Wait()
}

func TestNoiseAroundAReplyThatTrickles(t *testing.T) {
	forKinds(t, func(t *testing.T, kind string) {
		g := newRig(t, kind, func(r request) {
			for _, b := range slices.Concat([]byte{0, 0xFF, 1, 1}, r.frame(r.data()), []byte{0}) {
				r.raw([]byte{b})
				time.Sleep(2 * time.Millisecond)
			}
		}, unit(1, patient, 100, 200))
		wantValues(t, g.once(t), good(100), good(200))
		if n := len(g.requests()); n != 2 {
			t.Errorf("%d requests, want 2", n)
		}
	}, "serial", "rtu_over_tcp")
}

func TestLateReplyIsNeverCreditedToTheNextRead(t *testing.T) {
	t.Parallel()
	// In the guard time, in the next request's turn, and later still.
	var all sync.WaitGroup
	for _, delay := range []time.Duration{brief * 5 / 4, brief * 2, brief * 7 / 2} {
		test := func(t *testing.T, kind string) {
			var slow atomic.Int32
			g := newRig(t, kind, func(r request) {
				if r.address == 100 && slow.Add(1) <= 3 {
					time.Sleep(delay)
				}
				r.answer()
			}, unit(1, brief, 100, 200, 300))
			run := g.run(t)
			testpeer.Eventually(t, "recovery", func() bool { return slow.Load() > 8 })
			run.until(t, 1, reading.Good)
			for _, res := range run.of(1) {
				for i, v := range res.Values {
					if v.OK() && v.V != float64(100*(i+1)) {
						t.Fatalf("register %d read as %v", 100*(i+1), v.V)
					}
				}
			}
		}
		all.Go(func() { t.Run(delay.String(), func(t *testing.T) { forKinds(t, test) }) })
	}
	all.Wait()
}

func TestGuardTimeFollowsATimeout(t *testing.T) {
	g := newRig(t, "serial", func(request) {}, unit(1, brief, 0))
	began := time.Now()
	g.once(t)
	if retry := g.requests()[1].at.Sub(began); retry < brief*3/2 {
		t.Errorf("retried after %v, want the timeout and half as much again", retry)
	}
}

func TestIgnoredReadSpoilsOnlyItsOwnPoints(t *testing.T) {
	t.Parallel()
	forKinds(t, func(t *testing.T, kind string) {
		g := newRig(t, kind, func(r request) {
			if r.address != 100 {
				r.answer()
			}
		}, unit(1, 2*brief, 100, 200, 300))
		wantValues(t, g.once(t), noReply, good(200), good(300))
	})
}

func TestRefusalSplitsTheBlockAndIsRemembered(t *testing.T) {
	forKinds(t, func(t *testing.T, kind string) {
		g := newRig(t, kind, func(r request) {
			if r.address <= 101 && 101 < r.address+r.count {
				r.refuse(2)
			} else {
				r.answer()
			}
		}, unit(1, patient, 100, 101, 102, 103))
		bus := g.newBus()
		wantValues(t, bus.Once(t.Context())[0], good(100), refused, good(102), good(103))
		before := len(g.requests())
		res := bus.Once(t.Context())[0]
		wantValues(t, res, good(100), refused, good(102), good(103))
		if n := len(g.requests()) - before; n != 3 || !errors.Is(res.Err, Exception(2)) {
			t.Errorf("second poll: %d requests, error %v; want 3 and exception 2", n, res.Err)
		}
	})
}

func TestSplitsAreForgottenAfterRefusingEverything(t *testing.T) {
	var ready atomic.Bool
	g := newRig(t, "tcp", func(r request) {
		if ready.Load() {
			r.answer()
		} else {
			r.refuse(2)
		}
	}, unit(1, patient, 0, 1, 2, 3))
	bus := g.newBus()
	wantValues(t, bus.Once(t.Context())[0], refused, refused, refused, refused)
	ready.Store(true)
	bus.Once(t.Context())
	before := len(g.requests())
	wantValues(t, bus.Once(t.Context())[0], good(0), good(1), good(2), good(3))
	if n := len(g.requests()) - before; n != 1 {
		t.Errorf("%d requests, want 1", n)
	}
}

func TestGatewayExceptionsMeanNoReply(t *testing.T) {
	for code, want := range map[byte]reading.Value{10: noReply, 11: noReply, 4: refused, 6: refused} {
		wantValues(t, newRig(t, "tcp", func(r request) { r.refuse(code) }, unit(1, patient, 0)).once(t), want)
	}
}

func TestEcho(t *testing.T) {
	t.Parallel()
	echoing := func(r request) { r.raw(r.adu); r.answer() }
	forKinds(t, func(t *testing.T, kind string) {
		g := newRig(t, kind, echoing, unit(1, patient, 100))
		g.bus.Echo = true
		wantValues(t, g.once(t), good(100))

		// The echo of this request is, byte for byte, a valid reply to it.
		dev := unit(1, patient)
		for i := range uint16(24) {
			dev.Points = append(dev.Points, *point(site.Register{Table: site.Coil, Address: 0x0300 + i, Type: site.Bool}))
		}
		for _, dev := range []site.Device{dev, unit(1, patient, 100)} {
			res := newRig(t, kind, func(r request) { r.raw(r.adu) }, dev).once(t)
			if !errors.Is(res.Err, ErrEcho) || res.Values[0] != noReply {
				t.Errorf("undeclared echo gave %v, %v", res.Values[0], res.Err)
			}
		}

		g = newRig(t, kind, request.answer, unit(1, 3*brief, 100))
		g.bus.Echo = true
		if err := g.once(t).Err; !errors.Is(err, errNoEcho) {
			t.Errorf("missing echo gave %v", err)
		}
	}, "serial", "rtu_over_tcp")
}

func TestReplugging(t *testing.T) {
	t.Parallel()
	g := newRig(t, "serial", request.answer, unit(1, brief, 7))
	run := g.run(t)
	for range 2 {
		run.until(t, 1, reading.Good)
		g.unplug()
		testpeer.Eventually(t, "the port to be missed", func() bool {
			all := run.of(1)
			return errors.Is(all[len(all)-1].Err, serialport.ErrMissing)
		})
		g.plug(t)
	}
	run.until(t, 1, reading.Good)
}

func TestServerThatClosesIdleConnections(t *testing.T) {
	forKinds(t, func(t *testing.T, kind string) {
		dev := unit(1, patient, 1, 10, 20, 30)
		dev.Modbus.Pause = 100 * time.Millisecond
		g := newRig(t, kind, func(r request) { r.answer(); r.line.Close() }, dev)
		wantValues(t, g.once(t), good(1), good(10), good(20), good(30))
	}, "tcp", "rtu_over_tcp")
}

func TestBlockedWriteIsGivenUpAndThePortReopened(t *testing.T) {
	t.Parallel()
	g := newRig(t, "serial", request.answer, unit(1, brief, 7))
	run := g.run(t)
	run.until(t, 1, reading.Good)
	fd, err := unix.Open(g.bus.Serial, unix.O_RDWR|unix.O_NOCTTY, 0)
	must(t, err)
	defer unix.Close(fd)
	must(t, unix.IoctlSetInt(fd, unix.TCXONC, unix.TCOOFF))
	testpeer.Eventually(t, "the write to be given up", func() bool { return g.logged(serialport.ErrBlocked.Error()) > 0 })
	run.until(t, 1, reading.NoReply)
	must(t, unix.IoctlSetInt(fd, unix.TCXONC, unix.TCOON))
	run.until(t, 1, reading.Good)
}

func TestNobodyListening(t *testing.T) {
	g := &rig{bus: site.Bus{TCP: testpeer.FreeAddr(t), Devices: []site.Device{unit(1, patient, 0)}}}
	res := g.once(t)
	wantValues(t, res, noReply)
	if !strings.Contains(res.Err.Error(), "cannot connect to "+g.bus.TCP) {
		t.Error(res.Err)
	}
}
