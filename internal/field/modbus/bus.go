// Package modbus polls and writes Modbus devices over serial RTU, TCP and RTU
// over TCP, and gives every reading a quality.
package modbus

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// How many requests in a row may go unanswered before a poll is given up.
const (
	probePatience = 1 // the device was silent last time too
	pollPatience  = 2
	oncePatience  = 4 // no later poll will make up for it
)

// Bus is the field.Driver of one serial line or TCP endpoint.
type Bus struct {
	client  *client
	devices []*device
	log     *slog.Logger
	settle  time.Duration // how long a written value may take to read back
	writes  chan *writeJob
	stopped chan struct{} // closed when Run returns
}

// NewBus opens nothing: the port or connection is opened when it is needed,
// and again whenever it has failed.
func NewBus(cfg *site.Bus, log *slog.Logger) *Bus {
	b := &Bus{
		client:  newClient(cfg),
		log:     log.With("bus", cfg.Name),
		settle:  settleTime,
		writes:  make(chan *writeJob, maxQueuedWrites),
		stopped: make(chan struct{}),
	}
	for i := range cfg.Devices {
		dev := &cfg.Devices[i]
		b.devices = append(b.devices, &device{cfg: dev, reads: Plan(dev)})
	}
	return b
}

// Once polls every device once, in order, and releases the line.
func (b *Bus) Once(ctx context.Context) []field.Result {
	defer b.client.link.close()
	results := make([]field.Result, len(b.devices))
	for again := true; again; {
		warming := false
		for i, d := range b.devices {
			if results[i].Device == nil || d.silences > 0 {
				due := time.Now()
				results[i] = d.scan(ctx, b.client, oncePatience)
				results[i].Due = due
				warming = warming || b.client.link.warming()
			}
		}
		again = warming && ctx.Err() == nil
	}
	return results
}

// Run polls until ctx ends, then releases the line and returns nil.
//
// Each device is due at once and then at whole multiples of its Every. When
// the bus falls behind, only the latest slot is polled. A silent device is
// asked less and less often, but yields a result in its other slots too.
// emit is called on the bus's goroutine, which it holds up.
func (b *Bus) Run(ctx context.Context, emit func(field.Result)) error {
	defer close(b.stopped)
	defer b.client.link.close()
	start := time.Now()
	for _, d := range b.devices {
		if d.cfg.Every <= 0 {
			return fmt.Errorf("poll %s: every must be more than 0", d.cfg.Name)
		}
		d.next = start
	}
	for {
		d := b.soonest()
		if !b.await(ctx, d) {
			return nil
		}
		due := d.next.Add(time.Since(d.next).Truncate(d.cfg.Every))
		d.next = due.Add(d.cfg.Every)
		res := b.poll(ctx, d)
		select {
		case <-ctx.Done():
			return nil // a poll that was cut short says nothing about the device
		default:
		}
		if b.client.link.warming() { // its silence says nothing yet, so the slot is polled again
			d.next, d.wasted = due, 0
			continue
		}
		res.Due = due
		b.logChange(d, res)
		emit(res)
	}
}

// soonest picks the next device, or nil if there are none. In the same slot,
// those that answer go first.
func (b *Bus) soonest() (best *device) {
	for _, d := range b.devices {
		if best == nil || d.next.Before(best.next) || d.next.Equal(best.next) && d.silences < best.silences {
			best = d
		}
	}
	return best
}

// await serves writes until d is due, and reports false if ctx ends first.
// Writes that wait go ahead of the poll, but a stream of them cannot starve it.
func (b *Bus) await(ctx context.Context, d *device) bool {
	for range len(b.writes) {
		b.serve(ctx, <-b.writes)
	}
	var due <-chan time.Time
	if d != nil {
		due = time.After(time.Until(d.next))
	}
	for {
		select {
		case <-ctx.Done():
			return false
		case job := <-b.writes:
			b.serve(ctx, job)
		case <-due:
			return true
		}
	}
}

func (b *Bus) poll(ctx context.Context, d *device) field.Result {
	if d.silences == 0 {
		return d.scan(ctx, b.client, pollPatience)
	}
	othersAnswer := slices.ContainsFunc(b.devices, func(other *device) bool { return other.silences == 0 })
	if time.Now().Before(d.probeAt(othersAnswer)) {
		return d.resting()
	}
	return d.scan(ctx, b.client, probePatience)
}

// logChange logs a device's failure when it starts, changes or ends.
func (b *Bus) logChange(d *device, res field.Result) {
	unread, failure := 0, ""
	for _, detail := range res.Details {
		if detail.Raw == nil {
			unread++
		}
	}
	if res.Err != nil {
		failure = fmt.Sprint(unread, res.Err)
	}
	switch failure {
	case d.logged:
	case "":
		b.log.Info("device reads again", "device", d.cfg.Name)
	default:
		b.log.Warn("device cannot be read", "device", d.cfg.Name, "unit", d.cfg.ID,
			"points", fmt.Sprintf("%d of %d", unread, len(res.Values)), "cause", res.Err)
	}
	d.logged = failure
}
