package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var (
	march    = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	april    = march.AddDate(0, 1, 0)
	allYears = indices.Span{From: -1 << 50, To: 1 << 50}
)

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// openWithSite opens dir, which then has the site se2.
func openWithSite(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	noError(t, err)
	t.Cleanup(func() { s.Close() })
	if _, err := s.AddSite(t.Context(), "se2"); !errors.Is(err, ErrExists) {
		noError(t, err)
	}
	if _, err := s.AddSite(t.Context(), "SE2"); !errors.Is(err, ErrExists) || err.Error() != `site "se2" already exists, and the id "SE2" differs from it only in letter case` {
		t.Errorf("a second site in another case: %v", err)
	}
	return s
}

func deliver(t testing.TB, s *Store, b *wire.Batch) Receipt {
	t.Helper()
	receipts, err := s.Append(t.Context(), april, []Delivery{{Site: "se2", Batch: b}})
	noError(t, err)
	return receipts[0]
}

func readingsOf(t testing.TB, s *Store, point string, span indices.Span) (all []Reading) {
	t.Helper()
	if err := s.Series(t.Context(), "se2", point, span, func(r Reading) bool {
		all = append(all, r)
		return true
	}); !errors.Is(err, ErrNotFound) {
		noError(t, err)
	}
	slices.SortFunc(all, byTimeAndValue)
	return all
}

func byTimeAndValue(a, b Reading) int {
	return cmp.Or(cmp.Compare(a.T, b.T), cmp.Compare(a.V, b.V), cmp.Compare(a.Quality, b.Quality))
}

func randomScans(random *rand.Rand, n int) []wire.Record {
	layouts := []*wire.Layout{wire.NewLayout([]string{"a", "b"}), wire.NewLayout([]string{"b"})}
	records := make([]wire.Record, n)
	for i := range records {
		scan := &wire.Scan{Layout: layouts[random.IntN(2)]}
		for range scan.Layout.Points {
			scan.Values = append(scan.Values, [...]reading.Value{
				reading.Of(float64(random.IntN(9999)) / 100), reading.Of(random.NormFloat64()), {Quality: reading.NoReply}, {Quality: reading.Absent},
			}[random.IntN(4)])
		}
		// Out of order over the last days, today included, and never at one time twice.
		records[i] = wire.Record{Seq: uint64(i + 1), Scan: scan, Time: april.Add(-time.Duration(random.IntN(60))*time.Hour + time.Duration(i)*time.Millisecond)}
	}
	return records
}

func TestEachReadingOnceThroughResendsCompactionAndRestarts(t *testing.T) {
	for seed := range uint64(4) {
		random, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
		s, records, acked := openWithSite(t, dir), randomScans(random, 300), 0
		for acked < len(records) {
			from := max(0, acked+random.IntN(12)-8)
			to := min(len(records), from+1+random.IntN(15))
			if from <= acked {
				acked = max(acked, to)
			}
			if got := deliver(t, s, &wire.Batch{Stream: "s", Records: records[min(from, to):to]}).Acked; got != uint64(acked) {
				t.Fatalf("seed %d: records %d to %d were acked as %d, want %d", seed, from+1, to, got, acked)
			}
			switch random.IntN(6) {
			case 0, 1:
				noError(t, s.Compact(t.Context(), april, -time.Hour))
			case 2:
				noError(t, s.Close())
				s = openWithSite(t, dir)
			}

			span := indices.Span{From: april.UnixMilli() - random.Int64N(3*day), To: april.UnixMilli() + minute - random.Int64N(day)}
			var all, within []Reading
			for _, r := range records[:acked] {
				if v := r.Scan.Values[len(r.Scan.Values)-1]; v.Quality != reading.Absent {
					all = append(all, Reading{r.Time.UnixMilli(), v})
					if span.Contains(r.Time.UnixMilli()) {
						within = append(within, all[len(all)-1])
					}
				}
			}
			slices.SortFunc(within, byTimeAndValue)
			if got := readingsOf(t, s, "b", span); !slices.Equal(got, within) {
				t.Fatalf("seed %d after %d records:\n got %v\nwant %v", seed, acked, got, within)
			}
			sites, err := s.Sites(t.Context(), april)
			noError(t, err)
			if len(all) > 0 && sites[0].Latest["b"] != slices.MaxFunc(all, byTimeAndValue) {
				t.Fatalf("seed %d: the latest is %v, want %v", seed, sites[0].Latest["b"], slices.MaxFunc(all, byTimeAndValue))
			}
		}
	}
}

