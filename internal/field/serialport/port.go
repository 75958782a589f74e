// Package serialport opens a serial line with deadlines on every call, one
// owner at a time, and errors that say what to do.
package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// Reasons for which a port cannot be used.
var (
	ErrBusy       = errors.New("in use by another program; if a gateway is running, stop it first")
	ErrPermission = errors.New("permission denied; add this user to the port's group (usually dialout) and log in again")
	ErrMissing    = errors.New("not found; check that the adapter is plugged in, and see /dev/serial/by-id for its name")
	ErrGone       = errors.New("disconnected; check the adapter and its cable")
	ErrBlocked    = errors.New("not sending; the adapter may have hung")
	ErrNoRS485    = errors.New("its driver has no RS-485 mode; a USB adapter needs none, so remove `rs485: true` from this bus")
)

// Settings describe a line. Characters always have 8 data bits.
type Settings struct {
	Baud     int
	Parity   string // none, even or odd; empty is none
	StopBits int    // 1 or 2; 0 is 1
	RS485    *RS485 // nil: the adapter switches the direction, or the system has set that up
}

// RS485 has the kernel switch a transceiver's direction with RTS.
type RS485 struct {
	RTSLow                  bool // RTS is low while sending
	DelayBefore, DelayAfter time.Duration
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
	platform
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
	err := p.send(b, deadline)
	if err == nil {
		err = until(deadline, p.drain)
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

func (p *Port) drain() error {
	err := p.line.Drain()
	for errors.Is(err, syscall.EINTR) {
		err = p.line.Drain()
	}
	return err
}

// until waits for a call that has no deadline of its own.
func until(deadline time.Time, call func() error) error {
	done := make(chan error, 1)
	go func() { done <- call() }()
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
	p.release()
	return err
}

func (p *Port) explain(err error) error {
	var lib *serial.PortError
	isLib := errors.As(err, &lib)
	switch {
	case errors.Is(err, syscall.EBUSY), isLib && lib.Code() == serial.PortBusy:
		err = ErrBusy
	case errors.Is(err, fs.ErrPermission), isLib && lib.Code() == serial.PermissionDenied:
		err = ErrPermission
	case errors.Is(err, fs.ErrNotExist), isLib && lib.Code() == serial.PortNotFound:
		err = ErrMissing
	case errors.Is(err, syscall.EIO), errors.Is(err, syscall.ENXIO), errors.Is(err, syscall.ENODEV),
		errors.Is(err, fs.ErrClosed), isLib && lib.Code() == serial.PortClosed:
		err = ErrGone
	case isLib && lib.Code() == serial.InvalidSerialPort:
		err = fmt.Errorf("not a serial port, or one that refuses these settings (%w)", err)
	}
	return fmt.Errorf("serial port %s: %w", p.path, err)
}
