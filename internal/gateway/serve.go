package gateway

import (
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/host/cli"
	"github.com/forewarn-ews/forewarn/internal/host/systemd"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/update/install"
)

// Serve is Run for a process that is nothing but the gateway of one site file.
// It answers to systemd, takes updates, and becomes one that it took before.
func Serve(ctx context.Context, path string, log *slog.Logger) error {
	// systemd hears of a stop only when ctx ends. Told of one at a change of
	// binary, it would kill the new one for not exiting.
	var manager sync.WaitGroup
	defer func() {
		if ctx.Err() != nil {
			manager.Wait()
		}
	}()
	pulse := systemd.NewPulse()
	ready := sync.OnceFunc(func() {
		manager.Go(func() { systemd.Run(ctx, log, systemd.Probe{Name: "polling and rules", Wait: pulse.Wait}) })
	})
	alive := func() {
		ready()
		pulse.Beat()
	}
	return serve(ctx, path, log, alive)
}

func serve(ctx context.Context, path string, log *slog.Logger, alive func()) error {
	data, err := site.DataFolder(path)
	if err != nil {
		return err
	}
	launcher := install.Launcher{Data: data, Version: cli.Version(), Log: log, Alive: alive}
	// Read once: after a failed trial this version goes on with what it ran,
	// even if the site file has been spoilt since.
	readFile := sync.OnceValues(func() (*config.File, error) { return config.Read(site.Source{Path: path}) })
	for {
		program, err := launcher.Launch(ctx)
		if errors.Is(err, context.Canceled) {
			return nil
		} else if err != nil {
			return err
		}
		file, err := readFile()
		if err != nil {
			return err
		}
		m := realMachine()
		m.program, m.alive = program, func() {
			alive()
			program.Beat()
		}
		if err := run(program.Context(ctx), file, log, m); !errors.Is(err, errSwitch) {
			return err
		} else if program.OnTrial() {
			return program.Pass()
		}
		debug.FreeOSMemory() // this process stays for the trial
	}
}
