package store

import (
	"fmt"
	"testing"
)

func TestPruningReachesEveryPointInBoundedSteps(t *testing.T) {
	s := openWithSite(t, t.TempDir())
	const points = 2*pruneRows + 1
	today := dayOf(april.UnixMilli())
	noError(t, s.update(t.Context(), func(tx *tx) {
		for i := range points {
			var id int64
			tx.query(`INSERT INTO points (site, name) VALUES (1, $1) RETURNING id`, fmt.Sprint("p", i)).one(&id)
			for _, age := range []int64{12, 11, 10} {
				tx.exec(`INSERT INTO chunks (point, day, readings, data) VALUES ($1, $2, 1, $3)`, id, today-age, []byte{0})
			}
		}
	}))
	olderThan := func(days int64) int64 {
		expiry, err := s.Expiring(t.Context(), Retention{ReadingsDays: days}, april)
		noError(t, err)
		return expiry.Readings.Count
	}
	noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: 10}))
	more, err := s.pruneStep(t.Context(), 1, april)
	if deleted := 3*points - olderThan(1); deleted != pruneRows || !more || err != nil {
		t.Fatalf("one step deleted %d chunks: %v, %v", deleted, more, err)
	}
	noError(t, s.Prune(t.Context(), april, Upkeep{Mine: func(site string) bool { return site != "se2" }}))
	if olderThan(1) != 3*points-pruneRows {
		t.Error("another process's site was pruned")
	}
	noError(t, s.Prune(t.Context(), april, Upkeep{}))
	if olderThan(10) != 0 || olderThan(9) != points {
		t.Errorf("%d expired chunks are left, and %d in all", olderThan(10), olderThan(9))
	}
}
