package modbus

import (
	"bytes"
	"slices"
	"time"
)

const (
	// A request that is unanswered after this many timeouts, and after
	// minMemory, is taken to be lost.
	memoryTimeouts = 10
	minMemory      = 3 * time.Second
	maxUnanswered  = 32 // per unit; within that memory no more can time out
)

// unanswered lists, by unit and oldest first, the RTU requests that may yet be
// answered.
//
// An RTU reply does not say which request it answers, and no guard time is long
// enough for every device. But a unit answers in order, so a reply of one shape
// (function and length) proves that everything before the oldest request of
// that shape is done with.
type unanswered map[byte][]sentRequest

type sentRequest struct {
	request []byte
	expires time.Time
}

func (l unanswered) current(unit byte, now time.Time) []sentRequest {
	l[unit] = slices.DeleteFunc(l[unit], func(d sentRequest) bool { return now.After(d.expires) })
	return l[unit]
}

func (l unanswered) add(request []byte, now time.Time, timeout time.Duration) {
	waiting := l.current(request[0], now)
	waiting = waiting[max(0, len(waiting)+1-maxUnanswered):]
	l[request[0]] = append(waiting, sentRequest{request, now.Add(max(memoryTimeouts*timeout, minMemory))})
}

// settle strikes off what an intact reply proves to be over.
func (l unanswered) settle(reply []byte) {
	waiting := l[reply[0]]
	oldest := slices.IndexFunc(waiting, func(d sentRequest) bool {
		return reply[1] == d.request[1]|exceptionFlag || reply[1] == d.request[1] && len(reply) == replyLength(d.request)
	})
	l[reply[0]] = slices.Delete(waiting, 0, oldest+1)
}

// ambiguous reports whether a late reply could pass for the reply to request.
// An earlier copy of the same read does no harm.
func (l unanswered) ambiguous(request []byte, now time.Time) bool {
	return slices.ContainsFunc(l.current(request[0], now), func(d sentRequest) bool {
		harmless := isRead(request[1]) && bytes.Equal(d.request, request)
		return !harmless && d.request[1] == request[1] && replyLength(d.request) == replyLength(request)
	})
}
