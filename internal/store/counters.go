package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
)

const (
	// daysPerDigest bounds what late data makes us work out again.
	daysPerDigest = 200
	// A day is packed as its length in quarter hours, a byte, and its rise, a
	// float64. That is NaN if a reading was set aside, which only the rows can show.
	packedDay = 9
	// sound picks the quarters with a reading above zero and below indices.MaxCount.
	sound = `(first_value > 0 AND first_value < 1e15 OR last_value > 0 AND last_value < 1e15)`
)

// pointID is 0 for a point that has never been read.
func (t *tx) pointID(p Ref) (id int64) {
	t.query(`SELECT p.id FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, p.Site, p.Name).one(&id)
	return id
}

// Counts visits each counter with its readings at the edges of the
// quarter hours in span, and enough on either side for indices.Rises.
func (s *Store) Counts(ctx context.Context, counters []Ref, span indices.Span, visit func(i int, counts []indices.Count)) error {
	return s.view(ctx, func(t *tx) {
		for i, c := range counters {
			visit(i, t.counts(t.pointID(c), span, nil))
		}
	})
}

func (t *tx) counts(point int64, span indices.Span, limits indices.Limits) []indices.Count {
	counts := t.countsAround(point, span)
	if limits.NeedPast(counts) {
		counts = t.countsAround(point, indices.Span{From: span.From - indices.Past, To: span.To})
	}
	return counts
}

func (t *tx) countsAround(point int64, span indices.Span) (counts []indices.Count) {
	var first, last indices.Count
	for range t.query(`SELECT first_t, first_value, last_t, last_value FROM counts WHERE point = $1
		AND quarter >= COALESCE((SELECT quarter FROM counts WHERE point = $1 AND quarter < $2
			AND `+sound+` ORDER BY quarter DESC LIMIT 1 OFFSET $4), 0)
		AND quarter <= COALESCE((SELECT quarter FROM counts WHERE point = $1 AND quarter > $3
			AND `+sound+` ORDER BY quarter LIMIT 1 OFFSET $4), $5)
		ORDER BY quarter`, point, span.From/Quarter, (span.To-1)/Quarter, indices.Context-1, int64(math.MaxInt64)).rows(&first.T, &first.V, &last.T, &last.V) {
		counts = append(counts, first, last)
	}
	return counts
}

// Rises visits each meter whose counter has ever been read.
func (s *Store) Rises(ctx context.Context, meters []record.Meter, visit func(i int, r record.Reading)) error {
	return s.view(ctx, func(t *tx) {
		for i, m := range meters {
			var (
				point, first, last int64
				basis              string
			)
			t.query(`SELECT p.id, COALESCE((SELECT first_t FROM counts WHERE point = p.id ORDER BY quarter LIMIT 1), 0),
				COALESCE((SELECT last_t FROM counts WHERE point = p.id ORDER BY quarter DESC LIMIT 1), 0),
				COALESCE((SELECT zone FROM digests WHERE kind = $3 AND owner = p.id AND from_t >= 0 ORDER BY from_t DESC LIMIT 1), '')
				FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, m.Site, m.Point, digestEnergy).one(&point, &first, &last, &basis)
			if first != 0 {
				visit(i, t.rises(point, indices.Span{From: first, To: last + 1}, m, strings.HasSuffix(basis, limitsText(m.Limits))))
			}
		}
	})
}

// limitsText follows the zone in a digest, which holds only for those limits.
func limitsText(l indices.Limits) string { return fmt.Sprint(" ", l) }

