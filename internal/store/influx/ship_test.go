package influx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestKillsAndOutagesLoseNothingAndStoreNothingTwice(t *testing.T) {
	for name, mode := range map[string]store.InfluxMode{"copy": store.InfluxCopy, "store": store.InfluxStore, "postgres": store.InfluxStore} {
		t.Run(name, func(t *testing.T) {
			database := testpeer.Database
			if name == "postgres" {
				database = onPostgres
			}
			r, random, total := newRigOn(t, mode, database), rand.New(rand.NewPCG(1, 2)), 0
			for _, hour := range random.Perm(40) { // most of them late
				r.scans("a", week+time.Duration(hour)*time.Hour, append(ramp(5), reading.Value{Quality: reading.NoReply}, reading.Value{Quality: reading.Absent})...)
				r.store(wire.Record{Time: r.now, Notice: &wire.Notice{Code: "note"}})
				total += 6
				switch random.IntN(7) {
				case 0: // killed when InfluxDB has it and the database does not know
					if err := r.shipWith(func(ctx context.Context, p []*store.Parcel) error {
						return errors.Join(r.client.Write(ctx, p), errKilled)
					}); !errors.Is(err, errKilled) {
						t.Fatal(err)
					}
					r.open(mode)
				case 1:
					r.peer.Kill()
					if r.shipWith(r.client.Write) == nil || r.status().Backlog < 2 {
						t.Fatalf("no failure, or no backlog: %+v", r.status())
					}
					r.compact()
					r.peer.Restart()
				case 2: // another process does the same work in the meantime
					r.check(r.shipWith(func(ctx context.Context, p []*store.Parcel) error {
						r.ship()
						r.compact()
						return r.client.Write(ctx, p)
					}))
				case 3, 4:
					r.ship()
				case 5:
					r.compact()
				}
				r.wantSeries()
			}
			r.ship()
			r.compact()
			r.wantSeries()
			r.wantInInflux()
			if n := len(r.rows(`SELECT "name" FROM events`)); n != 40 {
				t.Errorf("%d events", n)
			}
			if s := r.status(); s.Backlog+s.HistorySites+s.SetAside != 0 {
				t.Errorf("%+v", s)
			}
			if want := map[store.InfluxMode]int{store.InfluxCopy: total}[mode]; r.inChunks() != int64(want) {
				t.Errorf("SQL holds %d readings, want %d", r.inChunks(), want)
			}
		})
	}
}

func TestHistoryIsShippedThroughKillsAndThenTheStoreIsForGood(t *testing.T) {
	r := newRig(t, store.InfluxOff)
	for days := range 3 { // several loads
		r.scans("a", week*time.Duration(days+1), ramp(11_000)...)
	}
	r.scans("b", week, ramp(3)...)
	r.store(wire.Record{Time: r.now, State: &wire.State{Asset: "pump", Is: wire.InService}})
	r.compact()
	for _, mode := range []store.InfluxMode{store.InfluxCopy, store.InfluxStore} {
		r.peer.Query("DROP DATABASE forewarn")
		r.peer.Query("CREATE DATABASE forewarn")
		starts := 0
		for err := errKilled; err != nil; starts++ { // each start gets one write through
			r.open(mode)
			if !errors.Is(err, errKilled) || starts > 10 {
				t.Fatal(starts, err)
			} else if starts == 3 {
				r.wantSeries() // half-way
			}
			writes := 0
			err = r.shipWith(func(ctx context.Context, p []*store.Parcel) error {
				writes++
				if writes > 1 {
					return errKilled
				}
				return r.client.Write(ctx, p)
			})
		}
		r.wantInInflux()
		if states := r.rows(`SELECT "state" FROM states`); len(states) != 1 || starts < 4 {
			t.Errorf("%s: states %v after %d starts", mode, states, starts)
		}
	}
	if r.inChunks() != 0 {
		t.Errorf("SQL still holds %d readings", r.inChunks())
	}
	for mode, bucket := range map[store.InfluxMode]string{store.InfluxOff: "", store.InfluxCopy: "forewarn", store.InfluxStore: "other"} {
		if err := r.db.UseInflux(t.Context(), mode, bucket, nil); err == nil || !strings.Contains(err.Error(), "--influx-store --influx-bucket forewarn") {
			t.Errorf("%s: %v", mode, err)
		}
	}
}

