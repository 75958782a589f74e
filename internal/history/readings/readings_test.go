package readings_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var now = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// rig is a database whose site "s" sent 7 for "d.amps" an hour ago.
type rig struct {
	*testing.T
	db  *store.Store
	seq uint64
}

func start(t *testing.T) *rig {
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	r := &rig{T: t, db: db}
	r.check(err)
	t.Cleanup(func() { db.Close() })
	_, err = db.AddSite(t.Context(), "s")
	r.check(err)
	r.send(now.Add(-time.Hour), 7)
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) send(at time.Time, amps float64) {
	r.seq++
	scan := &wire.Scan{Layout: wire.NewLayout([]string{"d.amps"}), Values: []reading.Value{reading.Of(amps)}}
	_, err := r.db.Append(r.Context(), at, []store.Delivery{{Site: "s", Batch: &wire.Batch{Stream: "a", Records: []wire.Record{{Seq: r.seq, Time: at, Scan: scan}}}}})
	r.check(err)
}

// sites is what a cloud that starts now would show.
func (r *rig) sites() *fleet.Fleet {
	stored, err := r.db.Sites(r.Context(), now)
	r.check(err)
	return fleet.New(stored)
}

func (r *rig) bringIn(columns ...readings.Column) *readings.Import {
	r.Helper()
	done, err := readings.NewImporter(r.db, r.sites()).Import(r.Context(), "s", columns, now, func(float64) {})
	r.check(err)
	return done
}

func column(point string, from time.Time, step time.Duration, values ...float64) readings.Column {
	c := readings.Column{Name: point, Point: point, Values: values}
	for i := range values {
		c.Times = append(c.Times, from.Add(time.Duration(i)*step).UnixMilli())
	}
	return c
}

func TestAnImportAddsOnlyWhatIsMissingAndLeavesThePresent(t *testing.T) {
	r := start(t)
	const step = 10 * time.Minute
	from, values := now.Add(-10*time.Hour), slices.Repeat([]float64{1}, 66) // to 50 minutes from now
	values[5] = math.NaN()
	for _, c := range []struct {
		what   string
		column readings.Column
		want   string // added, stored and untimely
	}{
		{"the first time", column("d.amps", from, step, values...), "53 1 11"},
		{"the second", column("d.amps", from, step, values...), "0 54 11"},
		{"in another zone", column("d.amps", from.Add(-45*time.Minute), step, values...), "4 55 6"},
		{"the days before", column("d.amps", from.Add(-49*time.Hour), time.Hour, values[6:54]...), "48 0 0"},
		{"from a clock never set", column("d.amps", time.Unix(0, 0), step, 1, 2), "0 0 2"},
		{"a time that repeats", column("d.volts", from, 0, 1, 2), "1 1 0"},
	} {
		p := r.bringIn(c.column).Points[0]
		if got := fmt.Sprint(p.Added, p.Stored, p.Untimely); got != c.want {
			t.Errorf("%s: %s, want %s", c.what, got, c.want)
		}
	}
	site, _ := r.sites().Site("s")
	if live := site.Values["d.amps"]; *live.V != 7 || !site.LastSeen.Equal(now.Add(-time.Hour)) {
		t.Errorf("the site shows %g, and was last seen at %s", *live.V, site.LastSeen)
	}
	r.send(now, 8) // its stream goes on
	r.check(r.db.Compact(t.Context(), now.Add(time.Hour), 0))
	count := 0
	r.check(r.db.Series(t.Context(), "s", "d.amps", indices.Span{To: now.UnixMilli() + 1}, func(store.Reading) bool {
		count++
		return true
	}))
	if count != 53+4+48+2 {
		t.Errorf("%d readings are stored", count)
	}
}

func TestAnExportReadsBackAsItWasImported(t *testing.T) {
	r := start(t)
	random := rand.New(rand.NewPCG(1, 2))
	// So many points that the first has to be read in several parts.
	points := make([]wire.PointInfo, readings.MaxExported)
	for i := range points {
		points[i].Name = fmt.Sprint("p", i)
	}
	points[1] = wire.PointInfo{Name: "=slow", Unit: "°C"}
	columns := []readings.Column{column("p0", now.Add(-48*time.Hour), 1500*time.Millisecond, make([]float64, 4500)...),
		column("=slow", now.Add(-50*time.Hour), time.Hour, 1e-9, -2.5, 1e22)}
	for i := range columns[0].Values {
		columns[0].Values[i] = random.NormFloat64()
	}
	r.bringIn(columns...)

	var file bytes.Buffer
	export, err := readings.NewExport(t.Context(), r.db, "s", points, indices.Span{From: 0, To: now.UnixMilli()})
	r.check(err)
	r.check(export.WriteCSV(t.Context(), &file))
	if !bytes.HasPrefix(file.Bytes(), []byte("\uFEFFtime,p0,'=slow [°C],p2,")) {
		t.Errorf("the file begins %.40q", file.Bytes())
	}
	back, err := recording.Read(file.Bytes(), recording.Options{})
	r.check(err)
	for i, c := range columns {
		var got readings.Column
		for row, v := range back.Series[i].Values {
			if !math.IsNaN(v) {
				got.Times, got.Values = append(got.Times, back.Series[i].Times[row]), append(got.Values, v)
			}
		}
		if !slices.Equal(got.Times, c.Times) || !slices.Equal(got.Values, c.Values) {
			t.Errorf("%s: %d readings came back, of %d, or some differ", c.Point, len(got.Times), len(c.Times))
		}
	}
}
