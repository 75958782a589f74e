package wire

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// nonFinite matches a JSON string, or a word that Python and C print for a
// number that JSON cannot hold.
var nonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|(?i:-?\b(?:nan|infinity|inf)\b)`)

// DecodeJSON reads a batch in the JSON form. The records come out in order of
// their numbers, which need not be consecutive. One that has a number but is
// otherwise wrong comes out as Invalid.
func DecodeJSON(b []byte) (*Batch, error) {
	if len(b) > MaxMessage {
		return nil, errTooLong
	}
	b = bytes.TrimRight(bytes.TrimPrefix(b, []byte("\uFEFF")), "\x00")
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
			rec.SetAside(err, text)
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

func readFields(rec *Record, fields map[string]json.RawMessage) error {
	var stamp string
	_ = json.Unmarshal(fields["t"], &stamp) // anything but a string fails below
	t, err := time.Parse(time.RFC3339, strings.ToUpper(strings.Replace(stamp, " ", "T", 1)))
	if err != nil {
		return fmt.Errorf(`"t" must be an RFC 3339 time with its zone, such as 2026-03-01T06:00:00Z, not %.40q`, bytes.Trim(fields["t"], `"`))
	}
	rec.Time = t.Truncate(time.Millisecond).UTC()

	kinds, unknown := 0, map[string]json.RawMessage{}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		body := fields[key]
		if key == "seq" || key == "t" || string(body) == "null" {
			continue
		}
		switch key {
		case "doubtful":
			rec.Doubtful = string(body) == "true"
			continue
		case "values":
			rec.Scan, err = readValues(body)
		case "state":
			rec.State = &State{}
			err = unmarshal(key, body, rec.State)
			rec.State.Is = AssetState(strings.ToLower(string(rec.State.Is)))
		case "start":
			rec.Start, err = readStart(body)
		case "alarm":
			rec.Alarm, err = readAlarm(body)
		default:
			var known bool
			known, err = readKnown(rec, key, body)
			if !known {
				unknown[key] = body
				continue
			}
		}
		if err != nil {
			return err
		}
		kinds++
	}
	// Beside a known kind, an unknown key is a newer field; alone, a newer kind.
	if kinds == 0 {
		rec.Other, err = otherKind(unknown)
		if err != nil {
			return err
		}
	}
	return rec.checkEvent()
}

func otherKind(fields map[string]json.RawMessage) (*Other, error) {
	keys := slices.Sorted(maps.Keys(fields))
	switch len(keys) {
	case 0:
		return nil, errors.New(`the record has no "values", "state", "start" or "alarm"`)
	case 1:
		return &Other{Kind: keys[0], Body: fields[keys[0]]}, nil
	}
	body, err := json.Marshal(fields)
	return &Other{Kind: keys[0], Body: body}, err
}

func readValues(body []byte) (*Scan, error) {
	var raw map[string]json.RawMessage
	if err := unmarshal("values", body, &raw); err != nil {
		return nil, err
	}
	points := slices.Sorted(maps.Keys(raw))
	if err := checkPoints(points); err != nil {
		return nil, err
	}
	scan := &Scan{Layout: NewLayout(points), Values: make([]reading.Value, len(points))}
	for i, name := range points {
		switch text := string(raw[name]); text {
		case "null":
			scan.Values[i].Quality = reading.Bad
		case "true":
			scan.Values[i].V = 1
		case "false":
		default:
			v, err := strconv.ParseFloat(text, 64)
			if err != nil && !errors.Is(err, strconv.ErrRange) {
				return nil, fmt.Errorf("point %q must be a number, true, false or null, not %.40s", name, text)
			}
			scan.Values[i] = reading.Of(v)
		}
	}
	return scan, nil
}

func readStart(body []byte) (*Start, error) {
	var s struct {
		Asset string `json:"asset"`
		OK    *bool  `json:"ok"`
	}
	if err := unmarshal("start", body, &s); err != nil {
		return nil, err
	}
	if s.OK == nil {
		return nil, errors.New(`a start needs "ok": true or false`)
	}
	return &Start{Asset: s.Asset, OK: *s.OK}, nil
}

func readAlarm(body []byte) (*Alarm, error) {
	var a struct {
		Name     string `json:"name"`
		Active   *bool  `json:"active"`
		Priority string `json:"priority"`
		Text     string `json:"text"`
	}
	if err := unmarshal("alarm", body, &a); err != nil {
		return nil, err
	}
	if a.Active == nil {
		return nil, errors.New(`an alarm needs "active": true or false`)
	}
	return &Alarm{Name: a.Name, Active: *a.Active, Priority: Priority(strings.ToLower(a.Priority)), Text: a.Text}, nil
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
			if name := r.Scan.Layout.Points[i]; v.OK() {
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
