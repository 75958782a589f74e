package modbus

import "time"

const (
	// warmUp is how long a server may ignore a new connection and still be read
	// without an alarm. Wi-Fi dongles take a second or two.
	warmUp = 5 * time.Second
	// maxDeaf is how long a connection is kept on which nothing is answered.
	maxDeaf = time.Minute
)

// habits is what a link has seen of how its server treats connections.
type habits struct {
	warmUp time.Duration

	slowStart bool // it has ignored the first requests of a connection
	oneShot   bool // it has closed a connection after one answer
	opened    int  // connections so far
	fruitless int  // of them, the latest that were given up without an answer

	// Of the present connection.
	openedAt, answeredAt time.Time
	answers, timeouts    int
}

func (h *habits) noteOpened() {
	now := time.Now()
	h.opened++
	h.openedAt, h.answeredAt, h.answers, h.timeouts = now, now, 0, 0
}

func (h *habits) noteAnswer() {
	if h.answers == 0 && h.timeouts > 0 && time.Since(h.openedAt) < maxDeaf {
		h.slowStart = true
	}
	h.answers++
	h.answeredAt, h.fruitless = time.Now(), 0
}

// warming reports whether silence may only mean that the connection is new.
func (l *link) warming() bool {
	return l.cfg.Serial == "" && l.stream != nil && l.answers == 0 && l.timeouts > 0 &&
		(l.opened == 1 || l.slowStart) && time.Since(l.openedAt) < l.warmUp
}

// noteTimeout gives up a connection that a new one would be likely to better.
// To a server that is slow to start, a new one is only deafer.
func (l *link) noteTimeout() {
	l.timeouts++
	patience := time.Duration(0)
	switch {
	case l.cfg.Serial != "":
		return
	case l.cfg.RTUOverTCP != "": // a converter does not know whether its line answers
		patience = maxDeaf
	case l.answers == 0:
		patience = min(l.warmUp<<min(l.fruitless, 4), maxDeaf)
	case l.slowStart:
		patience = 3 * l.warmUp
	}
	if time.Since(l.answeredAt) >= patience {
		if l.answers == 0 {
			l.fruitless++
		}
		l.close()
	}
}
