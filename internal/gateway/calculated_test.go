package gateway

import (
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/commission"
	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/field/gpio/gpiotest"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestTotalsAndPulsesOutlastARestart(t *testing.T) {
	r, chip := newRig(t), gpiotest.New()
	r.newDriver = func(bus *site.Bus, env field.Env) field.Driver {
		if bus.Protocol != site.GPIO {
			return drivers.New(bus, env)
		}
		return gpio.NewChipOn(chip.Open, bus, nil, env.Log).Resume(field.Counted(env.Saved, &bus.Devices[0]))
	}
	r.text += `gpio: [{name: io, every: 50ms, lines: [{name: meter, line: 4, pulse: 10, unit: L}]}]
calculated:
  - {name: litres, value: io.meter}
  - {name: seconds, total: drive.fault == 0, per: 1s}
  - {name: trips, count: drive.fault != 0}
`
	cloud, _ := r.addCloud()
	await := func(point string, ok func(float64) bool) {
		t.Helper()
		cloud.AwaitRecord(t, point, func(r wire.Record) bool {
			for i := 0; r.Scan != nil && i < len(r.Scan.Values); i++ {
				if v := r.Scan.Values[i]; r.Scan.Layout.Points[i] == point && v.OK() && ok(v.V) {
					return true
				}
			}
			return false
		})
	}
	is := func(want float64) func(float64) bool { return func(v float64) bool { return v == want } }
	stop := r.start()
	await("calc.litres", is(0))
	await("calc.trips", is(0))
	for pulse := range time.Duration(3) {
		for _, ms := range []time.Duration{0, 1, 2, 50, 51, 52} { // it bounces as it closes, and as it opens
			chip.Set(4, !chip.High(4), time.Now().Add(pulse*time.Second+ms*time.Millisecond))
		}
	}
	await("calc.litres", is(30))
	r.fault.Store(1)
	awaitCloudStory(t, cloud, "raised forced_outage")
	stop()

	cfg, err := site.LoadWith(site.Source{Path: r.path})
	check(t, err)
	readings, err := commission.Read(t.Context(), cfg)
	check(t, err)
	var printed strings.Builder
	check(t, commission.WriteJSON(&printed, readings))
	seconds := readings[4].Value.V
	if !strings.Contains(printed.String(), `"calc.trips": 1}`) || seconds <= 0 {
		t.Fatalf("gateway read printed %s", &printed)
	}
	r.start()
	await("io.meter", is(30))
	await("calc.trips", is(1))
	await("calc.seconds", is(seconds))
}