// rises takes whole days from digests, if they hold for the meter, and the rest
// from the readings, all of which lie in `read`.
func (t *tx) rises(point int64, read indices.Span, m record.Meter, digested bool) record.Reading {
	edges := m.Edges
	sums := make([]float64, len(edges)-1)
	span := indices.Span{From: edges[0], To: edges[len(sums)]}
	var rest []indices.Span
	at, step := span.From, 0
	t.digests(digestEnergy, point, span.From, span.To, func(start int64, content []byte) bool {
		for packed := range slices.Chunk(content[:len(content)/packedDay*packedDay], packedDay) {
			end := start + int64(packed[0])*Quarter
			for step < len(sums)-1 && edges[step+1] <= start {
				step++
			}
			rise := math.Float64frombits(binary.LittleEndian.Uint64(packed[1:]))
			if digested && edges[step] <= start && end <= edges[step+1] && !math.IsNaN(rise) {
				if at < start {
					rest = append(rest, indices.Span{From: at, To: start})
				}
				sums[step] += rise
				at = end
			}
			start = end
		}
		return len(content)%packedDay == 0
	})
	r := record.Reading{First: read.From, Rises: sums}
	for _, part := range append(rest, indices.Span{From: at, To: span.To}) {
		part = part.Within(read)
		if part.From == part.To {
			continue
		}
		first := sort.Search(len(sums), func(i int) bool { return edges[i+1] > part.From })
		end := sort.Search(len(sums), func(i int) bool { return edges[i] >= part.To })
		inner := slices.Concat([]int64{part.From}, edges[first+1:end], []int64{part.To})
		r.Leaps = append(r.Leaps, m.Limits.Spread(t.counts(point, part, m.Limits), inner, sums[first:end])...)
	}
	return r
}

// DigestCounters packs the days that have settled by now. It changes no answer,
// only how long it takes.
func (s *Store) DigestCounters(ctx context.Context, now int64, counters map[Ref]record.Days) error {
	settled := (now - settledAfter) / Quarter * Quarter
	var behind []int64
	daysOf := map[int64]record.Days{}
	for counter, days := range counters {
		if err := s.view(ctx, func(t *tx) {
			point := t.pointID(counter)
			if _, from, to := t.undigested(point, days, settled); from < to {
				behind, daysOf[point] = append(behind, point), days
			}
		}); err != nil {
			return err
		}
	}
	slices.Sort(behind)
	return s.buildDigests(ctx, digestEnergy, behind, settled, func(t *tx, point int64) (digests []digest) {
		days := daysOf[point]
		d, from, to := t.undigested(point, days, settled)
		for from < to {
			if len(d.data) == 0 || len(d.data) > daysPerDigest*packedDay {
				d = digest{from: from.Start(days.Zone), zone: days.Zone.String() + limitsText(days.Limits), data: []byte{digestFormat}}
			}
			end := min(to, from+indices.Date(daysPerDigest-len(d.data)/packedDay))
			t.packDays(&d, point, from, end, days)
			digests, from = append(digests, d), end
		}
		return digests
	})
}

// undigested gives the settled days that a counter's digests lack, and the
// digest that they follow. After a change of zone or limits that is all days, and none.
func (t *tx) undigested(point int64, days record.Days, settled int64) (last digest, from, to indices.Date) {
	zone := days.Zone
	var first, newest int64
	if !t.query(`SELECT (SELECT MIN(quarter) FROM counts WHERE point = $1), quarter FROM counts WHERE point = $1 AND quarter < $2
		AND `+sound+` ORDER BY quarter DESC LIMIT 1 OFFSET $3`, point, settled/Quarter, indices.Context-1).one(&first, &newest) {
		return digest{}, 0, 0
	}
	to = indices.DateAt(newest*Quarter, zone)
	last = t.lastDigest(digestEnergy, point)
	if last.zone != zone.String()+limitsText(days.Limits) {
		return digest{}, indices.DateAt(first*Quarter, zone), to
	}
	return last, indices.DateAt(last.to, zone), to
}

func (t *tx) packDays(d *digest, point int64, from, to indices.Date, days record.Days) {
	edges := []int64{max(d.from, d.to)}
	for date := from + 1; date <= to; date++ {
		edges = append(edges, date.Start(days.Zone))
	}
	sums := make([]float64, len(edges)-1)
	d.to = edges[len(sums)]
	counts := t.counts(point, indices.Span{From: edges[0], To: d.to}, days.Limits)
	for _, leap := range days.Limits.Spread(counts, edges, sums) {
		sums[indices.DateAt(leap.T, days.Zone)-from] = math.NaN()
	}
	for i, sum := range sums {
		d.data = binary.LittleEndian.AppendUint64(append(d.data, byte((edges[i+1]-edges[i])/Quarter)), math.Float64bits(sum))
	}
	if len(counts) > 0 { // none after an error
		d.depends = (counts[len(counts)-1].T/Quarter + 1) * Quarter
	}
}
