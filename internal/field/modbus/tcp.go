package modbus

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	goburrow "github.com/goburrow/modbus"
)

// maxPending bounds the requests of one connection that may yet be answered.
const maxPending = 1024

var errNotModbusTCP = garbled("not Modbus TCP; a plain serial converter needs rtu_over_tcp")

// tcpTimeoutError is ErrTimeout with advice that suits a network.
type tcpTimeoutError struct{}

func (tcpTimeoutError) Error() string {
	return "connected, but no reply; check the unit id, or raise the timeout; a plain serial converter needs rtu_over_tcp"
}

func (tcpTimeoutError) Is(target error) bool { return target == ErrTimeout }

// tcp carries Modbus TCP frames. A reply is known by its transaction id, so a
// connection can outlast a timeout.
type tcp struct {
	*link
	connection int // which of the link's the rest belongs to
	replies    tcpReplies
}

// exchange sends one request and returns its reply, with the header put right.
func (t *tcp) exchange(ctx context.Context, request []byte, timeout time.Duration) ([]byte, error) {
	// Servers close idle connections. Finding that out now, and not after
	// sending, keeps a write from being left in doubt.
	for giveUp := time.Now().Add(timeout); t.stream != nil && time.Now().Before(giveUp); {
		waiting, _ := t.read(ctx, time.Time{})
		if waiting == nil {
			break
		}
		t.replies.pass(waiting)
	}
	if err := t.open(ctx, timeout); err != nil {
		return nil, err
	}
	if t.connection != t.opened {
		t.connection, t.replies = t.opened, tcpReplies{}
	}
	if err := t.write(request, timeout); err != nil {
		return nil, err
	}
	t.replies.expect(request)
	for deadline := time.Now().Add(timeout); ; {
		more, err := t.read(ctx, deadline)
		if err != nil {
			return nil, err
		}
		frame, err := t.replies.find(request, more)
		if frame == nil && err == nil && time.Now().After(deadline) {
			err = t.replies.explain()
		}
		if frame != nil || err != nil {
			return frame, err
		}
	}
}

// tcpReplies cuts what a server sends into replies. It goes by what a reply
// says of its own data, since cheap servers get the header's length wrong, and
// skips the greetings and heartbeats that converters put between frames.
type tcpReplies struct {
	pending []uint16 // ids of the unanswered requests, oldest first
	rest    []byte   // the start of a frame, or too little to tell
	skipped []byte   // the first bytes skipped since the last request
	// anyUnit means that the last reply did not name the unit that was asked.
	anyUnit bool
}

func (r *tcpReplies) expect(request []byte) {
	r.pending = append(r.pending[max(0, len(r.pending)+1-maxPending):], binary.BigEndian.Uint16(request))
	r.skipped = nil
}

// pass takes bytes that came while no request was waiting.
func (r *tcpReplies) pass(b []byte) {
	r.rest = append(r.rest, b...)
	for frame, _ := r.next(); frame != nil; {
		frame, _ = r.next()
	}
	if len(r.pending) == 0 {
		r.rest = nil
	}
}

// find takes more bytes, and returns the reply to request once it is whole.
// That frame is safe to hand to the library.
func (r *tcpReplies) find(request, more []byte) ([]byte, error) {
	r.rest = append(r.rest, more...)
	for {
		frame, id := r.next()
		if frame == nil {
			return nil, nil
		}
		if id != binary.BigEndian.Uint16(request) {
			continue // late, and of no use now
		}
		unit, asked := frame[mbapLength-1], request[mbapLength-1]
		r.anyUnit = unit != asked
		switch {
		case r.anyUnit && !meansServer(unit) && !meansServer(asked):
			return nil, wrongUnit(unit)
		case frame[mbapLength]&^exceptionFlag != request[mbapLength]:
			return nil, wrongFunction(frame[mbapLength], request[mbapLength])
		}
		pdu := frame[mbapLength:]
		return slices.Concat(request[:4], binary.BigEndian.AppendUint16(nil, uint16(len(pdu)+1)), []byte{asked}, pdu), nil
	}
}

// meansServer reports whether a unit id stands for the TCP server itself.
func meansServer(unit byte) bool { return unit == 0 || unit == 255 }

// next returns the next whole frame and the id of the request that it answers.
func (r *tcpReplies) next() (frame []byte, id uint16) {
	for len(r.rest) >= mbapLength+2 {
		i := r.answered(r.rest)
		if i < 0 {
			if len(r.skipped) < mbapLength {
				r.skipped = append(r.skipped, r.rest[0])
			}
			r.rest = r.rest[1:]
			continue
		}
		const crcLength = 2 // else an RTU frame is the unit id and the PDU, as here
		n := mbapLength - 1 + claimedLength(r.rest[mbapLength-1:]) - crcLength
		if n > len(r.rest) {
			break
		}
		frame, id = r.rest[:n], r.pending[i]
		r.rest, r.pending = r.rest[n:], slices.Delete(r.pending, i, i+1)
		return frame, id
	}
	return nil, 0
}

// answered gives the pending request whose reply starts b, or -1. A server that
// always sends the id 0 is understood only while no other reply is owed.
func (r *tcpReplies) answered(b []byte) int {
	id, function := binary.BigEndian.Uint16(b), b[mbapLength]&^exceptionFlag
	switch {
	case b[2] != 0 || b[3] != 0 || function == 0 || function > goburrow.FuncCodeWriteMultipleRegisters:
		return -1
	case id == 0 && len(r.pending) == 1 && b[4] == 0 && b[5] != 0:
		return 0
	}
	return slices.Index(r.pending, id)
}

// explain says why no reply was found in time.
func (r *tcpReplies) explain() error {
	got := slices.Concat(r.skipped, r.rest)
	switch {
	case len(got) == 0:
		return tcpTimeoutError{}
	case len(r.rest) >= 2 && slices.Contains(r.pending, binary.BigEndian.Uint16(r.rest)):
		return garbled("it stops short")
	case len(got) > mbapLength && got[2] == 0 && got[3] == 0:
		return garbled("it answers another request")
	}
	return errNotModbusTCP
}
