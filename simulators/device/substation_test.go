package device_test

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

func substation(seed uint64) *device.Substation {
	return device.NewSubstation(device.SubstationOptions{Seed: seed, Since: since})
}

func TestFeedersFaultAndAreRepairedAtTheirRates(t *testing.T) {
	faults, lockouts, repairs := tally{what: "faults"}, tally{what: "lockouts"}, tally{what: "repairs"}
	for seed := range uint64(5) {
		s := substation(seed)
		all := s.Books(since, since.Add(3650*day))
		for i := range device.Feeders {
			rates, books := s.Rates(i), all[device.FeederAsset(i)]
			faults.poisson(t, len(books.Starts), rates.Fault*books.Hours(wire.InService))
			lockouts.binomial(t, len(books.Starts)-books.Started(), len(books.Starts), rates.Permanent)
			repairs.poisson(t, len(books.Outages), rates.Repair*books.Hours(wire.ForcedOutage))
		}
	}
	faults.check(t)
	lockouts.check(t)
	repairs.check(t)
}

func TestSubstationReadsAsItsBooksSay(t *testing.T) {
	s := substation(1)
	seen := map[wire.AssetState]bool{}
	for _, i := range s.Books(since, since.Add(365*day))["feeder2"].Intervals {
		seen[i.State] = true
		for _, at := range []time.Time{i.From, i.To.Add(-time.Millisecond)} {
			v := read(s, at)
			if (v["feeder2_current"] > 0) != (i.State == wire.InService) || (v["feeder2_lockout"] == 1) != (i.State == wire.ForcedOutage) ||
				i.State == wire.NoResource && v["bus_voltage"] != 0 || i.State == wire.Reserve && v["feeder2_protection"] != 1 {
				t.Fatalf("%s at %s: %v", i.State, at, v)
			}
			near(t, "transformer current", v["transformer_current"], v["feeder1_current"]+v["feeder2_current"]+v["feeder3_current"]+v["feeder4_current"], 0.3)
			near(t, "oil temperature", v["oil_temperature"], 55, 35)
		}
	}
	if len(seen) != 4 {
		t.Errorf("a year showed only %v", seen)
	}
}

func TestBusySubstationKeepsItsAvailability(t *testing.T) {
	end := since.Add(2 * time.Hour)
	s := device.NewSubstation(device.SubstationOptions{Seed: 1, Since: since, Busy: since, Charger: device.Outage{At: since.Add(time.Hour), Repair: time.Hour}})
	recloses := 0
	for _, books := range s.Books(since, end) {
		recloses += books.Started()
		near(t, "hours out", books.Hours(wire.ForcedOutage), 0, 0)
	}
	near(t, "recloses in two hours", float64(recloses), 60, 20)
	near(t, "battery without its charger", read(s, end.Add(-time.Second))["battery_voltage"], 113.2, 0.3)
	near(t, "battery on charge", read(s, end)["battery_voltage"], 124, 0.3)
}
