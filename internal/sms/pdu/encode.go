// Package pdu reads and writes short messages in the binary form that a GSM
// modem uses in PDU mode. Every PDU here starts with the service centre's
// address, as on the modem's serial line.
package pdu

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// Kind is a message's type and direction.
type Kind byte

// The values are those of the PDU's type field.
const (
	Deliver Kind = iota // from the network
	Submit              // to the network
	StatusReport
)

// Message is one PDU as Decode gives it, or a text of any length for Encode.
type Message struct {
	Kind   Kind
	SMSC   string    // service centre; empty: the SIM's own
	Number string    // the other party; starts with + if international
	Named  bool      // Number is a name, which cannot be answered
	Time   time.Time // the service centre's stamp; zero if absent or invalid
	// Text has U+FFFD for each character of a national table that is not known here.
	Text string

	Ref         uint16 // shared by the parts of a long text
	WideRef     bool   // Ref takes 16 bits, not 8
	Part, Parts int    // from 1; both are 1 for a whole text

	// Machine marks what no person typed: 8-bit or compressed data, a message for
	// an application or the SIM, a silent ping, or a voicemail indication.
	Machine bool

	alphabet alphabet
	units    []byte
}

const (
	maxData   = 140  // bytes of header and text in one PDU
	maxParts  = 255  // the count is one byte
	hasHeader = 0x40 // in the first byte

	elementConcat     = 0x00
	elementWideConcat = 0x08

	typeUnknown       = 0x81
	typeInternational = 0x91
)

// Encode gives the PDUs of a Submit or a Deliver: in the GSM alphabet if the
// text allows, or else in UCS-2. It sets Part and Parts itself, and never cuts
// a text short.
func Encode(m Message) ([][]byte, error) {
	chars, coding := characters(m.Text)
	head, err := m.head(coding)
	if err != nil {
		return nil, err
	}
	parts := m.split(chars, coding)
	if len(parts) > maxParts {
		return nil, fmt.Errorf("the text needs %d messages, and the most is %d", len(parts), maxParts)
	}
	out := make([][]byte, len(parts))
	for i, units := range parts {
		b := append([]byte(nil), head...)
		var header []byte
		if len(parts) > 1 {
			header = m.header(i+1, len(parts))
			b[1+b[0]] |= hasHeader
		}
		if coding == gsm7 {
			out[i] = append(append(b, byte(septetsIn(len(header))+len(units))), pack(header, units)...)
		} else {
			out[i] = append(append(append(b, byte(len(header)+len(units))), header...), units...)
		}
	}
	return out, nil
}

// Count is how many messages, each paid for, a text takes with an 8-bit reference.
func Count(text string) int { return len(Message{}.split(characters(text))) }

func (m Message) header(part, parts int) []byte {
	if m.WideRef {
		return []byte{6, elementWideConcat, 4, byte(m.Ref >> 8), byte(m.Ref), byte(parts), byte(part)}
	}
	return []byte{5, elementConcat, 3, byte(m.Ref), byte(parts), byte(part)}
}

func (m Message) split(chars [][]byte, c coding) [][]byte {
	fill := func(headerBytes int) [][]byte {
		room := maxData - headerBytes
		if c == gsm7 {
			room = room * 8 / 7
		}
		parts := [][]byte{nil}
		for _, char := range chars {
			if len(parts[len(parts)-1])+len(char) > room {
				parts = append(parts, nil)
			}
			parts[len(parts)-1] = append(parts[len(parts)-1], char...)
		}
		return parts
	}
	if whole := fill(0); len(whole) == 1 {
		return whole
	}
	return fill(len(m.header(0, 0)))
}

// head is all that comes before the length of the text.
func (m Message) head(c coding) ([]byte, error) {
	const relativeValidity, noMoreWaiting, oneWeek = 0x10, 0x04, 0xAD
	b := []byte{0}
	if m.SMSC != "" {
		centre, _, err := address(m.SMSC)
		if err != nil {
			return nil, fmt.Errorf("service centre: %w", err)
		}
		b = append([]byte{byte(len(centre))}, centre...)
	}
	party, digits, err := address(m.Number)
	if err != nil {
		return nil, err
	}
	party = append(append([]byte{byte(digits)}, party...), 0, byte(c)<<2)
	switch m.Kind {
	case Submit: // the modem fills in the message reference
		return append(append(append(b, byte(Submit)|relativeValidity, 0), party...), oneWeek), nil
	case Deliver:
		return append(append(append(b, byte(Deliver)|noMoreWaiting), party...), stamp(m.Time)...), nil
	}
	return nil, errors.New("only a submit or a deliver can be encoded")
}

// address gives the type and the digits, two to a byte, low half first.
func address(number string) (b []byte, count int, err error) {
	digits, international := strings.CutPrefix(number, "+")
	if digits == "" || len(digits) > maxAddress || strings.Trim(digits, "0123456789") != "" {
		return nil, 0, fmt.Errorf("%q is not a phone number", number)
	}
	b = []byte{typeUnknown}
	if international {
		b[0] = typeInternational
	}
	for i := 0; i < len(digits); i += 2 {
		high := byte(0xF)
		if i+1 < len(digits) {
			high = digits[i+1] - '0'
		}
		b = append(b, high<<4|(digits[i]-'0'))
	}
	return b, len(digits), nil
}

// stamp ends with the zone, in quarters of an hour.
func stamp(t time.Time) []byte {
	_, offset := t.Zone()
	var b []byte
	for _, n := range []int{t.Year() % 100, int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second(), max(offset, -offset) / 900} {
		b = append(b, byte(n%10<<4|n/10))
	}
	if offset < 0 {
		b[6] |= westOfGreenwich
	}
	return b
}
