package modbus

import "time"

// readWaiting waits a moment, since Go's sockets on Windows cannot be read
// without blocking.
func (s socket) readWaiting(b []byte) (int, error) {
	if err := s.conn.SetReadDeadline(time.Now().Add(time.Millisecond)); err != nil {
		return 0, err
	}
	return s.conn.Read(b)
}
