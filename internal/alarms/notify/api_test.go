package notify_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/gateway"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

const (
	channels = "/notifications/channels"
	key      = "whsec_HUSHHUSHHUSHHUSHHUSHHUSHHUSHHUSH"
)

type delivery struct{ Status, Reason, Kind string }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// start gives a real cloud, its API as an admin, and the path of its log.
func start(t *testing.T) (*cloud.Server, cloudtest.API, string) {
	log := must(os.Create(filepath.Join(t.TempDir(), "log")))
	server := must(cloud.Start(t.Context(), cloud.Options{Data: t.TempDir(), Database: testpeer.Database(t, t.TempDir()), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.NewTextHandler(log, nil))}))
	t.Cleanup(func() { server.Close(); log.Close() })
	return server, cloudtest.API{T: t, URL: server.HTTPURL(), Token: must(server.NewToken(t.Context(), "admin", "admin"))}, log.Name()
}

func samples(language string) [][]string {
	return regexp.MustCompile("(?s)```"+language+" ?(\\w*)\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile("../../../docs/reference/notifications.md"))), -1)
}

// No alarm is raised here, and no test sent, so nothing is connected to.
func TestTheManualsSamplesAreTakenAndMistakesRefused(t *testing.T) {
	_, api, _ := start(t)
	for _, kind := range []string{"channel", "route", "digest"} {
		for _, sample := range samples("json") {
			if sample[1] == kind {
				api.Call("POST", "/notifications/"+kind+"s", sample[2], nil)
			}
		}
	}
	for _, c := range []struct {
		request, body string
		status        int
		want          string
	}{
		{"PATCH routes/4", `{"paused": true}`, 200, `"from":"18:00"`},
		{"PATCH routes/4", `{"steps": [{"to": [{"channel": 3, "to": "+44 7700 900123"}]}]}`, 200, `"steps":[{"after_minutes":0,"to":[{"channel":3,"to":"+447700900123"}]}]`},
		{"PATCH routes/4", `{"steps": [{"to": [{"channel": 3, "to": "duty@example.org"}]}]}`, 400, "step 1: "},
		{"PATCH routes/4", `{"steps": [{"to": [{"channel": 9}]}]}`, 400, "no channel 9"},
		{"PATCH routes/4", `{"steps": []}`, 400, "1 to 10 steps"},
		{"PATCH routes/4", `{"hours": {"zone": "IST", "days": ["mon"], "from": "08:00", "to": "17:00"}}`, 400, "time zone"},
		{"PATCH routes/4", `{"priority": "high"}`, 400, "unknown field"},
		{"PATCH routes/1", `{}`, 404, "no route 1"},
		{"PATCH digests/5", `{"at": "25:00"}`, 400, "23:59"},
		{"PATCH digests/5", `{"day": "monday"}`, 400, "none of mon"},
		{"PATCH channels/1", `{"name": "texts"}`, 409, "already"},
		{"PATCH channels/1", `{"host": "other.example.org"}`, 400, "secrets again"},
		{"PATCH channels/1", `{"port": 2525}`, 200, `"secrets_set":["secret"]`},
		{"POST channels", `{"name": "m", "kind": "modem", "site": "nowhere"}`, 400, "no site"},
		{"DELETE channels/1", ``, 409, "Weekly figures"},
		{"DELETE digests/5", ``, 204, ""},
		{"DELETE channels/1", ``, 204, ""},
		{"PATCH settings", `{"public_url": "forewarn.example.org"}`, 400, "public_url"},
		{"GET deliveries?status=lost", ``, 400, "status"},
		{"POST deliveries/1/retry", ``, 404, "delivery 1"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		if status, answer := api.Do(method, "/notifications/"+path, c.body); status != c.status || !strings.Contains(answer, c.want) {
			t.Errorf("%s %s: %d %s", c.request, c.body, status, answer)
		}
	}
}

// raise has a new site raise an alarm.
func raise(t *testing.T, server *cloud.Server, api cloudtest.API, to string) {
	api.Call("POST", "/notifications/routes", `{"name": "All", "steps": [{"to": [{"channel": 1, "to": "`+to+`"}]}]}`, nil)
	cloudtest.Connect(t, cloudtest.Login(server.MQTTURL(), "yard", api.AddSite("yard"))).
		Store("a", 1, `"seq": 1, "t": "`+time.Now().Format(time.RFC3339)+`", "alarm": {"name": "gate", "active": true, "priority": "high", "text": "Gate open"}`)
}

func await(t *testing.T, api cloudtest.API, status string) {
	t.Helper()
	testpeer.Eventually(t, "the alarm's message to be "+status, func() bool {
		var told struct{ Deliveries []delivery }
		api.Get("/alarms/1/notifications", &told)
		return len(told.Deliveries) == 1 && told.Deliveries[0].Status == status
	})
}

func TestAWebhookVerifiesAsTheManualSaysAndItsSecretsStayIn(t *testing.T) {
	python := testpeer.Need(t, "python3")
	server, api, log := start(t)
	verdicts := make(chan string, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		check := exec.Command(python, "-c", samples("python")[0][2]+`
import sys
headers, body = dict(zip(["webhook-id", "webhook-timestamp", "webhook-signature"], sys.argv[2:])), sys.stdin.buffer.read()
print(verify(sys.argv[1], headers, body), verify(sys.argv[1], headers, body + b" "), end="")`,
			key, r.Header.Get("webhook-id"), r.Header.Get("webhook-timestamp"), r.Header.Get("webhook-signature"))
		check.Stdin = r.Body
		verdict, _ := check.CombinedOutput()
		verdicts <- string(verdict)
		http.Error(w, "nothing at "+r.URL.String(), http.StatusGone)
	}))
	defer receiver.Close()
	_, seen := api.Do("POST", channels, fmt.Sprintf(`{"name": "Hook", "kind": "webhook", "url": "%s/in/HUSH12?k=HUSH34", "secret": %q}`, receiver.URL, key))
	raise(t, server, api, "")
	if verdict := <-verdicts; verdict != "True False" {
		t.Errorf("the body and a changed one were judged: %s", verdict)
	}
	await(t, api, "failed")
	for _, request := range []string{"POST " + channels + "/1/test", "PATCH " + channels + "/1", "GET " + channels, "GET /notifications/deliveries", "GET /audit", "GET /alarms", "GET /events"} {
		method, route, _ := strings.Cut(request, " ")
		status, answer := api.Do(method, route, "{}")
		seen += answer
		if status != http.StatusOK {
			t.Errorf("%s: %d %s", request, status, answer)
		}
	}
	seen += string(must(os.ReadFile(log)))
	if strings.Contains(seen, "HUSH") || !strings.Contains(seen, "HTTP 410: nothing at /in/***?k=***") {
		t.Error(seen)
	}
	api.Token = must(server.NewToken(t.Context(), "operator", "operator"))
	if _, answer := api.Do("GET", channels, ""); !strings.Contains(answer, `"name":"Hook"`) || strings.Contains(answer, receiver.URL) {
		t.Error(answer)
	}
}

