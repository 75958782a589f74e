// Package cloud wires the server together: broker, ingest, store and API.
package cloud

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/cloud/cluster"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/ingest/broker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Server is a running cloud. Its opts hold the addresses as bound.
type Server struct {
	opts      Options
	store     *store.Store
	broker    broker.Broker
	ingest    *ingest.Ingest
	leading   atomic.Pointer[services] // nil while another process leads
	member    *cluster.Member          // nil on the embedded database
	listeners []net.Listener
	ca        []byte // PEM; nil unless the cloud signs its own certificate
	setupKey  string
	release   func() error
	cancel    context.CancelFunc
	workers   sync.WaitGroup
	loops     worker.Monitor
	closed    sync.Once
}

// Start opens the data folder and returns once everything listens. The server
// runs until Close; ctx bounds only the start.
func Start(ctx context.Context, opts Options) (*Server, error) {
	if err := cmp.Or(opts.check(), opts.Access.check()); err != nil {
		return nil, err
	}
	opts.Log = cmp.Or(opts.Log, slog.Default())
	running, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{opts: opts, cancel: cancel}
	if err := s.start(ctx, s.loops.Attach(running)); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) start(ctx, running context.Context) (err error) {
	s.release, err = store.Claim(ctx, s.opts.Data)
	if err != nil {
		return err
	}
	s.store, err = store.OpenAt(ctx, s.opts.Data, s.opts.Database)
	if err != nil {
		return err
	}
	var secure *tls.Config
	secure, s.ca, err = s.opts.serverTLS()
	if err != nil {
		return err
	}
	plain, err := s.listen("--http", &s.opts.HTTP, nil)
	if err != nil {
		return err
	}
	encrypted, err := s.listen("--https", &s.opts.HTTPS, secure)
	if err != nil {
		return err
	}
	begin := s.alone
	if s.opts.Database != "" {
		begin = s.join
	}
	handler, err := begin(ctx, running, secure)
	if err != nil {
		return err
	}
	s.workers.Go(func() { s.ingest.Run(running) })
	s.serve(running, s.withHealth(handler), plain, encrypted)
	return errors.Join(s.startHeartbeat(running), s.monitor(running))
}

// alone starts a server that has the embedded database to itself.
func (s *Server) alone(ctx, running context.Context, secure *tls.Config) (http.Handler, error) {
	if err := s.series(ctx, running, func(string) bool { return true }); err != nil {
		return nil, err
	}
	if err := s.offerSetup(ctx, rand.Text()); err != nil {
		return nil, err
	}
	sites, live, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	s.ingest = ingest.New(s.store, live, s.opts.Log)
	if err := s.startBroker(running, secure, s.ingest.Receive); err != nil {
		return nil, err
	}
	w, err := s.connect(ctx, sites, live)
	if err != nil {
		return nil, err
	}
	s.leading.Store(w)
	s.workers.Go(func() { w.run(running) })
	return w.handler, nil
}

// offerSetup lets key create the first admin, if there is none.
func (s *Server) offerSetup(ctx context.Context, key string) error {
	has, err := auth.HasAdmin(ctx, s.store)
	if !has {
		s.setupKey = key
	}
	return err
}

// listen binds *addr, unless it is empty, and fills in the port.
func (s *Server) listen(flag string, addr *string, secure *tls.Config) (net.Listener, error) {
	if *addr == "" {
		return nil, nil
	}
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	*addr = listener.Addr().String()
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	s.listeners = append(s.listeners, listener)
	return listener, nil
}

// serve answers HTTP on those of the listeners that are not nil.
func (s *Server) serve(running context.Context, handler http.Handler, listeners ...net.Listener) {
	web := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 30 * time.Second, WriteTimeout: 10 * time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 256 << 10,
		BaseContext: func(net.Listener) context.Context { return running },
		ErrorLog:    slog.NewLogLogger(s.opts.Log.Handler(), slog.LevelDebug),
	}
	s.workers.Go(func() {
		<-running.Done()
		web.Close()
	})
	for _, listener := range listeners {
		if listener == nil {
			continue
		}
		s.workers.Go(func() {
			defer worker.Start(running, "a listener for HTTP", math.MaxInt64).End()
			if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				s.opts.Log.Error("stopped serving HTTP", "address", listener.Addr(), "error", err)
			}
		})
	}
}

func (s *Server) withHealth(rest http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/healthz" && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
			s.healthz(w, r)
		} else {
			rest.ServeHTTP(w, r)
		}
	})
}

// reachable is the URL of a listener. If that listens everywhere, the host is
// the first --tls-name, or else `host`.
func (s *Server) reachable(scheme, addr, host string) string {
	own, port, _ := net.SplitHostPort(addr)
	if !everywhere(own) {
		host = own
	} else if len(s.opts.TLSNames) > 0 {
		host = s.opts.TLSNames[0]
	}
	return scheme + "://" + net.JoinHostPort(host, port)
}

// brokerURL is what a gateway should dial, given a name for this machine.
func (s *Server) brokerURL(host string) string {
	switch {
	case s.opts.Broker != "" || s.opts.GatewayURL != "":
		return cmp.Or(s.opts.GatewayURL, s.opts.Broker)
	case s.opts.MQTTS != "":
		return s.reachable("ssl", s.opts.MQTTS, host)
	}
	return s.reachable("tcp", s.opts.MQTT, host)
}

// MQTTURL is what a gateway on this machine dials.
func (s *Server) MQTTURL() string { return s.brokerURL("127.0.0.1") }

// HTTPURL is where the dashboard is.
func (s *Server) HTTPURL() string {
	if s.opts.HTTP == "" {
		return s.reachable("https", s.opts.HTTPS, "127.0.0.1")
	}
	return s.reachable("http", s.opts.HTTP, "127.0.0.1")
}

// SetupLink creates the first admin. It is empty if there was one at the start.
func (s *Server) SetupLink() string {
	if s.setupKey == "" {
		return ""
	}
	return s.dashboardURL() + "/setup?key=" + s.setupKey
}

// NewToken makes an API token.
func (s *Server) NewToken(ctx context.Context, name, role string) (string, error) {
	_, token, err := s.store.Issue(ctx, auth.NewCredential(auth.Token, name, auth.Unlimited(auth.Role(role))))
	return token, err
}

// SignInLink makes a link that opens the dashboard signed in, any number of
// times for auth.Lifetime.
func (s *Server) SignInLink(ctx context.Context, name string, access auth.Access) (string, error) {
	_, key, err := s.store.Issue(ctx, auth.NewCredential(auth.Link, name, access))
	return s.dashboardURL() + "/signin?key=" + key, err
}

// Close stops the server. What it had not acked stays with the sites.
func (s *Server) Close() (err error) {
	s.closed.Do(func() {
		s.cancel()
		s.workers.Wait()
		for _, listener := range s.listeners {
			listener.Close() // in case it was never served
		}
		if s.member != nil {
			s.member.Leave()
		}
		if s.broker != nil {
			s.broker.Close()
		}
		if s.store != nil {
			err = s.store.Close()
		}
		if s.release != nil {
			err = errors.Join(err, s.release())
		}
	})
	return err
}
