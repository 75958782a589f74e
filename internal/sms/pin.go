package sms

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/sms/modem"
)

const (
	simWrongPIN = "pin_wrong"
	maxPINs     = 16 // remembered as refused
)

// pinHistory keeps a wrong PIN from being tried twice, and one whose fate is
// unknown from being tried three times: three tries block a SIM.
type pinHistory struct {
	Refused []pinTry `json:"refused,omitempty"`
	Unclear []pinTry `json:"unclear,omitempty"` // tried once, with no answer that tells
	Good    *pinTry  `json:"good,omitempty"`
}

func remember(tries []pinTry, try pinTry) []pinTry {
	return append(slices.Clone(tries[max(len(tries)-maxPINs+1, 0):]), try)
}

type pinTry struct {
	PIN  string `json:"pin"`            // a fingerprint
	Card string `json:"card,omitempty"` // empty if unknown
}

func (p pinTry) mayBe(q pinTry) bool {
	return p.PIN == q.PIN && (p.Card == q.Card || p.Card == "" || q.Card == "")
}

// unlockedSIM gives the SIM's state, after entering the PIN if that is safe.
func (s *session) unlockedSIM(ctx context.Context) (string, error) {
	state, err := s.modem.SIM(ctx)
	if err != nil || state != modem.SIMPIN || s.opened.PIN == "" {
		return state, err
	}
	try := pinTry{PIN: fingerprint(s.opened.PIN)}
	try.Card, err = s.modem.CardID(ctx)
	if err != nil {
		return "", err
	}
	before := s.pin // only Run changes it
	if slices.ContainsFunc(before.Refused, try.mayBe) {
		return simWrongPIN, nil
	}
	// A try is counted before it is made, in case the power fails. A PIN that
	// worked last time is spared that once.
	refused := pinHistory{Refused: remember(before.Refused, try), Unclear: before.Unclear}
	pending, proven := pinHistory{Refused: before.Refused, Unclear: before.Unclear}, before.Good != nil && *before.Good == try
	switch {
	case slices.ContainsFunc(before.Unclear, try.mayBe):
		pending = refused
	case !proven:
		pending.Unclear = remember(before.Unclear, try)
	}
	if stored := s.keepPIN(ctx, pending) == nil; !stored && !proven {
		_ = s.keepPIN(ctx, before)
		return state, nil // without a disk, only a proven PIN is safe to try
	}
	err = s.modem.EnterPIN(ctx, s.opened.PIN)
	var refusal *modem.Refusal
	switch {
	case err == nil:
		_ = s.keepPIN(ctx, pinHistory{Refused: before.Refused, Good: &try})
		return s.modem.SIM(ctx)
	case !errors.As(err, &refusal):
		return "", err
	case refusal.NotReady():
		_ = s.keepPIN(ctx, before)
		return state, nil
	case !refusal.WrongPIN():
		if proven { // it may have been changed since, and this try may have counted
			_ = s.keepPIN(ctx, pinHistory{Refused: before.Refused, Unclear: remember(before.Unclear, try)})
		}
		s.complain(fmt.Errorf("%w; the PIN is tried twice at most, in case it is wrong", err))
		return state, nil
	}
	_ = s.keepPIN(ctx, refused)
	s.complain(errors.New("the SIM refused the PIN, which will not be tried again; correct modem.pin"))
	state, err = s.modem.SIM(ctx)
	if state == modem.SIMPIN {
		state = simWrongPIN
	}
	return state, err
}

func (s *session) keepPIN(ctx context.Context, h pinHistory) error {
	s.locked(func() {
		s.pin = h
		s.save(pinKey, h)
	})
	return s.store(ctx)
}
