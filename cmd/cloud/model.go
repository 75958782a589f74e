package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/faulttree"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/report"
)

type modelEvalCmd struct {
	File     string   `arg:"" help:"A model in YAML or a fault tree in Open-PSA XML."`
	More     []string `arg:"" optional:"" help:"Further files of the same fault tree, such as its data."`
	JSON     bool     `help:"Print JSON instead of tables."`
	Simulate int      `placeholder:"N" help:"Also simulate the model N times, as an independent check."`
	Seed     uint64   `default:"1" help:"Seed of the simulation."`

	Top         string `placeholder:"GATE" help:"The top gate of a fault tree (default: the one that no other uses)."`
	MissionTime string `placeholder:"TIME" help:"A fault tree's mission time: hours, or a duration such as 30d (default: 8760)."`
}

func (c *modelEvalCmd) Validate() error {
	if c.Simulate < 0 || c.Simulate > reliability.MaxRuns {
		return fmt.Errorf("--simulate takes 0 to %d runs", reliability.MaxRuns)
	}
	return nil
}

func (c *modelEvalCmd) Run(ctx context.Context) error {
	err := c.evaluate(ctx)
	if bad, ok := errors.AsType[*model.Error](err); ok {
		return fmt.Errorf("%s:%d: %s", cmp.Or(bad.File, c.File), bad.Line, bad.Cause)
	}
	return err
}

func (c *modelEvalCmd) treeOptions() (faulttree.Options, error) {
	o := faulttree.Options{Top: c.Top, Name: c.File, More: c.More,
		Open: func(name string) ([]byte, error) { return textfile.ReadFile(name, model.MaxFile) }}
	if c.MissionTime == "" {
		return o, nil
	}
	hours, err := strconv.ParseFloat(c.MissionTime, 64)
	if err != nil {
		hours, err = duration.Hours(c.MissionTime)
	}
	if err != nil || !(hours >= 0 && hours <= 1e12) {
		return o, fmt.Errorf("--mission-time: %q is neither hours nor a duration such as 30d", c.MissionTime)
	}
	o.MissionTime = &hours
	return o, nil
}

func (c *modelEvalCmd) evaluate(ctx context.Context) error {
	raw, err := textfile.ReadFile(c.File, model.MaxFile)
	if err != nil {
		return err
	}
	tree, err := c.treeOptions()
	if err != nil {
		return err
	}
	m, err := reliability.ParseWith(raw, tree)
	if err != nil {
		return err
	}
	result, err := reliability.Evaluate(ctx, m, reliability.Options{Simulate: c.Simulate, Seed: c.Seed})
	if err != nil {
		return err
	}
	if !c.JSON {
		return report.Write(os.Stdout, m, result)
	}
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(result)
}
