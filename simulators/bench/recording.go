package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// recordedSite is one file. Its series have plain names, which every database takes.
type recordedSite struct {
	id     string
	series []recording.Series
}

// recordings is what every side of the row stores.
type recordings struct {
	sites  []recordedSite
	values int
}

func readRecordings(files []string) (all recordings, err error) {
	for i, file := range files {
		raw, err := textfile.ReadFile(file, recording.MaxFile)
		if err != nil {
			return all, fmt.Errorf("--recording: %w", err)
		}
		r, err := recording.Read(raw, recording.Options{})
		if err != nil {
			return all, fmt.Errorf("--recording %s: %w", file, err)
		}
		for n := range r.Series {
			r.Series[n].Name = fmt.Sprint("point", n)
			all.values += fingerprintOf(r.Series[n]).n
		}
		all.sites = append(all.sites, recordedSite{fmt.Sprint("site", i), r.Series})
	}
	return all, nil
}

func fingerprintOf(s recording.Series) (f fingerprint) {
	for i, v := range s.Values {
		if !math.IsNaN(v) {
			f.add(s.Times[i], v)
		}
	}
	return f
}

// recording compares the room that real readings take.
func (b *bench) recording(ctx context.Context) error {
	if len(b.Recording) == 0 {
		if slices.Contains(b.Rows, b.row) {
			return errors.New("name a file with --recording")
		}
		return nil
	}
	all, err := readRecordings(b.Recording)
	if err != nil {
		return err
	}
	perValue := func(what string, bytes int64, note string) Figure {
		return Figure{What: what, Value: float64(bytes) / float64(all.values), Unit: "bytes/value", Count: all.values, Note: note}
	}
	b.say("storing %d values", all.values)
	size, empty, err := b.storeRecordings(ctx, all)
	if err != nil {
		return err
	}
	b.add(perValue("Forewarn, whole file", size, fmt.Sprintf("%s values, each read back exactly", number(float64(all.values)))))
	b.add(perValue("Forewarn, above an empty database", size-empty, fmt.Sprintf("which has %d KiB", empty>>10)))
	for _, other := range []struct {
		name    string
		measure func(context.Context, recordings) (int64, string, error)
	}{{"VictoriaMetrics", b.recordInVictoria}, {"InfluxDB", b.recordInInflux}} {
		b.say("storing them in %s", other.name)
		theirs, note, err := other.measure(ctx, all)
		if errors.Is(err, errMissing) {
			b.add(Figure{What: "No " + other.name, Note: err.Error()})
			continue
		} else if err != nil {
			return fmt.Errorf("%s: %w", other.name, err)
		}
		b.add(perValue(other.name, theirs, note))
		// Below a million values, the empty tables decide.
		b.add(Figure{What: "Forewarn's whole file over " + other.name, Value: float64(size) / float64(theirs), Unit: "times"}.atMost(1).onlyIf(all.values >= 1_000_000))
	}
	return nil
}

// storeRecordings gives the size of the closed file, and what it was without readings.
func (b *bench) storeRecordings(ctx context.Context, all recordings) (size, empty int64, err error) {
	a, err := b.newOfflineStore(ctx)
	if err != nil {
		return 0, 0, err
	}
	defer os.RemoveAll(a.dir)
	gauges, err := a.Gauges(ctx)
	for _, site := range all.sites {
		if err == nil {
			err = site.store(ctx, a)
		}
	}
	if err := errors.Join(err, a.Close()); err != nil {
		return 0, 0, err
	}
	info, err := os.Stat(filepath.Join(a.dir, store.FileName))
	if err != nil {
		return 0, 0, err
	}
	return info.Size(), gauges.Bytes, nil
}

// store sends the rows as scans, compacts them as they come, and reads them back.
func (site recordedSite) store(ctx context.Context, a *offlineStore) error {
	const batchScans, compactScans = 100, 1000
	for rest := site.series; len(rest) > 0; {
		n := 1
		for n < len(rest) && slices.Equal(rest[n].Times, rest[0].Times) {
			n++
		}
		for records := range slices.Chunk(scansOf(rest[:n]), compactScans) {
			now := records[len(records)-1].Time.Add(compactAge + time.Minute)
			if err := errors.Join(a.add(ctx, now, site.id, records, batchScans), a.Compact(ctx, now, compactAge)); err != nil {
				return err
			}
		}
		rest = rest[n:]
	}
	for _, s := range site.series {
		var found fingerprint
		if err := a.Series(ctx, site.id, s.Name, indices.Span{From: s.Times[0], To: s.Times[len(s.Times)-1] + 1}, func(r store.Reading) bool {
			found.add(r.T, r.V)
			return true
		}); err != nil {
			return err
		}
		if found != fingerprintOf(s) {
			return fmt.Errorf("%s of %s did not read back as it was sent", s.Name, site.id)
		}
	}
	return nil
}

// scansOf takes series that share their times.
func scansOf(series []recording.Series) []wire.Record {
	names := make([]string, len(series))
	for i, s := range series {
		names[i] = s.Name
	}
	layout, records := wire.NewLayout(names), make([]wire.Record, len(series[0].Times))
	for row, t := range series[0].Times {
		scan := &wire.Scan{Layout: layout, Values: make([]reading.Value, len(series))}
		for i, s := range series {
			scan.Values[i].V = s.Values[row]
			if math.IsNaN(s.Values[row]) {
				scan.Values[i] = reading.Value{Quality: reading.Absent}
			}
		}
		records[row] = wire.Record{Time: time.UnixMilli(t), Scan: scan}
	}
	return records
}
