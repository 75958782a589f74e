package alarm

import (
	"cmp"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// BySMS is the reason given for an acknowledgement that came through a gateway.
const BySMS = "by SMS"

// Report is what a gateway said of one of its alarms.
type Report struct {
	Name     string
	Active   bool
	Priority wire.Priority
	Text     string
	At       wire.Moment
	Age      int64 // milliseconds from then until it arrived
}

func (r Report) raise() Occurrence {
	return Occurrence{Source: SourceGateway, Name: r.Name, Priority: r.Priority, Text: r.Text, Raised: r.At}
}

// Apply takes a report that gives the alarm's present state.
func (s Site) Apply(r Report) {
	if r.Active {
		o := r.raise()
		o.Replayed = r.Age > LateAfter
		s.Raise(o)
	} else if o, ok := s.Active(SourceGateway, r.Name); ok {
		s.Clear(o, r.At, r.Age, r.Text)
	}
}

// ApplyPast takes a report older than the alarm's present state, which dates
// from `known`. Such a raise is over by then, or by the next raise, unless its
// own clear follows and says when.
func (s Site) ApplyPast(r Report, known wire.Moment) {
	if o, ok := s.Table.RaisedBy(r.Name, r.At); ok && (o.Active() || o.Cleared > r.At) {
		if !r.Active && !o.Active() {
			o.Cleared, o.ClearedText = r.At, r.Text
			s.Table.Save(o)
		}
		return
	}
	if !r.Active {
		return
	}
	o := r.raise()
	o.Cleared, o.Replayed = cmp.Or(s.Table.NextRaise(r.Name, r.At), max(known, r.At)), r.Age > longCleared
	s.change(s.insert(o), o.Cleared, KindCleared, "", "")
}

// AcknowledgeBySMS acknowledges the raise that its sender knew of at a time,
// however late it comes. If that time is doubtful, the active raise will do.
// If it comes in order with the raises, that is the active one, whatever the clock said.
func (s Site) AcknowledgeBySMS(name, by string, at wire.Moment, doubtful, inOrder bool) {
	o, ok := s.Table.RaisedBy(name, at)
	if !ok && doubtful || inOrder {
		o, ok = s.Active(SourceGateway, name)
	}
	if ok {
		s.acknowledge(o, max(at, o.Raised), by, BySMS)
	}
}
