package cloud_test

import (
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func withMetrics(o *cloud.Options) { o.Monitor.Metrics = "127.0.0.1:0" }

// fetchOpenly gives the status and the body, as one text.
func (r *rig) fetchOpenly(url string) string {
	res, err := http.Get(url)
	r.check(err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	r.check(err)
	return fmt.Sprintf("%d %s", res.StatusCode, body)
}

// awaitMetrics waits for lines that begin with forewarn_ and match each pattern.
func (r *rig) awaitMetrics(patterns ...string) (page string) {
	r.T.Helper()
	for _, p := range patterns {
		line := regexp.MustCompile(`(?m)^forewarn_` + p + `$`)
		testpeer.Eventually(r.T, p, func() bool {
			page = strings.TrimPrefix(r.fetchOpenly(r.MetricsURL()), "200 ")
			return line.MatchString(page)
		})
	}
	return page
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.Command(testpeer.Need(t, "promtool"), args...)
	cmd.Stdin = strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, out)
	}
}

func TestMetricsCountWhatHappened(t *testing.T) {
	r := start(t, withMetrics)
	r.AddSite("unheard")
	r.AddSite("stolen")
	r.Call("POST", "/sites/stolen/revoke", "", nil)
	device := r.site("se2")
	for range 2 {
		device.Store("a1", 3, record(1, "06:00", `"values": {"a.b": 1, "a.c": 2}`), record(2, "06:01", value(3)), record(3, "06:02", alarm("x", true)))
	}
	page := r.awaitMetrics(`ingest_messages_total 2`, `ingest_records_total 3`, `ingest_values_total 3`, `ingest_commit_seconds_count 2`,
		`sites{state="connected"} 1`, `sites{state="disconnected"} 1`, `sites{state="revoked"} 1`, `alarms_active{priority="high"} [12]`,
		`database_size_bytes [1-9].*`, `notifications_waiting 0`, `healthy 1`, `leader 1`)
	if strings.Contains(page, "se2") {
		t.Error("a metric names a site")
	}
	promtool(t, page, "check", "metrics")
}

func TestMetricsShowANotificationThatCannotGo(t *testing.T) {
	r := start(t, withMetrics)
	db, err := store.OpenAt(t.Context(), r.opts.Data, r.opts.Database)
	r.check(err)
	defer db.Close()
	then := store.Moment(time.Now().Add(-2000 * time.Second).UnixMilli())
	r.check(db.Notify(t.Context(), func(n store.NotifyTx) { n.Add(delivery.Notification{Created: then}) }))
	r.awaitMetrics(`notifications_waiting 1`, `notifications_oldest_wait_seconds 2\d\d\d\b.*`)
}

func TestTheManualAndTheRulesNameRealMetrics(t *testing.T) {
	influx := testpeer.Influx(t)
	r := start(t, withMetrics, func(o *cloud.Options) { o.Influx.InfluxURL = influx.URL })
	device := r.site("se2")
	influx.Kill()
	device.Store("a1", 1, record(1, "06:00", value(1)))
	page := r.awaitMetrics(`influx_backlog_rows [1-9].*`, `influx_failing 1`, `healthy 1`)
	names := regexp.MustCompile(`forewarn_[a-z_]+`)
	var written string
	for _, path := range []string{"../../docs/reference/monitoring.md", "../../deploy/prometheus/forewarn.rules.yml"} {
		text, err := os.ReadFile(path)
		r.check(err)
		written += string(text)
	}
	for _, name := range names.FindAllString(written, -1) {
		if !strings.Contains(page, name) {
			t.Errorf("there is no metric %s", name)
		}
	}
	for _, name := range names.FindAllString(page, -1) {
		if !strings.Contains(written, name) {
			t.Errorf("%s is not in the manual", name)
		}
	}
	promtool(t, "", "check", "config", "../../deploy/prometheus/prometheus.yml")
	promtool(t, "", "test", "rules", "testdata/rules_test.yml")
}

func TestACloudThatCannotStoreIsUnhealthyButNotRestarted(t *testing.T) {
	r := start(t, withMetrics)
	device := r.site("se2")
	db, err := sql.Open("sqlite", filepath.Join(r.opts.Data, store.FileName)+"?_pragma=busy_timeout(60000)")
	r.check(err)
	defer db.Close()
	_, err = db.Exec(`CREATE TRIGGER refuse BEFORE INSERT ON events BEGIN SELECT RAISE(ABORT, 'a private detail'); END`)
	r.check(err)

	raised := record(1, "06:00", alarm("x", true))
	device.Send(`{"stream": "a1", "records": [{` + raised + `}]}`)
	r.awaitMetrics(`healthy 0`, `ingest_failed_commits_total 1`, `ingest_records_total 0`)
	for _, url := range []string{r.URL + "/healthz", strings.Replace(r.MetricsURL(), "/metrics", "/healthz", 1)} {
		if got := r.fetchOpenly(url); got != `503 {"error":"records cannot be stored; the log says why"}`+"\n" {
			t.Errorf("%s: %s", url, got)
		}
	}
	for _, probe := range r.Probes() {
		probe.Wait(t.Context())
	}

	_, err = db.Exec(`DROP TRIGGER refuse`)
	r.check(err)
	device.Store("a1", 1, raised)
	if got := r.fetchOpenly(r.URL + "/healthz"); !strings.HasPrefix(got, `200 {"status":"ok"}`) {
		t.Error(got)
	}
}

func TestMetricsStayOnLoopbackUnlessAllowed(t *testing.T) {
	for addr, want := range map[string]string{":0": "--allow-plain", "9464": "HOST:PORT"} {
		_, err := cloud.Start(t.Context(), cloud.Options{Data: t.TempDir(), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Monitor: cloud.MonitorOptions{Metrics: addr}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("--metrics %s: %v", addr, err)
		}
	}
}
