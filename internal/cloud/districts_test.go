package cloud_test

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// Everything in the other district has this in its name or text.
const hidden = "zsouth"

// district is a tag and a site of one name, with one of everything that a route can show.
type district struct {
	name   string
	device *cloudtest.Device
	ids    map[string]string // by the name that they have in paths and bodies
}

func (r *rig) district(name string, now time.Time) district {
	d := district{name: name, device: r.site(name), ids: map[string]string{"number": "1"}}
	for _, key := range []string{"site", "tag", "asset", "user", "kind", "point", "output", "command"} {
		d.ids[key] = name
	}
	add := func(key, route, body string) {
		var made struct{ ID int64 }
		r.Call("POST", d.fill(route), d.fill(body), &made)
		d.ids[key] = fmt.Sprint(made.ID)
	}
	r.Call("PATCH", "/sites/"+name, d.fill(`{"name": "{site} pump", "tags": ["{tag}", "shared"]}`), nil)
	var records []string
	for i, record := range []string{
		`"state": {"asset": "{asset}", "is": "in_service"}`,
		`"values": {"{point}": 4, "{point}.x": 2}`,
		`"state": {"asset": "{asset}", "is": "forced_outage"}`,
		`"alarm": {"name": "{site}-trip", "active": true, "priority": "high", "text": "{site} tripped"}`,
		`"state": {"asset": "{asset}", "is": "in_service"}`,
		`"alarm": {"name": "{site}-door", "active": true, "priority": "low", "text": "{site} door"}`,
	} {
		records = append(records, fmt.Sprintf(`{"seq": %d, "t": %q, %s}`, i+1, now.Add(time.Duration(i-8)*time.Hour).Format(time.RFC3339), d.fill(record)))
	}
	d.device.Ask(`{"stream": "a", "records": [` + strings.Join(records, ",") + `]}`)
	var open struct{ Alarms []struct{ ID int64 } }
	r.Get("/alarms?site="+name, &open)
	d.ids["alarm"] = fmt.Sprint(open.Alarms[0].ID)
	add("hold", "/alarms/holds", fmt.Sprintf(`{"alarm": %d, "state": "suppressed", "why": "{site}"}`, open.Alarms[1].ID))
	add("ticket", "/tickets", `{"alarm": {alarm}, "note": "{site}"}`)
	add("correction", "/sites/{site}/assets/{asset}/corrections",
		fmt.Sprintf(`{"kind": "outage", "from": %q, "cause": "{site} cause", "reason": "{site}"}`, now.Add(-5*time.Hour).Format(time.RFC3339)))
	add("model", "/models", modelOf("{site}", "{site}/{asset}"))
	r.Call("PUT", "/sites/"+name+"/diagram", d.fill(`{"text": "source {site} line > transformer {asset} (show {point}) > feeder {site} town"}`), nil)
	add("", "/storms", `{"tag": "{tag}", "hours": 5}`)
	add("relation", "/drift", `{"site": "{site}", "asset": "{asset}", "y": "{point}", "x": "{point}.x"}`)
	add("rollout", "/rollouts", rolloutTo(`"tag": "{tag}", "comment": "{site}"`))
	add("token", "/tokens", `{"name": "{site}", "role": "viewer", "scope": {"sites": ["{site}"]}}`)
	add("", "/users", `{"name": "{user}", "password": "a long password", "role": "operator", "scope": {"tags": ["{tag}"]}}`)
	return d
}

func modelOf(name string, assets ...string) string {
	var bindings []string
	for i, asset := range assets {
		bindings = append(bindings, fmt.Sprintf(`{"component": "%c", "assets": [%q], "rates": "file"}`, 'a'+i, asset))
	}
	return fmt.Sprintf(`{"name": %q, "bindings": [%s], "text": "components: {a: {life: {rate: 0.01}}, b: {life: {rate: 0.01}}}\nsystem: {series: [a, b]}"}`,
		name, strings.Join(bindings, ","))
}

