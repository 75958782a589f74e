package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxTicketNotes = 1000
	ticketConsumer = "tickets"
)

// storedOutages is the column outage: the first, with the later ones inside it.
type storedOutages struct {
	ticket.Outage
	Later []ticket.Outage `json:"later,omitempty"`
}

func (t *tx) outagesJSON(k ticket.Ticket) any {
	var stored *storedOutages
	if k.Outage != nil {
		stored = &storedOutages{*k.Outage, k.Later}
	}
	return t.toJSON(stored)
}

// eachTicket visits those that tail selects from the table, named o.
func (t *tx) eachTicket(tail string, args []any, visit func(ticket.Ticket)) {
	var (
		k      ticket.Ticket
		outage *string
	)
	for range t.query(`SELECT id, `+siteNameOf("o")+`, asset, occurrence, source, alarm, title, priority, state, assignee, began, opened, opened_by,
		responded, restored, closed, root_cause, fault_found, outage, COALESCE((SELECT raised FROM occurrences WHERE id = o.occurrence), 0),
		COALESCE((SELECT cleared FROM occurrences WHERE id = o.occurrence), 0) FROM tickets o `+tail, args...).
		rows(&k.ID, &k.Site, &k.Asset, &k.Alarm, &k.Source, &k.AlarmName, &k.Title, &k.Priority, &k.State, &k.Assignee, &k.Began, &k.Opened, &k.OpenedBy,
			&k.Responded, &k.Restored, &k.Closed, &k.RootCause, &k.FaultFound, &outage, &k.AlarmRaised, &k.AlarmCleared) {
		var stored *storedOutages
		t.fromJSON(outage, &stored)
		k.Outage, k.Later = nil, nil
		if stored != nil {
			k.Outage, k.Later = &stored.Outage, stored.Later
		}
		visit(k)
	}
}

func (t *tx) ticket(id int64) (k ticket.Ticket) {
	t.eachTicket(`WHERE id = $1`, []any{id}, func(found ticket.Ticket) { k = found })
	if k.ID == 0 {
		t.fail(fmt.Errorf("ticket %d %w", id, ErrNotFound))
	}
	var n ticket.Note
	k.Notes = []ticket.Note{}
	for range t.query(`SELECT t, who, kind, text FROM ticket_notes WHERE ticket = $1 ORDER BY id`, id).rows(&n.T, &n.By, &n.Kind, &n.Text) {
		k.Notes = append(k.Notes, n)
	}
	return k
}

// Ticket reads one ticket with its notes.
func (s *Store) Ticket(ctx context.Context, id int64) (k ticket.Ticket, err error) {
	err = s.view(ctx, func(t *tx) { k = t.ticket(id) })
	return k, err
}

