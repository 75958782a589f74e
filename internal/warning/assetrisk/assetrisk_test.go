package assetrisk

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// stored has sites whose pumps each failed as often as `failures` says in 100
// days, and which each have a valve of no kind that reported a moment ago.
func stored(t testing.TB, sites, pumps int, failures func(pump int) int) *Service {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	check(err)
	t.Cleanup(func() { db.Close() })
	now := time.Now()
	for i := range sites {
		id, described := fmt.Sprint("s", i), &wire.Description{}
		_, err := db.AddSite(t.Context(), id)
		check(err)
		records := []wire.Record{{Time: now.Add(-2400 * time.Hour), Describe: described}}
		add := func(hoursAgo int, asset string, is wire.AssetState) {
			records = append(records, wire.Record{Time: now.Add(-time.Duration(hoursAgo) * time.Hour), State: &wire.State{Asset: asset, Is: is}})
		}
		for day := 100; day > 0; day-- {
			for p := range pumps {
				name := fmt.Sprint("p", p)
				if day == 100 {
					described.Assets = append(described.Assets, wire.AssetInfo{Name: name, Kind: "pump"})
					add(24*day, name, wire.InService)
				} else if day <= failures(p) {
					add(24*day, name, wire.ForcedOutage)
					add(24*day, name, wire.InService)
				}
			}
		}
		add(0, "valve", wire.InService)
		for j := range records {
			records[j].Seq = uint64(j + 1)
		}
		_, err = db.Append(t.Context(), now, []store.Delivery{{Site: id, Batch: &wire.Batch{Stream: "a", Records: records}}})
		check(err)
	}
	all, err := db.Sites(t.Context(), now)
	check(err)
	return New(db, fleet.New(all), slog.New(slog.DiscardHandler))
}

func TestAssetsBorrowFromTheirKindAndAreRanked(t *testing.T) {
	s := stored(t, 1, 4, func(pump int) int { return []int{0, 9, 3, 4}[pump] })
	for _, all := range []bool{true, false} { // a pass with nothing stale keeps what is known
		if err := s.pass(t.Context(), all); err != nil {
			t.Fatal(err)
		}
		ranked, _ := s.Ranked()
		var order []string
		for _, e := range ranked {
			order = append(order, e.Name)
		}
		if fmt.Sprint(order) != "[p1 p3 p2 p0 valve]" {
			t.Errorf("order = %v", order)
		}
		// Its own half a failure is drawn towards the kind's four.
		r, err := s.Risk(t.Context(), store.Ref{Site: "s0", Name: "p0"}, wire.InService)
		if expected := r.FailureRate.Value * 2400; err != nil || r.Peers != 3 || r.Failures != 0 || expected < 1 || expected > 3 {
			t.Errorf("%+v expects %g, %v", r, expected, err)
		}
	}
}

func BenchmarkPassOver10000Assets(b *testing.B) {
	s := stored(b, 500, 19, func(pump int) int { return pump % 7 })
	for b.Loop() {
		if err := s.pass(b.Context(), true); err != nil {
			b.Fatal(err)
		}
	}
}
