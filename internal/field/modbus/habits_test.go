package modbus

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var sockets = []string{"tcp", "rtu_over_tcp"}

func TestSloppyTCPServersAreRead(t *testing.T) {
	spoil := func(change func(frame []byte)) func(request) {
		return func(r request) {
			frame := r.frame(r.data())
			change(frame)
			r.raw(frame)
		}
	}
	for name, script := range map[string]func(request){
		"length always 6":   spoil(func(f []byte) { f[5] = 6 }),
		"length 0":          spoil(func(f []byte) { f[5] = 0 }),
		"length swapped":    spoil(func(f []byte) { f[4], f[5] = f[5], f[4] }),
		"answers as 0":      spoil(func(f []byte) { f[6] = 0 }),
		"answers as 255":    spoil(func(f []byte) { f[6] = 255 }),
		"transaction id 0":  spoil(func(f []byte) { f[0], f[1] = 0, 0 }),
		"a CRC at the end":  func(r request) { r.raw(append(r.frame(r.data()), 0x12, 0x34)) },
		"every reply twice": func(r request) { r.answer(); r.answer() },
		"greets and chats":  func(r request) { r.raw([]byte("SN-000123")); r.answer(); r.raw([]byte("hello")) },
		"a binary greeting": func(r request) { r.raw([]byte{0, 0, 0, 0, 0xAC, 0xCF, 0x23}); r.answer() },
		"byte by byte": func(r request) {
			for _, b := range r.frame(r.data()) {
				r.raw([]byte{b})
				time.Sleep(time.Millisecond)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := newRig(t, "tcp", script, unit(1, patient, 100, 200, 201, 202, 300))
			wantValues(t, g.once(t), good(100), good(200), good(201), good(202), good(300))
			if n := len(g.requests()); n != 3 {
				t.Errorf("%d requests, want 3", n)
			}
		})
	}
}

func TestALateReplyIsSkippedWholeOnAKeptConnection(t *testing.T) {
	ask := func(id byte) request {
		return request{tcp: true, unit: 1, function: 3, address: 100 * uint16(id), count: 1, adu: []byte{0, id, 0, 0, 0, 6, 1, 3}}
	}
	first, second := ask(1), ask(2)
	var replies tcpReplies
	replies.expect(first.adu)
	replies.expect(second.adu)
	lookalike := append(second.frame([]byte{3, 2, 0xBA, 0xD0}), 0)
	anonymous := append([]byte{0, 0}, first.frame(first.data())[2:]...)
	for _, b := range slices.Concat(anonymous, first.frame(append([]byte{3, byte(len(lookalike))}, lookalike...))) {
		if frame, err := replies.find(second.adu, []byte{b}); frame != nil || err != nil {
			t.Fatalf("took % X, %v", frame, err)
		}
	}
	want := second.frame(second.data())
	if frame, err := replies.find(second.adu, want); !bytes.Equal(frame, want) {
		t.Errorf("got % X, %v", frame, err)
	}
}

func TestADongleThatIgnoresEachNewConnectionAtFirst(t *testing.T) {
	t.Parallel()
	forKinds(t, func(t *testing.T, kind string) {
		var hangUp atomic.Bool
		g := newRig(t, kind, func(r request) {
			if hangUp.Swap(false) {
				r.line.Close()
			} else if time.Since(r.connected) > 4*brief {
				r.answer()
			}
		}, unit(1, brief, 100, 200))
		g.realPatience = true
		wantValues(t, g.once(t), good(100), good(200))
		run := g.run(t)
		testpeer.Eventually(t, "a result", func() bool { return len(run.of(1)) > 0 })
		wantValues(t, run.of(1)[0], good(100), good(200))
		hangUp.Store(true)
		testpeer.Eventually(t, "the hang-up", func() bool { return !hangUp.Load() })
		before := len(run.of(1))
		testpeer.Eventually(t, "more results", func() bool { return len(run.of(1)) > before+1 })
		run.until(t, 1, reading.Good)
	}, sockets...)
}

func TestServersThatAnswerOnceForEachConnection(t *testing.T) {
	t.Parallel()
	forKinds(t, func(t *testing.T, kind string) {
		g := newRig(t, kind, func(r request) {
			r.grant()
			time.Sleep(20 * time.Millisecond) // the next request is already on its way
			r.line.Close()
		}, unit(1, patient, 1, 10, 20, 30, 40))
		wantValues(t, g.once(t), good(1), good(10), good(20), good(30), good(40))
		run := g.run(t)
		run.until(t, 1, reading.Good)
		if _, err := run.Write(t.Context(), &g.bus.Devices[0], point(holding(7)), 7); err != nil || g.count(isWrite) != 1 {
			t.Errorf("%v after %d writes", err, g.count(isWrite))
		}
	}, sockets...)

	var answered sync.Map
	g := newRig(t, "tcp", func(r request) {
		if _, again := answered.LoadOrStore(r.connected, true); !again {
			r.answer()
		}
	}, unit(1, brief, 1, 10, 20, 30))
	wantValues(t, g.once(t), good(1), good(10), good(20), good(30))
}

// grant answers a read, or acknowledges a write.
func (r request) grant() {
	if isWrite(r) {
		r.send([]byte{r.function, byte(r.address >> 8), byte(r.address), byte(r.count >> 8), byte(r.count)})
	} else {
		r.answer()
	}
}

