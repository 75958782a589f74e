package drift_test

import (
	"bytes"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var update = flag.Bool("update", false, "write testdata/format1.bin")

const (
	hour   = indices.Hour
	minute = hour / 60
	day    = 24 * hour
	t0     = 20_000 * day
)

// turbine is a machine unlike the simulated pumps: power against wind, along an
// S, day and night. Its fields change it from a day on.
type turbine struct {
	every  int64
	days   float64
	factor func(day float64) float64
	wind   func(day, usual float64) float64
	repair []float64
}

func (m turbine) evidence(seed uint64) drift.Evidence {
	r := rand.New(rand.NewPCG(seed, 1))
	e := drift.Evidence{Through: t0 + int64(m.days*day)}
	for t := int64(t0); t < e.Through; t += m.every {
		d := float64(t-t0) / day
		x := 8 + 3*math.Sin(9*d) + 2*math.Sin(2.3*d) + r.Float64()
		if m.wind != nil {
			x = m.wind(d, x)
		}
		y := (100 + 2000/(1+math.Exp(-0.7*(x-9)))) * (1 + 0.01*r.NormFloat64() + 0.005*math.Sin(2*math.Pi*d))
		if m.factor != nil {
			y *= m.factor(d)
		}
		e.Samples = append(e.Samples, drift.Sample{T: t, X: x, Y: y})
	}
	for _, d := range m.repair {
		e.Repairs = append(e.Repairs, t0+int64(d*day))
	}
	return e
}

// steps is 1 until the first of its days, and then the factor after each.
func steps(dayAndFactor ...float64) func(float64) float64 {
	return func(d float64) float64 {
		factor := 1.0
		for pair := range slices.Chunk(dayAndFactor, 2) {
			if d >= pair[0] {
				factor = pair[1]
			}
		}
		return factor
	}
}

func TestScenes(t *testing.T) {
	glitches := func(d float64) float64 {
		if int(d*24+0.01)%41 == 0 {
			return 60
		}
		return steps(30, 1.1)(d)
	}
	gale := func(d, usual float64) float64 { return usual + 15*(steps(30, 2)(d)-1) }
	twoSpeeds := func(d, _ float64) float64 { return 6 + 6*float64(int(4*d)%2) }
	for name, c := range map[string]struct {
		turbine
		direction drift.Direction
		changes   [][2]float64 // the days between which each comes
		state     drift.State
	}{
		"healthy for a year":         {turbine: turbine{days: 365}, state: drift.Normal},
		"too little history":         {turbine: turbine{days: 6, factor: steps(5, 2)}, state: drift.Learning},
		"a rise":                     {turbine{days: 32, factor: steps(30, 1.1)}, drift.Above, [][2]float64{{30, 30.25}}, drift.Drifting},
		"a fall that passes":         {turbine{days: 40, factor: steps(30, 0.9, 33, 1)}, drift.Both, [][2]float64{{30, 30.25}, {33, 33.4}}, drift.Normal},
		"a fall that is of no note":  {turbine{days: 40, factor: steps(30, 0.9)}, drift.Above, nil, drift.Normal},
		"a rise that is left":        {turbine{days: 200, factor: steps(30, 1.1)}, drift.Both, [][2]float64{{30, 30.25}}, drift.Drifting},
		"a creep of 4% a month":      {turbine{days: 200, factor: func(d float64) float64 { return 1 + max(0, d-30)*0.04/30 }}, drift.Both, [][2]float64{{40, 130}}, drift.Drifting},
		"seasons":                    {turbine: turbine{days: 400, factor: func(d float64) float64 { return 1 + 0.015*math.Sin(d/58) }}, state: drift.Normal},
		"wild readings":              {turbine{days: 32, factor: glitches}, drift.Both, [][2]float64{{30, 30.25}}, drift.Drifting},
		"a scan every three hours":   {turbine{every: 3 * hour, days: 60, factor: steps(50, 1.1)}, drift.Both, [][2]float64{{50, 51}}, drift.Drifting},
		"an x never seen":            {turbine: turbine{days: 32, wind: gale, factor: steps(30, 1.5)}, state: drift.Unfamiliar},
		"one speed":                  {turbine{days: 32, wind: func(_, _ float64) float64 { return 10 }, factor: steps(30, 1.1)}, drift.Both, [][2]float64{{30, 30.25}}, drift.Drifting},
		"two speeds":                 {turbine{days: 32, wind: twoSpeeds, factor: steps(30, 1.1)}, drift.Both, [][2]float64{{30, 30.25}}, drift.Drifting},
		"between the two speeds":     {turbine: turbine{days: 32, wind: func(d, _ float64) float64 { return []float64{twoSpeeds(d, 0), 8}[int(d/30)] }}, state: drift.Unfamiliar},
		"a new level after a repair": {turbine{days: 45, factor: steps(30, 1.06, 40, 1.17), repair: []float64{30}}, drift.Both, [][2]float64{{40, 40.25}}, drift.Drifting},
		"a new machine":              {turbine: turbine{days: 33, factor: steps(30, 2), repair: []float64{30}}, state: drift.Learning},
		"a repair that cures":        {turbine{days: 50, factor: steps(30, 1.1, 33, 0.97), repair: []float64{33}}, drift.Both, [][2]float64{{30, 30.25}, {33, 33.3}}, drift.Normal},
		"a repair that does not":     {turbine{days: 50, factor: steps(30, 1.1), repair: []float64{33}}, drift.Both, [][2]float64{{30, 30.25}}, drift.Drifting},
	} {
		t.Run(name, func(t *testing.T) {
			if c.every == 0 {
				c.every = 20 * minute
			}
			if c.direction == "" {
				c.direction = drift.Both
			}
			for seed := range uint64(3) {
				d := drift.New(c.direction, t0)
				var days []float64
				for _, change := range d.Advance(c.evidence(seed)) {
					days = append(days, float64(change.T-t0)/day)
				}
				within := func(d float64, span [2]float64) bool { return d > span[0] && d <= span[1] }
				if state := d.Status().State; !slices.EqualFunc(days, c.changes, within) || state != c.state {
					t.Errorf("seed %d: %s after changes on the days %.2f, want %s after %v", seed, state, days, c.state, c.changes)
				}
			}
		})
	}
}

func TestStatusSaysHowMuchAndSinceWhen(t *testing.T) {
	d := drift.New(drift.Both, t0)
	d.Advance(turbine{every: 5 * minute, days: 31, factor: steps(30, 0.88)}.evidence(1))
	if s := d.Status(); math.Abs(s.Part+0.12) > 0.015 || s.Off >= 0 || s.Since < t0+30*day-2*hour || s.Since > t0+30*day {
		t.Errorf("%+v, want 12%% low since day 30", s)
	}
	for _, edge := range d.Band()[0] {
		if want := 100 + 2000/(1+math.Exp(-0.7*(edge.X-9))); want < edge.Low || want > edge.High || edge.High-edge.Low > 0.15*want {
			t.Errorf("the band is %+v, and the truth %.0f", edge, want)
		}
	}
}

var eventful = turbine{every: 25 * minute, days: 45, factor: steps(20, 1.1, 24, 1.02, 44, 1.2), repair: []float64{12.01, 24.02}}

func TestRestartsAndRepeatsChangeNothing(t *testing.T) {
	e := eventful.evidence(1)
	whole := drift.New(drift.Both, t0)
	want := whole.Advance(e)
	r, d := rand.New(rand.NewPCG(1, 2)), drift.New(drift.Both, t0)
	var got []drift.Change
	for part := (drift.Evidence{Samples: e.Samples, Repairs: e.Repairs, Through: t0}); part.Through < e.Through; {
		part.Through = min(part.Through+r.Int64N(9*hour), e.Through)
		got = append(got, d.Advance(part)...)
		var err error
		d, err = drift.Load(drift.Both, d.Save())
		if err != nil {
			t.Fatal(err)
		}
	}
	if len(want) != 3 || !slices.Equal(got, want) || !bytes.Equal(d.Save(), whole.Save()) {
		t.Errorf("in parts: %v; at once: %v", got, want)
	}
}

func TestFormat1StillLoads(t *testing.T) {
	const path = "testdata/format1.bin"
	e := turbine{every: hour, days: 12, factor: steps(11, 1.2)}.evidence(1)
	if *update {
		d := drift.New(drift.Both, t0)
		d.Advance(drift.Evidence{Samples: e.Samples, Through: t0 + 11*day})
		if err := os.WriteFile(path, d.Save(), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	d, err := drift.Load(drift.Both, saved)
	if err != nil || d.Through() != t0+11*day || len(d.Hours()) != 11*24 || d.Status().State != drift.Normal {
		t.Fatalf("%v, %+v", err, d)
	}
	if changes := d.Advance(e); len(changes) != 1 {
		t.Errorf("it made %v of a rise", changes)
	}
}

func FuzzLoad(f *testing.F) {
	e := turbine{every: 3 * hour, days: 16, repair: []float64{14}}.evidence(1)
	d := drift.New(drift.Both, t0)
	d.Advance(drift.Evidence{Samples: e.Samples, Through: t0 + 11*day})
	f.Add(d.Save())
	f.Fuzz(func(t *testing.T, saved []byte) {
		d, err := drift.Load(drift.Both, saved)
		if err != nil {
			return
		}
		d.Advance(e)
		d.Status()
		d.Band()
		if _, err := drift.Load(drift.Both, d.Save()); err != nil {
			t.Fatal(err)
		}
	})
}

func TestPairing(t *testing.T) {
	at := func(minutes int64) int64 { return t0 + minutes*minute }
	h := indices.History{Known: indices.Span{From: at(-100), To: at(300)}}
	for _, c := range []struct {
		minute int64
		state  wire.AssetState
	}{{-100, wire.InService}, {100, wire.ForcedOutage}, {105, wire.InService}, {150, wire.MaintenanceOutage}, {200, wire.InService}} {
		h.Changes = append(h.Changes, indices.Change{T: at(c.minute), State: c.state})
	}
	p := drift.NewPairing(h, indices.Span{From: at(0), To: at(400)})
	// Out of order; two in one slot; in an outage; just after a start.
	for _, m := range []int64{210, 21, 20, 0, 40, 50, 102, 106, 160, 290, 300} {
		p.Lead(at(m), reading.Of(float64(m)))
	}
	p.Lead(at(30), reading.Value{Quality: reading.NoReply})
	// By exception: a reading stands until the next, but not for over half an hour.
	for m, v := range map[int64]float64{-5: 1, 35: math.NaN(), 50: 2, 101: 3, 205: 4, 211: 5, 300: 6} {
		p.Follow(at(m), reading.Of(v))
	}
	want := drift.Evidence{Through: at(300), Repairs: []int64{at(200) - 1}, Samples: []drift.Sample{
		{T: at(0), X: 1, Y: 0}, {T: at(20), X: 1, Y: 20}, {T: at(50), X: 2, Y: 50}, {T: at(210), X: 4, Y: 210}, {T: at(300), X: 6, Y: 300},
	}}
	if got := p.Evidence(30*minute, false); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	if got := p.Evidence(30*minute, true).Samples[1]; got.X != 20 || got.Y != 1 {
		t.Errorf("with x leading: %v", got)
	}
}

func BenchmarkYear(b *testing.B) {
	e := turbine{every: 5 * minute, days: 365}.evidence(1)
	for b.Loop() {
		drift.New(drift.Both, t0).Advance(e)
	}
}
