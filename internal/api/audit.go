package api

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

// effect is what a request reached beyond its path, for the audit log.
type effect struct {
	sites []string
	order auth.Order
}

type effectKey struct{}

func (r *request) effect() *effect {
	e, noted := r.Context().Value(effectKey{}).(*effect)
	if !noted {
		e = &effect{}
		r.Request = r.WithContext(context.WithValue(r.Context(), effectKey{}, e))
	}
	return e
}

// audit records a known caller's attempt to change something, allowed or not.
// What a viewer may post changes nothing but its own session, and is left out
// unless it has a detail. Bodies hold passwords, so only
// the handler's own r.detail is kept.
func (s *server) audit(r *request, status int) {
	if r.who == nil || r.Method == http.MethodGet || r.Method == http.MethodHead || r.route.role == auth.Viewer && r.detail == "" {
		return
	}
	s.record(r, r.author(), status)
}

// auditRefusal records a failed sign-in. Strangers can make any number, so
// only so many are kept.
func (s *server) auditRefusal(r *request, name string, status int) {
	if s.refusals.Try("", time.Now()) {
		s.record(r, name, status)
	}
}

func (s *server) record(r *request, who string, status int) {
	a := auth.Action{T: time.Now(), Who: who, Action: r.Method + " " + strings.TrimPrefix(r.URL.Path, prefix),
		Status: status, Site: r.PathValue("site"), Detail: r.detail, Order: r.effect().order}
	a.Sites = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(r.effect().sites))), func(id string) bool { return !s.Fleet.Has(id) })
	if len(a.Sites) == 1 {
		a.Site, a.Sites = a.Sites[0], nil
	}
	if err := s.Store.Audit(r.lasting(), a); err != nil {
		s.Log.Error("cannot write the audit log", "who", who, "route", r.Pattern, "error", err)
	}
}

// author names the caller in what is stored.
func (r *request) author() string { return r.who.Author() }

type actionList struct {
	Actions []auth.Action `json:"actions"`
}

func (s *server) listActions(r *request, in struct {
	ofSite
	Who string `query:"who" doc:"Only this user"`
	paging
}) (actionList, error) {
	actions, err := s.Store.Actions(r.Context(), in.Site, in.Who, s.visible(r), in.below(), in.limit())
	return actionList{actions}, err
}
