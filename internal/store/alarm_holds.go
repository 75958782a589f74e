package store

import (
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
)

func (t *tx) holds(tail string, args ...any) []alarm.Hold {
	var (
		found = []alarm.Hold{}
		h     alarm.Hold
	)
	for range t.query(`SELECT id, `+siteNameOf("h")+`, source, name, text, state, who, why, since, ends FROM holds h `+tail, args...).
		rows(&h.ID, &h.Site, &h.Source, &h.Name, &h.Text, &h.State, &h.By, &h.Why, &h.Since, &h.Until) {
		found = append(found, h)
	}
	return found
}

func (t *tx) hold(id int64) alarm.Hold {
	if found := t.holds(`WHERE id = $1`, id); len(found) > 0 {
		return found[0]
	}
	t.fail(fmt.Errorf("hold %d %w", id, ErrNotFound))
	return alarm.Hold{}
}

// Holds lists the holds, newest first.
func (s *Store) Holds(ctx context.Context) (list []alarm.Hold, err error) {
	err = s.view(ctx, func(t *tx) { list = t.holds(`ORDER BY id DESC`) })
	return list, err
}

func (a *alarmTable) HoldOn(source, name string) alarm.Hold {
	h, _ := first(a.holds(`WHERE site = $1 AND source IN ($2, '') AND name IN ($3, '') AND (ends = 0 OR ends > $4) ORDER BY name DESC`, a.site, source, name, a.now))
	return h
}

func (a *alarmTable) HoldOf(source, name string) (alarm.Hold, bool) {
	return first(a.holds(`WHERE site = $1 AND source = $2 AND name = $3`, a.site, source, name))
}

func (a *alarmTable) InsertHold(h alarm.Hold) (id int64) {
	a.query(`INSERT INTO holds (site, source, name, text, state, who, why, since, ends) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id`,
		a.site, h.Source, h.Name, h.Text, h.State, h.By, h.Why, int64(h.Since), int64(h.Until)).one(&id)
	return id
}

func (a *alarmTable) DeleteHold(id int64) {
	a.exec(`UPDATE occurrences SET hold = 0 WHERE open AND site = $1 AND hold = $2`, a.site, id)
	a.exec(`DELETE FROM holds WHERE id = $1`, id)
}

const expired = `WHERE ends BETWEEN 1 AND $1`

// HoldsExpired reports whether any hold's time is up.
func (s *Store) HoldsExpired(ctx context.Context, now time.Time) (due bool, err error) {
	err = s.view(ctx, func(t *tx) { due = len(t.holds(expired+` LIMIT 1`, now.UnixMilli())) > 0 })
	return due, err
}
