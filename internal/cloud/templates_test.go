package cloud_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/gateway"
	"github.com/forewarn-ews/forewarn/internal/gateway/enrol"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const pumpTemplate = `buses:
  - tcp: "127.0.0.1:{{port}}"
    devices: [{name: drive, every: 1m, points: [{name: current, holding: 0}]}]
alarms:
  - {name: overload, when: "drive.current > {{limit}}"} # the motor's plate
  - {name: idle, when: drive.current < 1}
`

type object = map[string]any

func (r *rig) post(method, route string, body object, out any) {
	r.T.Helper()
	text, err := json.Marshal(body)
	r.check(err)
	r.Call(method, route, string(text), out)
}

// runGateway enrols a real gateway in an empty folder, and runs it.
func (r *rig) runGateway(command string) {
	config := filepath.Join(r.T.TempDir(), "site.yaml")
	r.check(enrol.Run(r.T.Context(), enrol.Options{Code: strings.Fields(command)[2], Config: config}, nil, io.Discard))
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- gateway.Run(ctx, site.Source{Path: config}, slog.New(slog.DiscardHandler)) }()
	r.T.Cleanup(func() {
		stop()
		r.check(<-done)
	})
}

type templateView struct {
	Stage, Reason string
	Sites         []struct {
		Site, State, Problem string
		Version              int
		Own                  []struct{ Where, Own, Other string }
		Diff                 []string
	}
}

// awaitTemplate waits for its stage and then each site's state and version.
func (r *rig) awaitTemplate(want string) (v templateView) {
	r.T.Helper()
	defer func() {
		if r.T.Failed() {
			r.T.Logf("%+v", v)
		}
	}()
	testpeer.Eventually(r.T, want, func() bool {
		r.Get("/templates/1", &v)
		got := v.Stage
		for _, s := range v.Sites {
			got += fmt.Sprint(" ", s.State, s.Version)
		}
		return got == want
	})
	return v
}

type siteImport struct {
	Rows []struct {
		Row                 int
		ID, Action, Problem string
	}
	Commands []struct {
		Enroll string
		QR     []byte
	}
	Sheet []byte
}

func TestFromASpreadsheetToGatewaysThatFollowATemplate(t *testing.T) {
	t.Parallel()
	r := start(t)
	_, port, _ := strings.Cut(testpeer.FreeAddr(t), ":")
	spec := func(pairs ...string) object {
		return object{"text": strings.NewReplacer(pairs...).Replace(pumpTemplate), "defaults": object{"limit": "2", "port": port}}
	}
	r.post("POST", "/templates", object{"name": "Pump", "spec": spec()}, nil)
	sheet := "Pumps of the east\n\nSite ID;Name;Tags;Latitude;Longitude;Time zone;Limit (A);Village\n" +
		"p1;St. Mary's, north;east, solar;17,7;83,2;Asia/Kolkata;4,5;Kuderu\np2;;;;;;;\np3;;;;;;;\np4;;;;;;;\np5;;;;;;;\n"
	var done siteImport
	r.post("POST", "/site-imports", object{"file": []byte(sheet), "template": 1}, &done)
	if len(done.Commands) != 5 || !strings.HasPrefix(string(done.Commands[0].QR), "\x89PNG") || !strings.HasPrefix(string(done.Sheet), "PK") {
		t.Fatalf("%+v", done.Rows)
	}
	r.wants("/sites/p1", 200, `"tags":["east","solar"]`, `"place":{"lat":17.7,"lon":83.2}`, `"details":{"Village":"Kuderu"}`)
	for _, c := range done.Commands[:4] {
		r.runGateway(c.Enroll)
	}
	r.awaitTemplate("released current1 current1 current1 current1 not_enrolled0")
	r.wants("/sites/p1/config", 200, "4.5", "Asia/Kolkata", "St. Mary's, north", "password_file")

	// One site gets an exception of its own, and then the template changes beside it.
	r.Call("POST", "/rollouts", `{"site": "p2", "bases": {"p2": 2}, "edits": [{"kind": "alarm", "name": "idle",
		"fields": [{"key": "name", "value": "idle"}, {"key": "when", "value": "drive.current < 0.5"}]}]}`, nil)
	delayed := spec("< 1}", "< 1, for: 60s}")
	var preview templateView
	r.post("POST", "/templates/1/preview", delayed, &preview)
	if p2 := preview.Sites[1]; fmt.Sprint(p2.Own) != "[{alarms › idle › when drive.current < 0.5 drive.current < 1}]" || !strings.Contains(fmt.Sprint(p2.Diff), "60s") {
		t.Errorf("%+v", p2)
	}
	r.post("PUT", "/templates/1", object{"base": 1, "spec": delayed}, nil)
	r.awaitTemplate("released current2 current2 current2 current2 not_enrolled0")
	r.wants("/sites/p1/config", 200, "4.5", "60s")
	r.wants("/sites/p2/config", 200, "0.5", "60s", "the motor's plate")

	// Only a gateway can tell that it lacks a variable.
	r.post("PUT", "/templates/1", object{"base": 2, "spec": spec("< 1}", `< 1, raised: "${ABSENT}"}`)}, nil)
	if v := r.awaitTemplate("stopped failed2 failed2 failed2 behind2 not_enrolled0"); !strings.Contains(v.Reason, "ABSENT") {
		t.Errorf("stopped for: %s", v.Reason)
	}
	r.runGateway(done.Commands[4].Enroll)
	r.awaitTemplate("stopped failed2 failed2 failed2 behind2 behind2")

	r.post("POST", "/site-imports", object{"file": []byte(strings.Replace(sheet, "p4;;;;;;", "P4;;;;;;3", 1))}, &done)
	if got := fmt.Sprint(done.Rows[0].Action, done.Rows[3], len(done.Commands)); got != "unchanged{7 p4 update } 0" {
		t.Errorf("imported again: %s", got)
	}
	testpeer.Eventually(t, "the new limit", func() bool {
		_, config := r.Do("GET", "/sites/p4/config", "")
		return strings.Contains(config, `current \u003e 3`)
	})
}

