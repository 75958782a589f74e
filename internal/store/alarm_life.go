package store

import (
	"cmp"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// LateAfter is the age, in milliseconds, from which a raise may be part of
	// a replay. It then stays out of the feed until it is known to matter.
	LateAfter = 5 * minute
	// longCleared is the age from which the clear of such a raise makes it history.
	longCleared = 60 * minute

	// A flood starts above FloodStart alarms in FloodWindow milliseconds, and
	// ends below FloodEnd.
	FloodStart  = 10
	FloodEnd    = 5
	FloodWindow = 10 * minute

	chatterRaises = 3
	chatterWindow = minute
)

const (
	openAlarm = `open AND site = $1 AND source = $2 AND name = $3`
	// byOpenIndex has SQLite read a site's open rows, and not all its history.
	byOpenIndex = ` ORDER BY o.site, o.source, o.name, o.id`
)

// life moves the occurrences of one site from state to state.
type life struct {
	*tx
	site     int64
	siteName string
	now      int64
	version  int64 // of its newest change; 0 if nothing changed
	events   []Event
}

func (l *life) change(o Occurrence, at int64, kind, by, why string) {
	l.query(`INSERT INTO alarm_changes (occurrence, t, kind, who, why, fed) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id`,
		o.ID, at, kind, by, why, !o.late).one(&l.version)
}

func (l *life) event(eventType, name string, priority wire.Priority, text string) {
	l.events = append(l.events, insertEvent(l.tx, l.site, l.now, Event{T: l.now, Site: l.siteName, Type: eventType, Name: name, Priority: priority, Text: text}))
}

// changed is the site's alarms after the changes, or nil if there were none.
func (l *life) changed() *SiteAlarms {
	if l.version == 0 {
		return nil
	}
	return &SiteAlarms{Site: l.siteName, Version: l.version, Active: l.occurrences(`WHERE open AND site = $1 AND cleared = 0`+byOpenIndex, l.site)}
}

func (l *life) active(source, name string) (Occurrence, bool) {
	if found := l.occurrences(`WHERE `+openAlarm+` AND cleared = 0`, l.site, source, name); len(found) > 0 {
		return found[0], true
	}
	return Occurrence{}, false
}

func (l *life) folded(o Occurrence) string {
	return strings.ToLower(l.siteName + " " + o.Name + " " + o.Text)
}

// raise begins an occurrence, or updates the active one, and returns which of
// the kinds of change that was, if any.
func (l *life) raise(o Occurrence) string {
	if current, ok := l.active(o.Source, o.Name); ok {
		return l.update(current, o)
	}
	o = l.insert(o)
	if !o.late {
		l.fold(o)
	}
	return AlarmRaised
}

// fold makes o stand for earlier raises that cleared unseen, so that an alarm
// which comes and goes takes one line and one acknowledgement. A late raise
// does so only once it is fed: as history, it would take them with it.
func (l *life) fold(o Occurrence) {
	for _, earlier := range l.occurrences(`WHERE `+openAlarm+` AND id < $4`, l.site, o.Source, o.Name, o.ID) {
		l.exec(`UPDATE occurrences SET open = FALSE WHERE id = $1`, earlier.ID)
		l.exec(`UPDATE occurrences SET repeats = repeats + $2 WHERE id = $1`, o.ID, earlier.Repeats+1)
	}
}

func (l *life) insert(o Occurrence) Occurrence {
	hold := l.holdOn(o.Source, o.Name)
	o.open = o.Active() || !o.late && hold.ID == 0
	if !o.Active() {
		hold.ID = 0
	}
	l.query(`INSERT INTO occurrences (site, source, name, priority, text, folded, asset, link, raised, received, cleared, open, late, hold, held, muted)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) RETURNING id`,
		l.site, o.Source, o.Name, string(o.Priority), o.Text, l.folded(o), o.Asset, o.Link, int64(o.Raised), l.now, int64(o.Cleared),
		o.open, o.late, hold.ID, hold.State, hold.State != "").one(&o.ID)
	l.change(o, int64(o.Raised), AlarmRaised, "", "")
	l.markChatter(o)
	if hold.State == "" && !l.markFlood(o, "site", `site = $1`, l.site) {
		l.markFlood(o, "name", `name = $1`, o.Name)
	}
	return o
}

