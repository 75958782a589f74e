// Command gateway polls a site's devices, raises its alarms and forwards
// everything to the cloud.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime/debug"

	"github.com/forewarn-ews/forewarn/internal/field/commission"
	"github.com/forewarn-ews/forewarn/internal/gateway"
	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/gateway/enrol"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/host/cli"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/update/install"
)

func main() {
	var commands struct {
		Check  checkCommand  `cmd:"" help:"Validate a site file offline and show the reads it will make."`
		Read   readCommand   `cmd:"" help:"Poll every device once and print the readings."`
		Scan   scanCommand   `cmd:"" help:"Find the unit ids, speeds and parities that answer on a bus."`
		Enroll enrolCommand  `cmd:"" aliases:"enrol" help:"Join a cloud with the code that it gave for this site."`
		Outbox outboxCommand `cmd:"" help:"Count the records that still wait for the cloud."`
		Run    runCommand    `cmd:"" help:"Run the gateway until it is stopped."`
	}
	cli.Main("forewarn-gateway", "The Forewarn gateway watches one site.", &commands)
}

type siteFile struct {
	Config string `required:"" placeholder:"FILE" help:"The site file."`
}

// inForce gives what a gateway would run, and says where that is not the site file.
func (f siteFile) inForce(notes io.Writer) (*site.Config, error) {
	if data, err := site.DataFolder(f.Config); err == nil { // else Inspect says why
		if version, path := install.Running(data, cli.Version()); version != "" && version != cli.Version() {
			fmt.Fprintf(notes, "Note: this is version %s, but `run` starts version %s from an update: %s\n", cli.Version(), version, path)
		}
	}
	cfg, differences, err := config.Inspect(f.Config)
	for _, line := range differences {
		fmt.Fprintln(notes, "Note:", line)
	}
	return cfg, err
}

type checkCommand struct{ siteFile }

func (c *checkCommand) Run() error {
	cfg, err := c.inForce(os.Stdout)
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
	cfg, err := c.inForce(os.Stderr)
	if err != nil {
		return err
	}
	readings, err := commission.Read(ctx, cfg)
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case err != nil:
		return err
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

type enrolCommand struct{ enrol.Options }

func (c *enrolCommand) Run(ctx context.Context) error {
	return enrol.Run(ctx, c.Options, os.Stdin, os.Stdout)
}

type outboxCommand struct{ siteFile }

func (c *outboxCommand) Run() error {
	data, err := site.DataFolder(c.Config)
	if err != nil {
		return err
	}
	return outbox.WriteUnsent(os.Stdout, data)
}

type runCommand struct{ siteFile }

// gcPercent halves the heap that Go would otherwise grow to before its first collection.
const gcPercent = 50

func (c *runCommand) Run(ctx context.Context, log *slog.Logger) error {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	return gateway.Serve(ctx, c.Config, log)
}
