package store

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// alarmsWhere builds the condition, over the table named o, that goes on from start.
func alarmsWhere(f alarm.Filter, start string, args ...any) *clause {
	c := &clause{text: start, args: args}
	if f.Site != "" {
		c.text += " AND o.site = (SELECT id FROM sites WHERE name = " + c.bind(f.Site) + ")"
	}
	if f.Name != "" {
		c.text += " AND o.name = " + c.bind(wire.Storable(f.Name))
	}
	if f.Priority != "" {
		c.text += " AND o.priority = " + c.bind(string(f.Priority))
	}
	if f.Flood != 0 {
		c.text += " AND o.flood = " + c.bind(f.Flood)
	}
	if f.Text != "" {
		c.search("o", f.Text, f.Named)
	}
	return c
}

func (t *tx) briefs(f alarm.Filter, c *clause, order string, visit func(alarm.Brief) (more bool)) {
	var (
		b alarm.Brief
		o alarm.Occurrence
	)
	for range t.query(`SELECT id, flood, raised, `+siteNameOf("o")+`, source, name, priority, chattering, muted, open, cleared, acked, held
		FROM occurrences o WHERE `+c.text+order, c.args...).
		someRows(&b.ID, &b.Flood, &b.Raised, &b.Site, &b.Source, &b.Name, &b.Priority, &b.Chattering, &b.Muted, &o.Open, &o.Cleared, &o.Acked, &o.Held) {
		o.Derive()
		b.State = o.State
		if f.Keeps(b.Site) && !visit(b) {
			return
		}
	}
}

// OpenAlarms gives pick every occurrence that is active or unacknowledged, in
// no order, and reads in full those whose IDs it returns.
func (s *Store) OpenAlarms(ctx context.Context, f alarm.Filter, pick func([]alarm.Brief) []int64) (list []alarm.Occurrence, err error) {
	err = s.view(ctx, func(t *tx) {
		var open []alarm.Brief
		name := f.Name
		f.Name = "" // SQLite would search that name's whole history
		t.briefs(f, alarmsWhere(f, `open`), byOpenIndex, func(b alarm.Brief) bool {
			if name == "" || b.Name == name {
				open = append(open, b)
			}
			return true
		})
		list = t.occurrencesByID(pick(open))
	})
	return list, err
}

func (t *tx) occurrencesByID(ids []int64) []alarm.Occurrence {
	list := make([]alarm.Occurrence, len(ids))
	for i, id := range ids {
		list[i] = t.occurrence(id)
	}
	return list
}

// AlarmHistory lists up to limit occurrences raised in span, newest first,
// starting after the one numbered below, unless that is 0.
func (s *Store) AlarmHistory(ctx context.Context, f alarm.Filter, span indices.Span, below int64, limit int) (list []alarm.Occurrence, err error) {
	err = s.view(ctx, func(t *tx) {
		var last int64
		if below != 0 {
			last = int64(t.occurrence(below).Raised)
			span.To = min(span.To, last+1)
		}
		c := alarmsWhere(f, `raised >= $1 AND raised < $2`, span.From, span.To)
		if below != 0 {
			c.text += " AND (raised < " + c.bind(last) + " OR id < " + c.bind(below) + ")"
		}
		var ids []int64
		t.briefs(f, c, ` ORDER BY raised DESC, id DESC`, func(b alarm.Brief) bool {
			ids = append(ids, b.ID)
			return len(ids) < limit
		})
		list = t.occurrencesByID(ids)
	})
	return list, err
}

// Raises visits the occurrences raised in span, oldest first.
func (s *Store) Raises(ctx context.Context, f alarm.Filter, span indices.Span, visit func(alarm.Brief)) error {
	return s.view(ctx, func(t *tx) {
		t.briefs(f, alarmsWhere(f, `raised >= $1 AND raised < $2`, span.From, span.To), ` ORDER BY raised, id`, func(b alarm.Brief) bool {
			visit(b)
			return true
		})
	})
}
