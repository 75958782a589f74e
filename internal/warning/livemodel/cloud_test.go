package livemodel_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
)

// rig is a cloud with one site, "sub", that speaks JSON over MQTT.
type rig struct {
	cloudtest.API
	server *cloud.Server
	opts   cloud.Options
	site   *cloudtest.Device
	login  string
	seq    int
	now    time.Time
}

func start(t testing.TB) *rig {
	r := &rig{API: cloudtest.API{T: t}, now: time.Now(),
		opts: cloud.Options{Data: t.TempDir(), Database: testpeer.Database(t, t.TempDir()), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)}}
	r.restart()
	var err error
	r.Token, err = r.server.NewToken(t.Context(), "admin", "admin")
	if err != nil {
		t.Fatal(err)
	}
	r.login = r.AddSite("sub")
	r.connect()
	return r
}

func (r *rig) connect() {
	r.site = cloudtest.Connect(r.T, cloudtest.Login(r.server.MQTTURL(), "sub", r.login))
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

// send stores records dated some hours before the rig began, or with 0 now.
func (r *rig) send(hoursAgo float64, records ...string) {
	r.T.Helper()
	at := r.now.Add(-time.Duration(hoursAgo * float64(time.Hour)))
	if hoursAgo == 0 {
		at = time.Now()
	}
	for i, record := range records {
		r.seq++
		records[i] = fmt.Sprintf(`"seq": %d, "t": %q, %s`, r.seq, at.UTC().Format(time.RFC3339Nano), record)
	}
	r.site.Store("s", r.seq, records...)
}

func state(asset, is string) string {
	return fmt.Sprintf(`"state": {"asset": %q, "is": %q}`, asset, is)
}
func value(point string, v float64) string {
	return fmt.Sprintf(`"values": {%q: %g}`, point, v)
}

// await repeats a GET until its answer holds every text.
func (r *rig) await(route string, texts ...string) {
	r.T.Helper()
	for end := time.Now().Add(cloudtest.Patience); ; time.Sleep(2 * time.Millisecond) {
		_, answer := r.Do("GET", route, "")
		missing := ""
		for _, text := range texts {
			if !strings.Contains(answer, text) {
				missing = text
			}
		}
		if missing == "" {
			return
		} else if time.Now().After(end) {
			r.T.Fatalf("%s: no %s in %s", route, missing, answer)
		}
	}
}

func (r *rig) refuses(method, route, body string, status int, text string) {
	r.T.Helper()
	if got, answer := r.Do(method, route, body); got != status || !strings.Contains(answer, text) {
		r.T.Errorf("%s %s: want %d with %s, got %d %s", method, route, status, text, got, answer)
	}
}

func (r *rig) status() (s struct {
	livemodel.Assessment
	Alarm bool
}) {
	r.Get("/models/1", &s)
	return s
}

// station is the sample in the manual: two transformers, with a limit of 0.05%.
func station(t testing.TB, changes map[string]any) string {
	raw, err := os.ReadFile("../../../examples/live-model/station.json")
	var spec map[string]any
	if err != nil || json.Unmarshal(raw, &spec) != nil {
		t.Fatal("cannot read the sample:", err)
	}
	for key, v := range changes {
		spec[key] = v
	}
	raw, _ = json.Marshal(spec)
	return string(raw)
}

const noAlarms = `"alarms":[]`

// It reads only the site, since reading a model would evaluate it.
func TestATripRaisesAnEarlyWarningThatOutlastsARestart(t *testing.T) {
	r := start(t)
	r.send(0, state("T1", "in_service"), state("T2", "in_service"), value("met.wind", 3))
	r.Call("POST", "/models", station(t, nil), nil)
	r.send(0, state("T1", "forced_outage"))
	const warning = "Station supply: 0.11% risk of an outage in 24 h, limit 0.05%. Restore T1 first (risk then 0.00016%). Why: T1 forced outage."
	r.await("/sites/sub", warning)

	r.restart()
	if s := r.status(); !s.Alarm || *s.Risk < 0.001 || s.RiskIfOut == nil || *s.RiskIfOut != 1 || !strings.Contains(s.Doubts[0], "site sub is silent") {
		t.Errorf("after a restart: %+v", s)
	}
	r.connect()
	r.send(0, state("T1", "unknown"))
	if s := r.status(); !s.Alarm || !strings.Contains(s.Doubts[0], "sub/T1 is unknown") {
		t.Errorf("a tripped unit that falls out of sight: %+v", s)
	}
	r.send(0, state("T1", "in_service"))
	r.await("/sites/sub", noAlarms)
	r.await("/events?site=sub", "Station supply: risk back to 0.00016% in 24 h")
	if raises := r.Events("site=sub&type=alarm"); len(raises) != 1 {
		t.Errorf("raised %d times", len(raises))
	}
}

func TestTheAlarmClearsWithHysteresisAndWithItsModel(t *testing.T) {
	r := start(t)
	r.send(0, state("T1", "forced_outage"), state("T2", "in_service"), value("met.wind", 3))
	r.Call("POST", "/models", station(t, nil), nil)
	for _, step := range []struct {
		limit float64 // the risk is 0.00108
		alarm bool
	}{{0.0012, true}, {0.0014, false}, {0.0012, false}, {0.001, true}} {
		r.Call("PUT", "/models/1", station(t, map[string]any{"limit": step.limit}), nil)
		if r.status().Alarm != step.alarm {
			t.Errorf("%+v: got %+v", step, r.status())
		}
	}
	r.await("/models/1/versions?limit=1&below=4", `"version":3`, `"limit":0.0014`)
	r.refuses("PUT", "/models/1", station(t, map[string]any{"version": 4}), 409, "version 5 was saved")
	r.refuses("PUT", "/models/1", station(t, map[string]any{"text": "system:\n  parallel: [t1]"}), 400, `"line":2`)
	r.refuses("PUT", "/models/2", station(t, nil), 404, "model 2")
	r.refuses("POST", "/models", strings.ReplaceAll(station(t, nil), "sub/T2", "sbu/T2"), 400, `"component":"t2"`)
	r.refuses("POST", "/models/1/what-if", `{"out": ["t3"]}`, 400, "t3")
	r.refuses("GET", "/models/1/analysis?hours=NaN", "", 400, "hours")
	r.Call("DELETE", "/models/1", "", nil)
	r.await("/sites/sub", noAlarms)
}

func TestWeatherComesFromAPointOrADeclaration(t *testing.T) {
	r := start(t)
	r.send(0, state("T1", "in_service"), state("T2", "in_service"), value("met.wind", 3))
	r.Call("POST", "/models", station(t, map[string]any{"limit": 1e-5}), nil)
	r.refuses("POST", "/storms", `{"tag": "coast", "hours": 6}`, 400, "no site has the tag")
	r.Call("PATCH", "/sites/sub", `{"tags": ["coast"]}`, nil)
	var tried livemodel.Comparison
	r.Call("POST", "/models/1/what-if", `{"storm": 6}`, &tried)

	r.Call("POST", "/storms", `{"tag": "coast", "hours": 6}`, nil)
	r.await("/sites/sub", "Why: storm (declared for coast).")
	r.restart()
	if s := r.status(); math.Abs(*s.Risk/tried.Changed[24].Risk-1) > 1e-9 {
		t.Errorf("the what-if gave %g, and the storm %+v", tried.Changed[24].Risk, s)
	}
	r.connect()
	r.Call("DELETE", "/storms/coast", "", nil)
	r.await("/sites/sub", noAlarms)

	r.send(0, value("met.wind", 21))
	r.await("/sites/sub", "storm (sub/met.wind above 17)")
	r.send(0, value("met.wind", 16))
	if r.status().Storm == nil {
		t.Error("a lull ended the storm")
	}
}

func TestRatesAndLivesAreFittedFromStoredHistory(t *testing.T) {
	r := start(t)
	// T1 lasts 90 to 110 hours and is mended in 10, twelve times; T2 never fails.
	hours := 1400.0
	r.send(hours, state("T1", "in_service"), state("T2", "in_service"))
	for i := range 12 {
		hours -= float64(90 + 10*(i%3))
		r.send(hours, state("T1", "forced_outage"))
		hours -= 10
		r.send(hours, state("T1", "in_service"))
	}
	r.send(0, state("new", "in_service"))
	r.await("/risk?limit=1", `"asset":"T1"`, `"failures":12`, `"total":3`)
	r.await("/risk?rank=3", `"asset":"new"`, `"too_little_history":true,"failure_rate":null`)
	var fits struct {
		Life struct {
			Dist     string
			Mean     float64
			Failures int
		}
	}
	r.Get("/fit?asset=sub/T1", &fits)
	if fits.Life.Dist == "exponential" || fits.Life.Failures != 12 || math.Abs(fits.Life.Mean-100) > 2 {
		t.Errorf("%+v", fits)
	}
	r.await("/fit?asset=sub/T2", `"rate_upper"`, `"repair":{"problem"`)
	r.refuses("GET", "/fit?asset=sub/T3", "", 404, "T3")

	one := func(rates string) string {
		return fmt.Sprintf(`{"name": "One", "text": "components: {t: {life: {rate: 1/yr}}}\nsystem: t", "bindings": [{"component": "t", "assets": ["sub/T1"], "rates": %q}]}`, rates)
	}
	r.Call("POST", "/models", one("fit"), nil)
	if s := r.status(); math.Abs(*s.Risk+math.Expm1(-24*12.5/1280)) > 1e-4 {
		t.Errorf("at a constant rate: %+v", s)
	}
	// At 80 hours old it is close to the end of its usual life.
	r.Call("PUT", "/models/1", one("weibull"), nil)
	if *r.status().Risk < 0.5 || r.status().Components[0].Life != "weibull" {
		t.Errorf("by its age: %+v", r.status())
	}

	// A point's hours replace those since its repair, and the text's life is not refitted.
	worn := func(rates string) string {
		return fmt.Sprintf(`{"name": "Paper", "text": "components: {t: {life: {dist: weibull, shape: 2, scale: 1000}}}\nsystem: t",
			"bindings": [{"component": "t", "assets": ["sub/T1"], "point": "sub/calc.t1_loss_of_life", "rates": %q}]}`, rates)
	}
	r.refuses("PUT", "/models/1", worn("weibull"), 400, "cannot take its age from a point")
	r.Call("PUT", "/models/1", worn("fit"), nil)
	r.await("/models/1", "the age is counted from the last repair")
	r.send(0, value("calc.t1_loss_of_life", 2000.4))
	r.await("/models/1", `"age":2000,`)
	if s := r.status(); math.Abs(*s.Risk+math.Expm1(2*2-2.024*2.024)) > 1e-9 || s.Components[0].Life != "file" {
		t.Errorf("by its loss of life: %+v", s)
	}
}

func TestTransitionRatesAreFittedFromOutput(t *testing.T) {
	r := start(t)
	for day := range 4 { // 12 hours full, 4 half, 2 out, 6 waiting
		hours := float64(24 * (4 - day))
		r.send(hours, state("G", "in_service"), value("g.kw", 49_000))
		r.send(hours-12, value("g.kw", 26_000))
		r.send(hours-16, state("G", "forced_outage"), value("g.kw", 0))
		r.send(hours-18, state("G", "reserve"))
	}
	r.send(0, state("G", "in_service"), value("g.kw", 24_000))
	var seen struct {
		Hours []float64
		Moves []struct {
			Count int
			Rate  forecast.Estimate
		}
	}
	r.Get("/transitions?asset=sub/G&point=sub/g.kw&levels=50000,25000,0", &seen)
	if got := fmt.Sprintf("%.1f %d %.4f %d", seen.Hours, seen.Moves[0].Count, seen.Moves[0].Rate.Value, seen.Moves[1].Count); got != "[48.0 16.0 8.0] 4 0.0938 0" {
		t.Errorf("got %s from %+v", got, seen)
	}
	r.Call("POST", "/models", `{"name": "G", "horizon": 1, "bindings": [{"component": "g", "assets": ["sub/G"], "point": "sub/g.kw", "scale": 0.001}],
		"text": "components: {g: {states: {full: 50, half: 25, out: 0}, start: full, rates: [[full, half, 1/yr], [half, out, 1/yr], [out, full, 1]]}}\nsystem: g"}`, nil)
	if s := r.status(); math.Abs(*s.Risk+math.Expm1(-4.5/16)) > 1e-3 || s.Components[0].State != "half" {
		t.Errorf("%+v", s)
	}
	r.send(0, `"values": {"g.kw": null}`)
	r.await("/models/1", "sub/g.kw has no good reading", `"state":"half"`)
}

func BenchmarkTripToAlarm(b *testing.B) {
	r := start(b)
	r.send(0, state("T1", "in_service"), state("T2", "in_service"), value("met.wind", 3))
	r.Call("POST", "/models", station(b, nil), nil)
	for b.Loop() {
		r.send(0, state("T1", "forced_outage"))
		r.await("/sites/sub", "Restore T1 first")
		b.StopTimer()
		r.send(0, state("T1", "in_service"))
		r.await("/sites/sub", noAlarms)
		time.Sleep(200 * time.Millisecond)
		b.StartTimer()
	}
}

func TestPlannedWorkAndCorrectionsCount(t *testing.T) {
	r := start(t)
	r.send(2, state("T1", "in_service"), state("T2", "in_service"), value("met.wind", 3))
	r.send(0.5, state("T1", "reserve"))
	r.Call("POST", "/models", station(t, nil), nil)
	out := func(want string) {
		t.Helper()
		got := ""
		for _, unit := range r.status().Restore {
			got += unit.Name + " " + unit.State
		}
		if got != want {
			t.Errorf("out: %q, want %q", got, want)
		}
	}
	correct := func(asset, body string) {
		r.Call("POST", "/sites/sub/assets/"+asset+"/corrections", fmt.Sprintf(`{"reason": "x", "from": %q, %s}`, r.now.Add(-time.Hour/4).Format(time.RFC3339), body), nil)
	}
	out("")
	work := fmt.Sprintf(`"kind": "planned", "to": %q`, r.now.Add(time.Hour).Format(time.RFC3339))
	correct("T1", work)
	correct("T2", work) // which is still seen running
	out("sub/T1 planned_outage")
	r.await("/sites/sub", "Why: T1 planned outage.")
	r.send(0, state("T1", "unknown"))
	out("sub/T1 planned_outage")
	r.Call("DELETE", "/corrections/1", "", nil)
	out("")
	r.send(0, state("T1", "forced_outage"))
	out("sub/T1 forced_outage")
	correct("T1", `"kind": "outage", "state": "in_service"`)
	out("")

	r.Call("POST", "/models", station(t, map[string]any{"bindings": []any{}, "weather": nil, "limit": 0}), nil)
	r.await("/models/2", "no component is bound")
}
