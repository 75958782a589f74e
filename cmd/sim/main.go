// Command sim runs simulated devices, fleets and the demo.
package main

import (
	"context"
	"log/slog"
	"os"

	"github.com/forewarn-ews/forewarn/internal/host/cli"
	"github.com/forewarn-ews/forewarn/simulators/backtest"
	"github.com/forewarn-ews/forewarn/simulators/bench"
	"github.com/forewarn-ews/forewarn/simulators/demo"
	"github.com/forewarn-ews/forewarn/simulators/fleet"
	"github.com/forewarn-ews/forewarn/simulators/practice"
)

func main() {
	var commands struct {
		Demo     demoCommand     `cmd:"" help:"Run a cloud and simulated sites, and print a link to the dashboard."`
		Device   deviceCommand   `cmd:"" help:"Run one simulated device, and print a site file that reads it."`
		Fleet    fleetCommand    `cmd:"" help:"Send many simulated sites to a running cloud."`
		Backtest backtestCommand `cmd:"" help:"Mark the indices, forecasts and drift warnings against a simulated fleet's own books."`
		Bench    benchCommand    `cmd:"" help:"Measure the cloud and the gateway against their targets and a baseline."`
	}
	cli.Main("forewarn-sim", "Forewarn's simulators stand in for field hardware.", &commands)
}

type demoCommand struct{ demo.Options }

func (c *demoCommand) Run(ctx context.Context, log *slog.Logger) error {
	return demo.Run(ctx, c.Options, os.Stdout, os.Stderr, log)
}

type deviceCommand struct{ practice.Options }

func (c *deviceCommand) Run(ctx context.Context, log *slog.Logger) error {
	return practice.Run(ctx, c.Options, os.Stdout, log)
}

type fleetCommand struct{ fleet.Options }

func (c *fleetCommand) Run(ctx context.Context, log *slog.Logger) error {
	return fleet.Run(ctx, c.Options, os.Getenv(fleet.TokenVariable), os.Stdout, log)
}

type backtestCommand struct{ backtest.Options }

func (c *backtestCommand) Run(ctx context.Context) error {
	return backtest.Print(ctx, c.Options, os.Stdout)
}

type benchCommand struct{ bench.Options }

func (c *benchCommand) Run(ctx context.Context, log *slog.Logger) error {
	return bench.Run(ctx, c.Options, os.Stdout, os.Stderr, log)
}
