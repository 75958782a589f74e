package cloud_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestARevokedSiteIsCutOffUntilItHasANewPassword(t *testing.T) {
	r := start(t)
	password := r.AddSite("se2")
	device := cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", password))
	device.Store("a1", 1, record(1, "06:00", value(1)))
	r.answers("POST", "/sites/se2/revoke", "", 200, `"connected":false`, `"revoked":"20`)
	r.answers("POST", "/sites/nowhere/revoke", "", 404)
	testpeer.Eventually(t, "the connection to be cut", func() bool { return !device.IsConnectionOpen() })

	r.restart()
	r.wants("/sites/se2", 200, `"revoked":"20`, `"drive.frequency":{"v":1,`)
	if _, err := cloudtest.Dial(t, cloudtest.Login(r.MQTTURL(), "se2", password)); err == nil {
		t.Error("the old password still works")
	}
	var login struct{ Password string }
	r.Call("POST", "/sites/se2/password", "", &login)
	cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "se2", login.Password)).Store("a1", 2, record(2, "06:01", value(2)))
	r.wants("/sites/se2", 200, `"connected":true`, `"revoked":null`)
	r.wants("/events?type=action", 200, "admin (token) revoked the site", "admin (token) reinstated the site")
	r.restart()
	r.wants("/sites/se2", 200, `"revoked":null`)
}

func TestARevokedSiteIsNotHeardThroughAnOutsideBroker(t *testing.T) {
	broker := testpeer.StartMosquitto(t, testpeer.MosquittoOptions{})
	r := start(t, func(o *cloud.Options) { o.MQTT, o.Broker = "", broker.URL() })
	testpeer.Eventually(t, "the broker", func() bool { return upkeepBrowser(t, r).get("/healthz") == 200 })
	device := r.site("se2")
	r.AddSite("other")
	r.answers("POST", "/sites/se2/revoke", "", 200)
	device.Send(`{"stream": "a1", "records": [{` + record(1, "06:00", value(1)) + `}]}`)
	// One connection keeps the order, so the cloud has seen that once it answers this.
	device.Site = "other"
	device.Listen("forewarn/other/down", 0)
	device.Store("b1", 1, record(1, "06:00", value(2)))
	r.wants("/sites/se2", 200, `"connected":false`, `"values":{}`)

	r.answers("POST", "/sites/se2/password", "", 201)
	device.Site = "se2"
	device.Store("a1", 1, record(1, "06:00", value(1)))
}

func TestTagsAreChangedOnManySitesOrNone(t *testing.T) {
	r := start(t)
	r.site("a").Store("a1", 1, record(1, "06:00", `"describe": {"tags": ["east", "solar"]}`))
	r.AddSite("b")
	r.AddSite("c")
	r.answers("PATCH", "/tags", `{"tag": "east", "add": ["a", "b", "b"]}`, 200, `"changed":1`)
	r.answers("PATCH", "/tags", `{"tag": "x/y", "add": ["c", "nowhere"]}`, 404, "nowhere")
	r.answers("PATCH", "/tags", `{"tag": "east", "add": ["c"], "remove": ["c"]}`, 400, "both")
	r.answers("PATCH", "/tags", `{"tag": " ", "add": ["c"]}`, 400)
	r.wants("/tags", 200, `[{"name":"east","sites":2},{"name":"solar","sites":1}]`)

	r.answers("PATCH", "/tickets/settings", `{"priority": "high", "tags": ["east"]}`, 200)
	r.answers("POST", "/tags/rename", `{"from": "east", "to": "solar"}`, 409, "opens tickets")
	r.answers("PATCH", "/tickets/settings", `{"priority": "high", "tags": ["east", "solar"]}`, 200)
	r.answers("POST", "/tags/rename", `{"from": "east", "to": "solar"}`, 200, `"changed":2`)
	r.answers("POST", "/tags/rename", `{"from": "east", "to": "west"}`, 404)
	r.answers("PATCH", "/tags", `{"tag": "solar", "remove": ["b", "c"]}`, 200, `"changed":1`)
	r.restart()
	r.wants("/tags", 200, `[{"name":"solar","sites":1}]`)
	r.wants("/sites/a", 200, `"tags":["solar"]`)
}

