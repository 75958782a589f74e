package store

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// randomDeliveries are of two sites, with repeats, holes, late scans, and a
// counter that is named part of the way through.
func randomDeliveries(n int) (all []Delivery) {
	random := rand.New(rand.NewPCG(1, 2))
	layouts := []*wire.Layout{wire.NewLayout([]string{"d.kwh", "d.hz"}), wire.NewLayout([]string{"d.hz"})}
	next := map[string]uint64{}
	for site := "se2"; len(all) < n; {
		if random.IntN(4) == 0 {
			site = []string{"se2", "se3"}[random.IntN(2)]
		}
		b := &wire.Batch{Stream: fmt.Sprint("s", random.IntN(2))}
		seq := next[site+b.Stream]
		switch random.IntN(20) {
		case 0:
			seq -= min(seq, 2)
		case 1:
			seq, b.First = seq+3, seq+4
		}
		for range 1 + random.IntN(3) {
			seq++
			r := wire.Record{Seq: seq, Time: march.Add(time.Duration(random.IntN(7200)) * time.Second)}
			layout := layouts[random.IntN(5)/4]
			if random.IntN(40) > 0 {
				r.Scan = &wire.Scan{Layout: layout, Values: []reading.Value{{V: float64(random.IntN(999))}, {V: 50}}[:len(layout.Points)]}
			} else {
				r.Describe = &wire.Description{Assets: []wire.AssetInfo{{Name: "pump", Energy: "d.kwh"}}}
			}
			b.Records = append(b.Records, r)
		}
		next[site+b.Stream], all = max(seq, next[site+b.Stream]), append(all, Delivery{Site: site, Batch: b})
	}
	return all
}

func TestARoundStoresWhatItsBatchesWouldAlone(t *testing.T) {
	stored := func(perRound int) (acks []uint64, rows []string, readings []Reading) {
		s := openWithSite(t, t.TempDir())
		_, err := s.AddSite(t.Context(), "se3")
		noError(t, err)
		for round := range slices.Chunk(randomDeliveries(150), perRound) {
			receipts, err := s.Append(t.Context(), april, round)
			noError(t, err)
			for _, r := range receipts {
				acks = append(acks, r.Acked, uint64(len(r.Stored)), uint64(len(r.Events)))
			}
		}
		noError(t, s.view(t.Context(), func(tx *tx) {
			var n [6]float64
			for _, text := range []string{
				`SELECT point, quarter, first_t, first_value, last_t, last_value FROM counts ORDER BY point, quarter`,
				`SELECT site, acked, 0, 0, 0, heard FROM streams ORDER BY site, name`,
			} {
				for range tx.query(text).rows(&n[0], &n[1], &n[2], &n[3], &n[4], &n[5]) {
					rows = append(rows, fmt.Sprint(n))
				}
			}
		}))
		return acks, rows, append(readingsOf(t, s, "d.kwh", allYears), readingsOf(t, s, "d.hz", allYears)...)
	}
	acks, rows, readings := stored(1)
	if len(rows) < 12 || len(readings) < 150 {
		t.Fatalf("only %d rows and %d readings", len(rows), len(readings))
	}
	for _, perRound := range []int{7, 150} {
		if a, r, v := stored(perRound); !reflect.DeepEqual([]any{a, r, v}, []any{acks, rows, readings}) {
			t.Errorf("rounds of %d gave\n%v\n%v\nwant\n%v\n%v", perRound, a, r, acks, rows)
		}
	}
}
