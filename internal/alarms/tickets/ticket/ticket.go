// Package ticket holds what a ticket is, and how it follows its alarm. It does no I/O.
package ticket

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The states of a ticket.
const (
	Open       = "open"
	InProgress = "in_progress"
	Waiting    = "waiting" // for parts, access or the weather
	Closed     = "closed"
)

// Kinds of Note.
const (
	NoteWritten = "note"
	NoteChange  = "change"
)

// Ticket is a piece of work at a site.
type Ticket struct {
	ID         int64         `json:"id"`
	Site       string        `json:"site"` // empty for an alarm of the cloud about itself
	Asset      string        `json:"asset"`
	Alarm      int64         `json:"alarm,omitempty"` // the newest raise of its alarm
	AlarmName  string        `json:"alarm_name,omitempty"`
	Source     string        `json:"-"` // of its alarm
	Title      string        `json:"title"`
	Priority   wire.Priority `json:"priority"`
	State      string        `json:"state" enum:"open,in_progress,waiting,closed"`
	Assignee   string        `json:"assignee"`
	Began      wire.Moment   `json:"began" nullable:"false"` // when the trouble did
	Opened     wire.Moment   `json:"opened" nullable:"false"`
	OpenedBy   string        `json:"opened_by"` // empty if its alarm opened it
	Responded  wire.Moment   `json:"responded"`
	Restored   wire.Moment   `json:"restored"` // 0 while the trouble lasts, even once it is closed
	Closed     wire.Moment   `json:"closed"`
	RootCause  string        `json:"root_cause"`
	FaultFound *bool         `json:"fault_found"`             // of a warning, as said on closing; nil if it was not
	Outage     *Outage       `json:"outage"`                  // the first; stored only once it is closed
	Later      []Outage      `json:"later_outages,omitempty"` // of the same asset, as the trouble went on or came back
	Notes      []Note        `json:"notes,omitzero"`

	// Of the newest raise of its alarm.
	AlarmRaised  wire.Moment `json:"-"`
	AlarmCleared wire.Moment `json:"-"`
}

// Outage is the outage that a ticket is about.
type Outage struct {
	Asset      string          `json:"asset"`
	From       time.Time       `json:"from"`
	To         *time.Time      `json:"to"` // nil until it is seen to end
	State      wire.AssetState `json:"state"`
	Cause      string          `json:"cause,omitempty"`
	Correction int64           `json:"correction,omitempty"` // which put the root cause on it
}

// Note is something written on a ticket, or a change made to it.
type Note struct {
	T    wire.Moment `json:"t" nullable:"false"`
	By   string      `json:"by"`
	Kind string      `json:"kind" enum:"note,change"`
	Text string      `json:"text"`
}

// Filter selects tickets. What is left empty selects all.
type Filter struct {
	AlarmFilter alarm.Filter // without its Name and Flood
	States      []string
	Assignee    *string
	Unrestored  bool // closed during an outage whose end has not been stored
}

// For starts a ticket about an occurrence.
func For(o alarm.Occurrence, now time.Time) Ticket {
	return Ticket{Site: o.Site, Asset: o.Asset, Alarm: o.ID, Source: o.Source, AlarmName: o.Name, Title: o.Text, Priority: o.Priority,
		Began: o.Raised, Opened: wire.Moment(now.UnixMilli())}
}

// AboutWarning reports whether the ticket's alarm is an early warning, which
// may have been true or false.
func (k Ticket) AboutWarning() bool {
	return k.Source == alarm.SourceCloud && track.TypeOf(k.AlarmName) != ""
}

// Outages lists the first outage and the later ones.
func (k Ticket) Outages() []Outage {
	if k.Outage == nil {
		return nil
	}
	return append([]Outage{*k.Outage}, k.Later...)
}

// SetOutages also sets Restored: to the end of the last outage or, if there is
// none or the alarm has been raised since, to when the alarm cleared.
func (k *Ticket) SetOutages(all []Outage) {
	k.Outage, k.Later, k.Restored = nil, nil, k.AlarmCleared
	if len(all) == 0 {
		return
	}
	k.Outage, k.Later = &all[0], all[1:]
	switch end := all[len(all)-1].To; {
	case end == nil:
		k.Restored = 0
	case k.AlarmRaised <= wire.MomentOf(*end) || k.AlarmRaised == k.Began:
		k.Restored = wire.MomentOf(*end)
	}
}

// Feed is the alarm feed and the tickets, within one transaction.
type Feed interface {
	Take(limit int) []alarm.Change
	// MoveOn points the open ticket of o's alarm at o, and reports whether there is one.
	MoveOn(o alarm.Occurrence) bool
	// Handled reports whether o has had a ticket.
	Handled(o alarm.Occurrence) bool
	Add(Ticket)
}

// Follow takes up to limit changes from the feed. A raise moves its alarm's open
// ticket on to it, or else opens one if wanted says so.
func Follow(f Feed, limit int, wanted func(alarm.Occurrence) bool, now time.Time) {
	for _, c := range f.Take(limit) {
		raised := c.Kind == alarm.KindRaised || c.Kind == alarm.KindWorsened || c.Kind == alarm.KindReleased
		if raised && !f.MoveOn(c.Alarm) && wanted(c.Alarm) && !f.Handled(c.Alarm) {
			f.Add(For(c.Alarm, now))
		}
	}
}