func (l *life) update(o, to Occurrence) string {
	if o.Priority == to.Priority && o.Text == to.Text && o.Asset == to.Asset && o.Link == to.Link {
		return ""
	}
	l.exec(`UPDATE occurrences SET priority = $2, text = $3, folded = $4, asset = $5, link = $6 WHERE id = $1`,
		o.ID, string(to.Priority), to.Text, l.folded(to), to.Asset, to.Link)
	kind := AlarmUpdated
	if to.Priority.Rank() > o.Priority.Rank() {
		kind = AlarmWorsened
		l.exec(`UPDATE occurrences SET acked = 0, acked_by = '', acked_why = '' WHERE id = $1`, o.ID)
	}
	l.change(o, int64(to.Raised), kind, "", to.Text)
	return kind
}

// clear ends an active occurrence. age is how long ago that happened.
func (l *life) clear(o Occurrence, at, age int64, text string) {
	if o.late && age <= longCleared {
		o = l.feed(o)
	}
	at = max(at, int64(o.Raised))
	l.exec(`UPDATE occurrences SET cleared = $2, cleared_text = $3, open = $4, hold = 0 WHERE id = $1`, o.ID, at, text, o.NeedsAttention() && !o.late)
	l.change(o, at, AlarmCleared, "", text)
}

// feed lets a late raise into the feed.
func (l *life) feed(o Occurrence) Occurrence {
	o.late = false
	l.exec(`UPDATE occurrences SET late = FALSE WHERE id = $1`, o.ID)
	l.fold(o)
	l.change(o, int64(o.Raised), AlarmRaised, "", "")
	return o
}

// acknowledge reports whether o had not been acknowledged yet.
func (l *life) acknowledge(o Occurrence, at int64, by, why string) bool {
	if o.Acked != 0 {
		return false
	}
	l.exec(`UPDATE occurrences SET acked = $2, acked_by = $3, acked_why = $4, open = $5 WHERE id = $1`, o.ID, at, by, why, o.Active())
	l.change(o, at, AlarmAcknowledged, by, why)
	return true
}

func (l *life) markChatter(o Occurrence) {
	var (
		ids        []int64
		id         int64
		chattering bool
		raises     int
	)
	for range l.query(`SELECT id, chattering FROM occurrences WHERE site = $1 AND source = $2 AND name = $3 AND raised BETWEEN $4 AND $5
		ORDER BY raised DESC, id DESC LIMIT $6`, l.site, o.Source, o.Name, int64(o.Raised)-chatterWindow, int64(o.Raised), chatterRaises).rows(&id, &chattering) {
		raises++
		if !chattering {
			ids = append(ids, id)
		}
	}
	if raises < chatterRaises {
		return
	}
	for _, id := range ids {
		l.exec(`UPDATE occurrences SET chattering = TRUE WHERE id = $1`, id)
	}
}

// markFlood puts o, which has just been inserted, in a flood of the raises
// that `among` selects, if one goes on or begins with it.
func (l *life) markFlood(o Occurrence, by, among string, arg any) bool {
	var (
		before             []int64 // newest first
		id, flood, ongoing int64
		members            = []int64{o.ID}
	)
	for range l.query(`SELECT id, flood FROM occurrences WHERE `+among+` AND raised > $2 AND raised <= $3 AND id <> $4 AND NOT muted
		AND (flood_by <> 'site' OR $5) ORDER BY raised DESC, id DESC LIMIT $6`,
		arg, int64(o.Raised)-FloodWindow, int64(o.Raised), o.ID, by == "site", FloodStart).rows(&id, &flood) {
		before = append(before, id)
		if len(before) == 1 {
			ongoing = flood
		}
	}
	if len(before) < FloodEnd || ongoing != 0 && !l.query(`SELECT id FROM occurrences WHERE id = $1 AND flood_by = $2`, before[0], by).one(&id) {
		ongoing = 0
	}
	if ongoing == 0 {
		if len(before) < FloodStart {
			return false
		}
		members = slices.Concat(members, before)
	}
	for _, id := range members {
		l.exec(`UPDATE occurrences SET flood = $2, flood_by = $3 WHERE id = $1`, id, cmp.Or(ongoing, o.ID), by)
	}
	return true
}
