package rules

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// buffered hands over the events of an hour ago all at once: "SECONDS=VALUE" of
// d.a. It tells what they caused, and when.
func (r *rig) buffered(events string) string {
	began := r.now.Wall.Add(-time.Hour)
	var caused []string
	for event := range strings.FieldsSeq(events) {
		var seconds, value float64
		if _, err := fmt.Sscanf(event, "%g=%g", &seconds, &value); err != nil {
			r.Fatal(err)
		}
		source := SourceTime{Time: began.Add(time.Duration(seconds*1000) * time.Millisecond), Clock: "d", Buffered: true}
		scan := &wire.Scan{Layout: wire.NewLayout([]string{"d.a", "d.b"}), Values: []reading.Value{{V: value}, {}}}
		for _, record := range r.store(r.Event(r.now, source, scan)) {
			caused = append(caused, strings.TrimSpace(fmt.Sprint(show([]wire.Record{record}), " ", record.Time.Sub(began), " ", record.Clock())))
		}
	}
	return strings.Join(caused, ", ")
}

func TestBufferedEventsKeepTheirOwnTimesAndDelays(t *testing.T) {
	const events = "1.25=1 1.5=0 10=1 70=0"
	for rules, want := range map[string]string{
		"alarms: [{name: x, when: d.a}]":                "+x 1.25s d, -x 1.5s d, +x 10s d, -x 1m10s d",
		"alarms: [{name: x, when: d.a, for: 5s}]":       "+x 15s d, -x 1m10s d",
		"ports: [{port: 1, point: d.a, debounce: 1s}]":  "+port1 10s d",
		"assets: [{name: p, forced_outage: d.a}]":       "forced_outage 1.25s, reserve 1.5s, forced_outage 10s, reserve 1m10s",
		"outputs: [{name: o, point: io.x, when: d.a}] ": "",
	} {
		r := newRig(t, rules)
		if got := r.buffered(events); got != want || len(r.switches) > 0 {
			t.Errorf("%s: %s %v, want %s", rules, got, r.switches, want)
		}
	}
}

func TestAnOldEventDatesNeitherTheLinksReturnNorAStateBeforeTheLast(t *testing.T) {
	r := newRig(t, "assets: [{name: p, forced_outage: d.a}]\noutputs: [{name: o, point: io.x, when: d.a}]")
	r.play("0 0 0 > reserve; - - -; - - -; - - - > +d.communication unknown")
	if got := r.buffered("5=1"); got != "-d.communication 1h0m0s, forced_outage 1h0m0s" {
		t.Error(got)
	}
	r.play("wait 1s; 1 0 0 > o=true") // once the present is known
}
