package serialport

import (
	"io"
	"slices"
	"time"

	"go.bug.st/serial"
)

// platform needs no lock: Windows gives a port to one program at a time.
type platform struct{}

func (p *Port) open(s Settings) error {
	if s.RS485 != nil {
		return ErrNoRS485
	}
	mode, err := s.mode()
	if err == nil {
		p.line, err = serial.Open(p.path, mode)
	}
	return err
}

func (p *Port) send(b []byte, deadline time.Time) error {
	b = slices.Clone(b) // a write that is given up may still be reading it
	return until(deadline, func() error {
		n, err := p.line.Write(b)
		if err == nil && n < len(b) {
			return io.ErrShortWrite
		}
		return err
	})
}

func (p *Port) release() {}
