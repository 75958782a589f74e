package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Ref names a point or an asset.
type Ref struct{ Site, Name string }

// pageBytes bounds the chunks that one read holds at a time.
const pageBytes = 2 << 20

// Series visits the readings of a point within span, oldest first, until visit
// returns false. It fails with ErrUnavailable if InfluxDB is the store and
// does not answer.
func (s *Store) Series(ctx context.Context, site, point string, span indices.Span, visit func(Reading) bool) error {
	return s.readSpans(ctx, Ref{site, point}, []indices.Span{span}, visit)
}

// readSpans is Series for spans that are in order and do not overlap. It goes
// by pages, and holds no snapshot while it waits for InfluxDB or for visit.
func (s *Store) readSpans(ctx context.Context, ref Ref, spans []indices.Span, visit func(Reading) bool) error {
	for len(spans) > 0 {
		p := &page{chunks: map[int64][][]byte{}, recent: map[int64]series{}}
		// SQL is read first: whatever has left it by then is in InfluxDB.
		if err := s.view(ctx, func(t *tx) { spans = p.load(t, ref, spans) }); err != nil {
			return err
		}
		if wanted, err := s.readPage(ctx, ref, p, visit); err != nil || !wanted {
			return err
		}
	}
	return nil
}

func (s *Store) readPage(ctx context.Context, ref Ref, p *page, visit func(Reading) bool) (wanted bool, err error) {
	wanted = true
	// upTo visits what SQL holds up to a time, and reports whether it holds that time.
	upTo := func(end int64) (held bool) {
		for wanted && p.fill() && p.run.times[p.next] <= end {
			r := Reading{p.run.times[p.next], p.run.values[p.next]}
			p.next++
			held, wanted = r.T == end, visit(r)
		}
		return held
	}
	if p.inInflux {
		if s.archive == nil {
			return false, fmt.Errorf("the readings are in InfluxDB, which is %w to this program", ErrUnavailable)
		}
		held := p.spans[0].From - 1
		_, kept := cutSpans(p.spans, p.expiredBefore) // InfluxDB cannot always delete them
		err = s.archive.Read(ctx, ref, kept, func(r Reading) bool {
			if upTo(r.T) {
				held = r.T
			}
			if wanted && r.T != held {
				wanted = p.err == nil && visit(r)
			}
			return wanted
		})
	}
	if err == nil {
		upTo(p.spans[len(p.spans)-1].To)
	}
	return wanted, cmp.Or(p.err, err)
}

// page is what SQL holds of one point in some spans, to be read a day at a time.
type page struct {
	spans         []indices.Span
	inInflux      bool
	expiredBefore int64
	chunks        map[int64][][]byte // by day
	recent        map[int64]series   // from scans, by day
	days          []int64            // those still to be read

	run  series
	next int
	err  error
}

// load takes as much of the spans as fits a page, and returns the rest.
func (p *page) load(t *tx, ref Ref, spans []indices.Span) (rest []indices.Span) {
	site, point := t.findPoint(ref)
	p.spans, p.inInflux = spans, t.influx().mode == InfluxStore
	if p.inInflux {
		p.expiredBefore = t.retention().firstDays(time.Now()).readings * day
	}
	var (
		dayNumber, size int64
		data            []byte
	)
	for i, next := 0, dayOf(spans[0].From); i < len(spans) && rest == nil; i++ {
		first, last := max(next, dayOf(spans[i].From)), dayOf(spans[i].To-1)
		// One query serves spans on successive days.
		for ; i+1 < len(spans) && dayOf(spans[i+1].From) <= last+1; i++ {
			last = dayOf(spans[i+1].To - 1)
		}
		for range t.query(`SELECT day, data FROM chunks WHERE point = $1 AND day BETWEEN $2 AND $3 ORDER BY day, id`, point, first, last).someRows(&dayNumber, &data) {
			if size >= pageBytes && p.chunks[dayNumber] == nil {
				p.spans, rest = cutSpans(spans, dayNumber*day)
				break
			}
			p.chunks[dayNumber], size = append(p.chunks[dayNumber], data), size+int64(len(data))
		}
		next = last + 1
	}
	t.recentReadings(site, point, indices.Span{From: p.spans[0].From, To: p.spans[len(p.spans)-1].To}, func(r Reading) {
		run := p.recent[dayOf(r.T)]
		run.add(r.T, r.Value)
		p.recent[dayOf(r.T)] = run
	})
	p.days = slices.AppendSeq(slices.Collect(maps.Keys(p.chunks)), maps.Keys(p.recent))
	slices.Sort(p.days)
	p.days = slices.Compact(p.days)
	return rest
}

