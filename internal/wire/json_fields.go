package wire

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// readFields fills in every part of rec that can be used, and says what was
// wrong with the rest.
func readFields(rec *Record, fields map[string]json.RawMessage) error {
	var errs []error
	kinds, unknown := 0, map[string]json.RawMessage{}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		body := fields[key]
		switch {
		case key == "seq" || key == "t" || string(body) == "null":
		case key == "doubtful":
			rec.Doubtful = string(body) == "true"
		case key == "values":
			var err error
			rec.Scan, err = readValues(body)
			kinds, errs = kinds+1, append(errs, err)
		default:
			known, err := readPart(rec, key, body)
			if known {
				kinds, errs = kinds+1, append(errs, err)
			} else {
				unknown[key] = body
			}
		}
	}
	// Beside a known kind, an unknown key is a newer field; alone, a newer kind.
	if kinds == 0 {
		var err error
		rec.Other, err = otherKind(unknown)
		errs = append(errs, err)
	}
	t, err := readTime(fields["t"])
	if err != nil { // only an alarm is worth having without its time
		*rec = Record{Seq: rec.Seq, Alarm: rec.Alarm}
		return err
	}
	rec.Time = t
	return errors.Join(errs...)
}

func readTime(body []byte) (time.Time, error) {
	var stamp string
	_ = json.Unmarshal(body, &stamp) // anything but a string fails below
	t, err := time.Parse(time.RFC3339, strings.ToUpper(strings.Replace(stamp, " ", "T", 1)))
	if err != nil {
		return t, fmt.Errorf(`"t" must be an RFC 3339 time with its zone, such as 2026-03-01T06:00:00Z, not %.40q`, bytes.Trim(body, `"`))
	}
	return t.Truncate(time.Millisecond).UTC(), nil
}

// readPart leaves rec as it is if the part is wrong, or of no known kind.
func readPart(rec *Record, key string, body []byte) (known bool, err error) {
	with, known := *rec, true
	switch key {
	case "state":
		with.State = &State{}
		err = unmarshal(key, body, with.State)
		with.State.Is = AssetState(strings.ToLower(string(with.State.Is)))
	case "start":
		with.Start, err = readStart(body)
	case "alarm":
		with.Alarm, err = readAlarm(body)
	case "point_change":
		with.Change, err = readChange(key, body)
	case "change": // as the event log calls it. Without a point, it is a kind of the device's own
		var named struct{ Point string }
		_ = json.Unmarshal(body, &named) // anything else names no point
		if named.Point == "" {
			return false, nil
		}
		with.Change, err = readChange(key, body)
	default:
		known, err = readKnown(&with, key, body)
	}
	if err == nil {
		err = with.checkEvent()
	}
	if err == nil {
		*rec = with
	}
	return known, err
}

func otherKind(fields map[string]json.RawMessage) (*Other, error) {
	keys := slices.Sorted(maps.Keys(fields))
	if len(keys) == 0 {
		return nil, errors.New(`the record has no "values", "state", "start" or "alarm"`)
	}
	if err := checkName("record kind", keys[0]); err != nil {
		return nil, err
	}
	if len(keys) == 1 {
		return &Other{Kind: keys[0], Body: fields[keys[0]]}, nil
	}
	body, err := json.Marshal(fields)
	return &Other{Kind: keys[0], Body: body}, err
}

// readValues leaves out a point whose name cannot be stored, and takes a value
// that is no number as a bad reading. Its error is the first of these.
func readValues(body []byte) (_ *Scan, wrong error) {
	var raw map[string]json.RawMessage
	if err := unmarshal("values", body, &raw); err != nil {
		return nil, err
	}
	points := slices.DeleteFunc(slices.Sorted(maps.Keys(raw)), func(name string) bool {
		err := checkName("point", name)
		wrong = cmp.Or(wrong, err)
		return err != nil
	})
	if len(points) > MaxPoints {
		return nil, checkPoints(points)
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
			scan.Values[i] = reading.Of(v)
			if err != nil && !errors.Is(err, strconv.ErrRange) {
				scan.Values[i] = reading.Value{Quality: reading.Bad}
				wrong = cmp.Or(wrong, fmt.Errorf("point %q must be a number, true, false or null, not %.40s", name, text))
			}
		}
	}
	return scan, wrong
}

// readChange takes true and false for a value, as readValues does.
func readChange(key string, body []byte) (*Change, error) {
	var c struct {
		Change
		Value any `json:"value"`
	}
	if err := unmarshal(key, body, &c); err != nil {
		return nil, err
	}
	switch v := c.Value.(type) {
	case nil:
	case float64:
		c.Change.Value = &v
	case bool:
		c.Change.Value = new(reading.Bit(v).V)
	default:
		return nil, fmt.Errorf("%s.value must be a number, true, false or null", key)
	}
	return &c.Change, nil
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

// anyText is a JSON string, or any other value as it was written.
type anyText string

func (t *anyText) UnmarshalJSON(b []byte) error {
	if json.Unmarshal(b, (*string)(t)) != nil {
		*t = anyText(b)
	}
	return nil
}

// readAlarm refuses only an alarm that does not say which it is, or whether it is active.
func readAlarm(body []byte) (*Alarm, error) {
	var a struct{ Name, Active, Priority, Text, Clock anyText }
	if err := unmarshal("alarm", body, &a); err != nil {
		return nil, err
	}
	alarm := &Alarm{Name: storableName(string(a.Name)), Priority: Priority(strings.ToLower(string(a.Priority))), Text: string(a.Text), Clock: string(a.Clock)}
	switch strings.ToLower(string(a.Active)) {
	case "true", "1", "1.0", "on", "yes":
		alarm.Active = true
	case "false", "0", "0.0", "off", "no":
	default:
		return nil, errors.New(`an alarm needs "active": true or false`)
	}
	return alarm, nil
}

// storableName gives the same name for the same text, so that a restoration
// finds its alarm. A checksum keeps long names apart once they are cut.
func storableName(text string) string {
	name := strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, text)
	if len(name) <= MaxName {
		return name
	}
	end := fmt.Sprintf("…%08x", crc32.ChecksumIEEE([]byte(text)))
	return strings.ToValidUTF8(name[:MaxName-len(end)], "") + end
}
