package wire

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"encoding/json"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A binary message opens with the format version and a message type.
const (
	version = 1

	typeBatch   = 1
	typeAck     = 2
	typeHello   = 3
	typeWelcome = 4
	typePresent = 5
	typeControl = 6
	deflated    = 0x80 // with the type: the rest is a DEFLATE stream
)

// Each record opens with a tag.
const (
	tagState = 0
	tagStart = 1
	tagAlarm = 2
	tagNamed = 3 // a kind's name and its JSON; every later kind uses this
	tagScan  = 4 // plus the position of its layout in the message
	tagShift = 1 // the tag's lowest bit is Doubtful
)

// statesMark ends a Present that has States set. The first release let any bytes
// follow, so a single one would not do.
const statesMark = "ST"

// worthDeflating is the size below which DEFLATE seldom repays its own tables.
const worthDeflating = 200

var deflaters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.DefaultCompression) // fails only on a bad level
	return w
}}

// Encode gives the binary form of m, deflated if that is shorter. It spells
// out each layout for which known is nil or false.
func Encode(m Message, known func(layoutID uint64) bool) []byte {
	plain := EncodePlain(m, known)
	if len(plain) < worthDeflating {
		return plain
	}
	out := bytes.NewBuffer([]byte{plain[0], plain[1] | deflated})
	w := deflaters.Get().(*flate.Writer)
	defer deflaters.Put(w)
	w.Reset(out)
	if _, err := w.Write(plain[2:]); err != nil || w.Close() != nil || out.Len() >= len(plain) {
		return plain
	}
	return out.Bytes()
}

// EncodePlain is Encode without the deflating. MaxMessage bounds its length.
func EncodePlain(m Message, known func(layoutID uint64) bool) []byte {
	b := append(make([]byte, 0, 128), version)
	switch m := m.(type) {
	case *Batch:
		// With no records, First takes the place of the first record's number.
		seq := m.First
		if len(m.Records) > 0 {
			seq = m.Records[0].Seq
		}
		b = reading.AppendBytes(append(b, typeBatch), m.Stream)
		b = binary.AppendUvarint(b, seq)
		if m.First == 0 {
			b = append(b, 0)
		} else {
			b = binary.AppendUvarint(b, seq-min(m.First, seq)+1)
		}
		return appendRecords(b, m.Records, known)
	case *Ack:
		b = reading.AppendBytes(append(b, typeAck), m.Stream)
		return append(binary.AppendUvarint(b, m.Seq), flag(m.NeedLayouts))
	case *Hello:
		b = binary.AppendUvarint(append(b, typeHello), m.Nonce)
		return appendAsked(binary.AppendUvarint(b, uint64(m.Quiet.Seconds())), m)
	case *Welcome:
		b = binary.AppendUvarint(append(b, typeWelcome), m.Nonce)
		return appendMarks(binary.AppendVarint(b, m.Time.UnixMilli()), m)
	case *Present:
		b = reading.AppendBytes(append(b, typePresent), m.Stream)
		b = binary.AppendUvarint(binary.AppendUvarint(b, m.Seq), m.Backlog)
		b = appendRecords(b, m.Records, known)
		if m.States {
			b = append(b, statesMark...)
		}
		return b
	case *Control:
		return reading.AppendBytes(reading.AppendBytes(append(b, typeControl), m.Kind), []byte(m.Body))
	}
	return append(b, 0)
}

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// group is the records of one message that share a layout, or that have none.
type group struct {
	layout  *Layout
	records []*Record
}

// appendRecords writes the layouts, a tag per record, and then the records by
// group, so that each point's values lie together.
func appendRecords(b []byte, records []Record, known func(uint64) bool) []byte {
	groups := []group{{}}
	position := map[uint64]int{}
	var tags []byte
	for i := range records {
		r, g := &records[i], 0
		tag := eventTag(r)
		if r.Scan != nil {
			g = position[r.Scan.Layout.ID]
			if g == 0 {
				g = len(groups)
				position[r.Scan.Layout.ID] = g
				groups = append(groups, group{layout: r.Scan.Layout})
			}
			tag = tagScan + uint64(g-1)
		}
		groups[g].records = append(groups[g].records, r)
		tags = binary.AppendUvarint(tags, tag<<tagShift|uint64(flag(r.Doubtful)))
	}
	b = binary.AppendUvarint(b, uint64(len(groups)-1))
	for _, g := range groups[1:] {
		b = appendLayout(b, g.layout, known != nil && known(g.layout.ID))
	}
	b = append(binary.AppendUvarint(b, uint64(len(records))), tags...)

	var base int64
	for _, g := range groups {
		if len(g.records) == 0 {
			continue
		}
		times := make([]int64, len(g.records))
		for i, r := range g.records {
			times[i] = r.Time.UnixMilli()
		}
		b = reading.AppendTimes(b, base, times)
		base = times[0]
		if g.layout != nil {
			b = appendScans(b, g)
			continue
		}
		for _, r := range g.records {
			b = reading.AppendBytes(b, eventBody(r))
		}
	}
	return b
}

func appendLayout(b []byte, l *Layout, known bool) []byte {
	if known {
		return binary.BigEndian.AppendUint64(append(b, 0), l.ID)
	}
	b = binary.AppendUvarint(b, uint64(len(l.Points))+1)
	for _, name := range l.Points {
		b = reading.AppendBytes(b, name)
	}
	return b
}

func appendScans(b []byte, g group) []byte {
	column := make([]reading.Value, len(g.records))
	for p := range g.layout.Points {
		for i, r := range g.records {
			column[i] = r.Scan.Values[p]
		}
		b = reading.AppendColumn(b, column)
	}
	return b
}

func eventTag(r *Record) uint64 {
	switch {
	case r.State != nil:
		return tagState
	case r.Start != nil:
		return tagStart
	case r.Alarm != nil:
		return tagAlarm
	default:
		return tagNamed
	}
}

func eventBody(r *Record) []byte {
	switch {
	case r.State != nil:
		return append(reading.AppendBytes(nil, r.State.Asset), byte(r.State.Is.Code()))
	case r.Start != nil:
		return append(reading.AppendBytes(nil, r.Start.Asset), flag(r.Start.OK))
	case r.Alarm != nil:
		b := append(reading.AppendBytes(nil, r.Alarm.Name), flag(r.Alarm.Active), byte(r.Alarm.Priority.Rank()))
		b = reading.AppendBytes(b, r.Alarm.Text)
		if r.Alarm.Clock != "" {
			b = reading.AppendBytes(b, r.Alarm.Clock)
		}
		return b
	case r.Other != nil:
		return reading.AppendBytes(reading.AppendBytes(nil, r.Other.Kind), []byte(r.Other.Body))
	case r.Invalid != nil:
		// Passed on whole, so that the cloud can still show what it held.
		return namedBody("invalid", r.Invalid)
	}
	for _, kind := range namedKinds {
		if body := kind.get(r); body != nil {
			return namedBody(kind.name, body)
		}
	}
	return nil
}

func namedBody(kind string, v any) []byte {
	body, _ := json.Marshal(v) // on failure the cloud sets the empty record aside
	return reading.AppendBytes(reading.AppendBytes(nil, kind), body)
}
