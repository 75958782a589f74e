package store

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// pumpRecords is what a simulated pump's gateway records in some days before
// march, at a scan every 10 s.
func pumpRecords(b *testing.B, n, days int) (records []wire.Record, values int) {
	place, since := sitefile.Nth(n), march.AddDate(0, 0, -days)
	cfg, err := sitefile.Site{Kind: sitefile.Pump, ID: "se2", Place: place, TCP: "127.0.0.1:502", Every: time.Second}.Config("", "")
	noError(b, err)
	recorder, err := feed.NewRecorder(cfg, device.NewPump(device.PumpOptions{Seed: uint64(n), Lat: place.Lat, Lon: place.Lon, Since: since}), since)
	noError(b, err)
	records = append([]wire.Record{{Time: since, Describe: cfg.Describe()}}, recorder.Until(march, 10*time.Second)...)
	for i, r := range records {
		if records[i].Seq = uint64(i + 1); r.Scan != nil {
			for _, v := range r.Scan.Values {
				if v.OK() {
					values++
				}
			}
		}
	}
	return records, values
}

func storeAndCompact(b *testing.B, s *Store, site string, records []wire.Record) {
	for some := range slices.Chunk(records, 10_000) {
		_, err := s.Append(b.Context(), april, []Delivery{{site, &wire.Batch{Stream: "s", Records: some}}})
		noError(b, err)
	}
	noError(b, s.Compact(b.Context(), april, 0))
}

// BenchmarkDisk counts every page in use, against good readings only.
func BenchmarkDisk(b *testing.B) {
	for b.Loop() {
		s, total := openWithSite(b, b.TempDir()), 0
		used := func() (bytes float64) {
			noError(b, s.read.QueryRow(`SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size`).Scan(&bytes))
			return bytes
		}
		empty := used()
		for n := range 6 {
			site := fmt.Sprint("pump", n)
			_, err := s.AddSite(b.Context(), site)
			noError(b, err)
			records, values := pumpRecords(b, n, 10)
			storeAndCompact(b, s, site, records)
			total += values
		}
		b.ReportMetric((used()-empty)/float64(total), "bytes/value")
	}
}

func BenchmarkReadAYear(b *testing.B) {
	s := openWithSite(b, b.TempDir())
	records, _ := pumpRecords(b, 0, 5)
	// The same five days over and over, which cost as much to read as any others.
	var year []wire.Record
	for i := range 73 {
		for _, r := range records {
			if r.Scan != nil {
				r.Seq, r.Time = uint64(len(year)+1), r.Time.AddDate(0, 0, 5*(i-72))
				year = append(year, r)
			}
		}
	}
	storeAndCompact(b, s, "se2", year)
	for b.Loop() {
		n := 0
		noError(b, s.Series(b.Context(), "se2", "drive.dc_voltage", indices.Span{To: april.UnixMilli()}, func(Reading) bool { n++; return true }))
		if n != len(year) {
			b.Fatalf("%d readings", n)
		}
	}
}
