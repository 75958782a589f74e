package store

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func wantReadings(t *testing.T, s *Store, want []Reading) {
	t.Helper()
	if got := readingsOf(t, s, "v", allYears); !slices.Equal(got, slices.SortedFunc(slices.Values(want), byTimeAndValue)) {
		t.Fatalf("%d readings, which are not the %d that were stored", len(got), len(want))
	}
}

func TestSlowReadingsEndUpInFewRowsInAnyOrderOfArrival(t *testing.T) {
	for name, arrange := range map[string]func([][]Reading){"oldest first": func([][]Reading) {}, "newest first": slices.Reverse[[][]Reading]} {
		s, all := openWithSite(t, t.TempDir()), steadyReadings(march.UnixMilli()-60*day, 10*minute, 60*144)
		days := slices.Collect(slices.Chunk(all, 144))
		arrange(days)
		storeReadings(t, s, 0, days[0])
		for _, readings := range days[1:] {
			addChunks(t, s, readings)
		}
		noError(t, s.Compact(t.Context(), april, 0))
		wantReadings(t, s, all)
		if chunks, rollups := rowsIn(t, s, "chunks"), rowsIn(t, s, "rollups"); chunks > 6 || rollups > 0 {
			t.Errorf("%s: %d chunks and %d rollups", name, chunks, rollups)
		}
	}
}

func TestAWideSiteIsCompactedInOneStep(t *testing.T) {
	s, names := openWithSite(t, t.TempDir()), make([]string, 300)
	for i := range names {
		names[i] = fmt.Sprint("p", i)
	}
	for i := range 10 {
		deliver(t, s, &wire.Batch{Stream: "s", Records: []wire.Record{{Seq: uint64(i + 1), Time: march.Add(time.Duration(i) * time.Second),
			Scan: &wire.Scan{Layout: wire.NewLayout(names), Values: make([]reading.Value, len(names))}}}})
	}
	if more, err := s.compactStep(t.Context(), 1, april.UnixMilli()); more || err != nil || rowsIn(t, s, "scans") != 0 {
		t.Errorf("more is %v: %v", more, err)
	}
}

// storeAsReleased writes a chunk and a rollup for each day, in the codings of format 13.
func storeAsReleased(t *testing.T, s *Store, readings []Reading, keepChunks bool) {
	t.Helper()
	var run chunk.Run
	for _, r := range readings {
		run.Add(r.T, r.Value)
	}
	noError(t, s.update(t.Context(), func(tx *tx) {
		for dayNumber, part := range byDay(run) {
			days := rollups{}
			days.add(part)
			tx.exec(`INSERT INTO rollups (point, day, readings, data) VALUES (1, $1, $2, $3)`, dayNumber, part.Len(), days[dayNumber].encode())
			if keepChunks {
				plain := reading.AppendColumn(reading.AppendTimes(binary.AppendUvarint(nil, uint64(part.Len())), dayNumber*day, part.Times), part.Values)
				tx.exec(`INSERT INTO chunks (point, day, readings, data) VALUES (1, $1, $2, $3)`, dayNumber, part.Len(), chunk.Compress([]byte{3}, plain))
			}
		}
		tx.exec(`DELETE FROM old_chunks`)
		tx.exec(`INSERT INTO old_chunks (site, chunk, rollup) SELECT 1, COALESCE((SELECT MAX(id) FROM chunks), 0), MAX(id) FROM rollups`)
	}))
}

func TestWhatTheReleaseStoredIsRecodedAndTheFileShrinks(t *testing.T) {
	dir := t.TempDir()
	s := openWithSite(t, dir)
	if !s.postgres() {
		_, err := s.write.Exec(`PRAGMA auto_vacuum = NONE; VACUUM`)
		noError(t, err)
		noError(t, s.Close())
		s = openWithSite(t, dir)
	}
	start := march.UnixMilli() - 500*day
	expired, kept := steadyReadings(start-2*day, 10*minute, 288), append(steadyReadings(start, 30*minute, 450*48), steadyReadings(start+460*day, 10_000, 8640)...)
	late := Reading{start + 5, reading.Of(1)}
	storeReadings(t, s, 0, []Reading{late})
	storeAsReleased(t, s, expired, false)
	storeAsReleased(t, s, kept, true)
	kept = append(kept, late)
	noError(t, s.Compact(t.Context(), april, 0))
	check := func() int64 {
		wantReadings(t, s, kept)
		wantTrend(t, s, slices.Concat(expired, kept), indices.Span{From: start - 2*day, To: april.UnixMilli()}, day)
		g, err := s.Gauges(t.Context())
		noError(t, err)
		return g.Bytes
	}
	before := check()
	noError(t, s.Repack(t.Context(), Upkeep{}))
	after := check()
	// Rollups stay for the two expired days, the dense one and the one with late data.
	if chunks, rollups := rowsIn(t, s, "chunks"), rowsIn(t, s, "rollups"); chunks > 5 || rollups != 4 || rowsIn(t, s, "old_chunks") != 0 {
		t.Errorf("%d chunks and %d rollups are left", chunks, rollups)
	}
	if file, err := os.Stat(filepath.Join(dir, FileName)); err == nil && (file.Size() != after || after > before-50_000) {
		t.Errorf("the database went from %d to %d bytes, in a file of %d", before, after, file.Size())
	}
}

