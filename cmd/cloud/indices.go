package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
	_ "time/tzdata" // for --timezone on a machine that has no zone files

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/outagelog"
)

type indicesCmd struct {
	Log          string            `arg:"" help:"The outage log: CSV or xlsx with asset, start and end, and optionally state and customers."`
	From         string            `required:"" placeholder:"DAY" help:"The first day, such as 2026-01-01."`
	To           string            `required:"" placeholder:"DAY" help:"The day after the last."`
	Customers    *int64            `placeholder:"N" help:"Customers served in all; adds SAIFI, SAIDI, CAIDI, ASAI and MAIFI."`
	Sustained    time.Duration     `default:"5m" help:"An interruption longer than this is sustained."`
	MajorEvents  bool              `help:"Also find the major event days by the 2.5 beta method, and give the figures without them. Needs --customers."`
	JSON         bool              `name:"json" help:"Print JSON."`
	Timezone     string            `default:"UTC" help:"The zone of the log's times and of the days, such as Asia/Kolkata."`
	Dates        string            `placeholder:"dmy|mdy|ymd" help:"The order in dates such as 01/02/2026, where no row settles it."`
	RepeatedHour string            `placeholder:"first|second" help:"Which is meant of a time that came twice as the clocks went back."`
	Unit         string            `placeholder:"s|min|h|d" help:"The unit of durations that have none."`
	State        map[string]string `placeholder:"WORD=STATE" mapsep:"none" help:"What one of the log's own words for a state means. Repeatable."`

	Rows tableFlags `embed:""`
}

func (c *indicesCmd) Run() error {
	zone, err := time.LoadLocation(c.Timezone)
	if err != nil {
		return fmt.Errorf("--timezone: %q is not a zone such as UTC or Asia/Kolkata", c.Timezone)
	}
	var span indices.Span
	span.From, span.To, err = outagelog.Range(c.From, c.To, zone)
	if err != nil {
		return err
	}
	if c.Customers != nil && *c.Customers < 1 {
		return errors.New("--customers must be 1 or more")
	}
	if c.MajorEvents && c.Customers == nil {
		return errors.New("--major-events needs --customers")
	}
	if c.Sustained < 0 {
		return errors.New("--sustained must not be negative")
	}
	raw, err := textfile.ReadFile(c.Log, table.MaxFile)
	if err != nil {
		return err
	}
	log, err := outagelog.Read(raw, outagelog.Options{Options: c.Rows.options(),
		Zone: zone, Dates: c.Dates, RepeatedHour: c.RepeatedHour, Unit: c.Unit, States: c.State})
	if err != nil {
		return table.Locate(c.Log, err)
	}
	log.CheckOpen(span.To, "the end of the range")
	tell(c.Log, "note", log.Notes)
	if err := table.Refusal(c.Log, log.Problems); err != nil {
		return err
	}
	report := log.Report(span)
	if report.Outside > 0 || len(log.Entries) == 0 {
		fmt.Fprintf(os.Stderr, "%s: note: rows read: %d; outside the range: %d\n", c.Log, len(log.Entries), report.Outside)
	}
	if c.Customers != nil {
		o := outagelog.SupplyOptions{Served: *c.Customers, Sustained: c.Sustained}
		if c.MajorEvents {
			o.MajorEventsIn = zone
		}
		figures, notes, err := log.Supply(span, o)
		if err != nil {
			return table.Locate(c.Log, err)
		}
		tell(c.Log, "note", notes)
		report.Supply = figures
	}
	return printReport(report, c.JSON)
}

func printReport(report interface{ WriteText(io.Writer) error }, asJSON bool) error {
	if !asJSON {
		return report.WriteText(os.Stdout)
	}
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(report)
}
