package store

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// storeReadings stores readings of the point v, after n others.
func storeReadings(t testing.TB, s *Store, n int, readings []Reading) {
	t.Helper()
	layout, records := wire.NewLayout([]string{"v"}), make([]wire.Record, len(readings))
	for i, r := range readings {
		records[i] = wire.Record{Seq: uint64(n + i + 1), Time: time.UnixMilli(r.T), Scan: &wire.Scan{Layout: layout, Values: []reading.Value{r.Value}}}
	}
	deliver(t, s, &wire.Batch{Stream: "s", Records: records})
}

// scatteredReadings are in no order, over the three days before april.
func scatteredReadings(random *rand.Rand, n int) []Reading {
	readings := make([]Reading, n)
	for i := range readings {
		readings[i] = Reading{april.UnixMilli() - random.Int64N(3*day)/minute*minute, [...]reading.Value{
			reading.Of(float64(random.IntN(9999)-5000) / 100), reading.Of(random.NormFloat64()), reading.Of(7), {Quality: reading.NoReply},
		}[random.IntN(4)]}
	}
	return readings
}

// steadyReadings are a noisy voltage.
func steadyReadings(from, step int64, n int) []Reading {
	random, readings := rand.New(rand.NewPCG(uint64(from), 0)), make([]Reading, n)
	for i := range readings {
		readings[i] = Reading{from + int64(i)*step, reading.Of(float64(5600+random.IntN(40)) / 10)}
	}
	return readings
}

// addChunks stores readings of the first point as compaction would.
func addChunks(t testing.TB, s *Store, readings []Reading) {
	t.Helper()
	var run chunk.Run
	for _, r := range readings {
		run.Add(r.T, r.Value)
	}
	_, err := s.changePoint(t.Context(), 1, 1, func(e *pointEdit) {
		e.rollUp(run, false)
		e.add(run)
	})
	noError(t, err)
}

// wantTrend compares a trend with plain arithmetic on the readings.
func wantTrend(t *testing.T, s *Store, all []Reading, span indices.Span, step int64) {
	t.Helper()
	got := map[int64]Summary{}
	coarse, err := s.Trend(t.Context(), Ref{"se2", "v"}, span, step, func(start int64, more Summary) bool {
		sum := got[start]
		sum.Add(more)
		got[start] = sum
		return true
	})
	noError(t, err)
	good, count := map[int64][]float64{}, map[int64]int64{}
	for _, r := range all {
		start := span.From + (r.T-span.From)/step*step
		if span.Contains(r.T) {
			count[start]++
			if r.OK() {
				good[start] = append(good[start], r.V)
			}
		}
	}
	if coarse || len(got) != len(count) {
		t.Fatalf("%v by %d: %d steps, want %d; coarse is %v", span, step, len(got), len(count), coarse)
	}
	for start, n := range count {
		g, values, mean := got[start], good[start], 0.0
		for _, v := range values {
			mean += v / float64(len(values))
		}
		if g.count() != n || g.Good != int64(len(values)) ||
			g.Good > 0 && (g.Min != slices.Min(values) || g.Max != slices.Max(values) || math.Abs(g.Mean()-mean) > 1e-11*max(-g.Min, g.Max)) {
			t.Fatalf("%v by %d at %d: %+v with mean %v for %d readings, of which good %v", span, step, start, g, g.Mean(), n, values)
		}
	}
}

var lastDays = indices.Span{From: april.UnixMilli() - 4*day, To: april.UnixMilli() + day}

func TestTrendsAreExactUnderLateDataAndAnySteps(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 0))
	// One of the days has a rollup, and the others have none.
	s, all := openWithSite(t, t.TempDir()), append(steadyReadings(april.UnixMilli()-2*day, 7000, denseDay+50), scatteredReadings(random, 1500)...)
	storeReadings(t, s, 0, all[:denseDay-50])
	for n := denseDay - 50; n < len(all); n += 50 {
		storeReadings(t, s, n, all[n:n+50])
		if random.IntN(3) > 0 {
			noError(t, s.Compact(t.Context(), april, -time.Hour))
		}
		wantTrend(t, s, all[:n+50], lastDays, Quarter*(1+random.Int64N(40)))
		from := lastDays.From + random.Int64N(3*day)
		wantTrend(t, s, all[:n+50], indices.Span{From: from, To: from + random.Int64N(3*day)}, 1+random.Int64N(1<<(10+random.IntN(18))))
	}
}

func TestRollupsHoldTheLargestAndSmallestNumbers(t *testing.T) {
	for _, size := range []float64{math.MaxFloat64, 1e15, 1e-9, 1e-200} {
		s, at := openWithSite(t, t.TempDir()), lastDays.From
		all := []Reading{{at, reading.Of(size)}, {at + 1, reading.Of(size / 3)}, {at + Quarter, reading.Of(-size)}, {at + Quarter + 1, reading.Of(-size)}}
		storeReadings(t, s, 0, all)
		noError(t, s.Compact(t.Context(), april, 0))
		noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: 1}))
		noError(t, s.Prune(t.Context(), april, Upkeep{}))
		wantTrend(t, s, all, lastDays, Quarter)
	}
}

func rowsIn(t *testing.T, s *Store, table string) (n int) {
	t.Helper()
	noError(t, s.read.QueryRow(`SELECT COUNT(*) FROM `+table).Scan(&n))
	return n
}

