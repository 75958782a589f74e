package device_test

import (
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/forewarn-ews/forewarn/simulators/device"
)

// daily gives a register at an hour of each day from since.
func daily(p *device.Pump, name string, hour time.Duration, days int) (values []float64) {
	for d := range days {
		values = append(values, read(p, since.Add(time.Duration(d)*day+hour*time.Hour))[name])
	}
	return values
}

func yields(opts device.PumpOptions, days int) (kWh []float64) {
	opts.Since = since
	p := device.NewPump(opts)
	energy, hours := daily(p, "output_energy", 0, days+1), daily(device.NewPump(opts), "run_hours", 0, days+1)
	for d := range days {
		kWh = append(kWh, (energy[d+1]-energy[d])/max(hours[d+1]-hours[d], 0.1)/p.RatedKW())
	}
	return kWh
}

func TestAirFollowsTheDayAndTheHemisphere(t *testing.T) {
	for _, lat := range []float64{30, -30} {
		afternoons := daily(device.NewPump(device.PumpOptions{Since: since, Lat: lat}), "air_temperature", 15, 330)
		nights := daily(device.NewPump(device.PumpOptions{Since: since, Lat: lat}), "air_temperature", 3, 30)
		july, january := stat.Mean(afternoons[122:153], nil), stat.Mean(afternoons[300:], nil)
		near(t, "July over January", (july-january)*lat/30, 18, 6)
		near(t, "afternoon over night", stat.Mean(afternoons[:30], nil)-stat.Mean(nights, nil), 10, 3)
	}
}

func TestNeighboursShareTheWeather(t *testing.T) {
	changes := func(opts device.PumpOptions) (c []float64) {
		y := yields(opts, 120)
		for d := range y[1:] {
			if y[d] > 0.2 && y[d+1] > 0.2 { // it ran
				c = append(c, y[d+1]-y[d])
			} else {
				c = append(c, 0)
			}
		}
		return c
	}
	own := changes(device.PumpOptions{Seed: 1, Lat: 15.2})
	next, far := changes(device.PumpOptions{Seed: 2, Lat: 15.4}), changes(device.PumpOptions{Seed: 2, Lat: 17.4})
	if together, apart := stat.Correlation(own, next, nil), stat.Correlation(own, far, nil); together < 0.4 || apart > 0.25 {
		t.Errorf("days correlate by %.2f with a neighbour's and by %.2f with a stranger's", together, apart)
	}
}

func TestALossTakesItsPartFromItsDay(t *testing.T) {
	whole := yields(device.PumpOptions{Seed: 1, Lat: 15}, 10)
	less := yields(device.PumpOptions{Seed: 1, Lat: 15, Loss: device.Loss{At: since.Add(5 * day), Part: 0.5}}, 10)
	if !slices.Equal(whole[:5], less[:5]) {
		t.Errorf("the past changed: %v, was %v", less[:5], whole[:5])
	}
	near(t, "yield after the loss", stat.Mean(less[5:], nil)/stat.Mean(whole[5:], nil), 0.55, 0.05)
}

func TestSensorsErrTheSameWayForMinutes(t *testing.T) {
	p := pump(1, device.Awake)
	var errors []float64
	for at := since; at.Before(since.Add(3 * day)); at = at.Add(time.Minute) {
		if v := read(p, at); v["frequency"] > 40 {
			errors = append(errors, v["pid_feedback"]/(v["commanded_frequency"]*v["commanded_frequency"]))
			near(t, "flow for the speed", v["water_flow"]/p.RatedKW()/v["frequency"]*50, 3.3, 0.2)
		}
	}
	if r := stat.Correlation(errors[1:], errors[:len(errors)-1], nil); !(r > 0.4) {
		t.Errorf("the pressure's errors a minute apart correlate by %.2f", r)
	}
}
