//go:build unix

package serialport

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("error = %v, want %v", err, want)
	}
}

// line returns an open port and the far end of its pty.
func line(t *testing.T) (*Port, *os.File) {
	far, near, err := pty.Open()
	must(t, err)
	p, err := Open(near.Name(), Settings{Baud: 9600})
	must(t, err)
	t.Cleanup(func() { p.Close(); near.Close(); far.Close() })
	return p, far
}

func never() time.Time { return time.Now().Add(time.Minute) }

func TestBytesPassUnchangedAndATimeoutIsAnError(t *testing.T) {
	p, far := line(t)
	const sent = "\r\n\x00\x03\x11\x13\xff"
	must(t, p.Write([]byte(sent), never()))
	_, err := io.CopyN(far, far, int64(len(sent)))
	must(t, err)
	got, buf := "", make([]byte, 64)
	for len(got) < len(sent) {
		n, err := p.Read(buf, never())
		must(t, err)
		got += string(buf[:n])
	}
	if got != sent {
		t.Errorf("got %q, want %q", got, sent)
	}
	for _, deadline := range []time.Time{time.Now().Add(10 * time.Millisecond), {}} {
		_, err := p.Read(buf, deadline)
		wantError(t, err, os.ErrDeadlineExceeded)
	}
}

func TestBlockedWriteEndsAtItsDeadline(t *testing.T) {
	p, _ := line(t) // nobody reads the far end
	wantError(t, p.Write(make([]byte, 1<<20), time.Now().Add(100*time.Millisecond)), ErrBlocked)
}

func TestUnplugging(t *testing.T) {
	p, far := line(t)
	far.Close()
	_, err := p.Read(make([]byte, 1), never())
	wantError(t, err, ErrGone)
	wantError(t, p.Write([]byte{1}, never()), ErrGone)
	must(t, p.Close())
	wantError(t, p.out.Close(), os.ErrClosed)
}

func TestOneOwnerAtATime(t *testing.T) {
	p, _ := line(t)
	_, err := Open(p.path, Settings{Baud: 1200})
	wantError(t, err, ErrBusy)
	must(t, p.Close())
	p, err = Open(p.path, Settings{Baud: 1200, Parity: "even", StopBits: 2})
	must(t, err)
	must(t, p.Close())
}

func TestOpenExplains(t *testing.T) {
	path := filepath.Join(t.TempDir(), "port")
	_, err := Open(path, Settings{Baud: 9600})
	wantError(t, err, ErrMissing)

	must(t, os.WriteFile(path, nil, 0o600))
	if _, err = Open(path, Settings{Baud: 9600}); err == nil || !strings.Contains(err.Error(), path+": not a serial port") {
		t.Errorf("a plain file gave %v", err)
	}

	must(t, os.Chmod(path, 0))
	_, err = Open(path, Settings{Baud: 9600})
	if os.Geteuid() == 0 {
		err = (&Port{}).explain(unix.EACCES) // root is never refused
	}
	wantError(t, err, ErrPermission)
}

func TestCharTime(t *testing.T) {
	for s, want := range map[Settings]time.Duration{{1000, "none", 1, nil}: 10, {1000, "even", 1, nil}: 11, {1000, "odd", 2, nil}: 12} {
		if got := s.CharTime(); got != want*time.Millisecond {
			t.Errorf("%v: %v", s, got)
		}
	}
}