func TestACopyCatchesUpOnWhatWasStoredWhileItWasOff(t *testing.T) {
	r := newRig(t, store.InfluxCopy)
	r.scans("a", week, ramp(3)...)
	r.ship()
	r.open(store.InfluxOff)
	r.scans("a", 2*week, ramp(3)...)
	r.compact()
	r.open(store.InfluxCopy)
	r.ship()
	r.wantInInflux()
}

func TestEventsAndStatesOfOneMillisecondStayApart(t *testing.T) {
	r := newRig(t, store.InfluxCopy)
	var want []string
	for i := range 6 {
		state := []wire.AssetState{wire.InService, wire.ForcedOutage}[i%2]
		r.store(wire.Record{Time: r.now, State: &wire.State{Asset: "pump", Is: state}}, wire.Record{Time: r.now, Start: &wire.Start{Asset: "pump", OK: true}})
		want = append(want, fmt.Sprint([]any{float64(r.now.UnixMilli()), state}))
		if i%3 == 0 {
			r.ship()
		}
	}
	for range 2 { // the second time everything is sent again
		r.ship()
		states := r.rows(`SELECT "state" FROM states`)
		if got := fmt.Sprint(states); got != fmt.Sprint(want) || len(r.rows(`SELECT * FROM states`)) != 12 || len(r.rows(`SELECT * FROM events`)) != 12 {
			t.Fatalf("states %v, events %v", states, r.rows(`SELECT * FROM events`))
		}
		r.open(store.InfluxStore)
	}
}

func TestRejectedDataIsSetAsideKeptAndCanBeSentAgain(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	r.peer.Query(`ALTER RETENTION POLICY autogen ON forewarn DURATION 30d`)
	r.scans("a", week, ramp(4)...)
	r.scans("a", 20*week, ramp(3)...)
	r.scans("a", 2*week, ramp(5)...)
	r.store(wire.Record{Time: r.now.Add(-20 * week), Notice: &wire.Notice{Code: "old"}}, wire.Record{Time: r.now, Notice: &wire.Notice{Code: "new"}})
	r.ship()
	if s := r.status(); s.SetAside != 4 || s.Backlog != 0 || s.Rejections[0].Site != "se2" || !strings.Contains(s.Rejections[0].Reason, "beyond retention policy") {
		t.Fatalf("%+v", s)
	}
	if readings, events := r.rows(`SELECT * FROM readings`), r.rows(`SELECT * FROM events`); len(readings) != 9 || len(events) != 1 {
		t.Fatalf("the rest did not get through: %v, %v", readings, events)
	}
	r.check(r.shipWith(func(context.Context, []*store.Parcel) error { return errors.New("it was sent again") }))
	r.compact()
	r.wantSeries()

	r.peer.Query(`ALTER RETENTION POLICY autogen ON forewarn DURATION INF`)
	r.check(r.db.RetrySetAside(t.Context()))
	r.ship()
	r.wantInInflux()
	if s := r.status(); s.SetAside != 0 || r.inChunks() != 0 || len(r.rows(`SELECT * FROM events`)) != 2 {
		t.Errorf("%+v, with %d readings in SQL", s, r.inChunks())
	}
}

func TestATimeThatInfluxDBCannotHoldStaysInSQL(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	r.now = r.now.AddDate(400, 0, 0)
	r.scans("a", 0, ramp(2)...)
	r.ship()
	r.compact()
	r.wantSeries()
	if s := r.status(); s.SetAside != 2 || !strings.Contains(s.Rejections[0].Reason, "2262") {
		t.Errorf("%+v", s)
	}
}

func TestFailuresThatMayPassSetNothingAside(t *testing.T) {
	r := newRig(t, store.InfluxCopy)
	r.scans("a", week, ramp(3)...)
	// A 400 for every write, and a page for any path, are what a wrong setting gives.
	for _, status := range []int{401, 403, 404, 429, 500, 503, 302, 400, 200} {
		r.peer.Intercept(func(w http.ResponseWriter, req *http.Request, _ http.Handler) {
			w.Header().Set("Content-Type", "text/html")
			w.Header().Set("Location", "/ping")
			w.WriteHeader(status)
			fmt.Fprint(w, "no: ", req.Header.Get("Authorization"))
		})
		err := r.shipWith(r.client.Write)
		if s := r.status(); err == nil || strings.Contains(err.Error(), "not-for-logs") || s.SetAside != 0 || s.Backlog != 1 {
			t.Errorf("%d: %v, %+v", status, err, s)
		}
	}
	r.peer.Intercept(func(w http.ResponseWriter, req *http.Request, influx http.Handler) {
		if req.ContentLength > 70 { // a line at a time
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		} else if req.Header.Get("Authorization") == "Token not-for-logs" {
			influx.ServeHTTP(w, req)
		}
	})
	r.ship()
	r.peer.Intercept(nil)
	r.wantInInflux()
}

