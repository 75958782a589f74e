package lowyield_test

import (
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
)

// rig is a cloud whose sites speak JSON over MQTT.
type rig struct {
	cloudtest.API
	server *cloud.Server
	opts   cloud.Options
}

func start(t *testing.T) *rig {
	t.Parallel()
	r := &rig{API: cloudtest.API{T: t}, opts: cloud.Options{Data: t.TempDir(), Database: testpeer.Database(t, t.TempDir()),
		HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)}}
	r.restart()
	var err error
	r.Token, err = r.server.NewToken(t.Context(), "admin", "admin")
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) restart() {
	if r.server != nil {
		r.server.Close()
	}
	server, err := cloud.Start(r.T.Context(), r.opts)
	if err != nil {
		r.T.Fatal(err)
	}
	r.T.Cleanup(func() { server.Close() })
	r.server, r.URL = server, server.HTTPURL()
}

// await repeats a GET until its answer holds every text.
func (r *rig) await(route string, texts ...string) {
	r.T.Helper()
	for _, text := range texts {
		testpeer.Eventually(r.T, text+" from "+route, func() bool {
			_, answer := r.Do(http.MethodGet, route, "")
			return strings.Contains(answer, text)
		})
	}
}

// well is a pump site in Fiji, where the day begins at noon in UTC.
type well struct {
	*cloudtest.Device
	today time.Time
	seq   int
	kWh   float64
}

func (r *rig) well(id string, lat float64) *well {
	zone, err := time.LoadLocation("Pacific/Fiji")
	if err != nil {
		r.T.Fatal(err)
	}
	y, m, d := time.Now().In(zone).Date()
	w := &well{Device: cloudtest.Connect(r.T, cloudtest.Login(r.server.MQTTURL(), id, r.AddSite(id))), today: time.Date(y, m, d, 0, 0, 0, 0, zone), kWh: 100}
	w.send(w.at(30, 0, fmt.Sprintf(`"describe": {"timezone": "Pacific/Fiji", "lat": %g, "lon": 179.4, "points": [{"name": "d.energy", "unit": "kWh"}],
		"assets": [{"name": "p", "kind": "pump", "energy": "d.energy"}]}`, lat)), w.state(30, 0, "in_service"))
	return w
}

func (w *well) at(daysAgo, hour int, body string) string {
	return fmt.Sprintf(`"t": %q, %s`, w.today.AddDate(0, 0, -daysAgo).Add(time.Duration(hour)*time.Hour).Format(time.RFC3339), body)
}

func (w *well) state(daysAgo, hour int, is string) string {
	return w.at(daysAgo, hour, fmt.Sprintf(`"state": {"asset": "p", "is": %q}`, is))
}

func (w *well) send(records ...string) {
	for i := range records {
		w.seq++
		records[i] = fmt.Sprintf(`"seq": %d, %s`, w.seq, records[i])
	}
	w.Store("s", w.seq, records...)
}

// run sends the days from `from` days ago until `to`, at a share of what their sun gives.
func (w *well) run(from, to int, share float64) {
	var records []string
	counter := func(daysAgo, hour int) {
		records = append(records, w.at(daysAgo, hour, fmt.Sprintf(`"values": {"d.energy": %.2f}`, w.kWh)))
	}
	for d := from; d > to; d-- {
		counter(d, 6)
		w.kWh += share * (40 + 10*math.Sin(float64(d*d)))
		counter(d, 18)
	}
	counter(to, 0)
	w.send(records...)
}

