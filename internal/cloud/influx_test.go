package cloud_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (r *rig) awaitAnswer(route string, texts ...string) {
	r.T.Helper()
	for _, text := range texts {
		testpeer.Eventually(r.T, route+" to hold "+text, func() bool {
			_, answer := r.Do("GET", route, "")
			return strings.Contains(answer, text)
		})
	}
}

// refusesToStart tries other options on the stopped cloud's data.
func (r *rig) refusesToStart(o cloud.InfluxOptions, reason string) {
	r.T.Helper()
	opts := r.opts
	opts.Influx = o
	server, err := cloud.Start(r.T.Context(), opts)
	if err == nil {
		server.Close()
	}
	if err == nil || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "hush") {
		r.T.Errorf("%+v: want %q, got %v", o, reason, err)
	}
}

func TestACloudAnswersTheSameOnceInfluxDBIsItsStore(t *testing.T) {
	t.Parallel()
	db, r := testpeer.Influx(t), start(t)
	day := time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -3)
	record := func(minute int, body string) string {
		return fmt.Sprintf(`"seq": %d, "t": %q, %s`, minute+1, day.Add(time.Duration(minute)*time.Minute).Format(time.RFC3339), body)
	}
	records := []string{record(0, `"describe": {"points": [{"name": "kwh", "unit": "kWh"}, {"name": "hz"}], "assets": [{"name": "pump1", "energy": "kwh"}]}`)}
	for i := 1; i < 60; i++ {
		records = append(records, record(i, fmt.Sprintf(`"values": {"kwh": %d, "hz": %s}`, 100+i, []string{"42.5", "null", "50"}[i%3])))
	}
	password := r.AddSite("se2")
	send := func(want int, records ...string) {
		cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", password)).Store("a1", want, records...)
	}
	send(60, records...)
	span := fmt.Sprintf("from=%s&to=%s", day.Format(time.DateOnly), day.AddDate(0, 0, 1).Format(time.DateOnly))
	series := "/sites/se2/series?point=hz&" + span
	routes := map[string]string{series: `null`, series + "&step=7m": `"max":[50,`, series + "&step=1h": `"min":[42.5]`, "/sites/se2/indices?" + span: `"energy":58`}
	for route, text := range routes {
		r.wants(route, 200, text)
		_, routes[route] = r.Do("GET", route, "")
	}

	r.opts.Influx = cloud.InfluxOptions{InfluxURL: db.URL, InfluxStore: true}
	r.restart()
	r.awaitAnswer("/influx", `"mode":"store"`, `"backlog":0,"history_sites":0`)
	r.answers("PATCH", "/retention", `{}`, 200) // compacts
	r.awaitAnswer("/retention/preview?readings_days=1&rollups_days=1", `"count":118},"rollups"`, `"count":2}}`)
	r.restart()
	for route, want := range routes {
		r.wants(route, 200, want)
	}
	r.wants("/sites/se2", 200, `159`)

	db.Kill()
	r.restart() // needs no InfluxDB
	send(61, record(60, `"values": {"hz": 49}`))
	r.wants(series, 503, "InfluxDB, which holds the readings, is unavailable")
	r.awaitAnswer("/influx", `"problem":"502 Bad Gateway"`, `"backlog":1,`)
	db.Restart()
	r.awaitAnswer("/influx", `"failing_since":null`, `"backlog":0,`)
	if rows := db.Query(`SELECT * FROM readings`)[0].Values; len(rows) != 119 || len(r.Series("se2", "hz")) != 60 {
		t.Errorf("InfluxDB holds %d readings, and the series is %v", len(rows), r.Series("se2", "hz"))
	}
	r.check(r.Close())
	r.refusesToStart(cloud.InfluxOptions{}, "keeps its readings in InfluxDB")
}

func TestTheOperatorIsToldOfALongOutageAndOfRejectedData(t *testing.T) {
	t.Parallel()
	db := testpeer.Influx(t)
	db.Query(`ALTER RETENTION POLICY autogen ON forewarn DURATION 30d`)
	r := start(t, func(o *cloud.Options) { o.Influx.InfluxURL = db.URL })
	r.answers("POST", "/influx/retry", "", 409)
	r.site("se2").Store("a1", 1, `"seq": 1, "t": "2020-01-01T00:00:00Z", "values": {"hz": 1}`)
	r.awaitAnswer("/alarms", "influx_rejected")
	r.wants("/influx", 200, `"set_aside":1`, "beyond retention policy")

	db.Query(`ALTER RETENTION POLICY autogen ON forewarn DURATION INF`)
	db.Kill()
	r.check(r.Close())
	records, err := store.OpenAt(t.Context(), r.opts.Data, r.opts.Database)
	r.check(err)
	r.check(records.NoteInflux(t.Context(), time.Now(), nil))
	r.check(records.NoteInflux(t.Context(), time.Now().Add(-time.Hour), errors.New("down")))
	r.check(records.Close())
	r.restart()
	r.awaitAnswer("/alarms", "InfluxDB has taken no data since")
	r.answers("POST", "/influx/retry", "", 204)
	db.Restart()
	r.awaitAnswer("/events", "InfluxDB takes data again", "Nothing is set aside")
	r.awaitAnswer("/influx", `"set_aside":0,"backlog":0,`)
	if len(db.Query(`SELECT * FROM readings`)) != 1 {
		t.Error("the reading did not arrive")
	}
}

