package sms

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/sms/modem"
	"github.com/forewarn-ews/forewarn/internal/sms/pdu"
)

// A modem that times out so often, with no text sent and no steady spell
// between, is told to reboot.
const stallsToRestart, steadySpell = 3, 5 * time.Minute

var errReconfigured = errors.New("the modem's settings changed")

// session is one spell with the modem open. Its times are monotonic.
type session struct {
	*Service
	modem        *modem.Modem
	opened       Settings
	checkAt      time.Time
	sweepAt      time.Time
	coveredSince time.Time // zero without coverage
	timeSet      bool      // by setdt, during this coverage
	stalls       int
}

// Run works the modem until ctx ends, opening it again after any failure.
func (s *Service) Run(ctx context.Context) {
	for stalls := 0; ctx.Err() == nil; {
		se := &session{Service: s, opened: s.settings(), stalls: stalls}
		err := se.run(ctx)
		stalls = se.stalls
		if ctx.Err() == nil && !errors.Is(err, errReconfigured) {
			s.lost(err)
			s.report()
			_ = s.store(ctx) // it has complained
			wait.For(ctx, s.pace.reopen)
		}
	}
	_ = s.store(ctx)
}

func (s *Service) lost(err error) {
	if s.settings().Serial == "" { // the site has no modem, which is no trouble
		s.locked(func() { s.health = Health{Modem: "absent"} })
		return
	}
	state := "silent"
	if errors.Is(err, serialport.ErrMissing) || errors.Is(err, serialport.ErrGone) {
		state = "absent"
	}
	s.complain(err)
	s.locked(func() { s.health = Health{Modem: state, LastError: s.health.LastError} })
}

func (s *session) run(ctx context.Context) (err error) {
	s.modem, err = modem.Open(s.opened.Serial, s.opened.Baud, s.pace.modem)
	if err != nil {
		return err
	}
	began := time.Now()
	for err = s.modem.Greet(ctx); err == nil; {
		err = s.step(ctx)
	}
	if time.Since(began) > steadySpell {
		s.stalls = 0
	}
	if errors.Is(err, modem.ErrTimeout) {
		s.stalls++
		if s.stalls%stallsToRestart == 0 {
			s.modem.Restart()
		}
	}
	s.modem.Close()
	if ctx.Err() == nil {
		s.receiveDirect(ctx, s.modem.Notices().Direct)
	}
	return err
}

// step does what is due, sends one text or waits. Its error ends the session.
func (s *session) step(ctx context.Context) error {
	if set := s.settings(); set.Serial != s.opened.Serial || set.Baud != s.opened.Baud || set.PIN != s.opened.PIN {
		return errReconfigured
	}
	for _, chore := range []func(context.Context) error{s.heed, s.check, s.sweep} {
		if err := chore(ctx); modem.Broken(err) {
			return err
		} else if err != nil {
			s.complain(err)
		}
	}
	var t *text
	var d *delivery
	now, _ := s.host.Now()
	s.locked(func() {
		if s.health.Ready() {
			s.expire(now)
			s.summarize(now)
			t, d = s.next(now)
		}
	})
	s.report()
	if t != nil {
		return s.send(ctx, t, d)
	}
	_ = s.store(ctx) // it has complained
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-s.modem.Gone():
		s.checkAt = time.Time{} // which fails, with the reason
	case <-s.modem.Wake():
	case <-s.kick:
	case <-time.After(s.pace.tick):
	}
	return nil
}

func (s *session) heed(ctx context.Context) error {
	n := s.modem.Notices()
	if n.Changed {
		s.checkAt = time.Time{}
	}
	if n.Changed || n.Stored {
		s.sweepAt = time.Time{}
	}
	s.receiveDirect(ctx, n.Direct)
	if n.Ringing {
		return s.modem.HangUp(ctx)
	}
	return nil
}

