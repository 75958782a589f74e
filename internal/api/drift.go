package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) driftRoutes() []route {
	return subject("risk",
		declare("GET /drift", auth.Viewer, filtered, "List the relations that are watched for drift", s.listRelations),
		declare("POST /drift", auth.Operator, filtered, "Watch a relation, of one asset or of a kind", s.addRelation).
			answers(http.StatusCreated).refuses(http.StatusConflict, "It exists"),
		declare("DELETE /drift/{relation}", auth.Operator, filtered, "Stop watching a relation", s.deleteRelation),
		declare("GET /sites/{site}/drift", auth.Viewer, bySite, "Show a site's watches", s.getSiteDrift),
		declare("POST /sites/{site}/assets/{asset}/drift/{relation}/relearn", auth.Operator, bySite, "Learn an asset's normal afresh", s.relearnRelation),
	)
}

type relationList struct {
	Relations []store.DriftRelation `json:"relations"`
}

func (s *server) listRelations(r *request, _ none) (relationList, error) {
	relations, err := s.Drift.Relations(r.Context())
	return relationList{slices.DeleteFunc(relations, func(it store.DriftRelation) bool { return it.Site != "" && !s.sees(r, it.Site) })}, err
}

// checkWatched refuses a limited caller a kind of asset, which is at other sites too.
func (s *server) checkWatched(r *request, site string) error {
	if site == "" && !r.scope.All() {
		return refuse(http.StatusForbidden, "a watch on a kind of asset needs access to every site, and yours is limited")
	}
	return s.checkTarget(r, 0, site)
}

type newRelation struct {
	Site, Asset, Kind, Y, X, Direction string
	Priority                           wire.Priority
}

func (s *server) addRelation(r *request, given body[newRelation]) (store.DriftRelation, error) {
	in := given.Body
	if err := s.checkWatched(r, in.Site); err != nil {
		return store.DriftRelation{}, err
	}
	relation, err := s.Drift.Add(r.lasting(), store.DriftRelation{
		Site: in.Site, Asset: in.Asset, Kind: in.Kind, Y: in.Y, X: in.X,
		Direction: in.Direction, Priority: in.Priority, Author: r.author(),
	})
	if errors.As(err, new(watch.Invalid)) {
		return relation, badRequest("%v", err)
	} else if err == nil {
		r.detail = fmt.Sprintf("relation %d: %s against %s", relation.ID, relation.Y, relation.X)
	}
	return relation, err
}

type relationPath struct {
	ID int64 `path:"relation"`
}

func (s *server) deleteRelation(r *request, in relationPath) (none, error) {
	seen, err := s.listRelations(r, none{})
	i := slices.IndexFunc(seen.Relations, func(it store.DriftRelation) bool { return it.ID == in.ID })
	if err != nil || i < 0 {
		return none{}, cmp.Or(err, notFound("relation", in.ID))
	}
	if err := s.checkWatched(r, seen.Relations[i].Site); err != nil {
		return none{}, err
	}
	return none{}, s.Drift.Delete(r.lasting(), in.ID)
}

func (s *server) getSiteDrift(r *request, in sitePath) (watch.SiteView, error) {
	return s.Drift.Site(r.Context(), in.Site)
}

func (s *server) relearnRelation(r *request, in struct {
	assetPath
	relationPath
}) (none, error) {
	return none{}, s.Drift.Relearn(r.lasting(), in.ID, in.ref())
}
