package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) driftRoutes() []route {
	return subject("risk",
		declare("GET /drift", auth.Viewer, filtered, "List the relations that are watched for drift", s.listRelations),
		declare("POST /drift", auth.Operator, filtered, "Watch readings of one asset, of a site, or of every asset of a kind", s.addRelation).
			answers(http.StatusCreated).refuses(http.StatusConflict, "It exists"),
		declare("DELETE /drift/{relation}", auth.Operator, filtered, "Stop watching a relation", s.deleteRelation),
		declare("GET /sites/{site}/drift", auth.Viewer, bySite, "Show a site's watches", s.getSiteDrift),
		declare("POST /sites/{site}/assets/{asset}/drift/{relation}/relearn", auth.Operator, bySite, "Learn an asset's normal afresh", s.relearnRelation),
		declare("POST /sites/{site}/drift/{relation}/relearn", auth.Operator, bySite, "Learn afresh a normal that is of no one asset", s.relearnSiteRelation),
		declare("GET /drift/proposals", auth.Operator, wholeFleet, "Propose watches for each kind of asset, from its points", s.listProposals),
		declare("POST /drift/proposals", auth.Operator, wholeFleet, "Start the watches that are proposed for a kind", s.acceptProposals),
	)
}

type relationList struct {
	Relations []drift.Relation `json:"relations"`
}

func (s *server) listRelations(r *request, _ none) (relationList, error) {
	relations, err := s.Drift.Relations(r.Context())
	return relationList{slices.DeleteFunc(relations, func(it drift.Relation) bool { return it.Site != "" && !s.sees(r, it.Site) })}, err
}

// checkWatched refuses a limited caller a kind of asset, which is at other sites too.
func (s *server) checkWatched(r *request, site string) error {
	if site == "" && !r.scope.All() {
		return refuse(http.StatusForbidden, "a watch on a kind of asset needs access to every site, and yours is limited")
	}
	return s.checkTarget(r, 0, site)
}

type newRelation struct {
	Site, Asset, Kind string
	Watch             []string `doc:"The readings"`
	Given             []string `doc:"The operating conditions that they depend on"`
	Y                 string   `doc:"With x, in place of watch and given: one reading and one condition"`
	X                 string
	Direction         detector.Direction `doc:"above, below or both, the default"`
	Learn             string             `doc:"How long to learn, such as 30d, the default; 10d with y and x"`
	FalsePerYear      float64            `json:"false_per_year" doc:"How many false warnings a year are tolerable; 0.5 by default"`
	From              *time.Time         `doc:"Start this far back in the stored readings"`
	Priority          wire.Priority
}

func (s *server) addRelation(r *request, given body[newRelation]) (drift.Relation, error) {
	in := given.Body
	relation := drift.Relation{Site: in.Site, Asset: in.Asset, Kind: in.Kind, Watch: in.Watch, Given: in.Given, Y: in.Y, X: in.X,
		Direction: in.Direction, FalsePerYear: in.FalsePerYear, Priority: in.Priority, Author: r.author()}
	if err := s.checkWatched(r, in.Site); err != nil {
		return relation, err
	}
	if in.Learn != "" {
		learn, err := duration.Parse(in.Learn)
		if err != nil || learn < detector.MinLearn {
			return relation, badRequest(`"learn" must be a duration of a minute or more, such as "30d"`)
		}
		relation.LearnSeconds = int64(learn / time.Second)
	}
	if in.From != nil {
		relation.From = wire.Moment(in.From.UnixMilli())
	}
	relation, err := s.Drift.Add(r.lasting(), relation)
	if err == nil {
		r.detail = describeRelation(relation)
	}
	return relation, invalidRelation(err)
}

func describeRelation(relation drift.Relation) string {
	text := fmt.Sprintf("relation %d: %s", relation.ID, strings.Join(relation.Watch, ", "))
	if len(relation.Given) > 0 {
		text += " against " + strings.Join(relation.Given, ", ")
	}
	return text
}

func invalidRelation(err error) error {
	if errors.As(err, new(drift.Invalid)) {
		return badRequest("%v", err)
	}
	return err
}

type proposalList struct {
	Kinds []watch.KindProposal `json:"kinds"`
}

func (s *server) listProposals(*request, none) (proposalList, error) {
	return proposalList{s.Drift.Proposals()}, nil
}

func (s *server) acceptProposals(r *request, in body[struct{ Kind string }]) (relationList, error) {
	if in.Body.Kind == "" {
		return relationList{}, badRequest(`give the "kind" of asset whose proposals are to be started`)
	}
	started, err := s.Drift.Accept(r.lasting(), in.Body.Kind, r.author())
	var details []string
	for _, relation := range started {
		details = append(details, describeRelation(relation))
	}
	r.detail = strings.Join(details, "; ")
	return relationList{started}, invalidRelation(err)
}

type relationPath struct {
	ID int64 `path:"relation"`
}

func (s *server) deleteRelation(r *request, in relationPath) (none, error) {
	seen, err := s.listRelations(r, none{})
	i := slices.IndexFunc(seen.Relations, func(it drift.Relation) bool { return it.ID == in.ID })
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

func (s *server) relearnSiteRelation(r *request, in struct {
	sitePath
	relationPath
}) (none, error) {
	return none{}, s.Drift.Relearn(r.lasting(), in.ID, store.Ref{Site: in.Site})
}
