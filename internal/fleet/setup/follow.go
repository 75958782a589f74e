package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// followTemplates moves each site that is ready a step towards its template,
// and ends the trials that this decides.
func (s *Service) followTemplates(ctx context.Context) error {
	ready, err := s.store.MembersReady(ctx)
	for _, m := range ready {
		if m.AwaitsUpdate() && s.firstRelease(m.Site) {
			continue
		}
		if failed := s.step(ctx, m.Site); failed != nil {
			err = errors.Join(err, fmt.Errorf("site %s: %w", m.Site, failed))
		}
	}
	return errors.Join(err, s.endTrials(ctx))
}

func (s *Service) step(ctx context.Context, id string) error {
	s.following.Lock()
	defer s.following.Unlock()
	m, err := s.store.Member(ctx, id) // again, now that nobody else can change it
	if err != nil || m.Template == 0 {
		return err
	}
	if m.Revision != 0 {
		if err := s.takeAnswer(ctx, &m); err != nil {
			return err
		}
	}
	if m.Due {
		if err := s.bringUpToDate(ctx, &m); refusal(err) {
			m.Problem = err.Error()
		} else if err != nil {
			return err
		}
	}
	return s.store.SaveMembers(ctx, m)
}

// takeAnswer notes what became of the revision that a site was sent.
func (s *Service) takeAnswer(ctx context.Context, m *change.Member) error {
	r, err := s.store.Revision(ctx, m.Site, m.Revision)
	if err != nil {
		return err
	}
	switch r.Status {
	case wire.Applied:
		m.Base, m.Version, m.Replace = m.Sent, m.SentVersion, false
	case wire.Conflict: // it was changed at the site meanwhile, which is now an exception of its own
		m.Due = true
	default:
		m.Problem = strings.TrimSuffix(fmt.Sprintf("revision %d was %s: %s", r.Number, strings.ReplaceAll(r.Status, "_", " "), r.Reason), ": ")
	}
	m.Revision, m.Sent, m.SentVersion = 0, nil, 0
	return nil
}

// bringUpToDate sends a site the version that it should run, if that changes anything.
func (s *Service) bringUpToDate(ctx context.Context, m *change.Member) error {
	t, err := s.template(ctx, m.Template)
	if err != nil {
		return err
	}
	head, err := s.store.NewestRevision(ctx, m.Site)
	if err != nil {
		return err
	}
	blank := head.Source == wire.FromFile && boxkeys.Blank(head.Text)
	if blank {
		m.Base = nil // an empty box has no exceptions
	}
	var (
		p             Plan
		rendered      *wire.Config
		spec, version = t.For(*m)
	)
	if err := s.parse(ctx, func() error {
		p, rendered, _ = s.planFor(*m, *head.Config, spec, 0)
		return nil
	}); err != nil {
		return err
	}
	m.Due, m.OldGateway, m.Problem = p.needsUpdate, p.needsUpdate, ""
	switch p.Action {
	case unchanged:
		m.Base, m.Version, m.Replace = rendered, version, false
	case notSent:
		m.Problem = p.Reason
	default:
		by := Author{Name: t.Author, Admin: true} // the way to the cloud is the box's own
		r := change.Revision{Base: head.Number, Takeover: blank, Config: &p.config, Comment: fmt.Sprintf("Template %s, version %d", t.Name, version)}
		r, err = s.send(ctx, by, m.Site, r)
		if err == nil {
			m.Revision, m.Sent, m.SentVersion = r.Number, rendered, version
		}
	}
	return err
}

// endTrials stops a change that one of its first sites could not take, and
// releases one that they have all taken.
func (s *Service) endTrials(ctx context.Context) error {
	s.following.Lock()
	defer s.following.Unlock()
	templates, err := s.store.Templates(ctx)
	for _, t := range templates {
		if t.Stage != change.OnTrial {
			continue
		}
		members, failed := s.store.Members(ctx, t.ID)
		trying := slices.DeleteFunc(slices.Clone(members), func(m change.Member) bool { return m.Trial != t.Version })
		if i := slices.IndexFunc(trying, func(m change.Member) bool { return m.Problem != "" }); i >= 0 {
			t.Stage, t.Reason = change.Stopped, "At "+trying[i].Site+", "+trying[i].Problem
			_, failed = s.store.SaveTemplate(ctx, t)
		} else if failed == nil && len(trying) == 0 { // they were revoked, or left the template
			_, failed = s.startTrial(ctx, t, members)
		} else if failed == nil && !slices.ContainsFunc(trying, func(m change.Member) bool { return m.Version != t.Version }) {
			_, failed = s.release(ctx, t)
		}
		err = cmp.Or(err, failed)
	}
	return err
}
