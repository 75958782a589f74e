// Package systemd tells the service manager that the program is ready, alive
// or stopping. It does nothing when the program was started some other way.
package systemd

import (
	"context"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// feedsPerTimeout leaves a slow probe three quarters of WatchdogSec.
const feedsPerTimeout = 4

// Probe is a part of the program that a restart would bring back to life.
// Wait returns once that part has shown progress, or ctx has ended. It must
// not depend on a link, a device or a database, which a restart does not mend.
type Probe struct {
	Name string
	Wait func(ctx context.Context)
}

// Pulse turns a loop into a Probe's Wait.
type Pulse chan struct{}

// NewPulse makes a Pulse that has not beaten yet.
func NewPulse() Pulse { return make(Pulse, 1) }

// Beat is for the loop to call at each turn. It never blocks.
func (p Pulse) Beat() {
	select {
	case p <- struct{}{}:
	default:
	}
}

// Wait returns once there has been a beat since the last Wait, or ctx has ended.
func (p Pulse) Wait(ctx context.Context) {
	select {
	case <-p:
	case <-ctx.Done():
	}
}

// Run reports that the program is ready, feeds the watchdog each time that
// every probe has answered, and reports the stop when ctx ends. After that
// report systemd kills a process that does not exit.
func Run(ctx context.Context, log *slog.Logger, probes ...Probe) {
	m := manager{log: log}
	if !m.tell(daemon.SdNotifyReady) {
		return
	}
	defer m.tell(daemon.SdNotifyStopping)
	timeout, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("cannot feed systemd's watchdog", "error", err)
	}
	if timeout <= 0 {
		<-ctx.Done()
		return
	}
	feeds := time.NewTicker(timeout / feedsPerTimeout)
	defer feeds.Stop()
	for m.alive(ctx, probes, timeout/2) {
		m.tell(daemon.SdNotifyWatchdog)
		select {
		case <-feeds.C:
		case <-ctx.Done():
		}
	}
}

type manager struct {
	log     *slog.Logger
	failing bool
}

// tell reports whether there is a manager to tell, whether or not it heard.
func (m *manager) tell(state string) bool {
	sent, err := daemon.SdNotify(false, state)
	if err != nil && !m.failing {
		m.log.Warn("cannot reach systemd", "error", err)
	}
	m.failing = err != nil
	return sent || m.failing
}

// alive waits for each probe, names one that takes longer than patience, and
// is false once ctx has ended.
func (m *manager) alive(ctx context.Context, probes []Probe, patience time.Duration) bool {
	for _, p := range probes {
		answered := make(chan struct{})
		go func() { // one that waits for a lock cannot be called off
			defer close(answered)
			p.Wait(ctx)
		}()
		complaint := time.AfterFunc(patience, func() {
			m.log.Error("stuck; systemd will restart the program unless it recovers", "part", p.Name)
		})
		select {
		case <-answered:
		case <-ctx.Done():
		}
		complaint.Stop()
	}
	return ctx.Err() == nil
}
