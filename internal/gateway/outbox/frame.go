package outbox

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A segment is a header followed by frames. docs/reference/formats.md gives the bytes.
const (
	magic         = "FWOB"
	formatVersion = 1
	headerSize    = len(magic) + 1 + 4

	marker    = "\xf5\x9e" // opens a frame; where a reader looks after damage
	frameHead = len(marker) + 4 + 4

	flagSnapshot = 1
	flagDoubtful = 2

	// maxSeq keeps sums of record numbers far from overflow.
	maxSeq = math.MaxInt64 / 2
)

func checksum(seed uint32, b []byte) uint32 {
	return crc32.Update(seed, crc32.MakeTable(crc32.Castagnoli), b)
}

// header has a checksum of its own, so that a flipped version byte reads as
// damage and not as a newer format.
func header(version byte) []byte {
	b := append([]byte(magic), version)
	return binary.LittleEndian.AppendUint32(b, checksum(0, b))
}

// headerVersion is 0 if b does not start with a sound header.
func headerVersion(b []byte) byte {
	if len(b) < headerSize || !bytes.HasPrefix(b, header(b[len(magic)])) {
		return 0
	}
	return b[len(magic)]
}

// stamp is the latest time at which the gateway was known to be running.
type stamp struct {
	era      uint64 // counts clock steps: times compare only within an era
	ms       int64  // Unix milliseconds; 0 if never
	doubtful bool
}

func (s stamp) later(t stamp) stamp {
	if t.era > s.era || t.era == s.era && t.ms > s.ms {
		return t
	}
	return s
}

// frame is what is stored, or lost, as a whole.
type frame struct {
	alive    stamp
	snapshot bool              // changes is the whole keyed state
	changes  map[string][]byte // a nil value deletes
	seq      uint64            // of the first record
	records  [][]byte          // each a plain wire.Batch of one record

	start, end int // position in the bytes that it was read from
}

// appendTo seeds the checksum with the stream's name, so that blocks of some
// deleted segment, showing through after a power cut, are not believed.
func (f *frame) appendTo(b []byte, stream string) []byte {
	start := len(b)
	b = append(append(b, marker...), make([]byte, 8)...)
	var flags byte
	if f.snapshot {
		flags |= flagSnapshot
	}
	if f.alive.doubtful {
		flags |= flagDoubtful
	}
	b = binary.AppendVarint(binary.AppendUvarint(append(b, flags), f.alive.era), f.alive.ms)
	b = binary.AppendUvarint(b, uint64(len(f.changes)))
	for _, key := range slices.Sorted(maps.Keys(f.changes)) {
		b = reading.AppendBytes(b, key)
		if value := f.changes[key]; value == nil {
			b = append(b, 0)
		} else {
			b = reading.AppendBytes(append(b, 1), value)
		}
	}
	b = binary.AppendUvarint(binary.AppendUvarint(b, f.seq), uint64(len(f.records)))
	for _, r := range f.records {
		b = reading.AppendBytes(b, r)
	}
	body := b[start+frameHead:]
	binary.LittleEndian.PutUint32(b[start+len(marker):], uint32(len(body)))
	binary.LittleEndian.PutUint32(b[start+len(marker)+4:], checksum(checksum(0, []byte(stream)), body))
	return b
}

// parseFrame reads the frame at the start of b, which it goes on referring to.
func parseFrame(b []byte, seed uint32) (f frame, size int, ok bool) {
	if len(b) < frameHead {
		return f, 0, false
	}
	n := binary.LittleEndian.Uint32(b[len(marker):])
	if uint64(n) > uint64(len(b)-frameHead) {
		return f, 0, false
	}
	body := b[frameHead : frameHead+int(n)]
	if checksum(seed, body) != binary.LittleEndian.Uint32(b[len(marker)+4:]) {
		return f, 0, false
	}
	r := reading.NewReader(body)
	flags := r.Byte()
	f.snapshot = flags&flagSnapshot != 0
	f.alive = stamp{era: r.Uvarint(), ms: r.Varint(), doubtful: flags&flagDoubtful != 0}
	for range r.Count("changes", r.Len()) {
		if f.changes == nil {
			f.changes = map[string][]byte{}
		}
		key := string(r.Bytes())
		f.changes[key] = nil
		if r.Byte() != 0 {
			f.changes[key] = append([]byte{}, r.Bytes()...)
		}
	}
	f.seq = r.Uvarint()
	for range r.Count("records", r.Len()) {
		f.records = append(f.records, r.Bytes())
	}
	return f, frameHead + len(body), r.Err() == nil && f.seq > 0 && f.seq < maxSeq
}

// frames yields every sound frame in b, passing over whatever else is there.
func frames(b []byte, stream string) iter.Seq[frame] {
	seed := checksum(0, []byte(stream))
	return func(yield func(frame) bool) {
		for at := 0; ; {
			skip := bytes.Index(b[at:], []byte(marker))
			if skip < 0 {
				return
			}
			at += skip
			f, size, ok := parseFrame(b[at:], seed)
			if !ok {
				at++
				continue
			}
			f.start, f.end = at, at+size
			at = f.end
			if !yield(f) {
				return
			}
		}
	}
}

// apply makes changes to state.
func apply(state, changes map[string][]byte) {
	for key, value := range changes {
		if value == nil {
			delete(state, key)
		} else {
			state[key] = value
		}
	}
}
