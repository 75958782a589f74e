package device_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

const day = 24 * time.Hour

var since = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

func pump(seed uint64, night device.Night) *device.Pump {
	return device.NewPump(device.PumpOptions{Seed: seed, Since: since, Lat: 15, Night: night})
}

func read(m device.Model, t time.Time) map[string]float64 {
	named := map[string]float64{}
	for i, v := range m.Read(t) {
		named[m.Registers()[i].Name] = v
	}
	return named
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %g, want %g within %g", what, got, want, tolerance)
	}
}

// tally compares counts of random events with what their rates lead one to
// expect, each within 4 standard deviations and all together likewise.
type tally struct {
	what                    string
	got, expected, variance float64
}

func (c *tally) add(t *testing.T, got int, expected, variance float64) {
	t.Helper()
	near(t, c.what, float64(got), expected, 4*math.Sqrt(variance))
	c.got, c.expected, c.variance = c.got+float64(got), c.expected+expected, c.variance+variance
}

func (c *tally) poisson(t *testing.T, got int, expected float64) {
	t.Helper()
	c.add(t, got, expected, expected)
}

func (c *tally) binomial(t *testing.T, got, trials int, chance float64) {
	t.Helper()
	c.add(t, got, float64(trials)*chance, float64(trials)*chance*(1-chance))
}

func (c *tally) check(t *testing.T) {
	t.Helper()
	near(t, c.what+" in all", c.got, c.expected, 4*math.Sqrt(c.variance))
	if c.expected < 1600 {
		t.Errorf("%.0f %s are too few to show a rate that is 10%% off", c.expected, c.what)
	}
}

func TestPumpsFailAndAreRepairedAtTheirRates(t *testing.T) {
	trips, failedStarts, repairs := tally{what: "trips"}, tally{what: "failed starts"}, tally{what: "repairs"}
	onsets, wearOuts := tally{what: "onsets of wear"}, tally{what: "trips from wear"}
	distinct := map[device.PumpRates]bool{}
	const pumps = 60
	for seed := range uint64(pumps) {
		p := pump(seed, device.Awake)
		rates, books := p.Rates(), p.Books(since, since.Add(3650*day))[device.PumpAsset]
		failed := len(books.Starts) - books.Started()
		worn, wearing := 0, 0.0
		for _, o := range books.Outages {
			if !o.Worn.IsZero() {
				wearing += books.Wears[worn].Lasts.Hours()
				near(t, "onset of wear", float64(o.Worn.Unix()), float64(books.Wears[worn].At.Unix()), 0)
				worn++
			}
		}
		trips.poisson(t, len(books.Outages)-failed-worn, rates.Failure*books.Hours(wire.InService))
		onsets.poisson(t, len(books.Wears), rates.Wear*(books.Hours(wire.InService)-wearing))
		wearOuts.poisson(t, worn, rates.WearOut()*books.Hours(wire.InService))
		failedStarts.binomial(t, failed, len(books.Starts), rates.FailedStart)
		repairs.poisson(t, len(books.Outages), rates.Repair*books.Hours(wire.ForcedOutage))
		distinct[rates] = true
	}
	trips.check(t)
	onsets.check(t)
	wearOuts.check(t)
	failedStarts.check(t)
	repairs.check(t)
	if len(distinct) != pumps {
		t.Errorf("%d pumps have only %d different rates", pumps, len(distinct))
	}
}

func TestAskingChangesNothing(t *testing.T) {
	for _, build := range []func() device.Model{
		func() device.Model { return pump(3, device.Awake) },
		func() device.Model { return substation(3) },
		func() device.Model { return device.NewTwin(device.TwinOptions{Seed: 3, Since: since}) },
		func() device.Model { return device.NewHydro(3, since) },
	} {
		inOrder, atRandom := build(), build()
		var times []time.Time
		var want [][]float64
		for at := since.Add(-time.Hour); at.Before(since.Add(6 * day)); at = at.Add(97*time.Minute + time.Millisecond) {
			times, want = append(times, at), append(want, inOrder.Read(at))
		}
		atRandom.Books(since, since.Add(100*day))
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(times)) {
			if got := atRandom.Read(times[i]); !slices.Equal(got, want[i]) {
				t.Fatalf("at %s: %v, but in order of time %v", times[i], got, want[i])
			}
		}
		if !reflect.DeepEqual(inOrder.Books(since, since.Add(30*day)), atRandom.Books(since, since.Add(30*day))) {
			t.Error("the books differ")
		}
	}
}

