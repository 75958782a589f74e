package api

import (
	"maps"
	"net/http"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/fleet"
)

// confine applies the route's scoping, as far as that needs no handler.
func (s *server) confine(r *request) error {
	if r.who == nil || r.scope.All() {
		return nil
	}
	switch r.route.scoping {
	case bySite:
		return s.checkSite(r, r.PathValue("site"))
	case filtered, siteless:
		return nil
	}
	return refuse(http.StatusForbidden, "this needs access to every site, and yours is limited")
}

// sees reports whether the caller may see a site as it is tagged now. The
// empty id, which stands for the cloud itself, is for those who see everything.
func (s *server) sees(r *request, site string) bool {
	return r.scope.All() || r.scope.Allows(site, s.Fleet.Tags(site))
}

// seen is sees as a filter, or nil if the caller sees everything.
func (s *server) seen(r *request) func(site string) bool {
	if r.scope.All() {
		return nil
	}
	return func(site string) bool { return s.sees(r, site) }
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
