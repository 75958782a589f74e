package store

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"sort"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A point's compacted readings are in chunks, which may overlap. A day may also
// have a rollup, which then covers all that was ever compacted for it. A day
// without one has all of that in the chunks.
const (
	maxChunkReadings = 100_000
	maxChunkDays     = chunk.MaxSpan/day + 1 // from its first to its last
	// pageReadings bounds the chunks that one read holds at a time.
	pageReadings = 400_000
)

// chunkRow is a row of the table chunks, without its data.
type chunkRow struct {
	id, readings int64
	first, last  int64 // days
}

func byFirstDay(a, b chunkRow) int { return cmp.Compare(a.first, b.first) }
func byID(a, b chunkRow) int       { return cmp.Compare(a.id, b.id) }

func daySpan(first, last int64) indices.Span {
	return indices.Span{From: first * day, To: (last + 1) * day}
}

// addDay adds a day after those that spans has.
func addDay(spans []indices.Span, dayNumber int64) []indices.Span {
	if n := len(spans); n > 0 && spans[n-1].To == dayNumber*day {
		spans[n-1].To += day
		return spans
	}
	return append(spans, daySpan(dayNumber, dayNumber))
}

// spansFrom gives those of the spans, which are in order, that end after t.
func spansFrom(spans []indices.Span, t int64) []indices.Span {
	return spans[sort.Search(len(spans), func(i int) bool { return spans[i].To > t }):]
}

// touches reports whether spans hold any time from first to last.
func touches(spans []indices.Span, first, last int64) bool {
	spans = spansFrom(spans, first)
	return len(spans) > 0 && spans[0].From <= last
}

// byDay divides a sorted run.
func byDay(run chunk.Run) iter.Seq2[int64, chunk.Run] {
	return func(yield func(int64, chunk.Run) bool) {
		for rest := run; rest.Len() > 0; {
			dayNumber := dayOf(rest.Times[0])
			n := max(rest.Search((dayNumber+1)*day), 1)
			if !yield(dayNumber, rest.Slice(0, n)) {
				return
			}
			rest = rest.Slice(n, rest.Len())
		}
	}
}

// pointReader reads one point in a transaction. It leaves out what is damaged.
type pointReader struct {
	*tx
	site, point int64
	damaged     bool
}

// viewPoint runs read on a snapshot, and then sets aside any damage that it met.
func (s *Store) viewPoint(ctx context.Context, ref Ref, read func(*pointReader)) error {
	p := &pointReader{}
	err := s.view(ctx, func(t *tx) {
		p.tx = t
		p.site, p.point = t.findPoint(ref)
		read(p)
	})
	if err == nil && p.damaged {
		return s.setAsideDamage(ctx, ref)
	}
	return err
}

// chunkRows lists the chunks that may have readings from day first to day last, oldest row first.
func (p *pointReader) chunkRows(first, last int64) (rows []chunkRow) {
	var r chunkRow
	for range p.query(`SELECT id, day - earlier, day, readings FROM chunks WHERE point = $1 AND day BETWEEN $2 AND $3 AND day - earlier <= $4`,
		p.point, first, last+maxChunkDays, last).rows(&r.id, &r.first, &r.last, &r.readings) {
		rows = append(rows, r)
	}
	slices.SortFunc(rows, byID)
	return rows
}

// touching lists the chunks that may have readings in spans.
func (p *pointReader) touching(spans []indices.Span) []chunkRow {
	return slices.DeleteFunc(p.chunkRows(dayOf(spans[0].From), dayOf(spans[len(spans)-1].To-1)), func(r chunkRow) bool {
		return !touches(spans, r.first*day, (r.last+1)*day-1)
	})
}

func (p *pointReader) data(row chunkRow) (data []byte) {
	p.query(`SELECT data FROM chunks WHERE id = $1`, row.id).one(&data)
	return data
}

func (p *pointReader) open(row chunkRow) []chunk.Segment {
	segments, err := chunk.Open(p.point, row.last, p.data(row))
	p.damaged = p.damaged || err != nil
	return segments
}

