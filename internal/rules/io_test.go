package rules

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const fan = "outputs: [{name: o, point: io.x, when: d.a > 70, clear: d.a < 60}]\n"

func TestChannelsHistoriesAndOutputs(t *testing.T) {
	const (
		band  = "channels: [{name: v, point: d.a, low: -0.3, high: 20, hysteresis: 0.1}]"
		rate  = "alarms: [{name: x, when: 'rate(d.a, 2s) > 5'}]"
		stuck = "alarms: [{name: x, when: 'stuck(d.a, 3s, 0.1)'}]"
	)
	for name, c := range map[string][2]string{
		"bands":                       {band, "-0.3 0 0; -0.4 0 0 > +v.low; -0.25 0 0; ? 0 0; -0.2 0 0 > -v.low; 20 0 0; 21 0 0 > +v.high; 19.95 0 0; 19.9 0 0 > -v.high"},
		"from band to band":           {band, "21 0 0 > +v.high; -1 0 0 > -v.high +v.low; 21 0 0 > -v.low +v.high"},
		"rate":                        {rate, "0 0 0; 9 0 0; 9 0 0 > +x; 9 0 0 > -x"},
		"rate over a dropped reply":   {rate, "0 0 0; 0 0 0; - - -; 9 0 0 > +x"},
		"rate not over a bad reading": {rate, "0 0 0; 0 0 0; ? 0 0; 9 0 0; 9 0 0; 9 0 0"},
		"stuck":                       {stuck, "1 0 0; 1.1 0 0; 0.9 0 0; 1 0 0 > +x; 1.2 0 0 > -x"},
		"stuck needs a reading":       {stuck, "1 0 0; wait 1h; ? 0 0; ? 0 0; 1 0 0"},
		"stuck over a restart":        {stuck, "1 0 0; wait 5s; 1 0 0 > +x; restart; 1 0 0; 1 0 0; wait 5s; 1 0 0; 2 0 0 > -x"},
		"once per change":             {fan, "50 0 0; 71 0 0 > o=true; 72 0 0; 65 0 0; 59 0 0 > o=false; 59 0 0"},
		"not for a bad reading":       {fan, "? 0 0; 71 0 0 > o=true; ? 0 0; ! 0 0; ! 0 0; ! 0 0; 71 0 0"},
		"not again after a restart":   {fan, "71 0 0 > o=true; restart; interrupt; 71 0 0; restart; 50 0 0 > o=false; restart; 50 0 0"},
		"not against a person":        {fan, "71 0 0 > o=true; 1; 0; 71 0 0; 50 0 0 > o=false; 1; 50 0 0"},
	} {
		t.Run(name, func(t *testing.T) { newRig(t, c[0]).play(c[1]) })
	}
}

func TestSavedOutputVersion1(t *testing.T) {
	for value, script := range map[string]string{
		`{"v":1,"point":"io.x"}`: "71 0 0; 50 0 0 > o=false", "damaged": "71 0 0", `{"v":1,"point":"io.other"}`: "71 0 0 > o=true",
	} {
		r := newRig(t, fan)
		r.saved["rules/output/o"] = []byte(value)
		r.play("restart;" + script)
	}
}

