package sms

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/modem"
	"github.com/forewarn-ews/forewarn/internal/sms/pdu"
)

const (
	maxSeen      = 512 // messages remembered; more than a modem's stores hold
	maxPartials  = 16  // long messages under way
	maxParts     = 16  // of one command
	partsTimeout = time.Hour
)

// seen marks a message that was dealt with, in case it is met again.
type seen struct {
	At time.Time `json:"at"`
}

// partial is a long message of which some parts have come.
type partial struct {
	From  string    `json:"from"`
	Since time.Time `json:"since"`
	PDUs  [][]byte  `json:"pdus"` // by part; nil where missing
}

// incoming is a whole message.
type incoming struct {
	from, text string
	stamp      time.Time // the service centre's; may be zero
}

func fingerprint(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:10])
}

// inOrderSent sorts by the service centre's stamps, since a store reuses its slots.
func inOrderSent(list []modem.Stored) []modem.Stored {
	slices.SortStableFunc(list, func(a, b modem.Stored) int {
		first, _ := pdu.Decode(a.PDU) // a damaged one has no time
		second, _ := pdu.Decode(b.PDU)
		return first.Time.Compare(second.Time)
	})
	return list
}

func (s *session) receiveDirect(ctx context.Context, pdus [][]byte) {
	for _, b := range pdus {
		s.receive(ctx, b, func() bool { return true })
	}
}

// receive deals with one PDU. It is marked as seen on disk and removed from the
// modem before its command runs, and either of the two keeps it from running twice.
func (s *session) receive(ctx context.Context, b []byte, remove func() bool) {
	m, err := pdu.Decode(b)
	if err != nil || m.Kind != pdu.Deliver || m.Machine {
		s.log.Info("discarded a message that is not a text", "from", m.Number, "error", err)
		remove()
		return
	}
	now, _ := s.host.Now()
	mark := fingerprint(fmt.Sprint(m.Number, " ", m.Time.Unix(), " ", m.Ref, " ", m.Part, " ", m.Text))
	var order *order
	fresh, lasting := false, true
	s.locked(func() {
		if s.seen[mark] != nil {
			return
		}
		from, admitted := s.admit(m, now)
		fresh = admitted
		if !fresh {
			return
		}
		makeRoom(&s.state, seenKey, s.seen, maxSeen, func(v *seen) time.Time { return v.At })
		s.seen[mark] = &seen{now}
		s.save(seenKey+mark, s.seen[mark])
		if in, whole := s.assemble(from, m, b, now); whole {
			order = s.accept(in, now)
			lasting = m.Parts > 1 || order != nil && order.hasEffect()
		}
	})
	stored := s.store(ctx) == nil
	removed := remove()
	if order != nil {
		s.obey(ctx, order, stored || removed)
	}
	if fresh && removed && !lasting { // marks are few, and kept for what must not happen twice
		s.locked(func() {
			delete(s.seen, mark)
			s.drop(seenKey + mark)
		})
	}
}

// assemble adds a part to its message, and returns that once it is whole.
func (s *Service) assemble(from string, m pdu.Message, raw []byte, now time.Time) (in incoming, whole bool) {
	if m.Parts == 1 {
		return incoming{from, m.Text, m.Time}, true
	}
	if m.Parts > maxParts {
		s.refuse(now, from, fmt.Sprintf("a message of %d parts is too long", m.Parts))
		return in, false
	}
	key := fmt.Sprintf("%s/%d/%d", from, m.Ref, m.Parts)
	p := s.parts[key]
	if p == nil || !p.takes(m) {
		delete(s.parts, key)
		makeRoom(&s.state, partsKey, s.parts, maxPartials, func(v *partial) time.Time { return v.Since })
		p = &partial{From: from, Since: now, PDUs: make([][]byte, m.Parts)}
		s.parts[key] = p
	}
	p.PDUs[m.Part-1] = raw
	parts := p.decoded()
	if len(parts) < m.Parts {
		s.save(partsKey+key, p)
		return in, false
	}
	delete(s.parts, key)
	s.drop(partsKey + key)
	return incoming{from, pdu.Join(parts), parts[0].Time}, true
}

func (p *partial) decoded() (parts []pdu.Message) {
	for _, b := range p.PDUs {
		if m, err := pdu.Decode(b); err == nil {
			parts = append(parts, m)
		}
	}
	return parts
}

// takes tells a part of this message from one of a later message that reuses its reference.
func (p *partial) takes(m pdu.Message) bool {
	return len(p.PDUs) == m.Parts && !slices.ContainsFunc(p.decoded(), func(held pdu.Message) bool {
		return held.Part == m.Part && held.Text != m.Text || m.Time.Sub(held.Time).Abs() > partsTimeout
	})
}

// expire gives up long messages that stay incomplete, and audits what was put off.
func (s *Service) expire(now time.Time) {
	for key, p := range s.parts {
		if passed(now, p.Since, partsTimeout) {
			delete(s.parts, key)
			s.drop(partsKey + key)
			s.refuse(now, p.From, fmt.Sprintf("only %d of its %d parts came", len(p.decoded()), len(p.PDUs)))
		}
	}
	s.auditRest(now)
}
