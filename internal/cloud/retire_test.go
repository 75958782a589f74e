package cloud_test

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const reportsFile = `"config_report": {"outcome": "file", "running": {"text": "site: %s\ncloud: {url: \"tcp://127.0.0.1:1883\"}\n"}}`

// busySite has something in as many tables as the API can reach.
func (r *rig) busySite(id string) {
	r.site(id).Store("a", 5,
		record(1, in(-3*time.Hour), `"describe": {"points": [{"name": "e", "unit": "kWh"}], "assets": [{"name": "pump1", "kind": "pump", "energy": "e"}], "outputs": [{"name": "horn"}]}`),
		record(2, in(-3*time.Hour), running), record(3, in(-2*time.Hour), `"values": {"e": 5}`), record(4, in(-time.Minute), tripped),
		record(5, in(0), fmt.Sprintf(reportsFile, id)))
	if status, _ := r.Do("GET", "/templates/1", ""); status != 200 {
		r.post("POST", "/templates", object{"name": "Pump", "spec": object{"text": pumpTemplate}}, nil)
	}
	for _, call := range [][3]string{
		{"PUT", "/sites/" + id + "/template", `{"template": 1}`},
		{"PATCH", "/sites/" + id, `{"tags": ["east"], "details": {"village": "Kuderu"}}`},
		{"POST", "/sites/" + id + "/outputs/horn", `{"on": true}`},
		{"POST", "/rollouts", fmt.Sprintf(`{"site": %q, "base": 1, "bases": {%[1]q: 1}, "text": "site: %[1]s\nname: New\ncloud: {url: \"tcp://127.0.0.1:1883\"}\n"}`, id)},
		{"PUT", "/sites/" + id + "/diagram", `{"text": "source Array > feeder pump1"}`},
		{"POST", "/tickets", fmt.Sprintf(`{"site": %q, "asset": "pump1", "title": "Look at it"}`, id)},
		{"POST", "/alarms/holds", fmt.Sprintf(`{"site": %q, "state": "shelved", "for": "1h", "why": "a test"}`, id)},
	} {
		r.Call(call[0], call[1], call[2], nil)
	}
}

func TestARetiredSiteLeavesTheWorkingViewsAndKeepsItsPast(t *testing.T) {
	r := start(t)
	r.busySite("gone")
	r.busySite("stays")
	conn, _ := r.dialLive(bearer(r.Token))
	for range 2 {
		r.answers("POST", "/sites/gone/retire", "{}", 200, `"retired":"20`)
	}
	r.awaitMessage(conn, `"id":"gone"`, `"retired":"20`)
	for range 2 {
		testpeer.Eventually(t, "the ranking", func() bool {
			_, ranked := r.Do("GET", "/risk", "")
			return strings.Contains(ranked, "stays") && !strings.Contains(ranked, "gone")
		})
		for _, route := range []string{"/sites", "/alarms?view=held", "/alarms/holds"} {
			if _, answer := r.Do("GET", route, ""); strings.Contains(answer, "gone") || !strings.Contains(answer, "stays") {
				t.Errorf("%s: %s", route, answer)
			}
		}
		r.wants("/sites?retired=true", 200, `"id":"gone"`)
		r.wants("/tags", 200, `"sites":1`)
		r.wants("/sites/gone/revisions", 200, `"status":"cancelled"`)
		if hours := r.hours("gone", "in_service"); hours < 2.9 || hours > 3 || len(r.Series("gone", "e")) != 1 || len(r.Events("site=gone&q=retired+the+site")) != 1 {
			t.Errorf("%.2f hours in service, and the events %+v", hours, r.Events("site=gone"))
		}
		r.restart()
	}
	r.Call("POST", "/sites/gone/password", "", nil)
	r.wants("/sites", 200, `"id":"gone"`)
}

func TestARetiredAssetStopsCounting(t *testing.T) {
	r := start(t)
	d := r.site("se2")
	d.Store("a", 1, record(1, in(-time.Hour), state("forced_outage")))
	r.Call("POST", "/sites/se2/assets/pump1/retire", "{}", nil)
	d.Store("a", 3, record(2, in(time.Minute), state("in_service")), record(3, in(9*time.Minute), value(1)))
	r.shows("se2", "1")
	if out, in := r.hours("se2", "forced_outage"), r.hours("se2", "in_service"); out < 0.99 || out > 1.01 || in != 0 {
		t.Errorf("%.2f hours out, and %.2f in service", out, in)
	}
	r.answers("POST", "/sites/se2/assets/pump9/retire", "{}", 404)
	r.Call("POST", "/sites/se2/assets/pump1/reinstate", "{}", nil)
	d.Store("a", 4, record(4, in(9*time.Minute), state("reserve")))
	r.shows("se2", "reserve 1")
}

// rows counts those of every table, but for the audit log's.
func (r *rig) rows() map[string]int {
	db, err := sql.Open(testpeer.Driver(r.T, filepath.Join(r.opts.Data, store.FileName)))
	r.check(err)
	defer db.Close()
	catalogue := `SELECT group_concat(name) FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name <> 'audit'`
	if r.opts.Database != "" {
		catalogue = `SELECT string_agg(tablename, ',') FROM pg_tables WHERE schemaname = current_schema() AND tablename <> 'audit'`
	}
	var tables string
	r.check(db.QueryRow(catalogue).Scan(&tables))
	counts := map[string]int{}
	for table := range strings.SplitSeq(tables, ",") {
		var n int
		r.check(db.QueryRow(`SELECT COUNT(*) FROM "` + table + `"`).Scan(&n))
		counts[table] = n
	}
	return counts
}

func TestDeletingASiteLeavesNoRowOfIt(t *testing.T) {
	r := start(t)
	r.busySite("stays")
	before := r.rows()
	r.busySite("gone")
	var filled []string
	for table, n := range r.rows() {
		if n > before[table] {
			filled = append(filled, table)
		}
	}
	if len(filled) < 15 {
		t.Errorf("the site has rows in only %v", filled)
	}
	r.answers("DELETE", "/sites/gone", "", 204)
	for table, n := range r.rows() {
		// The readers of the alarm feed note their place whenever they first run.
		if n != before[table] && table != "alarm_cursors" {
			t.Errorf("%s has %d rows, and had %d before there was such a site (it added to it: %t)", table, n, before[table], slices.Contains(filled, table))
		}
	}
	r.wants("/sites/gone", 404)
	r.wants("/audit?site=gone", 200, "DELETE /sites/gone")
	cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "gone", r.AddSite("gone"))).Store("a", 1, record(1, in(0), value(7)))
	r.shows("gone", "7")
	r.shows("stays", "trip:shelved forced_outage 0")
}

func TestARevokedSiteCallsNobodyAndWaitsForNothing(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.busySite("stolen")
	r.busySite("stays")
	for range 2 {
		r.answers("POST", "/sites/stolen/revoke", "", 200)
	}
	for range 2 {
		r.wants("/alarms/history?site=stolen", 200, `"the site was revoked"`)
		r.wants("/sites/stolen/revisions", 200, `"status":"cancelled"`)
		r.wants("/sites/stays/revisions", 200, `"status":"pending"`)
		r.answers("POST", "/rollouts/preview", `{"site": "stolen", "restore": 1}`, 200, "it is revoked")
		if _, answer := r.Do("GET", "/alarms/history?site=stays", ""); strings.Contains(answer, "revoked") {
			t.Errorf("the other site's alarm was acknowledged: %s", answer)
		}
		r.restart()
	}
}