func parse(t *testing.T, text string) *site.Config {
	t.Helper()
	cfg, err := site.Parse([]byte(text), site.Source{})
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func TestEdgesAreStampedWithWhenTheyHappened(t *testing.T) {
	// Each step is a time in ms, with a level for an edge or "." for a tick.
	for script, want := range map[string]string{
		"0:0 1003:1 1004:0 1005:1 1100:. 2000:0 2002:1 2003:0 2100:.": "+1005 -2003",
		"0:0 1010:1 1040:0 1200:.":                                    "+1010 -1040",
		"0:0 1010:1 1029:0 1100:.":                                    "",
		"0:0 1085:1 1110:. 1100:0 1200:.":                             "", // the tick overtook the edge
		"0:0 1200:. 1010:1 1300:.":                                    "+1010",
	} {
		e := New(parse(t, "site: s\ngpio: [{name: g, lines: [{name: x, line: 1}]}]\nports: [{port: 1, point: g.x, debounce: 20ms}]"), nil)
		var got []string
		for step := range strings.FieldsSeq(script) {
			var ms time.Duration
			var level float64
			var scan *wire.Scan
			if n, _ := fmt.Sscanf(step, "%d:%g", &ms, &level); n == 2 {
				scan = &wire.Scan{Layout: wire.NewLayout([]string{"g.x"}), Values: []reading.Value{{V: level}}}
			}
			for _, r := range e.Scan(Instant{noon.Add(ms * time.Millisecond), ms * time.Millisecond}, scan).Records {
				got = append(got, fmt.Sprint(show([]wire.Record{r})[:1], r.Time.Sub(noon).Milliseconds()))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s gave %v, want %s", script, got, want)
		}
	}
}

func TestReconfigure(t *testing.T) {
	const port, slow = "ports: [{port: 1, point: d.a}]", "alarms: [{name: x, when: d.a, for: 5s}]"
	for name, c := range map[string][4]string{
		"port disabled":     {port, "1 0 0 > +port1", devices + "ports: [{port: 1, point: d.a, enabled: no}]", "reconfigure > -port1; restart; 1 0 0"},
		"port inverted":     {port, "1 0 0 > +port1", devices + "ports: [{port: 1, point: d.a, active: low}]", "reconfigure > -port1"},
		"port added":        {"", "1 0 0", devices + port, "reconfigure > +port1"},
		"text changed":      {slow, "1 0 0; wait 4s", devices + "alarms: [{name: x, when: d.a, for: 5s, raised: New}]", "reconfigure; wait 1s > +x"},
		"condition changed": {slow, "1 1 0; wait 4s", devices + "alarms: [{name: x, when: d.b, for: 5s}]", "reconfigure; wait 4s; wait 1s > +x"},
		"register changed":  {slow, "1 0 0; wait 4s", strings.Replace(devices, "input: 0", "input: 9", 1) + slow, "reconfigure; wait 1m"},
		"unit changed":      {slow, "1 0 0; wait 4s", strings.Replace(devices, "name: d,", "name: d, id: 2,", 1) + slow, "reconfigure; wait 1m"},
		"all removed":       {pump + fan, "71 0 0 > forced_outage o=true", "site: s", "reconfigure > unknown; reconfigure"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, c[0])
			r.play(c[1])
			r.cfg = parse(t, c[2])
			r.play(c[3])
			if name == "all removed" && len(r.saved) > 0 {
				t.Errorf("still saved: %s", r.saved)
			}
		})
	}
}

// The other set-up has one more device in front, so every slot moves.
func TestReconfigureAtAnyStepChangesNothing(t *testing.T) {
	const rules = pump + `ports: [{port: 1, point: d.c, debounce: 2s}]
outputs: [{name: o, point: io.x, when: d.b, for: 2s}]
alarms: [{name: x, when: "rate(d.a, 3s) > 0", for: 1s}, {name: y, when: "stuck(d.b, 4s)", clear_for: 2s}]`
	random := rand.New(rand.NewPCG(9, 9))
	steady, changed := newRig(t, rules), newRig(t, rules)
	setups := []*site.Config{steady.cfg, parse(t, strings.Replace(devices, "devices:\n", "devices:\n      - {name: new, points: [{name: n, coil: 1}]}\n", 1)+rules)}
	var all strings.Builder
	for step := range 4000 {
		scan := randomScan(random, "0", "0", "0", "0", "1", "1", "1", "?", "!")
		do := pick(random, scan, scan, scan, "0 0 1", "0 0 1", "- - -", "wait 11s")
		changed.cfg = setups[step%2]
		got, want := slices.Concat(changed.do("reconfigure"), changed.do(do)), steady.do(do)
		if show(got) != show(want) || !slices.Equal(changed.switches, steady.switches) ||
			!slices.EqualFunc(got, want, func(a, b wire.Record) bool { return a.Time.Equal(b.Time) }) {
			t.Fatalf("step %d (%s): %q, want %q", step, do, show(got), show(want))
		}
		all.WriteString(show(got))
	}
	for _, event := range []string{"+x", "+y", "+port1", "start:true", "start:false", "+d.communication"} {
		if !strings.Contains(all.String(), event) {
			t.Errorf("the run never had %s", event)
		}
	}
}
