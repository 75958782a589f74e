package cloud_test

import (
	"database/sql"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestFailingWorkersShowAndStopTheHeartbeat(t *testing.T) {
	t.Parallel()
	var beats atomic.Int64
	service := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { beats.Add(1) }))
	defer service.Close()
	r := start(t, func(o *cloud.Options) {
		o.Database, o.Monitor.Heartbeat, o.Monitor.HeartbeatEvery = "", service.URL+"/ping/key", time.Second
	})
	testpeer.Eventually(t, "a heartbeat", func() bool { return beats.Load() > 0 })
	db, err := sql.Open("sqlite", filepath.Join(r.opts.Data, store.FileName)+"?_pragma=busy_timeout(60000)")
	r.check(err)
	defer db.Close()
	healthz := func(texts ...string) {
		t.Helper()
		for _, text := range texts {
			testpeer.Eventually(t, text, func() bool { return strings.Contains(r.fetchOpenly(r.URL+"/healthz"), text) })
		}
	}

	_, err = db.Exec(`ALTER TABLE notifications RENAME TO gone; ALTER TABLE holds RENAME TO gone_too`)
	r.check(err)
	healthz("503", "the notifier keeps failing", "the timing of alarms keeps failing")
	before := beats.Load()
	time.Sleep(2500 * time.Millisecond)
	if beats.Load() > before+1 { // one may have been on its way
		t.Error("the heartbeat goes on")
	}

	_, err = db.Exec(`ALTER TABLE gone RENAME TO notifications; ALTER TABLE gone_too RENAME TO holds`)
	r.check(err)
	healthz("200")
	testpeer.Eventually(t, "the heartbeat again", func() bool { return beats.Load() > before+1 })
}

func TestAShipperThatCannotReadItsQueueShows(t *testing.T) {
	t.Parallel()
	influx := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) }))
	defer influx.Close()
	r := start(t, func(o *cloud.Options) { o.Database, o.Influx.InfluxURL = "", influx.URL })
	db, err := sql.Open("sqlite", filepath.Join(r.opts.Data, store.FileName)+"?_pragma=busy_timeout(60000)")
	r.check(err)
	defer db.Close()
	for _, step := range [][2]string{
		{`ALTER TABLE shipping RENAME TO gone`, "the writing to InfluxDB keeps failing"},
		{`ALTER TABLE gone RENAME TO shipping`, "200"},
	} {
		_, err = db.Exec(step[0])
		r.check(err)
		testpeer.Eventually(t, step[1], func() bool { return strings.Contains(r.fetchOpenly(r.URL+"/healthz"), step[1]) })
	}
}
