package api

import (
	"context"
	"encoding/pem"
	"net/http"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // sites' zones, on a machine that has none

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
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
		declare("PATCH /sites/{site}", auth.Operator, bySite, "Rename or tag a site", s.labelSite),
		declare("POST /sites/{site}/password", auth.Admin, bySite, "Replace a site's password, and reinstate it if revoked", s.newSitePassword).
			answers(http.StatusCreated),
		declare("POST /sites/{site}/revoke", auth.Admin, bySite, "Cut a site off", s.revokeSite),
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

func (s *server) listSites(r *request, _ none) (siteList, error) {
	return siteList{slices.DeleteFunc(s.Fleet.Sites(), func(v fleet.View) bool { return !r.scope.Allows(v.ID, v.Tags) })}, nil
}

func (s *server) getSite(r *request, in sitePath) (fleet.View, error) { return s.site(r, in.Site) }

// lasting is for a write that the fleet must then hear of: a client that
// leaves half-way must not make the two differ.
func (r *request) lasting() context.Context { return context.WithoutCancel(r.Context()) }

type newSite struct {
	ID string `required:"true"`
	store.Labels
}

func (s *server) addSite(r *request, given body[newSite]) (siteLogin, error) {
	in := given.Body
	if !wire.ValidSiteID(in.ID) {
		return siteLogin{}, badRequest("the site id %.80q must be 1 to 64 letters, digits, - and _", in.ID)
	}
	if err := checkLabels(in.Labels); err != nil {
		return siteLogin{}, err
	}
	r.SetPathValue("site", in.ID) // for the audit log
	password, err := s.Store.AddSite(r.lasting(), in.ID)
	if err != nil {
		return siteLogin{}, err
	}
	s.Fleet.Add(in.ID)
	if in.Labels != (store.Labels{}) {
		err = s.setLabels(r, in.ID, in.Labels)
	}
	return s.siteLogin(r, in.ID, password), err
}

func (s *server) newSitePassword(r *request, in sitePath) (siteLogin, error) {
	id := in.Site
	s.admitting.Lock()
	defer s.admitting.Unlock()
	password, err := s.Store.NewSitePassword(r.lasting(), id)
	if err != nil {
		return siteLogin{}, err
	}
	s.Broker.Evict(id)
	if s.Fleet.Reinstate(id, time.Now()) {
		s.logAdmission(r, "reinstated")
	}
	return s.siteLogin(r, id, password), nil
}

func (s *server) revokeSite(r *request, in sitePath) (fleet.View, error) {
	id, now := in.Site, time.Now()
	s.admitting.Lock()
	defer s.admitting.Unlock()
	if err := s.Store.RevokeSite(r.lasting(), id, now); err != nil {
		return fleet.View{}, err
	}
	if s.Fleet.Admits(id) {
		s.Fleet.Revoke(id, now)
		s.Broker.Evict(id)
		s.logAdmission(r, "revoked")
	}
	return s.site(r, id)
}

// logAdmission only logs a failure, which must not cost the caller a password.
func (s *server) logAdmission(r *request, what string) {
	event, err := s.Store.Log(r.lasting(), store.Event{T: time.Now().UnixMilli(), Site: r.PathValue("site"),
		Type: store.EventAction, Name: what, Text: r.author() + " " + what + " the site"})
	if err != nil {
		s.Log.Error("cannot log that a site was "+what, "site", r.PathValue("site"), "error", err)
		return
	}
	s.Fleet.Announce(event)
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

func checkLabels(l store.Labels) error {
	if l.Name != nil && *l.Name != "" {
		if err := checkLabel("the name", *l.Name); err != nil {
			return err
		}
	}
	if l.Tags == nil {
		return nil
	}
	if len(*l.Tags) > wire.MaxTags {
		return badRequest("a site has up to %d tags", wire.MaxTags)
	}
	for _, tag := range *l.Tags {
		if err := checkLabel("a tag", tag); err != nil {
			return err
		}
	}
	return nil
}

func (s *server) setLabels(r *request, id string, l store.Labels) error {
	s.labelling.Lock()
	defer s.labelling.Unlock()
	err := s.Store.SetLabels(r.lasting(), id, l)
	if err == nil {
		s.Fleet.SetLabels(id, l)
	}
	return err
}

func (s *server) labelSite(r *request, in struct {
	sitePath
	Body store.Labels
}) (fleet.View, error) {
	if err := checkLabels(in.Body); err != nil {
		return fleet.View{}, err
	}
	if err := s.setLabels(r, in.Site, in.Body); err != nil {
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
