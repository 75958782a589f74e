package influx

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

// useBucket makes a further retention policy the rig's bucket.
func (r *rig) useBucket(policy string) {
	r.t.Helper()
	r.peer.Query("CREATE RETENTION POLICY " + policy + " ON forewarn DURATION INF REPLICATION 1")
	r.client.c.Bucket = "forewarn/" + policy
	*r.client = *New(r.client.c)
}

// editQueries has answer take the place of InfluxDB for the queries that it wants.
func (r *rig) editQueries(version string, answer func(w http.ResponseWriter, req *http.Request, form url.Values) bool) {
	r.peer.Intercept(func(w http.ResponseWriter, req *http.Request, influx http.Handler) {
		body, _ := io.ReadAll(req.Body)
		form, _ := url.ParseQuery(string(body))
		req.Body = io.NopCloser(strings.NewReader(string(body)))
		if req.URL.Path == "/ping" {
			w.Header().Set("X-Influxdb-Version", version)
		} else if !answer(w, req, form) {
			influx.ServeHTTP(w, req)
		}
	})
}

func TestRetentionSparesTheOtherPoliciesOfTheDatabase(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	old := r.now.Add(-4 * week).UnixNano()
	write := func(sites ...string) {
		for _, site := range sites {
			if f := r.client.post(t.Context(), fmt.Sprintf("readings,point=a,site=%s value=1 %d", site, old)); f != nil {
				t.Fatal(f)
			}
		}
	}
	write("default") // a third cloud, on the default policy
	r.useBucket("b")
	write("se2", "theirs")
	r.useBucket("a")
	write("ours", "se2")
	r.scans("a", week, ramp(3)...)
	r.ship()
	r.compact()

	r.check(r.db.SetRetention(t.Context(), store.Retention{ReadingsDays: 14}))
	if err := r.db.Prune(t.Context(), r.now, store.Upkeep{}); err == nil || !strings.Contains(err.Error(), `policy "b" has a site se2 too`) {
		t.Error(err)
	}
	for from, want := range map[string]int{"autogen.readings": 1, "b.readings": 2, "a.readings WHERE site = 'ours'": 0} {
		if got := r.rows("SELECT * FROM " + from); len(got) != want {
			t.Errorf("%s holds %v", from, got)
		}
	}
	r.wantSeries() // without the reading that could not be deleted
	r.check(r.client.Check(t.Context()))
}

func TestInfluxDB2DeletesByBucket(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	var asked []string
	r.editQueries("v2.7.12", func(w http.ResponseWriter, req *http.Request, form url.Values) bool {
		if req.URL.Path != "/api/v2/delete" {
			asked = append(asked, form.Get("q"))
		} else if bucket := req.URL.Query().Get("bucket"); bucket == "forewarn" {
			w.WriteHeader(http.StatusNotFound)
		} else {
			var body struct{ Stop, Predicate string }
			_ = json.NewDecoder(req.Body).Decode(&body)
			asked = append(asked, bucket+" "+body.Stop+" "+body.Predicate)
		}
		return true // with the empty answer that a good DELETE gets
	})
	before := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	r.check(r.client.DeleteBefore(t.Context(), before.UnixMilli()))
	r.useBucket("a")
	r.check(r.client.DeleteBefore(t.Context(), before.UnixMilli()))
	want := fmt.Sprintf(`[DELETE FROM "readings" WHERE time < %d forewarn/a 2026-02-28T23:59:59.999999999Z _measurement="readings"]`, before.UnixNano())
	if fmt.Sprint(asked) != want {
		t.Errorf("asked %q", asked)
	}
}

func TestAServerThatLacksAnythingIsRefusedAsTheStore(t *testing.T) {
	r := newRig(t, store.InfluxOff)
	r.check(r.client.Check(t.Context()))
	for _, c := range []struct{ version, inQuery, answer, want string }{
		{"3.6.0", "nothing", "", "InfluxDB 3 cannot delete"},
		{"", "$site", `{"error": "no value for the parameter"}`, "its parameters: no value"},
		{"", ";", `{"results": [{"statement_id": 1, "series": [{"values": [[1, 1, null]]}]}]}`, "a range without readings"},
		{"", "DELETE", `{"results": [{"error": "not implemented"}]}`, "cannot be deleted"},
		{"", "DELETE", `{"results": [{}]}`, "1 readings came back, not 0"},
	} {
		r.editQueries(c.version, func(w http.ResponseWriter, _ *http.Request, form url.Values) bool {
			if !strings.Contains(form.Get("q"), c.inQuery) {
				return false
			}
			_, _ = io.WriteString(w, c.answer)
			return true
		})
		if err := r.client.Check(t.Context()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
