package influx

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var allTime = indices.Span{From: -1 << 50, To: 1 << 50}

// rig is a database with the site se2, and a real InfluxDB.
type rig struct {
	t      *testing.T
	dir    string
	url    string // of PostgreSQL, if that is the database
	db     *store.Store
	peer   *testpeer.InfluxDB
	client *Client
	now    time.Time
	seq    uint64
	sent   map[string][]store.Reading
}

func newRig(t *testing.T, mode store.InfluxMode) *rig {
	t.Helper()
	return newRigOn(t, mode, testpeer.Database)
}

func onPostgres(t testing.TB, _ string) string { return testpeer.Postgres(t) }

func newRigOn(t *testing.T, mode store.InfluxMode, database func(t testing.TB, dir string) string) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, dir: t.TempDir(), peer: testpeer.Influx(t), now: time.Now().Truncate(time.Hour), sent: map[string][]store.Reading{}}
	r.url = database(t, r.dir)
	r.client = New(Config{URL: r.peer.URL, Bucket: r.peer.Bucket, Token: "not-for-logs"})
	t.Cleanup(r.client.Close)
	r.open(mode)
	_, err := r.db.AddSite(t.Context(), "se2")
	r.check(err)
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// open starts afresh on the same database, as a new process would.
func (r *rig) open(mode store.InfluxMode) {
	r.t.Helper()
	if r.db != nil {
		r.check(r.db.Close())
	}
	db, err := store.OpenAt(r.t.Context(), r.dir, r.url)
	r.check(err)
	r.t.Cleanup(func() { db.Close() })
	r.db = db
	r.check(db.UseInflux(r.t.Context(), mode, r.peer.Bucket, r.client))
}

func (r *rig) store(records ...wire.Record) {
	r.t.Helper()
	for i := range records {
		r.seq++
		records[i].Seq = r.seq
	}
	receipts, err := r.db.Append(r.t.Context(), r.now, []store.Delivery{{Site: "se2", Batch: &wire.Batch{Stream: "s", Records: records}}})
	r.check(err)
	if receipts[0].Acked != r.seq {
		r.t.Fatalf("acked %d of %d", receipts[0].Acked, r.seq)
	}
}

// scans stores one batch with readings of a point, a second apart from `ago` on.
func (r *rig) scans(point string, ago time.Duration, values ...reading.Value) {
	r.t.Helper()
	layout := wire.NewLayout([]string{point})
	var records []wire.Record
	for i, v := range values {
		at := r.now.Add(time.Duration(i)*time.Second - ago)
		records = append(records, wire.Record{Time: at, Scan: &wire.Scan{Layout: layout, Values: []reading.Value{v}}})
		if v.Quality != reading.Absent {
			r.sent[point] = append(r.sent[point], store.Reading{T: at.UnixMilli(), Value: v})
		}
	}
	r.store(records...)
}

func ramp(n int) (values []reading.Value) {
	for i := range n {
		values = append(values, reading.Of(float64(i)/4))
	}
	return values
}

func (r *rig) shipWith(write func(context.Context, []*store.Parcel) error) (err error) {
	for more := true; more; {
		more, err = store.Shipper{Store: r.db, Mine: func(string) bool { return true }, Write: write}.Ship(r.t.Context())
	}
	return err
}

func (r *rig) ship() {
	r.t.Helper()
	r.check(r.shipWith(r.client.Write))
}

func (r *rig) compact() {
	r.t.Helper()
	r.check(r.db.Compact(r.t.Context(), r.now, -time.Hour))
}

func (r *rig) status() store.InfluxStatus {
	r.t.Helper()
	status, err := r.db.InfluxStatus(r.t.Context())
	r.check(err)
	return status
}

// wantFrom checks that read gives each reading that was sent, once and in order.
func (r *rig) wantFrom(read func(point string, visit func(store.Reading) bool) error) {
	r.t.Helper()
	for point, want := range r.sent {
		var got []store.Reading
		r.check(read(point, func(v store.Reading) bool { got = append(got, v); return true }))
		slices.SortFunc(want, func(a, b store.Reading) int { return int(a.T - b.T) })
		if !slices.Equal(got, want) {
			r.t.Fatalf("%q has %d readings, want %d:\n got %v\nwant %v", point, len(got), len(want), got[:min(9, len(got))], want[:min(9, len(want))])
		}
	}
}

func (r *rig) wantSeries() {
	r.t.Helper()
	r.wantFrom(func(point string, visit func(store.Reading) bool) error {
		return r.db.Series(r.t.Context(), "se2", point, allTime, visit)
	})
}

func (r *rig) wantInInflux() {
	r.t.Helper()
	r.wantFrom(func(point string, visit func(store.Reading) bool) error {
		return r.client.Read(r.t.Context(), store.Ref{Site: "se2", Name: point}, []indices.Span{allTime}, visit)
	})
}

// rows runs InfluxQL, and gives the rows of all its series.
func (r *rig) rows(query string) (rows [][]any) {
	r.t.Helper()
	for _, series := range r.peer.Query(query) {
		rows = append(rows, series.Values...)
	}
	return rows
}

// inChunks counts the compacted readings that SQL holds from before yesterday.
func (r *rig) inChunks() int64 {
	r.t.Helper()
	db, err := store.OpenAt(r.t.Context(), r.dir, r.url) // which knows of no InfluxDB
	r.check(err)
	defer db.Close()
	expiry, err := db.Expiring(r.t.Context(), store.Retention{ReadingsDays: 1}, r.now)
	r.check(err)
	return expiry.Readings.Count
}

var errKilled = errors.New("killed")

const week = 7 * 24 * time.Hour
