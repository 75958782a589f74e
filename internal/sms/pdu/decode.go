package pdu

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	maxAddress      = 20 // digits
	westOfGreenwich = 0x08
)

// reader yields zeros past the end of its input, and keeps the first error.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

func (r *reader) take(n int, what string) []byte {
	if n > len(r.rest) {
		r.fail("the message ends within its %s", what)
		r.rest = nil
		return make([]byte, n)
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) byte(what string) byte { return r.take(1, what)[0] }

// Decode reads one PDU. Bytes after its end, with which a SIM pads, are ignored.
func Decode(b []byte) (Message, error) {
	r := &reader{rest: b}
	m := Message{Part: 1, Parts: 1}
	if n := int(r.byte("service centre")); n > 0 {
		m.SMSC, _ = r.address(2 * (n - 1))
	}
	first := r.byte("type")
	m.Kind = Kind(first & 3)
	if m.Kind > StatusReport {
		return Message{}, errors.New("the message is of a reserved type")
	}
	if m.Kind != Deliver {
		r.byte("reference")
	}
	m.Number, m.Named = r.address(int(r.byte("address")))
	if m.Kind == StatusReport {
		m.Time = readStamp(r.take(7, "time stamp"))
		r.take(8, "status")
	} else {
		m.readBody(r, first)
	}
	if r.err != nil {
		return Message{}, r.err
	}
	return m, nil
}

// address reads a type and n half-bytes.
func (r *reader) address(n int) (number string, named bool) {
	const typeMask, typeName = 0x70, 0x50
	if n > maxAddress+2 { // some networks exceed the limit with a name
		r.fail("an address of %d digits is too long", n)
	}
	kind := r.byte("address") & typeMask
	b := r.take((n+1)/2, "address")
	if kind == typeName {
		return alphabet{}.read(unpack(b, n*4/7)), true
	}
	var s strings.Builder
	if kind == typeInternational&typeMask {
		s.WriteByte('+')
	}
	for i := range n {
		if digit := b[i/2] >> (i % 2 * 4) & 0xF; digit != 0xF {
			s.WriteByte("0123456789*#abc"[digit])
		}
	}
	return s.String(), false
}

func (m *Message) readBody(r *reader, first byte) {
	const silent, returnCall, forDevice = 0x40, 0x5F, 0x7C
	protocol := r.byte("protocol")
	m.readScheme(r.byte("coding"))
	m.Machine = m.Machine || protocol == silent || protocol == returnCall || protocol >= forDevice && protocol < 0x80
	if m.Kind == Deliver {
		m.Time = readStamp(r.take(7, "time stamp"))
	} else {
		r.take([]int{0, 7, 1, 7}[first>>3&3], "validity")
	}
	length := int(r.byte("length"))
	size := length
	if m.alphabet.coding == gsm7 {
		size = (length*7 + 7) / 8
	}
	if size > maxData {
		r.fail("a text of %d bytes is too long", size)
	}
	data := r.take(size, "text")
	skip := 0
	if first&hasHeader != 0 {
		h := &reader{rest: data}
		skip = 1 + int(h.byte("header"))
		m.readHeader(h.take(skip-1, "header"))
		if h.err != nil {
			r.fail("the header is longer than the text")
		}
	}
	if m.alphabet.coding == gsm7 {
		data, skip = unpack(data, length), septetsIn(skip)
	}
	m.units = data[min(skip, len(data)):]
	m.Text = m.alphabet.read(m.units)
}

// readScheme reads the data coding scheme. The class, such as flash, changes
// nothing here, and reserved values mean the default alphabet.
func (m *Message) readScheme(scheme byte) {
	const compressed = 0x20
	c := gsm7
	switch group := scheme >> 4; {
	case group < 8 && scheme&compressed != 0:
		c = octets
	case group < 8:
		c = []coding{gsm7, octets, ucs2, gsm7}[scheme>>2&3]
	case group == 0xC, group == 0xD: // message waiting
		m.Machine = true
	case group == 0xE:
		m.Machine, c = true, ucs2
	case group == 0xF && scheme&4 != 0:
		c = octets
	}
	m.alphabet.coding = c
	m.Machine = m.Machine || c == octets
}

// readHeader passes over elements that it does not know or that make no sense.
func (m *Message) readHeader(b []byte) {
	const waiting, port, widePort, singleShift, lockingShift = 0x01, 0x04, 0x05, 0x24, 0x25
	for len(b) >= 2 && len(b) >= 2+int(b[1]) {
		id, v := b[0], b[2:2+int(b[1])]
		b = b[2+len(v):]
		switch {
		case id == elementConcat && len(v) == 3 && v[2] >= 1 && v[2] <= v[1]:
			m.Ref, m.WideRef, m.Parts, m.Part = uint16(v[0]), false, int(v[1]), int(v[2])
		case id == elementWideConcat && len(v) == 4 && v[3] >= 1 && v[3] <= v[2]:
			m.Ref, m.WideRef, m.Parts, m.Part = uint16(v[0])<<8|uint16(v[1]), true, int(v[2]), int(v[3])
		case id == waiting, id == port, id == widePort:
			m.Machine = true
		case id == singleShift && len(v) == 1:
			m.alphabet.single = v[0]
		case id == lockingShift && len(v) == 1:
			m.alphabet.locking = v[0]
		}
	}
}

func readStamp(b []byte) time.Time {
	var n [7]int
	for i, pair := range b {
		if i == 6 {
			pair &^= westOfGreenwich
		}
		if pair&0xF > 9 || pair>>4 > 9 {
			return time.Time{}
		}
		n[i] = int(pair&0xF)*10 + int(pair>>4)
	}
	if b[6]&westOfGreenwich != 0 {
		n[6] = -n[6]
	}
	t := time.Date(2000+n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], 0, time.FixedZone("", n[6]*900))
	if int(t.Month()) != n[1] || t.Day() != n[2] || t.Minute() != n[4] || t.Second() != n[5] {
		return time.Time{}
	}
	return t
}

// Join gives the text of decoded parts, which must be in order. It mends a
// character that the sender split between two of them.
func Join(parts []Message) string {
	var text strings.Builder
	var units []byte
	for i, p := range parts {
		units = append(units, p.units...)
		if i+1 == len(parts) || parts[i+1].alphabet != p.alphabet {
			text.WriteString(p.alphabet.read(units))
			units = nil
		}
	}
	return text.String()
}
