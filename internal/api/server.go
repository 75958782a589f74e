// Package api serves the HTTP API, the websocket and the dashboard's files.
package api

import (
	"encoding/json"
	"io/fs"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzhttp"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/ingest/broker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const prefix = "/api/v1"

// Config is what the API is built on.
type Config struct {
	Store         *store.Store
	Fleet         *fleet.Fleet
	Broker        broker.Broker
	Orders        *orders.Dispatcher
	Web           fs.FS
	Log           *slog.Logger
	SetupKey      string                   // creates the first admin; empty if there is one
	BrokerURL     func(host string) string // what a gateway dials, given the name we were reached by
	CA            []byte                   // PEM; nil unless the cloud made its own
	OutsideBroker bool                     // sites' passwords are not ours to give
	Simulated     bool

	AlarmServices
	HistoryServices
	NotifyServices
	ModelServices
	DriftServices
	RuleServices
	UpdateServices
}

type server struct {
	Config
	setup     sync.Mutex // guards SetupKey
	labelling sync.Mutex // keeps names and tags the same in the store and the fleet
	admitting sync.Mutex // and likewise which sites are revoked
	hashing   gate       // each password hash takes 19 MiB
	parsing   gate       // a hostile site file can take seconds
	byUser    auth.Limiter
	byAddress auth.Limiter
	refusals  auth.Limiter // failed sign-ins in the audit log
	overviews overviewCache
}

// request is an HTTP request with whoever made it.
type request struct {
	*http.Request
	w      http.ResponseWriter
	who    *store.Credential // nil on an open route
	secret string
	detail string // for the audit log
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
	features := slices.Concat(s.remoteRoutes(), s.evaluationRoutes(), s.alarmRoutes(), s.historyRoutes(),
		s.notifyRoutes(), s.modelRoutes(), s.driftRoutes(), s.ruleRoutes(), s.upkeepRoutes(), s.updateRoutes())
	return append(features, []route{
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
		{"GET /audit", admin, ok, s.auditLog},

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
	}...)
}

// New returns the handler for every path.
func New(c Config) http.Handler {
	s := &server{Config: c, hashing: make(gate, 2), parsing: make(gate, 1),
		byUser: auth.Limiter{Limit: 10}, byAddress: auth.Limiter{Limit: 100}, refusals: auth.Limiter{Limit: 200}}
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.Handle(strings.Replace(r.pattern, " ", " "+prefix, 1), s.serve(r))
	}
	mux.Handle("/api/", s.serve(route{role: store.Viewer, handle: func(r *request) (any, error) { return nil, noRoute(mux, r) }}))
	mux.Handle("GET /signin", s.serve(route{handle: s.followLink}))
	mux.Handle("/", dashboard(c.Web))

	guard := http.NewCrossOriginProtection()
	guard.SetDenyHandler(s.serve(route{handle: func(*request) (any, error) {
		return nil, refuse(http.StatusForbidden, "a page from another origin may not change anything here")
	}}))
	guarded := guard.Handler(compressed(mux))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		guarded.ServeHTTP(w, r)
	})
}

// compressed packs large answers to a GET. Secrets are only ever in the answers
// to other methods, so their size gives nothing away.
func compressed(plain http.Handler) http.Handler {
	wrap, err := gzhttp.NewWrapper(gzhttp.EnableZstd(false))
	if err != nil {
		panic(err) // only for options that contradict each other
	}
	packed := wrap(plain)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet && r.Header.Get("Upgrade") == "" {
			packed.ServeHTTP(w, r)
		} else {
			plain.ServeHTTP(w, r)
		}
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
		status := route.status
		if err != nil {
			status, result = s.explain(r, err)
		}
		s.audit(r, route, status)
		if status == 0 {
			return
		}
		if err := writeJSON(w, status, result); err != nil {
			status, result = s.explain(r, err)
			_ = writeJSON(w, status, result) // an explanation always marshals
		}
	}
}

// gate limits how many requests do something costly at once.
type gate chan struct{}

// run calls fn when there is room, unless the client leaves first.
func (g gate) run(r *request, fn func()) error {
	select {
	case g <- struct{}{}:
		defer func() { <-g }()
		fn()
		return nil
	case <-r.Context().Done():
		return r.Context().Err()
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
