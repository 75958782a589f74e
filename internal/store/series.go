package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/reading"
)

// Series visits the readings of a point within span, mostly but not always
// oldest first, until visit returns false.
func (s *Store) Series(ctx context.Context, site, point string, span indices.Span, visit func(Reading) bool) error {
	return s.view(ctx, func(t *tx) {
		var siteID, pointID int64
		if !t.query(`SELECT s.id, p.id FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, site, point).one(&siteID, &pointID) {
			t.fail(fmt.Errorf("point %.200q of site %s %w", point, site, ErrNotFound))
		}
		wanted := true
		emit := func(_ int64, run series) {
			for i, at := range run.times {
				if wanted && span.Contains(at) && run.values[i].Quality != reading.Absent {
					wanted = visit(Reading{at, run.values[i]})
				}
			}
		}
		var (
			run       series
			dayNumber int64
			data      []byte
		)
		for range t.query(`SELECT day, data FROM chunks WHERE point = $1 AND day BETWEEN $2 AND $3 ORDER BY day, id`,
			pointID, dayOf(span.From), dayOf(span.To)).rows(&dayNumber, &data) {
			run = series{run.times[:0], run.values[:0]}
			t.fail(run.appendChunk(dayNumber, data))
			if emit(pointID, run); !wanted {
				return
			}
		}
		for range t.query(`SELECT data FROM scans WHERE site = $1 AND last_t >= $2 AND first_t < $3 ORDER BY last_t, ordinal`,
			siteID, span.From, span.To).rows(&data) {
			if t.fail(readBlock(data, pointID, emit)); !wanted {
				return
			}
		}
	})
}

// Ref names a point or an asset.
type Ref struct{ Site, Name string }
