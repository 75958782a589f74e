package api

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
)

// maxModelBody holds a model's longest text, escaped, with its bindings.
const maxModelBody = 512 << 10

// ModelServices is what the model routes are built on.
type ModelServices struct {
	AssetRisk *assetrisk.Service
	Models    *livemodel.Service
}

func (s *server) modelRoutes() []route {
	const (
		viewer, operator   = store.Viewer, store.Operator
		ok, created, empty = http.StatusOK, http.StatusCreated, http.StatusNoContent
	)
	// Fits and bands take seconds, and must not keep an editor or a what-if waiting.
	slow, quick := make(gate, 1), make(gate, 1)
	return []route{
		{"GET /risk", viewer, ok, s.rankAssets},
		{"GET /fit", viewer, ok, slow.guard(s.fitHistory)},
		{"GET /transitions", viewer, ok, slow.guard(s.fitTransitions)},

		{"GET /models", viewer, ok, s.listModels},
		{"POST /models", operator, created, s.saveModel},
		{"POST /models/check", viewer, ok, s.checkModel(quick)},
		{"GET /models/{model}", viewer, ok, withModel(s.showModel)},
		{"PUT /models/{model}", operator, ok, s.saveModel},
		{"DELETE /models/{model}", operator, empty, withModel(s.deleteModel)},
		{"GET /models/{model}/versions", viewer, ok, withModel(s.modelVersions)},
		{"GET /models/{model}/analysis", viewer, ok, slow.guard(withModel(s.analyseModel))},
		{"POST /models/{model}/what-if", viewer, ok, withModel(s.whatIf(quick))},

		{"GET /storms", viewer, ok, s.listStorms},
		{"POST /storms", operator, created, s.declareStorm},
		{"DELETE /storms/{tag}", operator, empty, s.endStorm},
	}
}

// guard runs a handler when there is room.
func (g gate) guard(handle func(*request) (any, error)) func(*request) (any, error) {
	return func(r *request) (result any, err error) {
		if left := g.run(r, func() { result, err = handle(r) }); left != nil {
			return nil, left
		}
		return result, err
	}
}

// modelAnswer turns a mistake in a model or a question into a refusal with its place.
func modelAnswer(result any, err error) (any, error) {
	bad, ok := errors.AsType[*livemodel.Invalid](err)
	if !ok {
		return result, err
	}
	place := map[string]any{}
	if bad.Line > 0 {
		place["line"] = bad.Line
	} else if bad.Component != "" {
		place["component"] = bad.Component
	}
	return nil, &refusal{status: http.StatusBadRequest, text: bad.Text, more: place}
}

func withModel(handle func(r *request, id int64) (any, error)) func(*request) (any, error) {
	return func(r *request) (any, error) {
		id, err := r.pathID("model")
		if err != nil {
			return nil, err
		}
		return modelAnswer(handle(r, id))
	}
}

func (s *server) listModels(r *request) (any, error) {
	return map[string]any{"models": s.Models.List(r.Context(), r.param("site"))}, nil
}

func (s *server) showModel(r *request, id int64) (any, error) { return s.Models.Get(r.Context(), id) }

func (s *server) deleteModel(r *request, id int64) (any, error) {
	return nil, s.Models.Delete(r.lasting(), id)
}

type modelBody struct {
	livemodel.Spec
	Version int64 `json:"version"`
}

func (s *server) saveModel(r *request) (_ any, err error) {
	var id int64
	if r.Method == http.MethodPut {
		id, err = r.pathID("model")
		if err != nil {
			return nil, err
		}
	}
	var body modelBody
	if err := r.bodyUpTo(maxModelBody, &body); err != nil {
		return nil, err
	}
	if err := checkLabel("the name", body.Name); err != nil {
		return nil, err
	}
	r.detail = body.Name
	return modelAnswer(s.Models.Save(r.lasting(), id, body.Version, body.Spec, r.author()))
}

func (s *server) checkModel(turn gate) func(*request) (any, error) {
	return func(r *request) (any, error) {
		var body modelBody
		if err := r.bodyUpTo(maxModelBody, &body); err != nil {
			return nil, err
		}
		return turn.guard(func(r *request) (any, error) { return s.Models.Check(r.Context(), body.Spec) })(r)
	}
}

func (s *server) modelVersions(r *request, id int64) (any, error) {
	below, limit, err := r.page()
	if err != nil {
		return nil, err
	}
	versions, err := s.Models.Versions(r.Context(), id, below, min(limit, defaultLimit))
	return map[string]any{"versions": versions}, err
}

func (s *server) analyseModel(r *request, id int64) (_ any, err error) {
	var hours float64
	if text := r.param("hours"); text != "" {
		hours, err = strconv.ParseFloat(text, 64)
		if err != nil {
			return nil, badRequest("hours=%.60q is not a number", text)
		}
	}
	return s.Models.Analyse(r.Context(), id, hours)
}

func (s *server) whatIf(turn gate) func(*request, int64) (any, error) {
	return func(r *request, id int64) (any, error) {
		var change livemodel.WhatIf
		if err := r.body(&change); err != nil {
			return nil, err
		}
		return turn.guard(func(r *request) (any, error) { return s.Models.Compare(r.Context(), id, change) })(r)
	}
}

func (s *server) listStorms(*request) (any, error) {
	return map[string]any{"storms": s.Models.Storms(time.Now())}, nil
}

func (s *server) declareStorm(r *request) (any, error) {
	var body struct {
		Tag   string  `json:"tag"`
		Hours float64 `json:"hours"`
	}
	if err := r.body(&body); err != nil {
		return nil, err
	}
	r.detail = fmt.Sprintf("%.100s for %g h", body.Tag, body.Hours)
	return modelAnswer(s.Models.Declare(r.lasting(), body.Tag, body.Hours, r.author(), time.Now()))
}

func (s *server) endStorm(r *request) (any, error) {
	return nil, s.Models.EndStorm(r.lasting(), r.PathValue("tag"), r.author(), time.Now())
}
