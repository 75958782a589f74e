package backtest

import (
	"context"
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

const (
	bins = 10
	// adequate is the size at which a bin's share of outages has a standard
	// error of at most 2.5 points.
	adequate = 400
)

// Coverage is how often a 90% interval held the true rate.
type Coverage struct {
	Intervals int     `json:"intervals"`
	Covered   int     `json:"covered"`
	Percent   float64 `json:"percent"`
}

func (c *Coverage) add(e *forecast.Estimate, truth float64) {
	if e == nil { // nothing was claimed
		return
	}
	c.Intervals++
	if e.Low <= truth && truth <= e.High {
		c.Covered++
	}
	c.Percent = percent(float64(c.Covered), c.Intervals)
}

// Intervals is the coverage of each rate.
type Intervals struct {
	FailureRate Coverage `json:"failure_rate"`
	RepairRate  Coverage `json:"repair_rate"`
}

// Bin is the forecasts whose chance lay in a tenth of the range, in percent.
type Bin struct {
	From      float64 `json:"from"`
	To        float64 `json:"to"`
	Forecasts int     `json:"forecasts"`
	Forecast  float64 `json:"forecast"` // their mean
	Happened  float64 `json:"happened"`
}

// Forecasts marks the chances of a forced outage within 30 days.
type Forecasts struct {
	Forecasts  int     `json:"forecasts"`
	Brier      float64 `json:"brier"`
	FleetBrier float64 `json:"fleet_rate_brier"` // of one rate for every asset
	KindBrier  float64 `json:"kind_rate_brier"`  // of one rate for each kind
	TrueBrier  float64 `json:"true_rate_brier"`  // of each asset's true rate
	Bins       []Bin   `json:"bins"`
}

type wager struct{ chance, byFleet, byKind, byTruth, happened float64 }

// outlook collects the forecasts as they are made.
type outlook struct {
	coverage Intervals
	wagers   []wager
	weeks    []weekAhead
}

// exposure sums failures and available hours, for a rate that many share.
type exposure struct{ failures, hours float64 }

func (e exposure) chance() float64 { return -math.Expm1(-e.failures / e.hours * period.Hours()) }

func (e exposure) plus(r forecast.Risk) exposure {
	return exposure{e.failures + float64(r.Failures), e.hours + r.AvailableHours}
}

// risks asks the product's forecaster about every asset, from what is stored.
// It also gives the factor that the pumps' warnings so far have taught.
func risks(ctx context.Context, db *store.Store, assets []asset, now time.Time) (all []forecast.Risk, rates []forecast.Rate, factor forecast.Factor, err error) {
	refs := make([]store.Ref, len(assets))
	for i, a := range assets {
		refs[i] = a.Ref
	}
	var states []wire.AssetState
	var records []forecast.Record
	ofKind := map[string][]forecast.Record{}
	under := make([]forecast.Count, len(assets))
	err = db.Histories(ctx, refs, between(opening, now), func(h indices.History) {
		under[len(records)].Events, under[len(records)].Hours = track.Exposure(h, assets[len(records)].site.warnings, track.Drift)
		kind, record := assets[len(records)].kind, forecast.Summarise(h)
		records, ofKind[kind] = append(records, record), append(ofKind[kind], record)
		states = append(states, h.Changes[len(h.Changes)-1].State)
	})
	kinds := map[string]forecast.Kind{}
	for name, members := range ofKind {
		kinds[name] = forecast.NewKind(members)
	}
	factor.Prior = forecast.DriftPrior
	for i, record := range records {
		kind := kinds[assets[i].kind]
		all, rates = append(all, kind.Risk(record, states[i])), append(rates, kind.Failure.Rate(record.Failures))
		factor.Add(under[i], rates[i])
	}
	return all, rates, factor, err
}

func (o *outlook) forecast(ctx context.Context, db *store.Store, sites []*site, now time.Time) error {
	var assets []asset
	var past, future []device.Books
	for _, s := range sites {
		before, after := s.model.Books(opening, now), s.model.Books(now, now.Add(period))
		for _, a := range s.assets {
			assets, past, future = append(assets, a), append(past, before[a.Name]), append(future, after[a.Name])
		}
	}
	all, rates, factor, err := risks(ctx, db, assets, now)
	if err != nil {
		return err
	}
	var whole exposure
	kinds := map[string]exposure{}
	for i, r := range all {
		whole, kinds[assets[i].kind] = whole.plus(r), kinds[assets[i].kind].plus(r)
	}
	for i, r := range all {
		a := assets[i]
		truth := exposure{a.failures(past[i]), past[i].Hours(wire.InService, wire.Reserve, wire.NoResource)}
		o.coverage.FailureRate.add(r.FailureRate, truth.failures/truth.hours)
		if a.repair > 0 {
			o.coverage.RepairRate.add(r.RepairRate, a.repair)
		}
		if a.site.detector != nil && rates[i].Known() {
			o.weeks = append(o.weeks, weekAhead{a.site, now, rates[i], factor})
		}
		// An asset that is out already would be a certainty, and flatter the score.
		if r.State == wire.ForcedOutage || r.Outage == nil {
			continue
		}
		w := wager{chance: r.Outage.Month.Value, byFleet: whole.chance(), byKind: kinds[a.kind].chance(), byTruth: truth.chance()}
		if _, warned := standing(a.site.warnings, now); warned {
			w.chance = factor.Within(rates[i], period.Hours())
		}
		if future[i].Hours(wire.ForcedOutage) > 0 {
			w.happened = 1
		}
		o.wagers = append(o.wagers, w)
	}
	return nil
}

func (o *outlook) forecasts() Forecasts {
	f := Forecasts{Forecasts: len(o.wagers), Bins: []Bin{}}
	var sums [bins]Bin
	for _, w := range o.wagers {
		share := func(chance float64) float64 {
			return (chance - w.happened) * (chance - w.happened) / float64(f.Forecasts)
		}
		f.Brier += share(w.chance)
		f.FleetBrier += share(w.byFleet)
		f.KindBrier += share(w.byKind)
		f.TrueBrier += share(w.byTruth)
		sum := &sums[min(int(bins*w.chance), bins-1)]
		sum.Forecasts, sum.Forecast, sum.Happened = sum.Forecasts+1, sum.Forecast+w.chance, sum.Happened+w.happened
	}
	for i, sum := range sums {
		if n := sum.Forecasts; n > 0 {
			f.Bins = append(f.Bins, Bin{percent(float64(i), bins), percent(float64(i+1), bins), n, percent(sum.Forecast, n), percent(sum.Happened, n)})
		}
	}
	return f
}

// percent is 0 of nothing.
func percent(part float64, whole int) float64 { return 100 * part / float64(max(1, whole)) }
