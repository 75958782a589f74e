package store

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reading"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Quarter is the step in which energy counters are kept. Every time zone's
// midnight falls on one.
const Quarter = 15 * minute

// recentBlocks is how far back a scan looks for a block with its layout:
// more than the devices of any site, yet no search through a whole batch.
const recentBlocks = 256

func (w *writer) scan(s *wire.Scan, t int64) error {
	if len(s.Values) == 0 {
		return nil
	}
	for _, b := range slices.Backward(w.blocks[max(0, len(w.blocks)-recentBlocks):]) {
		if b.layout.ID == s.Layout.ID {
			b.times, b.rows = append(b.times, t), append(b.rows, s.Values)
			return nil
		}
	}
	points, err := w.site.pointIDs(w.tx, s.Layout)
	if err != nil {
		return err
	}
	w.blocks = append(w.blocks, &block{layout: s.Layout, points: points, times: []int64{t}, rows: [][]reading.Value{s.Values}})
	return nil
}

func (w *writer) saveBlocks() {
	for _, b := range w.blocks {
		w.exec(`INSERT INTO scans (site, last_t, ordinal, first_t, data) VALUES ($1, $2, $3, $4, $5)`,
			w.site.id, slices.Max(b.times), w.nextOrdinal(), slices.Min(b.times), b.encode())
		for p, name := range b.layout.Points {
			if w.site.counters[name] {
				w.saveCounts(b, p)
			}
		}
	}
}

// saveCounts keeps the first and last good reading in each quarter hour of
// the block's p-th point, in whatever order readings arrive.
func (w *writer) saveCounts(b *block, p int) {
	w.outdateEnergy(b, p)
	type ends struct{ first, last Reading }
	quarters := map[int64]ends{}
	for i, t := range b.times {
		r := Reading{t, b.rows[i][p]}
		if !r.OK() || !Believable(t, w.now) {
			continue
		}
		e, seen := quarters[t/Quarter]
		if !seen || t < e.first.T {
			e.first = r
		}
		if t >= e.last.T {
			e.last = r
		}
		quarters[t/Quarter] = e
	}
	for quarter, e := range quarters {
		w.exec(`INSERT INTO counts (point, quarter, first_t, first_value, last_t, last_value) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (point, quarter) DO UPDATE SET
				first_value = CASE WHEN $3 < counts.first_t THEN $4 ELSE counts.first_value END,
				first_t = CASE WHEN $3 < counts.first_t THEN $3 ELSE counts.first_t END,
				last_value = CASE WHEN $5 >= counts.last_t THEN $6 ELSE counts.last_value END,
				last_t = CASE WHEN $5 >= counts.last_t THEN $5 ELSE counts.last_t END`,
			b.points[p], quarter, e.first.T, e.first.V, e.last.T, e.last.V)
	}
}
