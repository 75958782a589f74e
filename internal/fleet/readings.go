package fleet

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// afterClockSet is how long after a gateway's clock was set its readings may
	// be dated before those that they follow, without being marked as doubtful.
	afterClockSet = 10 * time.Minute
	// maxShown bounds the points of a site that have a live value. Past it, all
	// but the wire.MaxPoints that were read last make way.
	maxShown = wire.MaxPoints + wire.MaxPoints/10
)

// freshness says how some readings stand to those that are shown.
type freshness int

const (
	backlogged freshness = iota // they may be older
	byDate                      // they are newer if their dates say so, or are doubtful
	newest                      // they are newer, whatever their dates
)

func (s *site) freshnessOf(r store.Receipt, now time.Time) freshness {
	if slices.ContainsFunc(r.Stored, func(r wire.Record) bool { return r.Notice != nil && r.Notice.Code == "clock" }) {
		s.clockSet = now
	}
	if s.backlog > 0 {
		return backlogged
	} else if r.Current || now.Sub(s.clockSet) < afterClockSet {
		return newest
	}
	return byDate
}

// read takes the newest reading of each point from records. None is shown as
// later than its arrival, and one that is newer than its date counts as read on
// arrival: a wrong clock must not freeze the values.
func (s *site) read(records []wire.Record, fresh freshness, arrival time.Time) (changed parts) {
	now := arrival.UnixMilli()
	for _, r := range records {
		if r.Scan == nil || len(r.Scan.Values) == 0 {
			continue
		}
		s.noteReading(now)
		given := shownAt(r, arrival)
		for i, v := range r.Scan.Values {
			name, t := r.Scan.Layout.Points[i], min(given, now)
			old, known := s.Latest[name]
			if t < old.T && (fresh == newest || fresh == byDate && r.Doubtful || old.T > now) {
				t = now
			} else if t < old.T || known && fresh == backlogged && given > now {
				continue
			}
			if v.Quality == reading.Absent || len(name) > wire.MaxName {
				continue
			}
			changed |= partValues
			if !known || old.T < s.Status.Described {
				changed |= partAbout // the list of points may have grown
			}
			s.Latest[name] = store.Reading{T: t, Value: v}
		}
		s.trimLatest(r.Scan.Layout.Points)
	}
	return changed
}

// noteReading learns how often the site sends readings.
func (s *site) noteReading(now int64) {
	if s.readAt != 0 {
		s.longestGap = max(s.longestGap, now-s.readAt)
	}
	s.readAt = now
}

// trimLatest keeps the points just read, and those read last before them.
func (s *site) trimLatest(justRead []string) {
	if len(s.Latest) <= maxShown {
		return
	}
	others := maps.Clone(s.Latest)
	for _, name := range justRead {
		delete(others, name)
	}
	oldestFirst := slices.SortedFunc(maps.Keys(others), func(a, b string) int { return cmp.Compare(others[a].T, others[b].T) })
	for _, name := range oldestFirst[:len(s.Latest)-wire.MaxPoints] {
		delete(s.Latest, name)
	}
}

// readEvery is the longest normal gap between two of the site's readings: by
// its description, or else as seen. It is 0 if that is not known.
func (s *site) readEvery() time.Duration {
	var every float64
	for _, p := range s.Status.Description.Points {
		if p.Every > 0 && (every == 0 || p.Every < every) {
			every = p.Every
		}
	}
	const year = 365 * 24 * 3600
	return cmp.Or(time.Duration(min(every, year)*float64(time.Second)), time.Duration(s.longestGap)*time.Millisecond)
}

// Latest is the newest reading of a point, which during a backlog can be
// newer than any in the database.
func (f *Fleet) Latest(id, point string) (r store.Reading, ok bool) {
	f.with(id, func(s *site) parts {
		r, ok = s.Latest[point]
		ok = ok && s.backlog > 0
		return 0
	})
	return r, ok
}
