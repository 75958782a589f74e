//go:build unix

package serialport

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// maxDescriptor leaves room for the library's three descriptors below 1024,
// past which its select call would panic.
const maxDescriptor = 1000

type platform struct {
	// out is a second, non-blocking descriptor. It holds the lock and carries
	// the writes, because the library's Write can block for ever.
	out *os.File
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
	if s.RS485 != nil {
		if err := setRS485(fd, *s.RS485); err != nil {
			_ = p.Close() // err says what matters
			return err
		}
	}
	return nil
}

func (p *Port) send(b []byte, deadline time.Time) error {
	err := p.out.SetWriteDeadline(deadline)
	// The runtime cannot poll every terminal, notably on macOS. The descriptor
	// is non-blocking, so there a full buffer is an error at once.
	if err == nil || errors.Is(err, os.ErrNoDeadline) {
		_, err = p.out.Write(b) // a short count is always an error
	}
	return err
}

func (p *Port) release() {
	_ = p.out.Close() // nothing is buffered in it
}
