package store

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"
)

// Hold keeps an alarm, or every alarm of a site, from calling for attention.
// It covers later raises too, which are still recorded.
type Hold struct {
	ID     int64  `json:"id"`
	Site   string `json:"site"`
	Source string `json:"source,omitempty"`
	Name   string `json:"name,omitempty"` // empty for the whole site
	Text   string `json:"text,omitempty"`
	State  string `json:"state"` // Shelved, Suppressed or OutOfService
	By     string `json:"by"`
	Why    string `json:"why"`
	Since  Moment `json:"since"`
	Until  Moment `json:"until"` // 0: until it is released
}

func (h Hold) subject() string { return cmp.Or(h.Name, "every alarm of the site") }

func (h Hold) describe() string {
	act := h.State + " " + h.subject()
	if h.State == OutOfService {
		act = "took " + h.subject() + " out of service"
	}
	if h.Until != 0 {
		act += h.Until.Time().Format(" until 2006-01-02 15:04 UTC")
	}
	return withReason(h.By+" "+act, h.Why)
}

func (t *tx) holds(tail string, args ...any) []Hold {
	var (
		found = []Hold{}
		h     Hold
	)
	for range t.query(`SELECT id, `+siteNameOf("h")+`, source, name, text, state, who, why, since, ends FROM holds h `+tail, args...).
		rows(&h.ID, &h.Site, &h.Source, &h.Name, &h.Text, &h.State, &h.By, &h.Why, &h.Since, &h.Until) {
		found = append(found, h)
	}
	return found
}

func (t *tx) hold(id int64) Hold {
	if found := t.holds(`WHERE id = $1`, id); len(found) > 0 {
		return found[0]
	}
	t.fail(fmt.Errorf("hold %d %w", id, ErrNotFound))
	return Hold{}
}

// Holds lists the holds, newest first.
func (s *Store) Holds(ctx context.Context) (list []Hold, err error) {
	err = s.view(ctx, func(t *tx) { list = t.holds(`ORDER BY id DESC`) })
	return list, err
}

// holdOn finds the alarm's own hold, or else its site's; the zero Hold if neither.
func (l *life) holdOn(source, name string) Hold {
	if found := l.holds(`WHERE site = $1 AND source IN ($2, '') AND name IN ($3, '') AND (ends = 0 OR ends > $4) ORDER BY name DESC`, l.site, source, name, l.now); len(found) > 0 {
		return found[0]
	}
	return Hold{}
}

// applyHolds brings the site's open occurrences in line with its holds. by and
// why explain any release.
func (l *life) applyHolds(by, why string) {
	for _, o := range l.occurrences(`WHERE open AND site = $1`+byOpenIndex, l.site) {
		h := l.holdOn(o.Source, o.Name)
		switch {
		case h.ID == 0 && o.Held == "", o.Hold != nil && o.Hold.ID == h.ID:
			continue
		case h.ID == 0:
			l.change(o, l.now, AlarmReleased, by, why)
		default:
			l.change(o, l.now, h.State, h.By, h.Why)
		}
		if !o.Active() {
			h.ID = 0
		}
		l.exec(`UPDATE occurrences SET hold = $2, held = $3, open = $4 WHERE id = $1`, o.ID, h.ID, h.State, o.Active())
	}
}

// drop deletes a hold. Its occurrences stay held until applyHolds.
func (l *life) drop(id int64) {
	l.exec(`UPDATE occurrences SET hold = 0 WHERE open AND site = $1 AND hold = $2`, l.site, id)
	l.exec(`DELETE FROM holds WHERE id = $1`, id)
}

func (l *life) end(h Hold, by, why string) {
	l.drop(h.ID)
	l.applyHolds(by, why)
}

// AddHold places a hold, in place of any on the same alarm or site.
func (s *Store) AddHold(ctx context.Context, h Hold, now time.Time) (Hold, AlarmUpdate, error) {
	h.Since = Moment(now.UnixMilli())
	u, err := s.changeAlarms(ctx, now, func(ls *lives) {
		l := ls.of(h.Site)
		for _, old := range l.holds(`WHERE site = $1 AND source = $2 AND name = $3`, l.site, h.Source, h.Name) {
			l.drop(old.ID)
		}
		l.query(`INSERT INTO holds (site, source, name, text, state, who, why, since, ends) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id`,
			l.site, h.Source, h.Name, h.Text, h.State, h.By, h.Why, l.now, int64(h.Until)).one(&h.ID)
		l.applyHolds("", holdExpired)
		l.event(EventAction, h.Name, "", h.describe())
	})
	return h, u, err
}

const holdExpired = "its time was up"

func (h Hold) ended() string {
	return h.subject() + " is no longer " + strings.ReplaceAll(h.State, "_", " ")
}

// ReleaseHold ends a hold before its time.
func (s *Store) ReleaseHold(ctx context.Context, id int64, by, why string, now time.Time) (h Hold, u AlarmUpdate, err error) {
	u, err = s.changeAlarms(ctx, now, func(ls *lives) {
		h = ls.hold(id)
		l := ls.of(h.Site)
		l.end(h, by, why)
		l.event(EventAction, h.Name, "", withReason(h.ended()+", released by "+by, why))
	})
	return h, u, err
}

// ExpireHolds ends the holds whose time is up. It writes only if there are any.
func (s *Store) ExpireHolds(ctx context.Context, now time.Time) (AlarmUpdate, error) {
	const expired = `WHERE ends BETWEEN 1 AND $1`
	var due []Hold
	if err := s.view(ctx, func(t *tx) { due = t.holds(expired+` LIMIT 1`, now.UnixMilli()) }); err != nil || len(due) == 0 {
		return AlarmUpdate{}, err
	}
	return s.changeAlarms(ctx, now, func(ls *lives) {
		for _, h := range ls.holds(expired+` ORDER BY ends, id`, ls.now) {
			l := ls.of(h.Site)
			l.end(h, "", holdExpired)
			l.event(EventAction, h.Name, "", withReason(h.ended(), holdExpired))
		}
	})
}
