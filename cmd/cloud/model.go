package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/report"
)

type modelEvalCmd struct {
	File     string `arg:"" help:"A model in YAML or a fault tree in Open-PSA XML."`
	JSON     bool   `help:"Print JSON instead of tables."`
	Simulate int    `placeholder:"N" help:"Also simulate the model N times, as an independent check."`
	Seed     uint64 `default:"1" help:"Seed of the simulation."`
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
		return fmt.Errorf("%s:%d: %s", c.File, bad.Line, bad.Cause)
	}
	return err
}

func (c *modelEvalCmd) evaluate(ctx context.Context) error {
	raw, err := textfile.ReadFile(c.File, model.MaxFile)
	if err != nil {
		return err
	}
	m, err := reliability.Parse(raw)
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
