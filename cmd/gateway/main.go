// Command gateway polls a site's devices, raises its alarms and forwards
// everything to the cloud.
package main

import (
	"context"
	"errors"
	"log/slog"
	"os"

	"github.com/forewarn-ews/forewarn/internal/cli"
	"github.com/forewarn-ews/forewarn/internal/commission"
	"github.com/forewarn-ews/forewarn/internal/gateway"
	"github.com/forewarn-ews/forewarn/internal/site"
)

func main() {
	var commands struct {
		Check checkCommand `cmd:"" help:"Validate a site file offline and show the reads it will make."`
		Read  readCommand  `cmd:"" help:"Poll every device once and print the readings."`
		Scan  scanCommand  `cmd:"" help:"Find the unit ids, speeds and parities that answer on a bus."`
		Run   runCommand   `cmd:"" help:"Run the gateway until it is stopped."`
	}
	cli.Main("forewarn-gateway", "The Forewarn gateway watches one site.", &commands)
}

type siteFile struct {
	Config string `required:"" placeholder:"FILE" help:"The site file."`
}

type checkCommand struct{ siteFile }

func (c *checkCommand) Run() error {
	cfg, err := commission.Load(c.Config)
	if err != nil {
		return err
	}
	return commission.Check(os.Stdout, cfg)
}

type readCommand struct {
	siteFile
	JSON bool `help:"Print one JSON object, with null for a bad reading."`
	Raw  bool `help:"Show the registers and their value in each word order (on stderr with --json)."`
}

func (c *readCommand) Run(ctx context.Context) error {
	cfg, err := commission.Load(c.Config)
	if err != nil {
		return err
	}
	readings, err := commission.Read(ctx, cfg)
	switch {
	case err != nil:
		return errors.New("interrupted")
	case c.JSON && c.Raw:
		return errors.Join(commission.WriteJSON(os.Stdout, readings), commission.WriteRaw(os.Stderr, readings))
	case c.JSON:
		return errors.Join(commission.WriteJSON(os.Stdout, readings), commission.WriteReasons(os.Stderr, readings))
	case c.Raw:
		return commission.WriteRaw(os.Stdout, readings)
	}
	return commission.WriteTable(os.Stdout, readings)
}

type scanCommand struct{ commission.ScanOptions }

func (c *scanCommand) Run(ctx context.Context) error {
	return commission.RunScan(ctx, c.ScanOptions, os.Stdout, os.Stderr)
}

type runCommand struct{ siteFile }

func (c *runCommand) Run(ctx context.Context, log *slog.Logger) error {
	cfg, err := site.Load(c.Config)
	if err != nil {
		return err
	}
	for _, warning := range cfg.Warnings {
		log.Warn(warning)
	}
	return gateway.Run(ctx, cfg, log)
}
