package store

import (
	"context"
	"errors"
	"math"
)

// rollupChange is a rollup as worked out on a snapshot.
type rollupChange struct {
	key           chunkKey
	before, after int64 // its readings; before is 0 if it is new
	data          []byte
}

// rollUp adds run to a day's rollup. Where there is none it starts from the
// day's chunks, so a rollup never covers less than they do.
func (t *tx) rollUp(key chunkKey, run series) rollupChange {
	var r rollup
	c := rollupChange{key: key}
	if t.query(`SELECT readings, data FROM rollups WHERE point = $1 AND day = $2`, key.point, key.day).one(&c.before, &c.data) {
		t.fail(r.decode(c.data))
	} else {
		stored, _ := t.chunksOf(key)
		r.add(key.day, stored)
	}
	r.add(key.day, run)
	c.after, c.data = r.count(), r.encode()
	return c
}

func (c rollupChange) write(t *tx) {
	if c.before == 0 {
		t.expect(1, `INSERT INTO rollups (point, day, readings, data) VALUES ($1, $2, $3, $4) ON CONFLICT (point, day) DO NOTHING`,
			c.key.point, c.key.day, c.after, c.data)
	} else {
		t.expect(1, `UPDATE rollups SET readings = $3, data = $4 WHERE point = $1 AND day = $2 AND readings = $5`,
			c.key.point, c.key.day, c.after, c.data, c.before)
	}
}

// unrolledDays lists the days of a point that have chunks and no rollup.
func (t *tx) unrolledDays(point, first, last int64) (keys []chunkKey) {
	key := chunkKey{point: point}
	for range t.query(`SELECT DISTINCT day FROM chunks c WHERE point = $1 AND day BETWEEN $2 AND $3
		AND NOT EXISTS (SELECT 1 FROM rollups r WHERE r.point = c.point AND r.day = c.day) ORDER BY day`, point, first, last).rows(&key.day) {
		keys = append(keys, key)
	}
	return keys
}

// RollUpHistory makes the rollups of chunks that an earlier version stored.
// Trends are the same without them, only slower. It may be stopped at any time.
func (s *Store) RollUpHistory(ctx context.Context, u Upkeep) error {
	sites, err := s.siteList(ctx, u.Mine, `SELECT id, name FROM sites JOIN unrolled ON site = id ORDER BY id`)
	if err != nil {
		return err
	}
	return u.each(ctx, "roll up", sites, func(site int64) error {
		var points []int64
		err := s.view(ctx, func(t *tx) {
			var id int64
			for range t.query(`SELECT id FROM points WHERE site = $1`, site).rows(&id) {
				points = append(points, id)
			}
		})
		for _, point := range points {
			err = errors.Join(err, u.steps(ctx, func() (bool, error) { return s.rollUpStep(ctx, point) }))
		}
		if err != nil {
			return err
		}
		return s.updateSites(ctx, func(t *tx) { t.exec(`DELETE FROM unrolled WHERE site = $1`, site) })
	})
}

func (s *Store) rollUpStep(ctx context.Context, point int64) (more bool, err error) {
	var changes []rollupChange
	if err := s.view(ctx, func(t *tx) {
		var values int64
		for _, key := range t.unrolledDays(point, math.MinInt64, math.MaxInt64) {
			more = values >= stepValues || len(changes) >= stepChunks
			if more {
				return
			}
			c := t.rollUp(key, series{})
			changes, values = append(changes, c), values+c.after
		}
	}); err != nil || len(changes) == 0 {
		return false, err
	}
	return more, s.updateSites(ctx, func(t *tx) {
		for _, c := range changes {
			c.write(t)
		}
	})
}
