package rules

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const devices = `site: s
location: {lat: 0, lon: 0}
buses:
  - tcp: plc
    devices:
      - {name: d, points: [{name: a, input: 0}, {name: b, input: 1}, {name: c, input: 2}]}
      - {name: io, silent_when: true, points: [{name: x, coil: 0}]}
`

const pump = `assets:
  - name: p
    forced_outage: d.a
    in_service: d.b
    no_resource: not daylight
    start: {when: d.c, within: 10s}
`

var noon = time.Date(2026, 3, 20, 12, 0, 0, 0, time.UTC)

// rig is an engine with a clock and a store.
type rig struct {
	testing.TB
	*Engine
	cfg      *site.Config
	now      Instant
	saved    map[string][]byte
	switches []string // asked for in this step
}

func newRig(t testing.TB, rules string) *rig {
	r := &rig{TB: t, now: Instant{Wall: noon}, saved: map[string][]byte{}}
	r.configure(rules)
	return r
}

// configure restarts the engine with other rules.
func (r *rig) configure(rules string) {
	r.Helper()
	var err error
	r.cfg, err = site.Parse([]byte(devices+rules), site.Source{})
	if err != nil {
		r.Fatal(err)
	}
	r.restart()
}

func (r *rig) restart() {
	r.Engine, r.now.Mono = New(r.cfg, maps.Clone(r.saved)), 0
}

func (r *rig) pass(d time.Duration) { r.now = Instant{r.now.Wall.Add(d), r.now.Mono + d} }

func (r *rig) store(out Output) []wire.Record {
	maps.Copy(r.saved, out.Save)
	maps.DeleteFunc(r.saved, func(_ string, v []byte) bool { return v == nil })
	for _, s := range out.Switches {
		r.switches = append(r.switches, fmt.Sprint(s.Output, "=", s.On))
	}
	return out.Records
}

var qualities = map[string]reading.Quality{"-": reading.NoReply, "?": reading.NoValue, "!": reading.Refused, "_": reading.Absent}

// do takes one step: "wait 5s" (and tick), "skip 5s" (no tick), "restart",
// "reconfigure" (to r.cfg), "interrupt", or a scan one second later. Three values are a scan of d and one
// is a scan of io.
func (r *rig) do(step string) []wire.Record {
	words := strings.Fields(step)
	switch words[0] {
	case "wait", "skip":
		d, _ := time.ParseDuration(words[1])
		r.pass(d)
		if words[0] == "skip" {
			return nil
		}
		return r.store(r.Tick(r.now))
	case "reconfigure":
		return r.store(r.Reconfigure(r.now, r.cfg))
	case "restart":
		r.restart()
		return nil
	case "interrupt":
		return r.store(r.Interrupt(r.now.Wall))
	}
	scan := &wire.Scan{Layout: wire.NewLayout([]string{"d.a", "d.b", "d.c"})}
	if len(words) == 1 {
		scan.Layout = wire.NewLayout([]string{"io.x"})
	}
	for _, w := range words {
		v, _ := strconv.ParseFloat(w, 64)
		scan.Values = append(scan.Values, reading.Value{V: v, Quality: qualities[w]})
	}
	r.pass(time.Second)
	return r.store(r.Scan(r.now, scan))
}

func show(records []wire.Record) string {
	var words []string
	for _, r := range records {
		switch {
		case r.Alarm != nil && r.Alarm.Active:
			words = append(words, "+"+r.Alarm.Name)
		case r.Alarm != nil:
			words = append(words, "-"+r.Alarm.Name)
		case r.Start != nil:
			words = append(words, fmt.Sprint("start:", r.Start.OK))
		default:
			words = append(words, string(r.State.Is))
		}
	}
	return strings.Join(words, " ")
}

// play runs steps separated by ";". Each must give just the records after its
// ">", stamped with the time of the step or, given "@2s", that much earlier.
func (r *rig) play(script string) {
	r.Helper()
	for i, line := range strings.Split(script, ";") {
		step, want, _ := strings.Cut(line, ">")
		want, earlier, _ := strings.Cut(want, "@")
		age, _ := time.ParseDuration(strings.TrimSpace(earlier))
		r.switches = nil
		records := r.do(step)
		if got := strings.TrimSpace(show(records) + " " + strings.Join(r.switches, " ")); got != strings.TrimSpace(want) {
			r.Fatalf("step %d (%s) gave %q", i+1, strings.TrimSpace(line), got)
		}
		for _, record := range records {
			if !record.Time.Equal(r.now.Wall.Add(-age)) {
				r.Fatalf("step %d: stamped %v at %v", i+1, record.Time, r.now.Wall)
			}
		}
	}
}
