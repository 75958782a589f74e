// Package gateway wires a site together: buses and GPIO lines feed the rules,
// the rules fill the outbox and the SMS queue, and the uplink empties the
// outbox and brings commands and revisions.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/update/install"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// tickEvery is the accuracy of the rules' delays.
	tickEvery = 100 * time.Millisecond
	// diskPatience bounds each wait for the disk.
	diskPatience = 10 * time.Second
)

// machine is what tests replace, and what Serve adds.
type machine struct {
	systemTime func() time.Time
	newDriver  func(*site.Bus, field.Env) field.Driver
	// A revision runs for settle before the cloud is asked whether it is still
	// there, and is rolled back unless that is answered within trial of its arrival.
	settle, trial time.Duration
	healthEvery   time.Duration // between looks at the disk and the modem

	program *install.Program // nil if the process is not ours to replace
	alive   func()           // called at each turn of the rules
}

func realMachine() machine {
	return machine{
		systemTime: time.Now, newDriver: drivers.New, alive: func() {},
		settle: 2 * time.Second, trial: 90 * time.Second, healthEvery: time.Minute,
	}
}

// Run is the whole gateway of the site file at src.Path until ctx ends, and
// returns nil on a clean stop. A nil src.Env means the environment. Any number
// may run in one process, each with its own data folder.
func Run(ctx context.Context, src site.Source, log *slog.Logger) error {
	file, err := config.Read(src)
	if err != nil {
		return err
	}
	return run(ctx, file, log, realMachine())
}

func run(ctx context.Context, file *config.File, log *slog.Logger, m machine) error {
	opts := outbox.Options{Cap: file.Config.Outbox, Site: file.Config.ID, Log: log}
	for d := range file.Config.Devices() {
		opts.Layouts = append(opts.Layouts, wire.NewLayout(d.PointNames()))
	}
	box, err := outbox.Open(file.Config.Data, opts)
	if err != nil {
		return err
	}
	s, notes := file.Resolve(box.Saved(config.Key))
	box.SetCap(s.Config.Outbox)
	for _, warning := range s.Config.Warnings {
		log.Warn(warning)
	}
	for _, line := range s.Differences() {
		log.Info(line)
	}
	c := newCore(s, box, log, m)
	c.start(notes)
	c.serve(s.Config)
	c.startPollers(s.Config)
	c.connect(s.Config)

	switching := c.work(ctx)

	// The uplink goes last, to carry the news of the stop.
	c.stopPollers(&site.Config{})
	c.serve(&site.Config{})
	c.stop(switching)
	_ = c.flush(context.WithoutCancel(ctx)) // Close tries again, and reports
	c.connect(&site.Config{})
	if err := box.Close(); err != nil {
		return fmt.Errorf("store the last records: %w", err)
	}
	if switching {
		return errSwitch
	}
	return nil
}

// work runs the timers and all that may wait, until ctx ends or, as it then
// reports, the binary is to be changed.
func (c *core) work(ctx context.Context) (switching bool) {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	stopSwitches := background(c.runSwitches)
	defer stopSwitches()
	defer c.finishSwitches()
	var workers sync.WaitGroup
	defer workers.Wait()
	for _, worker := range []func(context.Context){c.sms.Run, c.runRevisions, c.runHealth} {
		workers.Go(func() { worker(ctx) })
	}
	workers.Go(func() {
		if c.runUpdates(ctx) {
			end(errSwitch)
		}
	})
	ticks := time.NewTicker(tickEvery)
	defer ticks.Stop()
	for {
		select {
		case <-ctx.Done():
			return errors.Is(context.Cause(ctx), errSwitch)
		case <-ticks.C:
			c.tick() // takes the lock that polls need, and waits for no disk, link or device
			c.alive()
		}
	}
}
