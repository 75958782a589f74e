package wire

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// nonFinite matches a JSON string, or a word that Python and C print for a
// number that JSON cannot hold.
var nonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|(?i:-?\b(?:nan|infinity|inf)\b)`)

// DecodeJSON reads a batch in the JSON form. The records come out in order of
// their numbers, which need not be consecutive. One that has a number but is
// otherwise wrong comes out with Invalid set, beside those of its parts that are right.
func DecodeJSON(b []byte) (*Batch, error) { return new(JSONDecoder).Decode(b) }

// JSONDecoder is DecodeJSON for many messages, of any senders. It remembers the
// lists of points that it has seen, so as to check and sort each only once. It is
// not safe for concurrent use.
type JSONDecoder struct{ scans scanReader }

// Decode is DecodeJSON.
func (d *JSONDecoder) Decode(b []byte) (*Batch, error) {
	if len(b) > MaxMessage {
		return nil, errTooLong
	}
	b = bytes.TrimRight(bytes.TrimPrefix(b, []byte("\uFEFF")), "\x00")
	if batch, ok := d.scans.batch(b); ok {
		return batch, nil
	}
	return decodeAnyJSON(b)
}

func decodeAnyJSON(b []byte) (*Batch, error) {
	if !json.Valid(b) {
		b = nonFinite.ReplaceAllFunc(b, func(match []byte) []byte {
			if match[0] == '"' {
				return match
			}
			return []byte("null")
		})
	}
	var raw struct {
		Stream  string            `json:"stream"`
		First   uint64            `json:"first"`
		Records []json.RawMessage `json:"records"`
	}
	if err := unmarshal("message", b, &raw); err != nil {
		return nil, err
	}
	if err := checkName("stream", raw.Stream); err != nil {
		return nil, err
	}
	if len(raw.Records) > MaxRecords {
		return nil, fmt.Errorf("%d records in one message; the limit is %d", len(raw.Records), MaxRecords)
	}
	if raw.First > maxSeq {
		return nil, fmt.Errorf(`"first" is %d, which is out of range`, raw.First)
	}
	batch := &Batch{Stream: raw.Stream, First: raw.First, Records: make([]Record, len(raw.Records))}
	for i, text := range raw.Records {
		rec := &batch.Records[i]
		var fields map[string]json.RawMessage
		if json.Unmarshal(text, &fields) != nil || json.Unmarshal(fields["seq"], &rec.Seq) != nil || rec.Seq == 0 || rec.Seq > maxSeq {
			return nil, fmt.Errorf(`record %d of the message needs a "seq" of 1 or more`, i+1)
		}
		if err := readFields(rec, fields); err != nil {
			rec.Invalid = &Invalid{Reason: strings.ReplaceAll(err.Error(), "\n", "; "), Raw: text}
		}
	}
	slices.SortStableFunc(batch.Records, func(a, b Record) int { return cmp.Compare(a.Seq, b.Seq) })
	return batch, nil
}

// unmarshal words encoding/json's errors for whoever wrote the sender.
func unmarshal(what string, b []byte, v any) error {
	err := json.Unmarshal(b, v)
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s cannot be a JSON %.40s", strings.TrimSuffix(what+"."+e.Field, "."), e.Value)
	}
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%s is not JSON at byte %d: %w", what, e.Offset, err)
	}
	return err
}

// JSON gives the record as DecodeJSON reads it. Every bad quality is null.
func (r *Record) JSON() []byte {
	fields := map[string]any{"seq": r.Seq, "t": r.Time.UTC().Format(time.RFC3339Nano)}
	set := func(key string, present bool, v any) {
		if present {
			fields[key] = v
		}
	}
	set("doubtful", r.Doubtful, true)
	set("state", r.State != nil, r.State)
	set("start", r.Start != nil, r.Start)
	set("alarm", r.Alarm != nil, r.Alarm)
	for _, kind := range namedKinds {
		set(kind.name, kind.get(r) != nil, kind.get(r))
	}
	if r.Other != nil {
		fields[r.Other.Kind] = r.Other.Body
	}
	if r.Scan != nil {
		values := map[string]*float64{}
		for i, v := range r.Scan.Values {
			name := r.Scan.Layout.Points[i]
			if v.OK() {
				values[name] = &v.V
			} else if v.Quality != reading.Absent {
				values[name] = nil
			}
		}
		fields["values"] = values
	}
	b, _ := json.Marshal(fields) // good values are finite, and Other is valid JSON
	return b
}

// AckJSON is the answer to a JSON batch.
func AckJSON(stream string, seq uint64) []byte {
	name, _ := json.Marshal(stream) // a string always marshals
	return fmt.Appendf(nil, `{"ack":{"stream":%s,"seq":%d}}`, name, seq)
}

// ErrorJSON is the answer to a JSON message that cannot be read at all.
func ErrorJSON(err error) []byte {
	text, _ := json.Marshal(err.Error()) // a string always marshals
	return fmt.Appendf(nil, `{"error":%s}`, text)
}
