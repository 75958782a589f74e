package api

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/format/yaml/yamledit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// How long an order to switch may take to reach the site.
const (
	defaultWithin = time.Minute
	maxWithin     = 24 * time.Hour
)

func (s *server) remoteRoutes() []route {
	return []route{
		{"GET /sites/{site}/config", store.Viewer, http.StatusOK, s.runningConfig},
		{"GET /sites/{site}/revisions", store.Viewer, http.StatusOK, s.listRevisions},
		{"POST /sites/{site}/revisions", store.Operator, http.StatusCreated, s.addRevision},
		{"GET /sites/{site}/revisions/{number}", store.Viewer, http.StatusOK, s.showRevision},
		{"DELETE /sites/{site}/revisions/{number}", store.Operator, http.StatusNoContent, s.cancelRevision},
		{"POST /sites/{site}/outputs/{output}", store.Operator, http.StatusAccepted, s.switchOutput},
		{"GET /sites/{site}/commands", store.Viewer, http.StatusOK, s.listCommands},
		{"GET /sites/{site}/commands/{command}", store.Viewer, http.StatusOK, s.showCommand},
	}
}

// pathID reads a number from the path. Anything else names nothing.
func (r *request) pathID(name string) (int64, error) {
	id, err := strconv.ParseInt(r.PathValue(name), 10, 64)
	if err != nil || id < 1 {
		return 0, refuse(http.StatusNotFound, "%.60q in the path is not a number of 1 or more", r.PathValue(name))
	}
	return id, nil
}

func (s *server) runningConfig(r *request) (any, error) {
	return s.Store.Revision(r.Context(), r.PathValue("site"), 0)
}

func (s *server) listRevisions(r *request) (any, error) {
	below, limit, err := r.page()
	if err != nil {
		return nil, err
	}
	list, err := s.Store.Revisions(r.Context(), r.PathValue("site"), below, limit)
	return map[string]any{"revisions": list}, err
}

func (s *server) showRevision(r *request) (any, error) {
	number, err := r.pathID("number")
	if err != nil {
		return nil, err
	}
	return s.Store.Revision(r.Context(), r.PathValue("site"), number)
}

func (s *server) cancelRevision(r *request) (any, error) {
	number, err := r.pathID("number")
	if err != nil {
		return nil, err
	}
	return nil, s.Store.CancelRevision(r.Context(), r.PathValue("site"), number)
}

func (s *server) addRevision(r *request) (any, error) {
	var in struct {
		wire.Config
		Base    int64
		Comment string
	}
	if err := r.bodyUpTo(4*wire.MaxConfig, &in); err != nil {
		return nil, err
	}
	if in.Base < 1 {
		return nil, badRequest(`"base" must be the number of the revision that this one was made from`)
	}
	site := r.PathValue("site")
	if in.Files == nil {
		base, err := s.Store.Revision(r.Context(), site, in.Base)
		if err != nil {
			return nil, err
		}
		in.Files = base.Files
	}
	return s.revise(r, site, store.Revision{Base: in.Base, Comment: in.Comment, Config: &in.Config})
}

// revise checks a revision, takes its secrets out and queues it.
func (s *server) revise(r *request, site string, revision store.Revision) (store.Revision, error) {
	config, err := s.checkConfig(r, site, *revision.Config)
	if err == nil && !r.who.Role.Includes(store.Admin) {
		err = s.keepsBroker(r, site, revision.Base, config)
	}
	if err != nil {
		return revision, err
	}
	revision.Config, revision.Author = &config, r.author()
	revision, err = s.Orders.Revise(r.lasting(), site, revision)
	if err == nil {
		r.detail = fmt.Sprintf("revision %d %s", revision.Number, revision.Comment)
	}
	return revision, err
}

// keepsBroker refuses a change of cloud.url, since a gateway gives its password
// to whichever broker that names.
func (s *server) keepsBroker(r *request, site string, base int64, next wire.Config) error {
	before, err := s.Store.Revision(r.Context(), site, base)
	if err != nil {
		return err
	}
	path := yamledit.Path{"cloud", "url"}
	was, _ := yamledit.Get(before.Text, path)
	if now, found := yamledit.Get(next.Text, path); !found || now != was {
		return refuse(http.StatusForbidden, "changing cloud.url needs the admin role, and yours is %s", r.who.Role)
	}
	return nil
}

func (s *server) switchOutput(r *request) (any, error) {
	var in struct {
		On         *bool
		Within, ID string
	}
	if err := r.body(&in); err != nil {
		return nil, err
	}
	view, err := s.site(r.PathValue("site"))
	if err != nil {
		return nil, err
	}
	output := r.PathValue("output")
	within, err := duration.Parse(cmp.Or(in.Within, defaultWithin.String()))
	switch {
	case !slices.ContainsFunc(view.Outputs, func(o wire.OutputInfo) bool { return o.Name == output }):
		return nil, refuse(http.StatusNotFound, "site %s has no output %.80q", view.ID, output)
	case in.On == nil:
		return nil, badRequest(`"on" must be true or false`)
	case err != nil:
		return nil, badRequest(`"within" must be a duration from 1s to 24h: %v`, err)
	case within < time.Second || within > maxWithin:
		return nil, badRequest(`"within" must be a duration from 1s to 24h, such as "5m"`)
	case in.ID != "" && !wire.ValidSiteID(in.ID):
		return nil, badRequest(`"id" must be 1 to 64 letters, digits, - and _`)
	}
	r.detail = fmt.Sprint("on: ", *in.On)
	return s.Orders.Command(r.lasting(), view.ID, wire.Command{ID: in.ID, Do: wire.DoSet, Output: output, On: *in.On, By: r.author(), Expires: time.Now().Add(within)})
}

func (s *server) listCommands(r *request) (any, error) {
	limit, err := r.limit()
	if err != nil {
		return nil, err
	}
	list, err := s.Store.Commands(r.Context(), r.PathValue("site"), limit)
	return map[string]any{"commands": list}, err
}

func (s *server) showCommand(r *request) (any, error) {
	return s.Store.Command(r.Context(), r.PathValue("site"), r.PathValue("command"))
}
