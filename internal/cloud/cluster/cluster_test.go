package cluster

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func samples() []*ingest.Outcome {
	at, layout := time.UnixMilli(1_772_344_800_000), wire.NewLayout([]string{"d.a", "d.b"})
	scan := wire.Record{Seq: 1, Time: at.UTC(), Scan: &wire.Scan{Layout: layout, Values: []reading.Value{{V: 42.99}, {Quality: reading.Absent}}}}
	equator := wire.Description{Name: "Équateur", Lat: new(0.0), Lon: new(0.0)}
	records := []wire.Record{scan, scan, {Seq: 3, Time: at.UTC(), Doubtful: true, Describe: &equator}, {Seq: 4, Time: at.UTC(), Alarm: &wire.Alarm{Name: "door"}}}
	return []*ingest.Outcome{
		{Site: "a", At: at, JSON: true, Message: &wire.Batch{Stream: "s"}, Receipt: store.Receipt{Stream: "s", Acked: 4, Stored: records,
			Events: []store.Event{{ID: 7, T: 5, Text: "open"}},
			Status: &present.Site{Description: equator, Alarms: []present.Alarm{{Name: "door", Since: 5}}},
			Alarms: &alarm.Standing{Site: "a", Version: 9, Active: []alarm.Occurrence{{ID: 3, Raised: 5, Hold: &alarm.Hold{ID: 2}}}}}},
		{Site: "b", At: at, Message: &wire.Present{Stream: "e", Seq: 8, Backlog: 99, Records: records}, Receipt: store.Receipt{Acked: 2}},
		{Site: "b", At: at, Message: &wire.Hello{}},
		{Site: "b", At: at, Message: &wire.Control{Kind: "update_ask", Body: []byte(`{}`)}},
		{Site: "b", At: at, Status: true, Offline: true},
	}
}

func TestOutcomesReachTheLeaderUnchanged(t *testing.T) {
	var link bytes.Buffer
	encoder, decoder := newEncoder(&link), newDecoder(&link)
	for _, sent := range samples() {
		must(t, encoder.encode(sent))
		got, err := decoder.decode()
		must(t, err)
		if !reflect.DeepEqual(got, sent) {
			t.Errorf("sent %+v\n got %+v", sent, got)
		}
	}
}

func FuzzLink(f *testing.F) {
	var link bytes.Buffer
	encoder := newEncoder(&link)
	for _, o := range samples() {
		must(f, encoder.encode(o))
	}
	f.Add(link.Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		decoder := newDecoder(bytes.NewReader(b))
		for o, err := decoder.decode(); err == nil; o, err = decoder.decode() {
			for _, r := range o.Receipt.Stored {
				if r.Scan != nil && len(r.Scan.Values) != len(r.Scan.Layout.Points) {
					t.Fatal("a scan that the fleet would index out of range")
				}
			}
		}
	})
}

func TestALapsedLeaseEndsWithoutATimerAndForGood(t *testing.T) {
	l := newLease(t.Context(), time.Now().Add(time.Hour))
	child, cancel := context.WithCancel(l)
	defer cancel()
	must(t, child.Err())
	l.until.Store(new(time.Now().Add(-time.Second)))
	l.extend(time.Now().Add(time.Hour))
	if l.Err() == nil || child.Err() == nil {
		t.Error("the lease was revived")
	}
}

func TestSharesAreEvenAndAProcessTakesOnlyItsOwn(t *testing.T) {
	three, four := store.Division{"10.0.0.1:7400", "10.0.0.2:7400", "10.0.0.3:7400"}, store.Division{"10.0.0.1:7400", "10.0.0.2:7400", "10.0.0.3:7400", "10.0.0.4:7400"}
	shares := map[string]int{}
	for i := range 10_000 {
		site := fmt.Sprint("pump-", i)
		before, after := three.Owner(site), four.Owner(site)
		shares[after]++
		if after != before && after != four[3] {
			t.Fatalf("%s moved from %s to %s", site, before, after)
		}
	}
	for _, member := range four {
		if n := shares[member]; n < 2350 || n > 2650 {
			t.Errorf("%s has %d of 10,000 sites", member, n)
		}
	}
}

