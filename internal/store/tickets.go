package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The states of a ticket.
const (
	TicketOpen       = "open"
	TicketInProgress = "in_progress"
	TicketWaiting    = "waiting" // for parts, access or the weather
	TicketClosed     = "closed"
)

// Kinds of TicketNote.
const (
	NoteWritten = "note"
	NoteChange  = "change"
)

const (
	maxTicketNotes = 1000
	ticketConsumer = "tickets"
)

// Ticket is a piece of work at a site.
type Ticket struct {
	ID        int64         `json:"id"`
	Site      string        `json:"site"` // empty for an alarm of the cloud about itself
	Asset     string        `json:"asset"`
	Alarm     int64         `json:"alarm,omitempty"` // the newest raise of its alarm
	AlarmName string        `json:"alarm_name,omitempty"`
	Source    string        `json:"-"` // of its alarm
	Title     string        `json:"title"`
	Priority  wire.Priority `json:"priority"`
	State     string        `json:"state"`
	Assignee  string        `json:"assignee"`
	Began     Moment        `json:"began"` // when the trouble did
	Opened    Moment        `json:"opened"`
	OpenedBy  string        `json:"opened_by"` // empty if its alarm opened it
	Responded Moment        `json:"responded"`
	Restored  Moment        `json:"restored"` // while it is open, when its alarm cleared
	Closed    Moment        `json:"closed"`
	RootCause string        `json:"root_cause"`
	Outage    *TicketOutage `json:"outage"` // stored only once it is closed
	Notes     []TicketNote  `json:"notes,omitzero"`

	site int64
}

// TicketOutage is the outage that a ticket is about.
type TicketOutage struct {
	Asset      string          `json:"asset"`
	From       time.Time       `json:"from"`
	To         *time.Time      `json:"to"` // nil until it is seen to end
	State      wire.AssetState `json:"state"`
	Correction int64           `json:"correction,omitempty"` // which put the root cause on it
}

