package api

import (
	"context"
	"encoding/pem"
	"net/http"
	"net/url"
	"strings"
	"time"
	_ "time/tzdata" // sites' zones, on a machine that has none

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) site(id string) (fleet.View, error) {
	view, ok := s.Fleet.Site(id)
	if !ok {
		return view, refuse(http.StatusNotFound, "site %.80q not found", id)
	}
	return view, nil
}

// siteSpan reads the range of a request about the site in its path, where a
// date means that day at the site.
func (s *server) siteSpan(r *request) (indices.Span, error) {
	view, err := s.site(r.PathValue("site"))
	if err != nil {
		return indices.Span{}, err
	}
	zone, err := time.LoadLocation(view.Timezone)
	if err != nil {
		zone = time.UTC
	}
	return r.span(zone)
}

func (s *server) listSites(*request) (any, error) {
	return map[string]any{"sites": s.Fleet.Sites()}, nil
}

func (s *server) showSite(r *request) (any, error) { return s.site(r.PathValue("site")) }

// lasting is for a write that the fleet must then hear of: a client that
// leaves half-way must not make the two differ.
func (r *request) lasting() context.Context { return context.WithoutCancel(r.Context()) }

func (s *server) addSite(r *request) (any, error) {
	var in struct {
		ID string
		store.Labels
	}
	if err := r.body(&in); err != nil {
		return nil, err
	}
	if !wire.ValidSiteID(in.ID) {
		return nil, badRequest("the site id %.80q must be 1 to 64 letters, digits, - and _", in.ID)
	}
	if err := checkLabels(in.Labels); err != nil {
		return nil, err
	}
	r.SetPathValue("site", in.ID) // for the audit log
	password, err := s.Store.AddSite(r.lasting(), in.ID)
	if err != nil {
		return nil, err
	}
	s.Fleet.Add(in.ID)
	if in.Labels != (store.Labels{}) {
		err = s.setLabels(r, in.ID, in.Labels)
	}
	return s.siteLogin(r, in.ID, password), err
}

func (s *server) newSitePassword(r *request) (any, error) {
	id := r.PathValue("site")
	s.admitting.Lock()
	defer s.admitting.Unlock()
	password, err := s.Store.NewSitePassword(r.lasting(), id)
	if err != nil {
		return nil, err
	}
	s.Broker.Evict(id)
	if s.Fleet.Reinstate(id, time.Now()) {
		s.logAdmission(r, "reinstated")
	}
	return s.siteLogin(r, id, password), nil
}

func (s *server) revokeSite(r *request) (any, error) {
	id, now := r.PathValue("site"), time.Now()
	s.admitting.Lock()
	defer s.admitting.Unlock()
	if err := s.Store.RevokeSite(r.lasting(), id, now); err != nil {
		return nil, err
	}
	if s.Fleet.Admits(id) {
		s.Fleet.Revoke(id, now)
		s.Broker.Evict(id)
		s.logAdmission(r, "revoked")
	}
	return s.showSite(r)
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

func (s *server) siteLogin(r *request, id, password string) map[string]string {
	e := wire.Enrolment{Site: id, URL: s.BrokerURL((&url.URL{Host: r.Host}).Hostname())}
	if !s.OutsideBroker {
		e.Password = password
	}
	if ca, _ := pem.Decode(s.CA); ca != nil && !s.OutsideBroker && strings.HasPrefix(e.URL, "ssl:") {
		e.CA = ca.Bytes
	}
	return map[string]string{"id": id, "password": password, "url": e.URL, "enroll": "forewarn-gateway enroll " + e.Code()}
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

func (s *server) labelSite(r *request) (any, error) {
	var in store.Labels
	if err := r.body(&in); err != nil {
		return nil, err
	}
	if err := checkLabels(in); err != nil {
		return nil, err
	}
	if err := s.setLabels(r, r.PathValue("site"), in); err != nil {
		return nil, err
	}
	return s.showSite(r)
}

func (s *server) certificate(r *request) (any, error) {
	if s.CA == nil {
		return nil, refuse(http.StatusNotFound, "this cloud has no certificate authority of its own")
	}
	r.w.Header().Set("Content-Type", "application/x-pem-file")
	r.w.Header().Set("Content-Disposition", `attachment; filename="ca.pem"`)
	_, _ = r.w.Write(s.CA) // the client has left
	return nil, nil
}
