package api

import (
	"context"
	"encoding/pem"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) siteRoutes() []route {
	return subject("sites",
		declare("GET /sites", auth.Viewer, filtered, "List the sites", s.listSites),
		declare("POST /sites", auth.Admin, wholeFleet, "Add a site", s.addSite).
			answers(http.StatusCreated).refuses(http.StatusConflict, "The id is taken"),
		declare("GET /sites/{site}", auth.Viewer, bySite, "Show a site", s.getSite),
		declare("PATCH /sites/{site}", auth.Operator, bySite, "Set a site's name, tags, time zone, place or details", s.labelSite),
		declare("POST /sites/{site}/password", auth.Admin, bySite, "Replace a site's password, and reinstate it if revoked or retired", s.newSitePassword).
			answers(http.StatusCreated),
		declare("POST /sites/{site}/revoke", auth.Admin, bySite, "Cut a site off", s.revokeSite),
		declare("POST /sites/{site}/retire", auth.Admin, bySite, "Cut a site off and take it out of the working views; its past stays", s.retireSite),
		declare("DELETE /sites/{site}", auth.Admin, bySite, "Delete a site with all that it sent, and free its id", s.deleteSite),
		declare("POST /sites/{site}/assets/{asset}/retire", auth.Operator, bySite, "Stop an asset from counting; its past stays", s.retireAsset),
		declare("POST /sites/{site}/assets/{asset}/reinstate", auth.Operator, bySite, "Let a retired asset count again", s.reinstateAsset),
		declare("GET /ca.pem", auth.Viewer, siteless, "Get the certificate that gateways trust", s.getCA).
			givesFile(pemType).refuses(http.StatusNotFound, "The cloud did not make its own"),
	)
}

const pemType = "application/x-pem-file"

// siteSpan reads the range of a request about one site, where a
// date means that day at the site.
func (s *server) siteSpan(r *request, id string, p period) (indices.Span, error) {
	view, err := s.site(r, id)
	if err != nil {
		return indices.Span{}, err
	}
	zone, err := time.LoadLocation(view.Timezone)
	if err != nil {
		zone = time.UTC
	}
	return p.span(zone)
}

type siteList struct {
	Sites []fleet.View `json:"sites"`
}

func (s *server) listSites(r *request, in struct {
	Retired bool `query:"retired" doc:"List the retired sites instead"`
}) (siteList, error) {
	list := s.Fleet.Sites
	if in.Retired {
		list = s.Fleet.RetiredSites
	}
	return siteList{slices.DeleteFunc(list(), func(v fleet.View) bool { return !r.scope.Allows(v.ID, v.Tags) })}, nil
}

func (s *server) getSite(r *request, in sitePath) (fleet.View, error) { return s.site(r, in.Site) }

// lasting is for a write that the fleet must then hear of: a client that
// leaves half-way must not make the two differ.
func (r *request) lasting() context.Context { return context.WithoutCancel(r.Context()) }

type newSite struct {
	ID string `required:"true"`
	label.Labels
}

func (s *server) addSite(r *request, given body[newSite]) (siteLogin, error) {
	in := given.Body
	if wire.ValidSiteID(in.ID) {
		r.SetPathValue("site", in.ID) // for the audit log
	}
	password, err := s.Registry.Add(r.Context(), in.ID, in.Labels)
	return s.siteLogin(r, in.ID, password), err
}

func (s *server) newSitePassword(r *request, in sitePath) (siteLogin, error) {
	password, err := s.Registry.NewPassword(r.Context(), in.Site, r.author())
	return s.siteLogin(r, in.Site, password), err
}

func (s *server) revokeSite(r *request, in sitePath) (fleet.View, error) {
	if err := s.Registry.Revoke(r.Context(), in.Site, r.author()); err != nil {
		return fleet.View{}, err
	}
	return s.site(r, in.Site)
}

func (s *server) retireSite(r *request, in sitePath) (fleet.View, error) {
	if err := s.Registry.Retire(r.Context(), in.Site, r.author()); err != nil {
		return fleet.View{}, err
	}
	return s.site(r, in.Site)
}

func (s *server) deleteSite(r *request, in sitePath) (none, error) {
	return none{}, s.Registry.Delete(r.Context(), in.Site, r.author())
}

func (s *server) retireAsset(r *request, in assetPath) (none, error) {
	return none{}, s.Registry.RetireAsset(r.Context(), store.Ref{Site: in.Site, Name: in.Asset}, true, r.author())
}

func (s *server) reinstateAsset(r *request, in assetPath) (none, error) {
	return none{}, s.Registry.RetireAsset(r.Context(), store.Ref{Site: in.Site, Name: in.Asset}, false, r.author())
}

type siteLogin struct {
	ID       string `json:"id"`
	Password string `json:"password" doc:"Shown only once"`
	URL      string `json:"url" doc:"Of the broker"`
	Enroll   string `json:"enroll" doc:"A command to run on the gateway"`
}

func (s *server) siteLogin(r *request, id, password string) siteLogin {
	e := wire.Enrolment{Site: id, URL: s.BrokerURL(s.hostname(r))}
	if !s.OutsideBroker {
		e.Password = password
	}
	if ca, _ := pem.Decode(s.CA); ca != nil && !s.OutsideBroker && strings.HasPrefix(e.URL, "ssl:") {
		e.CA = ca.Bytes
	}
	return siteLogin{id, password, e.URL, "forewarn-gateway enroll " + e.Code()}
}

func (s *server) labelSite(r *request, in struct {
	sitePath
	Body label.Labels
}) (fleet.View, error) {
	if err := s.Registry.Label(r.Context(), map[string]label.Labels{in.Site: in.Body}); err != nil {
		return fleet.View{}, err
	}
	return s.site(r, in.Site)
}

func (s *server) getCA(*request, none) (download, error) {
	if s.CA == nil {
		return download{}, refuse(http.StatusNotFound, "this cloud has no certificate authority of its own")
	}
	return download{"ca.pem", pemType, s.CA}, nil
}
