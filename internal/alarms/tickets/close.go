package tickets

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func hasWord(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) })
}

func (s *Service) close(ctx context.Context, e *edit, c *Change) (err error) {
	e.RootCause, err = cleaned("root_cause", c.RootCause, maxCause)
	if err != nil {
		return err
	}
	if c.RootCause != "" && !hasWord(c.RootCause) {
		return Invalid(`the root cause is blank; name it, or choose "Not found"`)
	}
	if err := s.follow(ctx, &e.Ticket); err != nil {
		return err
	}
	e.Later = slices.DeleteFunc(e.Later, func(o ticket.Outage) bool {
		return slices.ContainsFunc(c.LeaveOut, func(from time.Time) bool { return from.Equal(o.From) })
	})
	e.SetOutages(e.Outages())
	e.Closed = wire.MomentOf(e.now)
	if e.Outage == nil && e.Alarm == 0 { // nothing else can say when the trouble ended
		e.Restored = e.Closed
	}
	e.did("%s", strings.TrimSuffix("closed it with the root cause "+e.RootCause, " with the root cause "))
	e.FaultFound = c.FaultFound
	if e.FaultFound != nil {
		e.did("%s", map[bool]string{true: "found a fault", false: "found no fault"}[*e.FaultFound])
	}
	if e.Outage == nil {
		if c.Reclassify != "" {
			return Invalid("this ticket has no outage to reclassify; give it the asset, and a start within an hour of the outage")
		}
		return nil
	}
	was := e.Outage.State
	err = s.explain(ctx, e, e.Outage, c, true)
	for i := 0; i < len(e.Later) && err == nil; i++ {
		err = s.explain(ctx, e, &e.Later[i], c, e.Later[i].State == was)
	}
	if c.Reclassify != "" {
		e.did("reclassified the outage from %s to %s", spoken(was), spoken(c.Reclassify))
	}
	return err
}

// explain puts the root cause on one outage, unless that has one which it is to keep.
func (s *Service) explain(ctx context.Context, e *edit, o *ticket.Outage, c *Change, reclassify bool) error {
	x := history.Explanation{Cause: e.RootCause, Reason: fmt.Sprintf("Ticket %d: %.200s", e.ID, e.Title), Author: e.by}
	if reclassify {
		x.State = c.Reclassify
	}
	switch {
	case x.Cause == "" || o.Cause == "" || strings.EqualFold(o.Cause, x.Cause):
	case c.ReplaceCause:
		e.did("replaced the outage's root cause %s", o.Cause)
	default:
		x.Cause = ""
		e.did("left the outage its root cause %s", o.Cause)
	}
	if x.Cause == "" && x.State == "" {
		return nil
	}
	correction, err := s.history.ExplainOutage(ctx, store.Ref{Site: e.Site, Name: o.Asset}, o.From.UnixMilli(), x)
	if why, ok := errors.AsType[history.Invalid](err); ok {
		return Invalid(why)
	} else if errors.Is(err, history.ErrNoOutage) {
		return store.Conflict("the outage has just been changed; look at the ticket again")
	} else if err != nil {
		return err
	}
	o.Correction = correction.ID
	if x.Cause != "" {
		e.RootCause, o.Cause = correction.Cause, correction.Cause // as it is already spelled in the indices
	}
	if x.State != "" {
		o.State = x.State
	}
	return nil
}

// withdraw takes back what closing put on the outages of k, unless kept has it too.
func (s *Service) withdraw(ctx context.Context, k, kept ticket.Ticket, by string) (failures error) {
	for _, o := range k.Outages() {
		if o.Correction == 0 || slices.ContainsFunc(kept.Outages(), func(other ticket.Outage) bool { return other.Correction == o.Correction }) {
			continue
		}
		_, err := s.history.Withdraw(ctx, o.Correction, by)
		if !errors.Is(err, store.ErrNotFound) && !errors.As(err, new(store.Conflict)) { // or else somebody already has
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

// OnWarning has listen called after the ticket of a warning was opened or changed.
// Call it before the service is used; listen must not block.
func (s *Service) OnWarning(listen func(asset store.Ref)) { s.listeners = append(s.listeners, listen) }

func (s *Service) tell(k ticket.Ticket) {
	for _, listen := range s.listeners {
		if k.AboutWarning() {
			listen(store.Ref{Site: k.Site, Name: k.Asset})
		}
	}
}