// TicketNote is something written on a ticket, or a change made to it.
type TicketNote struct {
	T    Moment `json:"t"`
	By   string `json:"by"`
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// eachTicket visits those that tail selects from the table, named o.
func (t *tx) eachTicket(tail string, args []any, visit func(Ticket)) {
	var (
		k       Ticket
		cleared Moment
		outage  *string
	)
	for range t.query(`SELECT id, site, `+siteNameOf("o")+`, asset, occurrence, source, alarm, title, priority, state, assignee, began, opened, opened_by,
		responded, restored, closed, root_cause, outage, COALESCE((SELECT cleared FROM occurrences WHERE id = o.occurrence), 0) FROM tickets o `+tail, args...).
		rows(&k.ID, &k.site, &k.Site, &k.Asset, &k.Alarm, &k.Source, &k.AlarmName, &k.Title, &k.Priority, &k.State, &k.Assignee, &k.Began, &k.Opened, &k.OpenedBy,
			&k.Responded, &k.Restored, &k.Closed, &k.RootCause, &outage, &cleared) {
		k.Outage = nil
		t.fromJSON(outage, &k.Outage)
		if k.Closed == 0 {
			k.Restored = cleared
		}
		visit(k)
	}
}

func (t *tx) ticket(id int64) (k Ticket) {
	t.eachTicket(`WHERE id = $1`, []any{id}, func(found Ticket) { k = found })
	if k.ID == 0 {
		t.fail(fmt.Errorf("ticket %d %w", id, ErrNotFound))
	}
	var n TicketNote
	k.Notes = []TicketNote{}
	for range t.query(`SELECT t, who, kind, text FROM ticket_notes WHERE ticket = $1 ORDER BY id`, id).rows(&n.T, &n.By, &n.Kind, &n.Text) {
		k.Notes = append(k.Notes, n)
	}
	return k
}

// Ticket reads one ticket with its notes.
func (s *Store) Ticket(ctx context.Context, id int64) (k Ticket, err error) {
	err = s.view(ctx, func(t *tx) { k = t.ticket(id) })
	return k, err
}

// TicketFilter selects tickets. What is left empty selects all.
type TicketFilter struct {
	AlarmFilter // without its Name and Flood
	States      []string
	Assignee    *string
}

// Tickets visits tickets without their notes, newest first.
func (s *Store) Tickets(ctx context.Context, f TicketFilter, visit func(Ticket)) error {
	f.Name, f.Flood = "", 0
	c := alarmsWhere(f.AlarmFilter, "TRUE")
	if len(f.States) > 0 && !slices.Contains(f.States, TicketClosed) {
		c.text += " AND closed = 0"
	}
	return s.view(ctx, func(t *tx) {
		t.eachTicket(`WHERE `+c.text+` ORDER BY id DESC`, c.args, func(k Ticket) {
			// Not in SQL, where what LOWER does to an accent depends on the database.
			assigned := f.Assignee == nil || strings.EqualFold(k.Assignee, wire.Storable(*f.Assignee))
			if assigned && (len(f.States) == 0 || slices.Contains(f.States, k.State)) && f.Keeps(k.Site) {
				visit(k)
			}
		})
	})
}

// openTicketFor finds the open ticket of an alarm; 0 if there is none.
func (t *tx) openTicketFor(site int64, source, alarm string) (id int64) {
	t.query(`SELECT id FROM tickets WHERE closed = 0 AND alarm <> '' AND site = $1 AND source = $2 AND alarm = $3`, site, source, alarm).one(&id)
	return id
}

func (t *tx) refuseSecondTicket(k Ticket) {
	if other := t.openTicketFor(k.site, k.Source, k.AlarmName); other != 0 && other != k.ID {
		t.fail(conflict("ticket %d is already open for that alarm", other))
	}
}

func (k Ticket) folded() string {
	return strings.ToLower(strings.Join([]string{k.Site, k.Asset, k.AlarmName, k.Title, k.RootCause}, " "))
}

func (t *tx) addTicketNotes(id int64, notes []TicketNote) {
	for _, n := range notes {
		t.exec(`INSERT INTO ticket_notes (ticket, t, who, kind, text) VALUES ($1, $2, $3, $4, $5)`, id, int64(n.T), n.By, n.Kind, n.Text)
	}
}

func (t *tx) ticketEvent(k Ticket, now int64, text string) Event {
	return insertEvent(t, k.site, now, Event{T: now, Site: k.Site, Type: EventAction, Name: fmt.Sprint("ticket ", k.ID), Text: text})
}

func (t *tx) insertTicket(k *Ticket) Event {
	k.site = t.siteOrCloud(k.Site)
	t.refuseSecondTicket(*k)
	t.query(`INSERT INTO tickets (site, asset, occurrence, source, alarm, title, folded, priority, state, assignee, began, opened, opened_by)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13) RETURNING id`, k.site, k.Asset, k.Alarm, k.Source, k.AlarmName, k.Title, k.folded(),
		string(k.Priority), TicketOpen, k.Assignee, int64(k.Began), int64(k.Opened), k.OpenedBy).one(&k.ID)
	t.addTicketNotes(k.ID, k.Notes)
	by := k.OpenedBy
	if by == "" {
		by = "Alarm " + k.AlarmName
	}
	return t.ticketEvent(*k, int64(k.Opened), fmt.Sprintf("%s opened ticket %d: %s", by, k.ID, k.Title))
}

// AddTicket opens a ticket and returns its ID. An alarm has one open at most.
func (s *Store) AddTicket(ctx context.Context, k Ticket) (id int64, e Event, err error) {
	err = s.update(ctx, func(t *tx) { e = t.insertTicket(&k) })
	return k.ID, e, err
}

// SaveTicket stores a ticket that was read and changed, adds notes to it, and
// logs what was done.
func (s *Store) SaveTicket(ctx context.Context, k Ticket, notes []TicketNote, done string, now time.Time) (e Event, err error) {
	err = s.update(ctx, func(t *tx) {
		if k.Closed == 0 {
			t.refuseSecondTicket(k)
		}
		if len(k.Notes) >= maxTicketNotes && k.Closed == 0 {
			t.fail(conflict("ticket %d has %d notes and changes; close it and open another", k.ID, maxTicketNotes))
		}
		t.exec(`UPDATE tickets SET asset = $2, title = $3, folded = $4, priority = $5, state = $6, assignee = $7, began = $8,
			responded = $9, restored = $10, closed = $11, root_cause = $12, outage = $13 WHERE id = $1`, k.ID, k.Asset, k.Title, k.folded(), string(k.Priority),
			k.State, k.Assignee, int64(k.Began), int64(k.Responded), int64(k.Restored), int64(k.Closed), k.RootCause, t.toJSON(k.Outage))
		t.addTicketNotes(k.ID, notes)
		e = t.ticketEvent(k, now.UnixMilli(), done)
	})
	return e, err
}

// TicketFor starts a ticket about an occurrence.
func TicketFor(o Occurrence, now time.Time) Ticket {
	return Ticket{Site: o.Site, Asset: o.Asset, Alarm: o.ID, Source: o.Source, AlarmName: o.Name, Title: o.Text, Priority: o.Priority,
		Began: o.Raised, Opened: Moment(now.UnixMilli())}
}

// FollowAlarms takes up to limit changes from the alarm feed. A raise moves its
// alarm's open ticket on to it, or else opens one if wanted says so.
func (s *Store) FollowAlarms(ctx context.Context, limit int, wanted func(Occurrence) bool, now time.Time) (events []Event, err error) {
	if err = s.update(ctx, func(t *tx) {
		for _, c := range t.takeAlarmChanges(ticketConsumer, limit) {
			if c.Kind != alarm.KindRaised && c.Kind != alarm.KindWorsened && c.Kind != alarm.KindReleased {
				continue
			}
			o, handled := c.Alarm, int64(0)
			site := t.siteOrCloud(o.Site)
			if id := t.openTicketFor(site, o.Source, o.Name); id != 0 {
				t.exec(`UPDATE tickets SET occurrence = $2 WHERE id = $1 AND occurrence < $2`, id, o.ID)
			} else if wanted(o) && !t.query(`SELECT id FROM tickets WHERE site = $1 AND occurrence = $2`, site, o.ID).one(&handled) {
				events = append(events, t.insertTicket(new(TicketFor(o, now))))
			}
		}
	}); err != nil {
		return nil, err
	}
	return events, nil
}

// TicketsBehind reports whether FollowAlarms has anything to take.
func (s *Store) TicketsBehind(ctx context.Context) (bool, error) {
	return s.AlarmChangesWaiting(ctx, ticketConsumer)
}
