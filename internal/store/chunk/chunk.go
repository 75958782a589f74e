// Package chunk codes the stored readings of one point, without loss and with
// checksums. A chunk is a database row of segments, each of which can be
// checked and read by itself.
package chunk

import (
	"encoding/binary"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A chunk opens with its coding. No single flipped bit turns the present one
// into an earlier one, which has no checksum.
const (
	codingDay      = 2    // one UTC day: a count, times and a column, as package reading codes them
	codingDayZstd  = 3    // the same, in a Zstandard frame
	codingSegments = 0x1c // the length of a sealed list of segments, that list, and their bodies
)

// maxDayChunk bounds the readings in a chunk of one day.
const maxDayChunk = 1 << 20

// Encode makes a chunk of segments that came from Split or Merge.
func Encode(point int64, segments []Segment) []byte {
	var (
		list, bodies []byte
		last         int64
	)
	for _, s := range segments {
		list = binary.AppendVarint(binary.AppendVarint(list, s.First-last), s.Last-s.First)
		list = binary.AppendUvarint(binary.AppendUvarint(list, uint64(s.Count)), uint64(len(s.Body)))
		bodies, last = append(bodies, s.Body...), s.Last
	}
	return append(reading.AppendBytes([]byte{codingSegments}, Seal(list, point)), bodies...)
}

// Open lists a chunk's segments, which share data's memory. Their own checksums
// are checked as they are read. The earlier codings need the chunk's day.
func Open(point, day int64, data []byte) (segments []Segment, err error) {
	r := reading.NewReader(data)
	switch coding := r.Byte(); coding {
	case codingSegments:
	case codingDay:
		return openDay(point, day, data[1:])
	case codingDayZstd:
		plain, err := Decompress(data[1:])
		if err != nil {
			return nil, err
		}
		return openDay(point, day, plain)
	default:
		return nil, fmt.Errorf("a chunk has the unknown coding %d", coding)
	}
	plain, err := Unseal(r.Bytes(), point)
	if err != nil {
		return nil, err
	}
	var last int64
	for list := reading.NewReader(plain); list.Len() > 0; {
		s := Segment{point: point, First: last + list.Varint()}
		s.Last, s.Count = s.First+list.Varint(), list.Count("readings", longSegment)
		s.Body = r.Take(list.Count("bytes", r.Len()))
		if list.Err() != nil || s.Count == 0 {
			return nil, errColumn
		}
		segments, last = append(segments, s), s.Last
	}
	return segments, nil
}

// Earlier reports whether a chunk has one of the codings without a checksum.
func Earlier(data []byte) bool {
	return len(data) > 0 && (data[0] == codingDay || data[0] == codingDayZstd)
}

func openDay(point, day int64, plain []byte) ([]Segment, error) {
	var run Run
	r := reading.NewReader(plain)
	run.Grow(r.Count("readings", maxDayChunk))
	r.Times(day*Day, run.Times)
	r.Column(run.Values)
	if r.Err() != nil {
		return nil, r.Err()
	}
	run.Sort()
	if run.Len() == 0 || r.Len() > 0 || run.Times[0] < day*Day || run.Times[run.Len()-1] >= (day+1)*Day {
		return nil, errColumn
	}
	return []Segment{Pending(point, run)}, nil
}
