package store

import (
	"maps"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
)

const (
	// smallChunk is so few readings that a row of their own would be mostly overhead.
	smallChunk = 200
	// denseDay is how many readings make a day worth a rollup. With fewer, a
	// year's trend is quick without, and the rollup would rival them in size.
	denseDay = 4500
)

// pointEdit is a change to one point's chunks and rollups. It is worked out on
// a snapshot, so that ingest need not wait, and is written only if the point
// is still at that version.
type pointEdit struct {
	pointReader
	version int64

	dropped   []int64 // ids of chunks
	added     []newChunk
	rollups   map[int64]newRollup // by day; the zero value deletes
	damage    []damage
	latest    *Reading
	rewritten int64 // readings in the dropped chunks
}

type (
	newChunk struct {
		chunkRow
		data []byte
	}
	newRollup struct {
		readings int64
		data     []byte
	}
)

func (t *tx) editPoint(site, point int64) *pointEdit {
	e := &pointEdit{pointReader: pointReader{tx: t, site: site, point: point}, rollups: map[int64]newRollup{}}
	t.query(`SELECT version FROM points WHERE id = $1`, point).one(&e.version)
	return e
}

func (e *pointEdit) rowsChanged() int64 { return int64(len(e.dropped) + len(e.added) + len(e.rollups)) }

func (e *pointEdit) write(t *tx) {
	t.expect(1, `UPDATE points SET version = version + 1 WHERE id = $1 AND version = $2`, e.point, e.version)
	if r := e.latest; r != nil {
		t.exec(`UPDATE points SET last_t = $2, last_value = $3, last_quality = $4 WHERE id = $1 AND last_t <= $2`, e.point, r.T, r.V, int(r.Quality))
	}
	for _, id := range e.dropped {
		t.exec(`DELETE FROM chunks WHERE id = $1`, id)
	}
	for _, c := range e.added {
		t.exec(`INSERT INTO chunks (point, day, earlier, readings, data) VALUES ($1, $2, $3, $4, $5)`, e.point, c.last, c.last-c.first, c.readings, c.data)
	}
	for _, dayNumber := range slices.Sorted(maps.Keys(e.rollups)) {
		t.exec(`DELETE FROM rollups WHERE point = $1 AND day = $2`, e.point, dayNumber)
		if r := e.rollups[dayNumber]; r.data != nil {
			t.exec(`INSERT INTO rollups (point, day, readings, data) VALUES ($1, $2, $3, $4)`, e.point, dayNumber, r.readings, r.data)
		}
	}
	for _, d := range e.damage {
		d.write(t)
	}
}

// take drops rows and gives their segments, those of the oldest row first.
func (e *pointEdit) take(rows []chunkRow) (all []chunk.Segment) {
	for _, row := range slices.SortedFunc(slices.Values(rows), byID) {
		data := e.data(row)
		segments, err := chunk.Open(e.point, row.last, data)
		if err != nil {
			e.damage = append(e.damage, damage{e.site, e.point, daySpan(row.first, row.last), data})
		}
		all, e.dropped, e.rewritten = append(all, segments...), append(e.dropped, row.id), e.rewritten+row.readings
	}
	return all
}

func (e *pointEdit) setAsideSegment(s chunk.Segment) {
	e.damage = append(e.damage, damage{e.site, e.point, indices.Span{From: s.First, To: s.Last + 1}, s.Body})
}

// put stores segments in as few rows as they fit.
func (e *pointEdit) put(segments []chunk.Segment) {
	for segments = chunk.Merge(segments, e.setAsideSegment); len(segments) > 0; {
		row, n := chunkRow{first: dayOf(segments[0].First)}, 0
		for _, s := range segments {
			if n > 0 && (row.readings+int64(s.Count) > maxChunkReadings || dayOf(s.Last)-row.first > maxChunkDays) {
				break
			}
			row.last, row.readings, n = dayOf(s.Last), row.readings+int64(s.Count), n+1
		}
		e.added, segments = append(e.added, newChunk{row, chunk.Encode(e.point, segments[:n])}), segments[n:]
	}
}

