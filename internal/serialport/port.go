// Package serialport opens a serial line with deadlines on every call, one
// owner at a time, and errors that say what to do.
//
// There is no RS-485 direction control: the adapter or the kernel must do it.
package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// Reasons for which a port cannot be used.
var (
	ErrBusy       = errors.New("in use by another program; if a gateway is running, stop it first")
	ErrPermission = errors.New("permission denied; add this user to the port's group (usually dialout) and log in again")
	ErrMissing    = errors.New("not found; check that the adapter is plugged in, and see /dev/serial/by-id for its name")
	ErrGone       = errors.New("disconnected; check the adapter and its cable")
	ErrBlocked    = errors.New("not sending; the adapter may have hung")
)

// maxDescriptor leaves room for the library's three descriptors below 1024,
// past which its select call would panic.
const maxDescriptor = 1000

// Settings describe a line. Characters always have 8 data bits.
type Settings struct {
	Baud     int
	Parity   string // none, even or odd; empty is none
	StopBits int    // 1 or 2; 0 is 1
}

// CharTime is how long one character is on the wire, or 0 if Baud is unset.
func (s Settings) CharTime() time.Duration {
	if s.Baud <= 0 {
		return 0
	}
	bits := 1 + 8 + max(s.StopBits, 1)
	if s.Parity == "even" || s.Parity == "odd" {
		bits++
	}
	return time.Duration(bits) * time.Second / time.Duration(s.Baud)
}

func (s Settings) mode() (*serial.Mode, error) {
	mode := &serial.Mode{BaudRate: s.Baud, DataBits: 8}
	switch s.Parity {
	case "", "none":
	case "even":
		mode.Parity = serial.EvenParity
	case "odd":
		mode.Parity = serial.OddParity
	default:
		return nil, fmt.Errorf("parity %q is not none, even or odd", s.Parity)
	}
	if s.StopBits == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	return mode, nil
}

// Port is an open line. One goroutine may read while another writes, and
// Close ends both. After any error but a read timeout, Close it and open it
// again: an unplugged adapter keeps its old name reserved until then.
// The library's descriptor survives exec, so also Close before re-executing.
type Port struct {
	path string
	line serial.Port
	// out is a second, non-blocking descriptor. It holds the lock and carries
	// the writes, because the library's Write can block for ever.
	out *os.File
}

// Open opens path, following links afresh so that a stable name finds an
// adapter that was plugged in again.
func Open(path string, s Settings) (*Port, error) {
	p := &Port{path: path}
	if err := p.open(s); err != nil {
		return nil, p.explain(err)
	}
	return p, nil
}

func (p *Port) open(s Settings) error {
	mode, err := s.mode()
	if err != nil {
		return err
	}
	fd, err := unix.Open(p.path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	// Lock before touching the settings: the kernel's exclusive flag does not
	// stop root, who would change the speed under a running gateway.
	if errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		err = ErrBusy
	} else if fd > maxDescriptor {
		err = errors.New("too many files are open in this process")
	} else {
		p.line, err = serial.Open(p.path, mode)
	}
	if err != nil {
		unix.Close(fd)
		return err
	}
	// On a pseudo-terminal the exclusive flag outlives a killed owner and would
	// lock out its successor, so there the lock alone has to do.
	if target, _ := filepath.EvalSymlinks(p.path); strings.HasPrefix(target, "/dev/pts/") {
		_ = unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
	}
	p.out = os.NewFile(uintptr(fd), p.path)
	return nil
}

// Read waits until some bytes have arrived, and returns them. If none have by
// the deadline, the error is os.ErrDeadlineExceeded. With a deadline in the
// past it returns what is already waiting.
func (p *Port) Read(b []byte, deadline time.Time) (int, error) {
	if err := p.line.SetReadTimeout(max(time.Until(deadline), 0)); err != nil {
		return 0, p.explain(err)
	}
	n, err := p.line.Read(b)
	switch {
	case err != nil:
		return 0, p.explain(err)
	case n == 0:
		return 0, os.ErrDeadlineExceeded
	}
	return n, nil
}

// Write sends all of b and waits until the driver has passed it on. If that
// has not happened by the deadline, the rest is thrown away, so that it cannot
// leave later, and the error is ErrBlocked.
func (p *Port) Write(b []byte, deadline time.Time) error {
	err := p.out.SetWriteDeadline(deadline)
	if err == nil {
		_, err = p.out.Write(b) // a short count is always an error
	}
	if err == nil {
		err = p.drain(deadline)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		_ = p.line.ResetOutputBuffer() // also releases a stuck Drain
		err = ErrBlocked
	}
	if err != nil {
		return p.explain(err)
	}
	return nil
}

func (p *Port) drain(deadline time.Time) error {
	done := make(chan error, 1)
	go func() {
		err := p.line.Drain()
		for errors.Is(err, unix.EINTR) {
			err = p.line.Drain()
		}
		done <- err
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(time.Until(deadline)):
		return os.ErrDeadlineExceeded
	}
}

// Close releases the port. It may be called more than once.
func (p *Port) Close() error {
	err := p.line.Close()
	_ = p.out.Close() // nothing is buffered in it
	return err
}

func (p *Port) explain(err error) error {
	var lib *serial.PortError
	isLib := errors.As(err, &lib)
	switch {
	case errors.Is(err, unix.EBUSY), isLib && lib.Code() == serial.PortBusy:
		err = ErrBusy
	case errors.Is(err, fs.ErrPermission), isLib && lib.Code() == serial.PermissionDenied:
		err = ErrPermission
	case errors.Is(err, fs.ErrNotExist):
		err = ErrMissing
	case errors.Is(err, unix.EIO), errors.Is(err, unix.ENXIO), errors.Is(err, unix.ENODEV),
		errors.Is(err, fs.ErrClosed), isLib && lib.Code() == serial.PortClosed:
		err = ErrGone
	case isLib && lib.Code() == serial.InvalidSerialPort:
		err = fmt.Errorf("not a serial port, or one that refuses these settings (%w)", err)
	}
	return fmt.Errorf("serial port %s: %w", p.path, err)
}
