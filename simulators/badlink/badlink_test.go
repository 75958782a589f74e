package badlink

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func linkToEcho(t *testing.T) *Link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for c, err := listener.Accept(); err == nil; c, err = listener.Accept() {
			go func() { _, _ = io.Copy(c, c); c.Close() }()
		}
	}()
	l, err := Start(listener.Addr().String())
	check(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func dial(t *testing.T, l *Link) net.Conn {
	c, err := net.Dial("tcp", l.Addr())
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func echo(c net.Conn, n int, patience time.Duration) error {
	_, err := c.Write(make([]byte, n))
	if err = errors.Join(err, c.SetReadDeadline(time.Now().Add(patience))); err == nil {
		_, err = io.ReadFull(c, make([]byte, n))
	}
	return err
}

func TestThrottleAndCount(t *testing.T) {
	l := linkToEcho(t)
	l.Throttle(9600)
	began := time.Now()
	check(t, echo(dial(t, l), 240, time.Minute))
	if took := time.Since(began); took < 200*time.Millisecond {
		t.Errorf("240 bytes at 9600 bit/s took %v", took)
	}
	testpeer.Eventually(t, "the counts", func() bool { up, down := l.Bytes(); return up == 240 && down == 240 })
}

func TestCutCloses(t *testing.T) {
	l := linkToEcho(t)
	c := dial(t, l)
	check(t, echo(c, 1, time.Minute))
	l.Cut()
	for _, c := range []net.Conn{c, dial(t, l)} {
		check(t, c.SetReadDeadline(time.Now().Add(time.Minute)))
		if _, err := c.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("a cut link gave %v", err)
		}
	}
	l.Restore()
	check(t, echo(dial(t, l), 1, time.Minute))
}

func TestStallIsSilentForGood(t *testing.T) {
	l := linkToEcho(t)
	c := dial(t, l)
	check(t, echo(c, 1, time.Minute))
	l.Stall()
	l.Restore()
	if err := echo(c, 1, 100*time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a stalled connection gave %v", err)
	}
	check(t, echo(dial(t, l), 1, time.Minute))
}
