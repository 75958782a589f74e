package api

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/rules/replay"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/site/regmap"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	maxDraft = 4 * wire.MaxConfig // bytes of JSON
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

func (s *server) getSetup(r *request, in sitePath) (*setup.View, error) {
	return s.checkDraft(r, draftOfSite{sitePath: in})
}

type draftOfSite struct {
	sitePath
	Body setup.Draft
}

func (s *server) checkDraft(r *request, in draftOfSite) (*setup.View, error) {
	about, err := s.site(r, in.Site)
	if err != nil {
		return nil, err
	}
	return s.Setup.Show(r.Context(), about, in.Body)
}

func (s *server) replayDraft(r *request, in struct {
	sitePath
	period
	Body setup.Draft
}) (*replay.Result, error) {
	d := in.Body
	now := time.Now().UnixMilli()
	span, err := in.spanOr(time.UTC, indices.Span{From: now - 7*day, To: now})
	if err != nil {
		return nil, err
	}
	span.To = min(span.To, now)
	if span.From < 0 || span.From >= span.To || span.To-span.From > replay.MaxSpan {
		return nil, badRequest("a replay covers up to %d days of the past", replay.MaxSpan/day)
	}
	draft, present, err := s.Setup.DraftAndRunning(r.Context(), in.Site, d)
	if err != nil {
		return nil, err
	}
	chosen := func(kind, name string) bool { return len(d.Edits) == 0 || edit.Touches(d.Edits, kind, name) }
	ctx, cancel := context.WithTimeout(r.Context(), replayPatience)
	defer cancel()
	var result *replay.Result
	err = s.replaying.run(r, func() (err error) {
		result, err = replay.Run(ctx, draft, present, chosen, span, s.storedReadings(in.Site))
		return err
	})
	switch {
	case errors.Is(err, replay.ErrTooDense):
		return nil, badRequest("%v", err)
	case err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil, refuse(http.StatusServiceUnavailable, "the replay did not end within %v; choose a shorter time or fewer rules", replayPatience)
	}
	return result, err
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
	diff, err := s.Setup.Diff(r.Context(), in.Site, in.Number)
	return revisionDiff{diff}, err
}

type outputList struct {
	Outputs []setup.Output `json:"outputs"`
}

func (s *server) listOutputs(r *request, in sitePath) (outputList, error) {
	about, err := s.site(r, in.Site)
	if err != nil {
		return outputList{}, err
	}
	outputs, err := s.Setup.Outputs(r.Context(), about)
	return outputList{outputs}, err
}

type registerMap struct {
	regmap.Options
	File        []byte `required:"true"`
	Description string
	Points      []string
	Labels      bool `doc:"Put labels and named states in the profile, for a gateway that reads them"`
}

type registerMapPreview struct {
	*regmap.Result
	Profile string `json:"profile,omitempty"`
}

func (s *server) previewRegisterMap(r *request, given body[registerMap]) (*registerMapPreview, error) {
	in := given.Body
	var found *regmap.Result
	err := s.parsing.run(r, func() (err error) {
		found, err = regmap.Import(in.File, in.Options)
		if err != nil {
			return badRequest("%v", err)
		}
		return nil
	})
	if err != nil {
		return nil, err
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
		answer.Profile = string(found.Profile(in.Description, in.Labels))
	}
	return answer, nil
}
