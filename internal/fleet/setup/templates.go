package setup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxTemplates = 200
	// trialSites is how many sites try a change before the rest are sent it.
	trialSites = 3
)

// TemplateStore is what templates need of the database.
type TemplateStore interface {
	Templates(ctx context.Context) ([]change.Template, error)
	SaveTemplate(ctx context.Context, t change.Template, members ...change.Member) (int64, error)
	DeleteTemplate(ctx context.Context, id int64) error
	SaveMembers(ctx context.Context, members ...change.Member) error
	Members(ctx context.Context, template int64) ([]change.Member, error)
	Member(ctx context.Context, site string) (change.Member, error)
	MembersReady(ctx context.Context) ([]change.Member, error)
}

// Templates lists them, oldest first.
func (s *Service) Templates(ctx context.Context) ([]change.Template, error) {
	list, err := s.store.Templates(ctx)
	return append([]change.Template{}, list...), err
}

func (s *Service) template(ctx context.Context, id int64) (change.Template, error) {
	list, err := s.store.Templates(ctx)
	if i := slices.IndexFunc(list, func(t change.Template) bool { return t.ID == id }); i >= 0 {
		return list[i], nil
	} else if err != nil {
		return change.Template{}, err
	}
	return change.Template{}, fleet.Missing(fmt.Sprintf("template %d not found", id))
}

// NewTemplate is a template to add: from a Spec, or from the set-up of a site, which then follows it.
type NewTemplate struct {
	Name     string `required:"true"`
	Spec     *change.Spec
	FromSite string `json:"from_site"`
}

// AddTemplate stores one.
func (s *Service) AddTemplate(ctx context.Context, by Author, in NewTemplate) (change.Template, error) {
	t := change.Template{Name: in.Name, Version: 1, Stage: change.Released, Author: by.Name, Changed: time.Now().UTC().Truncate(time.Second)}
	if err := label.CheckText("the name", in.Name); err != nil {
		return t, fleet.Invalid(err.Error())
	} else if (in.Spec == nil) == (in.FromSite == "") {
		return t, fleet.Invalid(`give "spec" or "from_site"`)
	}
	var own []yaml.Path
	if in.FromSite != "" {
		head, err := s.store.NewestRevision(ctx, in.FromSite)
		if err != nil {
			return t, err
		}
		in.Spec, own = &change.Spec{Config: *head.Config}, ownKeys()
	}
	if err := s.checkSpec(ctx, in.Spec, own...); err != nil {
		return t, err
	}
	t.Spec = *in.Spec
	s.following.Lock()
	others, err := s.store.Templates(ctx)
	if slices.ContainsFunc(others, func(o change.Template) bool { return strings.EqualFold(o.Name, in.Name) }) {
		err = store.Conflict(fmt.Sprintf("there is a template named %q already", in.Name))
	} else if len(others) >= maxTemplates {
		err = store.Conflict(fmt.Sprintf("there are %d templates already; delete some", maxTemplates))
	} else if err == nil {
		t.ID, err = s.store.SaveTemplate(ctx, t)
	}
	s.following.Unlock()
	if err == nil && in.FromSite != "" {
		err = s.Join(ctx, Joining{Site: in.FromSite, Template: t.ID})
	}
	return t, err
}

// checkSpec cleans a template, and finds the mistakes that any site would have with it.
func (s *Service) checkSpec(ctx context.Context, spec *change.Spec, alsoOut ...yaml.Path) error {
	return s.parse(ctx, func() (err error) {
		*spec, err = cleanSpec(*spec, alsoOut...)
		if err == nil && len(spec.Defaults) == len(Variables(*spec)) {
			err = Fits(*spec, "any", label.Labels{Place: &label.Place{Lat: 1}}, nil)
		}
		if err != nil {
			return fleet.Invalid(err.Error())
		}
		return nil
	})
}

// Fits says why a site with these labels and values could not run a template.
func Fits(spec change.Spec, id string, l label.Labels, values map[string]string) error {
	c, err := render(spec, id, l, values)
	if err == nil {
		c.Text, err = yaml.Set(c.Text, yaml.Path{"cloud", "url"}, "tcp://127.0.0.1:1883") // each box has its own
	}
	if problems := problemsOf(id, *c, err); len(problems) > 0 {
		return problems[0]
	}
	return nil
}

// DeleteTemplate leaves its sites with the set-ups that they have.
func (s *Service) DeleteTemplate(ctx context.Context, id int64) (change.Template, error) {
	s.following.Lock()
	defer s.following.Unlock()
	t, err := s.template(ctx, id)
	if err != nil {
		return t, err
	}
	return t, s.store.DeleteTemplate(ctx, id)
}

// Joining has a site follow a template with these values or, with no Template, none.
type Joining struct {
	Site     string `json:"-"`
	Template int64
	Values   map[string]string
	Replace  bool `doc:"Drop where the site departs from the template. Otherwise that stays, as its own"`
}