// add stores a sorted run, together with the chunks beside it that are not much
// larger. So chunks double as they age, and a reading is rewritten a few times only.
func (e *pointEdit) add(run chunk.Run) {
	const nearest = 32
	var (
		all = chunkRow{readings: int64(run.Len()), first: dayOf(run.Times[0]), last: dayOf(run.Times[run.Len()-1])}
		at  = all.last
		row chunkRow

		joined []chunkRow
	)
	for _, neighbours := range []string{
		`SELECT id, day - earlier, day, readings FROM chunks WHERE point = $1 AND day <= $2 ORDER BY day DESC, earlier, readings LIMIT $3`,
		`SELECT id, day - earlier, day, readings FROM chunks WHERE point = $1 AND day > $2 ORDER BY day LIMIT $3`,
	} {
		for range e.query(neighbours, e.point, at, nearest).rows(&row.id, &row.first, &row.last, &row.readings) {
			if slices.Contains(e.dropped, row.id) {
				continue
			}
			with := chunkRow{readings: all.readings + row.readings, first: min(all.first, row.first), last: max(all.last, row.last)}
			if row.readings > max(smallChunk, 2*all.readings) || with.readings > maxChunkReadings || with.last-with.first > maxChunkDays {
				break
			}
			all, joined = with, append(joined, row)
		}
	}
	e.put(append(e.take(joined), chunk.Pending(e.point, run)))
}

func (e *pointEdit) setRollups(days rollups) {
	for dayNumber, r := range days {
		e.rollups[dayNumber] = newRollup{r.count(), seal(r.encode(), e.point, dayNumber)}
	}
}

// rollUp adds a sorted run to the rollups of its days: to those that there are,
// and to new ones where a day has become dense or if always is set.
func (e *pointEdit) rollUp(run chunk.Run, always bool) {
	var (
		first, last = dayOf(run.Times[0]), dayOf(run.Times[run.Len()-1])
		lacking     = e.withoutRollups([]indices.Span{daySpan(first, last)})
		rows        []chunkRow
		spans       []indices.Span
		parts       []chunk.Run
	)
	if len(lacking) > 0 && !always {
		rows = e.chunkRows(first, last)
	}
	for dayNumber, part := range byDay(run) {
		readings := int64(part.Len())
		for _, row := range rows { // as if each were spread evenly
			if row.first <= dayNumber && dayNumber <= row.last {
				readings += row.readings / (row.last - row.first + 1)
			}
		}
		if always || readings > denseDay || !touches(lacking, dayNumber*day, dayNumber*day) {
			spans, parts = addDay(spans, dayNumber), append(parts, part)
		}
	}
	days := e.summaries(spans)
	for _, part := range parts {
		days.add(part)
	}
	e.setRollups(days)
}

// remove deletes the readings of whole days. From day firstRollup on, a rollup takes their place.
func (e *pointEdit) remove(spans []indices.Span, firstRollup int64) {
	_, summed := cutSpans(spans, firstRollup*day)
	e.setRollups(e.fromChunks(e.withoutRollups(summed)))
	var kept []chunk.Segment
	for _, s := range e.take(e.touching(spans)) {
		if !touches(spans, s.First, s.Last) {
			kept = append(kept, s)
			continue
		}
		if within := spansFrom(spans, s.First)[0]; within.From <= s.First && s.Last < within.To {
			continue
		}
		var rest chunk.Run
		for dayNumber, part := range byDay(chunk.Decode([]chunk.Segment{s}, chunk.Run{}, e.setAsideSegment)) {
			if !touches(spans, dayNumber*day, dayNumber*day) {
				rest.Append(part)
			}
		}
		if rest.Len() > 0 {
			kept = append(kept, chunk.Pending(e.point, rest))
		}
	}
	e.put(kept)
}