// cutSpans divides spans at a time.
func cutSpans(spans []indices.Span, at int64) (before, after []indices.Span) {
	for _, s := range spans {
		if s.From < at {
			before = append(before, indices.Span{From: s.From, To: min(s.To, at)})
		}
		if s.To > at {
			after = append(after, indices.Span{From: max(s.From, at), To: s.To})
		}
	}
	return before, after
}

// fill reports whether there is a next reading.
func (p *page) fill() bool {
	for p.next == len(p.run.times) && len(p.days) > 0 && p.err == nil {
		p.decode(p.days[0])
		p.days = p.days[1:]
	}
	return p.next < len(p.run.times) && p.err == nil
}

// decode makes run a day's readings within the spans.
func (p *page) decode(dayNumber int64) {
	all := series{p.run.times[:0], p.run.values[:0]}
	for _, data := range p.chunks[dayNumber] {
		p.err = cmp.Or(p.err, all.appendChunk(dayNumber, data))
	}
	all = series{append(all.times, p.recent[dayNumber].times...), append(all.values, p.recent[dayNumber].values...)}
	all.sort()
	n, end := 0, 0 // readings kept, and looked at
	for _, s := range p.spans[sort.Search(len(p.spans), func(i int) bool { return p.spans[i].To > dayNumber*day }):] {
		if dayOf(s.From) > dayNumber {
			break
		}
		from, _ := slices.BinarySearch(all.times[end:], s.From)
		to, _ := slices.BinarySearch(all.times[end:], s.To)
		from, end = end+from, end+max(from, to)
		copy(all.values[n:], all.values[from:end])
		n += copy(all.times[n:], all.times[from:end])
	}
	p.run, p.next = series{all.times[:n], all.values[:n]}, 0
}

// HasReadingSince reports whether a point has a stored reading from a time on.
// Of those that are not compacted, only the ones before end count. It never
// asks InfluxDB.
func (s *Store) HasReadingSince(ctx context.Context, ref Ref, since, end int64) (found bool, err error) {
	err = s.view(ctx, func(t *tx) {
		var site, point, last int64
		if !t.query(`SELECT s.id, p.id, p.last_t FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, ref.Site, ref.Name).one(&site, &point, &last) {
			return
		}
		found = last >= since
		if !found {
			t.recentReadings(site, point, indices.Span{From: since, To: end}, func(Reading) { found = true })
		}
	})
	return found, err
}

func (t *tx) findPoint(ref Ref) (site, point int64) {
	if !t.query(`SELECT s.id, p.id FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, ref.Site, ref.Name).one(&site, &point) {
		t.fail(fmt.Errorf("point %.200q of site %s %w", ref.Name, ref.Site, ErrNotFound))
	}
	return site, point
}

// recentReadings visits a point's readings that have not been compacted.
func (t *tx) recentReadings(site, point int64, span indices.Span, visit func(Reading)) {
	var data []byte
	for range t.query(`SELECT data FROM scans WHERE site = $1 AND last_t >= $2 AND first_t < $3 ORDER BY last_t, ordinal`, site, span.From, span.To).rows(&data) {
		t.fail(readBlock(data, point, func(_ int64, run series) {
			for i, at := range run.times {
				if span.Contains(at) && run.values[i].Quality != reading.Absent {
					visit(Reading{at, run.values[i]})
				}
			}
		}))
	}
}
