package modbus

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func isWrite(r request) bool { return !isRead(r.function) }

// Registers in the rig hold their own address, so writing 7 to register 7
// reads back correctly whatever became of the write.
func TestWriteOutcomes(t *testing.T) {
	t.Parallel()
	acknowledge := func(r request) { r.raw(r.adu) }
	for name, c := range map[string]struct {
		onWrite         func(request)
		value           float64
		echoes, setting bool
		want            error
		sent            int
	}{
		"done":               {onWrite: acknowledge, value: 7, sent: 1},
		"done through echo":  {onWrite: acknowledge, value: 7, echoes: true, setting: true, sent: 1},
		"echo alone":         {onWrite: func(request) {}, value: 7, echoes: true, setting: true, want: field.ErrUnconfirmed, sent: 1},
		"undeclared echo":    {onWrite: acknowledge, value: 7, echoes: true, want: field.ErrNotSent},
		"reply lost":         {onWrite: func(request) {}, value: 7, want: field.ErrUnconfirmed, sent: 1},
		"value does not set": {onWrite: acknowledge, value: 8, want: field.ErrUnconfirmed, sent: 1},
		"refused":            {onWrite: func(r request) { r.refuse(3) }, value: 7, want: field.ErrRefused, sent: 1},
		"fails half-way":     {onWrite: func(r request) { r.refuse(4) }, value: 7, want: field.ErrUnconfirmed, sent: 1},
		"out of range":       {onWrite: acknowledge, value: 65536, want: field.ErrNotSent},
		"not a number":       {onWrite: acknowledge, value: math.NaN(), want: field.ErrNotSent},
	} {
		test := func(t *testing.T, kind string) {
			if c.echoes && kind == "tcp" {
				return
			}
			g := newRig(t, kind, func(r request) {
				if c.echoes {
					r.raw(r.adu)
				}
				if isWrite(r) {
					c.onWrite(r)
				} else {
					r.answer()
				}
			})
			g.bus.Echo = c.setting
			dev := unit(1, 3*brief)
			back, err := g.run(t).Write(t.Context(), &dev, point(holding(7)), c.value)
			if !errors.Is(err, c.want) || g.count(isWrite) != c.sent || (back == good(7)) != (c.sent == 1) {
				t.Errorf("got %v, %v after %d writes; want %v after %d", back, err, g.count(isWrite), c.want, c.sent)
			}
		}
		t.Run(name, func(t *testing.T) { forKinds(t, test) })
	}
}

func TestWriteThatCannotStartIsNotSent(t *testing.T) {
	g := newRig(t, "serial", func(request) {})
	run, dev := g.run(t), unit(1, brief/3)
	check := func(why string, p site.Register) {
		t.Helper()
		if _, err := run.Write(t.Context(), &dev, point(p), 1); !errors.Is(err, field.ErrNotSent) || g.count(isWrite) != 0 {
			t.Errorf("%s: %v, %d writes", why, err, g.count(isWrite))
		}
	}
	check("dead device", holding(0))
	check("read-only table", site.Register{Table: site.Input, Type: site.Uint16, Scale: 1})
	run.stop()
	check("stopped bus", holding(0))
}

func TestWriteQueue(t *testing.T) {
	release := make(chan struct{})
	dev := unit(1, patient, 0)
	g := newRig(t, "tcp", func(r request) {
		<-release
		if isWrite(r) {
			r.raw(r.adu)
		} else {
			r.answer()
		}
	}, dev)
	run := g.run(t)
	testpeer.Eventually(t, "a poll to hold the bus", func() bool { return len(g.requests()) == 1 })

	expired, cancel := context.WithCancel(t.Context())
	cancel()
	for range maxQueuedWrites - 1 {
		if _, err := run.Write(expired, &dev, point(holding(9)), 9); !errors.Is(err, field.ErrNotSent) {
			t.Fatal(err)
		}
	}
	done := make(chan error)
	go func() { _, err := run.Write(t.Context(), &dev, point(holding(7)), 7); done <- err }()
	testpeer.Eventually(t, "a full queue", func() bool { return len(run.writes) == maxQueuedWrites })
	if _, err := run.Write(t.Context(), &dev, point(holding(9)), 9); !errors.Is(err, field.ErrNotSent) {
		t.Errorf("past the bound: %v", err)
	}
	time.Sleep(2 * dev.Every) // the next poll is now overdue
	close(release)
	must(t, <-done)
	if seen := g.requests(); !isWrite(seen[2]) || seen[2].address != 7 || g.count(isWrite) != 1 {
		t.Errorf("want only the live write, ahead of the next poll; got %+v", seen[:4])
	}
}
