package store

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// One step of compaction stops at whichever of these it reaches first, so
// that it holds the write lock briefly and its memory is bounded.
const (
	stepValues = 400_000
	stepRows   = 2_000
	stepChunks = 200
)

// maxParts is the most chunks that an unfinished day is left in.
const maxParts = 24

// Compact is CompactSites for all sites, without a pause.
func (s *Store) Compact(ctx context.Context, now time.Time, age time.Duration) error {
	return s.CompactSites(ctx, now, age, Upkeep{})
}

// CompactSites moves a site's scans into chunks, a point and day to each, which
// take a fraction of the room, and adds them to the rollups. It does so for
// every site that has scans older than age, late data included. Scans stay
// until InfluxDB has them, if it is in use; where it is the store, no chunks
// are made.
func (s *Store) CompactSites(ctx context.Context, now time.Time, age time.Duration, u Upkeep) error {
	due, err := s.siteList(ctx, u.Mine, `SELECT id, name FROM sites
		WHERE (SELECT MIN(last_t) FROM scans WHERE site = sites.id) < $1 ORDER BY id`, now.Add(-age).UnixMilli())
	if err != nil {
		return err
	}
	began := time.Now()
	return u.each(ctx, "compact", due, func(site int64) error {
		return u.steps(ctx, func() (bool, error) { return s.compactStep(ctx, site, now.Add(time.Since(began)).UnixMilli()) })
	})
}

type (
	scanKey  struct{ last, ordinal int64 }
	chunkKey struct{ point, day int64 }
)

// compaction is one step, worked out on a snapshot and then written, unless
// the rows that it was worked out from have changed.
type compaction struct {
	site   int64
	influx influxUse
	keep   bool // the readings stay in SQL

	scans   int
	last    scanKey // the last of them in the table's order
	ordinal int64   // the highest
	full    bool
	runs    map[chunkKey]*series

	replaced []int64 // ids of the chunks merged into runs
	chunks   [][]any
	rollups  []rollupChange
	latest   map[int64]Reading
}

func (s *Store) compactStep(ctx context.Context, site, now int64) (more bool, err error) {
	c := &compaction{site: site, runs: map[chunkKey]*series{}, latest: map[int64]Reading{}}
	if err := s.view(ctx, func(t *tx) { c.plan(t, now) }); err != nil || c.scans == 0 {
		return false, err
	}
	return c.full, s.updateSites(ctx, c.write)
}

func (c *compaction) plan(t *tx, now int64) {
	c.gather(t)
	for _, key := range slices.SortedFunc(maps.Keys(c.runs), func(a, b chunkKey) int {
		return cmp.Or(cmp.Compare(a.point, b.point), cmp.Compare(a.day, b.day))
	}) {
		run := *c.runs[key]
		c.rollups = append(c.rollups, t.rollUp(key, run))
		if c.keep {
			run = c.merge(t, key, now)
			c.chunks = append(c.chunks, []any{key.point, key.day, len(run.times), encodeChunk(key.day, run)})
		}
		if r, ok := run.newest(now); ok {
			c.latest[key.point] = r
		}
	}
}

func (c *compaction) write(t *tx) {
	if t.influx() != c.influx {
		t.fail(errStale)
	}
	// Scans that arrived since the snapshot have higher ordinals.
	t.expect(c.scans, `DELETE FROM scans WHERE site = $1 AND (last_t, ordinal) <= ($2, $3) AND ordinal + 0 <= $4`,
		c.site, c.last.last, c.last.ordinal, c.ordinal)
	for _, id := range c.replaced {
		t.expect(1, `DELETE FROM chunks WHERE id = $1`, id)
	}
	for _, args := range c.chunks {
		t.exec(`INSERT INTO chunks (point, day, readings, data) VALUES ($1, $2, $3, $4)`, args...)
	}
	for _, r := range c.rollups {
		r.write(t)
	}
	for point, r := range c.latest {
		t.exec(`UPDATE points SET last_t = $2, last_value = $3, last_quality = $4 WHERE id = $1 AND last_t <= $2`, point, r.T, r.V, int(r.Quality))
	}
}

// gather sorts the site's oldest scans by point and day.
func (c *compaction) gather(t *tx) {
	c.influx, c.keep = t.influx(), true
	scans := t.query(`SELECT last_t, ordinal, data FROM scans WHERE site = $1 ORDER BY last_t, ordinal`, c.site)
	var shipped shipping
	if c.influx.mode != InfluxOff {
		shipped = t.shipping(c.site)
		scans = t.query(`SELECT last_t, ordinal, data FROM scans WHERE site = $1 AND ordinal <= $2 ORDER BY ordinal`, c.site, shipped.ordinal)
	}
	var (
		key    scanKey
		data   []byte
		values int
	)
	for range scans.someRows(&key.last, &key.ordinal, &data) {
		keep := c.influx.mode != InfluxStore || key.ordinal <= shipped.kept
		c.full = values >= stepValues || c.scans >= stepRows || len(c.runs) >= stepChunks || c.scans > 0 && keep != c.keep
		if c.full {
			return
		}
		if c.scans == 0 || key.last >= c.last.last {
			c.last = key
		}
		c.scans, c.ordinal, c.keep = c.scans+1, max(c.ordinal, key.ordinal), keep
		t.fail(readBlock(data, anyPoint, func(point int64, from series) {
			values += len(from.times)
			c.sortIn(point, from)
		}))
	}
}

func (c *compaction) sortIn(point int64, from series) {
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
			run = c.runs[key]
			if run == nil {
				run = &series{}
				c.runs[key] = run
			}
		}
		run.add(at, from.values[i])
	}
}

// merge joins new readings with the chunks that their day already has, once
// the day is over or in too many parts. Until then adding a part is cheaper.
func (c *compaction) merge(t *tx, key chunkKey, now int64) series {
	run := *c.runs[key]
	var parts, readings int
	t.query(`SELECT COUNT(*), COALESCE(SUM(readings), 0) FROM chunks WHERE point = $1 AND day = $2`, key.point, key.day).one(&parts, &readings)
	if parts > 0 && (key.day < dayOf(now) || parts >= maxParts) && readings+len(run.times) <= maxChunk {
		all, ids := t.chunksOf(key)
		c.replaced = append(c.replaced, ids...)
		run = series{append(all.times, run.times...), append(all.values, run.values...)}
	}
	run.sort()
	return run
}

// chunksOf reads all parts of a point's day.
func (t *tx) chunksOf(key chunkKey) (all series, ids []int64) {
	var (
		id   int64
		data []byte
	)
	for range t.query(`SELECT id, data FROM chunks WHERE point = $1 AND day = $2 ORDER BY id`, key.point, key.day).rows(&id, &data) {
		t.fail(all.appendChunk(key.day, data))
		ids = append(ids, id)
	}
	return all, ids
}
