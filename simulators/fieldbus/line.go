package fieldbus

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/creack/pty"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
)

// Line is a running RS-485 line, whose far end is a pseudo-terminal.
type Line struct {
	link      string
	near, far *os.File // far stays open, or the line would end with its first client
	charTime  time.Duration
	closing   chan struct{}
	done      chan struct{}
}

// OpenLine serves a bus on a new pseudo-terminal, and makes link a symbolic link
// to it. If baud is not 0, replies take as long as on a wire at that speed,
// with 10 bits to a character. It fails where there are no pseudo-terminals.
func OpenLine(link string, baud int, bus Bus) (*Line, error) {
	near, far, err := pty.Open()
	if err != nil {
		return nil, fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	if err = makeRaw(far.Name()); err == nil {
		err = makeLink(far.Name(), link)
	}
	if err != nil {
		near.Close()
		far.Close()
		return nil, err
	}
	l := &Line{
		link: link, near: near, far: far, charTime: serialport.Settings{Baud: baud}.CharTime(),
		closing: make(chan struct{}), done: make(chan struct{}),
	}
	go l.serve(bus)
	return l, nil
}

// makeRaw turns off echo and line editing by opening the terminal as a gateway
// does, which also shows that a gateway can.
func makeRaw(name string) error {
	port, err := serialport.Open(name, serialport.Settings{Baud: 9600})
	if err != nil {
		return err
	}
	return port.Close()
}

// makeLink replaces only a link that a killed simulator may have left: one that
// leads nowhere, or to the terminal's name, which the system has reused.
func makeLink(terminal, link string) error {
	if target, err := os.Readlink(link); err == nil {
		if _, err := os.Stat(link); target == terminal || errors.Is(err, fs.ErrNotExist) {
			os.Remove(link)
		}
	}
	err := os.Symlink(terminal, link)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists; remove it or choose another name", link)
	}
	return err
}

func (l *Line) serve(bus Bus) {
	defer close(l.done)
	var received []byte
	chunk := make([]byte, maxFrame)
	for {
		n, err := l.near.Read(chunk)
		if err != nil || !l.waitUntil(time.Time{}) {
			return
		}
		received = append(received, chunk[:n]...)
		for {
			var request []byte
			request, received = nextRequest(received)
			if request == nil {
				break
			}
			if !l.reply(bus, request) {
				return
			}
		}
	}
}

// reply reports whether the line is still open. The wire is busy with the
// request, the silence of 3.5 characters that ends it, and the reply.
func (l *Line) reply(bus Bus, request []byte) bool {
	heard := time.Now()
	answer := bus.answer(request)
	if answer == nil {
		return true
	}
	if !l.waitUntil(heard.Add(l.charTime*time.Duration(len(request)+len(answer)) + l.charTime*7/2)) {
		return false
	}
	_, err := l.near.Write(answer)
	return err == nil
}

// waitUntil returns false if the line is closed first, or was already.
func (l *Line) waitUntil(t time.Time) bool {
	if wait := time.Until(t); wait > 0 {
		select {
		case <-time.After(wait):
		case <-l.closing:
		}
	}
	select {
	case <-l.closing:
		return false
	default:
		return true
	}
}

// Close removes the link and hangs up, as unplugging an adapter would.
func (l *Line) Close() error {
	close(l.closing)
	// Closing a terminal does not end a read of it, but a byte does.
	_, _ = l.far.Write([]byte{0})
	select {
	case <-l.done:
	case <-time.After(time.Second): // stuck writing to a client that never reads
	}
	return errors.Join(os.Remove(l.link), l.far.Close(), l.near.Close())
}
