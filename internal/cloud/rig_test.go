package cloud_test

import (
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// rig is a running cloud with an admin's token.
type rig struct {
	*cloud.Server
	cloudtest.API
	opts cloud.Options
}

func start(t testing.TB, changes ...func(*cloud.Options)) *rig {
	t.Helper()
	r := &rig{API: cloudtest.API{T: t}, opts: cloud.Options{
		Data: t.TempDir(), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
	}}
	r.opts.Database = testpeer.Database(t, r.opts.Data)
	for _, change := range changes {
		change(&r.opts)
	}
	r.restart()
	r.API = r.as("admin")
	return r
}

func (r *rig) restart() {
	r.T.Helper()
	if r.Server != nil {
		r.check(r.Close())
	}
	server, err := cloud.Start(r.T.Context(), r.opts)
	r.check(err)
	r.T.Cleanup(func() { server.Close() })
	r.Server, r.URL = server, server.HTTPURL()
}

func (r *rig) check(err error) {
	r.T.Helper()
	if err != nil {
		r.T.Fatal(err)
	}
}

func (r *rig) as(role string) cloudtest.API {
	token, err := r.NewToken(r.T.Context(), role, role)
	r.check(err)
	return cloudtest.API{T: r.T, URL: r.URL, Token: token}
}

// site adds a site and connects as its device.
func (r *rig) site(id string) *cloudtest.Device {
	return cloudtest.Connect(r.T, cloudtest.Login(r.MQTTURL(), id, r.AddSite(id)))
}

// wants checks that a GET answers with a status, and a body holding each text.
func (r *rig) wants(route string, status int, texts ...string) {
	r.T.Helper()
	r.answers(http.MethodGet, route, "", status, texts...)
}

func (r *rig) answers(method, route, body string, status int, texts ...string) {
	r.T.Helper()
	got, answer := r.Do(method, route, body)
	for _, text := range append(texts, "") {
		if got != status || !strings.Contains(answer, text) {
			r.T.Errorf("%s %s: want %d with %s, got %d %s", method, route, status, text, got, answer)
			return
		}
	}
}

// dialLive returns a nil socket and the status if it is refused.
func (r *rig) dialLive(header http.Header) (*websocket.Conn, int) {
	conn, res, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(r.URL, "http")+"/api/v1/live", header)
	if res == nil {
		r.T.Fatal(err)
	}
	res.Body.Close()
	if conn != nil {
		r.T.Cleanup(func() { conn.Close() })
		r.check(conn.SetReadDeadline(time.Now().Add(cloudtest.Patience)))
	}
	return conn, res.StatusCode
}

func bearer(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }

// awaitMessage reads until a message holds each text.
func (r *rig) awaitMessage(conn *websocket.Conn, texts ...string) string {
	r.T.Helper()
next:
	for {
		_, message, err := conn.ReadMessage()
		if err != nil {
			r.T.Fatalf("waiting for %v: %v", texts, err)
		}
		for _, text := range texts {
			if !strings.Contains(string(message), text) {
				continue next
			}
		}
		return string(message)
	}
}
