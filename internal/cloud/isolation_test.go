package cloud_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestASiteCannotReadWriteOrEvictAnother(t *testing.T) {
	r := start(t)
	victim, password := r.site("victim"), r.AddSite("other")
	for name, login := range map[string][3]string{
		"another's client id": {"victim", "other", password}, "another's name": {"victim", "victim", password},
		"no client id": {"", "other", password}, "a wrong password": {"other", "other", "x"},
		"no password": {"other", "other", ""}, "nothing": {"x", "", ""}, "an unknown site": {"x", "x", password},
	} {
		if _, err := cloudtest.Dial(t, cloudtest.Login(r.MQTTURL(), login[1], login[2]).SetClientID(login[0])); err == nil {
			t.Errorf("got in with %s", name)
		}
	}
	forged := `{"stream": "x", "records": [{` + record(1, "06:00", alarm("forged", true)) + `}]}`
	other := cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "other", password).SetWill(wire.UpTopic("victim"), forged, 0, false))
	for _, topic := range []string{"forewarn/victim/down", "forewarn/victim/up", "forewarn/+/down", "forewarn/#", "#", "$SYS/#", "$MQTT/#", "$JS/#", "forewarn/other/#"} {
		if other.Listen(topic, 0) || other.Listen(topic, 1) {
			t.Errorf("subscribed to %s", topic)
		}
	}
	victim.Store("a1", 1, record(1, "06:00", value(1)))
	for topic, payload := range map[string]string{
		wire.UpTopic("victim"): forged, wire.StatusTopic("victim"): wire.Offline, wire.DownTopic("victim"): `{"ack": {"stream": "a1", "seq": 99}}`,
	} {
		other.Publish(topic, 1, true, payload).Wait()
	}
	other.Store("a1", 1, record(1, "06:00", value(2))) // the first thing it hears is its own ack
	r.wants("/sites/victim", 200, `"connected":true`, `"v":1,`)

	r.Call(http.MethodPost, "/sites/other/password", "", nil)
	testpeer.Eventually(t, "the old password's connection to be cut", func() bool { return !other.IsConnectionOpen() })
	if _, err := cloudtest.Dial(t, cloudtest.Login(r.MQTTURL(), "other", password)); err == nil {
		t.Error("the old password still works")
	}
	victim.Store("a1", 2, record(2, "06:01", value(1)))
	if events := r.Events("site=victim"); len(events) != 0 {
		t.Errorf("%+v", events)
	}
}

func TestBadMessagesHarmNoOtherSite(t *testing.T) {
	for name, outside := range map[string]bool{"built-in": false, "Mosquitto": true} {
		t.Run(name, func(t *testing.T) {
			r := start(t, func(o *cloud.Options) {
				if outside {
					o.MQTT, o.Broker = "", testpeer.StartMosquitto(t, testpeer.MosquittoOptions{}).URL()
				}
			})
			good, bad := r.site("good"), r.site("bad")
			for message, cause := range map[string]string{
				"": "not JSON", "hello": "not JSON at byte 1", `{"stream": 5}`: "stream cannot be", strings.Repeat("[", 100_000): "not JSON",
				strings.Repeat(" ", wire.MaxMessage+1): "longer than the limit",
			} {
				if got := string(bad.Ask(message)); !strings.HasPrefix(got, `{"error":`) || !strings.Contains(got, cause) {
					t.Errorf("%.20q: %s", message, got)
				}
			}
			for i := range 300 {
				bad.Send([]byte{1, byte(i), 0xff, 0xff, 0xff, 0xff, byte(i >> 1)})
				if i%30 == 0 {
					good.Store("a1", i/30+1, record(i/30+1, "06:00", value(i)))
				}
			}
			bad.Send(make([]byte, 8*wire.MaxMessage))
			good.Store("a1", 11, record(11, "06:00", alarm("x", true)))
			if got := r.Events("site=bad"); len(got) != 1 || got[0].Type != "rejected" {
				t.Errorf("want one complaint, got %+v", got)
			}
			if got := r.Series("good", "drive.frequency"); len(got) != 10 {
				t.Errorf("%d readings", len(got))
			}
		})
	}
}

func TestCloudFindsTheOutsideBrokerAgain(t *testing.T) {
	broker := testpeer.StartMosquitto(t, testpeer.MosquittoOptions{})
	r := start(t, func(o *cloud.Options) { o.MQTT, o.Broker = "", broker.URL() })
	healthy := func() bool {
		res, err := http.Get(r.URL + "/healthz")
		r.check(err)
		res.Body.Close()
		return res.StatusCode == http.StatusOK
	}
	broker.Kill()
	testpeer.Eventually(t, "the health check to fail", func() bool { return !healthy() })
	broker.Restart(t)
	testpeer.Eventually(t, "the health check to pass", healthy)
	r.site("se2").Store("a1", 1, record(1, "06:00", value(1)))
}

