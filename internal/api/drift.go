package api

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// DriftServices is what the drift routes are built on.
type DriftServices struct {
	Drift *watch.Service
}

func (s *server) driftRoutes() []route {
	return []route{
		{"GET /drift", store.Viewer, http.StatusOK, s.listRelations},
		{"POST /drift", store.Operator, http.StatusCreated, s.addRelation},
		{"DELETE /drift/{relation}", store.Operator, http.StatusNoContent, s.deleteRelation},
		{"GET /sites/{site}/drift", store.Viewer, http.StatusOK, s.siteDrift},
		{"POST /sites/{site}/assets/{asset}/drift/{relation}/relearn", store.Operator, http.StatusNoContent, s.relearnRelation},
	}
}

func (s *server) listRelations(r *request) (any, error) {
	relations, err := s.Drift.Relations(r.Context())
	return map[string]any{"relations": relations}, err
}

func (s *server) addRelation(r *request) (any, error) {
	var body struct {
		Site, Asset, Kind, Y, X, Direction string
		Priority                           wire.Priority
	}
	if err := r.body(&body); err != nil {
		return nil, err
	}
	relation, err := s.Drift.Add(r.lasting(), store.DriftRelation{
		Site: body.Site, Asset: body.Asset, Kind: body.Kind, Y: body.Y, X: body.X,
		Direction: body.Direction, Priority: body.Priority, Author: r.author(),
	})
	if errors.As(err, new(watch.Invalid)) {
		return nil, badRequest("%v", err)
	} else if err == nil {
		r.detail = fmt.Sprintf("relation %d: %s against %s", relation.ID, relation.Y, relation.X)
	}
	return relation, err
}

func (s *server) deleteRelation(r *request) (any, error) {
	id, err := r.pathID("relation")
	if err != nil {
		return nil, err
	}
	return nil, s.Drift.Delete(r.lasting(), id)
}

func (s *server) siteDrift(r *request) (any, error) {
	return s.Drift.Site(r.Context(), r.PathValue("site"))
}

func (s *server) relearnRelation(r *request) (any, error) {
	id, err := r.pathID("relation")
	if err != nil {
		return nil, err
	}
	return nil, s.Drift.Relearn(r.lasting(), id, store.Ref{Site: r.PathValue("site"), Name: r.PathValue("asset")})
}
