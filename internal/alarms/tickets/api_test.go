package tickets_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// room is a real cloud with one site, a pump, that speaks JSON.
type room struct {
	cloudtest.API // an operator
	admin, viewer cloudtest.API
	site          *cloudtest.Device
	start         time.Time
	seq           int
}

type alarm struct {
	ID             int64
	State, Name    string
	AcknowledgedBy string `json:"acknowledged_by"`
}

type ticket struct {
	ID, Alarm              int64
	State, Assignee, Title string
	RootCause              string   `json:"root_cause"`
	ToRespond              *float64 `json:"time_to_respond"`
	ToRestore              *float64 `json:"time_to_restore"`
	Outage                 *struct {
		Asset, State string
		From         time.Time
	}
	Later []struct{ From time.Time } `json:"later_outages"`
	Notes []struct{ By, Kind, Text string }
}

func newRoom(t *testing.T) *room {
	t.Parallel()
	server, err := cloud.Start(t.Context(), cloud.Options{Data: t.TempDir(), Database: testpeer.Database(t, t.TempDir()), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	as := func(role string) cloudtest.API {
		token, err := server.NewToken(t.Context(), role, role)
		if err != nil {
			t.Fatal(err)
		}
		return cloudtest.API{T: t, URL: server.HTTPURL(), Token: token}
	}
	r := &room{API: as("operator"), admin: as("admin"), viewer: as("viewer"), start: time.Now().UTC().Truncate(time.Second)}
	r.site = cloudtest.Connect(t, cloudtest.Login(server.MQTTURL(), "s", r.admin.AddSite("s")))
	return r
}

func (r *room) ago(d time.Duration) string { return r.start.Add(-d).Format(time.RFC3339) }

func (r *room) send(ago time.Duration, parts ...string) {
	r.T.Helper()
	r.seq++
	r.site.Store("a", r.seq, fmt.Sprintf(`"seq": %d, "t": %q, %s`, r.seq, r.ago(ago), strings.Join(parts, ", ")))
}

func state(is string) string { return fmt.Sprintf(`"state": {"asset": "pump", "is": %q}`, is) }

func raised(name, priority string, active bool) string {
	return fmt.Sprintf(`"alarm": {"name": %q, "priority": %q, "active": %v, "text": "Text of %[1]s"}`, name, priority, active)
}

func (r *room) ticket(method, route, body string) (k ticket) {
	r.T.Helper()
	r.Call(method, route, body, &k)
	return k
}

func (r *room) tickets(query string) []ticket {
	r.T.Helper()
	var list struct{ Tickets []ticket }
	r.Get("/tickets?"+query, &list)
	return list.Tickets
}

func (r *room) alarms(route string) []alarm {
	r.T.Helper()
	var list struct{ Alarms []alarm }
	r.Get(route, &list)
	return list.Alarms
}

func TestFromAFaultToACorrectedIndex(t *testing.T) {
	r := newRoom(t)
	r.admin.Call("POST", "/users", `{"name": "Fitter", "password": "correct horse battery", "role": "operator"}`, nil)
	r.send(10*time.Hour, state("in_service"))
	r.send(2*time.Hour, state("forced_outage"), raised("trip", "high", true))

	k := r.ticket("POST", "/tickets", `{"alarm": 1, "assignee": "fitter"}`)
	if k.Title != "Text of trip" || k.Assignee != "Fitter" || k.ToRespond != nil || k.ToRestore != nil || k.Outage == nil || k.Outage.Asset != "pump" {
		t.Fatalf("opened: %+v", k)
	}
	k = r.ticket("PATCH", "/tickets/1", `{"state": "in_progress", "note": "On my way"}`)
	if k.ToRespond == nil || len(k.Notes) != 2 {
		t.Fatalf("started: %+v", k)
	}
	r.send(0, state("in_service"), raised("trip", "high", false))
	hours := func(state string, want float64) {
		t.Helper()
		if f := r.Figures("/sites/s/assets/pump/indices?from=" + r.ago(10*time.Hour) + "&to=" + r.ago(0)); f.Hours[state] != want {
			t.Fatalf("hours: %v, want %v of %s", f.Hours, want, state)
		}
	}
	causes := func() string {
		_, answer := r.Do("GET", "/sites/s/assets/pump/states?from="+r.ago(10*time.Hour), "")
		return answer
	}
	hours("forced_outage", 2)

	k = r.ticket("PATCH", "/tickets/1", `{"state": "closed", "root_cause": "Feeder work", "reclassify": "planned_outage"}`)
	if k.State != "closed" || *k.ToRestore != 7200 || k.Outage.State != "planned_outage" || !strings.Contains(causes(), "Feeder work") {
		t.Fatalf("closed: %+v, with %s", k, causes())
	}
	hours("planned_outage", 2)
	if len(r.tickets("state=closed&q=FEEDER&assignee=fitter")) != 1 || len(r.tickets("state=open,waiting"))+len(r.tickets("unassigned=true")) != 0 {
		t.Error("the filters are wrong")
	}

	k = r.ticket("PATCH", "/tickets/1", `{"state": "open"}`)
	if k.RootCause != "" || strings.Contains(causes(), "Feeder work") {
		t.Fatalf("reopened: %+v, with %s", k, causes())
	}
	hours("forced_outage", 2)
}

func TestATicketFindsOnlyItsOwnOutage(t *testing.T) {
	r := newRoom(t)
	r.send(30*time.Hour, state("forced_outage"))
	r.send(28*time.Hour, state("in_service"))
	r.send(9*time.Hour, state("forced_outage"))
	r.send(8*time.Hour, state("unknown"))
	r.send(7*time.Hour, state("forced_outage"))
	r.send(0, raised("door", "low", true))
	if k := r.ticket("POST", "/tickets", `{"alarm": 1}`); k.Outage != nil {
		t.Errorf("an open door was taken for the cause of %+v", k.Outage)
	}
	for began, from := range map[time.Duration]time.Duration{0: 9, 20: 0, 27: 30, 31: 30} {
		k := r.ticket("POST", "/tickets", fmt.Sprintf(`{"site": "s", "asset": "pump", "title": "No water", "began": %q}`, r.ago(began*time.Hour)))
		if (k.Outage == nil) != (from == 0) || from != 0 && !k.Outage.From.Equal(r.start.Add(-from*time.Hour)) {
			t.Errorf("trouble from %d h ago found %+v, want the outage from %d h ago", began, k.Outage, from)
		}
	}
}

func TestAlarmsOpenTicketsOnlyAsSet(t *testing.T) {
	r := newRoom(t)
	// A ticket moving on to a new raise shows that the feed has been followed that far.
	r.send(0, raised("marker", "low", true))
	r.ticket("POST", "/tickets", `{"alarm": 1}`)
	expect := func(titles ...string) {
		t.Helper()
		r.send(0, raised("marker", "low", false))
		r.send(0, raised("marker", "low", true))
		newest := r.alarms("/alarms?name=marker")[0].ID
		testpeer.Eventually(t, "the feed to be followed", func() bool { return r.ticket("GET", "/tickets/1", "").Alarm == newest })
		var got []string
		for _, k := range r.tickets("") {
			got = append(got, strings.TrimPrefix(k.Title, "Text of "))
		}
		if !slices.Equal(got, append(titles, "marker")) {
			t.Fatalf("tickets: %q, want %q and the marker", got, titles)
		}
	}
	r.send(0, raised("by default", "high", true))
	expect()
	r.admin.Call("PATCH", "/tickets/settings", `{"priority": "high", "tags": ["east"]}`, nil)
	r.send(0, raised("untagged", "high", true))
	expect()
	r.Call("PATCH", "/sites/s", `{"tags": ["east"]}`, nil)
	r.send(0, raised("minor", "medium", true))
	r.send(72*time.Hour, raised("history", "high", true))
	r.send(71*time.Hour, raised("history", "high", false))
	for _, active := range []bool{true, false, true} {
		r.send(0, raised("trip", "high", active))
	}
	expect("trip")
}

func TestAClickAndAnSMSAreTheSameAct(t *testing.T) {
	r := newRoom(t)
	r.send(0, `"config_report": {"outcome": "file", "running": {"text": "site: s"}}`)
	r.send(0, raised("clicked", "high", true))
	r.send(0, raised("texted", "medium", true))
	r.send(0, raised("gone", "low", true))
	r.send(0, raised("gone", "low", false))
	r.send(0, `"alarm_ack": {"alarm": "texted", "by": "+447700900123"}`)
	var done struct{ Acknowledged int }
	r.Call("POST", "/alarms/ack", `{"ids": [3, 2, 1], "why": "seen"}`, &done)
	if done.Acknowledged != 2 {
		t.Errorf("%d acknowledged", done.Acknowledged)
	}
	want := []alarm{{1, "acknowledged", "clicked", "operator (token)"}, {2, "acknowledged", "texted", "+447700900123"}}
	if got := r.alarms("/alarms"); !slices.Equal(got, want) {
		t.Errorf("alarms: %+v", got)
	}
	if got := r.alarms("/sites/s"); got[0].ID != 1 || got[0].State != "acknowledged" {
		t.Errorf("the site shows %+v", got)
	}
	if events := r.Events("type=action"); len(events) != 3 || events[0].Text != "operator (token) acknowledged clicked: seen" {
		t.Errorf("events: %+v", events)
	}
	select { // orders go in turn, so one for either of the others would come first
	case order := <-r.site.Down:
		if !strings.Contains(string(order), `"do":"ack","alarm":"clicked"`) {
			t.Errorf("the site was sent %s", order)
		}
	case <-time.After(cloudtest.Patience):
		t.Fatal("the site was not told")
	}
	if page := r.alarms("/alarms/history?limit=1&below=3"); len(page) != 1 || page[0].ID != 2 {
		t.Errorf("the page below 3 is %+v", page)
	}
}

func TestAShelfLeavesARepairInPlaceUnlessAsked(t *testing.T) {
	r := newRoom(t)
	type hold struct {
		ID    int
		State string
		Kept  bool
	}
	for _, step := range []struct {
		body string
		want hold
	}{
		{`"state": "out_of_service"`, hold{1, "out_of_service", false}},
		{`"state": "shelved", "for": "1h"`, hold{1, "out_of_service", true}},
		{`"state": "suppressed"`, hold{1, "out_of_service", true}},
		{`"state": "shelved", "for": "1h", "replace": true`, hold{2, "shelved", false}},
	} {
		var got hold
		r.Call("POST", "/alarms/holds", `{"site": "s", "why": "x", `+step.body+`}`, &got)
		if got != step.want {
			t.Errorf("%s: %+v", step.body, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	r := newRoom(t)
	r.send(0, raised("a", "high", true))
	r.ticket("POST", "/tickets", `{"alarm": 1}`)
	r.ticket("POST", "/tickets", `{"site": "s", "title": "Done"}`)
	r.ticket("PATCH", "/tickets/2", `{"state": "closed"}`)
	for _, c := range []struct {
		request, body string
		status        int
		says          string
	}{
		{"POST /alarms/ack", `{"ids": [1, 99]}`, 404, "alarm 99"},
		{"POST /alarms/ack", `{}`, 400, "ids"},
		{"POST /alarms/1/ack", `{"why": "` + strings.Repeat("x", 501) + `"}`, 400, "500"},
		{"POST /alarms/holds", `{"alarm": 1, "state": "shelved", "why": "x"}`, 400, "until"},
		{"POST /alarms/holds", `{"alarm": 1, "state": "shelved", "why": "x", "for": "721h"}`, 400, "30 days"},
		{"POST /alarms/holds", `{"alarm": 1, "state": "shelved", "why": "x", "until": "2020-01-01T00:00:00Z"}`, 400, "future"},
		{"POST /alarms/holds", `{"alarm": 1, "state": "suppressed", "why": " "}`, 400, "reason"},
		{"POST /alarms/holds", `{"site": "nowhere", "state": "suppressed", "why": "x"}`, 404, "nowhere"},
		{"DELETE /alarms/holds/1", ``, 404, "hold 1"},
		{"GET /alarms?view=best", ``, 400, "view"},
		{"GET /alarms?priority=urgent", ``, 400, "priority"},
		{"GET /alarms/stats?step=1ms", ``, 400, "steps"},
		{"GET /tickets?state=done", ``, 400, "state"},
		{"POST /tickets", `{"alarm": 1}`, 409, "ticket 1"},
		{"POST /tickets", `{"site": "s"}`, 400, "title"},
		{"POST /tickets", `{"site": "s", "title": "x", "asset": "turbine"}`, 400, "turbine"},
		{"POST /tickets", `{"site": "s", "title": "x", "began": "2999-01-01T00:00:00Z"}`, 400, "past"},
		{"PATCH /tickets/1", `{"assignee": "nobody here"}`, 400, "nobody here"},
		{"PATCH /tickets/1", `{"root_cause": "x"}`, 400, "closed"},
		{"PATCH /tickets/1", `{"state": "closed", "reclassify": "planned_outage"}`, 400, "no outage"},
		{"PATCH /tickets/2", `{"title": "Other"}`, 409, "reopen"},
		{"PATCH /alarms/settings", `{"silent_minutes": 4}`, 400, "from 5"},
		{"PATCH /tickets/settings", `{"priority": "all"}`, 400, "priority"},
	} {
		method, route, _ := strings.Cut(c.request, " ")
		if status, answer := r.admin.Do(method, route, c.body); status != c.status || !strings.Contains(answer, c.says) {
			t.Errorf("%s %.80s: %d %s", c.request, c.body, status, answer)
		}
		lesser := r.viewer
		if strings.HasSuffix(route, "settings") {
			lesser = r.API
		}
		if status, _ := lesser.Do(method, route, c.body); method != "GET" && status != http.StatusForbidden {
			t.Errorf("%s with too low a role: %d", c.request, status)
		}
	}
	if len(r.alarms("/alarms?view=unacknowledged")) != 1 || len(r.tickets("state=open")) != 1 {
		t.Error("a refused request changed something")
	}
}
