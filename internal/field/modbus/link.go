package modbus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/site"
)

const (
	minReopen = 100 * time.Millisecond // backoff after a failed open
	maxReopen = 5 * time.Second
	ioTimeout = time.Second           // least patience with a connect or a write
	waitSlice = 50 * time.Millisecond // how soon a wait notices cancellation
)

// stream is a serial port or a socket; see serialport.Port for the contract.
type stream interface {
	Read(b []byte, deadline time.Time) (int, error)
	Write(b []byte, deadline time.Time) error
	Close() error
}

// link is a stream that opens on demand and closes itself when it fails.
type link struct {
	habits
	cfg      *site.Bus
	stream   stream // nil while closed
	openErr  error
	reopenAt time.Time
	backoff  time.Duration
	writes   int          // attempts so far, which tell whether a request may have left
	tap      func([]byte) // if set, sees every byte received
	buf      [512]byte
}

func (l *link) open(ctx context.Context, timeout time.Duration) error {
	if l.stream != nil {
		return nil
	}
	if time.Now().Before(l.reopenAt) {
		return l.openErr
	}
	s, err := l.dial(ctx, max(timeout, ioTimeout))
	if err != nil {
		l.backoff = min(max(2*l.backoff, minReopen), maxReopen)
		l.openErr, l.reopenAt = &OpenError{err}, time.Now().Add(l.backoff)
		return l.openErr
	}
	l.stream, l.backoff = s, 0
	l.noteOpened()
	return nil
}

func (l *link) dial(ctx context.Context, timeout time.Duration) (stream, error) {
	if l.cfg.Serial != "" {
		return serialport.Open(l.cfg.Serial, lineSettings(l.cfg))
	}
	addr := cmp.Or(l.cfg.TCP, l.cfg.RTUOverTCP)
	conn, err := (&net.Dialer{Timeout: timeout}).DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s (%w); check the address, the port and the network", addr, cause(err))
	}
	return socket{conn.(*net.TCPConn)}, nil
}

func (l *link) close() {
	if l.stream != nil {
		l.stream.Close()
		l.stream = nil
	}
}

// read returns the next bytes to arrive, or none at the deadline. They are
// valid until the next call.
func (l *link) read(ctx context.Context, deadline time.Time) ([]byte, error) {
	for ctx.Err() == nil {
		left := time.Until(deadline)
		n, err := l.stream.Read(l.buf[:], time.Now().Add(min(left, waitSlice)))
		switch {
		case err == nil:
			if l.tap != nil {
				l.tap(l.buf[:n])
			}
			return l.buf[:n], nil
		case !errors.Is(err, os.ErrDeadlineExceeded):
			l.oneShot = l.oneShot || l.answers == 1 && l.cfg.Serial == ""
			l.close()
			return nil, err
		case left <= 0: // one last look, in case this process was held up
			return nil, nil
		}
	}
	return nil, ctx.Err()
}

func (l *link) write(b []byte, timeout time.Duration) error {
	l.writes++
	err := l.stream.Write(b, time.Now().Add(max(timeout, ioTimeout)))
	if err != nil {
		l.close()
	}
	return err
}

var errDropped = errors.New("dropped the connection")

// socket gives a TCP connection the manners of a serial port.
type socket struct{ conn *net.TCPConn }

func (s socket) Read(b []byte, deadline time.Time) (n int, err error) {
	if !time.Now().Before(deadline) {
		n, err = s.readWaiting(b)
	} else if err = s.conn.SetReadDeadline(deadline); err == nil {
		n, err = s.conn.Read(b)
	}
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		err = s.lost(err)
	}
	return n, err
}

func (s socket) Write(b []byte, deadline time.Time) error {
	err := s.conn.SetWriteDeadline(deadline)
	if err == nil {
		_, err = s.conn.Write(b)
	}
	if err != nil {
		return s.lost(err)
	}
	return nil
}

func (s socket) Close() error { return s.conn.Close() }

func (s socket) lost(err error) error {
	return fmt.Errorf("%s %w (%w); it may allow only one client at a time", s.conn.RemoteAddr(), errDropped, cause(err))
}

// cause strips the local port from a network error, so that the same trouble
// reads the same each time.
func cause(err error) error {
	var op *net.OpError
	if errors.As(err, &op) {
		return op.Err
	}
	return err
}
