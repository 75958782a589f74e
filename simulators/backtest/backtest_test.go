package backtest

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// A fleet this small cannot show the targets themselves, so each has two and a
// half standard errors of room. `sim backtest` gives them none.
func TestSmallFleet(t *testing.T) {
	r, err := Run(t.Context(), testFleet)
	if err != nil {
		t.Fatal(err)
	}
	t.Log(r)
	room := func(percent float64, n int) float64 { return 2.5 * math.Sqrt(percent*(100-percent)/float64(n)) }
	if want := 10 * (r.Assets + 1) * r.Days / 30; r.Indices != (Indices{Figures: want}) {
		t.Errorf("indices: %+v, want %d with none that differ", r.Indices, want)
	}
	for _, c := range []Coverage{r.Intervals.FailureRate, r.Intervals.RepairRate} {
		// One asset's intervals share their data, so it counts about twice.
		if c.Intervals == 0 || math.Abs(c.Percent-90) > max(5, room(90, 2*r.Assets)) {
			t.Errorf("coverage: %+v", c)
		}
	}
	for _, b := range r.Forecasts.Bins {
		if b.Forecasts >= 30 && math.Abs(b.Happened-b.Forecast) > max(5, room(b.Forecast, b.Forecasts)) {
			t.Errorf("calibration: %+v", b)
		}
	}
	if f := r.Forecasts; f.Forecasts == 0 || f.Forecasts >= 250 && f.Brier >= f.FleetBrier {
		t.Errorf("Brier score: %+v", f)
	}
	if w := r.Warned; w.Forecasts == 0 || w.Warned >= 20 && w.Brier >= w.UnwarnedBrier {
		t.Errorf("forecasts that use warnings: %+v", w)
	}
	if d := r.Drift; d.WearFailures == 0 || d.Percent < 80-room(80, d.WearFailures) || float64(d.FalseWarnings) >= max(d.PumpYears, 3) {
		t.Errorf("drift: %+v", d)
	}
}

func TestAMissedTargetFails(t *testing.T) {
	var out strings.Builder
	err := Print(t.Context(), Options{Seed: 1, Assets: 2, Days: 60, JSON: true}, &out)
	var r Report
	if err == nil || !strings.Contains(err.Error(), "targets were not met") || json.Unmarshal([]byte(out.String()), &r) != nil || !r.Simulated || !r.Targets[0].Met {
		t.Errorf("%v after %s", err, &out)
	}
	for want, opts := range map[string]Options{"--assets is 1": {Assets: 1, Days: 60}, "--days is 59": {Assets: 2, Days: 59}} {
		if _, err := Run(t.Context(), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestAWrongFigureIsCounted(t *testing.T) {
	var marks Indices
	marks.compare(indices.Figures{AF: new(100.0), UF: new(0.0), SF: new(49.9999), SystemAF: new(100.0), FOR: new(0.0), Coverage: new(100.0), MTBF: new(1.0)},
		ledger{service: 1, reserve: 1})
	if marks.Differ != 2 {
		t.Errorf("%+v, want SF and MTBF to differ", marks)
	}
}

func TestWarningsAreMarkedStrictly(t *testing.T) {
	pump := device.NewPump(device.PumpOptions{Seed: 1, Since: opening, Worn: device.Wear{At: opening.Add(2 * day), Lasts: 50 * time.Hour}})
	var trip device.Outage
	for _, o := range pump.Books(opening, opening.Add(20*day))[device.PumpAsset].Outages {
		if trip.Worn.IsZero() {
			trip = o
		}
	}
	for name, c := range map[string]struct {
		toggles       []time.Time
		warned, wrong int
	}{
		"in time":            {[]time.Time{trip.At.Add(-day)}, 1, 0},
		"too late":           {[]time.Time{trip.At.Add(-23 * time.Hour)}, 0, 0},
		"withdrawn":          {[]time.Time{trip.At.Add(-3 * day), trip.At.Add(-2 * day)}, 0, 0},
		"right by luck":      {[]time.Time{trip.Worn.Add(-time.Hour)}, 0, 1},
		"after the hour out": {[]time.Time{trip.At.Add(2 * time.Hour)}, 0, 1},
	} {
		s := &site{model: pump, detector: detector.New(detector.Settings{}, 1, 0, 0)}
		for i, at := range c.toggles {
			s.note(at.UnixMilli(), i%2 == 0)
		}
		if d := markWarnings([]*site{s}, trip.At.Add(day)); d.WearFailures != 1 || d.Warned != c.warned || d.FalseWarnings != c.wrong {
			t.Errorf("%s: %+v", name, d)
		}
	}
}
