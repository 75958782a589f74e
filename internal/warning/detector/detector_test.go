package detector_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

const (
	minute = int64(60_000)
	hour   = 60 * minute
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

func at(days float64) int64 { return t0 + int64(days*float64(day)) }

func (m turbine) input(seed uint64) detector.Input {
	r := rand.New(rand.NewPCG(seed, 1))
	in := detector.Input{Through: at(m.days)}
	var power, wind detector.Series
	for t := t0; t < in.Through; t += m.every {
		d := float64(t-t0) / float64(day)
		x := 8 + 3*math.Sin(9*d) + 2*math.Sin(2.3*d) + r.Float64()
		if m.wind != nil {
			x = m.wind(d, x)
		}
		y := (100 + 2000/(1+math.Exp(-0.7*(x-9)))) * (1 + 0.01*r.NormFloat64() + 0.005*math.Sin(2*math.Pi*d))
		if m.factor != nil {
			y *= m.factor(d)
		}
		power.Times, power.Values, wind.Values = append(power.Times, t), append(power.Values, y), append(wind.Values, x)
	}
	wind.Times = power.Times
	in.Readings, in.Conditions = []detector.Series{power}, []detector.Series{wind}
	for _, d := range m.repair {
		in.Repairs = append(in.Repairs, at(d))
	}
	return in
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

var tenDays = detector.Settings{Learn: 240 * time.Hour}

func fresh(s detector.Settings, in detector.Input) *detector.Detector {
	return detector.New(s, len(in.Readings), len(in.Conditions), t0)
}

// changes feeds a detector, and gives the days on which a warning began or ended.
func changes(d *detector.Detector, in detector.Input) (days []float64) {
	d.Feed(in, func(f *detector.Frame) {
		for _, j := range f.Readings {
			if j.Change != detector.None {
				days = append(days, float64(f.End-t0)/float64(day))
			}
		}
	})
	return days
}

func within(d float64, span [2]float64) bool { return d > span[0] && d <= span[1] }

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
		direction detector.Direction
		changes   [][2]float64 // the days between which each comes
		state     detector.State
	}{
		"healthy for a year":         {turbine: turbine{days: 365}, state: detector.Normal},
		"too little history":         {turbine: turbine{days: 6, factor: steps(5, 2)}, state: detector.Learning},
		"a rise":                     {turbine{days: 32, factor: steps(30, 1.1)}, detector.Above, [][2]float64{{30, 30.25}}, detector.Drifting},
		"a fall that passes":         {turbine{days: 40, factor: steps(30, 0.9, 33, 1)}, detector.Both, [][2]float64{{30, 30.25}, {33, 33.4}}, detector.Normal},
		"a fall that is of no note":  {turbine{days: 40, factor: steps(30, 0.9)}, detector.Above, nil, detector.Normal},
		"a rise that is left":        {turbine{days: 200, factor: steps(30, 1.1)}, detector.Both, [][2]float64{{30, 30.25}}, detector.Drifting},
		"a creep of 4% a month":      {turbine{days: 200, factor: func(d float64) float64 { return 1 + max(0, d-30)*0.04/30 }}, detector.Both, [][2]float64{{40, 130}}, detector.Drifting},
		"seasons":                    {turbine: turbine{days: 400, factor: func(d float64) float64 { return 1 + 0.015*math.Sin(d/58) }}, state: detector.Normal},
		"wild readings":              {turbine{days: 32, factor: glitches}, detector.Both, [][2]float64{{30, 30.25}}, detector.Drifting},
		"a scan every three hours":   {turbine{every: 3 * hour, days: 60, factor: steps(50, 1.1)}, detector.Both, [][2]float64{{50, 51}}, detector.Drifting},
		"an x never seen":            {turbine: turbine{days: 32, wind: gale, factor: steps(30, 1.5)}, state: detector.Unfamiliar},
		"one speed":                  {turbine{days: 32, wind: func(_, _ float64) float64 { return 10 }, factor: steps(30, 1.1)}, detector.Both, [][2]float64{{30, 30.25}}, detector.Drifting},
		"two speeds":                 {turbine{days: 32, wind: twoSpeeds, factor: steps(30, 1.1)}, detector.Both, [][2]float64{{30, 30.25}}, detector.Drifting},
		"between the two speeds":     {turbine: turbine{days: 32, wind: func(d, _ float64) float64 { return []float64{twoSpeeds(d, 0), 8}[int(d/30)] }}, state: detector.Unfamiliar},
		"a new level after a repair": {turbine{days: 45, factor: steps(30, 1.06, 40, 1.17), repair: []float64{30}}, detector.Both, [][2]float64{{40, 40.25}}, detector.Drifting},
		"a new machine":              {turbine: turbine{days: 33, factor: steps(30, 2), repair: []float64{30}}, state: detector.Learning},
		"a repair that cures":        {turbine{days: 50, factor: steps(30, 1.1, 33, 0.97), repair: []float64{33}}, detector.Both, [][2]float64{{30, 30.25}, {33, 33.3}}, detector.Normal},
		"a repair that does not":     {turbine{days: 50, factor: steps(30, 1.1), repair: []float64{33}}, detector.Both, [][2]float64{{30, 30.25}}, detector.Drifting},
	} {
		t.Run(name, func(t *testing.T) {
			if c.every == 0 {
				c.every = 20 * minute
			}
			for seed := range uint64(3) {
				in := c.input(seed)
				d := fresh(detector.Settings{Learn: tenDays.Learn, Direction: c.direction}, in)
				days := changes(d, in)
				if state := d.Status().State; !slices.EqualFunc(days, c.changes, within) || state != c.state {
					t.Errorf("seed %d: %s after changes on the days %.2f, want %s after %v", seed, state, days, c.state, c.changes)
				}
			}
		})
	}
}

