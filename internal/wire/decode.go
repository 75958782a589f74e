package wire

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// UnknownLayoutError means that a message named a layout without spelling it
// out, and the receiver does not hold it.
type UnknownLayoutError struct{ Stream string }

func (e *UnknownLayoutError) Error() string {
	return fmt.Sprintf("stream %q uses a layout that was never spelled out", e.Stream)
}

// ErrUnknownType is a well-formed message from a newer sender.
var ErrUnknownType = errors.New("unknown message type")

var errUnknownLayout = errors.New("unknown layout")

// maxSeq keeps record numbers within a signed SQL integer.
const maxSeq = math.MaxInt64 - MaxRecords

// IsBinary tells the binary form from JSON, whose first byte is never so low.
func IsBinary(b []byte) bool { return len(b) > 0 && b[0] > 0 && b[0] < '\t' }

// IsHello reports whether b, if it can be decoded, is a *Hello.
func IsHello(b []byte) bool { return len(b) > 1 && IsBinary(b) && b[1]&^deflated == typeHello }

// Decode reads a binary message. It looks layouts up in, and adds them to,
// layouts, which may be nil. The result shares no memory with b.
func Decode(b []byte, layouts *Layouts) (Message, error) {
	body, err := unwrap(b)
	if err != nil {
		return nil, err
	}
	var (
		r      = reading.NewReader(body)
		m      Message
		stream string
	)
	switch b[1] &^ deflated {
	case typeBatch:
		batch := readBatch(r, layouts)
		m, stream = batch, batch.Stream
	case typeAck:
		m = &Ack{Stream: string(r.Bytes()), Seq: r.Uvarint(), NeedLayouts: r.Byte()&1 != 0}
	case typeHello:
		h := &Hello{Nonce: r.Uvarint(), Quiet: time.Duration(r.Count("seconds", math.MaxInt32)) * time.Second}
		m, h.Streams = h, readAsked(*r)
	case typeWelcome:
		w := &Welcome{Nonce: r.Uvarint(), Time: time.UnixMilli(r.Varint()).UTC()}
		w.Life, w.Marks = readMarks(*r)
		m = w
	case typePresent:
		p := &Present{Stream: string(r.Bytes()), Seq: r.Uvarint(), Backlog: r.Uvarint()}
		p.Records = readRecords(r, layouts)
		p.States = string(r.Take(min(r.Len(), len(statesMark)))) == statesMark
		m, stream = p, p.Stream
	case typeControl:
		m = &Control{Kind: string(r.Bytes()), Body: bytes.Clone(r.Bytes())}
	default:
		return nil, fmt.Errorf("%w %d", ErrUnknownType, b[1]&^deflated)
	}
	// Bytes left over are fields that a newer sender added.
	switch err := r.Err(); {
	case errors.Is(err, errUnknownLayout):
		return nil, &UnknownLayoutError{Stream: stream}
	case err != nil:
		return nil, fmt.Errorf("binary message: %w", err)
	}
	return m, nil
}

// unwrap checks the first two bytes and returns the rest, inflated.
func unwrap(b []byte) ([]byte, error) {
	switch {
	case len(b) > MaxMessage:
		return nil, errTooLong
	case len(b) < 2:
		return nil, errors.New("binary message: data ends too early")
	case b[0] != version:
		return nil, fmt.Errorf("binary message of version %d; this program reads version %d", b[0], version)
	case b[1]&deflated == 0:
		return b[2:], nil
	}
	body, err := inflate(b[2:])
	if err != nil {
		return nil, fmt.Errorf("inflate binary message: %w", err)
	}
	if len(body) > MaxMessage {
		return nil, fmt.Errorf("binary message inflates past the limit of %d bytes", MaxMessage)
	}
	return body, nil
}

// inflaters are reused, since each holds 40 KiB.
var inflaters = sync.Pool{New: func() any { return flate.NewReader(nil) }}

// inflate stops one byte past MaxMessage.
func inflate(b []byte) ([]byte, error) {
	r := inflaters.Get()
	defer inflaters.Put(r)
	if err := r.(flate.Resetter).Reset(bytes.NewReader(b), nil); err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r.(io.Reader), MaxMessage+1))
}

var errTooLong = fmt.Errorf("message longer than the limit of %d bytes", MaxMessage)

