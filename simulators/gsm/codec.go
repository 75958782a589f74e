package gsm

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"
	"unicode/utf16"
)

// The GSM alphabet in rows of 32, and what follows an escape.
const gsmRows = "" +
	"@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x00ÆæßÉ" +
	" !\"#¤%&'()*+,-./0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§" +
	"¿abcdefghijklmnopqrstuvwxyzäöñüà"

const esc = 27

var afterEscape = map[uint16]rune{10: '\f', 20: '^', 40: '{', 41: '}', 47: '\\', 60: '[', 61: '~', 62: ']', 64: '|', 101: '€'}

// toUnits gives 7-bit codes, or UTF-16 if wide.
func toUnits(body string) (units []uint16, wide bool) {
	table := []rune(gsmRows)
next:
	for _, r := range body {
		if i := slices.Index(table, r); i >= 0 && i != esc {
			units = append(units, uint16(i))
			continue
		}
		for code, char := range afterEscape {
			if char == r {
				units = append(units, esc, code)
				continue next
			}
		}
		return utf16.Encode([]rune(body)), true
	}
	return units, false
}

// swapped writes digits as a PDU does: padded to pairs, each pair reversed.
func swapped(digits string) string {
	b := []byte(digits + "F"[:len(digits)%2])
	for i := 0; i < len(b); i += 2 {
		b[i], b[i+1] = b[i+1], b[i]
	}
	return string(b)
}

// deliverPDUs splits by count alone, even within a character, as some phones do.
func deliverPDUs(from, body string, at time.Time, ref byte) (pdus [][]byte, err error) {
	units, wide := toUnits(body)
	whole, each, scheme := 160, 153, 0
	if wide {
		whole, each, scheme = 70, 67, 8
	}
	parts, first := [][]uint16{units}, 0x04
	if len(units) > whole {
		parts, first = slices.Collect(slices.Chunk(units, each)), 0x44
	}
	if len(parts) > 255 {
		return nil, errors.New("the text is too long")
	}
	digits, kind := strings.TrimPrefix(from, "+"), 0x81
	if digits != from {
		kind = 0x91
	}
	for i, part := range parts {
		b, err := hex.DecodeString(fmt.Sprintf("0791%s%02X%02X%02X%s00%02X%s00", swapped(serviceCentre[1:]),
			first, len(digits), kind, swapped(digits), scheme, swapped(at.UTC().Format("060102150405"))))
		if err != nil {
			return nil, fmt.Errorf("%q is not a phone number", from)
		}
		var header []byte
		if len(parts) > 1 {
			header = []byte{5, 0, 3, ref, byte(len(parts)), byte(i + 1)}
		}
		pdus = append(pdus, append(b, userData(header, part, wide)...))
	}
	return pdus, nil
}

// userData starts with its length. Seven-bit text is one little-endian number.
func userData(header []byte, units []uint16, wide bool) []byte {
	if wide {
		for _, u := range units {
			header = append(header, byte(u>>8), byte(u))
		}
		return append([]byte{byte(len(header))}, header...)
	}
	n, skipped := new(big.Int), (8*len(header)+6)/7
	for _, u := range slices.Backward(units) {
		n.Lsh(n, 7).Or(n, big.NewInt(int64(u)))
	}
	length := skipped + len(units)
	data := n.Lsh(n, uint(7*skipped)).FillBytes(make([]byte, (7*length+7)/8))
	slices.Reverse(data)
	copy(data, header)
	return append([]byte{byte(length)}, data...)
}

// submitted is one message from a modem.
type submitted struct {
	to, body         string
	ref, part, parts int
}

// readSubmit reads what follows the service centre's address, as strictly as a network does.
func readSubmit(b []byte) (s submitted, ok bool) {
	if len(b) < 4 || b[0]&3 != 1 {
		return s, false
	}
	afterNumber := 4 + (int(b[2])+1)/2
	lengthAt := afterNumber + 2 + map[byte]int{0x08: 7, 0x10: 1, 0x18: 7}[b[0]&0x18]
	if len(b) <= lengthAt {
		return s, false
	}
	s = submitted{to: swapped(hex.EncodeToString(b[4:afterNumber]))[:b[2]], part: 1, parts: 1}
	if b[3] == 0x91 {
		s.to = "+" + s.to
	}
	wide, length, data := b[afterNumber+1]&0x0C == 8, int(b[lengthAt]), b[lengthAt+1:]
	if len(data) > 140 || wide && len(data) != length || !wide && len(data) != (7*length+7)/8 {
		return s, false
	}
	header := 0
	if b[0]&0x40 != 0 {
		if len(data) < 6 || int(data[0]) >= len(data) {
			return s, false
		}
		header = 1 + int(data[0])
		if header == 6 && data[1] == 0 || header == 7 && data[1] == 8 {
			s.ref, s.parts, s.part = int(data[header-3]), int(data[header-2]), int(data[header-1])
		}
	}
	if wide {
		s.body = readWide(data[header:])
	} else {
		s.body = readNarrow(data, (8*header+6)/7, length)
	}
	return s, true
}

func readWide(data []byte) string {
	var units []uint16
	for ; len(data) >= 2; data = data[2:] {
		units = append(units, uint16(data[0])<<8|uint16(data[1]))
	}
	return string(utf16.Decode(units))
}

func readNarrow(data []byte, from, to int) string {
	data = slices.Clone(data)
	slices.Reverse(data)
	n, table := new(big.Int).SetBytes(data), []rune(gsmRows)
	unit := func(i int) uint16 { return uint16(new(big.Int).Rsh(n, uint(7*i)).Uint64() & 127) }
	var text []rune
	for i := from; i < to; i++ {
		if unit(i) == esc {
			i++
			text = append(text, afterEscape[unit(i)])
		} else {
			text = append(text, table[unit(i)])
		}
	}
	return string(text)
}
