package alarm

import "github.com/forewarn-ews/forewarn/internal/wire"

const (
	// A flood starts above FloodStart alarms in FloodWindow milliseconds, and
	// ends below FloodEnd.
	FloodStart  = 10
	FloodEnd    = 5
	FloodWindow = 10 * minute

	// An alarm chatters from chatterRaises raises in chatterWindow.
	chatterRaises = 3
	chatterWindow = minute
)

// What the members of a flood have in common.
const (
	FloodBySite = "site"
	FloodByName = "name"
)

// Marks is what a raise has been found to be part of.
type Marks struct {
	ID, Flood  int64
	FloodBy    string
	Chattering bool
}

type floodTable interface {
	// SameAlarm lists up to limit raises of o's alarm from a time up to o's
	// own, which is among them, newest first.
	SameAlarm(o Occurrence, from wire.Moment, limit int) []Marks
	// FloodPeers lists up to limit other raises after a time and up to o's, newest
	// first, that share its site or its name. It leaves out those raised under a
	// hold and, by name, those in a flood of their site.
	FloodPeers(o Occurrence, by string, after wire.Moment, limit int) []Marks
	MarkChattering(id int64)
	MarkFlood(id, flood int64, by string)
}

func (s Site) markChatter(o Occurrence) {
	raises := s.Table.SameAlarm(o, o.Raised-chatterWindow, chatterRaises)
	if len(raises) < chatterRaises {
		return
	}
	for _, r := range raises {
		if !r.Chattering {
			s.Table.MarkChattering(r.ID)
		}
	}
}

// markFlood puts o, which has just been inserted, in a flood of its site or of
// its name, if one goes on or begins with it.
func (s Site) markFlood(o Occurrence, by string) bool {
	before := s.Table.FloodPeers(o, by, o.Raised-FloodWindow, FloodStart)
	if len(before) >= FloodEnd && before[0].FloodBy == by {
		s.Table.MarkFlood(o.ID, before[0].Flood, by)
		return true
	}
	if len(before) < FloodStart {
		return false
	}
	for _, member := range append(before, Marks{ID: o.ID}) {
		s.Table.MarkFlood(member.ID, o.ID, by)
	}
	return true
}
