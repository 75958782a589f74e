// Package api serves the HTTP API, the websocket and the dashboard's files.
package api

import (
	"encoding/json"
	"io/fs"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/gzhttp"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/auth/sso"
	"github.com/forewarn-ews/forewarn/internal/diagram"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/ingest/broker"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
	"github.com/forewarn-ews/forewarn/internal/warning/uploads"
	"github.com/forewarn-ews/forewarn/internal/warning/yield/lowyield"
)

const prefix = "/api/v1"

// Config is what the API is built on.
type Config struct {
	Store          *store.Store
	Fleet          *fleet.Fleet
	Broker         broker.Broker
	Web            fs.FS
	Log            *slog.Logger
	BrokerURL      func(host string) string // what a gateway dials, given the name we were reached by
	CA             []byte                   // PEM; nil unless the cloud made its own
	OutsideBroker  bool                     // sites' passwords are not ours to give
	Simulated      bool
	PublicURL      func() string // empty if nobody has said
	TrustedProxies []netip.Prefix

	Registry  *fleet.Registry
	Setup     *setup.Service
	Accounts  *auth.Accounts
	SSO       *sso.Provider // nil without single sign-on
	Orders    *orders.Dispatcher
	Updater   *orders.Updater
	History   *history.Service
	Alarms    *alarms.Service
	Tickets   *tickets.Service
	Notify    *notify.Service
	AssetRisk *assetrisk.Service
	Models    *livemodel.Service
	Diagrams  *diagram.Service
	Uploads   *uploads.Service
	Yields    *lowyield.Service
	Drift     *watch.Service
}

type server struct {
	Config
	parsing   *queue // a hostile register map can take seconds
	fitting   *queue // fits and bands take seconds, and must not keep an editor waiting
	drafting  *queue // a model's editor and its what-ifs
	sheets    *queue // a spreadsheet, read or written, can take hundreds of megabytes
	replaying *queue // a replay keeps a core busy, and may hold a day of readings
	searches  *queue // of the event log and other long lists
	trends    *queue
	exports   *queue       // of readings, which may take long
	snapshots *queue       // for websockets
	unsent    *share       // bytes
	refusals  auth.Limiter // failed sign-ins in the audit log
	overviews overviewCache
}

// request is an HTTP request with whoever made it.
type request struct {
	*http.Request
	w        http.ResponseWriter
	route    *route
	who      *auth.Credential // nil on an open route
	scope    auth.Scope
	secret   string
	detail   string // for the audit log
	answered bool   // by a responder
}

func (s *server) routes() []route {
	return slices.Concat(
		s.sessionRoutes(),
		s.accountRoutes(),
		s.upkeepRoutes(),
		s.siteRoutes(),
		s.tagRoutes(),
		s.mapRoutes(),
		s.readingRoutes(),
		s.alarmRoutes(),
		s.ticketRoutes(),
		s.notifyRoutes(),
		s.indicesRoutes(),
		s.historyRoutes(),
		s.riskRoutes(),
		s.uploadRoutes(),
		s.driftRoutes(),
		s.evaluationRoutes(),
		s.modelRoutes(),
		s.diagramRoutes(),
		s.remoteRoutes(),
		s.ruleRoutes(),
		s.rolloutRoutes(),
		s.templateRoutes(),
		s.updateRoutes(),
	)
}

// New returns the handler for every path.
func New(c Config) http.Handler {
	s := &server{
		Config:    c,
		parsing:   oneAtATime(),
		fitting:   oneAtATime(),
		drafting:  oneAtATime(),
		sheets:    oneAtATime(),
		replaying: newQueue(1, 1, replayPatience),
		searches:  newQueue(costlyAtOnce, costlyEachAtOnce, costlyPatience),
		trends:    newQueue(costlyAtOnce, costlyEachAtOnce, costlyPatience),
		exports:   newQueue(costlyAtOnce, 1, costlyPatience),
		snapshots: newQueue(costlyAtOnce, costlyEachAtOnce, costlyPatience),
		unsent:    newShare(unsentBytes, unsentBytesEach),
		refusals:  auth.Limiter{Limit: 200},
		overviews: overviewCache{now: time.Now},
	}
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.Handle(strings.Replace(r.pattern, " ", " "+prefix, 1), s.serve(r))
	}
	mux.Handle("/api/", s.serve(route{role: auth.Viewer, scoping: siteless, handle: func(r *request) (any, error) { return nil, noRoute(mux, r) }}))
	mux.Handle("GET /signin", s.serve(declare("GET /signin", open, siteless, "", s.followLink)))
	if c.SSO != nil {
		mux.Handle("GET "+ssoPath, s.serve(declare("GET "+ssoPath, open, siteless, "", s.beginSSO)))
		mux.Handle("GET "+ssoPath+"/callback", s.serve(declare("GET "+ssoPath+"/callback", open, siteless, "", s.finishSSO)))
	}
	mux.Handle("/", s.allowingTiles(dashboard(c.Web)))

	guarded := s.underBase(s.sameOrigin(compressed(mux)))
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
		r := &request{Request: hr, w: w, route: &route}
		var result any
		err := s.authorize(r, route.role)
		if err == nil {
			err = s.confine(r)
		}
		if err == nil {
			r.Request = r.WithContext(store.ForRequest(r.Context()))
			result, err = route.handle(r)
		}
		status := route.status
		if err != nil {
			status, result = s.explain(r, err)
		}
		s.audit(r, status)
		if r.answered && err == nil {
			return
		}
		if err := writeJSON(w, status, result); err != nil {
			status, result = s.explain(r, err)
			_ = writeJSON(w, status, result) // an explanation always marshals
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
