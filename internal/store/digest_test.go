package store

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The fixtures stand for databases in the field: they never change.
func TestDigestFormat1(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	start := march.UnixMilli()
	noError(t, s.update(t.Context(), func(tx *tx) {
		for kind, name := range []string{"digest-facts-1.bin", "digest-energy-1.bin"} {
			data, err := os.ReadFile(filepath.Join("testdata", name))
			tx.fail(err)
			tx.exec(`INSERT INTO digests (kind, owner, from_t, to_t, depends, zone, data) VALUES ($1, 7, $2, $3, $3, 'UTC', $4)`, kind, start, start+47*indices.Hour, data)
		}
		var facts []fact
		tx.digests(digestFacts, 7, 0, math.MaxInt64, func(at int64, content []byte) (ok bool) {
			facts, ok = unpackFacts(nil, at, content)
			return ok
		})
		if want := []fact{{start, 1, -1}, {start, -1, 1}, {start + 300, 4, 0}}; !reflect.DeepEqual(facts, want) {
			t.Errorf("facts %v, want %v", facts, want)
		}
		if got := tx.rises(7, indices.Span{}, record.Meter{Edges: []int64{start, start + day, start + 47*indices.Hour}}, true).Rises; !reflect.DeepEqual(got, []float64{12.5, 3}) {
			t.Errorf("energy %v, want 12.5 in 24 hours and 3 in 23", got)
		}
	}))
}

func TestLateDataDuringDigest(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	seq := uint64(0)
	send := func(at time.Time) {
		seq++
		deliver(t, s, &wire.Batch{Stream: "a", Records: []wire.Record{{Seq: seq, Time: at, Start: &wire.Start{Asset: "pump", OK: true}}}})
	}
	send(march.Add(time.Hour))
	noError(t, s.buildDigests(t.Context(), digestFacts, []int64{1}, april.UnixMilli(), func(tx *tx, asset int64) []digest {
		facts := tx.appendFacts(nil, asset, allYears)
		send(march)
		return []digest{packFacts(0, facts)}
	}))
	noError(t, s.Histories(t.Context(), []Ref{{"se2", "pump"}}, allYears, func(h indices.History) {
		if len(h.Starts) != 2 {
			t.Errorf("starts %v, want the late one too", h.Starts)
		}
	}))
}

func FuzzUnpackFacts(f *testing.F) {
	f.Add([]byte{0, 8, 0xac, 2, 21})
	f.Fuzz(func(t *testing.T, content []byte) {
		facts, ok := unpackFacts(nil, 0, content)
		if again, _ := unpackFacts(nil, 0, packFacts(0, facts).data[1:]); ok && !reflect.DeepEqual(again, facts) {
			t.Errorf("%v came back as %v", facts, again)
		}
	})
}
