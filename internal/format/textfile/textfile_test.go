package textfile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	out, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestUnicodeFormsAndLineEndsReadAlike(t *testing.T) {
	const want = "name: पंप 🚰\nunit: °C\n"
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			got, err := Decode([]byte(encode(t, e, strings.ReplaceAll(want, "\n", end))), 1000)
			if err != nil || string(got.UTF8) != want || got.GuessedLine != 0 {
				t.Errorf("%v with %q: %q, %v", e, end, got.UTF8, err)
			}
		}
	}
}

func TestWindows1252AgreesWithXText(t *testing.T) {
	for b := 0x80; b <= 0xFF; b++ {
		want := charmap.Windows1252.DecodeByte(byte(b))
		got, err := Decode([]byte{'a', '\n', byte(b)}, 1000)
		if want == utf8.RuneError {
			if err == nil {
				t.Errorf("unassigned byte %#x was accepted", b)
			}
		} else if string(got.UTF8) != "a\n"+string(want) || got.GuessedLine != 2 {
			t.Errorf("%#x: %q on line %d, %v", b, got.UTF8, got.GuessedLine, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range [][2]string{
		{"PK\x03\x04....", "spreadsheet"},
		{`{\rtf1\ansi`, "rich text"},
		{encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "a"), "UTF-32"},
		{"\xFF\xFEa\x00b", "cut short"},
		{"\xFF\xFEa\x00\x3D\xD8", "cut short"},
		{"\xFF\xFE\x3D\xD8a\x00", "damaged"},
		{"site: a\nname: b\x00\x00\x00\x00", "line 2: the file holds a zero byte"},
		{"a\n" + encode(t, charmap.Windows1251, "Подстанция"), "line 2: the text is neither"},
		{encode(t, japanese.ShiftJIS, "変電所"), "line 1: the text is neither"},
		{"°C\n\xB0C", "line 2: the text is neither"},
		{"\uFEFF\xB0C", "mixes encodings"},
		{strings.Repeat("a", 101), "limit of 100 bytes"},
	} {
		if _, err := Decode([]byte(c[0]), 100); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func TestReadFileStopsAtTheLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.txt")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if raw, err := ReadFile(path, 5); err != nil || string(raw) != "12345" {
		t.Errorf("at the limit: %q, %v", raw, err)
	}
	if _, err := ReadFile(path, 4); err == nil || !strings.Contains(err.Error(), "a.txt: the file is larger") {
		t.Errorf("past the limit: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xFF\xFEa\x00", "\x00a\x00b", "\xB0C"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		before := bytes.Clone(raw)
		got, err := Decode(raw, 1<<16)
		if cause := new(Error); err != nil && !errors.As(err, &cause) {
			t.Fatalf("error of type %T", err)
		}
		if !utf8.Valid(got.UTF8) || bytes.ContainsAny(got.UTF8, "\r\x00") || !bytes.Equal(raw, before) {
			t.Fatalf("%q became %q", before, got.UTF8)
		}
	})
}