// transformer heats with the square of its load, hours late, above air that has
// seasons and weather. edit may change each row.
func transformer(days float64, edit func(day float64, oil, load, air *float64)) detector.Input {
	r := rand.New(rand.NewPCG(7, 1))
	columns := make([]detector.Series, 3)
	rise, weather, busy := 20.0, 0.0, 0.0
	for t := t0; t < at(days); t += 15 * minute {
		d := float64(t-t0) / float64(day)
		weather, busy = 0.995*weather+0.3*r.NormFloat64(), 0.99*busy+0.015*r.NormFloat64()
		air := 15 - 12*math.Cos(d/58.1) + 5*math.Sin(2*math.Pi*d) + weather
		load := 400 * (0.6 + 0.25*math.Sin(2*math.Pi*d-1) + busy)
		rise += (8 + 45*load*load/160_000 - rise) / 14
		oil := math.Round(air + rise + 0.4*r.NormFloat64())
		edit(d, &oil, &load, &air)
		for i, v := range []float64{oil, load, air} {
			columns[i].Times, columns[i].Values = append(columns[i].Times, t), append(columns[i].Values, v)
		}
	}
	return detector.Input{Readings: columns[:1], Conditions: columns[1:], Through: at(days)}
}

func TestATransformerThroughItsSeasonsAndBrokenSensors(t *testing.T) {
	between := func(d, from, to float64) bool { return d >= from && d < to }
	for name, c := range map[string]struct {
		days    float64
		edit    func(day float64, oil, load, air *float64)
		changes [][2]float64
		state   detector.State
	}{
		"healthy":         {400, func(float64, *float64, *float64, *float64) {}, nil, detector.Normal},
		"a fan wears out": {120, func(d float64, oil, _, _ *float64) { *oil += max(d-100, 0) / 2 }, [][2]float64{{101, 110}}, detector.Drifting},
		"gaps, and a sensor that says -9999 now and then": {200, func(d float64, oil, load, air *float64) {
			switch {
			case between(d, 60, 90) || between(math.Mod(d, 7), 2, 2.3):
				*oil, *load, *air = math.NaN(), math.NaN(), math.NaN()
			case between(math.Mod(d, 11), 3, 3.05):
				*oil = -9999
			case between(math.Mod(d, 13), 5, 5.5):
				*air = -9999
			}
		}, nil, detector.Normal},
		"the air's sensor sticks": {150, func(d float64, _, _, air *float64) {
			if d > 100 && d < 200 {
				*air = 17.5
			}
		}, nil, detector.Stuck},
		"the oil's sensor is gone": {150, func(d float64, oil, _, _ *float64) {
			if d > 100 {
				*oil = math.NaN()
			}
		}, nil, detector.Missing},
		"the oil's sensor is fitted late": {120, func(d float64, oil, _, _ *float64) {
			*oil += 8 * (steps(110, 2)(d) - 1)
			if d < 50 {
				*oil = math.NaN()
			}
		}, [][2]float64{{110, 111}}, detector.Drifting},
	} {
		in := transformer(c.days, c.edit)
		d := fresh(detector.Settings{Direction: detector.Above}, in)
		days := changes(d, in)
		if state := d.Status().State; !slices.EqualFunc(days, c.changes, within) || state != c.state {
			t.Errorf("%s: %s after changes on the days %.2f, want %s after %v", name, state, days, c.state, c.changes)
		}
	}
}

