package api

import (
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

// audit records a known caller's attempt to change something, allowed or not.
// What a viewer may post changes nothing but its own session, and is left out
// unless it has a detail. Bodies hold passwords, so only
// the handler's own r.detail is kept.
func (s *server) audit(r *request, route route, status int) {
	if r.who == nil || r.Method == http.MethodGet || r.Method == http.MethodHead || route.role == store.Viewer && r.detail == "" {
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
	if err := s.Store.Audit(r.lasting(), store.Action{
		T: time.Now(), Who: who, Action: r.Method + " " + strings.TrimPrefix(r.URL.Path, prefix),
		Status: status, Site: r.PathValue("site"), Detail: r.detail,
	}); err != nil {
		s.Log.Error("cannot write the audit log", "who", who, "route", r.Pattern, "error", err)
	}
}

// author names the caller in what is stored. A token cannot pass for a user.
func (r *request) author() string {
	if r.who.Kind == store.Token {
		return r.who.Name + " (token)"
	}
	return r.who.Name
}

func (s *server) auditLog(r *request) (any, error) {
	below, limit, err := r.page()
	if err != nil {
		return nil, err
	}
	actions, err := s.Store.Actions(r.Context(), r.param("site"), r.param("who"), below, limit)
	return map[string]any{"actions": actions}, err
}
