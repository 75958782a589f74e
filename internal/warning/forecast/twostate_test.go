package forecast

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// riskAlone is the risk of an asset with no peers.
func riskAlone(h indices.History, state wire.AssetState) Risk {
	return Kind{}.Risk(Summarise(h), state)
}

// stays builds a history from pairs of a state and its hours.
func stays(pairs ...any) (h indices.History) {
	for i := 0; i < len(pairs); i += 2 {
		h.Changes = append(h.Changes, indices.Change{T: h.Known.To, State: pairs[i].(wire.AssetState)})
		h.Known.To += int64(pairs[i+1].(float64) * indices.Hour)
	}
	return h
}

func TestTwoStateAgainstChiSquareTables(t *testing.T) {
	r := riskAlone(stays(wire.InService, 400., wire.ForcedOutage, 4., wire.Unknown, 500., wire.ForcedOutage, 6.,
		wire.NoResource, 600., wire.PlannedOutage, 50., wire.Reserve, 0.), wire.Reserve)
	if r.Failures != 1 || r.Repairs != 1 || r.AvailableHours != 1000 || r.OutageHours != 10 || r.Restored != nil {
		t.Fatalf("%+v", r)
	}
	// Twice the hours times the rate is chi-square with 3 degrees of freedom.
	for name, pair := range map[string][2]float64{
		"low": {r.FailureRate.Low * 2000, 0.3518}, "high": {r.FailureRate.High * 2000, 7.815},
		"repair": {r.RepairRate.Value, 0.15}, "month": {r.Outage.Month.Value, 0.55669},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 2e-4 {
			t.Errorf("%s = %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestNoFailuresIsNotNoRiskAndNoHoursIsNoEstimate(t *testing.T) {
	if r := riskAlone(stays(wire.InService, 8760.), wire.InService); r.Outage.Day.Low <= 0 || r.RepairRate != nil {
		t.Errorf("%+v", r)
	}
	if r := riskAlone(stays(wire.Unknown, 8760.), wire.Unknown); r.Outage != nil || r.FailureRate != nil {
		t.Errorf("%+v", r)
	}
	if r := riskAlone(stays(wire.InService, 100., wire.ForcedOutage, 5.), wire.ForcedOutage); r.Outage.Day.Value != 1 || r.Restored.Day.Value >= r.Restored.Week.Value {
		t.Errorf("%+v", r)
	}
}

func TestIntervalsCoverTheTrueRate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const assets = 2000
	covered := 0
	for range assets {
		rate := (2 + 20*random.Float64()) / 8760
		var pairs []any
		for left := 8760.; left > 0; {
			up := min(left, random.ExpFloat64()/rate)
			pairs, left = append(pairs, wire.InService, up), left-up
			if left > 0 {
				pairs = append(pairs, wire.ForcedOutage, 8.)
			}
		}
		if e := riskAlone(stays(pairs...), wire.InService).FailureRate; e.Low <= rate && rate <= e.High {
			covered++
		}
	}
	if share := float64(covered) / assets; share < 0.87 || share > 0.93 {
		t.Errorf("90%% intervals covered %.3f", share)
	}
}