func TestItNoticesTheChangeThatItSaysItWould(t *testing.T) {
	healthy := transformer(100, func(float64, *float64, *float64, *float64) {})
	d := fresh(detector.Settings{}, healthy)
	d.Feed(healthy, nil)
	notices := d.Status().Readings[0].Notices
	for times, want := range map[float64]bool{0.4: false, 1.5: true} {
		in := transformer(112, func(d float64, oil, _, _ *float64) { *oil += times * notices * (steps(100, 2)(d) - 1) })
		if days := changes(fresh(detector.Settings{}, in), in); (len(days) > 0) != want {
			t.Errorf("%v times %.1f: changes on the days %.2f", times, notices, days)
		}
	}
	tolerant := fresh(detector.Settings{FalsePerYear: 12}, healthy)
	tolerant.Feed(healthy, nil)
	if got := tolerant.Status().Readings[0].Notices; got >= notices {
		t.Errorf("with more false warnings allowed it notices %.2f, against %.2f", got, notices)
	}
}

func TestRowsASecondApartWithNoConditions(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	in := detector.Input{Readings: make([]detector.Series, 3), Through: t0 + 1200_000}
	wandering := 70.0
	for second := range int64(1200) {
		flow := 32 + 0.3*r.NormFloat64()
		if second >= 700 && second < 900 {
			flow -= 2
		}
		wandering += 0.03 * r.NormFloat64()
		for i, v := range []float64{wandering, flow, 230} {
			s := &in.Readings[i]
			s.Times, s.Values = append(s.Times, t0+1000*second), append(s.Values, v)
		}
	}
	days := changes(fresh(detector.Settings{Learn: 400 * time.Second}, in), in)
	if !slices.EqualFunc(days, [][2]float64{{700. / 86400, 715. / 86400}, {900. / 86400, 915. / 86400}}, within) {
		t.Errorf("changes after %v days", days)
	}
}

func TestAFindingSaysHowMuchAndSinceWhen(t *testing.T) {
	in := turbine{every: 5 * minute, days: 31, factor: steps(30, 0.88)}.input(1)
	d := fresh(tenDays, in)
	d.Feed(in, nil)
	f := d.Status().Findings[0]
	if math.Abs(f.Share+0.12) > 0.015 || f.Amount > -f.Limit || f.Since < at(30)-2*hour || f.Since > at(30) {
		t.Errorf("%+v, want 12%% low since day 30", f)
	}
	labels := detector.Labels{Readings: []detector.Label{{Name: "power", Unit: "kW"}}, Conditions: []detector.Label{{Name: "wind", Unit: "m/s"}}}
	text := labels.Explain(f, time.FixedZone("IST", 19800))
	if !strings.HasPrefix(text, "power is 12% (") || !strings.HasSuffix(text, " kW) below normal for its wind, drifting since 2024-11-03 05:30 IST") {
		t.Error(text)
	}
	for wind := 5.0; wind < 13; wind++ {
		low, high, ok := d.Band(0, wind)
		if want := 100 + 2000/(1+math.Exp(-0.7*(wind-9))); !ok || want < low || want > high || high-low > 0.2*want {
			t.Errorf("at %v the band is %.0f to %.0f, %v, and the truth %.0f", wind, low, high, ok, want)
		}
	}
}

