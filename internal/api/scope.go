package api

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// confine applies the route's scoping, as far as that needs no handler.
func (s *server) confine(r *request) error {
	if r.who == nil || r.scope.All() {
		return nil
	}
	switch r.route.scoping {
	case bySite:
		return s.checkSite(r, r.PathValue("site"))
	case filtered:
		return s.checkPathIDs(r)
	case siteless:
		return nil
	}
	return refuse(http.StatusForbidden, "this needs access to every site, and yours is limited")
}

// checkPathIDs hides what a path names by its number, so that no handler need do so.
func (s *server) checkPathIDs(r *request) error {
	for _, kind := range []store.Owned{store.OwnedAlarm, store.OwnedHold, store.OwnedTicket, store.OwnedCorrection} {
		if id, err := strconv.ParseInt(r.PathValue(string(kind)), 10, 64); err == nil {
			return s.checkOwned(r, kind, id)
		}
	}
	if id, err := strconv.ParseInt(r.PathValue("model"), 10, 64); err == nil && !s.seesAll(r, s.Models.Sites(id)) {
		return notFound("model", id)
	}
	return nil
}

// checkOwned answers for what belongs to a hidden site just as for what does not exist. It skips an id of 0.
func (s *server) checkOwned(r *request, kind store.Owned, ids ...int64) error {
	if r.scope.All() {
		return nil
	}
	sites, err := s.Store.SitesOf(r.Context(), kind, ids)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if id != 0 && !s.sees(r, sites[id]) {
			return notFound(string(kind), id)
		}
	}
	return nil
}

func notFound(what string, id int64) error {
	return fmt.Errorf("%s %d %w", what, id, store.ErrNotFound)
}

// seesAll is for what spans sites. What has none is for those who see everything.
func (s *server) seesAll(r *request, sites []string) bool {
	return r.scope.All() || len(sites) > 0 && !slices.ContainsFunc(sites, func(id string) bool { return !s.sees(r, id) })
}

// visible is the caller's scope as the store takes it.
func (s *server) visible(r *request) auth.Scope { return s.Fleet.Resolve(r.scope) }

// sees reports whether the caller may see a site as it is tagged now. The
// empty id, which stands for the cloud itself, is for those who see everything.
func (s *server) sees(r *request, site string) bool {
	return r.scope.All() || r.scope.Allows(site, s.Fleet.Tags(site))
}

// checkSite answers for a hidden site just as for one that does not exist.
func (s *server) checkSite(r *request, id string) error {
	if !s.Fleet.Has(id) || !s.sees(r, id) {
		return refuse(http.StatusNotFound, "site %.80q not found", id)
	}
	return nil
}

// site shows a site that the caller may see.
func (s *server) site(r *request, id string) (fleet.View, error) {
	view, ok := s.Fleet.Site(id)
	if !ok || !r.scope.Allows(id, view.Tags) {
		return fleet.View{}, refuse(http.StatusNotFound, "site %.80q not found", id)
	}
	return view, nil
}

// tagged lists the sites of each tag that the caller may see, in order of id.
func (s *server) tagged(r *request) map[string][]string {
	tagged := s.Fleet.Tagged()
	for tag, sites := range tagged {
		tagged[tag] = slices.DeleteFunc(sites, func(id string) bool { return !s.sees(r, id) })
	}
	maps.DeleteFunc(tagged, func(_ string, sites []string) bool { return len(sites) == 0 })
	return tagged
}
