package uplink

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// slowestLink, in bytes a second, is what the broker's patience allows for.
const slowestLink = 500

// session is the conversation on one connection. It either greets, sending
// only Hellos until one is answered, or sends records. Every doubt about what
// the cloud has leads back to greeting, which costs a few bytes.
type session struct {
	*Uplink
	conn *connection

	greeting bool
	hellos   map[uint64]question // unanswered, by nonce
	nonce    uint64
	helloAt  time.Time // when the next one is due
	attempts int       // Hellos in this greeting
	setbacks int       // greetings since the cloud last stored anything
	routine  bool      // this greeting follows no failure
	probing  bool
	unproven int // bytes sent since the broker was last heard from

	lastSent time.Time
	welcomed time.Time
	stopping bool
	timed    bool            // a Welcome has come on this connection
	held     []*wire.Control // wait for that, since a command's expiry needs the time

	// resent has each stream that went back on this connection, and its
	// newest record sent since.
	resent map[string]uint64

	window
	sender
}

func newSession(u *Uplink, c *connection) *session {
	// A random start keeps a late answer to another connection from matching.
	s := &session{Uplink: u, conn: c, nonce: rand.Uint64N(1 << 27), window: newWindow(), resent: map[string]uint64{}}
	s.greet(false)
	return s
}

// run returns when the connection fails, or after the farewell once ctx ends.
func (s *session) run(ctx context.Context) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	stop := ctx.Done()
	var farewell <-chan time.Time
	for {
		next := s.act(time.Now())
		if s.stopping && (s.backlog() == 0 || s.greeting && s.attempts > 1) {
			s.conn.signOff()
			return nil
		}
		timer.Reset(time.Until(next))
		controls := s.controls
		if s.greeting || len(s.conn.out) > queueLength/4 {
			controls = nil
		}
		select {
		case <-stop:
			stop, s.stopping, farewell = nil, true, time.After(s.timing.farewell)
		case <-farewell:
			s.conn.signOff()
			return nil
		case <-s.conn.ctx.Done():
			return context.Cause(s.conn.ctx)
		case m := <-s.conn.in:
			s.receive(m)
		case <-s.conn.probed:
			s.probing, s.unproven = false, 0
			if s.greeting {
				s.linkDown("the broker answers but the cloud does not; records wait in the outbox", nil)
			}
		case c := <-controls:
			s.publish(wire.Encode(c, nil))
		case <-s.askTime:
			s.welcomed = time.Time{}
		case <-s.box.Ready():
		case <-timer.C:
		}
	}
}

// act does whatever is due, and returns when to be called again at the latest.
func (s *session) act(now time.Time) time.Time {
	if !s.greeting {
		if len(s.flights) > 0 && !now.Before(s.ackDeadline(s.timing.ack)) {
			s.limit = firstLimit
			s.greet(false)
		} else if !now.Before(s.welcomed.Add(s.timing.askTime)) {
			s.greet(true)
		}
	}
	if !s.greeting {
		next := s.pump(now)
		if len(s.flights) > 0 {
			next = earlier(next, s.ackDeadline(s.timing.ack))
		}
		if quiet := s.lastSent.Add(s.timing.quiet); now.Before(quiet) {
			return earlier(earlier(next, quiet), s.welcomed.Add(s.timing.askTime))
		}
		s.greet(true)
	}
	if !time.Now().Before(s.helloAt) {
		s.hello()
	}
	return s.helloAt
}

// earlier takes a zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || b.Before(a) {
		return b
	}
	return a
}

// greet stops sending records. A cloud that answers Hellos but keeps dropping
// batches is tried less and less often.
func (s *session) greet(routine bool) {
	s.greeting, s.routine, s.hellos, s.attempts, s.helloAt = true, routine, map[uint64]question{}, 0, time.Now()
	if routine {
		return
	}
	s.setbacks++
	if s.setbacks > 2 {
		s.helloAt = s.helloAt.Add(s.timing.wait(s.timing.backoff, s.setbacks-3))
	}
}

func (s *session) hello() {
	const remembered = 16
	if s.attempts > 0 && !s.probing {
		s.probing = true
		go s.conn.probe(s.timing.broker + time.Duration(s.unproven)*time.Second/slowestLink)
	}
	s.nonce++
	q := s.question()
	s.hellos[s.nonce] = q
	delete(s.hellos, s.nonce-remembered)
	s.publish(wire.Encode(&wire.Hello{Nonce: s.nonce, Quiet: s.timing.quiet, Streams: q.streams()}, nil))
	s.helloAt = time.Now().Add(s.timing.wait(max(s.timing.welcome, 4*s.roundTrip), s.attempts))
	s.attempts++
}

func (s *session) publish(payload []byte) {
	s.lastSent = time.Now()
	s.unproven += len(payload)
	s.conn.send(outgoing{topic: wire.UpTopic(s.id), payload: payload})
}

func (s *session) receive(in received) {
	m, err := wire.Decode(in.payload, nil)
	if err != nil {
		s.log.Debug("ignored a message from the cloud", "error", err)
		return
	}
	switch m := m.(type) {
	case *wire.Welcome:
		if q, ok := s.hellos[m.Nonce]; ok && s.suffices(q, m) {
			s.welcome(q, m, in.at)
		}
	case *wire.Ack:
		if s.doubts(m) {
			return
		}
		s.box.Ack(m.Stream, m.Seq)
		stored, gap := s.ack(m, in.at)
		if stored {
			s.setbacks, s.unproven = 0, s.inFlightBytes()
		}
		if !s.greeting && (gap || m.NeedLayouts) {
			s.greet(false)
		}
	case *wire.Control:
		if s.timed {
			s.site.Control(m)
		} else if len(s.held) < maxControls {
			s.held = append(s.held, m)
		}
	}
}

// welcome rewinds to the last ack: whatever was sent before the Hello has by
// now been acked or dropped.
func (s *session) welcome(q question, m *wire.Welcome, at time.Time) {
	roundTrip, dropped := at.Sub(q.at), len(s.flights) > 0
	s.greeting, s.hellos, s.welcomed, s.unproven = false, nil, at, 0
	s.restart(roundTrip)
	s.sent, s.spelled = [2]outbox.Position{}, map[uint64]bool{}
	if !s.routine || dropped || !s.up {
		s.presentOwed, s.draining = s.backlog() > 0, true
	}
	s.site.Welcomed(m.Time.Add(time.Since(at)), roundTrip)
	if q.checking {
		s.reconcile(q, m) // after Welcomed, since what is kept expires by the date
	}
	s.linkUp()
	for _, c := range s.held {
		s.site.Control(c)
	}
	s.timed, s.held = true, nil
}

func (s *session) backlog() uint64 {
	return s.box.Waiting(outbox.Events, outbox.Position{}) + s.box.Waiting(outbox.Samples, outbox.Position{})
}
