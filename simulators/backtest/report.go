package backtest

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
)

// Report is the outcome of a backtest.
type Report struct {
	Simulated bool      `json:"simulated"`
	Seed      uint64    `json:"seed"`
	Assets    int       `json:"assets"`
	Days      int       `json:"days"`
	Indices   Indices   `json:"indices"`
	Intervals Intervals `json:"intervals"`
	Forecasts Forecasts `json:"forecasts"`
	Drift     Drift     `json:"drift"`
	Warned    Warned    `json:"forecasts_with_warnings"`
	Targets   []Target  `json:"targets"`
}

// Target is something that the product has to achieve. One that there was too
// little data to judge is not met.
type Target struct {
	Name   string `json:"name"`
	Goal   string `json:"goal"`
	Result string `json:"result"`
	Met    bool   `json:"met"`
}

func (r *Report) judge() {
	add := func(name, goal string, met bool, format string, args ...any) {
		r.Targets = append(r.Targets, Target{name, goal, fmt.Sprintf(format, args...), met})
	}
	covers := func(rate string, c Coverage) {
		add("90% intervals holding the true "+rate+" rate", "85 to 95%", c.Percent >= 85 && c.Percent <= 95, "%.1f%% of %d", c.Percent, c.Intervals)
	}
	f, d := r.Forecasts, r.Drift
	add("Indices that differ from the books", "none", r.Indices.Differ == 0, "%d of %d", r.Indices.Differ, r.Indices.Figures)
	covers("failure", r.Intervals.FailureRate)
	covers("repair", r.Intervals.RepairRate)
	worst, judged := 0.0, 0
	for _, b := range f.Bins {
		if b.Forecasts >= adequate {
			worst, judged = max(worst, math.Abs(b.Forecast-b.Happened)), judged+1
		}
	}
	result := fmt.Sprintf("%.1f points, of %d bins", worst, judged)
	if judged == 0 {
		result = "no bin is that large"
	}
	add(fmt.Sprintf("Calibration, worst bin of %d or more", adequate), "within 5 points", judged > 0 && worst <= 5, "%s", result)
	add("Brier score", fmt.Sprintf("under one rate's %.4f", f.FleetBrier), f.Brier < f.FleetBrier, "%.4f", f.Brier)
	add("Wear failures warned a day ahead", "80% or more", d.Percent >= 80, "%.1f%% of %d", d.Percent, d.WearFailures)
	add("False warnings per pump-year", "under 1", d.FalsePerYear < 1, "%.2f", d.FalsePerYear)
	w := r.Warned
	add("Brier score of a pump's week, with warnings", fmt.Sprintf("under %.4f without", w.UnwarnedBrier), w.Brier < w.UnwarnedBrier, "%.4f", w.Brier)
}

// Print runs a backtest and writes its report. It fails if a target is missed.
func Print(ctx context.Context, opts Options, out io.Writer) error {
	r, err := Run(ctx, opts)
	if err != nil {
		return err
	}
	if opts.JSON {
		e := json.NewEncoder(out)
		e.SetIndent("", "  ")
		err = e.Encode(r)
	} else {
		_, err = io.WriteString(out, r.String())
	}
	if missed := slices.DeleteFunc(slices.Clone(r.Targets), func(t Target) bool { return t.Met }); err == nil && len(missed) > 0 {
		return fmt.Errorf("%d of %d targets were not met", len(missed), len(r.Targets))
	}
	return err
}

// String lays the report out in tables.
func (r *Report) String() string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Simulated results: %d assets over %d days, seed %d\n\n\tResult\tTarget\n", r.Assets, r.Days, r.Seed)
	for _, t := range r.Targets {
		verdict := "met"
		if !t.Met {
			verdict = "NOT MET"
		}
		fmt.Fprintf(w, "%s\t%s\t%s: %s\n", t.Name, t.Result, t.Goal, verdict)
	}
	fmt.Fprint(w, "\nChance of an outage in 30 days\tForecasts\tMean\tHappened\n")
	for _, b := range r.Forecasts.Bins {
		fmt.Fprintf(w, "%.0f to %.0f%%\t%d\t%.1f%%\t%.1f%%\n", b.From, b.To, b.Forecasts, b.Forecast, b.Happened)
	}
	fmt.Fprintf(w, "\nOne rate for each kind would score %.4f, and the true rates %.4f.\n", r.Forecasts.KindBrier, r.Forecasts.TrueBrier)
	fmt.Fprintf(w, "The median warning came %.0f hours before the trip.\n", r.Drift.MedianLead)
	fmt.Fprintf(w, "Warnings were learnt to raise the failure rate %.1f times. Of %d weeks that began under one, %.0f%% had an outage; the forecast was %.0f%%, and %.0f%% without.\n",
		r.Warned.Factor, r.Warned.Warned, r.Warned.Happened, r.Warned.Forecast, r.Warned.UnwarnedForecast)
	_ = w.Flush() // a Builder takes anything
	return text.String()
}
