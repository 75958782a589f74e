// Package textfile turns a text file, as an editor or a spreadsheet saved it,
// into UTF-8 with "\n" line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// Text is a decoded file.
type Text struct {
	UTF8 []byte
	// GuessedLine is the first line that was not UTF-8, so that the file was
	// read as Windows-1252; 0 if the encoding is certain. A file does not name
	// its code page, so callers should pass Warning on to the user.
	GuessedLine int
}

// Warning goes with a GuessedLine other than 0.
const Warning = "the file is not UTF-8 and was read as Windows-1252; if its text looks wrong, save it as UTF-8"

// Error says why a file is not text. Line is 0 if no one line is at fault.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Cause
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Cause)
}

// ReadFile returns the bytes of a file, refusing one of more than limit bytes
// without reading the rest of it.
func ReadFile(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > limit {
		return nil, fmt.Errorf("%s: %w", path, tooLarge(limit))
	}
	return raw, nil
}

func tooLarge(limit int) error {
	return &Error{Cause: fmt.Sprintf("the file is larger than the limit of %d bytes", limit)}
}

// Decode reads UTF-8 or UTF-16, with or without a byte-order mark, and falls
// back on Windows-1252. Its errors are of type *Error. The result may share
// memory with raw, which is left unchanged.
func Decode(raw []byte, limit int) (Text, error) {
	if len(raw) > limit {
		return Text{}, tooLarge(limit)
	}
	if kind := foreignKind(raw); kind != "" {
		return Text{}, &Error{Cause: "the file is " + kind + "; save it as plain text in UTF-8"}
	}
	if order := utf16Order(raw); order != nil {
		var err error
		raw, err = fromUTF16(raw, order)
		if err != nil {
			return Text{}, &Error{Cause: err.Error()}
		}
	}
	text, marked := bytes.CutPrefix(raw, []byte("\uFEFF"))
	text = bytes.TrimSuffix(text, []byte{0x1A}) // the DOS end-of-file mark
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return Text{}, &Error{lineAt(text, at), "the file holds a zero byte, so it is damaged or not text"}
	}
	if utf8.Valid(text) {
		return Text{UTF8: text}, nil
	}
	return fromLegacy(text, marked)
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// foreignKind names the formats that people mistake for plain text.
func foreignKind(raw []byte) string {
	for _, f := range [...]struct{ magic, kind string }{
		{"PK\x03\x04", "a zip archive, a spreadsheet or a Word document"},
		{"\xD0\xCF\x11\xE0", "an Excel or Word document"},
		{`{\rtf`, "rich text (RTF)"},
		{"%PDF-", "a PDF"},
		{"\x1F\x8B", "compressed with gzip"},
		{"\xFF\xFE\x00\x00", "UTF-32"},
		{"\x00\x00\xFE\xFF", "UTF-32"},
	} {
		if bytes.HasPrefix(raw, []byte(f.magic)) {
			return f.kind
		}
	}
	return ""
}

// utf16Order is nil unless raw is UTF-16. Without a mark, the sign is the zero
// byte in each digit, space and line end, always on the same side.
func utf16Order(raw []byte) binary.ByteOrder {
	var zeros [2]int
	head := raw[:min(len(raw), 4096)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(side int) bool { return zeros[side] > len(head)/16 && zeros[side] > 4*zeros[1-side] }
	switch {
	case bytes.HasPrefix(raw, []byte{0xFF, 0xFE}):
		return binary.LittleEndian
	case bytes.HasPrefix(raw, []byte{0xFE, 0xFF}), mostly(0):
		return binary.BigEndian
	case mostly(1):
		return binary.LittleEndian
	}
	return nil
}

func fromUTF16(raw []byte, order binary.ByteOrder) ([]byte, error) {
	damaged := errors.New("the file is UTF-16 but damaged or cut short; save it again as UTF-8")
	if len(raw)%2 != 0 {
		return nil, damaged
	}
	out := make([]byte, 0, len(raw)/2)
	for i := 0; i < len(raw); i += 2 {
		r := rune(order.Uint16(raw[i:]))
		if utf16.IsSurrogate(r) {
			i += 2
			if i == len(raw) {
				return nil, damaged
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(raw[i:])))
			if r == utf8.RuneError {
				return nil, damaged
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return out, nil
}

// windows1252 maps 0x80 to 0x9F, with 0 for unassigned bytes. The bytes above
// are their own code points.
var windows1252 = [32]rune{
	'€', 0, '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', 0, 'Ž', 0,
	0, '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', 0, 'ž', 'Ÿ',
}

// maxAccents is the longest run of bytes above ASCII taken for Western text.
// Cyrillic, Greek and East Asian code pages make whole words of them.
const maxAccents = 3

// fromLegacy decodes text that is not valid UTF-8. marked says that it claimed
// to be.
func fromLegacy(text []byte, marked bool) (Text, error) {
	first, mixed := -1, marked
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size == 1 && first < 0 {
			first = i
		}
		mixed = mixed || size > 1
		i += size
	}
	line := lineAt(text, first)
	unknown := &Error{line, "the text is neither UTF-8 nor Windows-1252, or mixes encodings; save the file as UTF-8"}
	if mixed {
		return Text{}, unknown
	}
	out, run := make([]byte, 0, len(text)+16), 0
	for _, b := range text {
		r := rune(b)
		switch {
		case b < 0x80:
			run = -1
		case b < 0xA0:
			r = windows1252[b-0x80]
		}
		run++
		if r == 0 || run > maxAccents {
			return Text{}, unknown
		}
		out = utf8.AppendRune(out, r)
	}
	return Text{UTF8: out, GuessedLine: line}, nil
}
