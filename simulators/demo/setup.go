package demo

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"strings"

	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

type object = map[string]any

// The rates are an engineer's guesses, which hold until there is history.
const hydroModel = `name: Hydro output of 7 MW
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

// pumpTemplate is the pumps' site file. Those on a serial line depart from it.
func pumpTemplate() object {
	text, _ := sitefile.Site{Kind: sitefile.Pump, TCP: "{{drive}}", Relay: "{{relay}}", Every: pumpEvery, Water: true}.Text() // each pump's has been written
	_, setup, _ := strings.Cut(string(text), "\nbuses:")
	return object{"name": "Solar pump", "spec": object{
		"text":     "cloud: {send_every: 1s}\nbuses:" + strings.Replace(setup, "dc_voltage < 400", "dc_voltage < {{undervoltage}}", 1),
		"defaults": object{"undervoltage": "400"},
	}}
}

// districtOf is the tag of the map's district that a pump is in, or else of its region.
func districtOf(s *station) string {
	if math.Abs(s.Lat-14.74) > 0.25 || math.Abs(s.Lon-77.56) > 0.3 {
		return s.Region
	} else if s.Lat > 14.74 {
		return "north-district"
	}
	return "south-district"
}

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
	var template struct{ ID int64 }
	if err == nil {
		err = d.api.Call(ctx, http.MethodPost, "/templates", pumpTemplate(), &template)
	}
	var generators []object
	for _, s := range d.sites {
		switch model := s.model.(type) {
		case *device.Pump:
			describe(s, device.PumpAsset, object{"capacity": model.RatedKW()})
			district := districtOf(s)
			call(http.MethodPatch, "/tags", object{"tag": district, "add": []string{s.ID}})
			call(http.MethodPatch, "/sites/"+s.ID, object{"details": object{"District": district, "Rating": fmt.Sprintf("%.1f kW", model.RatedKW())}})
			call(http.MethodPut, "/sites/"+s.ID+"/template", object{"template": template.ID, "values": object{"drive": cmp.Or(s.TCP, "127.0.0.1:502"), "relay": s.Relay}})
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
	if err == nil {
		err = d.describeGrid(ctx)
	}
	call(http.MethodPost, "/models", object{
		"name": "Hydro output of 7 MW", "text": hydroModel, "limit": 0.05, "horizon": 24, "priority": "medium", "bindings": generators,
	})
	return err
}
