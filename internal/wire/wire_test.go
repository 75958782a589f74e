package wire

import (
	"bytes"
	"compress/flate"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var (
	six   = time.Date(2026, 3, 1, 6, 0, 0, 0, time.UTC)
	drive = NewLayout([]string{"drive.frequency", "drive.torque"})
)

func scanOf(values ...reading.Value) *Scan { return &Scan{Layout: drive, Values: values} }

// samples are the messages of testdata/v1.hex, in order.
var samples = []Message{
	&Batch{Stream: "a1", First: 3, Records: []Record{
		{Seq: 7, Time: six, Scan: scanOf(reading.Of(42.99), reading.Value{Quality: reading.NoReply})},
		{Seq: 8, Time: six, State: &State{Asset: "pump1", Is: InService}},
		{Seq: 9, Time: six.Add(10 * time.Second), Scan: scanOf(reading.Of(43.01), reading.Of(-1.5))},
		{Seq: 10, Time: six, Doubtful: true, Start: &Start{Asset: "pump1", OK: true}},
		{Seq: 11, Time: six, Alarm: &Alarm{Name: "low", Active: true, Priority: High, Text: "96 °C"}},
		{Seq: 12, Time: six, Notice: &Notice{Code: "started", Text: "Gateway started", Fresh: true}},
		{Seq: 13, Time: six, Result: &CommandResult{ID: "c1", Status: Done, Text: "on", ReadBack: new(1.0)}},
		{Seq: 14, Time: six, Other: &Other{Kind: "vibration", Body: []byte(`{"rms":2}`)}},
	}},
	&Batch{Stream: "a1", First: 15},
	&Ack{Stream: "a1", Seq: 300, NeedLayouts: true},
	&Hello{Nonce: 77, Quiet: time.Minute},
	&Welcome{Nonce: 77, Time: six},
	&Present{Stream: "a1", Seq: 4, Backlog: 9000, Records: []Record{{Time: six, State: &State{Asset: "pump1", Is: ForcedOutage}}}},
	&Control{Kind: ControlCommand, Body: []byte(`{"id":"c1"}`)},
}

// Gateways in the field send these bytes for ever: the file never changes.
func TestVersion1Bytes(t *testing.T) {
	text, err := os.ReadFile("testdata/v1.hex")
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Fields(string(text))
	for i, want := range samples {
		b, _ := hex.DecodeString(lines[i])
		if got, err := Decode(b, nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("line %d: got %+v, %v", i+1, got, err)
		}
		if got := EncodePlain(want, nil); !bytes.Equal(got, b) {
			t.Errorf("line %d is now written as %x", i+1, got)
		}
		if got, err := Decode(append(b, 1, 2, 3), nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("line %d with a newer field: got %+v, %v", i+1, got, err)
		}
		for cut := range len(b) {
			if _, err := Decode(b[:cut], nil); err == nil {
				t.Errorf("line %d was accepted when cut to %d bytes", i+1, cut)
			}
		}
	}
}

func anyRecord(t *rapid.T) Record {
	name := rapid.StringMatching(`[a-zé.]{1,12}`)
	r := Record{Time: time.UnixMilli(rapid.Int64Range(0, 4e12).Draw(t, "t")).UTC(), Doubtful: rapid.Bool().Draw(t, "doubtful")}
	switch rapid.IntRange(0, 6).Draw(t, "kind") {
	case 0:
		r.State = &State{Asset: name.Draw(t, "asset"), Is: rapid.SampledFrom(AssetStates[:]).Draw(t, "is")}
	case 1:
		r.Start = &Start{Asset: name.Draw(t, "asset"), OK: rapid.Bool().Draw(t, "ok")}
	case 2:
		r.Alarm = &Alarm{Name: name.Draw(t, "alarm"), Active: rapid.Bool().Draw(t, "active"),
			Priority: rapid.SampledFrom(Priorities[:]).Draw(t, "priority"), Text: CleanText(rapid.String().Draw(t, "text"))}
	case 3:
		r.Describe = &Description{Name: name.Draw(t, "name"), Points: []PointInfo{{Name: name.Draw(t, "point"), Every: 1}}}
	default:
		points := []string{"a", "b", "c"}[:rapid.IntRange(1, 3).Draw(t, "points")]
		r.Scan = &Scan{Layout: NewLayout(points)}
		for range points {
			r.Scan.Values = append(r.Scan.Values, reading.Of(rapid.Float64().Draw(t, "v")))
		}
	}
	return r
}

func TestBothFormsCarryAnyBatch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seq := rapid.Uint64Range(1, 1<<60).Draw(t, "seq")
		want := &Batch{Stream: "s", First: rapid.Uint64Range(0, seq).Draw(t, "first"), Records: rapid.SliceOfN(rapid.Custom(anyRecord), 1, 60).Draw(t, "records")}
		var texts [][]byte
		for i := range want.Records {
			want.Records[i].Seq = seq + uint64(i)
			texts = append(texts, want.Records[i].JSON())
		}
		if got, err := Decode(Encode(want, nil), nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("binary: got %+v, %v", got, err)
		}
		text := fmt.Appendf(nil, `{"stream": "s", "first": %d, "records": [%s]}`, want.First, bytes.Join(texts, []byte(",")))
		if got, err := DecodeJSON(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("JSON: got %+v, %v", got, err)
		}
	})
}