func TestABusyDeviceIsAskedAgainWithinThePoll(t *testing.T) {
	t.Parallel()
	forKinds(t, func(t *testing.T, kind string) {
		var last time.Time
		var written atomic.Int32
		g := newRig(t, kind, func(r request) {
			tooSoon := time.Since(last) < 100*time.Millisecond
			last = time.Now()
			if tooSoon {
				r.refuse(6)
				return
			}
			if isWrite(r) {
				written.Add(1)
			}
			r.grant()
		}, unit(1, patient, 100, 200, 300))
		run := g.run(t)
		if _, err := run.Write(t.Context(), &g.bus.Devices[0], point(holding(7)), 7); err != nil || written.Load() != 1 {
			t.Errorf("%v, written %d times", err, written.Load())
		}
		run.until(t, 1, reading.Good)
		wantValues(t, run.of(1)[0], good(100), good(200), good(300))
	})
}

func TestADeviceThatStaysBusyHoldsTheBusOnlyOnce(t *testing.T) {
	t.Parallel()
	g := newRig(t, "tcp", func(r request) { r.refuse(6) }, unit(1, patient, 100, 200, 300))
	wantValues(t, g.once(t), refused, refused, refused)
	if n := len(g.requests()); n != 5+2 {
		t.Errorf("%d requests, want 5 for the first read and 1 for each other", n)
	}
}

func TestADeviceWithOnlyTheMultipleWrites(t *testing.T) {
	forKinds(t, func(t *testing.T, kind string) {
		g := newRig(t, kind, func(r request) {
			switch r.function {
			case 5, 6:
				r.refuse(1)
			case 1:
				r.send([]byte{1, 1, 1})
			default:
				r.grant()
			}
		})
		run, dev := g.run(t), unit(1, patient)
		for _, c := range []struct {
			p     site.Register
			value float64
			want  []byte
		}{
			{holding(7), 7, []byte{16, 0, 7, 0, 1, 2, 0, 7}},
			{site.Register{Table: site.Coil, Address: 3, Type: site.Bool}, 1, []byte{15, 0, 3, 0, 1, 1, 1}},
		} {
			_, err := run.Write(t.Context(), &dev, point(c.p), c.value)
			if n := g.count(func(r request) bool { return bytes.Contains(r.adu, c.want) }); err != nil || n != 1 {
				t.Errorf("%v, and % X was sent %d times", err, c.want, n)
			}
		}
	})
}

func TestAValueThatReadsBackLateIsConfirmedWhilePollsGoOn(t *testing.T) {
	t.Parallel()
	var written time.Time
	var pollsMeanwhile atomic.Int32
	g := newRig(t, "tcp", func(r request) {
		switch {
		case isWrite(r):
			written = time.Now()
		case written.IsZero():
		case time.Since(written) > 500*time.Millisecond && pollsMeanwhile.Load() > 0:
			r.address++
		case r.address == 100:
			pollsMeanwhile.Add(1)
		}
		r.grant()
	}, unit(1, patient, 100))
	g.realPatience = true
	back, err := g.run(t).Write(t.Context(), &g.bus.Devices[0], point(holding(7)), 8)
	if back != good(8) || err != nil || g.count(isWrite) != 1 {
		t.Errorf("%v, %v after %d writes", back, err, g.count(isWrite))
	}
}

func TestOtherCodingsAgainstPymodbus(t *testing.T) {
	t.Parallel()
	peer := testpeer.StartPymodbus(t, "tcp")
	cfg, err := site.Parse([]byte(`site: s
buses: [{tcp: "`+peer.Addr+`", devices: [{name: d, timeout: 20s, points: [
  {name: power, holding: 100, type: int16, exponent: power_sf}, {name: power_sf, holding: 101, type: int16},
  {name: far, holding: 0, exponent: d.power_sf, offset: 1},
  {name: signed, holding: 1, type: int16, coding: sign_magnitude},
  {name: bcd, holding: 2, type: uint32, coding: BCD},
  {name: groups, holding: 4, type: uint32, coding: base_10000},
  {name: hour, holding: 6, bits: 8-15}, {name: minute, holding: 6, bits: 7..0},
  {name: year, holding: 7, bits: 8–15, coding: bcd, offset: 2000}, {name: day, holding: 7, bits: 0-7, no_value: 0xFF},
  {name: no_digit, holding: 7, coding: bcd}, {name: unset, holding: 8, coding: bcd, no_value: 9999}]}]}]`), site.Source{})
	must(t, err)
	g, bad, noValue := &rig{bus: cfg.Buses[0]}, reading.Value{Quality: reading.Bad}, reading.Value{Quality: reading.NoValue}
	peer.Set(1, "holding", 0, 4299, 0x8105, 0x0001, 0x2345, 12, 3456, 0x1E2D, 0x26FF, 0x9999)
	rest := []reading.Value{good(-261), good(12345), good(123456), good(30), good(45), good(2026), noValue, bad, noValue}
	for exponent, want := range map[uint16][]reading.Value{
		0xFFFF: {good(2500), good(-1), good(430.9)},
		0xFFFD: {good(25), good(-3), good(5.299)},
		0x8000: {bad, good(-32768), bad},
	} {
		peer.Set(1, "holding", 100, 25000, exponent)
		wantValues(t, g.once(t), slices.Concat(want, rest)...)
	}

	run, dev := g.run(t), &g.bus.Devices[0]
	for i, value := range map[int]float64{3: -5, 4: 987654, 5: 70001, 6: 23} {
		_, err := run.Write(t.Context(), dev, &dev.Points[i], value)
		must(t, err)
	}
	if got, want := peer.Get(1, "holding", 1, 6), []uint16{0x8005, 0x0098, 0x7654, 7, 1, 0x172D}; !slices.Equal(got, want) {
		t.Errorf("the device holds %X, want %X", got, want)
	}
}