func readBatch(r *reading.Reader, layouts *Layouts) *Batch {
	batch := &Batch{Stream: string(r.Bytes())}
	if err := checkName("stream", batch.Stream); err != nil {
		r.Fail(err)
	}
	seq, back := r.Uvarint(), r.Uvarint()
	if back > 0 {
		batch.First = seq - (back - 1)
	}
	batch.Records = readRecords(r, layouts)
	if back > seq || seq > maxSeq || seq == 0 && len(batch.Records) > 0 {
		r.Fail(fmt.Errorf("record number %d is out of range", seq))
	}
	for i := range batch.Records {
		batch.Records[i].Seq = seq + uint64(i)
	}
	return batch
}

func readRecords(r *reading.Reader, layouts *Layouts) []Record {
	groups := make([]group, 1+r.Count("layouts", min(r.Len(), MaxPoints)))
	for g := 1; g < len(groups); g++ {
		groups[g].layout = readLayout(r, layouts)
	}
	n := r.Count("records", min(r.Len(), MaxRecords))
	if n == 0 {
		return nil
	}
	records := make([]Record, n)
	var eventTags []uint64
	values := 0
	for i := range records {
		tag, g := r.Uvarint(), 0
		records[i].Doubtful = tag&1 != 0
		switch tag >>= tagShift; {
		case tag < tagScan:
			eventTags = append(eventTags, tag)
		case tag-tagScan < uint64(len(groups)-1):
			g = int(tag-tagScan) + 1
			values += len(groups[g].layout.Points)
			if values > MaxValues {
				r.Fail(fmt.Errorf("more than %d values", MaxValues))
			}
		default:
			r.Fail(fmt.Errorf("record %d names a layout that the message lacks", i+1))
		}
		groups[g].records = append(groups[g].records, &records[i])
	}
	var base int64
	for _, g := range groups {
		if len(g.records) == 0 || r.Err() != nil {
			continue
		}
		times := make([]int64, len(g.records))
		r.Times(base, times)
		base = times[0]
		for i, rec := range g.records {
			rec.Time = time.UnixMilli(times[i]).UTC()
			if g.layout == nil {
				readEvent(rec, eventTags[i], r.Bytes())
			}
		}
		if g.layout != nil {
			readScans(r, g)
		}
	}
	return records
}

func readLayout(r *reading.Reader, layouts *Layouts) *Layout {
	n := r.Count("points", min(r.Len(), MaxPoints+1))
	if n == 0 {
		l := layouts.Get(r.Uint64())
		if l == nil {
			r.Fail(errUnknownLayout)
			return &Layout{}
		}
		return l
	}
	points := make([]string, n-1)
	for i := range points {
		points[i] = string(r.Bytes())
	}
	l := NewLayout(points)
	if r.Err() == nil && checkPoints(points) == nil {
		layouts.Add(l)
	}
	if kept := layouts.Get(l.ID); kept != nil && slices.Equal(kept.Points, points) {
		return kept
	}
	return l
}

func readScans(r *reading.Reader, g group) {
	width := len(g.layout.Points)
	all := make([]reading.Value, width*len(g.records))
	scans := make([]Scan, len(g.records))
	for i, rec := range g.records {
		scans[i] = Scan{Layout: g.layout, Values: all[i*width : (i+1)*width : (i+1)*width]}
		rec.Scan = &scans[i]
	}
	column := make([]reading.Value, len(g.records))
	for p := range width {
		r.Column(column)
		for i, v := range column {
			all[i*width+p] = v
		}
	}
}

// readEvent fills in rec, as Invalid if its body makes no sense: the body has
// its own length, so the records after it are unharmed.
func readEvent(rec *Record, tag uint64, body []byte) {
	r := reading.NewReader(body)
	name := string(r.Bytes())
	var err error
	switch tag {
	case tagState:
		rec.State = &State{Asset: name, Is: byCode(AssetStates[:], r.Byte())}
	case tagStart:
		rec.Start = &Start{Asset: name, OK: r.Byte()&1 != 0}
	case tagAlarm:
		rec.Alarm = &Alarm{Name: name, Active: r.Byte()&1 != 0, Priority: byCode(Priorities[:], r.Byte()), Text: string(r.Bytes())}
		if r.Len() > 0 {
			rec.Alarm.Clock = string(r.Bytes())
		}
	default:
		err = readNamed(rec, name, bytes.Clone(r.Bytes()))
	}
	if err = errors.Join(r.Err(), err); err == nil {
		err = rec.checkEvent()
	}
	if err != nil {
		rec.SetAside(err, fmt.Appendf(nil, "%q", body))
	}
}

func byCode[T ~string](all []T, code byte) T {
	if int(code) < len(all) {
		return all[code]
	}
	return T(fmt.Sprint("code ", code))
}
