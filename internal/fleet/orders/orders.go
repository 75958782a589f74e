// Package orders sends commands and configuration revisions to sites when they
// are in reach, and repeats them until the answer is stored.
package orders

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders/command"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// An unanswered order is repeated after these times, doubling up to
// longestWait, and at once when the gateway connects again. A revision is
// large, and its answer waits for a trial.
const (
	commandWait  = 5 * time.Second
	revisionWait = 60 * time.Second
	longestWait  = 30 * time.Minute
	lookEvery    = 5 * time.Second
)

// Sender delivers a Control to a site, at most once.
type Sender func(site string, c *wire.Control)

// Store is what a Dispatcher needs of the database.
type Store interface {
	AddCommand(ctx context.Context, site string, order wire.Command, now time.Time) (command.Command, []store.Event, error)
	AddRevision(ctx context.Context, site string, r change.Revision, now time.Time) (change.Revision, error)
	Revision(ctx context.Context, site string, number int64) (change.Revision, error)
	SitesAwaited(ctx context.Context) ([]string, error)
	Orders(ctx context.Context, site string, now time.Time, sending bool) (store.Orders, error)
}

// Dispatcher is safe for concurrent use.
type Dispatcher struct {
	store Store
	fleet *fleet.Fleet
	log   *slog.Logger
	wake  chan struct{}

	mu      sync.Mutex
	awaited map[string]*awaited
}

// awaited is a site with orders to answer.
type awaited struct {
	due       bool // look at it now
	connected bool // it has just connected, so earlier sends may have been lost

	// Only Run touches these.
	next time.Time
	sent map[string]attempt // by the order's ID
}

type attempt struct {
	at   time.Time
	wait time.Duration
}

// New picks up the orders that were unanswered when the cloud last stopped.
func New(ctx context.Context, s Store, f *fleet.Fleet, log *slog.Logger) (*Dispatcher, error) {
	d := &Dispatcher{store: s, fleet: f, log: log, wake: make(chan struct{}, 1), awaited: map[string]*awaited{}}
	sites, err := s.SitesAwaited(ctx)
	for _, site := range sites {
		d.awaited[site] = &awaited{}
	}
	return d, err
}

// Command queues an order, giving it an ID if it has none. An acknowledgement
// is dropped unless the site is a gateway, since another device knows no such order.
func (d *Dispatcher) Command(ctx context.Context, site string, order wire.Command) (command.Command, error) {
	if order.Do == wire.DoAck {
		if gateway, err := d.isGateway(ctx, site); !gateway {
			return command.Command{}, err
		}
	}
	order.ID, order.Expires = cmp.Or(order.ID, rand.Text()[:16]), order.Expires.UTC().Truncate(time.Millisecond)
	c, events, err := d.store.AddCommand(ctx, site, order, time.Now())
	if err == nil {
		d.fleet.Announce(events...)
		d.nudge(site, true, false)
	}
	return c, err
}

// isGateway reports whether a site has reported a configuration or a modem.
func (d *Dispatcher) isGateway(ctx context.Context, site string) (bool, error) {
	if health := d.fleet.VitalsOf(site).Health; health != nil && health.Modem != nil {
		return true, nil
	}
	_, err := d.store.Revision(ctx, site, 0)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// Revise queues a configuration that has been checked and has no secrets in it.
func (d *Dispatcher) Revise(ctx context.Context, site string, r change.Revision) (change.Revision, error) {
	r, err := d.store.AddRevision(ctx, site, r, time.Now())
	if err == nil {
		d.nudge(site, true, false)
	}
	return r, err
}

// Online says that a site has connected.
func (d *Dispatcher) Online(site string) { d.nudge(site, false, true) }

// Stored says that a batch is on disk: an answer in it lets the next order go.
func (d *Dispatcher) Stored(site string, r store.Receipt) {
	for _, record := range r.Stored {
		if record.Config != nil || record.Result != nil {
			d.nudge(site, false, false)
			return
		}
	}
}

func (d *Dispatcher) nudge(site string, add, connected bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if add && d.awaited[site] == nil {
		d.awaited[site] = &awaited{}
	}
	if a := d.awaited[site]; a != nil {
		a.due, a.connected = true, a.connected || connected
		select {
		case d.wake <- struct{}{}:
		default:
		}
	}
}

// Run sends until ctx ends.
func (d *Dispatcher) Run(ctx context.Context, send Sender) {
	loop := worker.Start(ctx, "the sending of orders", 5*time.Minute)
	defer loop.End()
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	var failed time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		case <-d.wake:
		}
		due := d.takeDue(time.Now())
		if len(due) == 0 && time.Since(failed) > 2*lookEvery {
			loop.Round(nil)
		}
		for site, a := range due {
			open, err := d.serve(ctx, site, a, send)
			loop.Round(err)
			if err != nil && ctx.Err() == nil {
				failed = time.Now()
				d.log.Error("cannot read a site's orders", "site", site, "error", err)
			}
			if open {
				continue
			}
			d.mu.Lock()
			if !a.due {
				delete(d.awaited, site)
			}
			d.mu.Unlock()
		}
	}
}

func (d *Dispatcher) takeDue(now time.Time) map[string]*awaited {
	d.mu.Lock()
	defer d.mu.Unlock()
	due := map[string]*awaited{}
	for site, a := range d.awaited {
		if a.connected {
			a.sent = nil
		}
		if a.due || !now.Before(a.next) {
			due[site], a.due, a.connected = a, false, false
		}
	}
	return due
}

// serve sends what is due for a site, and reports whether it has orders left.
func (d *Dispatcher) serve(ctx context.Context, site string, a *awaited, send Sender) (bool, error) {
	now, inReach := time.Now(), d.fleet.Connected(site)
	a.next = now.Add(lookEvery)
	orders, err := d.store.Orders(ctx, site, now, inReach)
	if errors.Is(err, store.ErrNotFound) { // it has been deleted
		return false, nil
	} else if err != nil {
		return true, err
	}
	d.fleet.Announce(orders.Events...)
	sent := map[string]attempt{}
	offer := func(kind, id string, body any, firstWait time.Duration) {
		last := a.sent[id]
		if inReach && now.Sub(last.at) >= last.wait {
			text, _ := json.Marshal(body) // it was read from JSON
			send(site, &wire.Control{Kind: kind, Body: text})
			last = attempt{now, min(max(firstWait, 2*last.wait), longestWait)}
		}
		sent[id] = last
	}
	for _, c := range orders.Commands {
		if now.Before(c.Expires) {
			offer(wire.ControlCommand, c.ID, c.Command, commandWait)
		}
	}
	if r := orders.Revision; r != nil {
		offer(wire.ControlRevision, r.ID, r, revisionWait)
	}
	a.sent = sent
	if len(orders.Commands) == 0 {
		a.next = now.Add(revisionWait) // nothing can lapse, and a fleet may be waiting
	}
	return len(orders.Commands) > 0 || orders.Revision != nil, nil
}
