package sms

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/command"
	"github.com/forewarn-ews/forewarn/internal/sms/pdu"
	"github.com/forewarn-ews/forewarn/internal/sms/phone"
)

const (
	maxGuesses  = 5 // wrong passwords, each within lockout of the last
	lockout     = 30 * time.Minute
	maxGuessers = 256
)

// refusalEvents limits events about refused messages, which anyone can cause.
var refusalEvents = allowance{burst: 20, every: 10 * time.Minute}

type guesses struct {
	Count int       `json:"count"`
	Last  time.Time `json:"last"`
}

// admit decides on the sender alone, and gives its number in normal form.
func (s *Service) admit(m pdu.Message, now time.Time) (from string, ok bool) {
	from, err := phone.Normalize(m.Number, s.set.Country)
	switch g := s.guesses[from]; {
	case err != nil || m.Named:
		s.refuse(now, fmt.Sprintf("%q", m.Number), "not a phone number")
	case len(s.set.Phonebook) > 0 && !s.listed(from):
		s.refuse(now, from, "not in the phonebook")
	case s.set.Password == "":
		s.refuse(now, from, "no SMS password is set")
	case g != nil && g.Count >= maxGuesses && !passed(now, g.Last, lockout):
		s.refuse(now, from, "locked out after wrong passwords")
	default:
		return from, true
	}
	return "", false
}

// unlock checks the password, and counts a wrong one against the sender.
func (s *Service) unlock(in incoming, now time.Time) (text string, ok bool) {
	g := s.guesses[in.from]
	text, ok = command.Unlock(in.text, s.set.Password)
	if ok {
		if g != nil {
			delete(s.guesses, in.from)
			s.drop(guessesKey + in.from)
		}
		return text, true
	}
	if g == nil {
		makeRoom(&s.state, guessesKey, s.guesses, maxGuessers, func(v *guesses) time.Time { return v.Last })
	}
	if g == nil || passed(now, g.Last, lockout) {
		g = &guesses{}
		s.guesses[in.from] = g
	}
	g.Count, g.Last = g.Count+1, now
	s.save(guessesKey+in.from, g)
	why := "wrong password"
	if g.Count >= maxGuesses {
		why += fmt.Sprintf("; locked out for %d minutes", lockout/time.Minute)
	}
	s.refuse(now, in.from, why)
	return "", false
}

// refuse never quotes the message, which may hold the password or a near miss.
func (s *Service) refuse(now time.Time, from, why string) {
	s.log.Warn("refused a text", "from", from, "reason", why)
	if s.meter.Refusals.allows(refusalEvents, now) {
		s.meter.Refusals.spend(refusalEvents, now)
		s.notice(NoticeRefused, "Text from %s refused: %s", from, why)
	} else {
		s.meter.Unaudited++
	}
	s.save(meterKey, s.meter)
}

// auditRest counts, in one event, the refusals that made none of their own.
func (s *Service) auditRest(now time.Time) {
	if s.meter.Unaudited > 0 && s.meter.Refusals.allows(refusalEvents, now) {
		s.meter.Refusals.spend(refusalEvents, now)
		s.notice(NoticeRefused, "%d more texts were refused; the gateway's log has the senders", s.meter.Unaudited)
		s.meter.Unaudited = 0
		s.save(meterKey, s.meter)
	}
}
