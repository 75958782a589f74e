package main

import (
	"context"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/reliability/lifedata"
)

type modelFitCmd struct {
	File       string  `arg:"" help:"CSV or xlsx with time and failed (1, or 0 for still running), or with start and end of the intervals in which units failed."`
	Dist       string  `placeholder:"NAME" help:"exponential, weibull, lognormal or gamma (default: compare them all)."`
	JSON       bool    `name:"json" help:"Print JSON."`
	Confidence float64 `default:"0.9" help:"The level of the intervals, from 0.5 to 0.9999."`
	Unit       string  `placeholder:"s|min|h|d|yr" help:"The unit of times that have none (default: the heading's, or hours). Results are in hours."`
	AllFailed  bool    `help:"Every row is a failure; no column says so."`

	Rows tableFlags `embed:""`
}

func (c *modelFitCmd) Run(ctx context.Context) error {
	raw, err := textfile.ReadFile(c.File, table.MaxFile)
	if err != nil {
		return err
	}
	data, err := lifedata.Read(raw, lifedata.Options{Options: c.Rows.options(), Unit: c.Unit, AllFailed: c.AllFailed})
	if err != nil {
		return table.Locate(c.File, err)
	}
	tell(c.File, "note", data.Notes)
	if err := table.Refusal(c.File, data.Problems); err != nil {
		return err
	}
	res, err := fit.Estimate(ctx, data.Lives, strings.ToLower(c.Dist), c.Confidence)
	if err != nil {
		return table.Locate(c.File, err)
	}
	return printReport(res, c.JSON)
}
