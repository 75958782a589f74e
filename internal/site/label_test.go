package site

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func withPoints(points, rest string) (*Config, error) {
	return Parse([]byte("site: s\nbuses: [{tcp: h, devices: [{name: d, points: ["+points+"]}]}]\n"+rest), Source{})
}

func TestLabelsAndStatesReachTheCloudAndThePorts(t *testing.T) {
	cfg, err := withPoints(`{name: fault, holding: 9, type: int16, label: Drive fault, states: {0: None, 0x02: Dry run, -1: No}},
  {name: cb, discrete: 0, label: Feeder 1 breaker, states: {off: Open, On: Closed}}, {name: door, discrete: 1, label: Door}, {name: x, discrete: 2}`,
		"ports: [{port: 1, point: d.cb, active: low}, {port: 2, point: d.door}, {port: 3, point: d.x}, {port: 4, point: d.cb, raised: Mine}]")
	if err != nil {
		t.Fatal(err)
	}
	got, _ := json.Marshal(cfg.Describe().Points[:2])
	if want := `[{"name":"d.fault","every":1,"label":"Drive fault","states":{"-1":"No","0":"None","2":"Dry run"}},` +
		`{"name":"d.cb","bool":true,"every":1,"label":"Feeder 1 breaker","states":{"0":"Open","1":"Closed"}}]`; string(got) != want {
		t.Errorf("described as %s", got)
	}
	for i, want := range []string{"Feeder 1 breaker: Open/Feeder 1 breaker: Closed", "Door raised/Door restored", "Port 3 (d.x) raised/Port 3 (d.x) restored", "Mine/Feeder 1 breaker: Open"} {
		if got := cfg.Ports[i].Raised + "/" + cfg.Ports[i].Restored; got != want {
			t.Errorf("port %d says %s, want %s", i+1, got, want)
		}
	}
	if fault := cfg.Buses[0].Devices[0].Points[0]; fault.Say(2) != "Dry run" || fault.Say(7) != "7" {
		t.Errorf("2 is %q, and 7 is %q", fault.Say(2), fault.Say(7))
	}
}

func TestMistakesInStates(t *testing.T) {
	for states, want := range map[string]string{
		"{Open: 0}": `"Open" is not a whole number`, "{1: a, 01: b}": "has a name already", "[Open, Closed]": "expected keys and values", "{1: [a]}": "expected one value",
	} {
		if _, err := withPoints("{name: p, coil: 0, states: "+states+"}", ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", states, err)
		}
	}
}

func TestDevicesOfOneProfileAreToldApart(t *testing.T) {
	cfg, err := Parse([]byte("site: s\nbuses: [{tcp: h, devices: [{name: east, profile: sim-pump-drive}, {name: west, id: 2, profile: sim-pump-drive}]}]\n"+
		"ports: [{port: 1, point: west.tank_full}]"), Source{})
	if err != nil {
		t.Fatal(err)
	}
	if label := cfg.Describe().Points[0].Label; label != "east: Frequency" || cfg.Ports[0].Raised != "west: Tank: Full" {
		t.Errorf("%q, %q", label, cfg.Ports[0].Raised)
	}
}

func TestTooMuchWordingIsLeftOutWithAWarning(t *testing.T) {
	var points, states []string
	for i := range wire.MaxStates {
		states = append(states, fmt.Sprintf("%d: %s", i, strings.Repeat("x", maxLabel)))
		points = append(points, fmt.Sprintf("{name: p%d, holding: %[1]d, states: *s}", i))
	}
	points[0] = strings.Replace(points[0], "*s", "&s {"+strings.Join(states, ", ")+"}", 1)
	cfg, err := withPoints(strings.Join(points, ", "), "")
	if err != nil {
		t.Fatal(err)
	}
	if described, _ := json.Marshal(cfg.Describe()); len(described) > wire.MaxMessage/2 || len(cfg.Warnings) != 1 {
		t.Errorf("%d bytes, with the warnings %q", len(described), cfg.Warnings)
	}
}