func TestSparseDaysGetRollupsThatOutliveThem(t *testing.T) {
	s, all := openWithSite(t, t.TempDir()), scatteredReadings(rand.New(rand.NewPCG(8, 0)), 900)
	storeReadings(t, s, 0, all)
	noError(t, s.Compact(t.Context(), april, -time.Hour))
	if n := rowsIn(t, s, "rollups"); n != 0 {
		t.Errorf("%d rollups stand beside few readings", n)
	}

	later := april.AddDate(0, 0, 20)
	noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: 10, RollupsDays: 30}))
	noError(t, s.Prune(t.Context(), later, Upkeep{}))
	if n := len(readingsOf(t, s, "v", allYears)); n != 0 {
		t.Fatalf("%d readings are left", n)
	}
	wantTrend(t, s, all, lastDays, 3*Quarter)
	var n int64
	coarse, err := s.Trend(t.Context(), Ref{"se2", "v"}, lastDays, minute, func(_ int64, sum Summary) bool { n += sum.count(); return true })
	if !coarse || n != int64(len(all)) || err != nil {
		t.Errorf("by the minute: %d readings, coarse %v, %v", n, coarse, err)
	}
	noError(t, s.Prune(t.Context(), later.AddDate(0, 0, 20), Upkeep{}))
	if n := rowsIn(t, s, "rollups"); n != 0 {
		t.Errorf("%d rollups outlived their own retention", n)
	}
}

func TestRollupsAreNeverDeletedBeforeTheirReadings(t *testing.T) {
	s, all := openWithSite(t, t.TempDir()), steadyReadings(lastDays.From, 1000, denseDay+1)
	storeReadings(t, s, 0, all)
	noError(t, s.Compact(t.Context(), april, -time.Hour))
	before := rowsIn(t, s, "rollups")
	for _, readings := range []int64{0, 30} {
		noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: readings, RollupsDays: 1}))
		noError(t, s.Prune(t.Context(), april.AddDate(0, 0, 20), Upkeep{}))
		if n := rowsIn(t, s, "rollups"); n != before || n == 0 {
			t.Errorf("%d of %d rollups are left", n, before)
		}
	}
}

func TestAStepThatWasOvertakenChangesNothing(t *testing.T) {
	s, all := openWithSite(t, t.TempDir()), scatteredReadings(rand.New(rand.NewPCG(10, 0)), 400)
	storeReadings(t, s, 0, all[:100])
	slow := &compaction{site: 1}
	noError(t, s.view(t.Context(), func(tx *tx) { slow.plan(tx, april.UnixMilli()) }))
	noError(t, s.Compact(t.Context(), april, -time.Hour))
	storeReadings(t, s, 100, all[100:200])
	if err := s.updateSites(t.Context(), slow.write); !errors.Is(err, errStale) {
		t.Fatal(err)
	}
	var others sync.WaitGroup
	for n := 200; n < len(all); n += 20 {
		storeReadings(t, s, n, all[n:n+20])
		others.Go(func() {
			if err := s.Compact(t.Context(), april, -time.Hour); err != nil {
				t.Error(err)
			}
		})
	}
	others.Wait()
	wantTrend(t, s, all, lastDays, Quarter)
	slices.SortFunc(all, byTimeAndValue)
	if !slices.Equal(readingsOf(t, s, "v", allYears), all) {
		t.Error("the readings differ")
	}
}

func TestALongReadGoesByPages(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	storeReadings(t, s, 0, []Reading{{march.UnixMilli() + 2*day + 1, reading.Of(1)}})
	const days, perDay = 6, 86_400
	flat := make([]Reading, days*perDay)
	for i := range flat {
		flat[i].T = march.UnixMilli() + 1000*int64(i)
	}
	addChunks(t, s, flat)
	noError(t, s.viewPoint(t.Context(), Ref{"se2", "v"}, func(r *pointReader) {
		if (&page{}).load(r, []indices.Span{allYears}) == nil {
			t.Error("it all fits one page")
		}
	}))
	var n, last int64
	noError(t, s.Series(t.Context(), "se2", "v", allYears, func(r Reading) bool {
		inOrder := r.T > last
		n, last = n+1, r.T
		return inOrder
	}))
	if n != days*perDay+1 {
		t.Errorf("%d readings came in order", n)
	}
}

func keptRollup(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/rollup-1.bin")
	noError(t, err)
	return data
}

func TestTheKeptRollupOpens(t *testing.T) {
	var r rollup
	noError(t, r.decode(keptRollup(t)))
	if a, b := r[0], r[95]; r.count() != 6 || a.Good != 3 || a.Bad != 1 || a.Min != -1.5 || a.Max != 42.25 || a.Mean() != 14 || b.Good != 2 || b.Mean() != 7 {
		t.Errorf("%+v, %+v", a, b)
	}
}

func FuzzRollup(f *testing.F) {
	plain, err := chunk.Decompress(keptRollup(f)[1:])
	noError(f, err)
	f.Add(plain)
	f.Fuzz(func(_ *testing.T, plain []byte) {
		var r rollup
		_ = r.decode(plain)
		_ = r.decode(chunk.Compress([]byte{codingRollup}, plain))
	})
}