func TestASiteImportNamesEachBadRowAndThenDoesNothing(t *testing.T) {
	r := start(t)
	r.post("POST", "/templates", object{"name": "Pump", "spec": object{"text": pumpTemplate, "defaults": object{"port": "502"}}}, nil)
	rows := [][2]string{
		{"good,1,1,,4,", ""}, {"GOOD,1,1,,4,", "row 2 too"}, {"no good,1,1,,4,", "must be 1 to 64"}, {"a,91,1,,4,", "latitude from"},
		{"b,1,,,4,", "both"}, {"c,1,1,India,4,", "no time zone"}, {"d,1,1,,,", "no value for limit"}, {`e,1,1,,"4""}",`, "cannot be a value"},
		{"f,1,1,,high,", "overload"}, {"g,1,1,,4,Well", "no template"}, {`h,1,1,,"1,500",`, "fraction or thousands"},
		{"i,inf,1,,4,", "decimal degrees"},
	}
	file := "id,lat,lon,timezone,limit,template\n"
	for _, row := range rows {
		file += row[0] + "\n"
	}
	var plan siteImport
	body := object{"file": []byte(file), "template": 1}
	r.post("POST", "/site-imports/preview", body, &plan)
	for i, row := range rows {
		if got := plan.Rows[i]; got.Row != i+2 || !strings.Contains(got.Problem, row[1]) || (got.Action == "add") != (row[1] == "") {
			t.Errorf("%s: %+v", row[0], got)
		}
	}
	text, _ := json.Marshal(body)
	r.answers("POST", "/site-imports", string(text), 400, "row 3")
	r.wants("/sites", 200, `"sites":[]`)
}

func TestTheFirstSiteOfASheetIsNotTakenForItsHeadingsOrUnits(t *testing.T) {
	r := start(t)
	for _, file := range []string{
		"id,tags\nfirst,north\n", "id,class\nfirst,A\n", "id,name\nfirst,(old well)\n", "id,paid by\nfirst,day\n",
		"id,name,kind\nfirst,Old well,Site\n", "id,name,tags\nfirst,,template\n",
		"id,rating\n,kW\nfirst,5\n", "id,rating\n(text),(kW)\nfirst,5\n",
		"id,owner,kind\nfirst,Name,Site\n", "id,owner\n\nVillage,Site,Name\nKadiri,first,Old well\n",
	} {
		var plan siteImport
		r.post("POST", "/site-imports/preview", object{"file": []byte(file)}, &plan)
		if len(plan.Rows) != 1 || plan.Rows[0].ID != "first" {
			t.Errorf("%q gives %+v", file, plan.Rows)
		}
	}
}

func TestASheetLosesNoSiteAndRenamesNoDetailUnsaid(t *testing.T) {
	r := start(t)
	for file, want := range map[string]string{
		"id,owner,kind\nfirst\nsecond,Name,Site\n":               `"id":"second"`,
		"id,owner,kind\nfirst,Agency,Well\n\nsecond,Name,Site\n": "taken as the header of another table",
		"id,name,rating\n-,-,-\nfirst,Old well,5\n":              `"rating":"5"`,
	} {
		var plan json.RawMessage
		r.post("POST", "/site-imports/preview", object{"file": []byte(file)}, &plan)
		if !strings.Contains(string(plan), want) {
			t.Errorf("%q gives %s, without %s", file, plan, want)
		}
	}
}

