package alarm

import (
	"cmp"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Times are in milliseconds.
const (
	minute = 60_000
	// LateAfter is the age from which a raise may be part of a replay. It then
	// stays out of the feed until it is known to matter.
	LateAfter = 5 * minute
	// longCleared is the age from which the clear of such a raise makes it history.
	longCleared = 60 * minute
)

// Table is the stored occurrences and holds of one site, within one
// transaction. After an error its methods do nothing and find nothing.
type Table interface {
	// Open lists one alarm's occurrences that are active or unacknowledged, oldest first.
	Open(source, name string) []Occurrence
	// AllOpen lists those of every alarm.
	AllOpen() []Occurrence
	// RaisedBy finds the last raise of a gateway's alarm up to t.
	RaisedBy(name string, t wire.Moment) (Occurrence, bool)
	// NextRaise is when a gateway's alarm was first raised after t; 0 if never.
	NextRaise(name string, t wire.Moment) wire.Moment
	// Insert stores a new occurrence and returns its ID.
	Insert(Occurrence) int64
	// Save stores a changed one, apart from its marks of chatter and flood.
	Save(Occurrence)
	// Append adds a change to its occurrence's story and, unless that is Replayed, to the feed.
	Append(Change)
	// LogAction and LogAlarm add a line to the event log.
	LogAction(name, text string)
	LogAlarm(o Occurrence, active bool, text string)

	floodTable
	holdTable
}

// Site moves the occurrences of one site from state to state.
type Site struct {
	Table Table
	Now   wire.Moment
}

func (s Site) change(o Occurrence, at wire.Moment, kind, by, why string) {
	s.Table.Append(Change{Alarm: o, T: at, Kind: kind, By: by, Why: why})
}

// Active finds an alarm's active occurrence.
func (s Site) Active(source, name string) (Occurrence, bool) {
	for _, o := range s.Table.Open(source, name) {
		if o.Active() {
			return o, true
		}
	}
	return Occurrence{}, false
}

// Raise begins an occurrence, or updates the active one, and returns which
// kind of change that was, if any.
func (s Site) Raise(o Occurrence) string {
	if current, ok := s.Active(o.Source, o.Name); ok {
		return s.update(current, o)
	}
	o = s.insert(o)
	if !o.Replayed {
		s.fold(&o)
	}
	return KindRaised
}

// fold makes o stand for earlier raises that cleared unseen, so that an alarm
// which comes and goes takes one line and one acknowledgement. A late raise
// does so only once it is fed: as history, it would take them with it.
func (s Site) fold(o *Occurrence) {
	for _, earlier := range s.Table.Open(o.Source, o.Name) {
		if earlier.ID < o.ID {
			earlier.Open = false
			o.Repeats += earlier.Repeats + 1
			s.Table.Save(earlier)
			s.Table.Save(*o)
		}
	}
}

func (s Site) insert(o Occurrence) Occurrence {
	hold := s.Table.HoldOn(o.Source, o.Name)
	o.Open, o.Held = o.Active() || !o.Replayed && hold.ID == 0, hold.State
	if o.Active() && hold.ID != 0 {
		o.Hold = &hold
	}
	o.ID = s.Table.Insert(o)
	s.change(o, o.Raised, KindRaised, "", "")
	s.markChatter(o)
	if o.Held == "" && !s.markFlood(o, FloodBySite) {
		s.markFlood(o, FloodByName)
	}
	return o
}

func (s Site) update(o, to Occurrence) string {
	if o.Priority == to.Priority && o.Text == to.Text && o.Asset == to.Asset && o.Link == to.Link {
		return ""
	}
	kind := KindUpdated
	if to.Priority.Rank() > o.Priority.Rank() {
		kind = KindWorsened
		o.Acked, o.AckedBy, o.AckedWhy = 0, "", ""
	}
	o.Priority, o.Text, o.Asset, o.Link = to.Priority, to.Text, to.Asset, to.Link
	s.Table.Save(o)
	s.change(o, to.Raised, kind, "", to.Text)
	return kind
}

// Clear ends an active occurrence. age is how many milliseconds ago that happened.
func (s Site) Clear(o Occurrence, at wire.Moment, age int64, text string) {
	if o.Replayed && age <= longCleared {
		s.Feed(&o)
	}
	o.Open = o.NeedsAttention() && !o.Replayed
	o.Cleared, o.ClearedText, o.Hold = max(at, o.Raised), text, nil
	s.Table.Save(o)
	s.change(o, o.Cleared, KindCleared, "", text)
}

// Feed lets a late raise into the feed.
func (s Site) Feed(o *Occurrence) {
	o.Replayed = false
	s.Table.Save(*o)
	s.fold(o)
	s.change(*o, o.Raised, KindRaised, "", "")
}

// acknowledge reports whether o had not been acknowledged yet.
func (s Site) acknowledge(o Occurrence, at wire.Moment, by, why string) bool {
	if o.Acked != 0 {
		return false
	}
	o.Acked, o.AckedBy, o.AckedWhy, o.Open = at, by, why, o.Active()
	s.Table.Save(o)
	s.change(o, at, KindAcknowledged, by, why)
	return true
}

// Acknowledge logs a person's acknowledgement, and reports whether it was the first.
func (s Site) Acknowledge(o Occurrence, by, why string) bool {
	first := s.acknowledge(o, s.Now, by, why)
	if first {
		s.Table.LogAction(o.Name, Acknowledgement(by, o.Name, why))
	}
	return first
}

// Acknowledgement words one for the event log.
func Acknowledgement(by, name, why string) string { return withReason(by+" acknowledged "+name, why) }

func withReason(text, why string) string { return strings.TrimSuffix(text+": "+why, ": ") }

// RaiseCloud raises or updates one of the cloud's own alarms.
func (s Site) RaiseCloud(a Cloud) {
	o := Occurrence{Source: SourceCloud, Name: a.Name, Priority: a.Priority, Text: a.Text, Asset: a.Asset, Link: a.Link, Raised: s.Now}
	kind := s.Raise(o)
	if kind == KindRaised || kind == KindWorsened {
		s.Table.LogAlarm(o, true, a.Text)
	}
}

// ClearCloud ends one of the cloud's own alarms, if it is active.
func (s Site) ClearCloud(a Cloud) {
	if o, ok := s.Active(SourceCloud, a.Name); ok {
		text := cmp.Or(a.Text, a.Name+" restored")
		s.Clear(o, s.Now, 0, text)
		s.Table.LogAlarm(o, false, text)
	}
}

// Tx is one transaction over the alarms of any sites. What is not found fails it.
type Tx interface {
	// Site gives the state machine of a site, or of the cloud itself if id is empty.
	Site(id string) Site
	Occurrence(id int64) Occurrence
	Hold(id int64) Hold
	ExpiredHolds() []Hold
	// Fail rolls the transaction back, unless err is nil.
	Fail(err error)
}
