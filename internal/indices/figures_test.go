package indices

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func wantPercent(t *testing.T, name string, got *float64, want float64) {
	t.Helper()
	if got == nil || math.Abs(*got-want) > 0.005 {
		t.Errorf("%s = %v, want %.2f", name, got, want)
	}
}

func TestASolarDay(t *testing.T) {
	whole := Span{0, 24 * Hour}
	var tally Tally
	tally.Add(History{Known: whole, Starts: []Start{{6 * Hour, true}, {10 * Hour, false}, {24 * Hour, true}}, Changes: []Change{
		{0, wire.NoResource}, {6 * Hour, wire.InService}, {10 * Hour, wire.ForcedOutage}, {12 * Hour, wire.InService},
		{16 * Hour, wire.Reserve}, {17 * Hour, wire.NoResource},
	}}, whole)
	f := tally.Figures()
	wantPercent(t, "af", f.AF, 91.67)
	wantPercent(t, "uf", f.UF, 8.33)
	wantPercent(t, "sf", f.SF, 33.33)
	wantPercent(t, "sr", f.SR, 50)
	wantPercent(t, "system_af", f.SystemAF, 37.5)
	wantPercent(t, "for", f.FOR, 20)
	wantPercent(t, "fof", f.FOF, 8.33)
	wantPercent(t, "pof", f.POF, 0)
	wantPercent(t, "coverage", f.Coverage, 100)
}

func TestAGroupDividesSummedHours(t *testing.T) {
	var tally Tally
	whole := Span{0, 10 * Hour}
	tally.Add(History{Known: Span{0, 9 * Hour}, Changes: []Change{{0, wire.InService}}}, whole)
	tally.Add(History{Known: Span{0, 1 * Hour}, Changes: []Change{{0, wire.PlannedOutage}}}, whole)
	f := tally.Figures()
	wantPercent(t, "af", f.AF, 90) // the mean of the two would be 50
	wantPercent(t, "pof", f.POF, 10)
	wantPercent(t, "coverage", f.Coverage, 50)
	if f.SR != nil {
		t.Errorf("sr = %v without a start", *f.SR)
	}
}

func TestUnknownTimeGivesNoFigures(t *testing.T) {
	var tally Tally
	tally.Add(History{Known: Span{0, Hour}, Changes: []Change{{0, wire.ForcedOutage}}}, Span{Hour, 2 * Hour})
	if f := tally.Figures(); f.AF != nil || f.UF != nil || f.FOR != nil || *f.Coverage != 0 {
		t.Errorf("%+v", f)
	}
}

func TestTimelineAgreesWithEachMillisecond(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		at := rapid.Int64Range(0, 40)
		h := History{Known: Span{at.Draw(t, "first"), at.Draw(t, "newest")}}
		for _, when := range slices.Sorted(slices.Values(rapid.SliceOf(at).Draw(t, "times"))) {
			h.Changes = append(h.Changes, Change{when, rapid.SampledFrom(wire.AssetStates[:]).Draw(t, "state")})
		}
		span := Span{From: at.Draw(t, "from")}
		span.To = span.From + at.Draw(t, "length")
		next, last := span.From, wire.AssetState("")
		for _, in := range h.Timeline(span) {
			if in.From != next || in.To <= in.From || in.State == last {
				t.Fatalf("interval %v after %d in %s", in, next, last)
			}
			for ms := in.From; ms < in.To; ms++ {
				want := wire.Unknown
				for _, c := range h.Changes {
					if c.T <= ms && h.Known.Contains(ms) {
						want = c.State
					}
				}
				if in.State != want {
					t.Fatalf("%s at %d, want %s", in.State, ms, want)
				}
			}
			next, last = in.To, in.State
		}
		if next != span.To {
			t.Fatalf("ends at %d", next)
		}
	})
}
