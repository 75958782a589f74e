package gateway

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxRevisions bounds those that wait. The cloud sends one at a time.
	maxRevisions = 2
	// maxAnswered is how many IDs are remembered.
	maxAnswered = 100
	// maxReason, in bytes, is room for dozens of mistakes.
	maxReason = 8 << 10
)

func validID(id string) bool { return id != "" && len(id) <= wire.MaxName }

func (c *core) runRevisions(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case body := <-c.revisions:
			var r wire.Revision
			err := json.Unmarshal(body, &r)
			if !validID(r.ID) {
				c.log.Warn("ignored a revision without a usable id")
			} else if !slices.Contains(c.answered(), r.ID) {
				c.revise(ctx, &r, err)
			}
		}
	}
}

func (c *core) answered() (ids []string) {
	_ = json.Unmarshal(c.saved(answeredKey), &ids) // none yet
	return ids
}

// beginChange waits for any other change of the set-up, and gives what runs.
func (c *core) beginChange(ctx context.Context) (s *config.Setup, end func(), err error) {
	select {
	case c.changing <- struct{}{}:
		c.locked(func() { s = c.setup })
		return s, func() { <-c.changing }, nil
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}

// revise takes a revision from its checks to its answer. malformed is why it
// could not be read.
func (c *core) revise(ctx context.Context, r *wire.Revision, malformed error) {
	old, end, err := c.beginChange(ctx)
	if err != nil {
		return
	}
	defer end()
	refuse := func(outcome, reason string) {
		c.locked(func() { c.answer(r.ID, outcome, reason, outcome == wire.Conflict) })
	}
	if malformed != nil {
		refuse(wire.Rejected, malformed.Error())
		return
	}
	if r.Base != old.Hash() {
		refuse(wire.Conflict, "the site's configuration has changed since this revision was made")
		return
	}
	next, err := old.Revise(r)
	if err == nil {
		err = c.noteTrial(ctx, r.ID)
	}
	if ctx.Err() != nil {
		return
	} else if err != nil {
		refuse(wire.Rejected, err.Error())
		return
	}
	if c.try(ctx, next) {
		moved := next.Config.Cloud.URL != old.Config.Cloud.URL // perhaps to a cloud that has not seen the revision
		c.locked(func() { c.answer(r.ID, wire.Applied, boxkeys.Advice(next.Lacks()), moved) })
	} else if ctx.Err() == nil { // else the next start reports it
		c.adopt(old)
		refuse(wire.RolledBack, fmt.Sprintf("the cloud was not reached within %v of the change, so the site went back to what it ran before", c.trial))
	}
}

// noteTrial makes a revision that crashes the gateway one that it tries once.
func (c *core) noteTrial(ctx context.Context, id string) (err error) {
	c.locked(func() { err = c.commitAs(rules.Output{Save: map[string][]byte{trialKey: []byte(id)}}, false) })
	if err = errors.Join(err, c.flush(ctx)); err != nil {
		return fmt.Errorf("the gateway cannot write to its disk: %w", err)
	}
	return nil
}

// try reports whether the cloud is within reach under next, which is not yet
// stored. A new link is proved first, so that a wrong address touches no rule.
func (c *core) try(ctx context.Context, next *config.Setup) bool {
	ctx, cancel := context.WithTimeout(ctx, c.trial)
	defer cancel()
	if c.connect(next.Config) && !c.reach(ctx) {
		return false
	}
	c.adopt(next)
	select {
	case <-ctx.Done():
		return false
	case <-time.After(c.settle):
		return c.reach(ctx)
	}
}

// reach waits for the answer to a Hello that has not yet been sent.
func (c *core) reach(ctx context.Context) (reached bool) {
	for since := time.Now(); ; {
		c.locked(func() {
			reached = c.cloud.asked.After(since)
			if !reached && c.link != nil {
				c.link.AskTime()
			}
		})
		if reached {
			return true
		}
		select {
		case <-ctx.Done():
			return false
		case <-c.welcomes:
		}
	}
}

// adopt runs s from now on, touching only what differs. It stores nothing of s.
// Call it between beginChange and its end, without the lock.
func (c *core) adopt(s *config.Setup) {
	cfg := s.Config
	c.connect(cfg)
	c.switching.Lock()
	defer c.switching.Unlock()
	c.stopPollers(cfg)
	c.locked(func() {
		if c.setup == s {
			return
		}
		c.setup, c.cfg = s, cfg
		c.bindOffers()
		c.box.SetCap(cfg.Outbox)
		c.sms.Configure(smsSettings(cfg))
		c.describe(false)
		c.adoptCalculated(cfg)
		c.commit(c.rules.Reconfigure(c.instant(time.Now()), cfg))
	})
	c.serve(cfg)
	c.startPollers(cfg)
}

// answer reports on a revision, and stores with that report what now runs.
func (c *core) answer(id, outcome, reason string, withRunning bool) {
	ids := append(c.answered(), id)
	list, _ := json.Marshal(ids[max(0, len(ids)-maxAnswered):]) // strings cannot fail
	save := map[string][]byte{answeredKey: list, trialKey: nil}
	report := &wire.ConfigReport{Revision: id, Outcome: outcome, Reason: reason}
	if outcome == wire.Applied {
		save[config.Key] = c.setup.Save()
	}
	c.report(report, withRunning, save)
}

func (c *core) runningMark() []byte { return c.mark([]byte(c.setup.Hash())) }

// isReported reports whether this cloud has been told what runs.
func (c *core) isReported() bool { return bytes.Equal(c.saved(reportedKey), c.runningMark()) }

// report commits r and save together, with the configuration if that is asked for.
func (c *core) report(r *wire.ConfigReport, withRunning bool, save map[string][]byte) {
	if withRunning {
		var err error
		r.Running, err = c.setup.Shared()
		if err != nil {
			r.Reason = strings.TrimSpace(fmt.Sprintf("%s\nThe configuration cannot be sent to the cloud: %v", r.Reason, err))
		}
	}
	if len(r.Reason) > maxReason {
		r.Reason = strings.ToValidUTF8(r.Reason[:maxReason], "") + "…"
	}
	save[reportedKey] = c.runningMark()
	_ = c.record(wire.Record{Config: r}, save)
}

// reportStart tells the cloud what this run begins with, if it does not know,
// and of a trial that the last run did not finish.
func (c *core) reportStart(notes []string) {
	if id := c.saved(trialKey); id != nil {
		c.answer(string(id), wire.RolledBack, "the gateway stopped during the trial, and went back to what it ran before", !c.isReported())
	}
	out := rules.Output{Save: map[string][]byte{}}
	if stored := c.setup.Save(); !bytes.Equal(stored, c.saved(config.Key)) {
		out.Save[config.Key] = stored
	}
	for _, note := range notes {
		out.Records = append(out.Records, c.noticeRecord("setup", wire.CleanText(note)))
	}
	c.commit(out)
	if !c.isReported() {
		reason := strings.Join(append(notes, c.setup.Differences()...), "\n")
		c.report(&wire.ConfigReport{Outcome: wire.FromFile, Reason: reason}, true, map[string][]byte{})
	}
}

// edit puts a change by SMS in force, and returns once it is on disk.
func (c *core) edit(ctx context.Context, e config.Edit) error {
	old, end, err := c.beginChange(ctx)
	if err != nil {
		return errors.New("a set-up from the cloud is on trial; send this again in 2 minutes")
	}
	defer end()
	next, err := old.Edit(e)
	if err != nil {
		return err
	}
	c.adopt(next)
	c.locked(func() {
		report := &wire.ConfigReport{Outcome: wire.FromSMS, By: e.By, Reason: e.Summary()}
		c.report(report, !c.isReported(), map[string][]byte{config.Key: next.Save()})
	})
	return c.lasts(ctx)
}

// lasts waits for a change by SMS to reach the disk.
func (c *core) lasts(ctx context.Context) error {
	if c.flush(context.WithoutCancel(ctx)) != nil {
		return errors.New("done, but the disk cannot be written, so a restart may undo it")
	}
	return nil
}
