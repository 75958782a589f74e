package store

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Each blob opens with its coding, so that a better one can be added beside
// these without rewriting what is stored.
const (
	codingBlock     = 1 // points, times, then a length and a column per point
	codingChunk     = 2 // a count, times and a column
	codingChunkZstd = 3 // the same, in a Zstandard frame
)

// maxChunk bounds the readings in one chunk: a day at ten a second fits.
const maxChunk = 1 << 20

// series is readings of one point.
type series struct {
	times  []int64
	values []reading.Value
}

func (s *series) add(t int64, v reading.Value) {
	s.times, s.values = append(s.times, t), append(s.values, v)
}

// newest is the latest reading that has a believable time.
func (s series) newest(now int64) (r Reading, ok bool) {
	for i, t := range s.times {
		if t >= r.T && Believable(t, now) && s.values[i].Quality != reading.Absent {
			r, ok = Reading{t, s.values[i]}, true
		}
	}
	return r, ok
}

// sort orders the readings by time, equal times as they were.
func (s series) sort() {
	if slices.IsSorted(s.times) {
		return
	}
	all := make([]Reading, len(s.times))
	for i, t := range s.times {
		all[i] = Reading{t, s.values[i]}
	}
	slices.SortStableFunc(all, func(a, b Reading) int { return cmp.Compare(a.T, b.T) })
	for i, r := range all {
		s.times[i], s.values[i] = r.T, r.Value
	}
}

// block is scans that share a layout: one row of the scans table.
type block struct {
	layout *wire.Layout
	points []int64
	times  []int64
	rows   [][]reading.Value
}

func (b *block) encode() []byte {
	out := append(make([]byte, 0, 16+len(b.points)*(4+2*len(b.times))), codingBlock)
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
	return out
}

// anyPoint asks readBlock for every point.
const anyPoint = 0

// readBlock visits the readings of one point, or of each. The series is only
// valid during the call.
func readBlock(data []byte, want int64, visit func(point int64, run series)) error {
	r := reading.NewReader(data)
	if coding := r.Byte(); coding != codingBlock {
		return fmt.Errorf("stored scans have the unknown coding %d", coding)
	}
	points := make([]int64, r.Count("points", wire.MaxPoints))
	n := r.Count("scans", wire.MaxRecords)
	r.Times(0, points)
	if want != anyPoint && !slices.Contains(points, want) {
		return r.Err()
	}
	run := series{make([]int64, n), make([]reading.Value, n)}
	r.Times(0, run.times)
	for _, point := range points {
		column := reading.NewReader(r.Bytes())
		if want != anyPoint && point != want {
			continue
		}
		column.Column(run.values)
		if r.Err() != nil || column.Err() != nil {
			return fmt.Errorf("stored scans: %w", cmp.Or(r.Err(), column.Err()))
		}
		visit(point, run)
	}
	return r.Err()
}

// Both fail only on a bad option.
var (
	packer = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<20))
		return e
	})
	unpacker = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(32*maxChunk))
		return d
	})
)

func encodeChunk(dayNumber int64, s series) []byte {
	plain := binary.AppendUvarint([]byte{codingChunk}, uint64(len(s.times)))
	plain = reading.AppendColumn(reading.AppendTimes(plain, dayNumber*day, s.times), s.values)
	if len(plain) > 40 {
		if packed := packer().EncodeAll(plain[1:], []byte{codingChunkZstd}); len(packed) < len(plain) {
			return packed
		}
	}
	return plain
}

// appendChunk adds a chunk's readings to s.
func (s *series) appendChunk(dayNumber int64, data []byte) error {
	r := reading.NewReader(data)
	switch coding := r.Byte(); coding {
	case codingChunk:
	case codingChunkZstd:
		plain, err := unpacker().DecodeAll(data[1:], nil)
		if err != nil {
			return fmt.Errorf("stored chunk: %w", err)
		}
		r = reading.NewReader(plain)
	default:
		return fmt.Errorf("stored chunk has the unknown coding %d", coding)
	}
	from, n := len(s.times), r.Count("readings", maxChunk)
	s.times, s.values = slices.Grow(s.times, n)[:from+n], slices.Grow(s.values, n)[:from+n]
	r.Times(dayNumber*day, s.times[from:])
	r.Column(s.values[from:])
	if r.Err() != nil {
		return fmt.Errorf("stored chunk: %w", r.Err())
	}
	return nil
}

// dayOf is the UTC day of t, counted from 1970, also before it.
func dayOf(t int64) int64 {
	if t < 0 {
		return (t+1)/day - 1
	}
	return t / day
}