func TestRetentionDeletesWhatItSaidAndChangesNoIndex(t *testing.T) {
	r := start(t)
	today := time.Now().UTC().Truncate(24 * time.Hour)
	var records []string
	add := func(at time.Time, body string) {
		records = append(records, record(len(records)+1, at.Format(time.RFC3339), body))
	}
	old := today.AddDate(0, 0, -40)
	add(old, `"describe": {"points": [{"name": "drive.frequency", "unit": "kWh"}], "assets": [{"name": "pump1", "energy": "drive.frequency"}]}`)
	for i := range 600 { // more than one step deletes
		add(old.Add(time.Duration(i)*time.Minute), state([]string{"in_service", "forced_outage"}[i%2]))
	}
	add(old, `"start": {"asset": "pump1", "ok": true}`)
	for i, days := range []int{0, 1, 30, 31} {
		add(old.AddDate(0, 0, days), value(i))
	}
	add(old.AddDate(0, 0, 31), state("reserve"))
	r.site("se2").Store("a1", len(records), records...)
	indices := fmt.Sprintf("/sites/se2/indices?from=%s&to=%s", old.Format(time.DateOnly), today.AddDate(0, 0, -1).Format(time.DateOnly))
	_, before := r.Do("GET", indices, "")

	r.wants("/retention", 200, `{"readings_days":0,"events_days":0,"rollups_days":0}`)
	r.wants("/retention/preview", 200, `{"events":null,"readings":null,"rollups":null}`)
	r.answers("PATCH", "/retention", `{"events_days": -1}`, 400)
	r.answers("PATCH", "/retention", `{"readings_days": 100}`, 200) // compacts, and deletes nothing
	testpeer.Eventually(t, "the readings to be counted", func() bool {
		_, preview := r.Do("GET", "/retention/preview?readings_days=20&events_days=20", "")
		return strings.Contains(preview, `"count":601},"readings"`) && strings.Contains(preview, `"count":2},"rollups"`)
	})
	r.answers("PATCH", "/retention", `{"events_days": 20}`, 200, `{"readings_days":100,"events_days":20,"rollups_days":0}`)
	testpeer.Eventually(t, "old events to go", func() bool { return len(r.Events("site=se2")) == 1 })
	if n := len(r.Series("se2", "drive.frequency")); n != 4 {
		t.Errorf("%d readings are left", n)
	}
	r.answers("PATCH", "/retention", `{"readings_days": 20}`, 200)
	testpeer.Eventually(t, "old readings to go", func() bool { return len(r.Series("se2", "drive.frequency")) == 2 })
	r.restart()
	if _, after := r.Do("GET", indices, ""); after != before || !strings.Contains(after, `"energy":3`) {
		t.Errorf("the indices were\n%sand are\n%s", before, after)
	}
}

// cookies is a client that keeps them.
type cookies struct {
	*rig
	client *http.Client
}

func upkeepBrowser(t *testing.T, r *rig) cookies {
	t.Helper()
	jar, err := cookiejar.New(nil)
	r.check(err)
	return cookies{r, &http.Client{Jar: jar}}
}

func (c cookies) status(res *http.Response, err error) int {
	c.check(err)
	res.Body.Close()
	return res.StatusCode
}

func (c cookies) get(path string) int { return c.status(c.client.Get(c.URL + path)) } //nolint:bodyclose // status does

func (c cookies) post(want int, route, body string) {
	c.T.Helper()
	if got := c.status(c.client.Post(c.URL+"/api/v1"+route, "application/json", strings.NewReader(body))); got != want { //nolint:bodyclose // status does
		c.T.Errorf("POST %s %s: %d, want %d", route, body, got, want)
	}
}

