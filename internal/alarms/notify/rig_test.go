package notify

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// rig is a Service on a real database, with a clock that the test moves, and
// two channels to a local SMS provider. People are known by the last digit of
// their number.
type rig struct {
	*Service
	t   testing.TB
	db  *store.Store
	now time.Time
	seq map[string]uint64

	provider sync.Mutex
	texts    []string                                // "DIGIT text", as accepted
	requests int                                     // accepted or not
	refuse   func(channel, text string) (status int) // 0 accepts; a 429 asks for 10 minutes
}

// monday is 12:00 UTC, 17:30 in India.
var monday = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

func newRig(t testing.TB) *rig {
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	r := &rig{t: t, db: db, now: monday, seq: map[string]uint64{}}
	for _, site := range []string{"well", "yard"} {
		_, err := db.AddSite(t.Context(), site)
		r.ok(err)
	}
	r.restart()
	r.send("well", wire.Record{Describe: &wire.Description{Name: "Well 7", Timezone: "Asia/Kolkata", Tags: []string{"north"}}})
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	for _, name := range []string{"one", "two"} {
		r.ok(r.SaveChannel(t.Context(), &Channel{Named{Name: name}, channel.Config{Kind: channel.SMS, Format: "form", Body: "to={to}&text={text}",
			Secrets: channel.Secrets{URL: server.URL + "/" + name}}}))
	}
	return r
}

func (r *rig) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	r.provider.Lock()
	defer r.provider.Unlock()
	text := strings.TrimPrefix(req.FormValue("to"), "+44770090000") + " " + req.FormValue("text")
	r.requests++
	if r.refuse != nil {
		if status := r.refuse(req.URL.Path[1:], text); status != 0 {
			if status == http.StatusTooManyRequests {
				w.Header().Set("Retry-After", "600")
			}
			w.WriteHeader(status)
			return
		}
	}
	r.texts = append(r.texts, text)
}

func (r *rig) answer(refuse func(channel, text string) int) {
	r.provider.Lock()
	defer r.provider.Unlock()
	r.refuse, r.requests = refuse, 0
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// restart forgets all that is not in the database.
func (r *rig) restart() {
	ctx := r.t.Context()
	sites, err := r.db.Sites(ctx, r.now)
	r.ok(err)
	c := Config{Store: r.db, Fleet: fleet.New(sites), Log: slog.New(slog.DiscardHandler),
		Dashboard: func() string { return "https://example.org" }, Now: func() time.Time { return r.now }}
	c.Orders, err = orders.New(ctx, r.db, c.Fleet, c.Log)
	r.ok(err)
	c.Alarms, err = alarms.New(ctx, alarms.Config{Store: r.db, Fleet: c.Fleet, Orders: c.Orders, Log: c.Log}, r.now)
	r.ok(err)
	c.History = history.New(r.db, c.Fleet, c.Log)
	r.Service, err = New(ctx, c)
	r.ok(err)
}

// send stores records as ingest does.
func (r *rig) send(site string, records ...wire.Record) {
	r.t.Helper()
	for i := range records {
		r.seq[site]++
		records[i].Seq, records[i].Time = r.seq[site], r.now
	}
	receipts, err := r.db.Append(r.t.Context(), r.now, []store.Delivery{{Site: site, Batch: &wire.Batch{Stream: "a", Records: records}}})
	r.ok(err)
	r.c.Fleet.Heard(site, r.now)
	r.c.Fleet.Stored(site, "a", receipts[0], r.now)
}

func raise(name string, priority wire.Priority) wire.Record {
	return wire.Record{Alarm: &wire.Alarm{Name: name, Active: true, Priority: priority, Text: name}}
}

func restore(name string) wire.Record {
	return wire.Record{Alarm: &wire.Alarm{Name: name, Priority: wire.High, Text: name + " over"}}
}

func person(channel int64, digit int) delivery.Recipient {
	return delivery.Recipient{Channel: channel, To: fmt.Sprint("+44770090000", digit)}
}

// step tells people on channel 1.
func step(minutes float64, digits ...int) Step {
	s := Step{AfterMinutes: minutes}
	for _, digit := range digits {
		s.To = append(s.To, person(1, digit))
	}
	return s
}

func (r *rig) route(route Route, steps ...Step) *Route {
	r.t.Helper()
	route.Name, route.Steps = fmt.Sprint("route ", len(r.Routes())), steps
	r.ok(r.SaveRoute(r.t.Context(), &route))
	return &route
}

// after moves the clock, does all that is due, and returns the texts accepted.
func (r *rig) after(d time.Duration) (texts []string) {
	r.t.Helper()
	ctx := r.t.Context()
	r.now = r.now.Add(d)
	r.ok(r.sendDigests(ctx))
	for range 2 { // the first round may raise a channel's alarm
		r.ok(r.plan(ctx))
		for _, c := range r.Channels() {
			r.ok(r.drain(ctx, c.ID))
		}
	}
	r.provider.Lock()
	defer r.provider.Unlock()
	texts, r.texts = r.texts, nil
	return texts
}

// expect wants the texts after d to start as given.
func (r *rig) expect(d time.Duration, want ...string) {
	r.t.Helper()
	if got := r.after(d); !slices.EqualFunc(got, want, strings.HasPrefix) {
		r.t.Fatalf("at %s: %q, want %q", r.now.Format(time.DateTime), got, want)
	}
}

func (r *rig) ack(ids ...int64) {
	_, err := r.c.Alarms.Acknowledge(r.t.Context(), ids, "op", "")
	r.ok(err)
}

func (r *rig) deliveries(f delivery.Filter) []delivery.Notification {
	list, err := r.db.Notifications(r.t.Context(), f, math.MaxInt64, math.MaxInt32)
	r.ok(err)
	return list
}

func (r *rig) failing(want bool) {
	r.t.Helper()
	if got := r.c.Alarms.Active(failingPrefix); (len(got) > 0) != want {
		text, _ := json.Marshal(got)
		r.t.Fatalf("channel alarms: %s, want any: %v", text, want)
	}
}
