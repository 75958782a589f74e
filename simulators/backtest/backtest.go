// Package backtest runs the product's rules, store, indices, forecaster and
// drift detector over a simulated fleet, and marks them against its books.
package backtest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

const (
	day = 24 * time.Hour
	// period is the time between forecasts, and how far each looks ahead.
	period = 30 * day

	minAssets, maxAssets = 2, 3000
	minDays, maxDays     = 60, 3600
)

// opening is when every fleet's history begins, so that a seed alone decides it.
var opening = time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)

// Options are the flags of `sim backtest`.
type Options struct {
	Seed   uint64 `default:"1" help:"Decides the weather, the rates and the faults."`
	Assets int    `default:"200" help:"Assets, from 2 to 3000. A quarter of them are at substations, and the rest are pumps."`
	Days   int    `default:"720" help:"Days to simulate, from 60 to 3600, in whole periods of 30."`
	JSON   bool   `name:"json" help:"Print JSON."`
}

func (o Options) check() error {
	if o.Assets < minAssets || o.Assets > maxAssets {
		return fmt.Errorf("--assets is %d, but must be from %d to %d", o.Assets, minAssets, maxAssets)
	}
	if o.Days < minDays || o.Days > maxDays {
		return fmt.Errorf("--days is %d, but must be from %d to %d", o.Days, minDays, maxDays)
	}
	return nil
}

// Run simulates the fleet a period at a time, in a temporary folder. Each
// forecast is made before the time that it is about has been stored.
func Run(ctx context.Context, opts Options) (_ *Report, err error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "forewarn-backtest-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	db, err := store.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	sites, err := newFleet(ctx, db, opts)
	if err != nil {
		return nil, err
	}

	var outlook outlook
	periods := opts.Days / int(period/day)
	end := opening.Add(time.Duration(periods) * period)
	for now := opening.Add(period); !now.After(end); now = now.Add(period) {
		err := feed.Each(ctx, len(sites), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error { return sites[i].live(ctx, db, now) })
		if err == nil && now.Before(end) {
			err = outlook.forecast(ctx, db, sites, now)
		}
		if err != nil {
			return nil, err
		}
	}
	report := &Report{Simulated: true, Seed: opts.Seed, Assets: opts.Assets, Days: periods * int(period/day),
		Intervals: outlook.coverage, Forecasts: outlook.forecasts(), Drift: markWarnings(sites, end), Warned: markWeeks(outlook.weeks)}
	report.Indices, err = markIndices(ctx, db, sites, end)
	if err != nil {
		return nil, err
	}
	report.judge()
	return report, nil
}

func between(from, to time.Time) indices.Span {
	return indices.Span{From: from.UnixMilli(), To: to.UnixMilli()}
}