func rolloutTo(where string) string {
	return `{` + where + `, "bases": {"{site}": 1}, "edits": [{"kind": "alarm", "name": "a", "remove": true}]}`
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// fill puts the district's ids in place of {name}, and 1 for any that it lacks.
func (d district) fill(text string) string {
	return placeholder.ReplaceAllStringFunc(text, func(key string) string { return cmp.Or(d.ids[strings.Trim(key, "{}")], "1") })
}

// limited makes a token with more keys, such as a scope.
func (r *rig) limited(role, keys string) cloudtest.API {
	var made struct{ Token string }
	r.Call("POST", "/tokens", fmt.Sprintf(`{"name": "limited", "role": %q, %s}`, role, keys), &made)
	return cloudtest.API{T: r.T, URL: r.URL, Token: made.Token}
}

type operation struct {
	method, path string
	Scope        string `json:"x-scope"`
	Role         string `json:"x-role"`
	Parameters   []struct{ Name, In string }
}

func (op operation) String() string { return op.method + " " + op.path }

func (r *rig) operations() (all []operation) {
	var doc struct {
		Paths map[string]map[string]operation
	}
	r.Get("/openapi.json", &doc)
	for _, path := range slices.Sorted(maps.Keys(doc.Paths)) {
		for method, op := range doc.Paths[path] {
			op.method, op.path = strings.ToUpper(method), path
			if op.Role != "open" && path != "/openapi.json" {
				all = append(all, op)
			}
		}
	}
	return all
}

// queries gives a route's plain query, and one for each parameter that can name something of a district.
func (op operation) queries(now time.Time) []string {
	plain, more := url.Values{}, []string{""}
	for _, p := range op.Parameters {
		switch {
		case p.In != "query":
		case p.Name == "from":
			plain.Set("from", now.Add(-24*time.Hour).Format(time.RFC3339))
		case p.Name == "to":
			plain.Set("to", now.Format(time.RFC3339))
		case p.Name == "levels":
			plain.Set("levels", "0,4")
		case p.Name == "asset", p.Name == "point" && !strings.Contains(op.path, "{site}"):
			more = append(more, "&"+p.Name+"={site}/{"+p.Name+"}")
		case p.Name == "site", p.Name == "tag", p.Name == "kind", p.Name == "point":
			more = append(more, "&"+p.Name+"={"+p.Name+"}")
		case p.Name == "q", p.Name == "who":
			more = append(more, "&"+p.Name+"={site}")
		case p.Name == "below" && strings.HasPrefix(op.path, "/alarms/history"):
			more = append(more, "&below={alarm}")
		}
	}
	for i := range more {
		more[i] = "?" + plain.Encode() + more[i]
	}
	return more
}

// bodies name the other district. A route that takes none of its ids from its path
// needs some here if it is filtered, since it may take them from its body.
var bodies = map[string][]string{
	"POST /alarms/ack":        {`{"ids": [{alarm}]}`},
	"POST /alarms/holds":      {`{"alarm": {alarm}, "state": "suppressed", "why": "x"}`, `{"site": "{site}", "state": "suppressed", "why": "x"}`},
	"POST /tickets":           {`{"alarm": {alarm}}`, `{"site": "{site}", "title": "x"}`},
	"PATCH /tickets/{ticket}": {`{"note": "x"}`},
	"PATCH /tags":             {`{"tag": "north", "add": ["{site}"]}`, `{"tag": "{tag}", "remove": ["{site}"]}`},
	"POST /models":            {modelOf("x", "{site}/{asset}")},
	"POST /models/check":      {modelOf("x", "north/north", "{site}/{asset}")},
	"PUT /models/{model}":     {modelOf("x", "north/north")},
	"POST /storms":            {`{"tag": "{tag}", "hours": 1}`, `{"tag": "shared", "hours": 1}`},
	"POST /drift":             {`{"site": "{site}", "asset": "{asset}", "y": "{point}.x", "x": "{point}"}`, `{"kind": "pump", "y": "a", "x": "b"}`},
	"POST /rollouts":          {rolloutTo(`"site": "{site}"`), rolloutTo(`"tag": "{tag}"`), `{"undo_rollout": {rollout}, "bases": {"{site}": 1}}`},
	"POST /rollouts/preview":  {rolloutTo(`"site": "{site}"`), rolloutTo(`"tag": "{tag}"`), `{"undo_rollout": {rollout}}`},
	"POST /users":             {`{"name": "x", "password": "a long password", "role": "viewer", "scope": {"sites": ["{site}"]}}`},
	"PATCH /users/{user}":     {`{"password": "another password"}`},
	"POST /tokens":            {`{"name": "x", "role": "viewer", "scope": {"tags": ["{tag}"]}}`, `{"name": "x", "role": "viewer"}`},
}

var (
	instants = regexp.MustCompile(`\d{4}-\d\d-\d\d[T ][\d:.]+Z?`)
	// Fractions and revisions move with the clock. Sums of the two districts are whole, or differ in their whole part.
	moving = regexp.MustCompile(`(\d)\.\d+(e-?\d+)?|"revision":\d+`)
)

// view is all that a caller gets from the GET routes about a district.
func view(api cloudtest.API, operations []operation, d district, now time.Time) map[string]string {
	answers := map[string]string{}
	for _, op := range operations {
		for _, query := range op.queries(now) {
			if op.method == "GET" {
				status, answer := api.Do("GET", d.fill(op.path+query), "")
				answers[op.path+query] = fmt.Sprint(status, " ", moving.ReplaceAllString(instants.ReplaceAllString(answer, "T"), "$1"))
			}
		}
	}
	return answers
}

// settled waits until the workers have caught up, and two views in a row agree.
func settled(t *testing.T, look func() map[string]string) (last map[string]string) {
	testpeer.Eventually(t, "the answers to settle", func() bool {
		before := last
		last = look()
		return maps.Equal(before, last)
	})
	return last
}

func TestEveryRouteKeepsTwoDistrictsApart(t *testing.T) {
	t.Parallel()
	r, now := start(t), time.Now().UTC().Truncate(time.Hour)
	operations, north := r.operations(), r.district("north", now)
	boss := r.limited("admin", `"scope": {"tags": ["north"]}`)
	own := func() map[string]string { return view(boss, operations, north, now) }
	estimated := func(site string) {
		testpeer.Eventually(t, "the risk at "+site, func() bool {
			_, answer := r.Do("GET", "/risk", "")
			return strings.Contains(answer, site)
		})
	}
	estimated("north")
	alone := settled(t, own)
	if n := strings.Count(fmt.Sprint(slices.Collect(maps.Values(alone))), "200 {"); n < 80 {
		t.Fatalf("only %d questions about the caller's own district were answered", n)
	}

	south := r.district(hidden, now)
	r.Call("POST", "/models", modelOf(hidden+" and north", "north/north", hidden+"/"+hidden), nil)
	r.Call("PATCH", "/tickets/settings", south.fill(`{"tags": ["{tag}"]}`), nil)
	estimated(hidden)

	t.Run("no list or total changes when the other district appears", func(t *testing.T) {
		for question, answer := range settled(t, own) {
			if answer != alone[question] {
				t.Errorf("GET %s\nwas %.900s\n is %.900s", question, alone[question], answer)
			}
		}
	})

	// What does not exist has ids as long as the other district's, so that an error may repeat them.
	nowhere := district{ids: map[string]string{}}
	for key, id := range south.ids {
		nowhere.ids[key] = "zempty"
		if id != hidden {
			nowhere.ids[key] = "987654"
		}
	}
	ids := regexp.MustCompile(hidden + `|zempty|\d+`)
	ask := func(t *testing.T, op operation, path, body string) int {
		status, answer := boss.Do(op.method, south.fill(path), south.fill(body))
		wantStatus, want := boss.Do(op.method, nowhere.fill(path), nowhere.fill(body))
		if status != wantStatus || ids.ReplaceAllString(instants.ReplaceAllString(answer, ""), "") != ids.ReplaceAllString(instants.ReplaceAllString(want, ""), "") {
			t.Errorf("%s %s %s\nof the other district: %d %.500s\nof none: %d %.500s", op.method, path, body, status, answer, wantStatus, want)
		} else if strings.Count(answer, hidden) != strings.Count(want, "zempty") {
			t.Errorf("%s %s shows the other district: %.500s", op.method, path, answer)
		}
		return status
	}
	whole := func() map[string]string {
		seen := view(r.API, operations, south, now)
		maps.DeleteFunc(seen, func(question, _ string) bool { return strings.HasPrefix(question, "/audit") })
		return seen
	}
	before := settled(t, whole)

	t.Run("asking for the other district is like asking for none", func(t *testing.T) {
		for _, op := range operations {
			inPath := placeholder.MatchString(op.path)
			tries := bodies[op.String()]
			switch {
			case !slices.Contains([]string{"site", "filtered", "fleet", "none"}, op.Scope):
				t.Errorf("%s does not say how it is scoped", op)
			case op.Scope == "none" && op.method != "GET":
				continue
			case tries == nil && op.Scope == "filtered" && op.method != "GET" && !inPath:
				t.Errorf("%s is filtered: add a body that names the other district to bodies", op)
			case tries == nil:
				tries = []string{"{}"}
			}
			for _, body := range tries {
				for _, query := range op.queries(now) {
					status := ask(t, op, op.path+query, body)
					switch {
					case op.Scope == "fleet" && status != 403, op.Scope == "site" && status != 404, status >= 500:
						t.Errorf("%s is scoped as %q, and answers %d", op, op.Scope, status)
					case status < 400 && (inPath || op.method != "GET" && op.Role != "viewer"):
						t.Errorf("%s %s answers %d about the other district", op, body, status)
					}
				}
			}
		}
	})

	t.Run("and changes nothing", func(t *testing.T) {
		for question, answer := range settled(t, whole) {
			if answer != before[question] {
				t.Errorf("GET %s\nwas %.900s\n is %.900s", question, before[question], answer)
			}
		}
	})
}

func TestTheWebsocketFollowsTagsAtOnce(t *testing.T) {
	t.Parallel()
	r := start(t)
	devices := map[string]*cloudtest.Device{}
	for _, id := range []string{"north", hidden} {
		devices[id] = r.site(id)
		r.Call("PATCH", "/sites/"+id, `{"tags": ["`+id+`"]}`, nil)
	}
	viewer := r.limited("viewer", `"scope": {"tags": ["north"]}`)
	conn, _ := r.dialLive(bearer(viewer.Token))
	raise := func(site string, seq int, text string) {
		devices[site].Ask(fmt.Sprintf(`{"stream": "a", "records": [{"seq": %d, "t": %q, "alarm": {"name": %[3]q, "active": true, "text": %[3]q}}]}`,
			seq, time.Now().Format(time.RFC3339), text))
	}
	until := func(text, never string) (message string) {
		t.Helper()
		for !strings.Contains(message, text) {
			message = r.awaitMessage(conn)
			if strings.Contains(message, never) {
				t.Fatalf("while waiting for %s: %s", text, message)
			}
		}
		return message
	}
	raise(hidden, 1, "unseen")
	raise("north", 1, "first")
	until("first", hidden)

	r.Call("PATCH", "/tags", `{"tag": "north", "add": ["`+hidden+`"]}`, nil)
	if message := until(hidden, "snapshot"); !strings.Contains(message, "unseen") || !strings.Contains(message, `"connected":true`) {
		t.Errorf("a site that enters the scope does not come whole: %s", message)
	}
	viewer.Get("/sites/"+hidden, nil)

	r.Call("PATCH", "/tags", `{"tag": "north", "remove": ["`+hidden+`"]}`, nil)
	if status, _ := viewer.Do("GET", "/sites/"+hidden, ""); status != 404 {
		t.Errorf("a site that left the scope answers %d", status)
	}
	raise(hidden, 2, "after")
	if message := until("snapshot", "after"); strings.Contains(message, hidden) {
		t.Errorf("the site is still shown: %s", message)
	}
	raise("north", 2, "second")
	until("second", hidden)
}

func TestAModelsAlarmNamesNoOtherSite(t *testing.T) {
	t.Parallel()
	r := start(t)
	for site, state := range map[string]string{"north": "in_service", hidden: "forced_outage"} {
		r.site(site).Ask(fmt.Sprintf(`{"stream": "a", "records": [{"seq": 1, "t": %q, "state": {"asset": %q, "is": %q}}]}`, time.Now().Format(time.RFC3339), site, state))
	}
	r.Call("POST", "/models", `{"limit": 0.5, `+modelOf("Supply", "north/north", hidden+"/"+hidden)[1:], nil)
	viewer := r.limited("viewer", `"scope": {"sites": ["north"]}`)
	var answer string
	testpeer.Eventually(t, "the model's alarm", func() bool {
		_, answer = viewer.Do("GET", "/alarms", "")
		return strings.Contains(answer, "Supply")
	})
	if strings.Contains(answer, hidden) || !strings.Contains(answer, "Restore b at another site") {
		t.Error(answer)
	}
}