func TestAFailedCommitStoresAndAcksNothing(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	batch := &wire.Batch{Stream: "s", Records: append(randomScans(rand.New(rand.NewPCG(1, 0)), 50),
		wire.Record{Seq: 51, Time: march, Alarm: &wire.Alarm{Name: "x", Active: true, Priority: wire.Low}})}
	_, err := s.write.Exec(`ALTER TABLE streams ADD COLUMN broken BIGINT DEFAULT 1 CONSTRAINT "disk on fire" CHECK (broken = 0)`)
	noError(t, err)
	if _, err := s.Append(t.Context(), april, []Delivery{{Site: "se2", Batch: batch}}); err == nil || !strings.Contains(err.Error(), "disk on fire") {
		t.Fatal(err)
	}
	if got := readingsOf(t, s, "b", allYears); len(got) != 0 {
		t.Fatalf("%d readings were kept", len(got))
	}
	_, err = s.write.Exec(`ALTER TABLE streams DROP COLUMN broken`)
	noError(t, err)
	if r := deliver(t, s, batch); r.Acked != 51 || len(r.Stored) != 51 || len(r.Status.Alarms) != 1 || len(readingsOf(t, s, "b", allYears)) == 0 {
		t.Errorf("the resend gave %+v", r)
	}
}

func TestBoundsOfOneSite(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	wide := func(seq uint64, prefix string, n int) wire.Record {
		names := make([]string, n)
		for i := range names {
			names[i] = fmt.Sprint(prefix, i)
		}
		return wire.Record{Seq: seq, Time: march, Scan: &wire.Scan{Layout: wire.NewLayout(names), Values: make([]reading.Value, n)}}
	}
	r := deliver(t, s, &wire.Batch{Stream: "s", Records: []wire.Record{wide(1, "a", wire.MaxPoints), wide(2, "b", 1)}})
	if r.Acked != 2 || len(r.Events) != 0 || len(readingsOf(t, s, "b0", allYears)) != 1 {
		t.Errorf("a point after %d others: %d, %+v", wire.MaxPoints, r.Acked, r.Events)
	}
	for i := len(s.sites["se2"].points); i < maxPointNames; i++ {
		s.sites["se2"].points[fmt.Sprint("used", i)] = -1
	}
	described := wire.Record{Seq: 3, Time: march, Describe: &wire.Description{Points: []wire.PointInfo{{Name: "b1"}}}}
	r = deliver(t, s, &wire.Batch{Stream: "s", Records: []wire.Record{described, wide(4, "b", 3)}})
	if r.Acked != 4 || len(r.Events) != 1 || !strings.Contains(r.Events[0].Text, "50000 names of points") || !strings.Contains(r.Events[0].Detail, `"b2":0`) {
		t.Errorf("%d, %+v", r.Acked, r.Events)
	}
	for point, want := range map[string]int{"b0": 2, "b1": 1, "b2": 0} {
		if got := len(readingsOf(t, s, point, allYears)); got != want {
			t.Errorf("past the bound, %s has %d readings, want %d", point, got, want)
		}
	}

	var deliveries []Delivery
	for i := range maxStreams + 5 {
		deliveries = append(deliveries, Delivery{Site: "se2", Batch: &wire.Batch{Stream: fmt.Sprint("t", i), Records: []wire.Record{wide(1, "a", 1)}}})
	}
	for some := range slices.Chunk(deliveries, 100) {
		_, err := s.Append(t.Context(), april, some)
		noError(t, err)
	}
	var streams int
	noError(t, s.read.QueryRow(`SELECT COUNT(*) FROM streams`).Scan(&streams))
	if recent := deliver(t, s, &wire.Batch{Stream: "t100"}); streams != maxStreams || recent.Acked != 1 {
		t.Errorf("%d streams are kept, and a recent one is at %d", streams, recent.Acked)
	}
}

func TestMigrationIsAllOrNothingAndNewerFilesAreRefused(t *testing.T) {
	dir := t.TempDir()
	s := openWithSite(t, dir)
	steps := fstest.MapFS{"migrations/998.sql": {Data: []byte("CREATE TABLE later (id SERIAL, x BYTES NOT NULL);")}}
	names, _ := fs.Glob(migrations, "migrations/*")
	for _, name := range names {
		steps[name] = &fstest.MapFile{Data: []byte("must not run again")}
	}
	steps["migrations/999.sql"] = &fstest.MapFile{Data: []byte("nonsense")}
	if err := s.migrate(t.Context(), steps); err == nil || !strings.Contains(err.Error(), fmt.Sprint("upgrade to format ", len(names)+2)) {
		t.Fatal(err)
	}
	delete(steps, "migrations/999.sql")
	noError(t, s.migrate(t.Context(), steps)) // the table would exist had the first try been kept
	if _, err := OpenAt(t.Context(), dir, testpeer.Database(t, dir)); err == nil || !strings.Contains(err.Error(), "use a newer program") {
		t.Error(err)
	}
}

func TestOneServerToAFolder(t *testing.T) {
	dir := t.TempDir() + "/odd ?#% name"
	release, err := Claim(t.Context(), dir)
	noError(t, err)
	if _, err := Claim(t.Context(), dir); err == nil {
		t.Error("claimed twice")
	}
	noError(t, release())
	release, err = Claim(t.Context(), dir)
	noError(t, err)
	noError(t, release())
}

func FuzzBlobs(f *testing.F) {
	f.Add((&block{points: []int64{1}, times: []int64{5}, rows: [][]reading.Value{{{V: 1.5}}}}).encode())
	f.Add([]byte{codingBlock, 1, 1, 2, 10, 2, 0x21, 30})
	f.Fuzz(func(_ *testing.T, data []byte) { _ = readBlock(data, anyPoint, func(int64, series) {}) })
}
