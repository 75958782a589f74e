package store

import (
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// limitRetransmission gives up on a server that has vanished with a statement
// on its way. Keep-alives do not cover that, and Linux would try for 15 minutes.
func limitRetransmission(network, _ string, c syscall.RawConn) error {
	if !strings.HasPrefix(network, "tcp") {
		return nil
	}
	return c.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(writerPatience.Milliseconds())) // only slower without
	})
}