// Tickets visits tickets without their notes, newest first.
func (s *Store) Tickets(ctx context.Context, f ticket.Filter, visit func(ticket.Ticket)) error {
	f.AlarmFilter.Name, f.AlarmFilter.Flood = "", 0
	c := alarmsWhere(f.AlarmFilter, "TRUE")
	if len(f.States) > 0 && !slices.Contains(f.States, ticket.Closed) {
		c.text += " AND closed = 0"
	}
	if f.Unrestored {
		c.text += ` AND closed <> 0 AND outage LIKE '%"to":null%'`
	}
	return s.view(ctx, func(t *tx) {
		t.eachTicket(`WHERE `+c.text+` ORDER BY id DESC`, c.args, func(k ticket.Ticket) {
			// Not in SQL, where what LOWER does to an accent depends on the database.
			assigned := f.Assignee == nil || strings.EqualFold(k.Assignee, wire.Storable(*f.Assignee))
			if assigned && (len(f.States) == 0 || slices.Contains(f.States, k.State)) && f.AlarmFilter.Keeps(k.Site) {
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

func (t *tx) refuseSecondTicket(k ticket.Ticket) {
	if other := t.openTicketFor(t.siteOrCloud(k.Site), k.Source, k.AlarmName); other != 0 && other != k.ID {
		t.fail(conflict("ticket %d is already open for that alarm", other))
	}
}

func foldedTicket(k ticket.Ticket) string {
	return strings.ToLower(strings.Join([]string{k.Site, k.Asset, k.AlarmName, k.Title, k.RootCause}, " "))
}

func (t *tx) addTicketNotes(id int64, notes []ticket.Note) {
	for _, n := range notes {
		t.exec(`INSERT INTO ticket_notes (ticket, t, who, kind, text) VALUES ($1, $2, $3, $4, $5)`, id, int64(n.T), n.By, n.Kind, n.Text)
	}
}

func (t *tx) ticketEvent(k ticket.Ticket, now int64, text string) Event {
	return insertEvent(t, t.siteOrCloud(k.Site), now, Event{T: now, Site: k.Site, Type: EventAction, Name: fmt.Sprint("ticket ", k.ID), Text: text})
}

func (t *tx) insertTicket(k *ticket.Ticket) Event {
	t.refuseSecondTicket(*k)
	t.query(`INSERT INTO tickets (site, asset, occurrence, source, alarm, title, folded, priority, state, assignee, began, opened, opened_by)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13) RETURNING id`, t.siteOrCloud(k.Site), k.Asset, k.Alarm, k.Source, k.AlarmName, k.Title, foldedTicket(*k),
		string(k.Priority), ticket.Open, k.Assignee, int64(k.Began), int64(k.Opened), k.OpenedBy).one(&k.ID)
	t.addTicketNotes(k.ID, k.Notes)
	by := k.OpenedBy
	if by == "" {
		by = "Alarm " + k.AlarmName
	}
	return t.ticketEvent(*k, int64(k.Opened), fmt.Sprintf("%s opened ticket %d: %s", by, k.ID, k.Title))
}

// AddTicket opens a ticket and returns its ID. An alarm has one open at most.
func (s *Store) AddTicket(ctx context.Context, k ticket.Ticket) (id int64, e Event, err error) {
	err = s.update(ctx, func(t *tx) { e = t.insertTicket(&k) })
	return k.ID, e, err
}

// SaveTicket stores a ticket that was read and changed, adds notes to it, and
// logs what was done.
func (s *Store) SaveTicket(ctx context.Context, k ticket.Ticket, notes []ticket.Note, done string, now time.Time) (e Event, err error) {
	err = s.update(ctx, func(t *tx) {
		if k.Closed == 0 {
			t.refuseSecondTicket(k)
		}
		if len(k.Notes) >= maxTicketNotes && k.Closed == 0 {
			t.fail(conflict("ticket %d has %d notes and changes; close it and open another", k.ID, maxTicketNotes))
		}
		t.exec(`UPDATE tickets SET asset = $2, title = $3, folded = $4, priority = $5, state = $6, assignee = $7, began = $8,
			responded = $9, restored = $10, closed = $11, root_cause = $12, outage = $13, fault_found = $14 WHERE id = $1`, k.ID, k.Asset, k.Title, foldedTicket(k), string(k.Priority),
			k.State, k.Assignee, int64(k.Began), int64(k.Responded), int64(k.Restored), int64(k.Closed), k.RootCause, t.outagesJSON(k), k.FaultFound)
		t.addTicketNotes(k.ID, notes)
		e = t.ticketEvent(k, now.UnixMilli(), done)
	})
	return e, err
}

// SetTicketRestored stores when the trouble of a closed ticket ended.
func (s *Store) SetTicketRestored(ctx context.Context, k ticket.Ticket) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`UPDATE tickets SET restored = $3, outage = $4 WHERE id = $1 AND closed = $2`, k.ID, int64(k.Closed), int64(k.Restored), t.outagesJSON(k))
	})
}

// ticketFeed implements ticket.Feed.
type ticketFeed struct {
	*tx
	events []Event
}

func (f *ticketFeed) Take(limit int) []alarm.Change { return f.takeAlarmChanges(ticketConsumer, limit) }

func (f *ticketFeed) MoveOn(o alarm.Occurrence) bool {
	id := f.openTicketFor(f.siteOrCloud(o.Site), o.Source, o.Name)
	if id != 0 {
		f.exec(`UPDATE tickets SET occurrence = $2 WHERE id = $1 AND occurrence < $2`, id, o.ID)
	}
	return id != 0
}

func (f *ticketFeed) Handled(o alarm.Occurrence) bool {
	return f.query(`SELECT id FROM tickets WHERE site = $1 AND occurrence = $2`, f.siteOrCloud(o.Site), o.ID).one(new(int64))
}

func (f *ticketFeed) Add(k ticket.Ticket) { f.events = append(f.events, f.insertTicket(&k)) }

// FollowAlarms runs fn in one synced transaction, and returns what it logged.
func (s *Store) FollowAlarms(ctx context.Context, fn func(ticket.Feed)) ([]Event, error) {
	var feed ticketFeed
	err := s.update(ctx, func(t *tx) {
		feed.tx = t
		fn(&feed)
	})
	if err != nil {
		return nil, err
	}
	return feed.events, nil
}

// TicketsBehind reports whether FollowAlarms has anything to take.
func (s *Store) TicketsBehind(ctx context.Context) (bool, error) {
	return s.AlarmChangesWaiting(ctx, ticketConsumer)
}