func TestPumpObeysPhysics(t *testing.T) {
	p := pump(1, device.Awake)
	if wears := p.Books(since, since.Add(10*day))[device.PumpAsset].Wears; len(wears) > 0 {
		t.Fatalf("this pump is not a healthy one: %v", wears)
	}
	var first, dayFirst map[string]float64
	lowest, highest := 50.0, 0.0
	for at := since; at.Before(since.Add(10 * day)); at = at.Add(7 * time.Minute) {
		v := read(p, at)
		if v["frequency"] == 0 {
			near(t, "power at rest", v["input_power"]+v["output_current"], 0, 0)
			dayFirst = nil
			continue
		}
		if first == nil {
			first = v
		}
		if dayFirst == nil {
			dayFirst = v
		}
		ratio := func(what string, got, want float64) { t.Helper(); near(t, what, got/want, 1, 0.04) }
		speed := v["frequency"] / first["frequency"]
		daySpeed := v["frequency"] / dayFirst["frequency"]
		ratio("power by the cube law", v["output_power"], dayFirst["output_power"]*daySpeed*daySpeed*daySpeed)
		ratio("torque by the square law", v["torque"], dayFirst["torque"]*daySpeed*daySpeed)
		// Between runs, the well's level, the weather and a repair change what a healthy pump drags.
		dragged := func(what string, got, want float64) { t.Helper(); near(t, what, got/want, 1, 0.07) }
		dragged("power between runs", v["output_power"], first["output_power"]*speed*speed*speed)
		dragged("torque between runs", v["torque"], first["torque"]*speed*speed)
		ratio("pressure by the square law", v["pid_feedback"], first["pid_feedback"]*speed*speed)
		ratio("volts per hertz", v["output_voltage"], 8*v["frequency"])
		ratio("three-phase power", math.Sqrt(3)*v["output_voltage"]*v["torque_current"]/1000, v["output_power"])
		near(t, "efficiency", v["output_power"]/v["input_power"], 0.94, 0.05)
		if v["output_current"] <= v["torque_current"] || v["compensated_frequency"] <= v["frequency"] || v["dc_voltage"] < math.Sqrt2*v["output_voltage"] {
			t.Fatalf("impossible readings at %s: %v", at, v)
		}
		lowest, highest = min(lowest, v["frequency"]), max(highest, v["frequency"])
	}
	if lowest > 35 || highest < 49 || highest > 51 {
		t.Errorf("frequency ran from %g to %g Hz", lowest, highest)
	}
}

func TestCountersIntegrateThePower(t *testing.T) {
	const step = 5 * time.Second
	p := pump(2, device.Awake)
	first, end := read(p, since), since.Add(2*day)
	last, input, output := first, 0.0, 0.0
	for at := since; at.Before(end); at = at.Add(step) {
		v := read(p, at)
		if v["input_energy"] < last["input_energy"] || v["output_energy"] < last["output_energy"] {
			t.Fatalf("a counter went back at %s", at)
		}
		last, input, output = v, input+v["input_power"]*step.Hours(), output+v["output_power"]*step.Hours()
	}
	if input < 10 {
		t.Fatalf("only %g kWh in two days", input)
	}
	near(t, "input energy", last["input_energy"]-first["input_energy"], input, input/1000)
	near(t, "output energy", last["output_energy"]-first["output_energy"], output, output/1000)
	near(t, "run hours", last["run_hours"]-first["run_hours"], p.Books(since, end)[device.PumpAsset].Hours(wire.InService), 0.1)
}

func TestNight(t *testing.T) {
	midnight, noon := since.Add(day), since.Add(36*time.Hour)
	if v := read(pump(1, device.Awake), midnight); v["frequency"] != 0 || v["low_sun"] != 1 {
		t.Errorf("awake: %v", v)
	}
	if v := read(pump(1, device.NoValue), midnight); !math.IsNaN(v["inverter_load"]) || !(v["input_energy"] > 0) {
		t.Errorf("no value: %v", v)
	}
	if p := pump(1, device.Silent); p.Read(midnight) != nil || p.Read(noon) == nil {
		t.Error("a silent drive should answer at noon and not at midnight")
	}
}

func TestPolarNightEnds(t *testing.T) {
	p := device.NewPump(device.PumpOptions{Seed: 1, Since: since, Lat: 90})
	if b := p.Books(since, since.Add(730*day))[device.PumpAsset]; b.Hours(wire.NoResource) < 365*24 || b.Started() == 0 {
		t.Errorf("%g h without sun and %d starts", b.Hours(wire.NoResource), b.Started())
	}
}

func TestBusyAndTripLeaveThePastAlone(t *testing.T) {
	at := since.Add(5*day + 10*time.Hour)
	plain := pump(1, device.Awake)
	p := device.NewPump(device.PumpOptions{Seed: 1, Since: since, Lat: 15, Busy: at, Trip: device.Outage{At: at.Add(time.Hour), Repair: 2 * time.Hour}})
	if !reflect.DeepEqual(p.Books(since, at), plain.Books(since, at)) {
		t.Error("the past changed")
	}
	if n := len(p.Books(at, at.Add(time.Hour))[device.PumpAsset].Starts); n < 10 {
		t.Errorf("%d starts in a busy hour", n)
	}
	near(t, "hours out", p.Books(at, at.Add(4*time.Hour))[device.PumpAsset].Hours(wire.ForcedOutage), 2, 0)
}

func TestWearAddsTorqueUntilTheTrip(t *testing.T) {
	worn := device.Wear{At: since.Add(2*day + 11*time.Hour), Lasts: 40 * time.Hour}
	p := device.NewPump(device.PumpOptions{Seed: 1, Since: since, Lat: 15, Worn: worn})
	outages := p.Books(since, since.Add(20*day))[device.PumpAsset].Outages
	trip := outages[slices.IndexFunc(outages, func(o device.Outage) bool { return !o.Worn.IsZero() })]
	near(t, "running hours of wear", p.Books(trip.Worn, trip.At)[device.PumpAsset].Hours(wire.InService), 40, 0.001)
	drag := func(at time.Time) float64 {
		for ; read(p, at)["frequency"] == 0; at = at.Add(time.Minute) {
		}
		v := read(p, at)
		return 25 * v["torque"] / (v["frequency"] * v["frequency"])
	}
	before := drag(trip.Worn)
	near(t, "torque just before the trip", drag(trip.At.Add(-time.Second))/before, 1.35, 0.06)
	near(t, "fault code", read(p, trip.At)["fault"], 1, 0)
	near(t, "torque after the repair", drag(trip.At)/before, 1, 0.06)
}
