package sms

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/pdu"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxQueue = 500 // texts, each to any number of phones
	maxTries = 9
	// The wait triples after each failure, up to this many first waits: 30 minutes.
	maxBackoff = 900
	// A number whose last sends failed so often goes after all others.
	suspectAfter = 2
)

// rank orders the queue, highest first. The values are stored.
type rank int

const (
	rankLow rank = iota
	rankMedium
	rankReply
	rankHigh
)

func rankOf(p wire.Priority) rank {
	switch p {
	case wire.High:
		return rankHigh
	case wire.Low:
		return rankLow
	}
	return rankMedium
}

// text is one wording on its way to one or more numbers.
type text struct {
	ID      uint64      `json:"id"`
	Body    string      `json:"body"`
	Rank    rank        `json:"rank"`
	To      []*delivery `json:"to"`
	Alarms  []string    `json:"alarms,omitempty"` // those it tells of
	Summary bool        `json:"summary,omitempty"`
	Chatter bool        `json:"chatter,omitempty"` // a summary with no news of any other alarm
	Left    bool        `json:"left,omitempty"`    // it has reached one number
	Request string      `json:"request,omitempty"`
}

type delivery struct {
	Number string `json:"number"`
	Tries  int    `json:"tries,omitempty"`

	parts     int       // accepted by the network in this run
	notBefore time.Time // monotonic
	doubts    int       // refusals that the service centre may have caused
	sendsThen int       // the service's sends at the last of them
}

func (t *text) key() string { return textKey + strconv.FormatUint(t.ID, 10) }

// enqueue makes room in a full queue by giving up the oldest of the least urgent.
func (s *Service) enqueue(t *text, numbers ...string) {
	if len(numbers) == 0 {
		return
	}
	s.meter.Texts++
	t.ID = s.meter.Texts
	for _, number := range numbers {
		t.To = append(t.To, &delivery{Number: number})
	}
	s.queue = append(s.queue, t)
	s.save(t.key(), t)
	s.save(meterKey, s.meter)
	if len(s.queue) > maxQueue {
		least := slices.MinFunc(s.queue, func(a, b *text) int { return cmp.Compare(a.Rank, b.Rank) })
		for len(least.To) > 0 {
			s.giveUp(least, least.To[0], fmt.Sprintf("%d texts were waiting", maxQueue))
		}
	}
	s.wake()
}

// finish takes a delivery out of the queue, if it is still there.
func (s *Service) finish(t *text, d *delivery) {
	t.To = slices.DeleteFunc(t.To, func(other *delivery) bool { return other == d })
	if len(t.To) > 0 {
		s.save(t.key(), t)
		return
	}
	s.queue = slices.DeleteFunc(s.queue, func(other *text) bool { return other == t })
	s.drop(t.key())
}

func (s *Service) giveUp(t *text, d *delivery, why string) {
	s.finish(t, d)
	s.notice(NoticeFailed, "%sText to %s given up (%s): %s", t.requestLabel(), d.Number, why, t.Body)
}

func (t *text) requestLabel() string {
	if t.Request == "" {
		return ""
	}
	return t.Request + ": "
}

// next picks what to send: the most urgent, then the oldest. To each number,
// texts about one alarm keep their order.
func (s *Service) next(now time.Time) (best *text, to *delivery) {
	type topic struct{ number, alarm string }
	earlier := map[topic]bool{}
	urgency := func(t *text, d *delivery) rank {
		if s.failures[d.Number] >= suspectAfter {
			return t.Rank - rankHigh - 1
		}
		return t.Rank
	}
	for _, t := range slices.Clone(s.queue) {
		parts, claim := pdu.Count(t.Body), t.Rank
		if t.Chatter {
			claim = min(claim, rankReply)
		}
		for _, d := range t.To {
			blocked := time.Now().Before(d.notBefore) || !s.affordable(claim, parts-d.parts, now)
			for _, name := range t.Alarms {
				blocked = blocked || earlier[topic{d.Number, name}]
				earlier[topic{d.Number, name}] = true
			}
			if !blocked && (best == nil || urgency(t, d) > urgency(best, to)) {
				best, to = t, d
			}
		}
	}
	return best, to
}

// affordable applies the daily limit. Its last fifth is kept from low and medium
// priority, and its last tenth from replies and chatter too.
func (s *Service) affordable(r rank, parts int, now time.Time) bool {
	if day := now.In(s.set.Zone).Format(time.DateOnly); day != s.meter.Day {
		s.meter.Day, s.meter.Paid, s.meter.Limited = day, 0, false
	}
	limit := s.set.DailyLimit
	switch r {
	case rankHigh:
	case rankReply:
		limit -= limit / 10
	default:
		limit -= limit / 5
	}
	if s.meter.Paid+parts <= limit || s.meter.Paid == 0 { // a text longer than the limit must not wait for ever
		return true
	}
	if !s.meter.Limited {
		s.meter.Limited = true
		s.save(meterKey, s.meter)
		warning := fmt.Sprintf("%d of today's %d texts are used. Texts will wait until tomorrow, high priority last.", s.meter.Paid, s.set.DailyLimit)
		s.notice(NoticeLimit, "%s", warning)
		// The warning is only true today, and must leave most of the reserve.
		if 2*len(s.set.Phonebook) <= s.set.DailyLimit-s.meter.Paid {
			s.enqueue(&text{Body: s.set.Name + ": " + warning, Rank: rankHigh}, s.set.Phonebook...)
		}
	}
	return false
}

func (s *Service) pay(messages int) {
	s.meter.Paid += messages
	s.save(meterKey, s.meter)
}

func (s *Service) sent(t *text, d *delivery) {
	t.Left = true
	s.sends++
	s.finish(t, d)
	delete(s.failures, d.Number)
	s.health.LastError = ""
	s.log.Info("text sent", "to", d.Number, "messages", d.parts)
	if t.Request != "" {
		s.notice(NoticeSent, "%sText to %s sent", t.requestLabel(), d.Number)
	}
}

// doubt takes a refusal that may be the number's fault or the service centre's.
// The text is kept until another has shown that the centre works.
func (s *Service) doubt(t *text, d *delivery, err error) {
	const maxWaits = 30
	if t.Left || d.doubts > 0 && s.sends > d.sendsThen {
		s.failed(t, d, err, true)
		return
	}
	d.doubts, d.sendsThen = d.doubts+1, s.sends
	d.notBefore = time.Now().Add(time.Duration(min(d.doubts*d.doubts, maxWaits)) * s.pace.retry)
}

// failed counts a real failure, as opposed to a wait for coverage.
func (s *Service) failed(t *text, d *delivery, err error, permanent bool) {
	if !slices.Contains(t.To, d) {
		return
	}
	if len(s.failures) >= maxQueue {
		clear(s.failures)
	}
	s.failures[d.Number]++
	d.Tries++
	if permanent || d.Tries >= maxTries {
		s.giveUp(t, d, fmt.Sprintf("try %d: %v", d.Tries, err))
		return
	}
	waits := 1
	for range d.Tries - 1 {
		waits = min(3*waits, maxBackoff)
	}
	d.notBefore = time.Now().Add(time.Duration(waits) * s.pace.retry)
	s.save(t.key(), t)
}