func TestSitesThatWereImportedAreNotLostFromSight(t *testing.T) {
	r := start(t)
	file := object{"file": []byte("id,tags\na,north\nb,south\nc,north\n")}
	r.post("POST", "/site-imports", file, nil)
	r.Call("POST", "/sites/c/retire", "{}", nil)
	r.wants("/indices/sites", 200, `"never_connected":["a","b"]`)
	r.wants("/indices/sites?tag=south", 200, `"never_connected":["b"]`)
	if _, answer := r.limited("viewer", `"scope": {"tags": ["north"]}`).Do("GET", "/indices/sites", ""); !strings.Contains(answer, `"never_connected":["a"]`) {
		t.Errorf("a viewer of the north gets %s", answer)
	}
	again, _ := json.Marshal(file)
	r.answers("POST", "/site-imports/preview", string(again), 200, "site c is retired")
}

func TestASiteBecomesATemplateAndAnotherJoinsIt(t *testing.T) {
	r := start(t)
	for id, limit := range map[string]string{"a": "2", "b": "4.5"} {
		text := fmt.Sprintf("site: %s\nname: Pump %[1]s\ncloud: {url: \"tcp://127.0.0.1:1883\", password_file: key}\n", id) +
			strings.NewReplacer("{{port}}", "502", "{{limit}}", limit).Replace(pumpTemplate)
		r.site(id).Store("a", 1, record(1, in(0), fmt.Sprintf(`"config_report": {"outcome": "file", "running": {"text": %q}}`, text)))
	}
	var made struct{ Spec struct{ Text string } }
	r.post("POST", "/templates", object{"name": "Pump", "from_site": "a"}, &made)
	if text := made.Spec.Text; !strings.HasPrefix(text, "buses:") {
		t.Errorf("the template has keys of one site:\n%s", text)
	}
	r.post("PUT", "/sites/b/template", object{"template": 1}, nil)
	if v := r.awaitTemplate("released current1 current1"); len(v.Sites[0].Own) != 0 || len(v.Sites[1].Own) != 1 {
		t.Errorf("%+v", v.Sites)
	}
	r.post("PUT", "/sites/b/template", object{"template": 1, "replace": true}, nil)
	testpeer.Eventually(t, "the template to be sent", func() bool {
		_, sent := r.Do("GET", "/sites/b/revisions/2", "")
		return strings.Contains(sent, `current \u003e 2`) && strings.Contains(sent, "Pump b")
	})
}

// reportsPump has a site say that it runs the template's text, with a limit of 2.
func (r *rig) reportsPump(id, describe string) *cloudtest.Device {
	text := fmt.Sprintf("site: %s\ncloud: {url: \"tcp://127.0.0.1:1883\"}\n", id) + strings.NewReplacer("{{port}}", "502", "{{limit}}", "2").Replace(pumpTemplate)
	d := r.site(id)
	d.Store("a", 2, record(1, in(0), `"describe": `+describe), record(2, in(0), fmt.Sprintf(`"config_report": {"outcome": "file", "running": {"text": %q}}`, text)))
	r.post("PUT", "/sites/"+id+"/template", object{"template": 1}, nil)
	return d
}

func pumpSpec(limit, more string) object {
	return object{"text": pumpTemplate + more, "defaults": object{"limit": limit, "port": "502"}}
}

func TestOthersTryAChangeInPlaceOfRevokedSitesWhichCatchUpLater(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.post("POST", "/templates", object{"name": "Pump", "spec": pumpSpec("2", "")}, nil)
	for _, id := range []string{"a", "b", "c", "d"} {
		r.reportsPump(id, "{}")
	}
	r.awaitTemplate("released current1 current1 current1 current1")
	r.post("PUT", "/templates/1", object{"base": 1, "spec": pumpSpec("3", "")}, nil)
	r.awaitTemplate("on_trial waiting1 waiting1 waiting1 behind1")
	for _, id := range []string{"a", "b", "c"} {
		r.Call("POST", "/sites/"+id+"/revoke", "", nil)
	}
	r.awaitTemplate("on_trial waiting1")
	r.Call("POST", "/templates/1/release", "{}", nil)
	r.Call("POST", "/sites/a/password", "", nil)
	testpeer.Eventually(t, "the change to be sent again", func() bool {
		_, revisions := r.Do("GET", "/sites/a/revisions", "")
		return strings.Contains(revisions, `"status":"pending"`)
	})
}

