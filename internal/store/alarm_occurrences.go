package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Moment is how the store hands out a time.
type Moment = wire.Moment

// siteNameOf is the name of the site of a table's row; empty for the cloud itself.
func siteNameOf(table string) string {
	return `COALESCE((SELECT name FROM sites WHERE id = ` + table + `.site), '')`
}

// siteOrCloud is siteID, with 0 for the cloud itself.
func (t *tx) siteOrCloud(site string) int64 {
	if site == "" {
		return 0
	}
	return t.siteID(site)
}

// occurrences reads those that tail selects from the table, named o.
func (t *tx) occurrences(tail string, args ...any) []alarm.Occurrence {
	var (
		found = []alarm.Occurrence{}
		o     alarm.Occurrence
		hold  int64
	)
	for range t.query(`SELECT id, `+siteNameOf("o")+`, source, name, priority, text, asset, link, raised, received, cleared, cleared_text,
		acked, acked_by, acked_why, open, late, hold, held, chattering, repeats, flood, flood_by FROM occurrences o `+tail, args...).
		rows(&o.ID, &o.Site, &o.Source, &o.Name, &o.Priority, &o.Text, &o.Asset, &o.Link, &o.Raised, &o.Received, &o.Cleared, &o.ClearedText,
			&o.Acked, &o.AckedBy, &o.AckedWhy, &o.Open, &o.Replayed, &hold, &o.Held, &o.Chattering, &o.Repeats, &o.Flood, &o.FloodBy) {
		o.Derive()
		o.Hold = nil
		if hold != 0 {
			o.Hold = &alarm.Hold{ID: hold}
		}
		found = append(found, o)
	}
	for _, o := range found {
		if o.Hold != nil {
			*o.Hold = t.hold(o.Hold.ID)
		}
	}
	return found
}

func (t *tx) occurrence(id int64) alarm.Occurrence {
	if found := t.occurrences(`WHERE id = $1`, id); len(found) > 0 {
		return found[0]
	}
	t.fail(fmt.Errorf("alarm %d %w", id, ErrNotFound))
	return alarm.Occurrence{}
}

// Occurrence reads one occurrence as it stands.
func (s *Store) Occurrence(ctx context.Context, id int64) (o alarm.Occurrence, err error) {
	err = s.view(ctx, func(t *tx) { o = t.occurrence(id) })
	return o, err
}

// ActiveAlarms reads the active occurrences of every site that has any, and sums
// up those that cleared unacknowledged.
func (s *Store) ActiveAlarms(ctx context.Context) (u AlarmUpdate, err error) {
	err = s.view(ctx, func(t *tx) {
		places := map[string]int{}
		of := func(site string) *alarm.Standing {
			if _, listed := places[site]; !listed {
				places[site] = len(u.Sites)
				u.Sites = append(u.Sites, alarm.Standing{Site: site})
			}
			return &u.Sites[places[site]]
		}
		for _, o := range t.occurrences(`WHERE open AND cleared = 0` + byOpenIndex) {
			site := of(o.Site)
			site.Active = append(site.Active, o)
		}
		var (
			id   int64
			name string
		)
		for range t.query(`SELECT DISTINCT site, `+siteNameOf("o")+` FROM occurrences o WHERE open AND cleared <> 0`).rows(&id, &name) {
			of(name).Unseen = t.unseen(id)
		}
	})
	return u, err
}

// AlarmSettings reads the named settings into v, leaving it alone if there are none.
func (s *Store) AlarmSettings(ctx context.Context, name string, v any) error {
	return s.view(ctx, func(t *tx) { t.alarmSettings(name, v) })
}

func (t *tx) alarmSettings(name string, v any) {
	var text *string
	t.query(`SELECT value FROM alarm_settings WHERE name = $1`, name).one(&text)
	t.fromJSON(text, v)
}

// SetAlarmSettings stores v under name.
func (s *Store) SetAlarmSettings(ctx context.Context, name string, v any) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`INSERT INTO alarm_settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2`, name, t.toJSON(v))
	})
}