func TestAPumpThatFallsAloneIsWarnedOfAndRaisesItsRisk(t *testing.T) {
	r := start(t)
	a, b, c := r.well("a", -16.4), r.well("b", -16.5), r.well("c", -16.6)
	b.send(b.state(20, 8, "forced_outage"), b.state(20, 9, "in_service"))
	c.run(30, 3, 2)
	c.run(3, 0, 2*0.6)
	a.run(30, 3, 1)
	b.run(30, 3, 1)
	r.await("/yields?site=c", `"state":"normal"`, `"neighbours":2`) // its neighbours' last days are still to come
	r.Call(http.MethodPost, "/models", `{"name": "Water", "text": "components: {p: {life: {rate: 1e-4}}}\nsystem: p", "limit": 0.004,
		"bindings": [{"component": "p", "assets": ["c/p"], "rates": "file"}]}`, nil)
	a.run(3, 0, 1)
	b.run(3, 0, 1)
	r.await("/sites/c", "p: its yield is 60% of what is expected.", "when the sun at 2 neighbours")
	r.await("/risk?limit=1", `"warned":1`, `"site":"c"`, `"name":"yield.p"`)
	r.await("/models/1", `"warned":["c/p"]`, `"alarm":true`)

	var risk struct {
		Outage forecast.Horizons
		Warned struct{ Usual forecast.Horizons }
	}
	r.Get("/sites/c/assets/p/risk", &risk)
	if ratio := risk.Outage.Day.Value / risk.Warned.Usual.Day.Value; math.Abs(ratio-forecast.YieldPrior) > 0.3 {
		t.Errorf("the warning makes the day's risk %g times the usual", ratio)
	}

	r.restart()
	r.await("/yields?limit=1", `"site":"c"`, `"state":"low"`)
	r.await("/track-record", `"standing":1`)
	if raised := r.Events("type=alarm&q=yield&from=2020-01-01"); len(raised) != 1 {
		t.Errorf("raised: %+v", raised)
	}
	checkFindings(r)
}

// checkFindings closes the warning's ticket with each answer in turn.
func checkFindings(r *rig) {
	var shown struct{ Alarms []struct{ ID int64 } }
	r.Get("/alarms?q=yield", &shown)
	r.Call(http.MethodPost, "/tickets", fmt.Sprintf(`{"alarm": %d}`, shown.Alarms[0].ID), nil)
	r.Call(http.MethodPatch, "/tickets/1", `{"state": "closed", "fault_found": true}`, nil)
	r.await("/track-record", `"confirmed":1`, `"outcome":"fault_found"`, `"type":"yield"`)
	r.await("/risk", `"warned":1`) // until its yield shows that it has been mended

	r.Call(http.MethodPatch, "/tickets/1", `{"state": "open"}`, nil)
	r.await("/track-record", `"standing":1`)
	r.Call(http.MethodPatch, "/tickets/1", `{"state": "closed", "fault_found": false}`, nil)
	r.await("/track-record", `"confirmed":0,"false":1`)
	r.await("/risk", `"warned":0`)
	r.await("/models/1", `"warned":[]`)
	r.await("/sites/c", `"alarms":[]`)

	r.Call(http.MethodPost, "/tickets", `{"site": "c", "title": "Paint the fence"}`, nil)
	if status, answer := r.Do(http.MethodPatch, "/tickets/2", `{"state": "closed", "fault_found": true}`); status != http.StatusBadRequest {
		r.T.Errorf("a ticket with no warning took an answer: %d %s", status, answer)
	}
}

func TestPumpsThatFallTogetherOrAreOutAreNotWarnedOf(t *testing.T) {
	r := start(t)
	wells := []*well{r.well("a", -16.4), r.well("b", -16.5), r.well("c", -16.6), r.well("out", -16.7)}
	for _, w := range wells {
		w.run(30, 10, 1)
	}
	wells[3].send(wells[3].state(10, 1, "forced_outage"))
	for i, w := range wells {
		w.run(10, 0, []float64{0.5, 0.5, 0.45, 0}[i])
	}
	for _, w := range wells[:3] {
		r.await("/yields?site="+w.Site, `"state":"weather"`, w.today.AddDate(0, 0, -1).Format(time.DateOnly))
	}
	r.await("/yields?site=out", `"state":"normal"`)
	if raised := r.Events("type=alarm&q=yield&from=2020-01-01"); len(raised) > 0 {
		t.Errorf("raised: %+v", raised)
	}
}
