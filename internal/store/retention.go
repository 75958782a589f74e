package store

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
)

const (
	maxRetentionDays = 36_500
	// One step of pruning ends once it has changed this many rows, and takes this
	// many days of a point, so that ingest never waits long for the write lock.
	pruneRows = 500
	pruneDays = 100
)

// Retention is how many whole UTC days before today are kept. 0 is for ever.
type Retention struct {
	ReadingsDays int64 `json:"readings_days" doc:"0 is for ever"`
	EventsDays   int64 `json:"events_days" doc:"0 is for ever"`
	RollupsDays  int64 `json:"rollups_days" doc:"0 is for ever"`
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
		e.Readings, e.Rollups, e.Events = expiredBefore(first.readings), expiredBefore(first.rollups), expiredBefore(first.events)
		if e.Events != nil {
			t.query(`SELECT COUNT(*) FROM events WHERE t < $1`, first.events*day).one(&e.Events.Count)
		}
		if e.Rollups != nil {
			t.query(`SELECT COUNT(*) FROM rollups WHERE day < $1`, first.rollups).one(&e.Rollups.Count)
		}
		if e.Readings != nil {
			t.countExpired(first, e)
		}
		inInflux = t.influx().mode == InfluxStore
	})
	if err == nil && inInflux && e.Readings != nil && s.archive != nil {
		var n int64
		n, err = s.archive.CountBefore(ctx, first.readings*day)
		e.Readings.Count += n
	}
	return e, err
}

func expiredBefore(firstDay int64) *Expired {
	if firstDay == forEver {
		return nil
	}
	return &Expired{Before: time.UnixMilli(firstDay * day).UTC()}
}

// countExpired adds what only the chunks can tell: their readings, and the days
// that have readings and no rollup yet.
func (t *tx) countExpired(first firstDays, e Expiry) {
	p := &pointReader{tx: t}
	for range t.query(`SELECT DISTINCT point FROM chunks WHERE day - earlier < $1`, first.readings).rows(&p.point) {
		for _, row := range p.chunkRows(forEver, first.readings-1) {
			if row.last < first.readings {
				e.Readings.Count += row.readings
				continue
			}
			for _, s := range p.open(row) {
				if s.Last < first.readings*day {
					e.Readings.Count += int64(s.Count)
				} else if s.First < first.readings*day {
					e.Readings.Count += int64(chunk.Decode([]chunk.Segment{s}, chunk.Run{}, func(chunk.Segment) {}).Search(first.readings * day))
				}
			}
		}
		if e.Rollups != nil {
			e.Rollups.Count += int64(len(p.fromChunks(p.withoutRollups([]indices.Span{daySpan(forEver, first.rollups-1)}))))
		}
	}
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
		sites, err = s.siteList(ctx, u.Mine, `SELECT id, name FROM sites WHERE EXISTS (SELECT 1 FROM points p WHERE p.site = sites.id AND (`+hasChunksBefore+`
			OR (SELECT MIN(day) FROM rollups WHERE point = p.id) < $2)) ORDER BY id`, first.readings, first.rollups, first.readings+maxChunkDays)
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
	return cmp.Or(err, s.shrink(ctx, u), s.pruneInflux(ctx, now))
}

// hasChunksBefore holds for a point p with readings before the day $1. $3 is maxChunkDays later.
const hasChunksBefore = `EXISTS (SELECT 1 FROM chunks WHERE point = p.id AND day < $3 AND day - earlier < $1)`

func (s *Store) pruneStep(ctx context.Context, site int64, now time.Time) (more bool, err error) {
	var (
		first firstDays
		edits []*pointEdit
	)
	if err := s.view(ctx, func(t *tx) {
		first = t.retention().firstDays(now)
		var point, rows, values int64
		for range t.query(`SELECT id FROM points p WHERE site = $2 AND `+hasChunksBefore, first.readings, site, first.readings+maxChunkDays).rows(&point) {
			e := t.editPoint(site, point)
			expired := e.chunkRows(forEver, first.readings-1)
			if len(expired) == 0 || rows >= pruneRows || values >= stepValues {
				return
			}
			oldest := slices.MinFunc(expired, byFirstDay).first
			e.remove([]indices.Span{daySpan(oldest, min(first.readings, oldest+pruneDays)-1)}, first.rollups)
			edits, rows, values = append(edits, e), rows+e.rowsChanged(), values+e.rewritten
		}
	}); err != nil {
		return false, err
	}
	err = s.updateSites(ctx, func(t *tx) {
		if t.retention().firstDays(now) != first {
			t.fail(errStale)
		}
		for _, e := range edits {
			e.write(t)
		}
		more = len(edits) > 0
		if !more {
			more = t.pruneRollups(site, first.rollups)
		}
	})
	return more, err
}

func (t *tx) pruneRollups(site, firstDay int64) (more bool) {
	return t.exec(`DELETE FROM rollups WHERE id IN (SELECT id FROM rollups
		WHERE point IN (SELECT id FROM points WHERE site = $1) AND day < $2 LIMIT $3)`, site, firstDay, pruneRows) == pruneRows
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
