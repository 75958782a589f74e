package store

import (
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
}

// Check says what is wrong with r.
func (r Retention) Check() error {
	if min(r.ReadingsDays, r.EventsDays) < 0 || max(r.ReadingsDays, r.EventsDays) > maxRetentionDays {
		return fmt.Errorf("a number of days must be from 1 to %d, or 0 to keep for ever", maxRetentionDays)
	}
	return nil
}

func firstDayKept(days int64, now time.Time) int64 { return dayOf(now.UnixMilli()) - days }

func midnight(dayNumber int64) time.Time { return time.Unix(dayNumber*24*60*60, 0).UTC() }

func (t *tx) retention() (r Retention) {
	t.query(`SELECT readings_days, events_days FROM retention`).one(&r.ReadingsDays, &r.EventsDays)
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
		t.exec(`UPDATE retention SET readings_days = $1, events_days = $2`, r.ReadingsDays, r.EventsDays)
	})
}

// Expired counts what is stored from before a time.
type Expired struct {
	Before time.Time `json:"before"`
	Count  int64     `json:"count"`
}

// Expiring says what r would delete now; nil where it keeps for ever. Readings
// that have not been compacted yet are not counted.
func (s *Store) Expiring(ctx context.Context, r Retention, now time.Time) (readings, events *Expired, err error) {
	err = s.view(ctx, func(t *tx) {
		if first := firstDayKept(r.ReadingsDays, now); r.ReadingsDays > 0 {
			readings = &Expired{Before: midnight(first)}
			t.query(`SELECT COALESCE(SUM(readings), 0) FROM chunks WHERE day < $1`, first).one(&readings.Count)
		}
		if r.EventsDays > 0 {
			events = &Expired{Before: midnight(firstDayKept(r.EventsDays, now))}
			t.query(`SELECT COUNT(*) FROM events WHERE t < $1`, events.Before.UnixMilli()).one(&events.Count)
		}
	})
	return readings, events, err
}

// Pruning is one pass over the database that deletes the readings and events
// which have expired. The zero value starts a pass.
type Pruning struct {
	point int64 // those below it are done
}

// Prune takes the pass one short step further, and reports whether there is
// more. Each step goes by the settings then in force, so lengthening them stops
// it. It must not run at the same time as Compact.
func (s *Store) Prune(ctx context.Context, p *Pruning, now time.Time) (more bool, err error) {
	err = s.update(ctx, func(t *tx) {
		r := t.retention()
		if r.EventsDays > 0 {
			more = t.exec(`DELETE FROM events WHERE id IN (SELECT id FROM events WHERE t < $1 ORDER BY t LIMIT $2)`,
				midnight(firstDayKept(r.EventsDays, now)).UnixMilli(), pruneRows) == pruneRows
		}
		if r.ReadingsDays > 0 && !more {
			more = p.chunks(t, firstDayKept(r.ReadingsDays, now))
		}
	})
	return more && err == nil, err
}

// chunks looks at the next pruneRows points. Chunks are indexed by point first,
// so asking for the old ones of all points at once would read the whole index.
func (p *Pruning) chunks(t *tx, firstDay int64) (more bool) {
	next := int64(math.MaxInt64)
	more = t.query(`SELECT id FROM points WHERE id >= $1 ORDER BY id LIMIT 1 OFFSET $2`, p.point, pruneRows).one(&next)
	if t.exec(`DELETE FROM chunks WHERE id IN (SELECT id FROM chunks
		WHERE point IN (SELECT id FROM points WHERE id >= $1 AND id < $2) AND day < $3 LIMIT $4)`, p.point, next, firstDay, pruneRows) == pruneRows {
		return true
	}
	p.point = next
	return more
}
