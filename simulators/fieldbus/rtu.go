package fieldbus

import (
	"encoding/binary"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// An RTU frame is a unit id, a function code, data and a CRC.
const (
	minFrame = 4
	maxFrame = 256

	maxBits      = 2000 // in one read
	maxRegisters = 125

	writeCoil = 5
	coilOn    = 0xFF00
)

// nextRequest finds the first whole request in what has been received, and
// returns it and the bytes after it. If there is none, the request is nil and
// the rest is what may yet begin one. A pseudo-terminal does not keep the
// silences that end a frame on a wire, so frames are told by length and CRC.
func nextRequest(received []byte) (request, rest []byte) {
	for i := 0; i+minFrame <= len(received); i++ {
		b := received[i:]
		if n := requestLength(b); n >= minFrame && n <= min(len(b), maxFrame) && sealed(b[:n]) {
			return b[:n], b[n:]
		}
	}
	return nil, received[max(0, len(received)-maxFrame):]
}

// requestLength is the length of a request that begins with b, or 0 if that
// cannot be told. One with an unknown function is taken to end where b does.
func requestLength(b []byte) int {
	switch function := b[1]; {
	case function == 0 || function >= 0x80:
		return 0
	case function <= 6:
		return 8
	case function != 15 && function != 16:
		return len(b)
	case len(b) < 7:
		return 0
	}
	return 9 + int(b[6])
}

// answer is the reply to a request, or nil if no unit gives one.
func (b Bus) answer(request []byte) []byte {
	id, function := request[0], request[1]
	data, result := b.carryOut(id, function, request[2:len(request)-2])
	switch result {
	case silent:
		return nil
	case ok:
		if function == writeCoil {
			return slices.Clone(request)
		}
		return seal(append([]byte{id, function, byte(len(data))}, data...))
	}
	return seal([]byte{id, function | 0x80, byte(result)})
}

func (b Bus) carryOut(id, function byte, args []byte) ([]byte, outcome) {
	if function == writeCoil {
		value := binary.BigEndian.Uint16(args[2:])
		if value != 0 && value != coilOn {
			return nil, b.refuse(id, illegalValue)
		}
		return nil, b.write(id, binary.BigEndian.Uint16(args), value == coilOn)
	} else if function > 4 {
		return nil, b.refuse(id, illegalFunction)
	}
	table := [...]site.Table{site.Coil, site.Discrete, site.Holding, site.Input}[function-1]
	address, count, packed := binary.BigEndian.Uint16(args), binary.BigEndian.Uint16(args[2:]), function <= 2
	if count == 0 || count > maxBits || !packed && count > maxRegisters {
		return nil, b.refuse(id, illegalValue)
	}
	words, result := b.read(id, table, address, count)
	var data []byte
	for i, word := range words {
		switch {
		case !packed:
			data = binary.BigEndian.AppendUint16(data, word)
		case i%8 == 0:
			data = append(data, byte(word))
		default:
			data[i/8] |= byte(word) << (i % 8)
		}
	}
	return data, result
}

func seal(frame []byte) []byte { return binary.LittleEndian.AppendUint16(frame, crc(frame)) }

// sealed uses that the CRC of a frame with its own CRC appended is 0.
func sealed(frame []byte) bool { return crc(frame) == 0 }

func crc(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range data {
		sum ^= uint16(b)
		for range 8 {
			sum = sum>>1 ^ (sum&1)*0xA001
		}
	}
	return sum
}
