package indices

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A drawing has a letter for each hour, in the order of wire.AssetStates.
const letters = ".SrnFMP"

const dawn = 1_772_323_200_000 // 2026-03-01

func hoursFrom(from, to int) Span { return Span{dawn + int64(from)*Hour, dawn + int64(to)*Hour} }

// drawn is a history whose newest record is at the end of the drawing.
func drawn(drawing string) History {
	h := History{Known: hoursFrom(0, len(drawing))}
	for i, letter := range drawing {
		if i == 0 || drawing[i-1] != drawing[i] {
			h.Changes = append(h.Changes, Change{hoursFrom(i, i).From, wire.AssetStates[strings.IndexRune(letters, letter)]})
		}
	}
	return h
}

func corrected(h History, log []Logged, corrections []Correction) History {
	new(Corrector).Apply(&h, log, corrections)
	return h
}

func draw(h History, hours int) string {
	var b strings.Builder
	for _, in := range h.Timeline(hoursFrom(0, hours)) {
		b.WriteString(strings.Repeat(string(letters[in.State.Code()]), int(in.Hours())))
	}
	return b.String()
}

func TestOverlays(t *testing.T) {
	plan := func(from, to int) Correction {
		return Correction{ID: 1, Kind: Planned, Span: hoursFrom(from, to), State: wire.PlannedOutage}
	}
	set := func(from, to int, s wire.AssetState) Correction {
		return Correction{ID: 2, Kind: Reclassified, Span: hoursFrom(from, to), State: s}
	}
	explain := func(at int) Correction {
		return Correction{ID: 3, Kind: Explained, Span: hoursFrom(at, at), State: wire.MaintenanceOutage}
	}
	row := func(id int64, from, to int, s wire.AssetState) Logged {
		return Logged{Import: id, Span: hoursFrom(from, to), State: s}
	}
	for _, c := range []struct {
		name, recorded, want string
		failures             int
		log                  []Logged
		corrections          []Correction
	}{
		{"planned work leaves running time", "SrSn.FSS", "SPSPPPSS", 0, nil, []Correction{plan(1, 7)}},
		{"an earlier outage stays forced", "SF.FrFFS", "SF.FPPFS", 2, nil, []Correction{plan(2, 6)}},
		{"a trip as work begins is the work", "SSFFSS", "SSPPSS", 0, nil, []Correction{plan(2, 4)}},
		{"work that is to come is unknown", "SSrr", "SSSP....", 0, nil, []Correction{plan(3, 8), set(2, 3, wire.InService)}},
		{"the newest correction holds", "SFFFS", "SMrMS", 0, nil, []Correction{set(1, 4, wire.MaintenanceOutage), set(2, 3, wire.Reserve)}},
		{"a gap can be filled", "SS..S", "SSFFS.F.", 2, nil, []Correction{set(2, 4, wire.ForcedOutage), set(6, 7, wire.ForcedOutage)}},
		{"a whole outage, across a gap", "SFF.FSFS", "SMM.MSFS", 1, nil, []Correction{explain(2)}},
		{"no outage, no effect", "SSSF", "SSSF", 1, nil, []Correction{explain(1)}},
		{"telemetry beats a log", "..SS.r", "FSSSFrSS.", 2, []Logged{row(1, 0, 8, wire.InService), row(1, 0, 1, wire.ForcedOutage), row(1, 3, 6, wire.ForcedOutage)}, nil},
		{"the graver row holds", "", "SPFFPS", 1, []Logged{row(1, 2, 4, wire.ForcedOutage), row(1, 1, 5, wire.PlannedOutage), row(1, 0, 6, wire.InService)}, nil},
		{"a later log closes a row", "", "SFSSS", 1, []Logged{row(1, 0, 5, wire.InService), row(1, 1, 5, wire.ForcedOutage), row(2, 1, 2, wire.ForcedOutage)}, nil},
		{"work beats unlisted time", "", "SPPS", 0, []Logged{row(1, 0, 4, wire.InService)}, []Correction{plan(1, 3)}},
	} {
		h := corrected(drawn(c.recorded), c.log, c.corrections)
		if got := draw(h, len(c.want)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
		if got := h.failures(hoursFrom(0, 100)); got != c.failures {
			t.Errorf("%s: %d failures, want %d", c.name, got, c.failures)
		}
	}
}

func TestDeratingAndExcusedStarts(t *testing.T) {
	h := drawn("SSSSFFSSFS")
	h.Starts = []Start{{hoursFrom(0, 0).From, true}, {hoursFrom(4, 4).From, false}, {hoursFrom(8, 8).From, false}}
	h = corrected(h, nil, []Correction{
		{ID: 1, Kind: Reclassified, Span: hoursFrom(2, 6), Derating: 25},
		{ID: 2, Kind: Planned, Span: hoursFrom(8, 9), State: wire.PlannedOutage},
	})
	var tally Tally
	tally.Add(h, hoursFrom(0, 10))
	if f := tally.Figures(); *f.AF != 70 || *f.EAF != 65 || *f.SR != 50 || *f.MTBF != 7 || *f.MTTR != 2 {
		t.Errorf("af %v, eaf %v, sr %v, mtbf %v, mttr %v; want 70, 65, 50, 7, 2", *f.AF, *f.EAF, *f.SR, *f.MTBF, *f.MTTR)
	}
}

// Whatever is laid over it, the recorded state can be read back, and a part of
// the history gives the same figures as the whole.
func TestOriginalIsKept(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		recorded := rapid.StringMatching(`[.SrnFMP]{24}`).Draw(t, "recorded")
		span := rapid.Custom(func(t *rapid.T) Span {
			from := rapid.IntRange(0, 23).Draw(t, "from")
			return hoursFrom(from, rapid.IntRange(from+1, 24).Draw(t, "to"))
		})
		corrections := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Correction {
			return Correction{ID: 1, Kind: rapid.SampledFrom([]string{Planned, Reclassified, Explained}).Draw(t, "kind"),
				Span: span.Draw(t, "span"), State: rapid.SampledFrom(wire.AssetStates[:]).Draw(t, "state"), Derating: 50}
		}), 0, 5).Draw(t, "corrections")
		h := corrected(drawn(recorded), nil, corrections)
		var kept strings.Builder
		for _, n := range h.Annotated(hoursFrom(0, 24)) {
			kept.WriteString(strings.Repeat(string(letters[n.Recorded.Code()]), int(n.Hours())))
		}
		if kept.String() != recorded {
			t.Fatalf("recorded %s, read back %s", recorded, kept.String())
		}
		var whole, near Tally
		part := span.Draw(t, "part")
		whole.Add(h, part)
		near.Add(h.Near(part), part)
		if !reflect.DeepEqual(whole, near) {
			t.Fatalf("the whole history gives %+v and its near part %+v", whole, near)
		}
	})
}

func TestLengthOfDays(t *testing.T) {
	for _, c := range []struct {
		zone, date string
		want       []float64 // the day before, and the day
	}{
		{"Europe/London", "2026-03-29", []float64{24, 23}},
		{"Europe/London", "2026-10-25", []float64{24, 25}},
		{"America/Havana", "2025-03-09", []float64{24, 23}}, // it has no midnight
		{"America/Havana", "2025-11-02", []float64{24, 25}}, // it has two
		{"Africa/Cairo", "2025-04-25", []float64{24, 23}},
		{"Australia/Lord_Howe", "2025-10-05", []float64{24, 23.5}},
	} {
		zone, err := time.LoadLocation(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		day, _ := time.Parse(time.DateOnly, c.date)
		length := func(d Date) float64 { return Span{d.Start(zone), (d + 1).Start(zone)}.Hours() }
		if got := []float64{length(DateOf(day) - 1), length(DateOf(day))}; !slices.Equal(got, c.want) {
			t.Errorf("%s in %s: %v hours, want %v", c.date, c.zone, got, c.want)
		}
	}
}
