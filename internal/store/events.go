package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Types of event.
const (
	EventAlarm    = "alarm"
	EventRestored = "restored"
	EventState    = "state"
	EventChange   = "change"
	EventStart    = "start"
	EventGateway  = "gateway"
	EventCommand  = "command"
	EventConfig   = "config"
	EventAction   = "action"
	EventRejected = "rejected"
	EventOther    = "other"
)

// EventTypes lists them.
var EventTypes = []string{EventAlarm, EventRestored, EventState, EventStart, EventChange, EventGateway, EventCommand, EventConfig, EventAction, EventRejected, EventOther}

// maxDetail bounds the Detail that is read back; the database keeps all of it.
const maxDetail = 8000

// Event is one line of the event log.
type Event struct {
	ID       int64         `json:"id"`
	T        int64         `json:"-"`
	Site     string        `json:"site"`
	Type     string        `json:"type"`
	Text     string        `json:"text"`
	Name     string        `json:"name,omitempty"`
	Priority wire.Priority `json:"priority,omitempty"`
	Doubtful bool          `json:"doubtful,omitempty"`
	Detail   string        `json:"detail,omitempty"`

	stream string
	seq    uint64
}

// MarshalJSON gives the time in RFC 3339.
func (e Event) MarshalJSON() ([]byte, error) {
	type fields Event
	if len(e.Detail) > maxDetail {
		e.Detail = strings.ToValidUTF8(e.Detail[:maxDetail], "") + "…"
	}
	return json.Marshal(struct {
		T time.Time `json:"t"`
		fields
		Clock string `json:"clock,omitempty"`
	}{time.UnixMilli(e.T).UTC(), fields(e), e.Clock()})
}

// StampedBy names the clock that gave the event its time: a device's, the gateway's or the cloud's.
func (e Event) StampedBy() string {
	if e.stream == "" {
		return "cloud"
	}
	return cmp.Or(e.Clock(), "gateway")
}

func insertEvent(t *tx, site, now int64, e Event) Event {
	e.Text, e.Detail = wire.CleanText(e.Text), wire.Storable(e.Detail)
	t.query(`INSERT INTO events (site, t, received, type, name, text, folded, priority, doubtful, detail, stream, seq)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) RETURNING id`,
		site, e.T, now, e.Type, e.Name, e.Text, strings.ToLower(e.Name+"\n"+e.Text), string(e.Priority), e.Doubtful, e.Detail, e.stream, int64(e.seq)).one(&e.ID)
	return e
}

// Log adds an event that comes from no record, and returns it with its ID.
func (s *Store) Log(ctx context.Context, e Event) (Event, error) {
	err := s.update(ctx, func(t *tx) {
		e = insertEvent(t, t.siteOrCloud(e.Site), time.Now().UnixMilli(), e)
	})
	return e, err
}

// EventFilter selects events. An empty Site, Types or Text selects all.
type EventFilter struct {
	Span  indices.Span
	Site  string
	Types []string
	Text  string // found anywhere in the name or text, in any letter case
	// Named lists sites that pass the search for Text by their own names.
	Named []string
	Scope auth.Scope // by the sites that it names; the zero value selects nothing
}

// clause builds a WHERE clause over the events table, named e.
type clause struct {
	text string
	args []any
}

// bind adds an argument and returns its placeholder.
func (c *clause) bind(v any) string {
	c.args = append(c.args, v)
	return fmt.Sprint("$", len(c.args))
}

// search requires text, in any letter case, somewhere in a table's column folded,
// or else that the row's site is one of those named.
func (c *clause) search(table, text string, named []string) {
	literal := strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(strings.ToLower(wire.Storable(text)))
	c.text += " AND (" + table + ".folded LIKE " + c.bind("%"+literal+"%") + " ESCAPE '!'"
	if len(named) > 0 {
		c.text += " OR " + table + ".site IN (" + c.siteIDs(named) + ")"
	}
	c.text += ")"
}

// siteIDs is a query for the ids of any number of sites, with one argument. Of
// JSON's forms, only the keys of an object are read alike by both databases.
func (c *clause) siteIDs(sites []string) string {
	keys := make(map[string]int, len(sites))
	for _, site := range sites {
		keys[site] = 0
	}
	object, _ := json.Marshal(keys) // such a map always marshals
	return "SELECT id FROM sites WHERE name IN (SELECT key FROM json_each(" + c.bind(string(object)) + "))"
}

func (f EventFilter) where() *clause {
	c := &clause{}
	c.text = "e.t >= " + c.bind(f.Span.From) + " AND e.t < " + c.bind(f.Span.To)
	if f.Site != "" {
		c.text += " AND e.site = (SELECT id FROM sites WHERE name = " + c.bind(f.Site) + ")"
	}
	c.among("e.site", f.Scope)
	if len(f.Types) > 0 {
		marks := make([]string, len(f.Types))
		for i, eventType := range f.Types {
			marks[i] = c.bind(eventType)
		}
		c.text += " AND e.type IN (" + strings.Join(marks, ", ") + ")"
	}
	if f.Text != "" {
		c.search("e", f.Text, f.Named)
	}
	return c
}

// Events returns up to limit events, newest first, starting below the event
// `after` if that is given.
func (s *Store) Events(ctx context.Context, f EventFilter, after *Event, limit int) ([]Event, error) {
	if after != nil && after.T < f.Span.To {
		f.Span.To = after.T + 1
	}
	c := f.where()
	if after != nil {
		c.text += " AND (e.t < " + c.bind(after.T) + " OR e.id < " + c.bind(after.ID) + ")"
	}
	text := `SELECT e.id, e.t, ` + siteNameOf("e") + `, e.type, e.name, e.text, e.priority, e.doubtful, e.stream,
		SUBSTR(e.detail, 1, ` + c.bind(maxDetail+1) + `) FROM events e WHERE ` + c.text + ` ORDER BY e.t DESC, e.id DESC LIMIT ` + c.bind(limit)
	events := []Event{}
	err := s.view(ctx, func(t *tx) {
		var e Event
		for range t.query(text, c.args...).rows(&e.ID, &e.T, &e.Site, &e.Type, &e.Name, &e.Text, &e.Priority, &e.Doubtful, &e.stream, &e.Detail) {
			events = append(events, e)
		}
	})
	return events, err
}

// CountEvents counts the events of each type in each step of f.Span.
func (s *Store) CountEvents(ctx context.Context, f EventFilter, step int64) (map[string][]int, error) {
	c := f.where()
	text := `SELECT e.type, (e.t - $1) / ` + c.bind(step) + `, COUNT(*) FROM events e WHERE ` + c.text + ` GROUP BY 1, 2`
	counts := map[string][]int{}
	err := s.view(ctx, func(t *tx) {
		var (
			eventType string
			i, n      int
		)
		for range t.query(text, c.args...).rows(&eventType, &i, &n) {
			if counts[eventType] == nil {
				counts[eventType] = make([]int, f.Span.Steps(step))
			}
			counts[eventType][i] = n
		}
	})
	return counts, err
}
