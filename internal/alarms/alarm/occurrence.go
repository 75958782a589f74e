// Package alarm is the state machine of an alarm in the cloud: how a raise is
// acknowledged, held and cleared, and when raises are chatter or a flood. It
// does no I/O and reads no clock; the store runs it inside its transaction.
package alarm

import (
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Who raised an alarm. Each has names of its own.
const (
	SourceGateway = "gateway"
	SourceCloud   = "cloud"
)

// The states of an occurrence. The last three are those of a Hold too.
const (
	Unacknowledged        = "unacknowledged"
	Acknowledged          = "acknowledged"
	ClearedUnacknowledged = "cleared_unacknowledged"
	Cleared               = "cleared"
	Shelved               = "shelved"
	Suppressed            = "suppressed"
	OutOfService          = "out_of_service"
)

// Occurrence is one raise of an alarm, and what became of it.
type Occurrence struct {
	ID       int64         `json:"id"`
	Site     string        `json:"site"` // empty for the cloud itself
	Source   string        `json:"source" enum:"gateway,cloud"`
	Name     string        `json:"name"`
	Priority wire.Priority `json:"priority"`
	Text     string        `json:"text"`
	Asset    string        `json:"asset,omitempty"`
	Link     string        `json:"link,omitempty"` // a page of the dashboard that says more
	State    string        `json:"state" enum:"unacknowledged,acknowledged,cleared_unacknowledged,cleared,shelved,suppressed,out_of_service"`

	Raised      wire.Moment `json:"raised" nullable:"false"`
	Received    wire.Moment `json:"received" nullable:"false"`
	Cleared     wire.Moment `json:"cleared"`
	ClearedText string      `json:"cleared_text,omitempty"`
	Acked       wire.Moment `json:"acknowledged"`
	AckedBy     string      `json:"acknowledged_by,omitempty"`
	AckedWhy    string      `json:"acknowledged_why,omitempty"`
	Held        string      `json:"held,omitempty" enum:"shelved,suppressed,out_of_service"` // the state of its hold, or of the one that it cleared under
	Hold        *Hold       `json:"hold,omitempty"`

	History    bool   `json:"history,omitempty"` // it was long over when the cloud heard of it
	Chattering bool   `json:"chattering,omitempty"`
	Repeats    int    `json:"repeats,omitempty"` // earlier unacknowledged raises that it stands for
	Flood      int64  `json:"flood,omitempty"`
	FloodBy    string `json:"flood_by,omitempty" enum:"site,name"` // "site" or "name"

	Open     bool `json:"-"` // active, or waiting to be acknowledged
	Replayed bool `json:"-"` // it came late, and is not in the feed
}

// Active reports whether the alarm's cause is still there.
func (o Occurrence) Active() bool { return o.Cleared == 0 }

// Unacknowledged reports whether it waits for a person, active or not.
func (o Occurrence) Unacknowledged() bool {
	return o.State == Unacknowledged || o.State == ClearedUnacknowledged
}

// NeedsAttention reports whether it is active, unacknowledged and not held.
func (o Occurrence) NeedsAttention() bool { return o.State == Unacknowledged }

// Late reports whether o is active but was replayed, and is kept out of the
// feed in case its clear is about to follow.
func (o Occurrence) Late() bool { return o.Replayed && o.Active() }

// Derive sets State and History from the other fields.
func (o *Occurrence) Derive() { o.State, o.History = o.state(), o.Replayed && !o.Active() }

func (o Occurrence) state() string {
	switch {
	case !o.Open:
		return Cleared
	case !o.Active():
		return ClearedUnacknowledged
	case o.Held != "":
		return o.Held
	case o.Acked != 0:
		return Acknowledged
	}
	return Unacknowledged
}

// Standing is the active occurrences of a site. It is never changed once
// handed out. Of two, the one with the higher Version is the newer.
type Standing struct {
	Site    string
	Version int64
	Active  []Occurrence
	Unseen  *Unseen // nil if there are none
}

// Unseen sums up a site's alarms that cleared and that nobody has acknowledged.
type Unseen struct {
	Count    int           `json:"count"`
	Priority wire.Priority `json:"priority" doc:"The highest"`
	Text     string        `json:"text" doc:"Of the newest with that priority"`
}

// Cloud is an alarm of the cloud's own, about a site or, if Site is empty,
// about itself.
type Cloud struct {
	Site, Name string
	Priority   wire.Priority
	Text       string
	Asset      string // optional
	Link       string // optional: a path in the dashboard
}

// Kinds of Change, besides the states of a Hold.
const (
	KindRaised       = "raised"
	KindWorsened     = "worsened" // to a higher priority, which needs a new acknowledgement
	KindUpdated      = "updated"
	KindAcknowledged = "acknowledged"
	KindCleared      = "cleared"
	KindReleased     = "released" // from its hold, while still active
)

// Change is one step in the life of an occurrence.
type Change struct {
	ID    int64       `json:"-"`
	T     wire.Moment `json:"t" nullable:"false"`
	Kind  string      `json:"kind"`
	By    string      `json:"by,omitempty"`
	Why   string      `json:"why,omitempty"`
	Alarm Occurrence  `json:"-"` // as it stands now
}

// Story is an occurrence with all that is known about it.
type Story struct {
	Occurrence
	Changes []Change `json:"changes"`          // oldest first, without the raise and the clear
	Newer   int64    `json:"newer,omitempty"`  // a later raise of the same alarm that is still open
	Ticket  int64    `json:"ticket,omitempty"` // the open ticket for this alarm, or else the one closed on this raise
}

// Filter selects occurrences. What is left empty selects all, but for Scope.
type Filter struct {
	Site     string
	Scope    auth.Scope // by the sites that it names; the zero value selects nothing
	Name     string
	Priority wire.Priority
	Text     string   // found anywhere in the site's id, the name or the text
	Named    []string // sites that pass the search for Text by their shown names
	Flood    int64
}

// Keeps reports whether a site is in f.Scope.
func (f Filter) Keeps(site string) bool { return f.Scope.Allows(site, nil) }

// Brief is enough of an occurrence to count and order it by.
type Brief struct {
	ID, Flood, Raised         int64
	Site, Source, Name, State string
	Priority                  wire.Priority
	Chattering, Muted         bool // Muted: raised under a hold
}
