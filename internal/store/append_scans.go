package store

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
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
	known, err := w.site.layout(w.tx, s.Layout)
	if err != nil {
		return err
	}
	w.blocks = append(w.blocks, &block{layout: s.Layout, points: known.points, times: []int64{t}, rows: [][]reading.Value{s.Values}})
	return nil
}

func (w *writer) saveBlocks() {
	for _, b := range w.blocks {
		if !w.overQuota {
			w.round.add(w.site, b)
		}
		known, err := w.site.layout(w.tx, b.layout) // again, since a description may have named other counters
		w.fail(err)
		if err != nil {
			return
		}
		for _, p := range known.counters {
			w.count(b, p)
		}
	}
}

// count keeps the first and last good reading in each quarter hour of the
// block's p-th point, in whatever order readings arrive.
func (w *writer) count(b *block, p int) {
	point := b.points[p]
	for i, t := range b.times {
		if oldest, late := w.round.late[point]; t >= earliest && t < w.now-lateAfter && (!late || t < oldest) {
			w.round.late[point] = t
		}
		r := Reading{t, b.rows[i][p]}
		if !r.OK() || !Believable(t, w.now) {
			continue
		}
		key := quarterKey{point, t / Quarter}
		e, seen := w.round.counts[key]
		if !seen || t < e.first.T {
			e.first = r
		}
		if t >= e.last.T {
			e.last = r
		}
		w.round.counts[key] = e
	}
}
