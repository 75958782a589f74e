package backtest

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// Drift marks the warnings of wear.
type Drift struct {
	PumpYears     float64 `json:"pump_years"`
	WearFailures  int     `json:"wear_failures"`
	Warned        int     `json:"warned_a_day_ahead"`
	Percent       float64 `json:"percent"`
	MedianLead    float64 `json:"median_lead_hours"` // of those warned
	FalseWarnings int     `json:"false_warnings"`
	FalsePerYear  float64 `json:"false_per_pump_year"`
}

// markWarnings counts a failure as warned if a warning that was raised after
// its wear began stood a day before it. One raised with no wear is false.
func markWarnings(sites []*site, end time.Time) (d Drift) {
	var leads []float64
	for _, s := range sites {
		if s.detector == nil {
			continue
		}
		books := s.model.Books(opening, end)[device.PumpAsset]
		trips := slices.DeleteFunc(books.Outages, func(o device.Outage) bool { return o.Worn.IsZero() })
		d.PumpYears += end.Sub(opening).Hours() / (365.25 * 24)
		d.WearFailures += len(trips)
		for _, trip := range trips {
			if raised, ok := standing(s.warnings, trip.At.Add(-day)); ok && raised.After(trip.Worn) {
				leads = append(leads, trip.At.Sub(raised).Hours())
			}
		}
		for _, w := range s.warnings {
			if !wearing(books.Wears, trips, time.UnixMilli(w.Raised)) {
				d.FalseWarnings++
			}
		}
	}
	slices.Sort(leads)
	if len(leads) > 0 {
		d.MedianLead = leads[len(leads)/2]
	}
	d.Warned, d.Percent, d.FalsePerYear = len(leads), percent(float64(len(leads)), d.WearFailures), float64(d.FalseWarnings)/d.PumpYears
	return d
}

// note takes down whether the site's detector warns from a time on.
func (s *site) note(t int64, warns bool) {
	last := len(s.warnings) - 1
	switch stands := last >= 0 && s.warnings[last].Cleared == 0; {
	case warns && !stands:
		s.warnings = append(s.warnings, track.Warning{Alarm: track.Drift + ".pump", Raised: t})
	case stands && !warns:
		s.warnings[last].Cleared = t
	}
}

// standing gives when the warning that stood at a time was raised.
func standing(warnings []track.Warning, at time.Time) (raised time.Time, ok bool) {
	for _, w := range warnings {
		if t := at.UnixMilli(); w.Raised <= t && (w.Cleared == 0 || w.Cleared > t) {
			return time.UnixMilli(w.Raised), true
		}
	}
	return time.Time{}, false
}

// wearing reports whether a pump wore in the hour that ends at a time. Each
// spell of wear but perhaps the last has its trip.
func wearing(spells []device.Wear, trips []device.Outage, at time.Time) bool {
	for i, w := range spells {
		if at.After(w.At) && (i == len(trips) || at.Add(-time.Hour).Before(trips[i].At)) {
			return true
		}
	}
	return false
}
