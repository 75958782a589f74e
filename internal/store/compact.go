package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/reading"
)

// One step of compaction stops at whichever of these it reaches first, so
// that it holds the write lock briefly and its memory is bounded.
const (
	stepValues = 400_000
	stepRows   = 5_000
	stepChunks = 1_000
)

// maxParts is the most chunks that an unfinished day is left in.
const maxParts = 24

// Compact moves a site's scans into chunks, a point and day to each, which
// take a fraction of the room and are quick to read over long ranges. It does
// so for every site that has scans older than age, late data included.
func (s *Store) Compact(ctx context.Context, now time.Time, age time.Duration) error {
	due := map[int64]string{}
	err := s.view(ctx, func(t *tx) {
		var (
			id   int64
			name string
		)
		for range t.query(`SELECT id, name FROM sites WHERE EXISTS (SELECT 1 FROM scans WHERE site = sites.id AND last_t < $1)`,
			now.Add(-age).UnixMilli()).rows(&id, &name) {
			due[id] = name
		}
	})
	for site, name := range due {
		for more := true; more && ctx.Err() == nil; {
			var stepErr error
			if more, stepErr = s.compactStep(ctx, site, now.UnixMilli()); stepErr != nil {
				err = errors.Join(err, fmt.Errorf("compact site %s: %w", name, stepErr))
			}
		}
	}
	return cmp.Or(ctx.Err(), err)
}

type (
	scanKey  struct{ last, ordinal int64 }
	chunkKey struct{ point, day int64 }
)

// compaction is one step, worked out on a snapshot and then written. Nothing
// else changes chunks or deletes scans meanwhile, so the snapshot cannot go stale.
type compaction struct {
	scans    []scanKey
	runs     map[chunkKey]*series
	replaced []int64 // ids of the chunks merged into runs
	full     bool
}

func (s *Store) compactStep(ctx context.Context, site, now int64) (more bool, err error) {
	c := &compaction{runs: map[chunkKey]*series{}}
	var inserts [][]any
	latest := map[int64]Reading{}
	if err := s.view(ctx, func(t *tx) {
		c.gather(t, site)
		for _, key := range slices.SortedFunc(maps.Keys(c.runs), func(a, b chunkKey) int {
			return cmp.Or(cmp.Compare(a.point, b.point), cmp.Compare(a.day, b.day))
		}) {
			run := c.merge(t, key, now)
			if r, ok := run.newest(now); ok {
				latest[key.point] = r
			}
			inserts = append(inserts, []any{key.point, key.day, len(run.times), encodeChunk(key.day, run)})
		}
	}); err != nil {
		return false, err
	}
	err = s.update(ctx, func(t *tx) {
		for _, key := range c.scans {
			t.exec(`DELETE FROM scans WHERE site = $1 AND last_t = $2 AND ordinal = $3`, site, key.last, key.ordinal)
		}
		for _, id := range c.replaced {
			t.exec(`DELETE FROM chunks WHERE id = $1`, id)
		}
		for _, args := range inserts {
			t.exec(`INSERT INTO chunks (point, day, readings, data) VALUES ($1, $2, $3, $4)`, args...)
		}
		for point, r := range latest {
			t.exec(`UPDATE points SET last_t = $2, last_value = $3, last_quality = $4 WHERE id = $1 AND last_t <= $2`, point, r.T, r.V, int(r.Quality))
		}
	})
	return c.full && err == nil, err
}

// gather sorts the site's oldest scans by point and day.
func (c *compaction) gather(t *tx, site int64) {
	var (
		key    scanKey
		data   []byte
		values int
	)
	for range t.query(`SELECT last_t, ordinal, data FROM scans WHERE site = $1 ORDER BY last_t, ordinal`, site).rows(&key.last, &key.ordinal, &data) {
		if c.full = values >= stepValues || len(c.scans) >= stepRows || len(c.runs) >= stepChunks; c.full {
			return
		}
		c.scans = append(c.scans, key)
		t.fail(readBlock(data, anyPoint, func(point int64, from series) {
			values += len(from.times)
			var (
				run *series
				key chunkKey
			)
			for i, at := range from.times {
				if from.values[i].Quality == reading.Absent {
					continue
				}
				if run == nil || key.day != dayOf(at) {
					key = chunkKey{point, dayOf(at)}
					if run = c.runs[key]; run == nil {
						run = &series{}
						c.runs[key] = run
					}
				}
				run.add(at, from.values[i])
			}
		}))
	}
}

// merge joins new readings with the chunks that their day already has, once
// the day is over or in too many parts. Until then adding a part is cheaper.
func (c *compaction) merge(t *tx, key chunkKey, now int64) series {
	run := *c.runs[key]
	var parts, readings int
	t.query(`SELECT COUNT(*), COALESCE(SUM(readings), 0) FROM chunks WHERE point = $1 AND day = $2`, key.point, key.day).one(&parts, &readings)
	if parts > 0 && (key.day < dayOf(now) || parts >= maxParts) && readings+len(run.times) <= maxChunk {
		var (
			all  series
			id   int64
			data []byte
		)
		for range t.query(`SELECT id, data FROM chunks WHERE point = $1 AND day = $2 ORDER BY id`, key.point, key.day).rows(&id, &data) {
			t.fail(all.appendChunk(key.day, data))
			c.replaced = append(c.replaced, id)
		}
		run = series{append(all.times, run.times...), append(all.values, run.values...)}
	}
	run.sort()
	return run
}
