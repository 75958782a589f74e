package alarms

import (
	"log/slog"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

var always = indices.Span{To: math.MaxInt64}

// rig is a Service on a real database, with a clock that the test moves.
type rig struct {
	*Service
	t      testing.TB
	db     *store.Store
	now    time.Time
	stream string
	seq    map[string]uint64
	broker error
}

func newRig(t testing.TB, sites ...string) *rig {
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	r := &rig{t: t, db: db, now: time.Now().Truncate(time.Second), stream: "a", seq: map[string]uint64{}}
	for _, site := range sites {
		_, err := db.AddSite(t.Context(), site)
		r.ok(err)
	}
	r.restart()
	return r
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// restart forgets all that is not in the database.
func (r *rig) restart() {
	sites, err := r.db.Sites(r.t.Context(), r.now)
	r.ok(err)
	c := Config{Store: r.db, Fleet: fleet.New(sites), Log: slog.New(slog.DiscardHandler), Broker: func() error { return r.broker }}
	c.Orders, err = orders.New(r.t.Context(), r.db, c.Fleet, c.Log)
	r.ok(err)
	r.Service, err = New(r.t.Context(), c, r.now)
	r.ok(err)
}

// send stores records as ingest does. One without a time is from now.
func (r *rig) send(site string, records ...wire.Record) {
	r.t.Helper()
	for i := range records {
		r.seq[site+" "+r.stream]++
		records[i].Seq = r.seq[site+" "+r.stream]
		if records[i].Time.IsZero() {
			records[i].Time = r.now
		}
	}
	receipts, err := r.db.Append(r.t.Context(), r.now, []store.Delivery{{Site: site, Batch: &wire.Batch{Stream: r.stream, Records: records}}})
	r.ok(err)
	r.c.Fleet.Heard(site, r.now)
	r.c.Fleet.Stored(site, r.stream, receipts[0], r.now)
	r.stored(site, receipts[0], r.now)
}

// pass moves the clock on, a minute at most between looks.
func (r *rig) pass(d time.Duration) {
	r.t.Helper()
	for ; d > 0; d -= time.Minute {
		r.now = r.now.Add(min(d, time.Minute))
		r.ok(r.tick(r.t.Context(), r.now))
		r.ok(r.look(r.t.Context(), r.now))
	}
}

func (r *rig) alarm(name string, active bool, ago time.Duration) wire.Record {
	return wire.Record{Time: r.now.Add(-ago), Alarm: &wire.Alarm{Name: name, Active: active, Priority: wire.Medium, Text: name}}
}

func (r *rig) raise(name string, ago time.Duration) wire.Record   { return r.alarm(name, true, ago) }
func (r *rig) restore(name string, ago time.Duration) wire.Record { return r.alarm(name, false, ago) }

// all is every occurrence, newest first.
func (r *rig) all() []alarm.Occurrence {
	r.t.Helper()
	list, err := r.db.AlarmHistory(r.t.Context(), alarm.Filter{Scope: auth.Everything()}, always, 0, math.MaxInt)
	r.ok(err)
	return list
}

// states wants "NAME STATE" of every occurrence, newest first.
func (r *rig) states(want ...string) {
	r.t.Helper()
	var got []string
	for _, o := range r.all() {
		got = append(got, o.Name+" "+o.State)
	}
	r.same("occurrences", got, want)
}

// paged wants the names of the alarms that the feed has called attention to
// since the last call.
func (r *rig) paged(want ...string) {
	r.t.Helper()
	var got []string
	_, err := r.db.FollowAlarms(r.t.Context(), func(feed ticket.Feed) {
		ticket.Follow(feed, math.MaxInt32, func(o alarm.Occurrence) bool {
			if o.Held == "" {
				got = append(got, o.Name)
			}
			return false
		}, r.now)
	})
	r.ok(err)
	r.same("paged", got, want)
}

func (r *rig) same(what string, got, want []string) {
	r.t.Helper()
	if !slices.Equal(got, want) {
		r.t.Fatalf("%s: %q, want %q", what, got, want)
	}
}

func (r *rig) ack(ids ...int64) {
	r.t.Helper()
	r.ok(r.change(r.t.Context(), r.now, func(tx alarm.Tx) {
		for _, id := range ids {
			o := tx.Occurrence(id)
			tx.Site(o.Site).Acknowledge(o, "op", "")
		}
	}))
}

// hold holds a gateway's alarm or, without a name, the site.
func (r *rig) hold(site, name, state string, length time.Duration) int64 {
	r.t.Helper()
	h := alarm.Hold{Site: site, Name: name, State: state, By: "op", Why: "testing"}
	if name != "" {
		h.Source = alarm.SourceGateway
	}
	if length > 0 {
		h.Until = store.Moment(r.now.Add(length).UnixMilli())
	}
	r.ok(r.change(r.t.Context(), r.now, func(tx alarm.Tx) { h = tx.Site(site).Hold(h) }))
	return h.ID
}

func (r *rig) release(id int64) {
	r.t.Helper()
	r.ok(r.change(r.t.Context(), r.now, func(tx alarm.Tx) {
		h := tx.Hold(id)
		tx.Site(h.Site).Release(h, "op", "")
	}))
}

// shown wants "NAME STATE" of the alarms in a site's live view.
func (r *rig) shown(site string, want ...string) {
	r.t.Helper()
	var got []string
	view, _ := r.c.Fleet.Site(site)
	for _, a := range view.Alarms {
		got = append(got, a.Name+" "+a.State)
	}
	r.same("shown", got, want)
}

func beat() wire.Record { return wire.Record{Notice: &wire.Notice{Code: "test"}} }
