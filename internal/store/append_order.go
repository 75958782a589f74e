package store

import (
	"cmp"
	"math"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The order of a site's records decides what stands now. Their times decide
// only where they go in history.

// pace is the time of a stream's last record, and when that arrived.
type pace struct{ sent, arrived int64 }

// current reports whether readings that begin with r are newer than any before,
// by their order. A gateway's dates are checked against ours, and stand. Of
// other senders, only a new stream of old dates at a silent site is history.
func (w *writer) current(r *wire.Record, continued bool) bool {
	s, t := w.site, r.Time.UnixMilli()
	if w.inOrder || w.overtaken(source{s.newest, cmp.Or(s.newestStream, w.stream)}, stamp{t: t}) {
		return false
	}
	return continued || w.now-s.newest <= maxStepBack || t >= s.newest-maxAhead
}

// notePace sets w.replay for the first of records, which are the rest of the
// batch. Records dated well before the site's newest come from a slow clock or
// fill in history. History moves on faster than it arrives, and a clock does not.
func (w *writer) notePace(records []wire.Record) {
	behind := func(r *wire.Record) bool {
		t := r.Time.UnixMilli()
		return !w.inOrder && !r.Doubtful && t >= earliest && t < w.site.newest-maxAhead
	}
	was, t := w.behind, records[0].Time.UnixMilli()
	w.behind = behind(&records[0])
	if w.behind && !was {
		n := 1
		for n < len(records) && behind(&records[n]) {
			n++
		}
		end := records[n-1].Time.UnixMilli()
		before, known := w.site.paces[w.stream]
		w.replay = end-t > maxAhead || known && end-before.sent-(w.now-before.arrived) > maxAhead
	}
	w.replay = w.replay && w.behind
	w.receipt.Current = w.receipt.Current && !w.replay
	if !w.inOrder {
		w.site.paces[w.stream] = pace{t, w.now}
	}
}

// overtaken reports whether a record is the late tail of a stream that an
// earlier run left, and last is both newer and of a later stream.
func (w *writer) overtaken(last source, at stamp) bool {
	if at.t >= last.t || last.stream == w.stream {
		return false
	}
	begun := func(stream string) int64 {
		t := int64(math.MaxInt64) // one that began in this commit has no row yet
		w.query(`SELECT begun FROM streams WHERE site = $1 AND name = $2`, w.site.id, stream).one(&t)
		return t
	}
	return begun(w.stream) < begun(last.stream)
}

// A record can relate in these ways to the present state of its asset or alarm.
type relation int

const (
	past     relation = iota // it only fills in history
	current                  // it is the present state
	misdated                 // so it is, but its date is long before its predecessor's
)

// relate places a record after last, the one that set the present. A time that
// steps back a little is moved up to that one's. changes says whether it differs
// from the present state.
func (w *writer) relate(last source, at *stamp, changes bool) relation {
	back, sameStream := last.t-at.t, last.stream == w.stream
	switch {
	case back <= 0 || last.t > w.now+maxAhead: // then our own clock was wrong
		return current
	case w.overtaken(last, *at):
		return past
	case back <= maxStepBack && (sameStream || w.inOrder), back <= maxAhead && !w.replay:
		at.t, at.doubtful = last.t, true
		return current
	case w.inOrder, !w.replay && (sameStream || changes):
		at.doubtful = true
		return misdated
	}
	return past
}

// clearedLater reports whether the rest of the batch restores an alarm.
func (w *writer) clearedLater(name string) bool {
	if w.lastClear == nil {
		w.lastClear = map[string]uint64{}
		for _, r := range w.rest {
			if r.Alarm != nil && !r.Alarm.Active {
				w.lastClear[r.Alarm.Name] = r.Seq
			}
		}
	}
	return len(w.rest) > 0 && w.lastClear[name] >= w.rest[0].Seq
}

// A state lasts until the next, but not through time in which nothing shows
// that the site was watched. These bound such time, in milliseconds.
const (
	maxGapBefore    = 7 * day       // between history and the start of the unbroken record
	maxGapInHistory = 45 * day      // between two records of such history
	maxOutageUnseen = 90 * day      // with no record at all, before the site was registered
	maxStateUnseen  = 4 * 365 * day // the same, for any other state
)

// early reports whether t lies well before the site's unbroken record.
func (w *writer) early(t int64) bool { return t >= earliest && t < w.site.watched-maxGapBefore }

// advance takes a record's time into the span in which the site is known,
// ahead of the record's own content.
func (w *writer) advance(t int64) {
	s := w.site
	if t < earliest {
		return
	}
	if s.newest != 0 && s.newest < s.created-maxGapBefore && t-s.newest > maxOutageUnseen {
		w.leap(t)
	}
	if t < s.watched {
		w.extendHistory(t)
	}
	if s.watched == 0 || t < s.watched && !w.early(t) {
		s.watched = t
	}
	if s.first == 0 || t < s.first {
		s.first = t
	}
	for a := range s.outdated {
		if t > a.outdated && (a.stream == w.stream || w.inOrder) && !w.early(t) {
			w.fact(a, t, new(a.State.Code()), nil) // the sender's clock has caught up
			w.setOutdated(a, 0)
		}
	}
}

// leap makes the time up to t unknown, when a site's first records were dated
// by a clock that was far behind.
func (w *writer) leap(t int64) {
	s := w.site
	for _, a := range s.assets {
		if a.State != wire.Unknown && (a.State.Outage() || t-s.newest > maxStateUnseen) {
			w.fact(a, s.newest, new(wire.Unknown.Code()), nil)
			w.fact(a, t, new(a.State.Code()), nil)
			a.Since, s.watched, w.changed = t, t, true
			w.exec(`UPDATE assets SET since = $2 WHERE id = $1`, a.id, t)
		}
	}
}

// extendHistory carries early history on to a record at t, and joins it to the
// unbroken record once it gets there.
func (w *writer) extendHistory(t int64) {
	for a := range w.site.unjoined {
		if t < a.historyEnd || t-a.historyEnd > maxGapInHistory || w.early(t) && t/day == a.historyEnd/day {
			continue
		}
		w.reopenHistory(a)
		if w.early(t) {
			w.endHistory(a, t)
		}
	}
}

func (w *writer) reopenHistory(a *assetState) {
	w.outdate(digestFacts, a.id, a.historyEnd)
	w.exec(`DELETE FROM facts WHERE asset = $1 AND t = $2 AND ordinal = (SELECT MAX(ordinal) FROM facts WHERE asset = $1 AND t = $2 AND state = 0)`, a.id, a.historyEnd)
	w.exec(`UPDATE assets SET history_end = 0 WHERE id = $1`, a.id)
	a.historyEnd = 0
	delete(w.site.unjoined, a)
}

// endHistory makes an asset unknown from t, until more of its history comes.
func (w *writer) endHistory(a *assetState, t int64) {
	w.fact(a, t, new(wire.Unknown.Code()), nil)
	w.exec(`UPDATE assets SET history_end = $2 WHERE id = $1`, a.id, t)
	a.historyEnd, w.site.unjoined[a] = t, true
}

// setOutdated notes that a fact at t hides the asset's present state from its
// history, or with 0 that none does.
func (w *writer) setOutdated(a *assetState, t int64) {
	if a.outdated == t {
		return
	}
	w.exec(`UPDATE assets SET outdated = $2 WHERE id = $1`, a.id, t)
	a.outdated, w.site.outdated[a] = t, true
	if t == 0 {
		delete(w.site.outdated, a)
	}
}
