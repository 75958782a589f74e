// Package track sets an asset's warnings beside its failures: which warnings
// came true, which were false, and which failures came with none. Times are
// Unix milliseconds. It does no I/O.
package track

import (
	"cmp"
	"slices"
	"strings"
)

// The types of warning. The name of a warning's alarm starts with its type and a dot.
const (
	Drift = "drift" // a reading has left its normal
	Yield = "yield" // a pump makes too little
)

// Types lists the types of warning.
func Types() []string { return []string{Drift, Yield} }

// TypeOf gives the type of one of the cloud's alarms, or "" if it is no warning.
func TypeOf(alarm string) string {
	if prefix, _, dotted := strings.Cut(alarm, "."); dotted && slices.Contains(Types(), prefix) {
		return prefix
	}
	return ""
}

// Warning is one raise of a warning about an asset.
type Warning struct {
	Site, Asset, Alarm, Text string
	Raised, Cleared          int64 // Cleared is 0 while its alarm is active
	// Occurrence is 0 for a warning that was found in stored readings after it
	// had ended, so that nobody was told.
	Occurrence int64

	Ticket    int64 // 0 if it has none
	Inspected int64 // when its ticket was closed with an answer; 0 if it was not
	Fault     bool  // that answer
}

// Ended is when the warning ceased to count: when it cleared, or when an
// inspection found no fault. It is 0 while it stands.
func (w Warning) Ended() int64 {
	if w.Inspected != 0 && !w.Fault && (w.Cleared == 0 || w.Inspected < w.Cleared) {
		return w.Inspected
	}
	return w.Cleared
}

// Ticket is a ticket about a warning's alarm.
type Ticket struct {
	ID          int64
	Site, Alarm string
	Began       int64 // it covers the raises from then...
	Occurrence  int64 // ...up to this one
	Closed      int64
	FaultFound  *bool // nil if nobody said
}

func (t Ticket) covers(w Warning) bool {
	return w.Occurrence == t.Occurrence || w.Occurrence != 0 && w.Occurrence < t.Occurrence && w.Raised >= t.Began
}

// Assemble makes one list, oldest first, of the warnings and what their tickets
// say. It leaves out a replayed warning that was also raised as an alarm, and
// joins the raises that one fault explains. Tickets are given oldest first.
func Assemble(warnings []Warning, tickets []Ticket) []Warning {
	type alarm struct{ site, name string }
	ticketsOf, raisesOf := map[alarm][]Ticket{}, map[alarm][]Warning{}
	for _, t := range tickets {
		ticketsOf[alarm{t.Site, t.Alarm}] = append(ticketsOf[alarm{t.Site, t.Alarm}], t)
	}
	for _, w := range warnings {
		if w.Occurrence != 0 {
			raisesOf[alarm{w.Site, w.Alarm}] = append(raisesOf[alarm{w.Site, w.Alarm}], w)
		}
	}
	var all []Warning
	explained := map[int64]int{} // by ticket, the warning's place in all
	for _, w := range slices.SortedStableFunc(slices.Values(warnings), func(a, b Warning) int { return cmp.Compare(a.Raised, b.Raised) }) {
		key := alarm{w.Site, w.Alarm}
		if w.Occurrence == 0 && slices.ContainsFunc(raisesOf[key], w.overlaps) {
			continue
		}
		for _, t := range ticketsOf[key] {
			if t.covers(w) {
				w.take(t)
			}
		}
		if i, ok := explained[w.Ticket]; ok {
			w.Raised = all[i].Raised
			all[i] = w
			continue
		}
		if w.Fault {
			explained[w.Ticket] = len(all)
		}
		all = append(all, w)
	}
	return all
}

func (w Warning) overlaps(raise Warning) bool {
	return raise.Raised <= w.Cleared && (raise.Cleared == 0 || raise.Cleared >= w.Raised)
}

// take notes a ticket. The newest answer holds.
func (w *Warning) take(t Ticket) {
	if t.Closed != 0 && t.FaultFound != nil {
		w.Ticket, w.Inspected, w.Fault = t.ID, t.Closed, *t.FaultFound
	} else if w.Inspected == 0 {
		w.Ticket = t.ID
	}
}
