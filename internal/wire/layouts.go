package wire

import "slices"

// maxRemembered bounds the point names that one Layouts holds: room for a
// site of MaxPoints to be reconfigured several times over.
const maxRemembered = 8 * MaxPoints

// Layouts remembers the layouts that one sender has spelled out. When full it
// forgets them all; Ack.NeedLayouts then brings back the ones in use. The zero
// value is ready, and a nil one remembers nothing. It is not safe for
// concurrent use.
type Layouts struct {
	// Common, if set, lets senders with the same points share one copy of their names.
	Common *Layouts

	byID  map[uint64]*Layout
	names int
}

// Get returns the layout with that ID, or nil.
func (ls *Layouts) Get(id uint64) *Layout {
	if ls == nil {
		return nil
	}
	return ls.byID[id]
}

// Add remembers l.
func (ls *Layouts) Add(l *Layout) {
	if ls == nil || ls.byID[l.ID] != nil {
		return
	}
	if ls.byID == nil || ls.names+len(l.Points) > maxRemembered {
		ls.byID, ls.names = map[uint64]*Layout{}, 0
	}
	ls.Common.Add(l)
	if same := ls.Common.Get(l.ID); same != nil && slices.Equal(same.Points, l.Points) {
		l = same
	}
	ls.byID[l.ID] = l
	ls.names += len(l.Points) + 1
}