func TestLayoutIsSpelledOutOnce(t *testing.T) {
	short := Encode(samples[0], func(uint64) bool { return true })
	var layouts Layouts
	if _, err := Decode(short, &layouts); !reflect.DeepEqual(err, &UnknownLayoutError{Stream: "a1"}) {
		t.Fatalf("before: %v", err)
	}
	if _, err := Decode(Encode(samples[0], nil), &layouts); err != nil {
		t.Fatal(err)
	}
	if got, err := Decode(short, &layouts); err != nil || !reflect.DeepEqual(got, samples[0]) {
		t.Fatalf("after: %+v, %v", got, err)
	}
}

func TestBoundsOnBinaryMessages(t *testing.T) {
	bomb := bytes.NewBuffer([]byte{version, typeBatch | deflated})
	w, _ := flate.NewWriter(bomb, flate.BestSpeed)
	_, _ = w.Write(make([]byte, 2*MaxMessage))
	w.Close()
	wide := &Scan{Layout: &Layout{Points: make([]string, MaxPoints)}, Values: make([]reading.Value, MaxPoints)}
	repeat := func(r Record, n int) []byte {
		b := &Batch{Stream: "s"}
		for range n {
			b.Records = append(b.Records, r)
		}
		return EncodePlain(b, nil)
	}
	for want, message := range map[string][]byte{
		"inflates past":           bomb.Bytes(),
		"longer than the limit":   append([]byte{version}, make([]byte, MaxMessage)...),
		"of version 2":            {2, typeBatch},
		"more than 500000 values": repeat(Record{Seq: 1, Scan: wide}, 101),
		"20001 records":           repeat(Record{Seq: 1, Start: &Start{Asset: "a"}}, MaxRecords+1),
		"out of range":            repeat(Record{Seq: 1 << 63, Start: &Start{Asset: "a"}}, 1),
	} {
		if _, err := Decode(message, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := Decode([]byte{version, 99}, nil); !errors.Is(err, ErrUnknownType) {
		t.Error(err)
	}
}

func TestJSONAsDevicesWriteIt(t *testing.T) {
	batch, err := DecodeJSON([]byte("\uFEFF" + `{"stream": "a1", "records": [
		{"seq": 2, "t": "2026-03-01T06:00:00Z", "alarm": {"name": "nan", "active": true, "priority": "Critical", "text": "NaN \" inf"}, "rssi": -70},
		{"seq": 1, "t": "2026-03-01 11:30:00.0004+05:30", "values": {"a": NaN, "b": -Infinity, "c": 1e999, "d": true, "e": null}}]}` + "\x00"))
	if err != nil {
		t.Fatal(err)
	}
	bad := reading.Value{Quality: reading.Bad}
	if got := batch.Records[0]; !got.Time.Equal(six) || !reflect.DeepEqual(got.Scan.Values, []reading.Value{bad, bad, bad, {V: 1}, bad}) {
		t.Errorf("%v %v", got.Time, got.Scan.Values)
	}
	if got := *batch.Records[1].Alarm; got != (Alarm{Name: "nan", Active: true, Priority: High, Text: `NaN " inf`}) {
		t.Errorf("%+v", got)
	}
}

func TestWrongJSONNamesItsCause(t *testing.T) {
	const at = `"t": "2026-03-01T06:00:00Z", `
	for record, want := range map[string]string{
		`"t": "01/03/2026", "values": {}`:             `"t" must be an RFC 3339 time`,
		`"values": {"a": 1}`:                          `"t" must be`,
		at + `"values": {"a": "high"}`:                `point "a" must be a number`,
		at + `"values": [1]`:                          "values cannot be a JSON array",
		at + `"values": {"a\u0000": 1}`:               "not printable",
		at + `"state": {"asset": "p", "is": "broke"}`: `state "broke" is none of`,
		at + `"state": {"is": "reserve"}`:             "the asset has no name",
		at + `"start": {"asset": "p"}`:                `needs "ok"`,
		at + `"alarm": {"name": "x", "active": 7}`:    `needs "active"`,
		at + `"state": null`:                          "the record has no",
	} {
		batch, err := DecodeJSON([]byte(`{"stream": "s", "records": [{"seq": 1, ` + record + `}]}`))
		if err != nil {
			t.Fatal(err)
		}
		if got := batch.Records[0].Invalid; got == nil || !strings.Contains(got.Reason, want) || !bytes.Contains(got.Raw, []byte(record)) {
			t.Errorf("%s: want %q, got %+v", record, want, got)
		}
	}
	for message, want := range map[string]string{
		`{"stream": "s", "records": [`:                "not JSON at byte",
		`{"records": []}`:                             "the stream has no name",
		`{"stream": "s", "records": [{"seq": 0}]}`:    `record 1 of the message needs a "seq"`,
		`{"stream": "s", "records": [{"seq": "1"}]}`:  `needs a "seq"`,
		`{"stream": "s", "first": -1, "records": []}`: "message.first cannot be",
		`[]`: "message cannot be a JSON array",
	} {
		if _, err := DecodeJSON([]byte(message)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", message, want, err)
		}
	}
}

func TestABadFieldLosesNothingElse(t *testing.T) {
	const at, trip = `"t": "2026-03-01T06:00:00Z", `, `"alarm": {"name": "trip", "active": true}, `
	plain := Alarm{Name: "trip", Active: true, Priority: Medium}
	for record, want := range map[string]Alarm{
		at + `"alarm": {"name": "trip", "active": true, "priority": 1, "text": 96.5}`: {Name: "trip", Active: true, Priority: High, Text: "96.5"},
		at + `"alarm": {"name": 17, "active": 1, "priority": null}`:                   {Name: "17", Active: true, Priority: Medium},
		at + `"alarm": {"name": "trip\n2", "active": "False"}`:                        {Name: "trip 2", Priority: Medium},
		at + trip + `"values": {"v": "ERR"}`:                                          plain,
		at + trip + `"values": 3`:                                                     plain,
		at + trip + `"state": {"asset": "p", "is": "broke"}`:                          plain,
		at + trip + `"start": {"asset": "p", "ok": "no"}`:                             plain,
		at + trip + `"describe": {"lat": "north"}`:                                    plain,
		trip + `"t": 1772344800`:                                                      plain,
	} {
		batch, err := DecodeJSON([]byte(`{"stream": "s", "records": [{"seq": 1, ` + record + `}]}`))
		if err != nil {
			t.Fatal(err)
		}
		got := batch.Records[0]
		if got.Alarm == nil || *got.Alarm != want || got.State != nil || got.Start != nil || got.Describe != nil || (got.Invalid != nil) != strings.Contains(record, trip) {
			t.Errorf("%s: got %+v with %+v", record, got, got.Alarm)
		}
	}
	batch, err := DecodeJSON([]byte(`{"stream": "s", "records": [{"seq": 1, ` + at + `"values": {"a": 1, "b": "ERR", "": 2}}]}`))
	if err != nil || !reflect.DeepEqual(batch.Records[0].Scan.Values, []reading.Value{{V: 1}, {Quality: reading.Bad}}) {
		t.Errorf("%+v, %v", batch, err)
	}
	long := strings.Repeat("é", MaxName)
	if a, b := storableName(long+"a"), storableName(long+"b"); a == b || checkName("alarm", a) != nil {
		t.Errorf("long names became %q and %q", a, b)
	}
}

func TestEnrolmentCodeSurvivesEmailAndShowsDamage(t *testing.T) {
	want := Enrolment{Site: "se2", URL: "ssl://cloud.example:8883", Password: "secret", CA: []byte{0x30, 0x82, 1}}
	code := want.Code()
	if got, err := ParseEnrolment(" " + code[:30] + "\r\n" + code[30:]); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
	for cut := range len(code) {
		if _, err := ParseEnrolment(code[:cut]); err == nil {
			t.Errorf("accepted when cut to %d", cut)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples {
		f.Add(EncodePlain(m, nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data, nil)
		batch, ok := m.(*Batch)
		if err != nil || !ok {
			return
		}
		again, err := Decode(EncodePlain(batch, nil), nil)
		if err != nil && !errors.Is(err, errTooLong) || err == nil && len(again.(*Batch).Records) != len(batch.Records) {
			t.Fatalf("what was read cannot be sent on: %v", err)
		}
	})
}

func FuzzDecodeJSON(f *testing.F) {
	for _, r := range samples[0].(*Batch).Records {
		f.Add(fmt.Appendf(nil, `{"stream": "s", "records": [%s]}`, r.JSON()))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		batch, err := DecodeJSON(data)
		if err != nil {
			return
		}
		for _, r := range batch.Records {
			if r.Seq == 0 || r.Invalid == nil && r.checkEvent() != nil {
				t.Fatalf("unchecked record %+v", r)
			}
		}
	})
}

func FuzzParseEnrolment(f *testing.F) {
	f.Add(Enrolment{Site: "se2", URL: "tcp://127.0.0.1:1883"}.Code())
	f.Fuzz(func(t *testing.T, code string) {
		if e, err := ParseEnrolment(code); err == nil && !ValidSiteID(e.Site) {
			t.Fatalf("site %q", e.Site)
		}
	})
}
