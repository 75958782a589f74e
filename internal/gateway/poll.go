package gateway

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/gateway/deadband"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// poller is a bus whose driver is running.
type poller struct {
	field.Driver
	bus  *site.Bus
	stop func()
}

// polled is what is known of one device.
type polled struct {
	device  *site.Device
	poller  *poller // nil for the calculated points
	layout  *wire.Layout
	filter  *deadband.Filter
	binary  []bool          // as in field.Result
	last    wire.Record     // the newest scan, whole; without a Scan until there is one
	saved   []reading.Value // the scan whose sums were last saved
	savedAt time.Time       // monotonic
}

func (p *poller) runs(bus site.Bus) bool { return reflect.DeepEqual(*p.bus, bus) }

// stopPollers stops those that cfg does not have exactly as they are, and
// returns once their ports are free. Call it without the lock.
func (c *core) stopPollers(cfg *site.Config) {
	isStale := func(p *poller) bool { return !slices.ContainsFunc(cfg.Buses, p.runs) }
	var running []*poller
	c.locked(func() { running = slices.Clone(c.pollers) })
	for _, p := range running {
		if isStale(p) {
			p.stop()
			c.locked(func() {
				c.pollers = slices.DeleteFunc(c.pollers, func(q *poller) bool { return q == p })
				for _, d := range p.bus.Devices {
					c.saveSums(c.devices[d.Name])
					delete(c.devices, d.Name)
				}
			})
		}
	}
}

// startPollers starts those of cfg that are not running. Call it without the lock.
func (c *core) startPollers(cfg *site.Config) {
	c.mu.Lock()
	defer c.mu.Unlock()
	env := field.Env{Log: c.log, Now: c.timeOfDay, Store: c.storeEvents, SwitchedOn: func(d *site.Device) map[string]bool {
		return savedNames(c.box, levelPrefix+d.Name+".")
	}}
	env.Saved = c.box.Saved(field.PulsesKey)
	c.adoptCalculated(cfg)
	for i := range cfg.Buses {
		bus := &cfg.Buses[i]
		if slices.ContainsFunc(c.pollers, func(p *poller) bool { return p.runs(*bus) }) {
			continue
		}
		p := &poller{Driver: c.newDriver(bus, env), bus: bus}
		for k := range bus.Devices {
			d := &bus.Devices[k]
			c.devices[d.Name] = newPolled(d, p)
		}
		p.stop = background(func(ctx context.Context) {
			if err := p.Run(ctx, c.take); err != nil {
				c.log.Error("polling has stopped", "error", err)
			}
		})
		c.pollers = append(c.pollers, p)
	}
}

// background runs f until stop is called, which waits for it.
func background(f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		f(ctx)
	}()
	return func() { cancel(); <-done }
}

// take is given every result of every driver.
func (c *core) take(r field.Result) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// An edge keeps the kernel's time, even if the rules have been told a later one.
	seen := rules.Instant{Wall: c.clock.At(r.Seen), Mono: r.Seen.Sub(c.began)}
	if !r.Device.Events {
		seen = c.instant(r.Seen)
	}
	c.devices[r.Device.Name].binary = r.Binary
	if r.Event != nil {
		c.event(r, seen)
		c.calculateAfter(r.Device.Name, r.Due)
		c.offerValues(cmp.Or(r.Event.Time, seen.Wall), r.Event.Time.IsZero() && (r.Event.BadTime || c.clock.Doubtful()))
	} else {
		c.scan(r.Device.Name, r.Due, seen, r.Values)
		c.calculateAfter(r.Device.Name, r.Due)
		c.offerValues(seen.Wall, c.clock.Doubtful())
	}
}

func (c *core) timeOfDay() (t time.Time, doubtful bool) {
	c.locked(func() { t, doubtful = c.clock.At(time.Now()), c.clock.Doubtful() })
	return t, doubtful
}

// scan takes one poll, scheduled for due. The rules see all of it, and the
// outbox what is worth sending.
func (c *core) scan(device string, due time.Time, seen rules.Instant, values []reading.Value) {
	if c.stopping {
		return
	}
	d := c.devices[device]
	d.last = wire.Record{Time: c.clock.At(due), Doubtful: c.clock.Doubtful(), Scan: &wire.Scan{Layout: d.layout, Values: values}}
	out := c.rules.Scan(seen, d.last.Scan)
	alarmed := slices.ContainsFunc(out.Records, func(r wire.Record) bool { return r.Alarm != nil })
	if alarmed {
		d.filter.Refresh() // now, so that the alarm finds its cause ready to go along
	}
	c.sample(d, due)
	c.commit(out)
	if c.stated.made.IsZero() { // the first follows the first polls at once
		c.stateIfDue(time.Now())
	}
}

// refreshScans has each device's next scan sent whole.
func (c *core) refreshScans() {
	for _, d := range c.devices {
		d.filter.Refresh()
	}
}
