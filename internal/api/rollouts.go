package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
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

func (s *server) rolloutRoutes() []route {
	return subject("builder",
		declare("POST /rollouts/preview", auth.Viewer, filtered, "Show what an order would do to each site", s.previewRollout).bodyUpTo(maxDraft),
		declare("POST /rollouts", auth.Operator, filtered, "Send an order", s.addRollout).answers(http.StatusCreated).bodyUpTo(maxDraft),
		declare("GET /rollouts", auth.Viewer, filtered, "List the roll-outs, newest first, without their sites", s.listRollouts),
		declare("GET /rollouts/{rollout}", auth.Viewer, filtered, "Show a roll-out with each site's result", s.getRollout),
	)
}

// rolloutOrder is one change, and where it is to go.
type rolloutOrder struct {
	Site, Tag string
	setupDraft
	Base         int64 // the revision that Text was made from
	Restore      int64
	UndoRevision int64 `json:"undo_revision"`
	UndoRollout  int64 `json:"undo_rollout"`
	Comment      string
	// Bases is each site's revision as it was previewed. No other site is changed.
	Bases map[string]int64

	id int64 // of the roll-out, once it is recorded
}

// sitePlan is what an order would do at one site.
type sitePlan struct {
	Site   string   `json:"site"`
	Base   int64    `json:"base"`
	Action string   `json:"action" enum:"send,withdraw,unchanged,not_sent"`
	Reason string   `json:"reason"`
	Diff   []string `json:"diff"`

	config wire.Config
}

func (o rolloutOrder) check() error {
	count := func(given ...bool) int { return len(slices.DeleteFunc(given, func(b bool) bool { return !b })) }
	switch {
	case count(len(o.Edits) > 0, o.Text != nil, o.Restore > 0, o.UndoRevision > 0, o.UndoRollout > 0) != 1:
		return badRequest(`give one of "edits", "text", "restore", "undo_revision" and "undo_rollout"`)
	case count(o.Site != "", o.Tag != "", o.UndoRollout > 0) != 1:
		return badRequest(`give one of "site", "tag" and "undo_rollout"`)
	case o.Tag != "" && len(o.Edits) == 0:
		return badRequest(`only "edits" can go to a tag`)
	case o.Text != nil && o.Base < 1:
		return badRequest(`"base" must be the number of the revision that the text was made from`)
	}
	return o.validate()
}

// targets lists an order's sites, each with the revision to undo there, if any.
func (s *server) targets(r *request, o *rolloutOrder) (sites []store.RolloutSite, err error) {
	switch {
	case o.UndoRollout > 0:
		undone, err := s.Store.Rollout(r.Context(), o.UndoRollout)
		sites = slices.DeleteFunc(undone.Sites, func(at store.RolloutSite) bool { return at.Revision == 0 })
		if err == nil && len(sites) == 0 {
			err = refuse(http.StatusConflict, "roll-out %d made no revision", undone.ID)
		}
		o.Tag = undone.Tag
		return sites, err
	case o.Site != "":
		_, err := s.site(r, o.Site)
		return []store.RolloutSite{{Site: o.Site, Revision: o.UndoRevision}}, err
	}
	for _, view := range s.Fleet.Sites() {
		if view.About != nil && slices.Contains(view.Tags, o.Tag) && r.scope.Allows(view.ID, view.Tags) {
			sites = append(sites, store.RolloutSite{Site: view.ID})
		}
	}
	if len(sites) == 0 {
		return nil, refuse(http.StatusNotFound, "no site has the tag %.80q", o.Tag)
	} else if len(sites) > maxRolloutSites {
		return nil, badRequest("%d sites have that tag, and a roll-out may go to %d", len(sites), maxRolloutSites)
	}
	return sites, nil
}

// plan fails only for a reason that is not the site's.
func (s *server) plan(r *request, o rolloutOrder, at store.RolloutSite, diffLines int) (sitePlan, error) {
	p := sitePlan{Site: at.Site, Action: notSent, Diff: []string{}}
	head, err := s.Store.NewestRevision(r.Context(), at.Site)
	if errors.Is(err, store.ErrNotFound) {
		p.Reason = "it has not reported a site file"
		return p, nil
	} else if err != nil {
		return p, err
	}
	p.Base = head.Number
	var (
		before wire.Config
		named  store.Revision // to undo or restore
	)
	if number := max(at.Revision, o.Restore); number > 0 {
		before, named, err = s.beforeAndAfter(r.Context(), at.Site, number)
		if err != nil {
			return p, err
		}
	}
	change := func() (wire.Config, error) { return o.apply(*head.Config) }
	switch {
	case o.Text != nil && o.Base != head.Number:
		p.Reason = fmt.Sprintf("this text was made from revision %d, but the newest is %d, from %s", o.Base, head.Number, head.Source)
		return p, nil
	case o.Restore > 0:
		change = func() (wire.Config, error) { return *named.Config, nil }
	case at.Revision == 0:
	case named.Status != wire.Applied && named.Status != store.Pending:
		p.Action, p.Reason = unchanged, fmt.Sprintf("revision %d is not in force there", named.Number)
		return p, nil
	case named.Base == 0:
		p.Reason = "there is nothing before a site's first revision"
		return p, nil
	case named.Status == store.Pending && named.Number == head.Number && !s.Fleet.Connected(at.Site):
		p.Action, p.Diff = toWithdraw, edit.Diff(*head.Config, before, diffLines)
		return p, nil
	default:
		change = func() (wire.Config, error) { return edit.Undo(before, *named.Config, *head.Config) }
	}
	err = s.parsing.run(r, func() { p.settle(*head.Config, change, diffLines) })
	return p, err
}

