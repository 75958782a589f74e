package setup

import (
	"context"
	"errors"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Draft is edits of a site's newest revision, or a new text for it.
type Draft struct {
	Edits []edit.Edit
	Text  *string
}

func (d Draft) check() error {
	if d.Text != nil && d.Edits != nil {
		return fleet.Invalid(`give "edits" or "text", not both`)
	}
	if err := edit.Validate(d.Edits); err != nil {
		return fleet.Invalid(err.Error())
	}
	return nil
}

func (d Draft) apply(c wire.Config) (wire.Config, error) {
	if d.Text != nil {
		return wire.Config{Text: *d.Text, Files: c.Files}, nil
	}
	return edit.Apply(c, d.Edits)
}

// problemsOf says what is wrong with a changed configuration, or why it could not be made.
func problemsOf(id string, c wire.Config, err error) []edit.Problem {
	if p, ok := errors.AsType[edit.Problem](err); ok {
		return []edit.Problem{p}
	} else if err != nil {
		return []edit.Problem{{Cause: err.Error()}}
	}
	return edit.Check(id, c)
}

// View is a site's newest revision with a draft made in it, unless that has problems.
type View struct {
	Base    int64  `json:"base"`
	Pending bool   `json:"pending"`
	Text    string `json:"text"`
	edit.View
	Profiles []string       `json:"profiles"`
	Problems []edit.Problem `json:"problems"`
	Diff     []string       `json:"diff"`
}

// Show gives the View of a draft, which may be empty.
func (s *Service) Show(ctx context.Context, of fleet.View, d Draft) (*View, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	base, err := s.store.NewestRevision(ctx, of.ID)
	if err != nil {
		return nil, err
	}
	v := &View{Base: base.Number, Pending: !base.Running, Profiles: site.Profiles()}
	return v, s.parse(ctx, func() error {
		c, err := d.apply(*base.Config)
		v.Problems = problemsOf(of.ID, c, err)
		if len(v.Problems) > 0 {
			c = *base.Config
		}
		v.Text, v.Diff = site.HideCommentedSecrets(c.Text), edit.Diff(*base.Config, c, maxDiff)
		v.View, err = edit.Show(c, of.Points)
		if err != nil {
			return store.Conflict(fmt.Sprintf("revision %d cannot be shown: %v", base.Number, err))
		}
		return nil
	})
}

// DraftAndRunning reads what a site would run with a draft, and what it runs.
func (s *Service) DraftAndRunning(ctx context.Context, id string, d Draft) (draft, present *site.Config, err error) {
	if err := d.check(); err != nil {
		return nil, nil, err
	}
	base, err := s.store.NewestRevision(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	running, err := s.store.Revision(ctx, id, 0)
	if err != nil {
		return nil, nil, err
	}
	err = s.parse(ctx, func() error {
		c, err := d.apply(*base.Config)
		if problems := problemsOf(id, c, err); len(problems) > 0 {
			return fleet.Invalidf("this cannot be replayed: %v", problems[0])
		}
		draft, err = edit.Parse(c)
		if err == nil {
			present, err = edit.Parse(*running.Config)
		}
		if err != nil {
			return fleet.Invalidf("this cannot be replayed: %v", err)
		}
		return nil
	})
	return draft, present, err
}

// Output lacks On and Off if the cloud cannot read the site's file.
type Output struct {
	wire.OutputInfo
	On   *float64 `json:"on"`
	Off  *float64 `json:"off"`
	Rule string   `json:"rule,omitempty"`
}

// Outputs lists a site's outputs, with what its running revision says of them.
func (s *Service) Outputs(ctx context.Context, of fleet.View) ([]Output, error) {
	var cfg *site.Config
	running, err := s.store.Revision(ctx, of.ID, 0)
	if err == nil {
		err = s.parse(ctx, func() error {
			cfg, _ = edit.Parse(*running.Config)
			return nil
		})
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	outputs := make([]Output, len(of.Outputs))
	for i, info := range of.Outputs {
		outputs[i].OutputInfo = info
		if cfg == nil || cfg.Output(info.Name) == nil {
			continue
		}
		o := cfg.Output(info.Name)
		outputs[i].On, outputs[i].Off = &o.On, &o.Off
		if o.Rule != nil {
			outputs[i].Rule = o.Rule.When.String()
		}
	}
	return outputs, nil
}