func TestTLSBesidePlainListeners(t *testing.T) {
	r := start(t, func(o *cloud.Options) { o.MQTTS = "127.0.0.1:0" })
	_, ca := r.Do(http.MethodGet, "/ca.pem", "")
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AppendCertsFromPEM([]byte(ca))
	r.restart() // the authority must last
	var login struct{ Password, URL, Enroll string }
	r.Call(http.MethodPost, "/sites", `{"id": "se2"}`, &login)
	if _, err := cloudtest.Dial(t, cloudtest.Login(login.URL, "se2", login.Password)); err == nil {
		t.Error("connected without trusting the authority")
	}
	cloudtest.Connect(t, cloudtest.Login(login.URL, "se2", login.Password).SetTLSConfig(trust)).Store("a1", 1, record(1, "06:00", value(1)))
	if e, err := wire.ParseEnrolment(strings.Fields(login.Enroll)[2]); err != nil || e.Password != login.Password || len(e.CA) == 0 {
		t.Errorf("%+v, %v", e, err)
	}
}

func TestPlainTextNeedsLoopbackOrAFlag(t *testing.T) {
	for want, o := range map[string]cloud.Options{
		"--http :0 would carry":        {HTTP: ":0", MQTT: "127.0.0.1:0"},
		"--mqtt 0.0.0.0:0 would carry": {HTTP: "localhost:0", MQTT: "0.0.0.0:0"},
		"write it as HOST:PORT":        {HTTP: "8080", MQTT: "127.0.0.1:0"},
		"--broker: write it as":        {HTTP: "127.0.0.1:0", Broker: "user:secret@127.0.0.1"},
	} {
		o.Data = t.TempDir()
		if _, err := cloud.Start(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestSessions(t *testing.T) {
	r := start(t)
	const password = "correct horse"
	r.answers("POST", "/users", `{"name": "ops", "password": "short", "role": "operator"}`, 400, "10 to")
	r.answers("POST", "/users", fmt.Sprintf(`{"name": "ops", "password": %q, "role": "admin"}`, password), 201)
	r.answers("POST", "/users", fmt.Sprintf(`{"name": "OPS", "password": %q, "role": "viewer"}`, password), 409)
	r.answers("DELETE", "/users/ops", "", 409, "last admin")
	jar, _ := cookiejar.New(nil)
	browser := func(method, route, body string, header ...string) *http.Response {
		req, _ := http.NewRequest(method, r.URL+"/api/v1"+route, strings.NewReader(body))
		if len(header) > 0 {
			req.Header.Set(header[0], header[1])
		}
		res, err := (&http.Client{Jar: jar}).Do(req)
		r.check(err)
		res.Body.Close()
		return res
	}
	status := func(want int, method, route, body string, header ...string) {
		t.Helper()
		if got := browser(method, route, body, header...).StatusCode; got != want { //nolint:bodyclose // browser closes it
			t.Errorf("%s %s: %d, want %d", method, route, got, want)
		}
	}
	signIn := fmt.Sprintf(`{"name": "ops", "password": %q}`, password)
	cookie := browser("POST", "/session", signIn).Cookies()[0] //nolint:bodyclose // browser closes it
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("%+v", cookie)
	}
	status(201, "POST", "/sites", `{"id": "a"}`)
	status(403, "POST", "/sites", `{"id": "b"}`, "Origin", "http://elsewhere.example")
	for origin, want := range map[string]int{r.URL: 101, "http://elsewhere.example": 403} {
		if _, got := r.dialLive(http.Header{"Cookie": {cookie.Name + "=" + cookie.Value}, "Origin": {origin}}); got != want {
			t.Errorf("websocket from %s: %d", origin, got)
		}
	}
	if _, got := r.dialLive(nil); got != 401 {
		t.Errorf("websocket without a token: %d", got)
	}
	status(204, "DELETE", "/session", "")
	status(401, "GET", "/sites", "", "Cookie", cookie.Name+"="+cookie.Value)
	status(200, "POST", "/session", signIn)
	r.answers("PATCH", "/users/ops", `{"password": "another password"}`, 204)
	status(401, "GET", "/sites", "")
	for range 10 {
		status(401, "POST", "/session", signIn)
	}
	status(429, "POST", "/session", `{"name": "ops", "password": "another password"}`)

	if _, log := r.Do("GET", "/audit", ""); strings.Contains(log, password) || strings.Contains(log, "another password") ||
		!strings.Contains(log, `"who":"ops","action":"POST /sites","status":201,"site":"a"`) {
		t.Error(log)
	}
}
