package lowyield

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/yield"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// BenchmarkADayOf1000Pumps reads and compares every pump, as happens once a day.
func BenchmarkADayOf1000Pumps(b *testing.B) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	ctx, now, log := b.Context(), time.Now(), slog.New(slog.DiscardHandler)
	db, err := store.Open(ctx, b.TempDir())
	check(err)
	defer db.Close()
	for site := range 20 {
		described := &wire.Description{Tags: []string{"district"}}
		var counters []string
		for p := range 50 {
			counters = append(counters, fmt.Sprint("e", p))
			described.Assets = append(described.Assets, wire.AssetInfo{Name: fmt.Sprint("p", p), Kind: "pump", Energy: counters[p]})
		}
		records, layout := []wire.Record{{Seq: 1, Time: now.AddDate(0, 0, -131), Describe: described}}, wire.NewLayout(counters)
		for day := range 130 {
			scan := &wire.Scan{Layout: layout}
			for p := range counters {
				scan.Values = append(scan.Values, reading.Of(float64(100+40*day+(day*p)%5)))
			}
			records = append(records, wire.Record{Seq: uint64(day + 2), Time: now.AddDate(0, 0, day-129), Scan: scan})
		}
		_, err = db.AddSite(ctx, fmt.Sprint("s", site))
		check(err)
		_, err = db.Append(ctx, now, []store.Delivery{{Site: fmt.Sprint("s", site), Batch: &wire.Batch{Stream: "a", Records: records}}})
		check(err)
	}
	stored, err := db.Sites(ctx, now)
	check(err)
	sites := fleet.New(stored)
	past := history.New(db, sites, log)
	check(past.Digest(ctx, now))
	alarming, err := alarms.New(ctx, alarms.Config{Store: db, Fleet: sites, Log: log}, now)
	check(err)
	for b.Loop() {
		s := New(db, sites, past, alarming, log)
		check(s.pass(ctx, now))
		if all := s.Yields(); len(all) != 1000 || all[999].State != yield.Normal {
			b.Fatalf("%d pumps were compared", len(all))
		}
	}
}
