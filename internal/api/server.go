// Package api serves the HTTP API, the websocket and the dashboard's files.
package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/broker"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const prefix = "/api/v1"

// Config is what the API is built on.
type Config struct {
	Store     *store.Store
	Fleet     *fleet.Fleet
	Broker    broker.Broker
	Web       fs.FS
	Log       *slog.Logger
	SetupKey  string                   // creates the first admin; empty if there is one
	BrokerURL func(host string) string // what a gateway dials, given the name we were reached by
	CA        []byte                   // PEM; nil unless the cloud made its own
	Simulated bool
}

type server struct {
	Config
	setup     sync.Mutex // guards SetupKey
	hashing   chan struct{}
	byUser    auth.Limiter
	byAddress auth.Limiter
	overviews overviewCache
}

// request is an HTTP request with whoever made it.
type request struct {
	*http.Request
	w      http.ResponseWriter
	who    *store.Credential // nil on an open route
	secret string
}

// A handler's result is sent as JSON with its route's status. With status 0
// the handler has answered for itself, unless it fails.
type route struct {
	pattern string
	role    store.Role // empty: open
	status  int
	handle  func(*request) (any, error)
}

func (s *server) routes() []route {
	const (
		open                    = ""
		viewer, operator, admin = store.Viewer, store.Operator, store.Admin
		ok, created, empty      = http.StatusOK, http.StatusCreated, http.StatusNoContent
	)
	return []route{
		{"POST /setup", open, created, s.createFirstAdmin},
		{"POST /session", open, ok, s.signIn},
		{"GET /session", viewer, ok, s.session},
		{"DELETE /session", viewer, empty, s.signOut},
		{"GET /users", admin, ok, s.listUsers},
		{"POST /users", admin, created, s.addUser},
		{"PATCH /users/{user}", admin, empty, s.changeUser},
		{"DELETE /users/{user}", admin, empty, s.deleteUser},
		{"GET /tokens", admin, ok, s.listTokens},
		{"POST /tokens", admin, created, s.addToken},
		{"DELETE /tokens/{token}", admin, empty, s.deleteToken},

		{"GET /sites", viewer, ok, s.listSites},
		{"POST /sites", admin, created, s.addSite},
		{"GET /sites/{site}", viewer, ok, s.showSite},
		{"PATCH /sites/{site}", operator, ok, s.labelSite},
		{"POST /sites/{site}/password", admin, created, s.newSitePassword},
		{"GET /ca.pem", viewer, 0, s.certificate},

		{"GET /sites/{site}/series", viewer, 0, s.series},
		{"GET /sites/{site}/indices", viewer, ok, s.siteIndices},
		{"GET /sites/{site}/assets/{asset}/indices", viewer, ok, s.assetIndices},
		{"GET /sites/{site}/assets/{asset}/states", viewer, ok, s.assetStates},
		{"GET /sites/{site}/assets/{asset}/risk", viewer, ok, s.assetRisk},
		{"GET /indices", viewer, ok, s.groupIndices},
		{"GET /overview", viewer, ok, s.overview},
		{"GET /events", viewer, ok, s.events},
		{"GET /events/counts", viewer, ok, s.eventCounts},
		{"GET /live", viewer, 0, s.live},
	}
}

// New returns the handler for every path.
func New(c Config) http.Handler {
	s := &server{Config: c, hashing: make(chan struct{}, 2), byUser: auth.Limiter{Limit: 10}, byAddress: auth.Limiter{Limit: 100}}
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.Handle(strings.Replace(r.pattern, " ", " "+prefix, 1), s.serve(r))
	}
	mux.Handle("/api/", s.serve(route{role: store.Viewer, handle: func(r *request) (any, error) { return nil, noRoute(mux, r) }}))
	mux.Handle("GET /healthz", s.serve(route{status: http.StatusOK, handle: s.health}))
	mux.Handle("GET /signin", s.serve(route{handle: s.followLink}))
	mux.Handle("/", dashboard(c.Web))

	guard := http.NewCrossOriginProtection()
	guard.SetDenyHandler(s.serve(route{handle: func(*request) (any, error) {
		return nil, refuse(http.StatusForbidden, "a page from another origin may not change anything here")
	}}))
	guarded := guard.Handler(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		guarded.ServeHTTP(w, r)
	})
}

// noRoute tells a wrong method from a wrong path.
func noRoute(mux *http.ServeMux, r *request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/api/" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		return refuse(http.StatusNotFound, "there is no route %.200s", r.URL.Path)
	}
	r.w.Header().Set("Allow", strings.Join(allowed, ", "))
	return refuse(http.StatusMethodNotAllowed, "%.200s takes %s", r.URL.Path, strings.Join(allowed, " or "))
}

func (s *server) serve(route route) http.HandlerFunc {
	return func(w http.ResponseWriter, hr *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		r := &request{Request: hr, w: w}
		var result any
		err := s.authorize(r, route.role)
		if err == nil {
			result, err = route.handle(r)
		}
		if err == nil && route.status != 0 {
			err = writeJSON(w, route.status, result)
		}
		if err != nil {
			status, text := s.explain(r, err)
			_ = writeJSON(w, status, map[string]string{"error": text}) // strings always marshal
		}
	}
}

// writeJSON fails only before it has written anything.
func writeJSON(w http.ResponseWriter, status int, v any) error {
	if status == http.StatusNoContent {
		w.WriteHeader(status)
		return nil
	}
	body, err := json.Marshal(v)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // the client has left
	return nil
}

// refusal is an error that the client may read.
type refusal struct {
	status int
	text   string
}

func (e *refusal) Error() string { return e.text }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) error {
	return refuse(http.StatusBadRequest, format, args...)
}

func (s *server) explain(r *request, err error) (status int, text string) {
	if e, ok := errors.AsType[*refusal](err); ok {
		return e.status, e.text
	}
	switch {
	case errors.Is(err, store.ErrNotFound):
		return http.StatusNotFound, err.Error()
	case errors.Is(err, store.ErrExists), errors.Is(err, store.ErrLastAdmin):
		return http.StatusConflict, err.Error()
	case errors.Is(err, fleet.ErrCrowded):
		return http.StatusServiceUnavailable, err.Error()
	case errors.Is(r.Context().Err(), context.Canceled):
		return http.StatusServiceUnavailable, "the request was cancelled"
	}
	s.Log.Error("request failed", "route", r.Pattern, "error", err)
	return http.StatusInternalServerError, "the server could not do that; its log says why"
}

func (s *server) health(r *request) (any, error) {
	if err := s.Broker.Check(); err != nil {
		return nil, refuse(http.StatusServiceUnavailable, "%v", err)
	}
	return map[string]string{"status": "ok"}, s.Store.Ping(r.Context())
}
