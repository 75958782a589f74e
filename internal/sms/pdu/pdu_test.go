package pdu

import (
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func fromHex(t testing.TB, h string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(h, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func decodeHex(t *testing.T, h string) Message {
	t.Helper()
	m, err := Decode(fromHex(t, h))
	if err != nil {
		t.Fatalf("%s: %v", h, err)
	}
	return m
}

const sender, when = " 0C91447700091032 ", " 62301060504000 "

func withHeader(header []byte, units string) string {
	length := byte(septetsIn(len(header)) + len(units))
	return "00 44" + sender + "00 00" + when + hex.EncodeToString(append([]byte{length}, pack(header, []byte(units))...))
}

var delivered = []struct {
	name, pdu, text string
	machine         bool
}{
	{"padded by the SIM", "00 04" + sender + "00 00" + when + "02E834 FFFFFF", "hi", false},
	{"flash", "00 04" + sender + "00 10" + when + "02E834", "hi", false},
	{"class 2", "00 04" + sender + "00 F2" + when + "02E834", "hi", false},
	{"flash in UCS-2", "00 04" + sender + "00 18" + when + "0400680069", "hi", false},
	{"replace type", "00 04" + sender + "41 00" + when + "02E834", "hi", false},
	{"odd UCS-2", "00 04" + sender + "00 08" + when + "03006800", "h", false},
	{"empty", "00 04" + sender + "00 00" + when + "00", "", false},
	{"8-bit", "00 04" + sender + "00 04" + when + "026869", "", true},
	{"8-bit with a class", "00 04" + sender + "00 F5" + when + "026869", "", true},
	{"compressed", "00 04" + sender + "00 20" + when + "026869", "", true},
	{"voicemail", "00 04" + sender + "00 C8" + when + "02E834", "hi", true},
	{"voicemail in UCS-2", "00 04" + sender + "00 E8" + when + "0400680069", "hi", true},
	{"silent", "00 04" + sender + "40 00" + when + "02E834", "hi", true},
	{"voicemail header", withHeader([]byte{4, 1, 2, 0, 3}, "hi"), "hi", true},
	{"application port", withHeader([]byte{6, 5, 4, 0x0B, 0x84, 0x23, 0xF0}, "hi"), "hi", true},
	{"unknown element", withHeader([]byte{5, 0x70, 3, 1, 2, 3}, "hi"), "hi", false},
	{"part 3 of 2", withHeader([]byte{5, 0, 3, 9, 2, 3}, "hi"), "hi", false},
	{"element overruns", withHeader([]byte{3, 0, 3, 9}, "hi"), "hi", false},
	{"unknown escape", withHeader([]byte{0}, "\x1bA\x1b"), "A", false},
	{"Turkish single shift", withHeader([]byte{3, 0x24, 1, 1}, "a\x1bsB"), "a\uFFFDB", false},
	{"Turkish locking shift", withHeader([]byte{3, 0x25, 1, 1}, "A\x07b"), "A\uFFFDb", false},
	{"Hindi locking shift", withHeader([]byte{3, 0x25, 1, 6}, "ok 1A"), "ok 1\uFFFD", false},
}

func TestWhatNetworksDeliver(t *testing.T) {
	for _, c := range delivered {
		m := decodeHex(t, c.pdu)
		if m.Text != c.text || m.Machine != c.machine || m.Parts != 1 || m.Number != "+447700900123" ||
			!m.Time.Equal(time.Date(2026, 3, 1, 6, 5, 4, 0, time.UTC)) {
			t.Errorf("%s: %+v", c.name, m)
		}
	}
}

func TestSendersStampsAndKinds(t *testing.T) {
	if m := decodeHex(t, "00 04 07D0C2B07B0D 00 00"+when+"00"); m.Number != "Bank" || !m.Named {
		t.Errorf("name: %+v", m)
	}
	if m := decodeHex(t, "00 04 0AA17700091032 00 00"+when+"00"); m.Number != "7700900123" || m.Named {
		t.Errorf("national: %+v", m)
	}
	if m := decodeHex(t, "00 06 2A"+sender+when+when+"00"); m.Kind != StatusReport || m.Number != "+447700900123" {
		t.Errorf("status report: %+v", m)
	}
	if m := decodeHex(t, "00 19 00"+sender+"00 00"+when+"02E834"); m.Kind != Submit || m.Text != "hi" {
		t.Errorf("absolute validity: %+v", m)
	}
	for stamp, want := range map[string]string{
		"62301060504022": "2026-03-01T00:35:04Z", // +05:30
		"6230106050400A": "2026-03-01T11:05:04Z", // -05:00
		"62200360504000": "0001-01-01T00:00:00Z", // 30 February
		"FFFFFFFFFFFFFF": "0001-01-01T00:00:00Z",
	} {
		if got := decodeHex(t, "00 04"+sender+"00 00"+stamp+"00").Time.UTC().Format(time.RFC3339); got != want {
			t.Errorf("stamp %s: %s, want %s", stamp, got, want)
		}
	}
}

func TestMalformed(t *testing.T) {
	whole := fromHex(t, withHeader([]byte{5, 0, 3, 9, 2, 1}, "hello"))
	bad := [][]byte{
		fromHex(t, "00 07"+sender+"00 00"+when+"00"),
		fromHex(t, "00 44"+sender+"00 08"+when+"02 0500"),
		fromHex(t, "00 04"+sender+"00 08"+when+"8E"+strings.Repeat("00", 142)),
	}
	for n := range whole {
		bad = append(bad, whole[:n])
	}
	for _, b := range bad {
		if m, err := Decode(b); err == nil {
			t.Errorf("%X was read as %+v", b, m)
		}
	}
	for _, m := range []Message{{Number: "1\rAT"}, {}, {Number: "123", SMSC: "x"}, {Number: "123", Text: strings.Repeat("a", 153*255+1)}} {
		if _, err := Encode(m); err == nil {
			t.Errorf("encoded a message to %q", m.Number)
		}
	}
}

func TestCount(t *testing.T) {
	for char, limits := range map[string][2]int{"a": {160, 306}, "€": {80, 152}, "°": {70, 134}, "🔥": {35, 66}} {
		for i, most := range limits {
			if a, b := Count(strings.Repeat(char, most)), Count(strings.Repeat(char, most+1)); a != i+1 || b != i+2 {
				t.Errorf("%d of %s take %d messages, and one more takes %d", most, char, a, b)
			}
		}
	}
}

func TestEachPartStandsAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 2000 {
		letters := [][]rune{[]rune("a€@"), []rune("a🔥°")}[i%2]
		want := Message{Number: "+447700900123", Ref: uint16(i), WideRef: i > 255,
			Time: time.Unix(1.8e9+int64(i), 0).In(time.FixedZone("", (i%100-48)*900))}
		for range random.IntN(400) {
			want.Text += string(letters[random.IntN(3)])
		}
		pdus, err := Encode(want)
		text := ""
		for _, b := range pdus {
			m := decodeHex(t, hex.EncodeToString(b))
			text += m.Text
			if !m.Time.Equal(want.Time) || len(pdus) > 1 && m.Ref != want.Ref {
				t.Fatalf("%+v, want %+v", m, want)
			}
		}
		if err != nil || text != want.Text {
			t.Fatalf("%q (%v), want %q", text, err, want.Text)
		}
	}
}

func TestJoinMendsASplitPair(t *testing.T) {
	head := "00 44" + sender + "00 08" + when + "08 0500030902"
	if got := Join([]Message{decodeHex(t, head+"01 D83D"), decodeHex(t, head+"02 DD25")}); got != "🔥" {
		t.Errorf("%q", got)
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range delivered {
		f.Add(fromHex(f, c.pdu))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := Decode(b)
		if err != nil {
			return
		}
		if m.Part < 1 || m.Part > m.Parts {
			t.Fatalf("part %d of %d", m.Part, m.Parts)
		}
		pdus, _ := Encode(Message{Number: "123", Text: m.Text})
		text := ""
		for _, b := range pdus {
			text += decodeHex(t, hex.EncodeToString(b)).Text
		}
		if text != m.Text {
			t.Fatalf("%q came back as %q", m.Text, text)
		}
	})
}
