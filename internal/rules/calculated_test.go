package rules

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
)

const calculated = `calculated:
  - {name: water, total: calc.flow, per: 1s, unit: L}
  - {name: flow, value: d.a * 2, unit: L/s}
  - {name: trips, count: d.b == 1}
  - {name: wear, count: d.b == 1, add: d.c * d.c}
`

// then plays steps, and compares the flow, water, trips and wear.
func (r *rig) then(steps, want string) {
	r.Helper()
	r.play(steps)
	var got []string
	for _, v := range r.Calculated() {
		if v.OK() {
			got = append(got, fmt.Sprint(math.Round(v.V*1e6)/1e6))
		} else {
			got = append(got, "-")
		}
	}
	if strings.Join(got, " ") != want {
		r.Errorf("after %q: %v, want %s", steps, got, want)
	}
}

func TestTotalsAndCounts(t *testing.T) {
	r := newRig(t, calculated)
	r.then("wait 1s", "- - - -")
	r.then("5 1 3", "10 0 0 0") // a trip that stands when first seen is not counted
	r.then("5 0 3; 0 1 3; 0 1 3", "0 20 1 9")
	r.then("1 0 4; - - -", "- - - -")
	r.then("1 1 4", "2 24 2 25")               // a dropped reply is bridged
	r.then("? 1 4; ? 1 4; 1 1 4", "2 24 2 25") // a bad reading is not
	r.then("skip 1h; 1 1 4", "2 24 2 25")      // nor a pause
	r.then("interrupt; restart; skip 1h; 1 1 4; 1 0 4; 1 1 4", "2 28 3 41")
	r.store(r.SaveSums())
	r.then("1 1 4; restart; 1 1 4", "2 28 3 41") // a power cut takes what was not saved
}

func TestASilentDeviceAddsNothing(t *testing.T) {
	r := newRig(t, calculated)
	r.then("1 0 0; 1 0 0; - - -; - - -; - - - > +d.communication; - - -; 1 0 0 > -d.communication", "2 2 0 0")
}

func TestSumsOutlastAChangeOfSetUp(t *testing.T) {
	r := newRig(t, calculated)
	r.then("1 0 1; 1 1 1", "2 2 1 1")
	for _, c := range []struct{ rules, want string }{
		{"", ""}, // as when a revision is tried and rolled back
		{strings.Replace(calculated, "* 2", "* 3", 1), "3 5 1 1"},
		{strings.Replace(calculated, "unit: L}", "unit: m3}", 1), "2 2 1 1"},
	} {
		var err error
		r.cfg, err = site.Parse([]byte(devices+c.rules), site.Source{})
		if err != nil {
			t.Fatal(err)
		}
		r.then("reconfigure; 1 1 1", c.want)
	}
}

func TestRulesReadCalculatedPoints(t *testing.T) {
	r := newRig(t, calculated+`alarms:
  - {name: full, when: calc.water >= 30}
  - {name: frozen, when: "stuck(calc.flow, 4s)"}
assets: [{name: p, in_service: calc.flow > 0, water: calc.water, counters: [{name: Trips, point: calc.trips}]}]`)
	r.play("wait 1s; 5 0 0 > in_service; 5 0 0; 5 0 0; 5 0 0 > +full; 5 0 0 > +frozen; ? 0 0 > unknown")
	d := r.cfg.Describe()
	if got := fmt.Sprint(d.Assets[0].Counters); got != "map[Trips:calc.trips water:calc.water]" || d.Points[5].Name != "calc.water" || d.Points[5].Every != (5*time.Second).Seconds() {
		t.Errorf("described as %s and %+v", got, d.Points)
	}
}

func TestMistakesInCalculatedPoints(t *testing.T) {
	for text, want := range map[string]string{
		"calculated: [{name: a, value: calc.b}, {name: b, total: calc.a, per: 1h}]":              "depends on itself",
		"calculated: [{name: a, total: d.a}]":                                                    `needs "per"`,
		"calculated: [{name: a, value: d.a, count: d.b}]":                                        "cannot be used together",
		"calculated: [{name: a}]":                                                                "needs one of value, total, count",
		"calculated: [{name: a, value: d.z}]":                                                    "d.z",
		"calculated: [{name: a, value: d.a, add: 1}]":                                            "only to a count",
		"calculated: [{name: a, value: d.a}]\noutputs: [{name: o, point: calc.a}]":               "cannot be switched",
		"calculated: [{name: a, value: d.a}]\ngpio: [{name: calc, lines: [{name: b, line: 1}]}]": "another name",
		"gpio: [{name: g, edges: false, lines: [{name: b, line: 1, pulse: 10}]}]":                "reports edges",
		"assets: [{name: p, in_service: d.a, water: d.a}]":                                       "unit is m3",
		"assets: [{name: p, in_service: d.a, counters: [{name: energy, point: d.a}]}]":           "a key of its own",
	} {
		if _, err := site.Parse([]byte(devices+text), site.Source{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %s", text, err, want)
		}
	}
}
