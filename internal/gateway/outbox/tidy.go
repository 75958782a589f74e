package outbox

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"time"
)

// tidy deletes what is acked and no longer kept. Above the cap, what is kept
// goes first, and then the oldest samples.
func (w *writer) tidy() {
	w.deleteDelivered()
	for w.bytes() > w.cap() && (w.dropOldestKept() || w.dropOldestSamples(false)) {
	}
}

// leaveRoom gives up kept records while the disk is nearly full, so that they
// never cost another program, or an update, its space.
func (w *writer) leaveRoom() {
	free, size := w.opts.space(w.dir)
	for target := w.bytes() - (min(size/10, spareBytes) - free); w.bytes() > target && w.dropOldestKept(); {
	}
}

func (w *writer) isOpen(which Lane, seg *segment) bool {
	return w.open[which] != nil && w.open[which].segment == seg
}

// needed reports whether seg has records after the given one, is being
// written, or holds the keyed state.
func (w *writer) needed(s *stream, seg *segment, after uint64) bool {
	return seg.last > after && seg.last >= seg.first ||
		w.isOpen(s.lane(), seg) || s.lane() == Events && seg.number >= w.keepFrom
}

// deleteDelivered reports whether it deleted anything.
func (w *writer) deleteDelivered() bool {
	var doomed []*segment
	w.mu.Lock()
	w.limitKeptRuns()
	for _, s := range w.streams {
		floor := s.floor()
		s.segments = slices.DeleteFunc(s.segments, func(seg *segment) bool {
			needed := w.needed(s, seg, floor)
			if !needed {
				doomed = append(doomed, seg)
			}
			return !needed
		})
	}
	w.streams = slices.DeleteFunc(w.streams, func(s *stream) bool {
		over := len(s.segments) == 0 && s.Acked == s.last && !w.live(s)
		if over && w.opts.Site != "" {
			w.forgotten.note(s)
		}
		return over
	})
	w.mu.Unlock()
	for _, seg := range doomed {
		w.remove(seg)
	}
	return len(doomed) > 0
}

// dropOldestKept deletes one segment of acked records, scans before events,
// and reports whether there was one.
func (w *writer) dropOldestKept() bool {
	w.mu.Lock()
	for _, lane := range []Lane{Samples, Events} {
		for _, s := range w.streams {
			if s.lane() == lane && len(s.segments) > 0 && !w.needed(s, s.segments[0], s.Acked) {
				seg := s.segments[0]
				s.segments = s.segments[1:]
				w.mu.Unlock()
				w.remove(seg)
				return true
			}
		}
	}
	w.mu.Unlock()
	return false
}

func (w *writer) remove(seg *segment) {
	if err := os.Remove(w.path(seg)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		w.opts.Log.Warn("cannot delete an outbox file", "error", err)
	}
}

// dropOldestSamples deletes one segment of samples, acked or not, and reports
// whether there was one. The one being written goes only if evenOpen is set.
func (w *writer) dropOldestSamples(evenOpen bool) bool {
	w.mu.Lock()
	i := slices.IndexFunc(w.streams, func(s *stream) bool { return s.lane() == Samples && len(s.segments) > 0 })
	if i < 0 || !evenOpen && w.isOpen(Samples, w.streams[i].segments[0]) {
		w.mu.Unlock()
		return false
	}
	s := w.streams[i]
	seg, before := s.segments[0], s.meta
	w.mu.Unlock()

	if w.isOpen(Samples, seg) {
		w.closeSegment(Samples)
	}
	from, to := w.timeRange(seg, before)

	w.mu.Lock()
	if kept := max(s.Acked, seg.first-1); seg.last > kept {
		w.lost.drop(seg.last-kept, from, to)
	}
	s.settle(seg.last)
	s.segments = s.segments[1:]
	w.mu.Unlock()
	w.remove(seg)
	return true
}

// timeRange spans the unacked records of seg that can still be read.
func (w *writer) timeRange(seg *segment, m meta) (from, to time.Time) {
	var span losses
	r := reader{}
	b, _ := readRange(w.path(seg), 0, seg.size) // an unreadable file only makes the notice vaguer
	for f := range frames(b, seg.stream) {
		for i, raw := range f.records {
			if rec, err := r.decode(raw, f.seq+uint64(i)); err == nil && rec.Seq > m.Acked {
				m.correct(&rec)
				span.drop(1, rec.Time, rec.Time)
			}
		}
	}
	return span.from, span.to
}
