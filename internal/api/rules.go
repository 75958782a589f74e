package api

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/rules/replay"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/site/regmap"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	maxDraft = 4 * wire.MaxConfig // bytes of JSON
	maxDiff  = 2000               // lines
	// replayPatience includes the wait for another replay to end.
	replayPatience = 45 * time.Second
)

func (s *server) ruleRoutes() []route {
	return subject("builder",
		declare("GET /sites/{site}/setup", auth.Viewer, bySite, "Show a site's newest set-up as entries", s.getSetup).
			refuses(http.StatusNotFound, "Its gateway has reported none"),
		declare("POST /sites/{site}/setup/check", auth.Viewer, bySite, "Check a draft", s.checkDraft).bodyUpTo(maxDraft),
		declare("POST /sites/{site}/setup/replay", auth.Viewer, bySite, "Replay a draft over stored readings; of the last 7 days by default", s.replayDraft).
			bodyUpTo(maxDraft).refuses(http.StatusServiceUnavailable, "It took too long"),
		declare("POST /register-maps/preview", auth.Viewer, siteless, "Turn a vendor's register map into a profile", s.previewRegisterMap).bodyUpTo(maxUpload),
	)
}

// setupDraft is edits of a site's newest revision, or a new text for it.
type setupDraft struct {
	Edits []edit.Edit
	Text  *string
}

func (d setupDraft) validate() error {
	if d.Text != nil && d.Edits != nil {
		return badRequest(`give "edits" or "text", not both`)
	}
	if err := edit.Validate(d.Edits); err != nil {
		return badRequest("%v", err)
	}
	return nil
}

