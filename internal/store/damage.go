package store

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
)

// damage is stored readings that cannot be read. Whatever meets it moves it to
// the table of that name, where it stays until AcceptDamage, and goes on without.
type damage struct {
	site, point int64
	span        indices.Span
	data        []byte
}

func (d damage) write(t *tx) {
	t.exec(`INSERT INTO damage (site, point, from_t, to_t, data) VALUES ($1, $2, $3, $4, $5)`, d.site, d.point, d.span.From, d.span.To, append([]byte{}, d.data...))
}

// Damage says which readings are lost.
type Damage struct {
	Ref  // without a Name if it may be any of the site's points
	Span indices.Span
}

func (d Damage) String() string {
	what := "readings"
	if d.Name != "" {
		what += " of " + d.Name
	}
	return fmt.Sprintf("site %s: %s from %s to %s", d.Site, what,
		time.UnixMilli(d.Span.From).UTC().Format(time.RFC3339), time.UnixMilli(d.Span.To).UTC().Format(time.RFC3339))
}

func (t *tx) describeDamage(d damage) Damage {
	described := Damage{Span: d.span}
	t.query(`SELECT name, COALESCE((SELECT name FROM points WHERE id = $2), '') FROM sites WHERE id = $1`, d.site, d.point).one(&described.Site, &described.Name)
	return described
}

func (t *tx) knownDamage() (all []Damage) {
	var d damage
	for range t.query(`SELECT site, point, from_t, to_t FROM damage ORDER BY id`).rows(&d.site, &d.point, &d.span.From, &d.span.To) {
		all = append(all, t.describeDamage(d))
	}
	return all
}

// KnownDamage lists what has been set aside.
func (s *Store) KnownDamage(ctx context.Context) (all []Damage, err error) {
	err = s.view(ctx, func(t *tx) { all = t.knownDamage() })
	return all, err
}

// Damaged reports whether readings of a point within span may have been set aside.
func (s *Store) Damaged(ctx context.Context, ref Ref, span indices.Span) (found bool, err error) {
	err = s.view(ctx, func(t *tx) {
		found = t.query(`SELECT d.id FROM damage d JOIN sites s ON s.id = d.site JOIN points p ON p.site = s.id
			WHERE s.name = $1 AND p.name = $2 AND d.point IN (0, p.id) AND d.to_t > $3 AND d.from_t < $4`, ref.Site, ref.Name, span.From, span.To).one(new(int64))
	})
	return found, err
}

// unlessDamaged reads a site's label, description or health, and leaves v alone
// if that is NULL or no JSON. A site works without them, and they are sent or set again.
func unlessDamaged[T any](text *string, v *T) {
	var read T
	if text != nil && json.Unmarshal([]byte(*text), &read) == nil {
		*v = read
	}
}

// damagedScans checks a site's scans.
func (t *tx) damagedScans(site int64) map[scanKey]damage {
	var (
		found = map[scanKey]damage{}
		key   scanKey
		d     = damage{site: site}
	)
	for range t.query(`SELECT first_t, last_t, ordinal, data FROM scans WHERE site = $1`, site).rows(&d.span.From, &key.last, &key.ordinal, &d.data) {
		if readBlock(d.data, anyPoint, func(int64, series) {}) != nil {
			d.span.To = key.last + 1
			found[key] = d
		}
	}
	return found
}

// findDamage checks a point's chunks and rollups, and plans to do without those
// that fail. A rollup is made anew if its readings are still there.
func (e *pointEdit) findDamage() {
	var (
		row  chunkRow
		data []byte
		kept []chunk.Segment
	)
	for range e.query(`SELECT id, day - earlier, day, data FROM chunks WHERE point = $1`, e.point).rows(&row.id, &row.first, &row.last, &data) {
		before := len(e.damage)
		segments, err := chunk.Open(e.point, row.last, data)
		if err != nil {
			e.damage = append(e.damage, damage{e.site, e.point, daySpan(row.first, row.last), data})
		}
		segments = slices.DeleteFunc(segments, func(s chunk.Segment) bool {
			if s.Check() == nil {
				return false
			}
			e.setAsideSegment(s)
			return true
		})
		if len(e.damage) > before {
			e.dropped, kept = append(e.dropped, row.id), append(kept, segments...)
		}
	}
	e.put(kept)

	var dayNumber, readings int64
	for range e.query(`SELECT day, readings, data FROM rollups WHERE point = $1`, e.point).rows(&dayNumber, &readings, &data) {
		if _, err := openRollup(e.point, dayNumber, data); err == nil {
			continue
		}
		whole := daySpan(dayNumber, dayNumber)
		e.rollups[dayNumber] = newRollup{}
		e.setRollups(e.fromChunks([]indices.Span{whole}))
		if e.rollups[dayNumber].readings < readings {
			e.damage = append(e.damage, damage{e.site, e.point, whole, data})
		}
	}
}

// setAsideDamage checks all that a read of a point may meet.
func (s *Store) setAsideDamage(ctx context.Context, ref Ref) error {
	var site, point int64
	if err := s.view(ctx, func(t *tx) { site, point = t.findPoint(ref) }); err != nil {
		return err
	}
	return s.setAsideDamageOf(ctx, site, []int64{point})
}

func (s *Store) setAsideDamageOf(ctx context.Context, site int64, points []int64) error {
	var scans map[scanKey]damage
	err := s.view(ctx, func(t *tx) { scans = t.damagedScans(site) })
	if err == nil && len(scans) > 0 {
		err = s.update(ctx, func(t *tx) {
			for key, d := range scans {
				if t.exec(`DELETE FROM scans WHERE site = $1 AND last_t = $2 AND ordinal = $3`, site, key.last, key.ordinal) > 0 {
					d.write(t)
				}
			}
		})
	}
	for _, point := range points {
		if err != nil {
			break
		}
		err = Upkeep{}.steps(ctx, func() (bool, error) {
			_, err := s.changePoint(ctx, site, point, (*pointEdit).findDamage)
			return false, err
		})
	}
	return err
}

// Verify checks every stored reading, sets aside what is damaged, and lists all
// that has been. What an earlier version stored has no checksum until Repack
// has come to it, and is only checked for being readable.
func (s *Store) Verify(ctx context.Context) ([]Damage, error) {
	sites, err := s.siteList(ctx, nil, `SELECT id, name FROM sites ORDER BY id`)
	if err != nil {
		return nil, err
	}
	if err := (Upkeep{}).each(ctx, "verify", sites, func(site int64) error {
		var points map[int64]string
		if err := s.view(ctx, func(t *tx) { points = t.pointNames(site) }); err != nil {
			return err
		}
		return s.setAsideDamageOf(ctx, site, slices.Sorted(maps.Keys(points)))
	}); err != nil {
		return nil, err
	}
	return s.KnownDamage(ctx)
}

// AcceptDamage gives up what has been set aside, and says so in the event log.
func (s *Store) AcceptDamage(ctx context.Context, now time.Time) error {
	return s.update(ctx, func(t *tx) {
		for _, d := range t.knownDamage() {
			insertEvent(t, t.siteOrCloud(d.Site), now.UnixMilli(), Event{T: now.UnixMilli(), Type: EventAction, Name: "damage", Text: "Given up as damaged: " + d.String()})
		}
		t.exec(`DELETE FROM damage`)
	})
}
