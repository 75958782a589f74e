package testpeer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// InfluxDB is a real InfluxDB 1.x with one database, behind a proxy that gives
// it the write endpoint of later versions.
type InfluxDB struct {
	URL    string // the proxy's, which lasts through Kill and Restart
	Bucket string

	t       testing.TB
	dir     string
	process *Process
	addr    atomic.Pointer[string] // the server's own; nil while it is down
	mu      sync.Mutex
	front   func(http.ResponseWriter, *http.Request, http.Handler)
}

// InfluxConfig is the configuration of an InfluxDB 1.x that keeps its files in
// dir, serves HTTP on addr and reports to nobody.
func InfluxConfig(dir, addr string) string {
	return fmt.Sprintf(`reporting-enabled = false
bind-address = "127.0.0.1:0"
[meta]
dir = %q
[data]
dir = %q
wal-dir = %q
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = %q
log-enabled = false
`, filepath.Join(dir, "meta"), filepath.Join(dir, "data"), filepath.Join(dir, "wal"), addr)
}

// InfluxProxy passes requests to the InfluxDB 1.x at addr(), rewriting those
// for /api/v2/write. It answers 502 while that cannot be reached.
func InfluxProxy(addr func() string) http.Handler {
	return &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", addr()
			// The server closes a body once its answer starts, which can cut that answer
			// short if the body is still being passed on. A short one fails its length.
			if r.Out.Body != nil {
				body, _ := io.ReadAll(r.Out.Body)
				r.Out.Body = io.NopCloser(bytes.NewReader(body))
			}
			if r.In.URL.Path == "/api/v2/write" {
				q := r.In.URL.Query()
				db, policy, _ := strings.Cut(q.Get("bucket"), "/")
				r.Out.URL.Path, r.Out.URL.RawQuery = "/write", url.Values{"db": {db}, "rp": {policy}, "precision": {q.Get("precision")}}.Encode()
			}
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	}
}

// Influx runs InfluxDB until the test ends.
func Influx(t testing.TB) *InfluxDB {
	t.Helper()
	db := &InfluxDB{Bucket: "forewarn", t: t, dir: t.TempDir()}
	db.Restart()
	proxy := InfluxProxy(func() string {
		if addr := db.addr.Load(); addr != nil {
			return *addr
		}
		return ""
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		db.mu.Lock()
		front := db.front
		db.mu.Unlock()
		if front == nil {
			proxy.ServeHTTP(w, r)
		} else {
			front(w, r, proxy)
		}
	}))
	t.Cleanup(server.Close)
	db.URL = server.URL
	db.Query("CREATE DATABASE " + db.Bucket)
	return db
}

// Intercept gives every request to front, which may pass it on. Nil ends that.
func (db *InfluxDB) Intercept(front func(w http.ResponseWriter, r *http.Request, influx http.Handler)) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.front = front
}

// Kill ends the server as a power cut would.
func (db *InfluxDB) Kill() {
	db.addr.Store(nil)
	db.process.Kill()
}

// Restart starts the server on the files that it had, and waits for it.
func (db *InfluxDB) Restart() {
	db.t.Helper()
	config := filepath.Join(db.dir, "influxdb.conf")
	if err := os.WriteFile(config, []byte(InfluxConfig(db.dir, "127.0.0.1:0")), 0o600); err != nil {
		db.t.Fatal(err)
	}
	db.process = Start(db.t, exec.Command(Need(db.t, "influxd"), "run", "-config", config))
	var addr string
	Eventually(db.t, "InfluxDB to listen", func() bool {
		_, rest, _ := strings.Cut(db.process.Output(), `"Listening on HTTP"`)
		_, rest, _ = strings.Cut(rest, " addr=")
		var whole bool
		addr, _, whole = strings.Cut(rest, " ")
		return whole && strings.Contains(rest, "Listening for signals")
	})
	db.addr.Store(&addr)
}

// InfluxSeries is one series of an answer. Times are in milliseconds.
type InfluxSeries struct {
	Name    string
	Tags    map[string]string
	Columns []string
	Values  [][]any
}

// Query runs one InfluxQL statement on the server itself, past any Intercept.
func (db *InfluxDB) Query(statement string) []InfluxSeries {
	db.t.Helper()
	form := url.Values{"db": {db.Bucket}, "epoch": {"ms"}, "q": {statement}}
	response, err := http.PostForm("http://"+*db.addr.Load()+"/query", form)
	if err != nil {
		db.t.Fatal(err)
	}
	defer response.Body.Close()
	var answer struct {
		Error   string
		Results []struct {
			Error  string
			Series []InfluxSeries
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || len(answer.Results) != 1 || answer.Results[0].Error != "" {
		db.t.Fatalf("%s: %v %+v", statement, err, answer)
	}
	return answer.Results[0].Series
}
