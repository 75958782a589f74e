package device_test

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// stays visits each stretch between a model's changes, with the readings in it
// and after it.
func stays(m device.Model, years int, visit func(hours float64, during, after map[string]float64)) {
	from, during := since, read(m, since)
	for _, to := range m.Changes(since.Add(time.Second), since.AddDate(years, 0, 0)) {
		after := read(m, to)
		visit(to.Sub(from).Hours(), during, after)
		from, during = to, after
	}
}

func TestTransformersFailMoreInStorms(t *testing.T) {
	var hours, trips [2]float64
	stays(device.NewTwin(device.TwinOptions{Seed: 1, Since: since}), 250, func(h float64, during, after map[string]float64) {
		near(t, "load", during["load"], during["t1_load"]+during["t2_load"], 0.02)
		weather := int(during["wind_speed"] / 16)
		if during["t1_breaker"] == 1 {
			hours[weather] += h
			trips[weather] += after["t1_protection"]
		}
	})
	for weather, meanHours := range []float64{900, 45} {
		count := tally{what: "trips"}
		count.poisson(t, int(trips[weather]), hours[weather]/meanHours)
		count.check(t)
	}
}

func TestBusyTwinTripsNowAndThen(t *testing.T) {
	busy := since.Add(time.Minute)
	books := device.NewTwin(device.TwinOptions{Seed: 1, Since: since, Busy: busy}).Books(busy, busy.Add(time.Hour))
	near(t, "trips", float64(len(books["T2"].Outages)), 5, 0)
	near(t, "minutes out", 60*books["T2"].Hours(wire.ForcedOutage), 10, 1e-9)
	near(t, "trips of the other", float64(len(books["T1"].Outages)), 0, 0)
}

func TestGeneratorsMoveAtTheirRates(t *testing.T) {
	h := device.NewHydro(1, since)
	output := func(v map[string]float64) int { return int(v["g2_power"]/1000 + 0.5) }
	var hours [3]float64
	var moves [3][3]int
	stays(h, 40, func(stay float64, during, after map[string]float64) {
		hours[output(during)] += stay
		moves[output(during)][output(after)]++
		near(t, "energy", after["g2_energy"]-during["g2_energy"], 1000*float64(output(during))*stay, 1)
		near(t, "flags", 2-2*during["g2_tripped"]-during["g2_derated"], float64(output(during)), 0)
	})
	count := tally{what: "moves"}
	for from, rates := range h.Rates(1) {
		for to, rate := range rates {
			if to != from {
				count.poisson(t, moves[from][to], rate*hours[from])
			}
		}
	}
	count.check(t)
}
