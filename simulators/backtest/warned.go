package backtest

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

const (
	week = 7 * day
	// weekEvery is the time between forecasts of a week, several to a period.
	weekEvery = period / 5
)

// Warned marks the chances of a pump's failing within a week, with its warnings and without.
type Warned struct {
	Forecasts     int     `json:"forecasts"`
	Brier         float64 `json:"brier"`
	UnwarnedBrier float64 `json:"brier_without_warnings"`
	Factor        float64 `json:"factor"` // as last learnt

	// Of the forecasts made under a warning: how many, and their means in percent.
	Warned           int     `json:"under_warning"`
	Forecast         float64 `json:"forecast"`
	UnwarnedForecast float64 `json:"forecast_without_warnings"`
	Happened         float64 `json:"happened"`
}

// weekAhead is what was known of a pump at the start of a period. Its forecasts
// through the period add only whether a warning stood at the time.
type weekAhead struct {
	site   *site
	from   time.Time
	rate   forecast.Rate
	factor forecast.Factor
}

func markWeeks(weeks []weekAhead) (m Warned) {
	for _, w := range weeks {
		usual := w.rate.Within(week.Hours())
		for now := w.from; now.Before(w.from.Add(period)); now = now.Add(weekEvery) {
			future := w.site.model.Books(now, now.Add(week))[device.PumpAsset]
			if future.Intervals[0].State == wire.ForcedOutage {
				continue
			}
			chance, happened := usual, 0.0
			if future.Hours(wire.ForcedOutage) > 0 {
				happened = 1
			}
			if _, warned := standing(w.site.warnings, now); warned {
				chance = w.factor.Within(w.rate, week.Hours())
				m.Warned, m.Forecast, m.UnwarnedForecast, m.Happened = m.Warned+1, m.Forecast+chance, m.UnwarnedForecast+usual, m.Happened+happened
			}
			m.Forecasts++
			m.Brier += (chance - happened) * (chance - happened)
			m.UnwarnedBrier += (usual - happened) * (usual - happened)
		}
		m.Factor = w.factor.Mean()
	}
	m.Brier, m.UnwarnedBrier = m.Brier/float64(max(1, m.Forecasts)), m.UnwarnedBrier/float64(max(1, m.Forecasts))
	m.Forecast, m.UnwarnedForecast, m.Happened = percent(m.Forecast, m.Warned), percent(m.UnwarnedForecast, m.Warned), percent(m.Happened, m.Warned)
	return m
}
