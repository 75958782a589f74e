package testpeer

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"
)

// Notify is a socket like the one on which systemd hears from a service.
type Notify struct {
	Env []string // NAME=VALUE, as systemd would give them to the service

	mu    sync.Mutex
	heard []string
}

// ListenNotify listens until the test ends. A watchdog of 0 is switched off.
func ListenNotify(t testing.TB, watchdog time.Duration) *Notify {
	t.Helper()
	dir, err := os.MkdirTemp("", "notify") // t.TempDir can be too long for a socket's name
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	path := filepath.Join(dir, "socket")
	conn, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	n := &Notify{Env: []string{"NOTIFY_SOCKET=" + path, "WATCHDOG_PID=", "WATCHDOG_USEC="}}
	if watchdog > 0 {
		n.Env[2] += fmt.Sprint(watchdog.Microseconds())
	}
	go func() {
		message := make([]byte, 4096)
		for {
			size, _, err := conn.ReadFrom(message)
			if err != nil {
				return
			}
			n.mu.Lock()
			n.heard = append(n.heard, string(message[:size]))
			n.mu.Unlock()
		}
	}()
	return n
}

// Heard lists the messages so far, such as "READY=1".
func (n *Notify) Heard() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.heard)
}

// Await returns once message has come that many more times than when it was called, for a
// watchdog's feeds, or at all if more is 0.
func (n *Notify) Await(t testing.TB, message string, more int) {
	t.Helper()
	count := func() int {
		return len(slices.DeleteFunc(n.Heard(), func(m string) bool { return m != message }))
	}
	want := 1
	if more > 0 {
		want = count() + more
	}
	Eventually(t, message, func() bool { return count() >= want })
}
