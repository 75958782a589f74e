package gateway

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/gateway/deadband"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// poller is a running bus or GPIO chip.
type poller struct {
	cfg     any // *site.Bus or *site.Chip
	devices []*site.Device
	run     func(context.Context) error
	write   func(ctx context.Context, dev *site.Device, p *site.Point, value float64) (reading.Value, error)
	stop    func()
}

// polled is what is known of one device.
type polled struct {
	poller *poller
	layout *wire.Layout
	filter *deadband.Filter
	last   wire.Record // the newest scan, whole; without a Scan until there is one
}

// lines lists the buses and chips of cfg.
func lines(cfg *site.Config) (all []any) {
	for i := range cfg.Buses {
		all = append(all, &cfg.Buses[i])
	}
	for i := range cfg.GPIO {
		all = append(all, &cfg.GPIO[i])
	}
	return all
}

func (p *poller) runs(line any) bool { return reflect.DeepEqual(p.cfg, line) }

// stopPollers stops those that cfg does not have exactly as they are, and
// returns once their ports are free. Call it without the lock.
func (c *core) stopPollers(cfg *site.Config) {
	wanted := lines(cfg)
	isStale := func(p *poller) bool { return !slices.ContainsFunc(wanted, p.runs) }
	var running []*poller
	c.locked(func() { running = slices.Clone(c.pollers) })
	for _, p := range running {
		if isStale(p) {
			p.stop()
			c.locked(func() {
				c.pollers = slices.DeleteFunc(c.pollers, func(q *poller) bool { return q == p })
				for _, d := range p.devices {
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
	for _, line := range lines(cfg) {
		if slices.ContainsFunc(c.pollers, func(p *poller) bool { return p.runs(line) }) {
			continue
		}
		var p *poller
		switch line := line.(type) {
		case *site.Bus:
			p = c.busPoller(line)
		case *site.Chip:
			p = c.chipPoller(line)
		}
		for _, d := range p.devices {
			c.devices[d.Name] = &polled{poller: p, layout: wire.NewLayout(d.PointNames()), filter: deadband.New(d)}
		}
		p.stop = background(func(ctx context.Context) {
			if err := p.run(ctx); err != nil {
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

func (c *core) busPoller(cfg *site.Bus) *poller {
	bus := modbus.NewBus(cfg, c.log)
	p := &poller{cfg: cfg}
	for i := range cfg.Devices {
		p.devices = append(p.devices, &cfg.Devices[i])
	}
	p.run = func(ctx context.Context) error {
		return bus.Run(ctx, func(r modbus.Result) {
			c.locked(func() { c.scan(r.Device.Name, r.Due, c.instant(r.Seen), r.Values) })
		})
	}
	p.write = func(ctx context.Context, dev *site.Device, point *site.Point, value float64) (reading.Value, error) {
		return bus.Write(ctx, dev, *point, value)
	}
	return p
}

// chipPoller starts each output line as it was last switched.
func (c *core) chipPoller(cfg *site.Chip) *poller {
	chip := c.newChip(cfg, savedNames(c.box, levelPrefix+cfg.Device.Name+"."), c.log)
	p := &poller{cfg: cfg, devices: []*site.Device{&cfg.Device}}
	p.run = func(ctx context.Context) error {
		return chip.Run(ctx, func(r gpio.Result) {
			c.locked(func() {
				// An edge keeps the kernel's time, even if the rules have been told a later one.
				c.scan(r.Device.Name, r.Due, rules.Instant{Wall: c.clock.At(r.Seen), Mono: r.Seen.Sub(c.began)}, r.Values)
			})
		})
	}
	p.write = func(ctx context.Context, _ *site.Device, point *site.Point, value float64) (reading.Value, error) {
		return chip.Write(ctx, point.Name, value != 0)
	}
	return p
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
	if worth := d.filter.Pass(due.Sub(c.began), values); worth != nil {
		sample := d.last
		sample.Scan = &wire.Scan{Layout: d.layout, Values: worth}
		c.box.AddSample(sample)
	}
	c.commit(out)
}

// refreshScans has each device's next scan sent whole.
func (c *core) refreshScans() {
	for _, d := range c.devices {
		d.filter.Refresh()
	}
}
