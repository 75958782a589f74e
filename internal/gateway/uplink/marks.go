package uplink

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A cloud that comes back from a backup has older high-water marks. Only the
// marks in a Welcome are taken as proof of that, since its nonce shows that
// they were read after the acks they contradict. An ack can be late.

// question is an unanswered Hello.
type question struct {
	at        time.Time
	checking  bool
	confirmed []outbox.Position // if so, what the cloud had acked by then
}

func (s *session) question() question {
	q := question{at: time.Now(), checking: !s.checked}
	if q.checking {
		q.confirmed = s.box.Confirmed()
	}
	return q
}

func (q question) streams() (names []string) {
	for _, p := range q.confirmed {
		names = append(names, p.Stream)
	}
	return names
}

// suffices reports whether sending may go on after m. If not, the next Hello
// asks for the marks.
func (s *session) suffices(q question, m *wire.Welcome) bool {
	if q.checking || s.checked && m.Life == s.life {
		return true
	}
	s.checked, s.hellos, s.attempts, s.helloAt = false, map[uint64]question{}, 0, time.Now()
	return false
}

// reconcile takes the marks that q asked for.
func (s *session) reconcile(q question, m *wire.Welcome) {
	s.checked, s.life = true, m.Life
	if len(m.Marks) != len(q.confirmed) {
		s.life = 0 // a cloud that gives none is told to skip what it lacks
		return
	}
	clear(s.resent)
	for _, name := range s.box.Reconcile(q.confirmed, m.Marks) {
		s.resent[name] = s.box.Mark(name)
	}
	// Present keeps the dashboard right while old alarms and states come again.
	s.presentOwed = (s.presentOwed || len(s.resent) > 0) && s.backlog() > 0
	s.draining = s.draining || len(s.resent) > 0
}

// doubts reports whether an ack is below an earlier one, or covers records
// that the cloud is known to lack. Either may be a late ack, or news of a
// restore, so the marks are asked for.
func (s *session) doubts(a *wire.Ack) bool {
	newest, rewound := s.resent[a.Stream]
	if s.life == 0 || a.Seq >= s.box.Mark(a.Stream) && (!rewound || a.Seq <= newest) {
		return false
	}
	s.checked = false
	if !s.greeting {
		s.greet(false)
	}
	return true
}
