package rules

import (
	"encoding/json"
	"maps"
	"os"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestAlarms(t *testing.T) {
	const (
		low     = "alarms: [{name: x, when: d.a < 180, clear: d.a > 190}]"
		delayed = "alarms: [{name: x, when: d.a, for: 5s, clear_for: 2s}]"
		unless  = "alarms: [{name: x, when: d.a, unless: d.b}]"
	)
	for name, c := range map[string][2]string{
		"hysteresis":                   {low, "185 0 0; 179 0 0 > +x; 170 0 0; 185 0 0; 191 0 0 > -x; 185 0 0"},
		"bad readings change nothing":  {low, "? 0 0; 100 0 0 > +x; ? 0 0; ! 0 0; - - -; 200 0 0 > -x"},
		"overlapping clear":            {"alarms: [{name: x, when: d.a > 5, clear: d.a < 9}]", "7 0 0 > +x; 7 0 0; 4 0 0 > -x"},
		"delays":                       {delayed, "1 0 0; wait 4999ms; wait 1ms > +x; 0 0 0; 1 0 0; 0 0 0; wait 1s; wait 1s > -x"},
		"a break restarts the delay":   {delayed, "1 0 0; wait 3s; 0 0 0; 1 0 0; wait 4s; wait 1s > +x"},
		"a dropped reply does not":     {delayed, "1 0 0; wait 3s; - - -; wait 2s; 1 0 0 > +x"},
		"a longer gap does":            {delayed, "1 0 0; ! 0 0; ! 0 0; ! 0 0; wait 9s; 1 0 0; wait 5s > +x"},
		"absent leaves the last value": {delayed, "1 0 0; _ 0 0; _ 0 0; _ 0 0; _ 0 0; _ 0 0 > +x"},
		"unless blocks only raising":   {unless, "1 1 0; 1 ? 0; 1 0 0 > +x; 1 1 0; 0 1 0 > -x"},
		"across devices":               {"alarms: [{name: x, when: d.a and not io.x}]", "1 0 0; 1; 0 > +x; ?; 0 0 0 > -x"},
		"not raised twice":             {low, "100 0 0 > +x; restart; wait 1s; 100 0 0; restart; 185 0 0; restart; 200 0 0 > -x; restart; 200 0 0"},
		"port":                         {"ports: [{port: 2, point: io.x}]", "0; 1 > +port2; -; 1; 0 > -port2"},
		"port active low, debounced":   {"ports: [{port: 2, point: io.x, active: low, debounce: 2s}]", "wait 5s; 0; 1; 0; 0; 0 > +port2 @2s; 1; wait 2s > -port2 @2s"},
		"port disabled":                {"ports: [{port: 2, point: io.x, enabled: no}]", "0; 1"},
		"silence":                      {"", "0 0 0; - - -; - - -; 0 0 0; - - -; - - -; - - - > +d.communication; - - -; ! ! !; ! 0 ! > -d.communication"},
		"refusing every read":          {"", "0 0 0; ! ! !; ! ! !; ! ! ! > +d.communication; - - -; ? ! ! > -d.communication"},
		"silence over a restart":       {"", "- - -; - - -; - - - > +d.communication; restart; wait 1s; - - -; - - -; - - -; 0 0 0 > -d.communication"},
		"a partial answer":             {"", "- 0 0; - 0 0; - 0 0; - 0 0"},
		"silent_when":                  {"", "-; -; -; -"},
		"polls quicker than a timeout": {"", "- - -; skip -900ms; - - -; skip -900ms; - - -; skip -900ms; - - -; 0 0 0"},
	} {
		t.Run(name, func(t *testing.T) { newRig(t, c[0]).play(c[1]) })
	}
}

func TestAssets(t *testing.T) {
	const (
		idle   = "0 0 0 > reserve;"
		failed = idle + "0 0 1; wait 20s; 0 0 1 > start:false forced_outage;"
		silent = "- - -; - - -; - - -"
	)
	for name, script := range map[string]string{
		"first that holds":           "wait 1s;" + idle + "0 1 0 > in_service; 1 1 0 > forced_outage; 0 0 0 > reserve; wait 7h > no_resource",
		"cannot tell":                idle + "? 1 0 > unknown; 1 ? 0 > forced_outage; 0 ? 0 > unknown",
		"dropped replies":            "0 1 1 > in_service; - - -; wait 7h; - - -; 0 1 1; ! ! !; 0 1 1",
		"first poll dropped":         "wait 12h; - - -; 0 1 0 > in_service",
		"silent by day":              idle + silent + "> +d.communication unknown; 0 0 0 > -d.communication reserve",
		"asleep from dusk to dawn":   idle + "wait 5h45m;" + silent + "> unknown; wait 1h > no_resource; wait 11h30m > unknown; 0 0 0 > reserve",
		"not waking":                 "wait 12h;" + silent + "> no_resource; wait 6h30m > unknown; wait 1h > +d.communication",
		"outage outlasts the night":  "1 0 0 > forced_outage; wait 7h;" + silent + "; restart; interrupt > unknown;" + silent + "> forced_outage; 0 0 0 > no_resource",
		"running ends an outage":     "1 0 0 > forced_outage; ? 0 0; ? 1 0 > unknown; ? 0 0; wait 7h > no_resource",
		"interrupt waits for a poll": idle + "interrupt > unknown; interrupt; wait 1s; 0; 0 0 0 > reserve",
		"start":                      idle + "0 0 1; wait 5s; 0 1 1 > start:true in_service; 0 1 1",
		"start within one poll":      idle + "0 1 1 > start:true in_service",
		"command while running":      "0 1 0 > in_service; 0 1 1; 0 0 1 > reserve; wait 1m; 0 0 1",
		"start after a silent night": idle + "wait 12h > no_resource;" + silent + "; skip 12h; 0 1 1 > start:true in_service",
		"withdrawn":                  idle + "0 0 1; 0 0 0; wait 1m; 0 0 0",
		"dropped at the deadline":    idle + "0 0 1; wait 9s; - - -; 0 0 1 > start:false forced_outage",
		"blind at the deadline":      idle + "0 0 1; wait 9s; 0 ? 1 > unknown; 0 0 1 > reserve",
		"command on at power-up":     "0 0 1 > reserve; wait 1m; 0 0 1",
		"restart in an attempt":      idle + "0 0 1; restart; 0 0 1; wait 1m; 0 0 1",
		"interrupt in an attempt":    idle + "0 0 1; interrupt > unknown; wait 1m; 0 0 1 > reserve",
		"failure lasts":              failed + "0 0 0; wait 7h; restart; interrupt > unknown;" + silent + "> forced_outage; 0 1 0 > in_service",
		"second failure":             failed + "0 0 0; 0 0 1; wait 10s; 0 0 1 > start:false; 0 1 1 > in_service",
		"failure ends with a repair": failed + "1 0 0; restart; 0 0 0 > reserve",
	} {
		t.Run(name, func(t *testing.T) { newRig(t, pump).play(script) })
	}
}

func TestOrderOfStates(t *testing.T) {
	t.Run("maintenance", func(t *testing.T) {
		newRig(t, "assets: [{name: p, forced_outage: d.a, maintenance_outage: io.x, in_service: d.b, start: {when: d.c}}]").play(
			"0 0 0; 1 > maintenance_outage; ? ? ?; 0 0 1; wait 1m; 0 0 1 > start:false maintenance_outage; 0 > reserve")
	})
	t.Run("dark listed first", func(t *testing.T) {
		newRig(t, "assets: [{name: p, no_resource: not daylight, forced_outage: d.a}]").play(
			"1 0 0 > forced_outage; ? 0 0; wait 7h; 1 0 0 > no_resource")
	})
}

func TestRemovedFromTheSiteFile(t *testing.T) {
	r := newRig(t, pump+"alarms: [{name: x, when: d.a}]")
	r.play("1 0 0 > +x forced_outage")
	r.configure("")
	r.play("wait 1s > -x unknown; wait 1s")
	if len(r.saved) != 0 {
		t.Errorf("still saved: %s", r.saved)
	}
}

func TestClockSteps(t *testing.T) {
	r := newRig(t, "ports: [{port: 1, point: io.x}]\nalarms: [{name: x, when: d.a}, {name: slow, when: d.a, for: 1m}]")
	r.play("1 > +port1; restart; 1 0 0 > +x")
	r.now.Wall = r.now.Wall.Add(time.Hour)
	r.Shift(time.Hour)
	r.play("wait 1s; restart")
	// Only the time taken in the run whose clock was wrong has moved.
	got := r.Present()
	if show(got) != "+port1 +x" || !got[0].Time.Equal(noon.Add(time.Second)) || !got[1].Time.Equal(noon.Add(time.Hour+2*time.Second)) {
		t.Errorf("present: %+v", got)
	}
}

func TestLatePollDoesNotPredateAState(t *testing.T) {
	r := newRig(t, pump)
	r.play("0 0 0 > reserve; wait 7h > no_resource")
	dusk := r.now.Wall
	r.pass(-2 * time.Second)
	if got := r.do("0 1 0"); show(got) != "in_service" || got[0].Time.Before(dusk) {
		t.Errorf("%+v after a state at %v", got, dusk)
	}
}

func TestSavedVersion1(t *testing.T) {
	text, err := os.ReadFile("testdata/saved-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	var fixture map[string]json.RawMessage
	if err := json.Unmarshal(text, &fixture); err != nil {
		t.Fatal(err)
	}
	r := newRig(t, pump+"alarms: [{name: x, when: d.a}]")
	for key, value := range fixture {
		r.saved[key] = value
	}
	r.restart()
	got := r.Present()
	if show(got) != "+x forced_outage" || *got[0].Alarm != (wire.Alarm{Name: "x", Active: true, Priority: wire.High, Text: "Fault"}) ||
		!got[0].Time.Equal(noon) || !got[1].Time.Equal(noon) {
		t.Fatalf("present: %+v", got)
	}
	kept := maps.Clone(r.saved)
	r.play("wait 12h; ? 0 0; 0 0 0 > -x no_resource")

	for key := range kept {
		r.saved[key] = []byte("damaged")
	}
	r.play("restart; 0 0 0 > -x no_resource")
}
