package gateway

import (
	"cmp"
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// healthAtLeast is the longest time between reports.
	healthAtLeast = 6 * time.Hour
	// After a burst of reports, one more is allowed each healthAtMost.
	healthBurst  = 8
	healthAtMost = 30 * time.Minute

	// Less than these is not news.
	signalStep = 10   // dB
	shareStep  = 0.05 // of the outbox's cap, or of the disk
)

// healthFilter decides which looks at the gateway's health are reported.
type healthFilter struct {
	sent      *wire.Health
	sentAt    time.Time
	sentStuck bool
	paidUntil time.Time // each report moves it on by healthAtMost
}

// pass takes a look made at now. stuck means that texts have been waiting a while.
func (f *healthFilter) pass(h *wire.Health, stuck bool, now time.Time) bool {
	news := f.sent == nil || now.Sub(f.sentAt) >= healthAtLeast || stuck != f.sentStuck || differs(f.sent, h)
	if !news || f.paidUntil.After(now.Add((healthBurst-1)*healthAtMost)) {
		return false
	}
	if f.paidUntil.Before(now) {
		f.paidUntil = now
	}
	f.sent, f.sentAt, f.sentStuck, f.paidUntil = h, now, stuck, f.paidUntil.Add(healthAtMost)
	return true
}

func differs(a, b *wire.Health) bool {
	moved := func(from, to, whole int64) bool {
		return whole > 0 && float64(max(from-to, to-from)) >= shareStep*float64(whole)
	}
	if a.OutboxCap != b.OutboxCap || moved(a.OutboxBytes, b.OutboxBytes, b.OutboxCap) || moved(a.DiskFree, b.DiskFree, b.DiskSize) {
		return true
	}
	m, n := a.Modem, b.Modem
	if m == nil || n == nil {
		return m != n
	}
	from, to := *cmp.Or(m.Signal, new(0)), *cmp.Or(n.Signal, new(0))
	return m.SIM != n.SIM || m.Registration != n.Registration || m.Problem != n.Problem || max(from-to, to-from) >= signalStep
}

func modemHealth(h sms.Health, stuck bool) *wire.ModemHealth {
	m := &wire.ModemHealth{SIM: h.SIM, Registration: h.Network, Waiting: h.Waiting}
	if h.Signal != 0 {
		m.Signal = &h.Signal
	}
	if h.Modem != "ok" {
		m.Problem = "the modem is " + h.Modem
	} else if stuck && h.Ready() {
		m.Problem = h.LastError
	}
	return m
}

func (c *core) hasModem() (has bool) {
	c.locked(func() { has = c.cfg.Modem != nil })
	return has
}

func (c *core) runHealth(ctx context.Context) {
	var (
		filter       healthFilter
		waitingSince time.Time
		wait         time.Duration
	)
	if c.hasModem() {
		wait = c.healthEvery / 4 // for it to answer, or every start would report it absent
	}
	for ; ; wait = c.healthEvery {
		select {
		case <-ctx.Done():
			return
		case <-c.modemChanged:
		case <-time.After(wait):
		}
		u, modem, now := c.box.Usage(), c.sms.Health(), time.Now()
		if modem.Waiting == 0 || waitingSince.IsZero() {
			waitingSince = now
		}
		stuck := now.Sub(waitingSince) > 2*c.healthEvery
		h := &wire.Health{OutboxBytes: u.Bytes, OutboxCap: u.Cap, DiskFree: u.DiskFree, DiskSize: u.DiskSize}
		if c.hasModem() {
			h.Modem = modemHealth(modem, stuck)
		}
		if filter.pass(h, stuck, now) {
			c.locked(func() { _ = c.record(wire.Record{Health: h}, nil) })
		}
	}
}