// Join stores how some sites follow templates, all or none. Each is sent its
// set-up once its gateway has reported.
func (s *Service) Join(ctx context.Context, sites ...Joining) error {
	s.following.Lock()
	defer s.following.Unlock()
	defer s.nudge()
	members, templates := make([]change.Member, len(sites)), map[int64]change.Template{}
	for i, j := range sites {
		m, err := s.store.Member(ctx, j.Site)
		if err == nil && j.Template != 0 && templates[j.Template].ID == 0 {
			templates[j.Template], err = s.template(ctx, j.Template)
		}
		if err != nil {
			return err
		}
		if err := CheckValues(templates[j.Template].Spec, j.Values); err != nil {
			return fleet.Invalid(err.Error())
		}
		if j.Replace {
			m.Base, m.Version, m.Revision, m.Sent = nil, 0, 0, nil
		}
		if m.Template != j.Template {
			m.Trial = 0
		}
		m.Template, m.Values, m.Replace, m.Due, m.Problem = j.Template, j.Values, j.Replace || m.Replace && m.Base == nil, true, ""
		members[i] = m
	}
	return s.store.SaveMembers(ctx, members...)
}

// CheckValues refuses a value that a template has no variable for, or that cannot stand in one.
func CheckValues(spec change.Spec, values map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if name == Phonebook {
			continue
		} else if !slices.Contains(Variables(spec), name) {
			return fmt.Errorf("the template has no variable %.60q", name)
		} else if err := checkValue(name, values[name]); err != nil {
			return err
		}
	}
	return nil
}

// Membership reads how a site follows a template.
func (s *Service) Membership(ctx context.Context, site string) (change.Member, error) {
	return s.store.Member(ctx, site)
}

// Follower is how a site stands to its template, or to a draft of it.
type Follower struct {
	Site    string            `json:"site"`
	Values  map[string]string `json:"values"`
	Version int64             `json:"version" doc:"Of the template that it runs; 0 before the first"`
	State   string            `json:"state" enum:"not_enrolled,waiting,current,behind,needs_update,failed"`
	Problem string            `json:"problem"`
	Trial   bool              `json:"trial" doc:"It was chosen to try the newest version"`
	Own     []yaml.Difference `json:"own" doc:"Where it departs from the template, and will go on doing so"`
	Diff    []string          `json:"diff" doc:"What a draft would change"`
}

// Followers shows a template's sites. With a draft, it shows what that would do to each.
func (s *Service) Followers(ctx context.Context, id int64, draft *change.Spec) (change.Template, []Follower, error) {
	t, err := s.template(ctx, id)
	if err == nil && draft != nil {
		err = s.checkSpec(ctx, draft)
	}
	if err != nil {
		return t, nil, err
	}
	members, err := s.store.Members(ctx, id)
	list := make([]Follower, len(members))
	for i := 0; i < len(members) && err == nil; i++ {
		list[i], err = s.follower(ctx, t, members[i], draft, min(maxDiff, previewLines/len(members)))
	}
	return t, list, err
}

func (s *Service) follower(ctx context.Context, t change.Template, m change.Member, draft *change.Spec, diffLines int) (Follower, error) {
	f := Follower{Site: m.Site, Values: map[string]string{}, Version: m.Version, Problem: m.Problem, Trial: t.Stage != change.Released && m.Trial == t.Version,
		Own: []yaml.Difference{}, Diff: []string{}}
	maps.Copy(f.Values, m.Values)
	head, err := s.store.NewestRevision(ctx, m.Site)
	switch {
	case errors.Is(err, store.ErrNotFound):
		f.State = "not_enrolled"
	case err != nil:
		return f, err
	case m.AwaitsUpdate():
		f.State = "needs_update"
	case m.Due || m.Revision != 0:
		f.State = "waiting"
	case m.Problem != "":
		f.State = "failed"
	case m.Version != t.Version:
		f.State = "behind"
	default:
		f.State = "current"
	}
	if m.Sent != nil {
		m.Base = m.Sent
	}
	return f, s.parse(ctx, func() error {
		if draft == nil && m.Base != nil && head.Config != nil {
			_, own, _ := follow(m, *head.Config, *m.Base)
			f.Own = append(f.Own, own...)
		} else if draft != nil {
			f.Problem = s.previewFor(&f, m, head.Config, *draft, diffLines)
		}
		return nil
	})
}

// previewFor returns why the site could not take a draft, if so. head is nil if it has not reported.
func (s *Service) previewFor(f *Follower, m change.Member, head *wire.Config, draft change.Spec, diffLines int) string {
	if head == nil {
		if err := Fits(draft, m.Site, s.fleet.Labels(m.Site), m.Values); err != nil {
			return err.Error()
		}
		return ""
	}
	p, _, own := s.planFor(m, *head, draft, diffLines)
	f.Own, f.Diff = append(f.Own, own...), p.Diff
	if p.Action == notSent {
		return p.Reason
	}
	return ""
}

