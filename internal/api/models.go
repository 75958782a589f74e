package api

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel/catalog"
)

// maxModelBody holds a model's longest text, escaped, with its bindings.
const maxModelBody = 512 << 10

func (s *server) modelRoutes() []route {
	return translating(modelRefusal, subject("models",
		declare("GET /models", auth.Viewer, filtered, "List the live models, without definition and diagram", s.listModels),
		declare("POST /models", auth.Operator, filtered, "Add a live model", s.addModel).answers(http.StatusCreated).bodyUpTo(maxModelBody),
		declare("POST /models/check", auth.Viewer, filtered, "Check a draft", s.checkModel).bodyUpTo(maxModelBody),
		declare("GET /models/{model}", auth.Viewer, filtered, "Show a live model", s.getModel),
		declare("PUT /models/{model}", auth.Operator, filtered, "Save a new version", s.replaceModel).
			bodyUpTo(maxModelBody).refuses(http.StatusConflict, "A newer version was saved"),
		declare("DELETE /models/{model}", auth.Operator, filtered, "Remove a model, with its versions and its alarm", s.deleteModel),
		declare("GET /models/{model}/versions", auth.Viewer, filtered, "List the versions, newest first", s.listModelVersions),
		declare("GET /models/{model}/analysis", auth.Viewer, filtered, "Give curves, importance and the worst failures", s.analyseModel).through(s.fitting),
		declare("POST /models/{model}/what-if", auth.Viewer, filtered, "Compare the present with units out, spares or a storm", s.whatIf),
		declare("GET /storms", auth.Viewer, filtered, "List the declared storms", s.listStorms),
		declare("POST /storms", auth.Operator, filtered, "Declare a storm for the sites with a tag", s.declareStorm).answers(http.StatusCreated),
		declare("DELETE /storms/{tag}", auth.Operator, filtered, "End a storm", s.endStorm),
	))
}

// modelRefusal turns a mistake in a model or a question into a refusal with its place.
func modelRefusal(err error) error {
	bad, ok := errors.AsType[*livemodel.Invalid](err)
	if !ok {
		return err
	}
	place := map[string]any{}
	if bad.Line > 0 {
		place["line"] = bad.Line
	} else if bad.Component != "" {
		place["component"] = bad.Component
	}
	return &refusal{status: http.StatusBadRequest, text: bad.Text, more: place}
}

type modelPath struct {
	ID int64 `path:"model"`
}

type modelList struct {
	Models []livemodel.Status `json:"models"`
}

func (s *server) listModels(r *request, in ofSite) (modelList, error) {
	return modelList{slices.DeleteFunc(s.Models.List(r.Context(), in.Site), func(m livemodel.Status) bool { return !s.seesAll(r, m.Sites) })}, nil
}

func (s *server) getModel(r *request, in modelPath) (livemodel.Status, error) {
	return s.Models.Get(r.Context(), in.ID)
}

func (s *server) deleteModel(r *request, in modelPath) (none, error) {
	return none{}, s.Models.Delete(r.lasting(), in.ID)
}

type modelBody struct {
	livemodel.Spec
	Version int64 `json:"version" doc:"In a PUT, the one that was edited"`
}

func (s *server) addModel(r *request, in body[modelBody]) (livemodel.Status, error) {
	return s.saveModel(r, 0, in.Body)
}

func (s *server) replaceModel(r *request, in struct {
	modelPath
	Body modelBody
}) (livemodel.Status, error) {
	return s.saveModel(r, in.ID, in.Body)
}

func (s *server) saveModel(r *request, id int64, m modelBody) (livemodel.Status, error) {
	if err := checkLabel("the name", m.Name); err != nil {
		return livemodel.Status{}, err
	}
	r.detail = m.Name
	if problem := s.hiddenIn(r, m.Spec); problem != nil {
		return livemodel.Status{}, problem
	} else if !s.seesAll(r, m.Sites()) {
		return livemodel.Status{}, badRequest("bind a component to an asset; a model of no site is only for those who see every site")
	}
	return s.Models.Save(r.lasting(), id, m.Version, m.Spec, r.author())
}

// hiddenIn words a site that the caller may not see as one that does not exist.
func (s *server) hiddenIn(r *request, spec livemodel.Spec) *livemodel.Invalid {
	for _, site := range spec.Sites() {
		if !s.sees(r, site) {
			return &livemodel.Invalid{Text: fmt.Sprintf("there is no site %.80q", site)}
		}
	}
	return nil
}

func (s *server) checkModel(r *request, in body[modelBody]) (checked livemodel.Checked, err error) {
	checked.Problem = s.hiddenIn(r, in.Body.Spec)
	if checked.Problem == nil {
		err = s.drafting.run(r, func() (err error) {
			checked, err = s.Models.Check(r.Context(), in.Body.Spec)
			return err
		})
	}
	return checked, err
}

type versionList struct {
	Versions []livemodel.Version `json:"versions"`
}

func (s *server) listModelVersions(r *request, in struct {
	modelPath
	paging
}) (versionList, error) {
	versions, err := s.Models.Versions(r.Context(), in.ID, in.below(), min(in.limit(), defaultLimit))
	return versionList{slices.DeleteFunc(versions, func(v livemodel.Version) bool { return s.hiddenIn(r, v.Definition) != nil })}, err
}

func (s *server) analyseModel(r *request, in struct {
	modelPath
	Hours float64 `query:"hours"`
}) (*livemodel.Analysis, error) {
	return s.Models.Analyse(r.Context(), in.ID, in.Hours)
}

func (s *server) whatIf(r *request, in struct {
	modelPath
	Body livemodel.WhatIf
}) (compared *livemodel.Comparison, err error) {
	err = s.drafting.run(r, func() (err error) {
		compared, err = s.Models.Compare(r.Context(), in.ID, in.Body)
		return err
	})
	return compared, err
}

type stormList struct {
	Storms []catalog.Storm `json:"storms"`
}

func (s *server) listStorms(r *request, _ none) (stormList, error) {
	tagged := s.tagged(r)
	return stormList{slices.DeleteFunc(s.Models.Storms(time.Now()), func(storm catalog.Storm) bool {
		return !r.scope.HasTag(storm.Tag) && tagged[storm.Tag] == nil
	})}, nil
}

// checkStorm refuses a tag that sites outside the caller's scope may have.
func checkStorm(r *request, tag string) error {
	if !r.scope.HasTag(tag) {
		return refuse(http.StatusForbidden, "a storm needs its tag in your scope, which is %v", r.scope)
	}
	return nil
}

type newStorm struct {
	Tag   string  `json:"tag" required:"true"`
	Hours float64 `json:"hours" required:"true"`
}

func (s *server) declareStorm(r *request, in body[newStorm]) (catalog.Storm, error) {
	r.detail = fmt.Sprintf("%.100s for %g h", in.Body.Tag, in.Body.Hours)
	if err := checkStorm(r, in.Body.Tag); err != nil {
		return catalog.Storm{}, err
	}
	return s.Models.Declare(r.lasting(), in.Body.Tag, in.Body.Hours, r.author(), time.Now())
}

func (s *server) endStorm(r *request, in struct {
	Tag string `path:"tag"`
}) (none, error) {
	if err := checkStorm(r, in.Tag); err != nil {
		return none{}, err
	}
	return none{}, s.Models.EndStorm(r.lasting(), in.Tag, r.author(), time.Now())
}
