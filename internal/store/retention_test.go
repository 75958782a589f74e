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
		readings, _, err := s.Expiring(t.Context(), Retention{ReadingsDays: days}, april)
		noError(t, err)
		return readings.Count
	}
	noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: 10}))
	var pass Pruning
	for more := true; more; {
		before := olderThan(1)
		var err error
		more, err = s.Prune(t.Context(), &pass, april)
		noError(t, err)
		if deleted := before - olderThan(1); deleted > pruneRows {
			t.Fatalf("one step deleted %d chunks", deleted)
		}
	}
	if olderThan(10) != 0 || olderThan(9) != points {
		t.Errorf("%d expired chunks are left, and %d in all", olderThan(10), olderThan(9))
	}
}