// segments loads those within as much of the spans as fits a page, and gives the rest.
func (p *pointReader) segments(spans []indices.Span) (segments []chunk.Segment, loaded, rest []indices.Span) {
	rows, loaded := p.touching(spans), spans
	slices.SortFunc(rows, byFirstDay)
	var readings int64
	for i, row := range rows {
		if readings >= pageReadings && row.first > rows[i-1].first && row.first*day > spans[0].From {
			rows = rows[:i]
			loaded, rest = cutSpans(spans, row.first*day)
			break
		}
		readings += row.readings
	}
	slices.SortFunc(rows, byID)
	for _, row := range rows {
		segments = append(segments, slices.DeleteFunc(p.open(row), func(s chunk.Segment) bool { return !touches(loaded, s.First, s.Last) })...)
	}
	return segments, loaded, rest
}

// stored yields the compacted readings in spans, in order. A run lasts until the next.
func (p *pointReader) stored(spans []indices.Span) iter.Seq[chunk.Run] {
	return func(yield func(chunk.Run) bool) {
		var c cursor
		defer func() { p.damaged = p.damaged || c.damaged }()
		for rest := spans; len(rest) > 0 && p.err == nil; {
			var segments []chunk.Segment
			segments, c.spans, rest = p.segments(rest)
			c.groups = chunk.Overlaps(segments)
			for c.advance() {
				if !yield(c.run) {
					return
				}
			}
		}
	}
}

// recent gives the readings that have not been compacted, in no order.
func (p *pointReader) recent(span indices.Span) (run chunk.Run) {
	var data []byte
	for range p.query(`SELECT data FROM scans WHERE site = $1 AND last_t >= $2 AND first_t < $3 ORDER BY last_t, ordinal`, p.site, span.From, span.To).rows(&data) {
		err := readBlock(data, p.point, func(_ int64, from series) {
			for i, at := range from.Times {
				if span.Contains(at) && from.Values[i].Quality != reading.Absent {
					run.Add(at, from.Values[i])
				}
			}
		})
		p.damaged = p.damaged || err != nil
	}
	return run
}

// cursor decodes segments as it comes to them.
type cursor struct {
	groups  [][]chunk.Segment
	spans   []indices.Span
	run     chunk.Run
	damaged bool
}

// advance makes run the next readings within the spans, and reports whether there are any.
func (c *cursor) advance() bool {
	for c.run = c.run.Slice(0, 0); c.run.Len() == 0 && len(c.groups) > 0; c.groups = c.groups[1:] {
		all := chunk.Decode(c.groups[0], c.run, func(chunk.Segment) { c.damaged = true })
		c.run = all.Slice(0, 0)
		if all.Len() == 0 {
			continue
		}
		for _, s := range spansFrom(c.spans, all.Times[0]) {
			from := all.Search(s.From)
			if from == all.Len() {
				break
			}
			to := max(from, all.Search(s.To))
			c.run.Append(all.Slice(from, to)) // moves them down, over what has been looked at
			all = all.Slice(to, all.Len())
		}
	}
	return c.run.Len() > 0
}

// withoutRollups gives the days that have no rollup, of spans of whole days.
func (p *pointReader) withoutRollups(spans []indices.Span) (rest []indices.Span) {
	for _, s := range spans {
		var dayNumber int64
		for range p.query(`SELECT day FROM rollups WHERE point = $1 AND day BETWEEN $2 AND $3 ORDER BY day`, p.point, dayOf(s.From), dayOf(s.To-1)).rows(&dayNumber) {
			if s.From < dayNumber*day {
				rest = append(rest, indices.Span{From: s.From, To: dayNumber * day})
			}
			s.From = (dayNumber + 1) * day
		}
		if s.From < s.To {
			rest = append(rest, s)
		}
	}
	return rest
}

// fromChunks sums up the compacted readings in spans.
func (p *pointReader) fromChunks(spans []indices.Span) rollups {
	days := rollups{}
	for run := range p.stored(spans) {
		days.add(run)
	}
	return days
}

// summaries sums up all that was compacted for spans of whole days.
func (p *pointReader) summaries(spans []indices.Span) rollups {
	days := p.fromChunks(p.withoutRollups(spans))
	for _, s := range spans {
		var (
			dayNumber int64
			data      []byte
		)
		for range p.query(`SELECT day, data FROM rollups WHERE point = $1 AND day BETWEEN $2 AND $3`, p.point, dayOf(s.From), dayOf(s.To-1)).rows(&dayNumber, &data) {
			if r, err := openRollup(p.point, dayNumber, data); err == nil {
				days[dayNumber] = r
			} else {
				p.damaged = true
				maps.Copy(days, p.fromChunks([]indices.Span{daySpan(dayNumber, dayNumber)}))
			}
		}
	}
	return days
}
