package modbus

import (
	"bytes"
	"encoding/binary"
	"fmt"

	goburrow "github.com/goburrow/modbus"
)

const (
	exceptionFlag   = 0x80
	exceptionLength = 5 // of an RTU frame
	mbapLength      = 7 // the header of a TCP frame, with its unit id
)

func isRead(function byte) bool {
	return function >= goburrow.FuncCodeReadCoils && function <= goburrow.FuncCodeReadInputRegisters
}

// replyLength is the length of the RTU frame that grants an RTU request.
func replyLength(request []byte) int {
	if !isRead(request[1]) {
		return 8
	}
	return 5 + dataLength(request[1] <= goburrow.FuncCodeReadDiscreteInputs, binary.BigEndian.Uint16(request[4:]))
}

// claimedLength is the length that the RTU reply starting b gives itself,
// or 0 if b starts none.
func claimedLength(b []byte) int {
	switch {
	case len(b) < 3:
		return 0
	case b[1]&exceptionFlag != 0:
		return exceptionLength
	case isRead(b[1]):
		return 5 + int(b[2])
	}
	return 8
}

// intact reports whether an RTU frame ends in its own CRC.
func intact(frame []byte) bool {
	crc := uint16(0xFFFF)
	for _, b := range frame {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0xA001*(crc&1)
		}
	}
	return crc == 0
}

// findReply looks in the bytes received so far for the whole, intact reply to
// an RTU request, skipping noise and other frames. Failing that, damaged says
// whether one has arrived with a wrong CRC.
func findReply(request, got []byte) (frame []byte, damaged bool) {
	for ; len(got) >= exceptionLength; got = got[1:] {
		n := claimedLength(got)
		granted := got[1] == request[1] && n == replyLength(request)
		switch {
		case got[0] != request[0] || !granted && got[1] != request[1]|exceptionFlag:
		case n > len(got):
			return nil, false // still arriving: its data must not be searched for frames
		case intact(got[:n]):
			return got[:n], false
		default:
			damaged = true
		}
	}
	return nil, damaged
}

// afterEcho returns what follows the adapter's copy of the request.
func afterEcho(request, got []byte) (rest []byte, echoed bool) {
	_, rest, echoed = bytes.Cut(got, request)
	return rest, echoed
}

// intactFrames finds the RTU replies in got, whoever sent them.
func intactFrames(got []byte) (frames [][]byte) {
	for ; len(got) >= exceptionLength; got = got[1:] {
		if n := claimedLength(got); n <= len(got) && intact(got[:n]) {
			frames = append(frames, got[:n])
		}
	}
	return frames
}

// diagnose explains bytes among which findReply found nothing.
func diagnose(request, got []byte) error {
	if len(got) == 0 {
		return ErrTimeout
	}
	if frames := intactFrames(got); len(frames) > 0 {
		switch frame := frames[0]; {
		case frame[0] != request[0]:
			return wrongUnit(frame[0])
		case frame[1] != request[1]:
			return wrongFunction(frame[1], request[1])
		default:
			return wrongLength(len(frame)-5, replyLength(request)-5)
		}
	}
	const advice = "check the speed, parity, termination and shield, and that no two devices share a unit id"
	if _, damaged := findReply(request, got); damaged {
		return garbled("bad CRC; %s", advice)
	}
	return garbled("noise or part of a frame; %s", advice)
}

func wrongUnit(unit byte) error {
	return fmt.Errorf("unit %d answered instead; its timeout may be too short, or the bus has a second master", unit)
}

func wrongFunction(got, want byte) error {
	return garbled("function %d in answer to function %d", got, want)
}

func wrongLength(got, want int) error {
	return garbled("%d bytes of data where %d were asked for; try a lower max_read", got, want)
}
