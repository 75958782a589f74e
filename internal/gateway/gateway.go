// Package gateway wires a site together: buses feed the rules, the rules and
// the scans fill the outbox, and the uplink empties it.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/modbus"
	"github.com/forewarn-ews/forewarn/internal/outbox"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/uplink"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// tickEvery is the accuracy of the rules' delays.
	tickEvery = 100 * time.Millisecond
	// maxResults bounds the polls waiting for the rules. They wait only if the
	// log blocks, since nothing else on that path does I/O.
	maxResults = 1024
	// stopPatience bounds the wait for the disk before the last records are sent.
	stopPatience = 5 * time.Second
)

// Run is the whole gateway until ctx ends, and returns nil on a clean stop.
// Any number may run in one process, each with its own data folder.
func Run(ctx context.Context, cfg *site.Config, log *slog.Logger) error {
	return run(ctx, cfg, log, time.Now)
}

// run takes the system's time of day as a function, for tests to falsify.
func run(ctx context.Context, cfg *site.Config, log *slog.Logger, system func() time.Time) error {
	layouts := layoutsOf(cfg)
	opts := outbox.Options{Cap: cfg.Outbox, Log: log}
	for _, l := range layouts {
		opts.Layouts = append(opts.Layouts, l)
	}
	box, err := outbox.Open(cfg.Data, opts)
	if err != nil {
		return err
	}
	c := newCore(cfg, box, log, system)
	if cfg.Cloud != nil {
		if c.link, err = uplink.New(cfg.ID, *cfg.Cloud, box, c, log); err != nil {
			return errors.Join(err, box.Close())
		}
	}
	c.start()

	// The uplink outlives ctx, to carry the news of the stop.
	linkCtx, stopLink := context.WithCancel(context.WithoutCancel(ctx))
	var link sync.WaitGroup
	if c.link != nil {
		link.Go(func() { c.link.Run(linkCtx) })
	}
	err = poll(ctx, cfg, layouts, c, log)

	c.stop()
	flushCtx, cancel := context.WithTimeout(linkCtx, stopPatience)
	_ = box.Flush(flushCtx) // Close tries again, and reports
	cancel()
	stopLink()
	link.Wait()
	if failed := box.Close(); failed != nil {
		err = errors.Join(err, fmt.Errorf("store the last records: %w", failed))
	}
	return err
}

// layoutsOf gives each device's layout, by the device's name.
func layoutsOf(cfg *site.Config) map[string]*wire.Layout {
	layouts := map[string]*wire.Layout{}
	for _, bus := range cfg.Buses {
		for i := range bus.Devices {
			layouts[bus.Devices[i].Name] = wire.NewLayout(bus.Devices[i].PointNames())
		}
	}
	return layouts
}

// poll runs the buses and the timers until ctx ends or a bus fails for good.
func poll(ctx context.Context, cfg *site.Config, layouts map[string]*wire.Layout, c *core, log *slog.Logger) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := make(chan modbus.Result, maxResults)
	failures := make([]error, len(cfg.Buses))
	var buses sync.WaitGroup
	for i := range cfg.Buses {
		buses.Go(func() {
			err := modbus.NewBus(&cfg.Buses[i], log).Run(ctx, func(r modbus.Result) { results <- r })
			if err != nil && ctx.Err() == nil {
				failures[i] = fmt.Errorf("bus %s: %w", cfg.Buses[i].Name, err)
				cancel()
			}
		})
	}
	go func() {
		<-ctx.Done()
		buses.Wait()
		close(results)
	}()
	ticks := time.NewTicker(tickEvery)
	defer ticks.Stop()
	for {
		select {
		case r, ok := <-results:
			if !ok {
				return errors.Join(failures...)
			}
			c.scan(r.Device.Name, r.Due, r.Seen, &wire.Scan{Layout: layouts[r.Device.Name], Values: r.Values})
		case <-ticks.C:
			// A poll already in hand may end a condition whose delay is running out.
			if len(results) == 0 {
				c.tick()
			}
		}
	}
}