func TestAnOldGatewayIsNamedBeforeAChangeAndTakesItOnceUpdated(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.post("POST", "/templates", object{"name": "Pump", "spec": pumpSpec("2", "")}, nil)
	r.reportsPump("new", `{"version": "2", "reads_labels": true}`)
	old := r.reportsPump("old", `{"version": "1"}`)
	r.awaitTemplate("released current1 current1")

	var preview templateView
	r.post("POST", "/templates/1/preview", pumpSpec("3", ""), &preview)
	if old := preview.Sites[1]; old.Problem != "" || len(old.Diff) == 0 {
		t.Errorf("a change without new keys: %+v", old)
	}
	later := pumpSpec("2", "calculated: [{name: flow, label: Flow, value: drive.current * 4}]\n")
	r.post("POST", "/templates/1/preview", later, &preview)
	if s := preview.Sites; s[0].Problem != "" || !strings.Contains(s[1].Problem, "needs an update") || !strings.Contains(s[1].Problem, "calculated, label") {
		t.Errorf("%+v", s)
	}
	r.post("PUT", "/templates/1", object{"base": 1, "spec": later}, nil)
	r.Call("POST", "/templates/1/release", "{}", nil)
	r.awaitTemplate("released waiting1 needs_update1")
	r.wants("/sites/old/revisions/2", 404)

	old.Store("a", 3, record(3, in(0), `"describe": {"version": "2", "reads_labels": true}`))
	testpeer.Eventually(t, "the template to be sent", func() bool {
		_, sent := r.Do("GET", "/sites/old/revisions/2", "")
		return strings.Contains(sent, "calculated")
	})
}

func TestATemplateOfIEC104Stations(t *testing.T) {
	t.Parallel()
	const text = `buses:
  - iec104: "{{station}}"
    devices: [{name: relay, id: {{address}}, timezone: "{{clock}}", every: 50ms, profile: relay.yaml}]
calculated: [{name: t1, transformer: ONAF, load: relay.current, rated: {{rated}}, ambient: 20}]
alarms: [{name: trip, when: relay.trip}]
cloud: {send_every: 0}
`
	r, relay := start(t), testpeer.StartIEC104(t)
	relay.Do("answers = [(20, io(1, 101, 0)), (20, io(13, 200, 800))]")
	spec := func(more string) object {
		return object{"text": text + more, "defaults": object{"address": "1", "clock": "UTC"},
			"files": object{"relay.yaml": "points: [{name: trip, ioa: 101}, {name: current, ioa: 200, unit: A}]"}}
	}
	r.post("POST", "/templates", object{"name": "Substation", "spec": spec("")}, nil)
	var done siteImport
	sheet := "Site ID,Station,Address,Clock,Rated\ns1," + relay.Listen() + ",7,Asia/Kolkata,800\n"
	r.post("POST", "/site-imports", object{"file": []byte(sheet), "template": 1}, &done)
	if len(done.Commands) != 1 {
		t.Fatalf("%+v", done.Rows)
	}
	r.runGateway(done.Commands[0].Enroll)
	r.awaitTemplate("released current1")
	testpeer.Eventually(t, "the hot spot at rated load", func() bool {
		var shown struct {
			Values map[string]struct{ V float64 }
		}
		r.Get("/sites/s1", &shown)
		return shown.Values["calc.t1_hot_spot"].V == 98
	})
	tripped := time.Now().UTC().Truncate(time.Second).Add(-993 * time.Millisecond)
	relay.Do("send(3, io(30, 101, 1, %q))", tripped.Add(330*time.Minute).Format("2006-01-02T15:04:05.000"))
	testpeer.Eventually(t, "the alarm", func() bool { return len(r.Events("type=alarm")) == 1 })
	r.wants("/events?type=alarm", 200, tripped.Format(time.RFC3339Nano), `"clock":"relay"`)

	// A template is a revision like any other, and opens no server.
	serve := fmt.Sprintf("serve: {iec104: {listen: %q, points: [{alarm: trip, ioa: 1}]}}\n", testpeer.FreeAddr(t))
	r.post("PUT", "/templates/1", object{"base": 1, "spec": spec(serve)}, nil)
	testpeer.Eventually(t, "the gateway's refusal", func() bool {
		var v templateView
		r.Get("/templates/1", &v)
		return v.Sites[0].State == "failed" && strings.Contains(v.Sites[0].Problem, "only be set at the site")
	})
}