// planFor works out what a version of its template does to a site that runs head.
func (s *Service) planFor(m change.Member, head wire.Config, spec change.Spec, diffLines int) (p Plan, rendered *wire.Config, own []yaml.Difference) {
	p = Plan{Site: m.Site, Action: notSent, Diff: []string{}}
	rendered, err := render(spec, m.Site, s.fleet.Labels(m.Site), m.Values)
	var c wire.Config
	if err == nil {
		c, own, err = follow(m, head, *rendered)
	}
	if err == nil && saysTheSame(c, head) {
		c = head // a link is paid by the byte
	}
	s.settle(&p, head, c, err, diffLines)
	return p, rendered, own
}

// TemplateChange is a new version of a template.
type TemplateChange struct {
	Spec change.Spec `required:"true"`
	Base int64       `required:"true" doc:"The version that it was made from"`
}

// ChangeTemplate has a few of the sites that are in reach try a new version.
// Once they have all taken it, the rest are sent it.
func (s *Service) ChangeTemplate(ctx context.Context, by Author, id int64, in TemplateChange) (change.Template, error) {
	if err := s.checkSpec(ctx, &in.Spec); err != nil {
		return change.Template{}, err
	}
	s.following.Lock()
	defer s.following.Unlock()
	t, err := s.template(ctx, id)
	if err != nil {
		return t, err
	} else if t.Version != in.Base {
		return t, store.Conflict(fmt.Sprintf("this change starts from version %d, but the newest is %d, by %s: start from that one", in.Base, t.Version, t.Author))
	} else if t.Stage == change.Released && t.Spec.Hash() == in.Spec.Hash() && maps.Equal(t.Spec.Defaults, in.Spec.Defaults) {
		return t, store.Conflict(fmt.Sprintf("that is the same as version %d", t.Version))
	}
	members, err := s.store.Members(ctx, id)
	if err != nil {
		return t, err
	}
	if t.Stage == change.Released {
		t.Before, t.BeforeVersion = new(t.Spec), t.Version
	}
	t.Spec, t.Version, t.Stage, t.Reason = in.Spec, t.Version+1, change.OnTrial, ""
	t.Author, t.Changed = by.Name, time.Now().UTC().Truncate(time.Second)
	return s.startTrial(ctx, t, members)
}

// startTrial releases the new version at once if no site can try it.
func (s *Service) startTrial(ctx context.Context, t change.Template, members []change.Member) (change.Template, error) {
	defer s.nudge()
	trying, err := s.chooseTrial(ctx, t, members)
	if err != nil {
		return t, err
	} else if len(trying) == 0 {
		return s.release(ctx, t)
	}
	_, err = s.store.SaveTemplate(ctx, t, trying...)
	return t, err
}

// chooseTrial picks among the sites that the new version changes: first those
// that tried a version which was never released, then those in reach.
func (s *Service) chooseTrial(ctx context.Context, t change.Template, members []change.Member) (trying []change.Member, err error) {
	rank := func(m change.Member) (n int) {
		if !s.fleet.Connected(m.Site) {
			n += 2
		}
		if m.Trial <= t.BeforeVersion {
			n++
		}
		return n
	}
	slices.SortStableFunc(members, func(a, b change.Member) int { return rank(a) - rank(b) })
	for _, m := range members {
		if len(trying) == trialSites || len(trying) > 0 && !s.fleet.Connected(m.Site) {
			break
		}
		head, err := s.store.NewestRevision(ctx, m.Site)
		if errors.Is(err, store.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		// One that cannot take it at all is no test of it, and shows its own problem later.
		if p, _, _ := s.planFor(m, *head.Config, t.Spec, 0); p.Action == toSend && !edit.Locked(*head.Config) {
			m.Trial, m.Due, m.Problem = t.Version, true, ""
			trying = append(trying, m)
		}
	}
	return trying, nil
}

// Release sends a template's newest version to every site, without waiting for its trial.
func (s *Service) Release(ctx context.Context, id int64) (change.Template, error) {
	s.following.Lock()
	defer s.following.Unlock()
	t, err := s.template(ctx, id)
	if err != nil {
		return t, err
	}
	return s.release(ctx, t)
}

func (s *Service) release(ctx context.Context, t change.Template) (change.Template, error) {
	defer s.nudge()
	members, err := s.store.Members(ctx, t.ID)
	if err != nil {
		return t, err
	}
	for i := range members {
		members[i].Due, members[i].Problem = members[i].Due || members[i].Version != t.Version, ""
	}
	t.Stage, t.Reason, t.Before, t.BeforeVersion = change.Released, "", nil, 0
	_, err = s.store.SaveTemplate(ctx, t, members...)
	return t, err
}
