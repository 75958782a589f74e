package modbus

import (
	"context"
	"time"
)

const (
	// maxGuard caps the wait after a failure, otherwise half the timeout.
	maxGuard = 500 * time.Millisecond
	// straggle is how long a USB adapter or a network may hold bytes back.
	straggle = 40 * time.Millisecond
	// maxReceived bounds the bytes searched for one reply: an echo, a late
	// reply and the reply itself take at most 768.
	maxReceived = 2048
)

// rtu carries RTU frames over a serial line or a socket.
type rtu struct {
	*link
	char    time.Duration // one character on the wire
	gap     time.Duration // silence before a request
	quietAt time.Time     // nothing is sent before this
	pending unanswered
}

func newRTU(l *link) *rtu {
	r := &rtu{link: l, char: lineSettings(l.cfg).CharTime(), pending: unanswered{}}
	if l.cfg.Serial != "" { // a converter times its own line
		r.gap = frameGap(l.cfg)
	}
	return r
}

// exchange sends one request and returns the whole reply. After a failure the
// line is left alone for guard, so that a late reply can pass unheard.
func (r *rtu) exchange(ctx context.Context, request []byte, timeout, guard time.Duration) ([]byte, error) {
	if err := r.ready(ctx, timeout); err != nil {
		return nil, err
	}
	r.pending.add(request, time.Now(), timeout)
	sending := time.Duration(len(request)) * r.char
	sent := time.Now().Add(sending) // USB adapters report "drained" early
	if err := r.write(request, timeout+sending); err != nil {
		return nil, err
	}
	deadline := later(sent, time.Now()).Add(timeout + time.Duration(replyLength(request))*r.char)
	frame, err := r.receive(ctx, request, deadline)
	r.quietAt = time.Now().Add(r.gap)
	if err != nil {
		r.quietAt = r.quietAt.Add(guard)
		return nil, err
	}
	r.pending.settle(frame)
	return frame, nil
}

// ready leaves the link open and the line silent. A link that turns out to
// have died while idle is opened again.
func (r *rtu) ready(ctx context.Context, timeout time.Duration) error {
	if r.stream != nil && r.awaitSilence(ctx, timeout) == nil {
		return nil
	}
	if err := r.open(ctx, timeout); err != nil {
		return err
	}
	return r.awaitSilence(ctx, timeout)
}

// awaitSilence discards input until quietAt and a frame gap after the last
// byte. A line without bias resistors may never fall silent, so after the
// longest frame or the timeout it is used as it is.
func (r *rtu) awaitSilence(ctx context.Context, timeout time.Duration) error {
	giveUp := later(r.quietAt, time.Now()).Add(max(timeout, 256*r.char))
	for {
		stray, err := r.read(ctx, r.quietAt)
		if stray == nil || time.Now().After(giveUp) {
			return err
		}
		r.quietAt = later(r.quietAt, time.Now().Add(r.gap))
	}
}

// receive ends a reply by its length, since waiting for silence wastes the
// line and adapters deliver bytes in bursts anyway.
func (r *rtu) receive(ctx context.Context, request []byte, deadline time.Time) ([]byte, error) {
	var got []byte
	for until := deadline; len(got) < maxReceived; {
		more, err := r.read(ctx, until)
		if err != nil {
			return nil, err
		}
		if more == nil {
			break
		}
		got = append(got, more...)
		reply, echoed := afterEcho(request, got)
		switch {
		case r.cfg.Echo:
		case echoed && isRead(request[1]):
			return nil, ErrEcho
		default:
			reply = got
		}
		frame, damaged := findReply(request, reply)
		if frame != nil {
			return frame, nil
		}
		until = deadline
		if damaged && time.Until(deadline) > straggle+r.gap {
			until = time.Now().Add(straggle + r.gap)
		}
	}
	return nil, r.explain(request, got)
}

func (r *rtu) explain(request, got []byte) error {
	if r.cfg.Echo {
		if rest, echoed := afterEcho(request, got); echoed {
			return diagnose(request, rest)
		}
		if frame, _ := findReply(request, got); frame != nil {
			return errNoEcho
		}
	}
	return diagnose(request, got)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