func TestOwnPasswordAndSignInsInTheAuditLog(t *testing.T) {
	r := start(t)
	r.answers("POST", "/users", `{"name": "Ops", "password": "the first one", "role": "viewer"}`, 201)
	desk, phone := upkeepBrowser(t, r), upkeepBrowser(t, r)
	desk.post(200, "/session", `{"name": "ops", "password": "the first one"}`)
	phone.post(200, "/session", `{"name": "ops", "password": "the first one"}`)
	desk.post(403, "/session/password", `{"current": "a guess", "password": "the second one"}`)
	desk.post(400, "/session/password", `{"current": "the first one", "password": "short"}`)
	desk.post(204, "/session/password", `{"current": "the first one", "password": "the second one"}`)
	if desk.get("/api/v1/sites") != 200 || phone.get("/api/v1/sites") != 401 {
		t.Error("only the caller should stay signed in")
	}
	phone.post(401, "/session", `{"name": "ops", "password": "the first one"}`)
	phone.post(200, "/session", `{"name": "ops", "password": "the second one"}`)
	r.answers("POST", "/session/password", `{}`, 400, "token")
	for i := range 12 {
		phone.post([]int{401, 429}[i/10], "/session", `{"name": "the second one", "password": "ops"}`)
	}
	_, log := r.Do("GET", "/audit", "")
	for text, want := range map[string]int{
		`"who":"Ops","action":"POST /session","status":200,"detail":"from 127.0.0.1"`: 3,
		`"who":"Ops","action":"POST /session","status":401`:                           1,
		`"who":"Ops","action":"POST /session/password"`:                               3,
		`"who":"(no such user)"`:                                                      10,
		"second one":                                                                  0,
	} {
		if got := strings.Count(log, text); got != want {
			t.Errorf("%s stands %d times in %s", text, got, log)
		}
	}
}

func TestABriefUnknownDoesNotResetSince(t *testing.T) {
	r := start(t)
	device := r.site("se2")
	device.Store("a1", 2, record(1, "06:00", state("in_service")), record(2, "07:00", state("unknown")))
	r.wants("/sites/se2", 200, `"state":"unknown","since":"2026-03-01T07:00:00Z"`)
	device.Store("a1", 3, record(3, "07:03", state("in_service")))
	r.wants("/sites/se2", 200, `"since":"2026-03-01T06:00:00Z"`)
	device.Store("a1", 5, record(4, "08:00", state("unknown")), record(5, "08:06", state("in_service")))
	r.wants("/sites/se2", 200, `"since":"2026-03-01T08:06:00Z"`)
	device.Store("a1", 7, record(6, "09:00", state("unknown")), record(7, "09:01", state("reserve")))
	r.wants("/sites/se2", 200, `"since":"2026-03-01T09:01:00Z"`)
	r.wantsHours(firstOfMarch, map[string]float64{"in_service": 3 - 9.0/60})
}

func TestLiveInTheCompactForm(t *testing.T) {
	r := start(t)
	a, b := r.site("a"), r.site("b")
	a.Store("a1", 1, record(1, "06:00", `"values": {"x": 1.5, "y": null}`))
	b.Store("b1", 2, record(1, "06:00", `"values": {"x": 2, "y": 3}`), record(2, "06:01", `"values": {"y": 4}`))
	compact, res, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(r.URL, "http")+"/api/v1/live?form=compact", bearer(r.Token))
	r.check(err)
	defer res.Body.Close()
	defer compact.Close()
	r.check(compact.SetReadDeadline(time.Now().Add(cloudtest.Patience)))
	plain, _ := r.dialLive(bearer(r.Token))
	r.awaitMessage(compact, `"snapshot"`, `"point_lists":[[{"name":"x"},{"name":"y"}]]`, `"name_lists":[["x","y"]]`,
		`"points":0,"readings":{"names":0,"t":1772344800000,"v":[1.5,"bad"]}`, `{"names":0,"t":1772344860000,"v":[2,4],"ages":[60000,0]}`)
	r.awaitMessage(plain, `"snapshot"`)
	a.Store("a1", 2, record(2, "06:02", `"values": {"x": 7, "y": 8}`))
	r.awaitMessage(compact, `"change"`, `"v":[7,8]`, `"name_lists":[["x","y"]]`)
	r.awaitMessage(plain, `"change"`, `"x":{"v":7,`)
}

func TestLargeAnswersAreCompressed(t *testing.T) {
	r := start(t)
	for i := range 10 {
		r.AddSite(fmt.Sprint("site", i))
	}
	for _, path := range []string{"/app.js", "/api/v1/sites"} {
		fetch := func(encoding string) string {
			req, _ := http.NewRequest(http.MethodGet, r.URL+path, nil)
			req.Header = bearer(r.Token)
			req.Header.Set("Accept-Encoding", encoding)
			res, err := http.DefaultClient.Do(req)
			r.check(err)
			defer res.Body.Close()
			var body io.Reader = res.Body
			if encoding == "gzip" {
				body, err = gzip.NewReader(body)
				r.check(err)
			}
			text, err := io.ReadAll(body)
			r.check(err)
			return string(text)
		}
		if fetch("gzip") != fetch("identity") {
			t.Errorf("%s differs once unpacked", path)
		}
	}
}