func (p *sitePlan) settle(head wire.Config, change func() (wire.Config, error), diffLines int) {
	c, err := change()
	switch problems := problemsOf(p.Site, c, err); {
	case len(problems) > 0:
		p.Reason = problems[0].Error()
	case c.Hash() == head.Hash():
		p.Action, p.Reason = unchanged, "it is already so"
	case edit.Locked(head):
		p.Reason = "its site file says remote: false, so it can be changed only at the site"
	default:
		p.Action, p.config, p.Diff = toSend, c, edit.Diff(head, c, diffLines)
	}
}

type planList struct {
	Sites []sitePlan `json:"sites"`
}

func (s *server) previewRollout(r *request, in body[rolloutOrder]) (planList, error) {
	o := in.Body
	if err := o.check(); err != nil {
		return planList{}, err
	}
	sites, err := s.targets(r, &o)
	if err != nil {
		return planList{}, err
	}
	plans := make([]sitePlan, len(sites))
	for i, at := range sites {
		plans[i], err = s.plan(r, o, at, min(maxDiff, previewLines/len(sites)))
		if err != nil {
			return planList{}, err
		}
		plans[i].config = wire.Config{}
	}
	return planList{plans}, nil
}

func (s *server) addRollout(r *request, in body[rolloutOrder]) (store.Rollout, error) {
	o := in.Body
	if err := o.check(); err != nil {
		return store.Rollout{}, err
	}
	if len(o.Bases) == 0 {
		return store.Rollout{}, badRequest(`"bases" must give each site's "base" from the preview`)
	}
	sites, err := s.targets(r, &o)
	if err != nil {
		return store.Rollout{}, err
	}
	// It is recorded before any site is changed, so that a crash leaves one that can be rolled back.
	rollout := store.Rollout{Created: time.Now(), Author: r.author(), Comment: o.Comment, Tag: o.Tag, Undoes: o.UndoRollout}
	for _, at := range sites {
		rollout.Sites = append(rollout.Sites, store.RolloutSite{Site: at.Site, Status: notSent, Reason: "the roll-out has not reached it"})
	}
	o.id, err = s.Store.AddRollout(r.lasting(), rollout)
	if err != nil {
		return store.Rollout{}, err
	}
	if len(sites) == 1 {
		r.SetPathValue("site", sites[0].Site) // so that the audit log finds it by site
	}
	r.detail = fmt.Sprintf("roll-out %d to %s %s", o.id, cmp.Or(o.Tag, sites[0].Site), o.Comment)
	// Once begun it is finished, even if the client leaves.
	lasting := *r
	lasting.Request = r.WithContext(r.lasting())
	for _, at := range sites {
		if err := s.rollOutTo(&lasting, o, at); err != nil {
			return store.Rollout{}, err
		}
	}
	return s.Store.Rollout(r.lasting(), o.id)
}

// rollOutTo changes one site and records the result.
func (s *server) rollOutTo(r *request, o rolloutOrder, at store.RolloutSite) error {
	result, err := s.carryOut(r, o, at)
	if err != nil {
		result = store.RolloutSite{Site: at.Site, Status: notSent}
		if refused, ok := errors.AsType[*refusal](err); ok {
			result.Reason = refused.text
		} else {
			_, result.Reason = s.classify(r, err)
		}
	}
	if result.Revision != 0 { // recorded together with the revision
		return nil
	}
	return s.Store.SetRolloutSite(r.Context(), o.id, result)
}

func (s *server) carryOut(r *request, o rolloutOrder, at store.RolloutSite) (store.RolloutSite, error) {
	p, err := s.plan(r, o, at, 0)
	result := store.RolloutSite{Site: at.Site, Status: p.Action, Reason: p.Reason}
	switch previewed, listed := o.Bases[at.Site]; {
	case err != nil, p.Action == notSent, p.Action == unchanged:
	case !listed:
		result.Status, result.Reason = notSent, "it was left out"
	case previewed != p.Base:
		result.Status, result.Reason = notSent, fmt.Sprintf("it changed after the preview, and is now at revision %d", p.Base)
	case p.Action == toWithdraw:
		result.Status, result.Reason = store.Cancelled, fmt.Sprintf("revision %d was still waiting, and is withdrawn", p.Base)
		err = s.Store.CancelRevision(r.Context(), at.Site, p.Base)
	default:
		var made store.Revision
		made, err = s.revise(r, at.Site, store.Revision{Base: p.Base, Comment: o.Comment, Config: &p.config, Rollout: o.id})
		result.Revision, result.Status = made.Number, made.Status
	}
	return result, err
}

type rolloutList struct {
	Rollouts []store.Rollout `json:"rollouts"`
}

func (s *server) listRollouts(r *request, in struct {
	ofSite
	paging
}) (rolloutList, error) {
	list, err := s.Store.Rollouts(r.Context(), in.Site, in.below(), in.limit())
	return rolloutList{list}, err
}

type rolloutPath struct {
	ID int64 `path:"rollout"`
}

func (s *server) getRollout(r *request, in rolloutPath) (store.Rollout, error) {
	return s.Store.Rollout(r.Context(), in.ID)
}
