package setup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxRolloutSites = 2000
	// previewLines are shared among the sites' differences.
	previewLines = 200_000
)

// What a roll-out does at a site. Once a revision is made, its status takes over from toSend.
const (
	toSend     = "send"
	toWithdraw = "withdraw" // cancel the pending revision that is to be undone
	unchanged  = "unchanged"
	notSent    = "not_sent"
)

// Order is one change, and where it is to go.
type Order struct {
	Site, Tag string
	Draft
	Base         int64 // the revision that Text was made from
	Restore      int64
	UndoRevision int64 `json:"undo_revision"`
	UndoRollout  int64 `json:"undo_rollout"`
	Comment      string
	// Bases is each site's revision as it was previewed. No other site is changed.
	Bases map[string]int64
}

// Plan is what an order would do at one site.
type Plan struct {
	Site   string   `json:"site"`
	Base   int64    `json:"base"`
	Action string   `json:"action" enum:"send,withdraw,unchanged,not_sent"`
	Reason string   `json:"reason"`
	Diff   []string `json:"diff"`

	config      wire.Config
	needsUpdate bool // only its gateway's version is in the way
}

func (o Order) check() error {
	count := func(given ...bool) int { return len(slices.DeleteFunc(given, func(b bool) bool { return !b })) }
	switch {
	case count(len(o.Edits) > 0, o.Text != nil, o.Restore > 0, o.UndoRevision > 0, o.UndoRollout > 0) != 1:
		return fleet.Invalid(`give one of "edits", "text", "restore", "undo_revision" and "undo_rollout"`)
	case count(o.Site != "", o.Tag != "", o.UndoRollout > 0) != 1:
		return fleet.Invalid(`give one of "site", "tag" and "undo_rollout"`)
	case o.Tag != "" && len(o.Edits) == 0:
		return fleet.Invalid(`only "edits" can go to a tag`)
	case o.Text != nil && o.Base < 1:
		return fleet.Invalid(`"base" must be the number of the revision that the text was made from`)
	}
	return o.Draft.check()
}

// Rollout reads one as someone sees it. Without a site of theirs it is not found.
func (s *Service) Rollout(ctx context.Context, by Author, id int64) (change.Rollout, error) {
	r, err := s.store.Rollout(ctx, id)
	all := len(r.Sites)
	r.Sites = slices.DeleteFunc(r.Sites, func(at change.RolloutSite) bool { return !by.Sees(at.Site) })
	if err == nil && all > 0 && len(r.Sites) == 0 {
		return change.Rollout{}, fmt.Errorf("roll-out %d %w", id, store.ErrNotFound)
	}
	return r, err
}

// targets lists an order's sites, each with the revision to undo there, if any.
func (s *Service) targets(ctx context.Context, by Author, o *Order) (sites []change.RolloutSite, err error) {
	switch {
	case o.UndoRollout > 0:
		undone, err := s.Rollout(ctx, by, o.UndoRollout)
		sites = slices.DeleteFunc(undone.Sites, func(at change.RolloutSite) bool { return at.Revision == 0 })
		if err == nil && len(sites) == 0 {
			err = store.Conflict(fmt.Sprintf("roll-out %d made no revision", undone.ID))
		}
		o.Tag = undone.Tag
		return sites, err
	case o.Site != "" && (!s.fleet.Has(o.Site) || !by.Sees(o.Site)):
		return nil, fleet.NoSite(o.Site)
	case o.Site != "":
		return []change.RolloutSite{{Site: o.Site, Revision: o.UndoRevision}}, nil
	}
	for _, id := range s.fleet.Tagged()[o.Tag] {
		if by.Sees(id) {
			sites = append(sites, change.RolloutSite{Site: id})
		}
	}
	if len(sites) == 0 {
		return nil, fleet.NoTag(o.Tag)
	} else if len(sites) > maxRolloutSites {
		return nil, fleet.Invalidf("%d sites have that tag, and a roll-out may go to %d", len(sites), maxRolloutSites)
	}
	return sites, nil
}

// plan fails only for a reason that is not the site's.
func (s *Service) plan(ctx context.Context, o Order, at change.RolloutSite, diffLines int) (Plan, error) {
	p := Plan{Site: at.Site, Action: notSent, Diff: []string{}}
	if !s.fleet.Admits(at.Site) {
		p.Reason = "it is revoked"
		return p, nil
	}
	head, err := s.store.NewestRevision(ctx, at.Site)
	if errors.Is(err, store.ErrNotFound) {
		p.Reason = "it has not reported a site file"
		return p, nil
	} else if err != nil {
		return p, err
	}
	p.Base = head.Number
	var (
		before wire.Config
		named  change.Revision // to undo or restore
	)
	if number := max(at.Revision, o.Restore); number > 0 {
		before, named, err = s.beforeAndAfter(ctx, at.Site, number)
		if err != nil {
			return p, err
		}
	}
	next := func() (wire.Config, error) { return o.apply(*head.Config) }
	switch {
	case o.Text != nil && o.Base != head.Number:
		p.Reason = fmt.Sprintf("this text was made from revision %d, but the newest is %d, from %s", o.Base, head.Number, head.Source)
		return p, nil
	case o.Restore > 0:
		next = func() (wire.Config, error) { return s.restored(ctx, at.Site, named, head) }
	case at.Revision == 0:
	case named.Status != wire.Applied && named.Status != change.Pending:
		p.Action, p.Reason = unchanged, fmt.Sprintf("revision %d is not in force there", named.Number)
		return p, nil
	case named.Base == 0:
		p.Reason = "there is nothing before a site's first revision"
		return p, nil
	case named.Status == change.Pending && named.Number == head.Number && !s.fleet.Connected(at.Site):
		p.Action, p.Diff = toWithdraw, edit.Diff(*head.Config, before, diffLines)
		return p, nil
	default:
		next = func() (wire.Config, error) { return edit.Undo(before, *named.Config, *head.Config) }
	}
	err = s.parse(ctx, func() error {
		c, err := next()
		s.settle(&p, *head.Config, c, err, diffLines)
		return nil
	})
	return p, err
}

