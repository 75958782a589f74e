package modem

import (
	"encoding/hex"
	"errors"
	"os"
	"slices"
	"strings"
	"time"
)

const (
	maxLine    = 1024 // bytes; the longest PDU takes 352
	maxReplies = 2048 // lines in one reply: a store lists two for each message
	maxDirect  = 256  // messages that were passed on without being stored

	prompt = ">"
)

// Notices is what the modem has said unasked.
type Notices struct {
	Stored  bool     // a message has arrived in a store
	Ringing bool     // someone is calling
	Changed bool     // the modem restarted, or its SIM or registration changed
	Direct  [][]byte // PDUs that are in no store
}

// splitter cuts the modem's output into lines, and sorts notices from replies.
type splitter struct {
	line      []byte
	overlong  bool
	direct    bool // the next line of hex belongs to a notice
	notices   Notices
	noticed   bool
	restarted bool
}

// feed returns the reply lines that b completes. The prompt counts as a line.
func (s *splitter) feed(b []byte) (replies []string) {
	for _, c := range b {
		switch {
		case c == '\r' || c == '\n':
			if line := strings.TrimSpace(string(s.line)); line != "" && !s.overlong && !s.notice(line) {
				replies = append(replies, line)
			}
			s.line, s.overlong = s.line[:0], false
		case c < ' ' || c > '~': // an echoed control character, or noise at power-up
		case c == prompt[0] && len(s.line) == 0:
			replies = append(replies, prompt)
		case len(s.line) < maxLine:
			s.line = append(s.line, c)
		default:
			s.overlong = true
		}
	}
	return replies
}

func (s *splitter) notice(line string) bool {
	name, value, _ := strings.Cut(line, ":")
	if s.direct {
		if pdu, err := hex.DecodeString(line); err == nil {
			if len(s.notices.Direct) < maxDirect {
				s.notices.Direct = append(s.notices.Direct, pdu)
			}
			s.direct, s.noticed = false, true
			return true
		}
	}
	switch {
	case name == "+CMT" || name == "+CDS":
		s.direct = true
	case name == "+CMTI" || name == "^SMMEMFULL":
		s.notices.Stored = true
	case name == "RING" || name == "+CRING":
		s.notices.Ringing = true
	case slices.Contains([]string{"RDY", "START", "^SYSSTART"}, strings.ToUpper(line)):
		s.notices.Changed, s.restarted = true, true
	case slices.Contains([]string{"SMS READY", "SMS DONE"}, strings.ToUpper(line)),
		slices.Contains(registrations, name) && registration(value) < 0:
		s.notices.Changed = true
	default:
		s.direct = false
		return false
	}
	s.noticed = true
	return true
}

// read is the only reader of the port. It ends when the port fails or is closed.
func (m *Modem) read() {
	defer close(m.gone)
	chunk := make([]byte, 512)
	for {
		n, err := m.port.Read(chunk, time.Now().Add(time.Minute))
		if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			m.readErr = err
			return
		}
		m.mu.Lock()
		replies := m.split.feed(chunk[:n])
		noticed, restarted := m.split.noticed, m.split.restarted
		m.split.noticed, m.split.restarted = false, false
		m.mu.Unlock()
		if noticed {
			signal(m.wake)
		}
		if restarted {
			signal(m.restarted)
		}
		for _, line := range replies {
			select {
			case m.replies <- line:
			default: // chatter between commands, which nobody will read
			}
		}
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Wake signals that Notices has something new.
func (m *Modem) Wake() <-chan struct{} { return m.wake }

// Gone is closed when the port fails, as it does when the modem is unplugged.
func (m *Modem) Gone() <-chan struct{} { return m.gone }

// Notices returns what has come since the last call. It works after Close too.
func (m *Modem) Notices() Notices {
	m.mu.Lock()
	defer m.mu.Unlock()
	n := m.split.notices
	m.split.notices = Notices{}
	return n
}
