package store

import (
	"cmp"
	"maps"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// One sender never goes back to a stream that it has left for a newer one. If
// two streams take turns to report the same things as of now, two boxes share
// the site's id. An alarm then stands for as long as either box has it.

const (
	// TwinsApart is how long, in milliseconds, two boxes must not have taken
	// turns for one of them to count as gone.
	TwinsApart = 10 * minute
	// NoticeTwins names the event that tells of them.
	NoticeTwins = "two_gateways"

	maxBoxes = 4 // remembered for a site
)

// stretch is from the first to the last of something, where 0 means none yet.
type stretch struct{ first, last int64 }

func (s *stretch) add(v int64) { s.first, s.last = cmp.Or(s.first, v), max(s.last, v) }

// box is one run of a gateway, or one stream of another sender.
type box struct {
	alarms map[string]wire.Alarm // those that it has raised and not restored
	states map[string]wire.AssetState
	stream string // of its last state, or else its first record
	heard  int64
	turns  stretch // its batches, as numbered among those of all the boxes
	times  stretch // of its records
	twin   bool
	second bool             // see rankTwins
	shared map[subject]bool // what a twin has told of too
}

func (b *box) note(a *wire.Alarm) {
	if !a.Active {
		delete(b.alarms, a.Name)
	} else if len(b.alarms) < wire.MaxPoints {
		b.alarms[a.Name] = *a
	}
}

// overlaps reports whether other has gone on since b began, both by arrival and
// by its dates. It has not if b is the same sender, started again.
func (b *box) overlaps(other *box) bool {
	return other.turns.last > b.turns.first && other.times.last >= b.times.first
}

// boxName drops the letter that tells a gateway's two streams apart.
func boxName(stream string, inOrder bool) string {
	if inOrder && stream != "" {
		return stream[:len(stream)-1]
	}
	return stream
}

// box is the sender of the batch.
func (w *writer) box() *box {
	s, name := w.site, boxName(w.stream, w.inOrder)
	if s.boxes[name] == nil {
		if len(s.boxes) >= maxBoxes {
			delete(s.boxes, slices.MinFunc(slices.Collect(maps.Keys(s.boxes)), func(a, b string) int { return int(s.boxes[a].heard - s.boxes[b].heard) }))
		}
		s.boxes[name] = &box{alarms: map[string]wire.Alarm{}, states: map[string]wire.AssetState{}, stream: w.stream}
		for asset, a := range s.assets {
			if boxName(a.stream, w.inOrder) == name {
				s.boxes[name].states[asset] = a.State
			}
		}
		for _, a := range s.activeAlarms() {
			if boxName(a.stream, w.inOrder) == name {
				s.boxes[name].note(&wire.Alarm{Name: a.Name, Active: true, Priority: a.Priority, Text: a.Text})
			}
		}
	}
	s.boxes[name].heard = w.now
	return s.boxes[name]
}

// subject is something that records tell of. A gateway's are its two lanes.
type subject struct {
	kind   byte
	name   string
	layout uint64
}

// speaker is the box that last told of a subject, and the time that it gave.
type speaker struct {
	box string
	t   int64
}

// subjectsOf appends those of r.
func (w *writer) subjectsOf(to []subject, r *wire.Record) []subject {
	if w.inOrder {
		return append(to, subject{name: w.stream[len(boxName(w.stream, true)):]})
	}
	if r.Alarm != nil {
		to = append(to, subject{kind: 'a', name: r.Alarm.Name})
	}
	if r.State != nil {
		to = append(to, subject{kind: 's', name: r.State.Asset})
	}
	if r.Scan != nil {
		to = append(to, subject{kind: 'v', layout: r.Scan.Layout.ID})
	}
	return to
}

// watchForTwins looks at a batch's new records before they are stored.
// continued says that their stream has had records before.
func (w *writer) watchForTwins(records []wire.Record, continued bool) {
	s := w.site
	s.lastBox = boxName(w.stream, w.inOrder)
	me := w.box()
	if s.twins != 0 && w.now-s.twins > TwinsApart {
		w.partTwins(me)
	}
	turn := me.turns.last
	if len(s.boxes) > 1 {
		for _, b := range s.boxes {
			turn = max(turn, b.turns.last)
		}
	}
	me.turns.add(turn + 1)
	me.times.add(records[0].Time.UnixMilli())
	me.times.add(records[len(records)-1].Time.UnixMilli())
	if len(s.speakers) > 2*wire.MaxPoints {
		clear(s.speakers)
	}
	telling := records
	if w.inOrder {
		telling = records[len(records)-1:]
	}
	var room [3]subject
	for i := range telling {
		for _, about := range w.subjectsOf(room[:0], &telling[i]) {
			last, t := s.speakers[about], telling[i].Time.UnixMilli()
			s.speakers[about] = speaker{s.lastBox, t}
			other := s.boxes[last.box]
			if other == nil || other == me || !continued || w.now-min(t, last.t) > TwinsApart {
				continue
			}
			if w.inOrder || t >= last.t && me.overlaps(other) {
				w.meetTwins(about, me, other)
				w.rankTwins(me, other)
			}
		}
	}
	w.noteStates(me, records)
	if me.second {
		w.setApart(me, records)
	}
}

func (w *writer) meetTwins(about subject, boxes ...*box) {
	s, now := w.site, stamp{t: w.now, sent: w.now, mended: true}
	if s.twins == 0 {
		w.logAt(now, Event{Type: EventGateway, Name: NoticeTwins, Text: "Two boxes report as this site. An alarm stands while either has it, and the figures follow the first"})
	}
	if w.now-s.twins >= minute {
		s.twins, w.changed = w.now, true
	}
	for _, b := range boxes {
		if b.shared == nil {
			b.shared = map[subject]bool{}
		}
		if len(b.shared) < 2*wire.MaxPoints {
			b.shared[about] = true
		}
		if b.twin {
			continue
		}
		b.twin = true
		for _, name := range slices.Sorted(maps.Keys(b.alarms)) {
			if held := s.alarms[name]; held != nil && !held.active {
				w.logMended(now, "alarm %s stands at one box, and the other had ended it", name)
				w.setAlarm(new(b.alarms[name]), now)
			}
		}
	}
}

// partTwins ends the alarms that only a box which has gone was holding.
func (w *writer) partTwins(left *box) {
	now := stamp{t: w.now, sent: w.now}
	for _, a := range w.site.activeAlarms() {
		if _, own := left.alarms[a.Name]; !own && w.heldByTwin(a.Name) {
			w.setAlarm(&wire.Alarm{Name: a.Name, Priority: a.Priority, Text: a.Name + " ended: the second box that had it has gone"}, now)
		}
	}
	if left.second {
		w.followBox(left)
	}
	for _, b := range w.site.boxes {
		b.twin, b.second, b.shared = false, false, nil
	}
	w.site.twins, w.changed = 0, true
}

// heldByTwin reports whether another box than the sender has an alarm standing.
func (w *writer) heldByTwin(name string) bool {
	for _, b := range w.site.boxes {
		if _, held := b.alarms[name]; held && b.twin && b != w.box() {
			return true
		}
	}
	return false
}

// turned reports whether another box was the last to speak of what d holds.
func (s *siteState) turned(d Delivery) bool {
	w := writer{stream: d.Batch.Stream, inOrder: d.InOrder}
	return slices.ContainsFunc(d.Batch.Records, func(r wire.Record) bool {
		return slices.ContainsFunc(w.subjectsOf(nil, &r), func(about subject) bool { return s.speakers[about].box != boxName(w.stream, w.inOrder) })
	})
}

// ForgetBoxes is for when a site's password has changed, so that no box which
// has reported so far can keep an alarm standing.
func (s *Store) ForgetBoxes(site string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sites, site)
}
