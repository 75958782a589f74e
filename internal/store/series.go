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

// Counts visits each energy counter with its readings at the edges of the
// quarter hours in span, and the nearest on either side.
func (s *Store) Counts(ctx context.Context, counters []Ref, span indices.Span, visit func(i int, counts []indices.Count)) error {
	return s.view(ctx, func(t *tx) {
		var counts []indices.Count
		for i, c := range counters {
			var (
				point       int64
				first, last indices.Count
			)
			t.query(`SELECT p.id FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, c.Site, c.Name).one(&point)
			counts = counts[:0]
			// The readings before go back to the last that was not zero, which
			// tells a reset from a device that reads zero while it sleeps.
			for range t.query(`SELECT first_t, first_value, last_t, last_value FROM counts WHERE point = $1
				AND quarter >= COALESCE((SELECT quarter FROM counts WHERE point = $1 AND quarter < $2
					AND (first_value > 0 OR last_value > 0) ORDER BY quarter DESC LIMIT 1), 0)
				AND quarter <= COALESCE((SELECT quarter FROM counts WHERE point = $1 AND quarter > $3 ORDER BY quarter LIMIT 1), $3)
				ORDER BY quarter`, point, span.From/Quarter, span.To/Quarter).rows(&first.T, &first.V, &last.T, &last.V) {
				counts = append(counts, first, last)
			}
			visit(i, counts)
		}
	})
}

// Histories visits the history of each asset, complete over span.
func (s *Store) Histories(ctx context.Context, assets []Ref, span indices.Span, visit func(indices.History)) error {
	return s.view(ctx, func(t *tx) {
		for _, a := range assets {
			var (
				h              indices.History
				id, at         int64
				state, started int
			)
			if !t.query(`SELECT a.id, s.first_record, (SELECT COALESCE(MAX(newest_record), 0) FROM streams WHERE site = s.id)
				FROM sites s JOIN assets a ON a.site = s.id WHERE s.name = $1 AND a.name = $2`, a.Site, a.Name).one(&id, &h.Known.From, &h.Known.To) {
				t.fail(fmt.Errorf("asset %.200q of site %s %w", a.Name, a.Site, ErrNotFound))
			}
			for range t.query(`SELECT t, COALESCE(state, -1), COALESCE(started, -1) FROM facts WHERE asset = $1 AND t < $3
				AND t >= COALESCE((SELECT t FROM facts WHERE asset = $1 AND t <= $2 AND state IS NOT NULL ORDER BY t DESC LIMIT 1), $2)
				ORDER BY t, ordinal`, id, span.From, span.To).rows(&at, &state, &started) {
				if state >= 0 {
					h.Changes = append(h.Changes, indices.Change{T: at, State: stateOf(state)})
				}
				if started >= 0 && span.Contains(at) {
					h.Starts = append(h.Starts, indices.Start{T: at, OK: started == 1})
				}
			}
			if t.err != nil {
				return
			}
			visit(h)
		}
	})
}