func TestOnlyAHolderOfTheKeyReachesThePeerListener(t *testing.T) {
	config := func() *tls.Config {
		identity, err := pki.NewIdentity()
		must(t, err)
		config, err := pki.Mutual(identity)
		must(t, err)
		return config
	}
	ours := config()
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS, server.Config.ErrorLog = ours, slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug)
	server.StartTLS()
	defer server.Close()
	other, none := ours.Clone(), ours.Clone()
	other.Certificates, none.Certificates = config().Certificates, nil
	for client, want := range map[*tls.Config]bool{ours: true, other: false, none: false} {
		res, err := (&http.Client{Transport: &http.Transport{TLSClientConfig: client, DisableKeepAlives: true}}).Get(server.URL)
		if err == nil {
			res.Body.Close()
		}
		if (err == nil) != want {
			t.Errorf("admitted should be %v: %v", want, err)
		}
	}
}

type quietBroker struct{}

func (quietBroker) Publish(string, []byte) {}
func (quietBroker) Evict(string)           {}
func (quietBroker) Check() error           { return nil }
func (quietBroker) Close()                 {}

// The other process here is only a membership: it stores, and dies before it has told anybody.
func TestTheLeaderFindsWhatADeadProcessStoredAndTheDeadCannotStoreMore(t *testing.T) {
	ctx, url := t.Context(), testpeer.Postgres(t)
	open := func() *store.Store {
		s, err := store.OpenAt(ctx, "", url)
		must(t, err)
		t.Cleanup(func() { s.Close() })
		return s
	}
	ours, theirs := open(), open()
	site := "se"
	for (store.Division{"leader:1", "other:1"}).Owner(site) != "other:1" {
		site += "2"
	}
	_, err := ours.AddSite(ctx, site)
	must(t, err)
	live := fleet.New(nil)
	live.Add(site)
	m, err := Join(ctx, Config{Store: ours, Address: "leader:1", Log: slog.New(slog.DiscardHandler), Lead: func(context.Context) (*Term, error) {
		return &Term{Fleet: live, Live: ingest.NewLive(live, quietBroker{}.Publish), Recalled: func(string) {}, Run: func(ctx context.Context) { <-ctx.Done() }}, nil
	}})
	must(t, err)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		m.Run(ctx, quietBroker{})
	}()
	t.Cleanup(func() { <-stopped })
	testpeer.Eventually(t, "the leader to own the site", func() bool { return m.Admits(site) && m.Check() == nil })

	if _, err := theirs.JoinCluster(ctx, "leader:1", false); !errors.Is(err, store.ErrCannotJoin) {
		t.Errorf("a second seat of one name: %v", err)
	}
	membership, err := theirs.JoinCluster(ctx, "other:1", false)
	must(t, err)
	testpeer.Eventually(t, "the site to change hands", func() bool {
		_, err := membership.Heartbeat(ctx, false)
		must(t, err)
		return !m.Owns(site)
	})
	raise := func(s *store.Store, seq uint64, name string) ([]store.Receipt, error) {
		return s.Append(ctx, time.Now(), []store.Delivery{{Site: site, Batch: &wire.Batch{Stream: "s",
			Records: []wire.Record{{Seq: seq, Time: time.Now(), Alarm: &wire.Alarm{Name: name, Active: true, Priority: wire.High}}}}}})
	}
	if _, err := raise(ours, 1, "door"); !errors.Is(err, store.ErrMoved) {
		t.Errorf("the leader stored a site of another: %v", err)
	}
	_, err = raise(theirs, 1, "door")
	must(t, err)
	_, err = membership.Heartbeat(ctx, true) // it has lost the broker
	must(t, err)
	testpeer.Eventually(t, "the leader to show the alarm", func() bool { return m.Owns(site) && len(live.VitalsOf(site).Active) == 1 })
	membership.Close()
	if _, err := raise(theirs, 2, "fire"); !errors.Is(err, store.ErrMoved) {
		t.Errorf("the site's last owner stored more: %v", err)
	}
	receipts, err := raise(ours, 2, "fire")
	must(t, err)
	if receipts[0].Acked != 2 || len(receipts[0].Status.Alarms) != 2 {
		t.Errorf("the new owner did not go on from the old: %+v", receipts[0])
	}
}