func (d setupDraft) apply(c wire.Config) (wire.Config, error) {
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

// setupView is a site's newest revision with a draft made in it, unless that has problems.
type setupView struct {
	Base    int64  `json:"base"`
	Pending bool   `json:"pending"`
	Text    string `json:"text"`
	edit.View
	Profiles []string       `json:"profiles"`
	Problems []edit.Problem `json:"problems"`
	Diff     []string       `json:"diff"`
}

func (s *server) getSetup(r *request, in sitePath) (*setupView, error) {
	return s.viewSetup(r, in.Site, setupDraft{})
}

func (s *server) checkDraft(r *request, in struct {
	sitePath
	Body setupDraft
}) (*setupView, error) {
	if err := in.Body.validate(); err != nil {
		return nil, err
	}
	return s.viewSetup(r, in.Site, in.Body)
}

func (s *server) viewSetup(r *request, id string, d setupDraft) (*setupView, error) {
	about, err := s.site(r, id)
	if err != nil {
		return nil, err
	}
	base, err := s.Store.NewestRevision(r.Context(), about.ID)
	if err != nil {
		return nil, err
	}
	v := &setupView{Base: base.Number, Pending: !base.Running, Profiles: site.Profiles()}
	left := s.parsing.run(r, func() {
		c, failed := d.apply(*base.Config)
		v.Problems = problemsOf(about.ID, c, failed)
		if len(v.Problems) > 0 {
			c = *base.Config
		}
		v.Text, v.Diff = c.Text, edit.Diff(*base.Config, c, maxDiff)
		v.View, err = edit.Show(c, about.Points)
	})
	if err != nil {
		return nil, refuse(http.StatusConflict, "revision %d cannot be shown: %v", base.Number, err)
	}
	return v, left
}

func (s *server) replayDraft(r *request, in struct {
	sitePath
	period
	Body setupDraft
}) (*replay.Result, error) {
	d := in.Body
	if err := d.validate(); err != nil {
		return nil, err
	}
	now := time.Now().UnixMilli()
	span, err := in.spanOr(time.UTC, indices.Span{From: now - 7*day, To: now})
	if err != nil {
		return nil, err
	}
	span.To = min(span.To, now)
	if span.From < 0 || span.From >= span.To || span.To-span.From > replay.MaxSpan {
		return nil, badRequest("a replay covers up to %d days of the past", replay.MaxSpan/day)
	}
	draft, present, err := s.draftAndPresent(r, in.Site, d)
	if err != nil {
		return nil, err
	}
	chosen := func(kind, name string) bool { return len(d.Edits) == 0 || edit.Touches(d.Edits, kind, name) }
	ctx, cancel := context.WithTimeout(r.Context(), replayPatience)
	defer cancel()
	var result *replay.Result
	left := s.replaying.run(r, func() { result, err = replay.Run(ctx, draft, present, chosen, span, s.storedReadings(present.ID)) })
	switch {
	case errors.Is(err, replay.ErrTooDense):
		return nil, badRequest("%v", err)
	case err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil, refuse(http.StatusServiceUnavailable, "the replay did not end within %v; choose a shorter time or fewer rules", replayPatience)
	}
	return result, errors.Join(left, err)
}

func (s *server) draftAndPresent(r *request, id string, d setupDraft) (draft, present *site.Config, err error) {
	base, err := s.Store.NewestRevision(r.Context(), id)
	if err != nil {
		return nil, nil, err
	}
	running, err := s.Store.Revision(r.Context(), id, 0)
	if err != nil {
		return nil, nil, err
	}
	left := s.parsing.run(r, func() {
		c, failed := d.apply(*base.Config)
		if problems := problemsOf(id, c, failed); len(problems) > 0 {
			err = problems[0]
		} else if draft, err = edit.Parse(c); err == nil {
			present, err = edit.Parse(*running.Config)
		}
	})
	if err != nil {
		return nil, nil, badRequest("this cannot be replayed: %v", err)
	} else if left == nil {
		present.ID = id // whatever a gateway's file says, these are the readings to use
	}
	return draft, present, left
}

func (s *server) storedReadings(id string) replay.Source {
	return func(ctx context.Context, point string, span indices.Span, visit func(int64, reading.Value) bool) error {
		err := s.Store.Series(ctx, id, point, span, func(r store.Reading) bool { return visit(r.T, r.Value) })
		if errors.Is(err, store.ErrNotFound) {
			return nil // a point that was never read
		}
		return err
	}
}

type revisionDiff struct {
	Diff []string `json:"diff" nullable:"true" doc:"Lines that start with -, +, a space, or @ for the place"`
}

func (s *server) getRevisionDiff(r *request, in revisionPath) (revisionDiff, error) {
	before, after, err := s.beforeAndAfter(r.Context(), in.Site, in.Number)
	if err != nil {
		return revisionDiff{}, err
	}
	return revisionDiff{edit.Diff(before, *after.Config, maxDiff)}, nil
}

// beforeAndAfter reads a revision and what it was made from, which is empty for a site's first.
func (s *server) beforeAndAfter(ctx context.Context, id string, number int64) (wire.Config, store.Revision, error) {
	after, err := s.Store.Revision(ctx, id, number)
	if err != nil || after.Base == 0 {
		return wire.Config{}, after, err
	}
	before, err := s.Store.Revision(ctx, id, after.Base)
	if err != nil {
		return wire.Config{}, after, err
	}
	return *before.Config, after, nil
}

// outputView lacks On and Off if the cloud cannot read the site's file.
type outputView struct {
	wire.OutputInfo
	On   *float64 `json:"on"`
	Off  *float64 `json:"off"`
	Rule string   `json:"rule,omitempty"`
}

type outputList struct {
	Outputs []outputView `json:"outputs"`
}

func (s *server) listOutputs(r *request, in sitePath) (outputList, error) {
	about, err := s.site(r, in.Site)
	if err != nil {
		return outputList{}, err
	}
	var cfg *site.Config
	running, err := s.Store.Revision(r.Context(), about.ID, 0)
	if err == nil {
		err = s.parsing.run(r, func() { cfg, _ = edit.Parse(*running.Config) })
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return outputList{}, err
	}
	outputs := make([]outputView, len(about.Outputs))
	for i, info := range about.Outputs {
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
	return outputList{outputs}, nil
}

type registerMap struct {
	regmap.Options
	File        []byte `required:"true"`
	Description string
	Points      []string
}

type registerMapPreview struct {
	*regmap.Result
	Profile string `json:"profile,omitempty"`
}

func (s *server) previewRegisterMap(r *request, given body[registerMap]) (*registerMapPreview, error) {
	in := given.Body
	var (
		found *regmap.Result
		err   error
	)
	if left := s.parsing.run(r, func() { found, err = regmap.Import(in.File, in.Options) }); left != nil {
		return nil, left
	} else if err != nil {
		return nil, badRequest("%v", err)
	}
	answer := &registerMapPreview{Result: found}
	if len(in.Points) > 0 {
		slices.Sort(in.Points)
		in.Points = slices.Compact(in.Points)
		found.Points = slices.DeleteFunc(found.Points, func(p regmap.Point) bool {
			_, chosen := slices.BinarySearch(in.Points, p.Name)
			return !chosen
		})
		if len(found.Points) < len(in.Points) {
			return nil, badRequest(`"points" names one that the map does not have`)
		}
		answer.Profile = string(found.Profile(in.Description))
	}
	return answer, nil
}