// check reads the state of the SIM and the network, if that is due.
func (s *session) check(ctx context.Context) (err error) {
	if time.Now().Before(s.checkAt) {
		return nil
	}
	h := Health{Modem: "ok"}
	h.SIM, err = s.unlockedSIM(ctx)
	if err != nil {
		return err
	}
	h.Network, err = s.modem.Network(ctx)
	if err != nil {
		return err
	}
	h.Signal, err = s.modem.Signal(ctx)
	if err != nil {
		return err
	}
	s.checkAt = time.Now().Add(s.pace.check)
	if !h.Ready() {
		s.checkAt, s.coveredSince = time.Now().Add(s.pace.reopen), time.Time{}
	} else if s.coveredSince.IsZero() {
		s.coveredSince, s.sweepAt, s.timeSet = time.Now(), time.Time{}, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if h.Modem != s.health.Modem || h.SIM != s.health.SIM || h.Network != s.health.Network {
		s.log.Info("modem", "sim", h.SIM, "network", h.Network, "dbm", h.Signal)
	}
	h.LastError = s.health.LastError
	s.health = h
	return nil
}

// sweep deals with every stored message and deletes it, if that is due. Even
// drafts and damaged messages go, since a full SIM receives nothing.
func (s *session) sweep(ctx context.Context) error {
	if time.Now().Before(s.sweepAt) || !s.Health().usableSIM() {
		return nil
	}
	s.sweepAt = time.Now().Add(s.pace.reopen) // a SIM is busy for a while after it starts
	if err := s.modem.Prepare(ctx); err != nil {
		return err
	}
	list, failure := s.modem.List(ctx)
	for _, stored := range inOrderSent(list) {
		var err error
		remove := func() bool {
			err = s.modem.Delete(ctx, stored)
			return err == nil
		}
		if stored.Outgoing {
			remove()
		} else {
			s.receive(ctx, stored.PDU, remove)
		}
		if modem.Broken(err) {
			return err
		} else if err != nil {
			failure = err
		}
	}
	if failure == nil {
		s.sweepAt = time.Now().Add(s.pace.sweep)
	}
	return failure
}

// send sends what is left of one text to one number. Each message is counted on
// disk before it leaves, so that a restart loop cannot pass the daily limit.
func (s *session) send(ctx context.Context, t *text, d *delivery) error {
	parts, err := pdu.Encode(pdu.Message{Kind: pdu.Submit, SMSC: s.settings().SMSC, Number: d.Number, Text: t.Body, Ref: uint16(t.ID)})
	if err != nil {
		s.locked(func() { s.failed(t, d, err, true) })
		return nil //nolint:nilerr // the text has failed, not the modem
	}
	for ; d.parts < len(parts); d.parts++ {
		s.locked(func() { s.pay(1) })
		_ = s.store(ctx) // a failing disk is no reason to keep an alarm back
		if err := s.modem.Send(ctx, parts[d.parts]); err != nil {
			return s.sendFailed(ctx, t, d, err)
		}
	}
	s.stalls = 0
	s.locked(func() { s.sent(t, d) })
	_ = s.store(ctx)
	return nil
}

func (s *session) sendFailed(ctx context.Context, t *text, d *delivery, cause error) error {
	if !errors.Is(cause, modem.ErrUnconfirmed) {
		s.locked(func() { s.pay(-1) })
	}
	var refusal *modem.Refusal
	if !errors.As(cause, &refusal) {
		if ctx.Err() == nil && !errors.Is(cause, serialport.ErrGone) {
			s.locked(func() { s.failed(t, d, cause, false) })
		}
		return cause
	}
	s.complain(fmt.Errorf("text to %s: %w", d.Number, cause))
	s.checkAt = time.Time{}
	if err := s.check(ctx); err != nil {
		return err
	}
	s.locked(func() {
		switch {
		case refusal.MayBeCentre():
			s.doubt(t, d, cause)
		// Unless there is known to be coverage, its lack may be the cause.
		case s.health.Ready() && !refusal.NoService() && (s.health.registered() || refusal.Permanent()):
			s.failed(t, d, cause, refusal.Permanent())
		default:
			d.notBefore = time.Now().Add(s.pace.retry)
		}
	})
	return nil
}
