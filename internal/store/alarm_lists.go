package store

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// AlarmFilter selects occurrences. What is left empty selects all.
type AlarmFilter struct {
	Site     string
	Sites    func(id string) bool // a further test, such as for a tag
	Name     string
	Priority wire.Priority
	Text     string // found anywhere in the site's id, the name or the text
	Flood    int64
}

// where builds the condition, over the table named o, that goes on from start.
func (f AlarmFilter) where(start string, args ...any) *clause {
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
		c.contains("o.folded", f.Text)
	}
	return c
}

func (f AlarmFilter) keeps(site string) bool { return f.Sites == nil || f.Sites(site) }

// BriefAlarm is enough of an occurrence to count and order it by.
type BriefAlarm struct {
	ID, Flood, Raised int64
	Site, Name, State string
	Priority          wire.Priority
	Chattering, Muted bool // Muted: raised under a hold
}

func (t *tx) briefs(f AlarmFilter, c *clause, order string, visit func(BriefAlarm) (more bool)) {
	var (
		b BriefAlarm
		o Occurrence
	)
	for range t.query(`SELECT id, flood, raised, `+siteNameOf("o")+`, name, priority, chattering, muted, open, cleared, acked, held
		FROM occurrences o WHERE `+c.text+order, c.args...).
		someRows(&b.ID, &b.Flood, &b.Raised, &b.Site, &b.Name, &b.Priority, &b.Chattering, &b.Muted, &o.open, &o.Cleared, &o.Acked, &o.Held) {
		b.State = o.state()
		if f.keeps(b.Site) && !visit(b) {
			return
		}
	}
}

// OpenAlarms gives pick every occurrence that is active or unacknowledged, in
// no order, and reads in full those whose IDs it returns.
func (s *Store) OpenAlarms(ctx context.Context, f AlarmFilter, pick func([]BriefAlarm) []int64) (list []Occurrence, err error) {
	err = s.view(ctx, func(t *tx) {
		var open []BriefAlarm
		name := f.Name
		f.Name = "" // SQLite would search that name's whole history
		t.briefs(f, f.where(`open`), byOpenIndex, func(b BriefAlarm) bool {
			if name == "" || b.Name == name {
				open = append(open, b)
			}
			return true
		})
		list = t.occurrencesByID(pick(open))
	})
	return list, err
}

func (t *tx) occurrencesByID(ids []int64) []Occurrence {
	list := make([]Occurrence, len(ids))
	for i, id := range ids {
		list[i] = t.occurrence(id)
	}
	return list
}

// AlarmHistory lists up to limit occurrences raised in span, newest first,
// starting after the one numbered below, unless that is 0.
func (s *Store) AlarmHistory(ctx context.Context, f AlarmFilter, span indices.Span, below int64, limit int) (list []Occurrence, err error) {
	err = s.view(ctx, func(t *tx) {
		var last int64
		if below != 0 {
			last = int64(t.occurrence(below).Raised)
			span.To = min(span.To, last+1)
		}
		c := f.where(`raised >= $1 AND raised < $2`, span.From, span.To)
		if below != 0 {
			c.text += " AND (raised < " + c.bind(last) + " OR id < " + c.bind(below) + ")"
		}
		var ids []int64
		t.briefs(f, c, ` ORDER BY raised DESC, id DESC`, func(b BriefAlarm) bool {
			ids = append(ids, b.ID)
			return len(ids) < limit
		})
		list = t.occurrencesByID(ids)
	})
	return list, err
}

// Raises visits the occurrences raised in span, oldest first.
func (s *Store) Raises(ctx context.Context, f AlarmFilter, span indices.Span, visit func(BriefAlarm)) error {
	return s.view(ctx, func(t *tx) {
		t.briefs(f, f.where(`raised >= $1 AND raised < $2`, span.From, span.To), ` ORDER BY raised, id`, func(b BriefAlarm) bool {
			visit(b)
			return true
		})
	})
}
