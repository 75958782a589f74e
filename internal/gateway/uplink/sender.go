package uplink

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxMessage is the size that messages are kept under, well below what
	// brokers commonly allow. Only a single huge record can exceed it.
	maxMessage = 160 << 10
	// presentShare is how many bytes of backlog go for each byte of Present.
	presentShare = 10
)

// sender decides what goes next.
type sender struct {
	sent     [2]outbox.Position // by lane
	spelled  map[uint64]bool    // layouts sent in full since the last Welcome
	scansAt  time.Time          // before this, scans wait for company
	draining bool               // scans go without waiting until none is left

	presentOwed bool
	presentAt   time.Time // the earliest for a repeat
	presentDebt int       // bytes of batches to send before a repeat
	readFailed  bool
}

// pump fills the window. It returns when to try again, or zero if only an ack
// or a new record can change anything.
func (s *session) pump(now time.Time) time.Time {
	if s.presentOwed {
		s.sendPresent(now)
	}
	for s.sendBatch(outbox.Events, now) {
		s.draining = true
	}
	if !s.readFailed && s.box.Waiting(outbox.Events, s.sent[outbox.Events]) == 0 {
		if !s.draining && !s.stopping && now.Before(s.scansAt) {
			return s.scansAt
		}
		for s.sendBatch(outbox.Samples, now) {
			s.scansAt = now.Add(s.cloud.SendEvery)
		}
		s.draining = s.box.Waiting(outbox.Samples, s.sent[outbox.Samples]) > 0
	}
	if s.readFailed {
		return now.Add(s.timing.backoff)
	}
	return time.Time{}
}

// sendBatch reports whether there was both room and something to send.
func (s *session) sendBatch(lane outbox.Lane, now time.Time) bool {
	if !s.hasRoom(lane) {
		return false
	}
	batch, err := s.box.Next(lane, s.sent[lane], s.limit)
	if err != nil && !s.readFailed {
		s.log.Error("cannot read the outbox; trying again", "error", err)
	}
	s.readFailed = err != nil
	if batch == nil {
		return false
	}
	if s.life != 0 && batch.First == s.box.Mark(batch.Stream)+1 {
		batch.First = 0 // no hole to name, and a restored cloud must not skip what is kept
	}
	payload := wire.Encode(batch, s.known)
	for len(batch.Records) > 1 && (len(payload) > maxMessage || !s.fits(batch)) {
		batch.Records = batch.Records[:len(batch.Records)/2]
		payload = wire.Encode(batch, s.known)
	}
	s.sent[lane] = outbox.Position{Stream: batch.Stream, Seq: batch.Records[len(batch.Records)-1].Seq}
	s.publishRecords(payload, batch.Records)
	if newest, ok := s.resent[batch.Stream]; ok {
		s.resent[batch.Stream] = max(newest, s.sent[lane].Seq)
	}

	f := flight{lane: lane, end: s.sent[lane], bytes: len(payload), at: time.Now()}
	behind := s.box.Waiting(lane, s.sent[lane]) > 0
	// The last batch of an earlier run is short for another reason, and says
	// nothing about how much the link can take.
	if behind && s.box.Continues(s.sent[lane]) {
		f.limit = s.limit
	}
	s.flights = append(s.flights, f)
	s.presentDebt -= len(payload)
	if behind && s.presentDebt <= 0 && !now.Before(s.presentAt) {
		s.sendPresent(now)
	}
	return true
}

func (s *session) known(layout uint64) bool { return s.spelled[layout] }

// fits reports whether m is within the receiver's bound once inflated.
func (s *session) fits(m wire.Message) bool {
	return len(wire.EncodePlain(m, s.known)) <= wire.MaxMessage
}

func (s *session) publishRecords(payload []byte, records []wire.Record) {
	for _, r := range records {
		if r.Scan != nil {
			s.spelled[r.Scan.Layout.ID] = true
		}
	}
	s.publish(payload)
}

// sendPresent leaves out the scans if it is too large, and sends nothing if it
// still is: a partial list of alarms would say that the rest had cleared.
func (s *session) sendPresent(now time.Time) {
	s.presentOwed, s.presentAt = false, now.Add(s.cloud.SendEvery)
	p := s.site.Present()
	p.Backlog = s.backlog()
	for range 2 {
		payload := wire.Encode(p, s.known)
		s.presentDebt = presentShare * len(payload)
		if len(payload) <= maxMessage && len(p.Records) <= wire.MaxRecords && s.fits(p) {
			s.publishRecords(payload, p.Records)
			return
		}
		p.Records = slices.DeleteFunc(p.Records, func(r wire.Record) bool { return r.Scan != nil })
	}
}
