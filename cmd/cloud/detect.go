package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/trial"
)

type detectCmd struct {
	File         string   `arg:"" help:"The recording: CSV (also gzipped) or xlsx, with a row for each time or for each value."`
	Learn        string   `default:"30d" placeholder:"30d|ROWS" help:"How long to learn before judging, as a duration or a number of rows."`
	Watch        []string `placeholder:"COLS" help:"The readings to watch, with commas. By default, all but those given."`
	Given        []string `placeholder:"COLS" help:"The operating conditions that the readings depend on, such as load and air temperature."`
	Direction    string   `default:"both" enum:"above,below,both" placeholder:"above|below|both" help:"Which way is bad."`
	FalsePerYear float64  `default:"0.5" placeholder:"N" help:"How many false warnings a year are tolerable."`

	Failures  string        `placeholder:"LOG" help:"A log of failures (CSV or xlsx) with a time in each row; gives each one's lead."`
	Asset     string        `placeholder:"NAME" help:"Which machine of the log was recorded. By default, the one in the recording's file name."`
	Part      []string      `placeholder:"NAMES" help:"Count only the log's failures of these parts."`
	LeastLead time.Duration `placeholder:"2d" help:"A warning with less lead than this is too late."`
	MostLead  time.Duration `placeholder:"60d" help:"A warning with more lead than this is false."`

	Warnings string `placeholder:"OUT.csv" help:"Write time,score,warning for every row."`
	Report   string `placeholder:"OUT.html" help:"Write a report with charts, in one file."`
	JSON     bool   `name:"json" help:"Print JSON."`

	Timezone string     `default:"UTC" help:"The zone of times that name none, such as Asia/Kolkata or +05:30."`
	Dates    string     `placeholder:"dmy|mdy|ymd" help:"The order in dates such as 01/02/2026, where no row settles it."`
	Rows     tableFlags `embed:""`
}

func (c *detectCmd) Run(ctx context.Context) error {
	zone, err := recording.ParseZone(c.Timezone)
	if err != nil {
		return fmt.Errorf("--timezone: %w", err)
	}
	if err := c.checkFlags(); err != nil {
		return err
	}
	failures, err := c.readFailures(zone)
	if err != nil {
		return err
	}
	raw, err := textfile.ReadFile(c.File, recording.MaxFile)
	if err != nil {
		return err
	}
	progress := &progress{shown: time.Now()}
	read, err := recording.Read(raw, recording.Options{Options: c.Rows.options(), Zone: zone, Dates: c.Dates, Progress: progress.of("reading")})
	if err != nil {
		return table.Locate(c.File, err)
	}
	tell(c.File, "note", read.Notes)
	result, err := trial.Run(ctx, read, trial.Options{Learn: c.Learn, Watch: c.Watch, Given: c.Given, Direction: detector.Direction(c.Direction),
		FalsePerYear: c.FalsePerYear, Zone: zone, Failures: failures, LeastLead: c.LeastLead, MostLead: c.MostLead,
		Charts: c.Report != "", Progress: progress.of("judging")})
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	return c.write(result)
}

func (c *detectCmd) checkFlags() error {
	if c.FalsePerYear <= 0 {
		return errors.New("--false-per-year must be above 0: no detector can promise none")
	}
	for _, out := range []string{c.Warnings, c.Report} {
		for _, in := range []string{c.File, c.Failures} {
			a, missingOut := os.Stat(out)
			b, missingIn := os.Stat(in)
			if missingOut == nil && missingIn == nil && a.Mode().IsRegular() && os.SameFile(a, b) {
				return fmt.Errorf("%s is read, and would be overwritten; give another name to write to", in)
			}
		}
	}
	return nil
}

func (c *detectCmd) readFailures(zone *time.Location) ([]trial.Failure, error) {
	if c.Failures == "" {
		return nil, nil
	}
	raw, err := textfile.ReadFile(c.Failures, table.MaxFile)
	if err != nil {
		return nil, err
	}
	failures, notes, err := trial.ReadFailures(raw, trial.LogOptions{Zone: zone, Dates: c.Dates, Asset: c.Asset, Hint: filepath.Base(c.File), Parts: c.Part})
	if err != nil {
		return nil, table.Locate(c.Failures, err)
	}
	tell(c.Failures, "note", notes)
	return failures, nil
}

func (c *detectCmd) write(result *trial.Result) error {
	if err := writeTo(c.Warnings, result.WriteWarnings); err != nil {
		return fmt.Errorf("--warnings: %w", err)
	}
	if err := writeTo(c.Report, func(w io.Writer) error { return result.WriteReport(w, filepath.Base(c.File)) }); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	if !c.JSON {
		return result.WriteText(os.Stdout)
	}
	result.Charts = nil
	for i := range result.Warnings {
		result.Warnings[i].Chart = nil
	}
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(result)
}

// writeTo does nothing without a path.
func writeTo(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

// progress tells on stderr how far long work has come, at most once a second.
type progress struct{ shown time.Time }

func (p *progress) of(work string) func(share float64) {
	return func(share float64) {
		if time.Since(p.shown) >= time.Second {
			p.shown = time.Now()
			fmt.Fprintf(os.Stderr, "%s: %.0f%%\n", work, 100*share)
		}
	}
}