// restored is an earlier revision as the present box can run it. It keeps its
// own way to the cloud only if the site has reported no file since.
func (s *Service) restored(ctx context.Context, id string, old, head change.Revision) (c wire.Config, err error) {
	newer, err := s.store.Revisions(ctx, id, head.Number+1, int(max(0, head.Number-old.Number)))
	if err != nil {
		return c, err
	}
	keys := boxkeys.Local()
	if slices.ContainsFunc(newer, func(r change.Revision) bool { return r.Source == wire.FromFile }) {
		keys = boxkeys.All()
	}
	c.Files = old.Files
	c.Text, err = boxkeys.Keep(old.Text, head.Text, keys)
	return c, err
}

// settle takes the configuration that would follow head, or why it could not be made.
func (s *Service) settle(p *Plan, head, c wire.Config, err error, diffLines int) {
	tooOld := s.tooOld(p.Site, c)
	switch problems := problemsOf(p.Site, c, err); {
	case len(problems) > 0:
		p.Reason = problems[0].Error()
	case c.Hash() == head.Hash():
		p.Action, p.Reason = unchanged, "it is already so"
	case edit.Locked(head):
		p.Reason = "its site file says remote: false, so it can be changed only at the site"
	case tooOld != nil:
		p.Reason, p.needsUpdate = tooOld.Error(), true
	default:
		p.Action, p.config, p.Diff = toSend, c, edit.Diff(head, c, diffLines)
	}
}

// Preview shows what an order would do at each of its sites.
func (s *Service) Preview(ctx context.Context, by Author, o Order) ([]Plan, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	sites, err := s.targets(ctx, by, &o)
	if err != nil {
		return nil, err
	}
	plans := make([]Plan, len(sites))
	for i, at := range sites {
		plans[i], err = s.plan(ctx, o, at, min(maxDiff, previewLines/len(sites)))
		if err != nil {
			return nil, err
		}
		plans[i].config = wire.Config{}
	}
	return plans, nil
}

// RollOut carries out an order. Once begun it is finished, even if ctx ends.
func (s *Service) RollOut(ctx context.Context, by Author, o Order) (change.Rollout, error) {
	if err := o.check(); err != nil {
		return change.Rollout{}, err
	}
	if len(o.Bases) == 0 {
		return change.Rollout{}, fleet.Invalid(`"bases" must give each site's "base" from the preview`)
	}
	sites, err := s.targets(ctx, by, &o)
	if err != nil {
		return change.Rollout{}, err
	}
	// It is recorded before any site is changed, so that a crash leaves one that can be rolled back.
	ctx = context.WithoutCancel(ctx)
	rollout := change.Rollout{Created: time.Now(), Author: by.Name, Comment: o.Comment, Tag: o.Tag, Undoes: o.UndoRollout}
	for _, at := range sites {
		rollout.Sites = append(rollout.Sites, change.RolloutSite{Site: at.Site, Status: notSent, Reason: "the roll-out has not reached it"})
	}
	id, err := s.store.AddRollout(ctx, rollout)
	if err != nil {
		return change.Rollout{}, err
	}
	for _, at := range sites {
		result, err := s.carryOut(ctx, by, o, id, at)
		if err != nil {
			result = change.RolloutSite{Site: at.Site, Status: notSent, Reason: s.reason(err)}
		}
		if result.Revision != 0 { // recorded together with the revision
			continue
		}
		if err := s.store.SetRolloutSite(ctx, id, result); err != nil {
			return change.Rollout{}, err
		}
	}
	return s.store.Rollout(ctx, id)
}

// reason words an error for people, unless it is the server's own.
func (s *Service) reason(err error) string {
	if refusal(err) {
		return err.Error()
	}
	s.log.Error("cannot change a site's set-up", "error", err)
	return "the server could not do that; its log says why"
}

// refusal reports whether err says why a change cannot be made, so that trying again will not help.
func refusal(err error) bool {
	return errors.As(err, new(fleet.Invalid)) || errors.As(err, new(BadFile)) || errors.As(err, new(store.Conflict)) ||
		errors.Is(err, store.ErrNotFound) || errors.Is(err, ErrBroker) || errors.Is(err, ErrSwitch) || errors.Is(err, ErrTooLarge)
}

func (s *Service) carryOut(ctx context.Context, by Author, o Order, rollout int64, at change.RolloutSite) (change.RolloutSite, error) {
	p, err := s.plan(ctx, o, at, 0)
	result := change.RolloutSite{Site: at.Site, Status: p.Action, Reason: p.Reason}
	switch previewed, listed := o.Bases[at.Site]; {
	case err != nil, p.Action == notSent, p.Action == unchanged:
	case !listed:
		result.Status, result.Reason = notSent, "it was left out"
	case previewed != p.Base:
		result.Status, result.Reason = notSent, fmt.Sprintf("it changed after the preview, and is now at revision %d", p.Base)
	case p.Action == toWithdraw:
		result.Status, result.Reason = change.Cancelled, fmt.Sprintf("revision %d was still waiting, and is withdrawn", p.Base)
		err = s.store.CancelRevision(ctx, at.Site, p.Base)
	default:
		var made change.Revision
		made, err = s.send(ctx, by, at.Site, change.Revision{Base: p.Base, Comment: o.Comment, Config: &p.config, Rollout: rollout})
		result.Revision, result.Status = made.Number, made.Status
	}
	return result, err
}