func TestSeriesAreLinedUpWhileTheMachineRuns(t *testing.T) {
	minutes := func(all ...int64) []int64 {
		for i := range all {
			all[i] = t0 + all[i]*minute
		}
		return all
	}
	in := detector.Input{
		Readings: []detector.Series{{Times: minutes(0, 20, 50, 60, 100, 130, 190), Values: []float64{1, 3, 100, 5, 7, 9, 11}}},
		// Reported as it changes: a value stands until the next, but not for over half an hour.
		Conditions: []detector.Series{{Times: minutes(-5, 55, 125), Values: []float64{2, 4, math.NaN()}, Hold: 30 * minute}},
		Running:    func(t int64) bool { return t != t0+50*minute },
		Through:    t0 + 200*minute,
	}
	var got []float64
	fresh(tenDays, in).Feed(in, func(f *detector.Frame) { got = append(got, f.Readings[0].Actual, f.Conditions[0]) })
	if want := []float64{2, 8. / 3, 6, 4, 9}; len(got) != 6 || !slices.EqualFunc(got[:5], want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) || !math.IsNaN(got[5]) {
		t.Errorf("%v, want %v and NaN", got, want)
	}
}

var eventful = turbine{every: 25 * minute, days: 45, factor: steps(20, 1.1, 24, 1.02, 44, 1.2), repair: []float64{12.01, 24.02}}

func TestRestartsAndRepeatsChangeNothing(t *testing.T) {
	in := eventful.input(1)
	whole := fresh(tenDays, in)
	want := changes(whole, in)
	r, d := rand.New(rand.NewPCG(1, 2)), fresh(tenDays, in)
	var got []float64
	part := in
	for part.Through = t0; part.Through < in.Through; {
		part.Through = min(part.Through+r.Int64N(9*hour), in.Through)
		got = append(got, changes(d, part)...)
		var err error
		d, err = detector.Load(tenDays, 1, 1, d.Save())
		if err != nil {
			t.Fatal(err)
		}
	}
	if len(want) != 3 || !slices.Equal(got, want) || !bytes.Equal(d.Save(), whole.Save()) {
		t.Errorf("in parts: %v; at once: %v", got, want)
	}
}

func TestFormat1StillLoads(t *testing.T) {
	saved, err := os.ReadFile("testdata/format1.bin")
	if err != nil {
		t.Fatal(err)
	}
	d, err := detector.Load(tenDays, 1, 1, saved)
	if err != nil || d.Through() != at(20) || d.Status().State != detector.Normal {
		t.Fatalf("%v, %+v", err, d)
	}
	if days := changes(d, turbine{every: hour, days: 22, factor: steps(21, 1.2)}.input(1)); len(days) != 1 {
		t.Errorf("it made %v of a rise", days)
	}
	saved[len(saved)/2] ^= 1
	if _, err := detector.Load(tenDays, 1, 1, saved); err == nil {
		t.Error("a flipped bit went unnoticed")
	}
}

func FuzzLoad(f *testing.F) {
	in := turbine{every: 3 * hour, days: 16, repair: []float64{14}}.input(1)
	d, early := fresh(tenDays, in), in
	early.Through = at(11)
	d.Feed(early, nil)
	saved := d.Save()
	f.Add(saved[:len(saved)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		d, err := detector.Load(tenDays, 1, 1, binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body)))
		if err != nil {
			return
		}
		d.Feed(in, nil)
		d.Status()
		d.Band(0, 8)
		if _, err := detector.Load(tenDays, 1, 1, d.Save()); err != nil {
			t.Fatal(err)
		}
	})
}
