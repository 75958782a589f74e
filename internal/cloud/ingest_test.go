package cloud_test

import (
	"fmt"
	"math"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const firstOfMarch = "from=2026-03-01T00:00:00Z&to=2026-03-02T00:00:00Z"

// record words a JSON record at a time of day on 1 March 2026, or at a full time.
func record(seq int, at, body string) string {
	if len(at) == len("06:00") {
		at = "2026-03-01T" + at + ":00Z"
	}
	return fmt.Sprintf(`"seq": %d, "t": %q, %s`, seq, at, body)
}

func state(is string) string { return fmt.Sprintf(`"state": {"asset": "pump1", "is": %q}`, is) }
func value(v any) string     { return fmt.Sprintf(`"values": {"drive.frequency": %v}`, v) }
func alarm(name string, active bool) string {
	return fmt.Sprintf(`"alarm": {"name": %q, "active": %t, "priority": "high"}`, name, active)
}

func (r *rig) wantsHours(query string, want map[string]float64) {
	r.T.Helper()
	got := r.Figures("/sites/se2/assets/pump1/indices?" + query).Hours
	for state, hours := range got {
		if state != "unknown" && math.Abs(hours-want[state]) > 1e-9 {
			r.T.Errorf("hours are %v, want %v", got, want)
			return
		}
	}
}

func TestAcksGapsAndResends(t *testing.T) {
	r := start(t)
	password := r.AddSite("se2")
	d := cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", password))
	d.Store("a1", 0, record(2, "06:01", value(2)))
	d.Store("a1", 2, record(1, "06:00", value(1)), record(2, "06:01", value(2)))
	d.Store("a1", 2, record(1, "06:00", value(1)))
	r.restart()
	d = cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", password))
	d.Store("a1", 3, record(2, "06:01", value(2)), record(3, "06:02", value("null")), record(5, "06:04", value(5)))
	if got := d.Ask(`{"stream": "a1", "first": 9, "records": [{` + record(9, "06:09", value(9)) + `}]}`); !strings.Contains(string(got), `"seq":9`) {
		t.Errorf("with first: %s", got)
	}
	d.Store("b1", 1, record(1, "05:00", value(0.5)))
	r.wants("/sites/se2/series?point=drive.frequency&"+firstOfMarch, 200, `{"points":[["2026-03-01T05:00:00Z",0.5],["2026-03-01T06:00:00Z",1],`+
		`["2026-03-01T06:01:00Z",2],["2026-03-01T06:02:00Z",null],["2026-03-01T06:09:00Z",9]]}`)
	r.wants("/sites/se2/series?point=drive.frequency&from=2026-03-01T11:30:00+05:30&to=2026-03-01T06:09:00Z&step=2m", 200,
		`{"points":[["2026-03-01T06:00:00Z",1.5],["2026-03-01T06:02:00Z",null]],"min":[1,null],"max":[2,null]}`)
	r.wants("/events", 200, "Records 4 to 8 of stream a1 never arrived")
	r.wants("/sites/se2", 200, `"drive.frequency":{"v":9,`)
}

func TestABadRecordIsSetAsideAndANewKindIsKept(t *testing.T) {
	r := start(t)
	r.site("se2").Store("a1", 3, record(1, "06:00", state("exploded")), record(2, "06:01", `"vibration": {"rms": 2.5}`), record(3, "06:02", alarm("x", true)))
	events := r.Events(firstOfMarch)
	if len(events) != 3 || events[0].Type != "alarm" || events[1].Detail != `{"rms": 2.5}` ||
		events[2].Type != "rejected" || !strings.Contains(events[2].Text, `state "exploded" is none of`) || !strings.Contains(events[2].Detail, "pump1") {
		t.Errorf("%+v", events)
	}
}

func TestIndicesOfAssetsAndGroupsFollowLateData(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	d.Store("a1", 6, record(1, "00:00", state("no_resource")), record(2, "06:00", state("in_service")),
		record(3, "06:00", `"start": {"asset": "pump1", "ok": true}`), record(4, "16:00", state("reserve")),
		record(5, "17:00", state("no_resource")), record(6, "18:00", value(0)))
	if f := r.Figures("/sites/se2/assets/pump1/indices?" + firstOfMarch); f.Coverage != 75 || f.AF != 100 {
		t.Errorf("time after the newest record must be unknown: %+v", f)
	}
	d.Store("a1", 7, record(7, "2026-03-02T00:00:00Z", value(0)))
	d.Store("late", 2, record(1, "10:00", `"start": {"asset": "pump1", "ok": false}`), record(2, "12:00", state("in_service")))
	r.wantsHours(firstOfMarch, map[string]float64{"in_service": 8, "forced_outage": 2, "reserve": 1, "no_resource": 13})
	r.wants("/sites/se2/assets/pump1/indices?"+firstOfMarch, 200, `"af":91.66`, `"sr":50`, `"for":20`, `"coverage":100`)
	r.wants("/sites/se2/assets/pump1/risk", 200, `"state":"no_resource"`, `"failures":1`, `"available_hours":22`)

	r.site("se3").Store("a1", 2, record(1, "00:00", state("forced_outage")), record(2, "06:00", value(0)))
	r.answers("PATCH", "/sites/se3", `{"tags": ["east"]}`, 200, `"tags":["east"]`)
	for query, want := range map[string]float64{"": 100 * 22. / 30, "&tag=east": 0, "&asset=se2/pump1": 100 * 22. / 24, "&tag=west": -1} {
		if f := r.Figures("/indices?" + firstOfMarch + query); math.Abs(f.AF-want) > 1e-9 {
			t.Errorf("af of the group %q = %v, want %v", query, f.AF, want)
		}
	}
	r.wants("/indices?asset=se2/pump9", 404, "se2/pump9")
}

func TestWrongClocksAreNeverAnOutage(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	d.Store("a1", 8,
		record(1, "1970-01-01T00:00:05Z", state("in_service")), record(2, "06:00", value(1)),
		record(3, "10:30", state("forced_outage")), record(4, "10:30", alarm("trip", true)),
		record(5, "09:40", state("in_service")), record(6, "09:40", alarm("trip", false)), // the clock stepped back
		record(7, "12:00", state("forced_outage")), record(8, "1970-01-01T00:00:09Z", state("reserve")))
	d.Store("a1", 9, record(9, "13:00", value(1)))
	r.wantsHours("from=1970-01-01&to=2100-01-01", map[string]float64{"in_service": 6, "reserve": 1})
	r.wants("/sites/se2", 200, `"alarms":[]`, `"state":"reserve"`)

	d.Store("b1", 1, record(1, "2011-06-01T16:02:00Z", `"doubtful": true, `+alarm("after setdt", true)))
	r.wants("/sites/se2", 200, `"name":"after setdt"`)

	d.Store("a1", 11, record(10, "2099-01-01T00:00:00Z", state("forced_outage")), record(11, time.Now().Add(time.Second).Format(time.RFC3339), state("in_service")))
	if f := r.Figures("/sites/se2/assets/pump1/indices?from=1970-01-01&to=2100-01-01"); f.Hours["forced_outage"] > 0.01 {
		t.Errorf("%v", f.Hours)
	}
	if e := r.Events("q=forced")[0]; !e.Doubtful || !strings.Contains(e.Detail, "2099-01-01") || e.T.After(time.Now()) {
		t.Errorf("%+v", e)
	}
}

func TestEventsFilterAndPage(t *testing.T) {
	r := start(t)
	var records []string
	for i := range 25 { // many at one time, which paging must not lose
		records = append(records, record(i+1, fmt.Sprintf("06:0%d", i/10), alarm(fmt.Sprint("a", i), true)))
	}
	r.site("se2").Store("a1", 25, records...)
	r.site("se3").Store("a1", 2, record(1, "07:00", alarm("ÉTÉ 100% d'eau", false)), record(2, "08:00", state("reserve")))
	for query, want := range map[string]int{
		"limit=4": 27, "site=se2&limit=10": 25, "type=restored,state": 2, "q=%C3%A9t%C3%A9": 1, "q=%25": 1, "q=d'e": 1, "q=a_": 0,
		"from=2026-03-01T06:01:00Z&to=2026-03-01T06:02:00Z&limit=3": 10,
	} {
		events, seen := r.Events(query), map[string]bool{}
		for i, e := range events {
			seen[e.Text] = true
			if i > 0 && e.T.After(events[i-1].T) {
				t.Errorf("%s: not newest first", query)
			}
		}
		if len(events) != want || len(seen) != want {
			t.Errorf("%s: %d events, %d distinct, want %d", query, len(events), len(seen), want)
		}
	}
	r.wants("/events/counts?step=7h&"+firstOfMarch, 200, `"alarm":[25,0,0,0]`, `"state":[0,1,0,0]`)
	for route, cause := range map[string]string{
		"/events?limit=0": "limit", "/events?from=yesterday": "is not a time", "/events?type=boom": "none of", "/events?cursor=x": "cursor",
		"/events?from=2026-03-02&to=2026-03-01": "later than", "/events/counts?step=1s": "steps", "/sites/se2/series": "name a point",
		"/sites/se2/series?point=p&step=NaN": "step", "/overview?from=2020-01-01": "up to",
	} {
		r.wants(route, 400, cause)
	}
}

func TestOverviewOfADay(t *testing.T) {
	r := start(t)
	energy := func(wh int) string { return fmt.Sprintf(`"values": {"m.energy": %d}`, wh) }
	r.site("se2").Store("a1", 7,
		record(1, "05:00", `"describe": {"points": [{"name": "m.energy", "unit": "Wh"}], "assets": [{"name": "pump1", "energy": "m.energy"}]}`),
		record(2, "05:45", energy(1000)), record(3, "06:00", state("in_service")), record(4, "06:15", energy(5000)),
		record(5, "06:20", state("reserve")), record(6, "06:20", alarm("x", true)), record(7, "06:30", energy(5500)))
	var got struct{ Energy, Running, Alarms []float32 }
	r.Get("/overview?from=2026-03-01T06:00:00Z&to=2026-03-01T06:30:00Z", &got)
	if want := [][]float32{{2, 0.5}, {1, 1. / 3}, {0, 1}}; !reflect.DeepEqual([][]float32{got.Energy, got.Running, got.Alarms}, want) {
		t.Errorf("%+v, want %v", got, want)
	}
}

func TestOverviewPartsTheEnergyOfAMixedFleet(t *testing.T) {
	r := start(t)
	for site, kWh := range map[string]int{"pump-a": 1, "pump-b": 2, "generator-a": 500} {
		kind, _, _ := strings.Cut(site, "-")
		r.site(site).Store("a1", 4,
			record(1, "05:00", `"describe": {"points": [{"name": "e", "unit": "kWh"}], "assets": [{"name": "pump1", "kind": "`+kind+`", "energy": "e"}]}`),
			record(2, "06:00", state("in_service")), record(3, "06:00", `"values": {"e": 1000}`), record(4, "06:15", fmt.Sprintf(`"values": {"e": %d}`, 1000+kWh)))
	}
	r.wants("/overview?from=2026-03-01T06:00:00Z&to=2026-03-01T06:15:00Z", 200,
		`"energy":[503],"energy_by_kind":[{"kind":"pump","meters":2,"energy":[3]},{"kind":"generator","meters":1,"energy":[500]}]`)
}

func TestPresentIsShownUntilTheBacklogCatchesUp(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	ask := func(m wire.Message, known bool) wire.Message {
		answer, err := wire.Decode(d.Ask(wire.Encode(m, func(uint64) bool { return known })), nil)
		r.check(err)
		return answer
	}
	now := time.Now().UTC().Truncate(time.Millisecond)
	scan := wire.Record{Seq: 1, Time: now, Scan: &wire.Scan{Layout: wire.NewLayout([]string{"d.v"}), Values: []reading.Value{{V: 7}}}}
	samples := &wire.Batch{Stream: "s", Records: []wire.Record{scan}}
	if got := ask(samples, true); !reflect.DeepEqual(got, &wire.Ack{Stream: "s", NeedLayouts: true}) {
		t.Fatalf("%+v", got)
	}
	event := func(seq uint64, name string, active bool) []wire.Record {
		return []wire.Record{{Seq: seq, Time: now, Alarm: &wire.Alarm{Name: name, Active: active, Priority: wire.Low}}}
	}
	d.Send(wire.Encode(&wire.Present{Stream: "e", Seq: 3, Backlog: 4, Records: append(event(0, "new", true), scan)}, nil))
	active := func() (names string) {
		var site struct{ Alarms []struct{ Name string } }
		r.Get("/sites/se2", &site)
		return fmt.Sprint(site.Alarms)
	}
	for i, records := range [][]wire.Record{event(1, "old", true), event(2, "old", false), event(3, "new", true)} {
		ask(&wire.Batch{Stream: "e", Records: records}, false)
		if active() != "[{new}]" || len(r.Series("se2", "d.v")) != 1 {
			t.Errorf("after event %d: %s", i+1, active())
		}
	}
	ask(samples, true)
	ask(&wire.Batch{Stream: "e", Records: event(4, "new", false)}, false)
	r.wants("/sites/se2", 200, `"backlog":0`)
	if active() != "[]" || len(r.Series("se2", "d.v")) != 1 {
		t.Errorf("afterwards: %s, %v", active(), r.Series("se2", "d.v"))
	}
}

func TestLiveGivesASnapshotThenChanges(t *testing.T) {
	r := start(t)
	d, err := cloudtest.Dial(t, cloudtest.Login(r.MQTTURL(), "se2", r.AddSite("se2")).SetWill(wire.StatusTopic("se2"), wire.Offline, 0, false))
	r.check(err)
	d.Listen(wire.DownTopic("se2"), 1)
	d.Store("a1", 1, record(1, "06:00", value(42.99)))
	viewer := r.as("viewer")
	conn, _ := r.dialLive(bearer(viewer.Token))
	if first := r.awaitMessage(conn); !strings.Contains(first, `"type":"snapshot"`) || !strings.Contains(first, "42.99") {
		t.Fatal(first)
	}
	d.Store("a1", 2, record(2, "06:01", alarm("dry run", true)))
	r.awaitMessage(conn, `"type":"change"`, `"type":"alarm"`, "dry run")
	d.Store("a1", 3, record(3, "06:02", value(17.5)))
	r.awaitMessage(conn, "17.5")
	r.Call(http.MethodPost, "/sites/se2/password", "", nil)
	r.awaitMessage(conn, `"connected":false`)

	var tokens struct{ Tokens []struct{ ID int } }
	r.Get("/tokens", &tokens)
	r.Call(http.MethodDelete, fmt.Sprint("/tokens/", tokens.Tokens[1].ID), "", nil)
	for err == nil {
		_, _, err = conn.ReadMessage()
	}
	if strings.Contains(err.Error(), "timeout") {
		t.Error("the socket outlived its token")
	}
}
