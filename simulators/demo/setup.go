package demo

import (
	"context"
	"fmt"
	"net/http"

	"github.com/forewarn-ews/forewarn/simulators/device"
)

type object = map[string]any

// The files' rates are an engineer's guesses, which hold until there is history.
const (
	gridModel = `name: Supply from the grid station
components:
  t1: {life: {mean: 1000h}, repair: {mean: 12h}}
  t2: {life: {mean: 1000h}, repair: {mean: 12h}}
system:
  parallel: [t1, t2]
`
	hydroModel = `name: Hydro output of 7 MW
components:
  generator:
    markov:
      states: {full: 2, half: 1, out: 0} # MW
      start: full
      rates:
        - [full, half, 0.003]
        - [full, out, 0.0015]
        - [half, full, 0.04]
        - [half, out, 0.006]
        - [out, full, 0.06]
system:
  sum: [{copies: 6, of: generator}]
demand: 7
`
)

// setUp does through the API what an engineer would, once the sites have
// reported their assets.
func (d *demo) setUp(ctx context.Context) (err error) {
	call := func(method, route string, body object) {
		if err == nil {
			err = d.api.Call(ctx, method, route, body, new(any))
		}
	}
	describe := func(s *station, asset string, properties object) {
		call(http.MethodPatch, "/sites/"+s.ID+"/assets/"+asset, properties)
	}
	call(http.MethodPost, "/drift", object{"kind": "pump", "y": "drive.output_current", "x": "drive.frequency", "direction": "above"})
	call(http.MethodPost, "/map/districts", districts())
	var generators []object
	for _, s := range d.sites {
		switch model := s.model.(type) {
		case *device.Pump:
			describe(s, device.PumpAsset, object{"capacity": model.RatedKW()})
		case *device.Substation:
			for i, customers := range [device.Feeders]int{1850, 1200, 2400, 950} {
				describe(s, device.FeederAsset(i), object{"customers": customers})
			}
		case *device.Hydro:
			for i := range device.Generators {
				describe(s, device.GeneratorAsset(i), object{"capacity": device.GeneratorKW})
				generators = append(generators, object{
					"component": fmt.Sprintf("generator#%d", i+1), "assets": []string{s.ID + "/" + device.GeneratorAsset(i)},
					"point": fmt.Sprintf("%s/plc.g%d_power", s.ID, i+1), "scale": 0.001,
				})
			}
		}
	}
	call(http.MethodPost, "/models", object{
		"name": "Supply from the grid station", "text": gridModel, "limit": 0.01, "horizon": 24, "priority": "high",
		"bindings": []object{
			{"component": "t1", "assets": []string{gridSite + "/" + device.TwinAsset(0)}},
			{"component": "t2", "assets": []string{gridSite + "/" + device.TwinAsset(1)}},
		},
		"weather": object{"factor": 20, "point": gridSite + "/io.wind_speed", "above": 17, "lasts": 8},
	})
	call(http.MethodPost, "/models", object{
		"name": "Hydro output of 7 MW", "text": hydroModel, "limit": 0.05, "horizon": 24, "priority": "medium", "bindings": generators,
	})
	return err
}
