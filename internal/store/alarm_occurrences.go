package store

import (
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Moment is a time in Unix milliseconds, or 0 for none, which is null in JSON.
type Moment int64

// Time is m in UTC.
func (m Moment) Time() time.Time { return time.UnixMilli(int64(m)).UTC() }

// MarshalJSON gives RFC 3339.
func (m Moment) MarshalJSON() ([]byte, error) {
	if m == 0 {
		return []byte("null"), nil
	}
	return m.Time().MarshalJSON()
}

// Who raised an alarm. Each has names of its own.
const (
	SourceGateway = "gateway"
	SourceCloud   = "cloud"
)

// The states of an occurrence. The last three are those of a Hold too.
const (
	Unacknowledged        = "unacknowledged"
	Acknowledged          = "acknowledged"
	ClearedUnacknowledged = "cleared_unacknowledged"
	Cleared               = "cleared"
	Shelved               = "shelved"
	Suppressed            = "suppressed"
	OutOfService          = "out_of_service"
)

// Occurrence is one raise of an alarm, and what became of it.
type Occurrence struct {
	ID       int64         `json:"id"`
	Site     string        `json:"site"` // empty for the cloud itself
	Source   string        `json:"source"`
	Name     string        `json:"name"`
	Priority wire.Priority `json:"priority"`
	Text     string        `json:"text"`
	Asset    string        `json:"asset,omitempty"`
	Link     string        `json:"link,omitempty"` // a page of the dashboard that says more
	State    string        `json:"state"`

	Raised      Moment `json:"raised"`
	Received    Moment `json:"received"`
	Cleared     Moment `json:"cleared"`
	ClearedText string `json:"cleared_text,omitempty"`
	Acked       Moment `json:"acknowledged"`
	AckedBy     string `json:"acknowledged_by,omitempty"`
	AckedWhy    string `json:"acknowledged_why,omitempty"`
	Held        string `json:"held,omitempty"` // the state of its hold, or of the one that it cleared under
	Hold        *Hold  `json:"hold,omitempty"`

	History    bool   `json:"history,omitempty"` // it was long over when the cloud heard of it
	Chattering bool   `json:"chattering,omitempty"`
	Repeats    int    `json:"repeats,omitempty"` // earlier unacknowledged raises that it stands for
	Flood      int64  `json:"flood,omitempty"`
	FloodBy    string `json:"flood_by,omitempty"` // "site" or "name"

	site       int64
	open, late bool
}

// Active reports whether the alarm's cause is still there.
func (o Occurrence) Active() bool { return o.Cleared == 0 }

// Unacknowledged reports whether it waits for a person, active or not.
func (o Occurrence) Unacknowledged() bool {
	return o.State == Unacknowledged || o.State == ClearedUnacknowledged
}

// NeedsAttention reports whether it is active, unacknowledged and not held.
func (o Occurrence) NeedsAttention() bool { return o.State == Unacknowledged }

func (o Occurrence) state() string {
	switch {
	case !o.open:
		return Cleared
	case !o.Active():
		return ClearedUnacknowledged
	case o.Held != "":
		return o.Held
	case o.Acked != 0:
		return Acknowledged
	}
	return Unacknowledged
}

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
func (t *tx) occurrences(tail string, args ...any) []Occurrence {
	var (
		found = []Occurrence{}
		o     Occurrence
		hold  int64
	)
	for range t.query(`SELECT id, site, `+siteNameOf("o")+`, source, name, priority, text, asset, link, raised, received, cleared, cleared_text,
		acked, acked_by, acked_why, open, late, hold, held, chattering, repeats, flood, flood_by FROM occurrences o `+tail, args...).
		rows(&o.ID, &o.site, &o.Site, &o.Source, &o.Name, &o.Priority, &o.Text, &o.Asset, &o.Link, &o.Raised, &o.Received, &o.Cleared, &o.ClearedText,
			&o.Acked, &o.AckedBy, &o.AckedWhy, &o.open, &o.late, &hold, &o.Held, &o.Chattering, &o.Repeats, &o.Flood, &o.FloodBy) {
		o.State, o.History, o.Hold = o.state(), o.late && !o.Active(), nil
		if hold != 0 {
			o.Hold = &Hold{ID: hold}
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

func (t *tx) occurrence(id int64) Occurrence {
	if found := t.occurrences(`WHERE id = $1`, id); len(found) > 0 {
		return found[0]
	}
	t.fail(fmt.Errorf("alarm %d %w", id, ErrNotFound))
	return Occurrence{}
}

// Occurrence reads one occurrence as it stands.
func (s *Store) Occurrence(ctx context.Context, id int64) (o Occurrence, err error) {
	err = s.view(ctx, func(t *tx) { o = t.occurrence(id) })
	return o, err
}

// SiteAlarms is the active occurrences of a site. It is never changed once
// handed out. Of two, the one with the higher Version is the newer.
type SiteAlarms struct {
	Site    string
	Version int64
	Active  []Occurrence
}

// ActiveAlarms reads the active occurrences of every site that has any.
func (s *Store) ActiveAlarms(ctx context.Context) (u AlarmUpdate, err error) {
	err = s.view(ctx, func(t *tx) {
		for _, o := range t.occurrences(`WHERE open AND cleared = 0` + byOpenIndex) {
			if n := len(u.Sites); n == 0 || u.Sites[n-1].Site != o.Site {
				u.Sites = append(u.Sites, SiteAlarms{Site: o.Site})
			}
			last := &u.Sites[len(u.Sites)-1]
			last.Active = append(last.Active, o)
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