func TestInfluxFlagsAreCheckedAndItsAuthorityIsTrusted(t *testing.T) {
	t.Parallel()
	db, r := testpeer.Influx(t), start(t, func(o *cloud.Options) { o.Log = slog.New(slog.DiscardHandler) })
	r.check(r.Close())
	files := testpeer.NewCertificate(t, "127.0.0.1", time.Now().Add(-time.Hour), time.Now().Add(time.Hour))
	pair, err := tls.LoadX509KeyPair(files.Cert, files.Key)
	r.check(err)
	front := httptest.NewUnstartedServer(testpeer.InfluxProxy(func() string { return strings.TrimPrefix(db.URL, "http://") }))
	front.TLS = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	front.StartTLS()
	defer front.Close()

	for reason, o := range map[string]cloud.InfluxOptions{
		"need --influx URL":     {InfluxStore: true},
		"https://HOST:PORT":     {InfluxURL: strings.TrimPrefix(db.URL, "http://")},
		"FOREWARN_INFLUX_TOKEN": {InfluxURL: strings.Replace(db.URL, "//", "//me:hush@", 1)},
		"must be one line":      {InfluxURL: db.URL, InfluxToken: "hush\nhush"},
		"no PEM certificate":    {InfluxURL: front.URL, InfluxCA: files.Key},
		"unknown authority":     {InfluxURL: front.URL, InfluxStore: true, InfluxToken: "hush"},
		"database not found":    {InfluxURL: db.URL, InfluxStore: true, InfluxBucket: "forwarn"},
	} {
		r.refusesToStart(o, reason)
	}
	r.restart() // none of that changed anything
	r.opts.Influx = cloud.InfluxOptions{InfluxURL: front.URL, InfluxStore: true, InfluxCA: files.CA, InfluxBucket: "forewarn/autogen"}
	r.restart()
	r.wants("/influx", 200, `"mode":"store"`)
	r.check(r.Close())
}

func TestDriftAndReplayReadFromInfluxDB(t *testing.T) {
	t.Parallel()
	db := testpeer.Influx(t)
	r := start(t, func(o *cloud.Options) { o.Influx = cloud.InfluxOptions{InfluxURL: db.URL, InfluxStore: true} })
	f := newFanSite(r, "a")
	f.run(20, 1, 1)
	f.run(1, 0, 1.2)
	r.awaitAnswer("/influx", `"backlog":0,"history_sites":0`)
	r.answers("PATCH", "/retention", `{}`, 200) // compacts, which leaves no reading in SQL
	testpeer.Eventually(t, "compaction", func() bool {
		var preview struct{ Rollups struct{ Count int } }
		r.Get("/retention/preview?readings_days=10&rollups_days=10", &preview)
		return preview.Rollups.Count > 0
	})
	r.Call("POST", "/drift", fanRelation, nil)
	r.wants("/sites/a/drift", 200, `"state":"drifting"`)

	report := &wire.ConfigReport{Outcome: wire.FromFile, Running: &wire.Config{Text: fmt.Sprintf(`site: a
cloud: {url: %q, password: unused}
buses: [{tcp: "127.0.0.1:502", devices: [{name: f1, every: 1h, points: [{name: hz, holding: 0}]}]}]
alarms: [{name: fast, when: f1.hz > 45}]`, r.MQTTURL())}}
	f.Ask(wire.Encode(&wire.Batch{Stream: "setup", Records: []wire.Record{{Seq: 1, Time: f.now, Config: report}}}, func(uint64) bool { return false }))
	replay := "/sites/a/setup/replay?from=" + f.now.Add(-48*time.Hour).UTC().Format(time.RFC3339)
	r.answers("POST", replay, "{}", 200, `"name":"fast"`, `{"name":"f1.hz","readings":49,`)
	db.Kill()
	r.answers("POST", replay, "{}", 503, "InfluxDB")
}

func TestASiteIsDeletedFromInfluxDBTooOrNotAtAll(t *testing.T) {
	t.Parallel()
	db := testpeer.Influx(t)
	r := start(t, func(o *cloud.Options) { o.Influx = cloud.InfluxOptions{InfluxURL: db.URL, InfluxStore: true} })
	r.busySite("gone")
	r.busySite("stays")
	holds := func(site string) (measurements []string) {
		for _, series := range db.Query(fmt.Sprintf(`SELECT * FROM /.*/ WHERE site = '%s'`, site)) {
			measurements = append(measurements, series.Name)
		}
		return measurements
	}
	testpeer.Eventually(t, "the readings, states and events", func() bool { return len(holds("gone")) == 3 && len(holds("stays")) == 3 })

	db.Kill()
	r.answers("DELETE", "/sites/gone", "", 503, "InfluxDB")
	r.wants("/sites/gone", 200, `"retired":"20`)
	db.Restart()
	r.answers("DELETE", "/sites/gone", "", 204)
	r.awaitAnswer("/influx", `"failing_since":null`, `"backlog":0,`)
	if gone, stays := holds("gone"), holds("stays"); len(gone) != 0 || len(stays) != 3 {
		t.Errorf("InfluxDB holds %v of the deleted site, and %v of the other", gone, stays)
	}
}
