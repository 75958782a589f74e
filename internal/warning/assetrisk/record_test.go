package assetrisk

import (
	"math"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
)

func TestPastWarningsMakeTheTrackRecordAndTheFactor(t *testing.T) {
	s := stored(t, 1, 3, func(int) int { return 4 }) // each pump failed 4, 3, 2 and 1 days ago
	ago := func(hours time.Duration) int64 { return time.Now().Add(-hours * time.Hour).UnixMilli() }
	for range 2 { // a watch that learns again tells the same
		for _, w := range []struct {
			asset           string
			raised, cleared int64
		}{{"p0", ago(126), ago(90)}, {"p0", ago(54), ago(40)}, {"p1", ago(500), ago(400)}} {
			if err := s.Replayed(t.Context(), store.Ref{Site: "s0", Name: w.asset}, "drift."+w.asset+".1", "High", w.raised, w.cleared); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := s.pass(t.Context(), false); err != nil {
		t.Fatal(err)
	}
	query := RecordQuery{Span: past, Limit: 2, Keep: func(*Estimate) bool { return true }}
	r := s.TrackRecord(query)
	if r.Confirmed != 2 || r.False != 1 || r.Replayed != 3 || r.Warned != 2 || r.Missed != 2+4 || len(r.Warnings) != 2 || len(r.Misses) != 2 {
		t.Errorf("%+v", r)
	}
	if math.Abs(r.Lead.Median-18) > 0.1 || r.Lead.DayAhead != 1 {
		t.Errorf("leads of 30 and 6 hours give %+v", r.Lead)
	}
	// The warnings stood for 150 hours, and the pumps fail 4 times in 2,400.
	expected := 150 * 4.0 / 2400
	if want := 3 / (1/forecast.DriftPrior + expected); math.Abs(r.ByChance/expected-1) > 0.1 || math.Abs(r.Factors[0].Factor.Value/want-1) > 0.1 {
		t.Errorf("chance %g and %+v, want %g and %g", r.ByChance, r.Factors, expected, want)
	}

	query.WatchedSince = func(store.Ref) int64 { return ago(60) }
	if r := s.TrackRecord(query); r.Missed != 2+4+2 {
		t.Errorf("with the third pump watched for 60 hours, %d were missed", r.Missed)
	}
}
