//go:build unix

package history

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// pumpYear is a solar pump's year up to noon on its last day: four changes of
// state and a start each day, and a trip each month. Its counter is read each
// quarter hour of daylight in the last week. Before that it is read only at
// dawn and dusk, to keep the database small.
func pumpYear() (records []wire.Record) {
	for day := range 365 {
		at := func(hour float64) time.Time {
			return newYear.Add(time.Duration((float64(24*day) + hour) * float64(time.Hour)))
		}
		noon := wire.InService
		if day%30 == 7 {
			noon = wire.ForcedOutage
		}
		records = append(records, stateAt(at(6), wire.Reserve), wire.Record{Time: at(7), Start: &wire.Start{Asset: "pump", OK: true}}, stateAt(at(7), noon))
		for hour := 6.0; hour <= 18 && (day < 364 || hour <= 12); hour += 0.25 {
			if day >= 358 || hour == 6 || hour == 18 {
				records = append(records, countAt(at(hour), 1+float64(day)*36+3*(hour-6)))
			}
		}
		if day < 364 {
			records = append(records, stateAt(at(17), wire.Reserve), stateAt(at(18), wire.NoResource))
		}
	}
	return records
}

// processorTime is the process's so far, which other work on the machine does not add to.
func processorTime(b *testing.B) time.Duration {
	var used syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

// BenchmarkYear times what GET /indices/report does for 3,000 pumps, each at a
// site of its own, from 1 January to the present.
func BenchmarkYear(b *testing.B) {
	const sites = 3000
	r := newRig(b)
	for i := range sites {
		r.addSite(fmt.Sprint("p", i), "UTC")
	}
	r.send("p0", pumpYear()...)
	_, err := r.sql().Exec(`
		INSERT INTO points (site, name) SELECT id, 'kwh' FROM sites WHERE id > 1 ORDER BY id;
		INSERT INTO facts (asset, t, ordinal, state, started) SELECT a.id, f.t, f.ordinal, f.state, f.started FROM assets a CROSS JOIN facts f WHERE a.id > 1 AND f.asset = 1;
		INSERT INTO counts SELECT p.id, quarter, first_t, first_value, c.last_t, c.last_value FROM points p CROSS JOIN counts c WHERE p.id > 1 AND c.point = 1;
		UPDATE streams SET newest_record = (SELECT MAX(newest_record) FROM streams);
		UPDATE assets SET capacity = 5`)
	must(b, err)
	now := newYear.Add((364*24 + 12) * time.Hour)
	year := func(by string) func(*testing.B) {
		return func(b *testing.B) {
			before := processorTime(b)
			for b.Loop() {
				report, err := r.Report(b.Context(), Query{Assets: r.Select(Filter{}), By: by,
					Range: Range{Span: indices.Span{From: newYear.UnixMilli(), To: now.UnixMilli() + 1}, FromDate: true}})
				must(b, err)
				must(b, report.Worst("af"))
				if f := report.Figures; f.Failures != 12*sites || int(*f.Energy+0.5) != (364*36+18)*sites {
					b.Fatalf("%d failures and %v kWh", f.Failures, *f.Energy)
				}
			}
			b.ReportMetric((processorTime(b)-before).Seconds()/float64(b.N), "cpu-s/op")
		}
	}
	b.Run("cold", year(""))
	began, before := time.Now(), processorTime(b)
	must(b, r.Digest(b.Context(), now))
	b.Logf("packing took %v, and %v of processor time", time.Since(began), processorTime(b)-before)
	r.open()
	b.Run("whole", year(""))
	b.Run("by_month", year(Month))
	b.Run("by_day", year(Day))
	_, err = r.sql().Exec(`INSERT INTO corrections (asset, kind, from_t, to_t, state, cause, derating, reason, author, created)
		SELECT asset, 'outage', t, t, '', 'Wear', 0, 'Bearing changed', 'bench', t FROM facts WHERE state = 4`)
	must(b, err)
	b.Run("corrected", year(Month))
}

// BenchmarkRowsWithOneStart imports a log again, and reads its figures. The time
// should grow as the rows do.
func BenchmarkRowsWithOneStart(b *testing.B) {
	for _, rows := range []int{10_000, 100_000} {
		r := newRig(b)
		r.addSite("s", "UTC")
		u := Upload{Content: []byte("asset,start,Duration (s)\n")}
		for i := range rows {
			u.Content = fmt.Appendf(u.Content, "pump,2024-01-01 10:00,%d\n", i+1)
		}
		_, err := r.Import(b.Context(), u, "bench")
		must(b, err)
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			before := processorTime(b)
			for b.Loop() {
				p, err := r.Preview(b.Context(), u)
				must(b, err)
				report, err := r.Report(b.Context(), Query{Assets: r.Select(Filter{}), Range: Between(p.period)})
				must(b, err)
				if p.Changes || report.Figures.Failures != 1 {
					b.Fatalf("%d rows added, and %d failures", p.Added, report.Figures.Failures)
				}
			}
			b.ReportMetric((processorTime(b)-before).Seconds()/float64(b.N), "cpu-s/op")
		})
	}
}
