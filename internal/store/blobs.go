package store

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/store/chunk"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A blob of scans, a rollup or a digest opens with its coding. Those that are
// written now are sealed: the rest has a coding of its own and a checksum. No
// single flipped bit turns that into a coding from before there were checksums.
const (
	codingBlock  = 1 // points, times, then a length and a column per point
	codingSealed = 0x1c
)

func seal(data []byte, keys ...int64) []byte {
	return append([]byte{codingSealed}, chunk.Seal(data, keys...)...)
}

// unseal passes an earlier blob as it is.
func unseal(data []byte, keys ...int64) ([]byte, error) {
	if len(data) == 0 || data[0] != codingSealed {
		return data, nil
	}
	return chunk.Unseal(data[1:], keys...)
}

// series is readings of one point.
type series struct{ chunk.Run }

// newest is the latest reading that has a believable time.
func (s series) newest(now int64) (r Reading, ok bool) {
	for i, t := range s.Times {
		if t >= r.T && Believable(t, now) && s.Values[i].Quality != reading.Absent {
			r, ok = Reading{t, s.Values[i]}, true
		}
	}
	return r, ok
}

// block is scans that share a layout: one row of the scans table.
type block struct {
	layout *wire.Layout
	points []int64
	times  []int64
	rows   [][]reading.Value
}

func (b *block) encode() []byte {
	out := append(make([]byte, 0, 20+len(b.points)*(4+2*len(b.times))), codingBlock)
	out = binary.AppendUvarint(binary.AppendUvarint(out, uint64(len(b.points))), uint64(len(b.times)))
	// Points added together have consecutive ids, which code like a schedule.
	out = reading.AppendTimes(reading.AppendTimes(out, 0, b.points), 0, b.times)
	column := make([]reading.Value, len(b.times))
	var coded []byte
	for p := range b.points {
		for i, row := range b.rows {
			column[i] = row[p]
		}
		coded = reading.AppendColumn(coded[:0], column)
		out = reading.AppendBytes(out, coded)
	}
	return seal(out)
}

// anyPoint asks readBlock for every point.
const anyPoint = 0

// blockRoom is working memory, since most blocks are one scan and there are many.
type blockRoom struct {
	points [wire.MaxPoints]int64
	run    chunk.Run
}

var blockRooms = sync.Pool{New: func() any { return new(blockRoom) }}

// readBlock visits the readings of one point, or of each. The series is only
// valid during the call.
func readBlock(data []byte, want int64, visit func(point int64, run series)) error {
	room := blockRooms.Get().(*blockRoom)
	defer blockRooms.Put(room)
	data, err := unseal(data)
	if err != nil {
		return err
	}
	r := reading.NewReader(data)
	if coding := r.Byte(); coding != codingBlock {
		return fmt.Errorf("stored scans have the unknown coding %d", coding)
	}
	points := room.points[:r.Count("points", wire.MaxPoints)]
	n := r.Count("scans", wire.MaxRecords)
	r.Times(0, points)
	if want != anyPoint && !slices.Contains(points, want) {
		return r.Err()
	}
	room.run = room.run.Slice(0, 0)
	run := series{room.run.Grow(n)}
	r.Times(0, run.Times)
	for _, point := range points {
		column := reading.NewReader(r.Bytes())
		if want != anyPoint && point != want {
			continue
		}
		column.Column(run.Values)
		if r.Err() != nil || column.Err() != nil {
			return fmt.Errorf("stored scans: %w", cmp.Or(r.Err(), column.Err()))
		}
		visit(point, run)
	}
	return r.Err()
}

// dayOf is the UTC day of t, counted from 1970, also before it.
func dayOf(t int64) int64 {
	if t < 0 {
		return (t+1)/day - 1
	}
	return t / day
}
