package store

import (
	"cmp"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	openAlarm = `open AND site = $1 AND source = $2 AND name = $3`
	// byOpenIndex has SQLite read a site's open rows, and not all its history.
	byOpenIndex = ` ORDER BY o.site, o.source, o.name, o.id`
)

// alarmTable implements alarm.Table for one site.
type alarmTable struct {
	*tx
	site     int64
	siteName string
	now      int64
	version  int64 // of its newest change; 0 if nothing changed
	events   []Event
}

func (a *alarmTable) machine() alarm.Site { return alarm.Site{Table: a, Now: Moment(a.now)} }

// changed is the site's alarms after the changes, or nil if there were none.
func (a *alarmTable) changed() *alarm.Standing {
	if a.version == 0 {
		return nil
	}
	return &alarm.Standing{Site: a.siteName, Version: a.version, Unseen: a.unseen(a.site),
		Active: a.occurrences(`WHERE open AND site = $1 AND cleared = 0`+byOpenIndex, a.site)}
}

func (t *tx) unseen(site int64) (u *alarm.Unseen) {
	var (
		count     int
		priority  wire.Priority
		id, worst int64
	)
	for range t.query(`SELECT priority, COUNT(*), MAX(id) FROM occurrences WHERE open AND cleared <> 0 AND site = $1 GROUP BY priority`, site).rows(&priority, &count, &id) {
		u = cmp.Or(u, &alarm.Unseen{})
		u.Count += count
		if priority.Rank() > u.Priority.Rank() {
			u.Priority, worst = priority, id
		}
	}
	if u != nil {
		t.query(`SELECT text FROM occurrences WHERE id = $1`, worst).one(&u.Text)
	}
	return u
}

func (a *alarmTable) Open(source, name string) []alarm.Occurrence {
	return a.occurrences(`WHERE `+openAlarm+byOpenIndex, a.site, source, name)
}

func (a *alarmTable) AllOpen() []alarm.Occurrence {
	return a.occurrences(`WHERE open AND site = $1`+byOpenIndex, a.site)
}

func first[T any](found []T) (item T, ok bool) {
	if len(found) == 0 {
		return item, false
	}
	return found[0], true
}

func (a *alarmTable) RaisedBy(name string, t Moment) (alarm.Occurrence, bool) {
	return first(a.occurrences(`WHERE site = $1 AND source = $2 AND name = $3 AND raised <= $4 ORDER BY raised DESC, id DESC LIMIT 1`,
		a.site, alarm.SourceGateway, name, int64(t)))
}

func (a *alarmTable) NextRaise(name string, t Moment) (next Moment) {
	a.query(`SELECT raised FROM occurrences WHERE site = $1 AND source = $2 AND name = $3 AND raised > $4 ORDER BY raised LIMIT 1`,
		a.site, alarm.SourceGateway, name, int64(t)).one(&next)
	return next
}

func (a *alarmTable) folded(o alarm.Occurrence) string {
	return strings.ToLower(a.siteName + " " + o.Name + " " + o.Text)
}

func holdID(o alarm.Occurrence) int64 {
	if o.Hold == nil {
		return 0
	}
	return o.Hold.ID
}

func (a *alarmTable) Insert(o alarm.Occurrence) (id int64) {
	a.query(`INSERT INTO occurrences (site, source, name, priority, text, folded, asset, link, raised, received, cleared, open, late, hold, held, muted)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) RETURNING id`,
		a.site, o.Source, o.Name, string(o.Priority), o.Text, a.folded(o), o.Asset, o.Link, int64(o.Raised), a.now, int64(o.Cleared),
		o.Open, o.Replayed, holdID(o), o.Held, o.Held != "").one(&id)
	return id
}

func (a *alarmTable) Save(o alarm.Occurrence) {
	a.exec(`UPDATE occurrences SET priority = $2, text = $3, folded = $4, asset = $5, link = $6, cleared = $7, cleared_text = $8,
		acked = $9, acked_by = $10, acked_why = $11, open = $12, late = $13, hold = $14, held = $15, repeats = $16 WHERE id = $1`,
		o.ID, string(o.Priority), o.Text, a.folded(o), o.Asset, o.Link, int64(o.Cleared), o.ClearedText,
		int64(o.Acked), o.AckedBy, o.AckedWhy, o.Open, o.Replayed, holdID(o), o.Held, o.Repeats)
}

func (a *alarmTable) Append(c alarm.Change) {
	a.query(`INSERT INTO alarm_changes (occurrence, t, kind, who, why, fed) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id`,
		c.Alarm.ID, int64(c.T), c.Kind, c.By, c.Why, !c.Alarm.Replayed).one(&a.version)
}

func (a *alarmTable) log(e Event) {
	e.T, e.Site = a.now, a.siteName
	a.events = append(a.events, insertEvent(a.tx, a.site, a.now, e))
}

func (a *alarmTable) LogAction(name, text string) {
	a.log(Event{Type: EventAction, Name: name, Text: text})
}

func (a *alarmTable) LogAlarm(o alarm.Occurrence, active bool, text string) {
	e := Event{Type: EventRestored, Name: o.Name, Priority: o.Priority, Text: text}
	if active {
		e.Type = EventAlarm
	}
	a.log(e)
}

func (a *alarmTable) marks(where string, args ...any) (found []alarm.Marks) {
	var m alarm.Marks
	for range a.query(`SELECT id, flood, flood_by, chattering FROM occurrences WHERE `+where, args...).rows(&m.ID, &m.Flood, &m.FloodBy, &m.Chattering) {
		found = append(found, m)
	}
	return found
}

func (a *alarmTable) SameAlarm(o alarm.Occurrence, from Moment, limit int) []alarm.Marks {
	return a.marks(`site = $1 AND source = $2 AND name = $3 AND raised BETWEEN $4 AND $5 ORDER BY raised DESC, id DESC LIMIT $6`,
		a.site, o.Source, o.Name, int64(from), int64(o.Raised), limit)
}

func (a *alarmTable) FloodPeers(o alarm.Occurrence, by string, after Moment, limit int) []alarm.Marks {
	among, shared := `site = $1`, any(a.site)
	if by == alarm.FloodByName {
		among, shared = `name = $1 AND flood_by <> 'site'`, o.Name
	}
	return a.marks(among+` AND raised > $2 AND raised <= $3 AND id <> $4 AND NOT muted ORDER BY raised DESC, id DESC LIMIT $5`,
		shared, int64(after), int64(o.Raised), o.ID, limit)
}

func (a *alarmTable) MarkChattering(id int64) {
	a.exec(`UPDATE occurrences SET chattering = TRUE WHERE id = $1`, id)
}

func (a *alarmTable) MarkFlood(id, flood int64, by string) {
	a.exec(`UPDATE occurrences SET flood = $2, flood_by = $3 WHERE id = $1`, id, flood, by)
}
