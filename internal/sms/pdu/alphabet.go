package pdu

import (
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const escape = 0x1B

// basic is the GSM default alphabet, by code.
var basic = []rune("@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà")

// The extension table: each character is an escape and the code at its position.
var (
	extended      = []rune("\f^{}\\[~]|€")
	extendedCodes = []byte{0x0A, 0x14, 0x28, 0x29, 0x2F, 0x3C, 0x3D, 0x3E, 0x40, 0x65}
)

type coding byte

const (
	gsm7 coding = iota
	octets
	ucs2
)

// characters codes each character of text apart, so that a split between two
// of them never parts an escape from its code, or a surrogate pair.
func characters(text string) ([][]byte, coding) {
	var out [][]byte
	for _, r := range text {
		if i := slices.Index(basic, r); i >= 0 && i != escape {
			out = append(out, []byte{byte(i)})
		} else if i := slices.Index(extended, r); i >= 0 {
			out = append(out, []byte{escape, extendedCodes[i]})
		} else {
			return wideCharacters(text), ucs2
		}
	}
	return out, gsm7
}

func wideCharacters(text string) (out [][]byte) {
	for _, r := range text {
		var b []byte
		for _, unit := range utf16.AppendRune(nil, r) {
			b = binary.BigEndian.AppendUint16(b, unit)
		}
		out = append(out, b)
	}
	return out
}

// alphabet is how a message's units are read. locking and single name national
// tables that replace the default alphabet and its extension; 0 is none.
type alphabet struct {
	coding          coding
	locking, single byte
}

func (a alphabet) read(units []byte) string {
	switch a.coding {
	case ucs2:
		wide := make([]uint16, len(units)/2)
		for i := range wide {
			wide[i] = binary.BigEndian.Uint16(units[2*i:])
		}
		return string(utf16.Decode(wide))
	case octets:
		return ""
	}
	var text strings.Builder
	for i := 0; i < len(units); i++ {
		if units[i] != escape {
			text.WriteRune(a.plain(units[i]))
		} else {
			i++
			if i < len(units) {
				text.WriteRune(a.escaped(units[i]))
			}
		}
	}
	return text.String()
}

// plain reads, under a national table, only the codes that it leaves alone.
func (a alphabet) plain(code byte) rune {
	const turkish, portuguese, lastTable = 1, 3, 13
	r := basic[code]
	shared := r >= 'a' && r <= 'z' || r >= '0' && r <= '9' || strings.ContainsRune(" \n\r,.", r)
	latin := r >= 'A' && r <= 'Z' || strings.ContainsRune("@_+-/:", r)
	if a.locking == 0 || shared && a.locking <= lastTable || latin && (a.locking == turkish || a.locking == portuguese) {
		return r
	}
	return utf8.RuneError
}

func (a alphabet) escaped(code byte) rune {
	i := slices.Index(extendedCodes, code)
	switch {
	case a.single != 0:
		return utf8.RuneError
	case i >= 0:
		return extended[i]
	case code == escape: // reserved for a further table
		return ' '
	}
	return a.plain(code)
}

// septetsIn is how many 7-bit units it takes to cover n bytes.
func septetsIn(n int) int { return (n*8 + 6) / 7 }

// pack lays 7-bit units after header, lowest bit first, from the next unit boundary.
func pack(header, units []byte) []byte {
	skip := septetsIn(len(header))
	out := make([]byte, ((skip+len(units))*7+7)/8)
	copy(out, header)
	for i, unit := range units {
		bit := (skip + i) * 7
		out[bit/8] |= unit << (bit % 8)
		if bit%8 > 1 {
			out[bit/8+1] |= unit >> (8 - bit%8)
		}
	}
	return out
}

// unpack reads n 7-bit units, which data must hold.
func unpack(data []byte, n int) []byte {
	out := make([]byte, n)
	for i := range out {
		bit := i * 7
		unit := data[bit/8] >> (bit % 8)
		if bit%8 > 1 {
			unit |= data[bit/8+1] << (8 - bit%8)
		}
		out[i] = unit & 0x7F
	}
	return out
}
