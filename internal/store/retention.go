package store

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"
)

const (
	maxRetentionDays = 36_500
	// One step of pruning deletes at most this many rows, so that ingest
	// never waits long for the write lock.
	pruneRows = 500
)

// Retention is how many whole UTC days before today are kept. 0 is for ever.
type Retention struct {
	ReadingsDays int64 `json:"readings_days"`
	EventsDays   int64 `json:"events_days"`
	RollupsDays  int64 `json:"rollups_days"` // they are never deleted before their readings
}

// Check says what is wrong with r.
func (r Retention) Check() error {
	if min(r.ReadingsDays, r.EventsDays, r.RollupsDays) < 0 || max(r.ReadingsDays, r.EventsDays, r.RollupsDays) > maxRetentionDays {
		return fmt.Errorf("a number of days must be from 1 to %d, or 0 to keep for ever", maxRetentionDays)
	}
	return nil
}

// forEver is the first day kept of what is never deleted.
const forEver = math.MinInt32

// firstDays holds the first day that is kept of each kind of data.
type firstDays struct{ readings, rollups, events int64 }

func (r Retention) firstDays(now time.Time) firstDays {
	first := func(days int64) int64 {
		if days == 0 {
			return forEver
		}
		return dayOf(now.UnixMilli()) - days
	}
	return firstDays{first(r.ReadingsDays), min(first(r.ReadingsDays), first(r.RollupsDays)), first(r.EventsDays)}
}

func (t *tx) retention() (r Retention) {
	t.query(`SELECT readings_days, events_days, rollups_days FROM retention`).one(&r.ReadingsDays, &r.EventsDays, &r.RollupsDays)
	return r
}

// Retention reads the settings.
func (s *Store) Retention(ctx context.Context) (r Retention, err error) {
	err = s.view(ctx, func(t *tx) { r = t.retention() })
	return r, err
}

// SetRetention stores settings that have been checked.
func (s *Store) SetRetention(ctx context.Context, r Retention) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`UPDATE retention SET readings_days = $1, events_days = $2, rollups_days = $3, saves = saves + 1`, r.ReadingsDays, r.EventsDays, r.RollupsDays)
	})
}

// RetentionSaves counts the calls of SetRetention, in any process.
func (s *Store) RetentionSaves(ctx context.Context) (n int64, err error) {
	err = s.view(ctx, func(t *tx) { t.query(`SELECT saves FROM retention`).one(&n) })
	return n, err
}

// Expired counts what is stored from before a time.
type Expired struct {
	Before time.Time `json:"before"`
	Count  int64     `json:"count"`
}

// Expiry is what a setting would delete; nil where it keeps for ever.
type Expiry struct {
	Events   *Expired `json:"events"`
	Readings *Expired `json:"readings"`
	Rollups  *Expired `json:"rollups"` // one for each point and day
}

// Expiring says what r would delete now. Readings that have not been compacted
// yet, or written to InfluxDB where that is the store, are not counted.
func (s *Store) Expiring(ctx context.Context, r Retention, now time.Time) (e Expiry, err error) {
	first, inInflux := r.firstDays(now), false
	err = s.view(ctx, func(t *tx) {
		count := func(firstDay, unit int64, query string) *Expired {
			if firstDay == forEver {
				return nil
			}
			expired := &Expired{Before: time.UnixMilli(firstDay * day).UTC()}
			t.query(query, firstDay*unit).one(&expired.Count)
			return expired
		}
		e.Readings = count(first.readings, 1, `SELECT COALESCE(SUM(readings), 0) FROM chunks WHERE day < $1`)
		e.Rollups = count(first.rollups, 1, `SELECT COUNT(*) FROM rollups WHERE day < $1`)
		e.Events = count(first.events, day, `SELECT COUNT(*) FROM events WHERE t < $1`)
		inInflux = t.influx().mode == InfluxStore
	})
	if err == nil && inInflux && e.Readings != nil && s.archive != nil {
		var n int64
		n, err = s.archive.CountBefore(ctx, first.readings*day)
		e.Readings.Count += n
	}
	return e, err
}

// Prune deletes what has expired, in short steps. Each step goes by the
// settings then in force, so lengthening them stops it. What belongs to no one
// site is pruned if u.Mine holds for "".
func (s *Store) Prune(ctx context.Context, now time.Time, u Upkeep) error {
	r, err := s.Retention(ctx)
	if err != nil {
		return err
	}
	var sites []siteKey
	if first := r.firstDays(now); first.readings != forEver {
		// A site's chunks wait for their rollups, which are to outlive them.
		sites, err = s.siteList(ctx, u.Mine, `SELECT id, name FROM sites WHERE id NOT IN (SELECT site FROM unrolled)
			AND EXISTS (SELECT 1 FROM points p WHERE p.site = sites.id AND ((SELECT MIN(day) FROM chunks WHERE point = p.id) < $1
			OR (SELECT MIN(day) FROM rollups WHERE point = p.id) < $2)) ORDER BY id`, first.readings, first.rollups)
		if err != nil {
			return err
		}
	}
	err = u.each(ctx, "prune", sites, func(site int64) error {
		return u.steps(ctx, func() (bool, error) { return s.pruneStep(ctx, site, now) })
	})
	if u.Mine != nil && !u.Mine("") {
		return err
	}
	if r.EventsDays > 0 {
		err = cmp.Or(err, u.steps(ctx, func() (bool, error) { return s.pruneEvents(ctx, now) }))
	}
	return cmp.Or(err, s.pruneInflux(ctx, now))
}

func (s *Store) pruneStep(ctx context.Context, site int64, now time.Time) (more bool, err error) {
	err = s.updateSites(ctx, func(t *tx) {
		prune := func(table string, firstDay int64) bool {
			return t.exec(`DELETE FROM `+table+` WHERE id IN (SELECT id FROM `+table+`
				WHERE point IN (SELECT id FROM points WHERE site = $1) AND day < $2 LIMIT $3)`, site, firstDay, pruneRows) == pruneRows
		}
		first := t.retention().firstDays(now)
		more = prune("chunks", first.readings) || prune("rollups", first.rollups)
	})
	return more, err
}

// pruneEvents spares the events that InfluxDB is still to be given.
func (s *Store) pruneEvents(ctx context.Context, now time.Time) (more bool, err error) {
	err = s.update(ctx, func(t *tx) {
		shipped := int64(math.MaxInt64)
		t.query(`SELECT event FROM influx WHERE mode <> 'off'`).one(&shipped)
		more = t.exec(`DELETE FROM events WHERE id IN (SELECT id FROM events WHERE t < $1 AND id + 0 <= $2 ORDER BY t LIMIT $3)`,
			t.retention().firstDays(now).events*day, shipped, pruneRows) == pruneRows
	})
	return more, err
}

// pruneInflux leaves a copy alone, which has its bucket's retention.
func (s *Store) pruneInflux(ctx context.Context, now time.Time) error {
	first := int64(forEver)
	if err := s.view(ctx, func(t *tx) {
		if t.influx().mode == InfluxStore {
			first = t.retention().firstDays(now).readings
		}
	}); err != nil || first == forEver || s.archive == nil {
		return err
	}
	return s.archive.DeleteBefore(ctx, first*day)
}
