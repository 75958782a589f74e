package store

import (
	"fmt"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/store/chunk"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestPruningReachesEveryPointInBoundedSteps(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	const points = pruneRows/2 + 1 // each changes four rows: a chunk goes, and a chunk and two rollups come
	today := dayOf(april.UnixMilli())
	noError(t, s.update(t.Context(), func(tx *tx) {
		for i := range points {
			var id int64
			tx.query(`INSERT INTO points (site, name) VALUES (1, $1) RETURNING id`, fmt.Sprint("p", i)).one(&id)
			e := tx.editPoint(1, id)
			e.add(chunk.Run{Times: []int64{(today - 12) * day, (today-10)*day - 1, (today - 10) * day}, Values: make([]reading.Value, 3)})
			e.write(tx)
		}
	}))
	olderThan := func(days int64) int64 {
		expiry, err := s.Expiring(t.Context(), Retention{ReadingsDays: days}, april)
		noError(t, err)
		return expiry.Readings.Count
	}
	noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: 10}))
	more, err := s.pruneStep(t.Context(), 1, april)
	if deleted := 3*points - olderThan(1); deleted != pruneRows/2 || !more || err != nil {
		t.Fatalf("one step deleted %d readings: %v, %v", deleted, more, err)
	}
	noError(t, s.Prune(t.Context(), april, Upkeep{Mine: func(site string) bool { return site != "se2" }}))
	if olderThan(1) != 3*points-pruneRows/2 {
		t.Error("another process's site was pruned")
	}
	noError(t, s.Prune(t.Context(), april, Upkeep{}))
	if olderThan(10) != 0 || olderThan(9) != points {
		t.Errorf("%d expired readings are left, and %d in all", olderThan(10), olderThan(9))
	}
}
