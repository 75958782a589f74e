package store

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// One step of compaction stops at whichever of these it reaches first, so that
// it holds the write lock briefly and its memory is bounded. Each step writes to
// every point, so a site with many gets longer ones, and the work stays in
// proportion to the readings.
const (
	stepRows           = 2_000
	stepValues         = 400_000
	stepValuesPerPoint = 400
	stepDays           = 4_000 // of all points together
	stepDaysPerPoint   = 4
)

// Compact is CompactSites for all sites, without a pause.
func (s *Store) Compact(ctx context.Context, now time.Time, age time.Duration) error {
	return s.CompactSites(ctx, now, age, Upkeep{})
}

// CompactSites moves a site's scans into its points' chunks, which take a
// fraction of the room, and adds them to the rollups. It does so for every site
// that has scans older than age, late data included. Scans stay until InfluxDB
// has them, if it is in use; where it is the store, no chunks are made.
func (s *Store) CompactSites(ctx context.Context, now time.Time, age time.Duration, u Upkeep) error {
	due, err := s.siteList(ctx, u.Mine, `SELECT id, name FROM sites
		WHERE (SELECT MIN(last_t) FROM scans WHERE site = sites.id) < $1 ORDER BY id`, now.Add(-age).UnixMilli())
	if err != nil || len(due) == 0 {
		return err
	}
	began := time.Now()
	err = u.each(ctx, "compact", due, func(site int64) error {
		return u.steps(ctx, func() (bool, error) { return s.compactStep(ctx, site, now.Add(time.Since(began)).UnixMilli()) })
	})
	return cmp.Or(err, s.shrink(ctx, u))
}

type scanKey struct{ last, ordinal int64 }

// compaction is one step, worked out on a snapshot and then written, unless
// the rows that it was worked out from have changed.
type compaction struct {
	site   int64
	influx influxUse
	keep   bool // the readings stay in SQL

	scans        int
	last         scanKey // the last of them in the table's order
	ordinal      int64   // the highest
	values, days int
	full         bool
	runs         map[int64]*series // by point

	damage []damage
	edits  []*pointEdit
}

func (s *Store) compactStep(ctx context.Context, site, now int64) (more bool, err error) {
	c := &compaction{site: site}
	if err := s.view(ctx, func(t *tx) { c.plan(t, now) }); err != nil || c.scans == 0 {
		return false, err
	}
	return c.full, s.updateSites(ctx, c.write)
}

func (c *compaction) plan(t *tx, now int64) {
	c.gather(t)
	known := t.pointNames(c.site)
	for _, point := range slices.Sorted(maps.Keys(c.runs)) {
		run := c.runs[point]
		delete(c.runs, point)
		if _, ours := known[point]; !ours || run.Len() == 0 {
			continue
		}
		run.Sort()
		e := t.editPoint(c.site, point)
		e.rollUp(run.Run, !c.keep)
		if c.keep {
			e.add(run.Run)
		}
		if r, ok := run.newest(now); ok {
			e.latest = &r
		}
		c.edits = append(c.edits, e)
	}
}

func (c *compaction) write(t *tx) {
	if t.influx() != c.influx {
		t.fail(errStale)
	}
	// Scans that arrived since the snapshot have higher ordinals.
	t.expect(c.scans, `DELETE FROM scans WHERE site = $1 AND (last_t, ordinal) <= ($2, $3) AND ordinal + 0 <= $4`,
		c.site, c.last.last, c.last.ordinal, c.ordinal)
	for _, e := range c.edits {
		e.write(t)
	}
	for _, d := range c.damage {
		d.write(t)
	}
}

// gather sorts the site's oldest scans by point.
func (c *compaction) gather(t *tx) {
	c.influx, c.keep, c.runs = t.influx(), true, map[int64]*series{}
	scans := t.query(`SELECT first_t, last_t, ordinal, data FROM scans WHERE site = $1 ORDER BY last_t, ordinal`, c.site)
	var shipped shipping
	if c.influx.mode != InfluxOff {
		shipped = t.shipping(c.site)
		scans = t.query(`SELECT first_t, last_t, ordinal, data FROM scans WHERE site = $1 AND ordinal <= $2 ORDER BY ordinal`, c.site, shipped.ordinal)
	}
	var (
		first int64
		key   scanKey
		data  []byte
	)
	for range scans.someRows(&first, &key.last, &key.ordinal, &data) {
		keep := c.influx.mode != InfluxStore || key.ordinal <= shipped.kept
		c.full = c.scans >= stepRows || c.values >= max(stepValues, stepValuesPerPoint*len(c.runs)) ||
			c.days >= max(stepDays, stepDaysPerPoint*len(c.runs)) || c.scans > 0 && keep != c.keep
		if c.full {
			return
		}
		if c.scans == 0 || key.last >= c.last.last {
			c.last = key
		}
		c.scans, c.ordinal, c.keep = c.scans+1, max(c.ordinal, key.ordinal), keep
		if readBlock(data, anyPoint, c.sortIn) != nil {
			c.damage = append(c.damage, damage{c.site, anyPoint, indices.Span{From: first, To: key.last + 1}, data})
		}
	}
}

func (c *compaction) sortIn(point int64, from series) {
	run := c.runs[point]
	if run == nil {
		run = &series{}
		c.runs[point] = run
		if len(c.runs)*stepValuesPerPoint <= stepValues { // growing by doubling would leave as much again in garbage
			run.Run = run.Grow(stepValuesPerPoint).Slice(0, 0)
		}
	}
	c.values += from.Len()
	for i, at := range from.Times {
		if from.Values[i].Quality == reading.Absent {
			continue
		}
		if run.Len() == 0 || dayOf(at) != dayOf(run.Times[run.Len()-1]) {
			c.days++
		}
		run.Add(at, from.Values[i])
	}
}