func TestARealGatewayTextsAnotherSitesAlarm(t *testing.T) {
	const number = "+447700900123"
	server, api, _ := start(t)
	folder, network := t.TempDir(), gsm.NewNetwork()
	defer must(network.OpenModem(filepath.Join(folder, "modem"), "+447700900001")).Close()
	phone, file := network.Phone(number), filepath.Join(folder, "site.yaml")
	if err := os.WriteFile(file, fmt.Appendf(nil, "site: office\ndata: %s\ncloud: {url: %q, password: %q}\nmodem: {serial: %s/modem}\nsms: {password: sesame}\n",
		folder, server.MQTTURL(), api.AddSite("office"), folder), 0o600); err != nil {
		t.Fatal(err)
	}
	api.Call("POST", channels, `{"name": "Office", "kind": "modem", "site": "office"}`, nil)
	test := func() (d delivery) {
		api.Call("POST", channels+"/1/test", `{"to": "`+number+`"}`, &d)
		return d
	}
	if d := test(); d.Status != "failed" || d.Reason != "site office is not connected" {
		t.Errorf("%+v", d)
	}
	raise(t, server, api, number)
	await(t, api, "retrying")

	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() {
		if err := gateway.Run(ctx, site.Source{Path: file}, slog.New(slog.DiscardHandler)); err != nil && ctx.Err() == nil {
			t.Error(err)
		}
	})
	await(t, api, "delivered")
	d, inbox := test(), phone.Inbox()
	if d.Status != "delivered" || len(inbox) != 2 || !strings.HasPrefix(inbox[0].Body, "HIGH yard: Gate open\n") || !strings.HasSuffix(inbox[0].Body, api.URL+"/alarms/1") {
		t.Errorf("%+v, and the phone has %+v", d, inbox)
	}
}
