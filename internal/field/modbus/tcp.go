package modbus

import (
	"context"
	"time"
)

// tcpTimeoutError is ErrTimeout with advice that suits a network.
type tcpTimeoutError struct{}

func (tcpTimeoutError) Error() string {
	return "connected, but no reply; check the unit id, or raise the timeout; a plain serial converter needs rtu_over_tcp"
}

func (tcpTimeoutError) Is(target error) bool { return target == ErrTimeout }

// exchangeTCP sends one Modbus TCP request and returns the whole reply.
// After an error the caller must close the link, or a late reply would leave
// every later read one behind.
func exchangeTCP(ctx context.Context, l *link, request []byte, timeout time.Duration) ([]byte, error) {
	if l.stream != nil {
		// Servers close idle connections. Finding that out now, and not after
		// sending, keeps a write from being left in doubt.
		if stale, _ := l.read(ctx, time.Time{}); stale != nil {
			l.close()
		}
	}
	if err := l.open(ctx, timeout); err != nil {
		return nil, err
	}
	if err := l.write(request, timeout); err != nil {
		return nil, err
	}
	var got []byte
	for deadline := time.Now().Add(timeout); ; {
		more, err := l.read(ctx, deadline)
		switch {
		case err != nil:
			return nil, err
		case more == nil && got == nil:
			return nil, tcpTimeoutError{}
		case more == nil:
			return nil, garbled("it stops short")
		}
		got = append(got, more...)
		if frame, err := tcpReply(request, got); frame != nil || err != nil {
			return frame, err
		}
	}
}