func TestRunReportsAnOutageAndItsEnd(t *testing.T) {
	r := newRig(t, store.InfluxCopy)
	r.peer.Kill()
	r.scans("a", week, ramp(3)...)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { r.client.Run(ctx, r.db, func(string) bool { return true }, slog.New(slog.DiscardHandler)) })
	testpeer.Eventually(t, "the failure", func() bool { s := r.status(); return s.FailingSince != nil && strings.Contains(s.Problem, "502") })
	r.peer.Restart()
	testpeer.Eventually(t, "its end", func() bool { s := r.status(); return s.FailingSince == nil && s.Backlog == 0 })
	r.wantInInflux()
}

func TestEachProcessShipsItsOwnSitesInFewWrites(t *testing.T) {
	r := newRig(t, store.InfluxCopy)
	var deliveries []store.Delivery
	for i := range 40 {
		site := fmt.Sprint([]string{"ours", "theirs"}[i%2], i)
		_, err := r.db.AddSite(t.Context(), site)
		r.check(err)
		deliveries = append(deliveries, store.Delivery{Site: site, Batch: &wire.Batch{Stream: "s", Records: []wire.Record{
			{Seq: 1, Time: r.now, Scan: &wire.Scan{Layout: wire.NewLayout([]string{"a"}), Values: ramp(1)}},
			{Seq: 2, Time: r.now, State: &wire.State{Asset: "pump", Is: wire.InService}},
		}}})
	}
	_, err := r.db.Append(t.Context(), r.now, deliveries)
	r.check(err)
	writes := 0
	_, err = store.Shipper{Store: r.db, Mine: func(site string) bool { return strings.HasPrefix(site, "ours") }, Write: func(ctx context.Context, p []*store.Parcel) error {
		writes += min(len(p), 1)
		return r.client.Write(ctx, p)
	}}.Ship(t.Context())
	r.check(err)
	if all, ours := r.rows(`SELECT * FROM readings, states, events`), r.rows(`SELECT * FROM readings, states WHERE site =~ /ours/`); len(all) != 40 || len(ours) != 40 || writes != 2 {
		t.Errorf("%d rows, %d of them ours, in %d writes", len(all), len(ours), writes)
	}
}

func TestTrendsAndRetentionInTheStore(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	r.scans("a", 4*week, ramp(3600)...)
	r.scans("a", week, ramp(10)...)
	r.ship()
	r.compact()
	r.scans("a", week-time.Minute, ramp(5)...) // not yet shipped
	count := func(step int64) (n int64, coarse bool, err error) {
		coarse, err = r.db.Trend(t.Context(), store.Ref{Site: "se2", Name: "a"}, indices.Span{To: r.now.UnixMilli()}, step,
			func(_ int64, s store.Summary) bool { n += s.Good; return true })
		return n, coarse, err
	}
	if n, coarse, err := count(7000); n != 3615 || coarse || err != nil {
		t.Fatal(n, coarse, err)
	}
	kept := store.Retention{ReadingsDays: 14}
	if expiry, err := r.db.Expiring(t.Context(), kept, r.now); err != nil || expiry.Readings.Count != 3600 {
		t.Fatal(expiry.Readings, err)
	}
	r.check(r.db.SetRetention(t.Context(), kept))
	r.check(r.db.Prune(t.Context(), r.now, store.Upkeep{}))
	r.sent["a"] = r.sent["a"][3600:]
	r.wantSeries()
	if n, coarse, err := count(7000); n != 3615 || !coarse || err != nil {
		t.Error(n, coarse, err)
	}

	r.peer.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		_, _ = io.WriteString(w, `{"results":[{"series":[{"values":[[1,2,null]]}],"partial":true}]}`)
	})
	if err := r.db.Series(t.Context(), "se2", "a", allTime, func(store.Reading) bool { return true }); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("an answer that was cut short: %v", err)
	}
	r.peer.Intercept(func(_ http.ResponseWriter, req *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, req.Body)
		<-req.Context().Done()
	})
	if err := r.client.query(t.Context(), time.Millisecond, []string{"SHOW MEASUREMENTS"}, nil, nil); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("no answer: %v", err)
	}
	if n, _, err := count(indices.Hour); n != 3615 || err != nil {
		t.Errorf("rollups need no InfluxDB: %d, %v", n, err)
	}
}