// flipBit damages the newest row of a table, near the end of its data.
func flipBit(t *testing.T, s *Store, table string) {
	t.Helper()
	noError(t, s.update(t.Context(), func(tx *tx) {
		var data []byte
		for range tx.query(`SELECT data FROM ` + table).rows(&data) {
		}
		flipped := slices.Clone(data)
		flipped[len(data)-6] ^= 0x40
		tx.exec(`UPDATE `+table+` SET data = $1 WHERE data = $2`, flipped, data)
	}))
}

func TestAFlippedBitLosesOnlyItsOwnReadingsAndIsReported(t *testing.T) {
	all, ref := steadyReadings(march.UnixMilli(), 1000, 5000), Ref{"se2", "v"}
	for _, finder := range []string{"read", "compaction", "verify"} {
		for table, want := range map[string][]Reading{"chunks": slices.Concat(all[:4096], all[4900:]), "scans": all[:4900], "rollups": all} {
			s := openWithSite(t, t.TempDir())
			storeReadings(t, s, 0, all[4900:])
			addChunks(t, s, all[:4900])
			flipBit(t, s, table)
			_, err := s.Sites(t.Context(), april)
			noError(t, err)
			switch finder {
			case "compaction":
				noError(t, s.Compact(t.Context(), april, 0))
			case "verify":
				found, err := s.Verify(t.Context())
				if err != nil || len(found) != min(len(all)-len(want), 1) {
					t.Errorf("%s: %v, %v", table, found, err)
				}
			}
			wantReadings(t, s, want)
			if table != "chunks" {
				wantTrend(t, s, want, indices.Span{From: march.UnixMilli(), To: april.UnixMilli()}, day)
			}
			early, err := s.Damaged(t.Context(), ref, indices.Span{To: all[4096].T})
			noError(t, err)
			if anywhere, _ := s.Damaged(t.Context(), ref, allYears); early || anywhere != (len(want) < len(all)) {
				t.Errorf("%s, by %s: damaged early %v, anywhere %v", table, finder, early, anywhere)
			}
			noError(t, s.AcceptDamage(t.Context(), april))
			if found, err := s.Verify(t.Context()); len(found) > 0 || err != nil {
				t.Errorf("%s, by %s: afterwards %v, %v", table, finder, found, err)
			}
		}
	}
}

func TestADamagedDescriptionStopsNoSite(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	noError(t, s.update(t.Context(), func(tx *tx) {
		tx.exec(`UPDATE sites SET description = 'z"name":"a"}', health = '{"t":', tags = '["a"'`)
	}))
	if sites, err := s.Sites(t.Context(), april); len(sites) != 1 || err != nil {
		t.Fatal(sites, err)
	}
	all := steadyReadings(march.UnixMilli(), 1000, 3)
	storeReadings(t, s, 0, all)
	wantReadings(t, s, all)
}

func TestADamagedDigestChangesNoAnswer(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	deliver(t, s, &wire.Batch{Stream: "a", Records: []wire.Record{{Seq: 1, Time: march, Start: &wire.Start{Asset: "pump", OK: true}}}})
	noError(t, s.buildDigests(t.Context(), digestFacts, []int64{1}, april.UnixMilli(), func(tx *tx, asset int64) []digest {
		return []digest{packFacts(0, tx.appendFacts(nil, asset, allYears))}
	}))
	flipBit(t, s, "digests")
	noError(t, s.Histories(t.Context(), []Ref{{"se2", "pump"}}, allYears, func(h indices.History) {
		if len(h.Starts) != 1 || h.Starts[0].T != march.UnixMilli() {
			t.Errorf("starts %v", h.Starts)
		}
	}))
}

func TestChunksAgainOnPostgres(t *testing.T) {
	t.Parallel()
	testpeer.RerunOnPostgres(t, "TestWhatTheReleaseStoredIsRecodedAndTheFileShrinks", "TestASiteOverItsQuotaLosesReadingsButNoAlarm")
}

// BenchmarkCompaction takes two hours of scans, each in a row of its own.
func BenchmarkCompaction(b *testing.B) {
	for _, points := range []int{199, 200, 5000} {
		b.Run(fmt.Sprint("points=", points), func(b *testing.B) {
			s, random, names := openWithSite(b, b.TempDir()), rand.New(rand.NewPCG(1, 0)), make([]string, points)
			for i := range names {
				names[i] = fmt.Sprint("p", i)
			}
			layout, seq := wire.NewLayout(names), uint64(0)
			for b.Loop() {
				b.StopTimer()
				for range 720 {
					scan := &wire.Scan{Layout: layout}
					for range points {
						scan.Values = append(scan.Values, reading.Of(float64(2300+random.IntN(20))/10))
					}
					seq++
					deliver(b, s, &wire.Batch{Stream: "s", Records: []wire.Record{{Seq: seq, Time: march.Add(time.Duration(seq) * 10 * time.Second), Scan: scan}}})
				}
				b.StartTimer()
				noError(b, s.Compact(b.Context(), april, 0))
			}
		})
	}
}
