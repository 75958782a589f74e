package store

import (
	"context"
	"maps"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
)

// repackRows bounds the rows that one step of Repack reads.
const repackRows = 400

// Repack recodes the chunks and rollups that an earlier version stored, which
// makes them smaller and gives them checksums. It changes no answer, and may be
// stopped at any time.
func (s *Store) Repack(ctx context.Context, u Upkeep) error {
	sites, err := s.siteList(ctx, u.Mine, `SELECT id, name FROM sites JOIN old_chunks ON site = id ORDER BY id`)
	if err != nil || len(sites) == 0 {
		return err
	}
	if err := u.each(ctx, "recode", sites, func(site int64) error { return s.repackSite(ctx, site, u) }); err != nil {
		return err
	}
	return s.shrink(ctx, u)
}

func (s *Store) repackSite(ctx context.Context, site int64, u Upkeep) error {
	var (
		points                map[int64]string
		lastChunk, lastRollup int64
	)
	if err := s.view(ctx, func(t *tx) {
		points = t.pointNames(site)
		t.query(`SELECT chunk, rollup FROM old_chunks WHERE site = $1`, site).one(&lastChunk, &lastRollup)
	}); err != nil {
		return err
	}
	for _, point := range slices.Sorted(maps.Keys(points)) {
		err := u.steps(ctx, func() (bool, error) {
			return s.changePoint(ctx, site, point, func(e *pointEdit) {
				if !e.repackChunks(lastChunk) {
					e.repackRollups(lastRollup)
				}
			})
		})
		if err != nil {
			return err
		}
	}
	return s.updateSites(ctx, func(t *tx) { t.exec(`DELETE FROM old_chunks WHERE site = $1`, site) })
}

// changePoint writes what plan works out on a snapshot, and reports whether that was anything.
func (s *Store) changePoint(ctx context.Context, site, point int64, plan func(*pointEdit)) (changed bool, err error) {
	var e *pointEdit
	err = s.view(ctx, func(t *tx) {
		e = t.editPoint(site, point)
		plan(e)
	})
	if err != nil || e.rowsChanged() == 0 {
		return false, err
	}
	return true, s.updateSites(ctx, e.write)
}

// repackChunks takes the oldest days, and reports whether there were any.
func (e *pointEdit) repackChunks(lastID int64) bool {
	var (
		row      chunkRow
		rows     []chunkRow
		readings int64
	)
	for range e.query(`SELECT id, day, readings FROM chunks WHERE point = $1 AND id + 0 <= $2 ORDER BY day LIMIT $3`, e.point, lastID, repackRows).
		rows(&row.id, &row.last, &row.readings) {
		if readings >= stepValues {
			break
		}
		row.first = row.last
		rows, readings = append(rows, row), readings+row.readings
	}
	run := chunk.Decode(e.take(rows), chunk.Run{}, e.setAsideSegment)
	var dense []indices.Span
	for dayNumber, part := range byDay(run) {
		if part.Len() > denseDay {
			dense = addDay(dense, dayNumber)
		}
	}
	e.setRollups(e.fromChunks(e.withoutRollups(dense))) // the first versions made none
	if run.Len() > 0 {
		e.add(run)
	}
	return len(rows) > 0
}

// repackRollups drops those of sparse days whose readings are all there, and seals the others.
func (e *pointEdit) repackRollups(lastID int64) {
	var (
		dayNumber, readings int64
		all, sparse         []indices.Span
		counts              = map[int64]int64{}
	)
	for range e.query(`SELECT day, readings FROM rollups WHERE point = $1 AND id + 0 <= $2 ORDER BY day LIMIT $3`, e.point, lastID, repackRows).rows(&dayNumber, &readings) {
		all, counts[dayNumber] = addDay(all, dayNumber), readings
		e.rollups[dayNumber] = newRollup{}
		if readings <= denseDay {
			sparse = addDay(sparse, dayNumber)
		}
	}
	days := e.summaries(all)
	for dayNumber, r := range e.fromChunks(sparse) {
		if r.count() == counts[dayNumber] {
			delete(days, dayNumber)
		}
	}
	e.setRollups(days)
}
