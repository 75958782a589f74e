package alarms

import (
	"cmp"
	"context"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
)

// View is a selection among the open occurrences.
type View string

const (
	ViewActive         View = "active" // all that are not held, with those that cleared unacknowledged
	ViewUnacknowledged View = "unacknowledged"
	ViewHeld           View = "held"
)

func unacknowledged(state string) bool {
	return state == alarm.Unacknowledged || state == alarm.ClearedUnacknowledged
}

func (v View) shows(state string) bool {
	switch held := !unacknowledged(state) && state != alarm.Acknowledged; v {
	case ViewUnacknowledged:
		return unacknowledged(state)
	case ViewHeld:
		return held
	default:
		return !held
	}
}

// Line is an occurrence in a list.
type Line struct {
	alarm.Occurrence
	Group *Group `json:"group,omitempty"`
}

// Group is the members of a flood that one line stands for, itself included.
type Group struct {
	Count          int     `json:"count"`
	Unacknowledged []int64 `json:"unacknowledged"`
}

// List is the first lines of a view, and the size of every view.
type List struct {
	Alarms []Line       `json:"alarms"`
	More   int          `json:"more"` // lines left off
	Counts map[View]int `json:"counts"`
}

// urgency puts what needs a person first, then what is still going on.
var urgency = map[string]int{alarm.Unacknowledged: 3, alarm.ClearedUnacknowledged: 2, alarm.Acknowledged: 1}

func urgentFirst(a, b alarm.Brief) int {
	return cmp.Or(cmp.Compare(urgency[b.State], urgency[a.State]), cmp.Compare(b.Priority.Rank(), a.Priority.Rank()),
		cmp.Compare(b.Raised, a.Raised), cmp.Compare(b.ID, a.ID))
}

// List gives up to limit lines of a view, the most urgent first. With grouped
// set, a flood takes one line, that of its most urgent member.
func (s *Service) List(ctx context.Context, f alarm.Filter, view View, grouped bool, limit int) (List, error) {
	list := List{Alarms: []Line{}, Counts: map[View]int{ViewActive: 0, ViewUnacknowledged: 0, ViewHeld: 0}}
	groups := map[int64]*Group{}
	found, err := s.c.Store.OpenAlarms(ctx, f, func(open []alarm.Brief) (ids []int64) {
		slices.SortFunc(open, urgentFirst)
		for _, b := range open {
			for v := range list.Counts {
				if v.shows(b.State) {
					list.Counts[v]++
				}
			}
			if view.shows(b.State) && (!grouped || b.Flood == 0 || join(groups, b) == 1) {
				ids = append(ids, b.ID)
			}
		}
		list.More = max(0, len(ids)-limit)
		return ids[:len(ids)-list.More]
	})
	for _, o := range found {
		line := Line{Occurrence: o}
		if g := groups[o.Flood]; g != nil && g.Count > 1 {
			line.Group = g
		}
		list.Alarms = append(list.Alarms, line)
	}
	return list, err
}

// join adds b to its flood's group, and returns the size of that.
func join(groups map[int64]*Group, b alarm.Brief) int {
	if groups[b.Flood] == nil {
		groups[b.Flood] = &Group{Unacknowledged: []int64{}}
	}
	g := groups[b.Flood]
	g.Count++
	if unacknowledged(b.State) {
		g.Unacknowledged = append(g.Unacknowledged, b.ID)
	}
	return g.Count
}
