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
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/api"
	"github.com/forewarn-ews/forewarn/internal/broker"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/remote"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/web"
)

// Server is a running cloud. Its opts hold the addresses as bound.
type Server struct {
	opts     Options
	store    *store.Store
	broker   broker.Broker
	ingest   *ingest.Ingest
	leading  atomic.Pointer[wiring] // nil while another process leads
	web      *http.Server
	setupKey string
	release  func() error
	cancel   context.CancelFunc
	workers  sync.WaitGroup
	closed   sync.Once
}

// Start opens the data folder and returns once everything listens. The server
// runs until Close; ctx bounds only the start.
func Start(ctx context.Context, opts Options) (*Server, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	opts.Log = cmp.Or(opts.Log, slog.Default())
	running, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{opts: opts, cancel: cancel}
	if err := s.start(ctx, running); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) start(ctx, running context.Context) (err error) {
	if s.release, err = store.Claim(ctx, s.opts.Data); err != nil {
		return err
	}
	if s.store, err = store.Open(ctx, s.opts.Data); err != nil {
		return err
	}
	if err := s.series(ctx, running, func(string) bool { return true }); err != nil {
		return err
	}
	sites, err := s.store.Sites(ctx, time.Now())
	if err != nil {
		return fmt.Errorf("load the sites: %w", err)
	}
	users, err := s.store.Users(ctx)
	if err != nil {
		return fmt.Errorf("load the users: %w", err)
	}
	if !slices.ContainsFunc(users, func(u store.User) bool { return u.Role == store.Admin }) {
		s.setupKey = rand.Text()
	}
	secure, ca, err := s.opts.serverTLS()
	if err != nil {
		return err
	}

	live := fleet.New(sites)
	audience := ingest.NewLive(live, func(site string, payload []byte) { s.broker.Publish(site, payload) })
	in := ingest.New(s.store, audience, s.opts.Log)
	s.ingest = in
	if err := s.startBroker(running, secure, in.Receive); err != nil {
		return err
	}
	orders, err := remote.New(ctx, s.store, live, s.opts.Log)
	if err != nil {
		return fmt.Errorf("load the unanswered orders: %w", err)
	}
	w := &wiring{opts: s.opts, live: audience, dashboard: s.HTTPURL, Config: api.Config{
		Store: s.store, Fleet: live, Broker: s.broker, Orders: orders, Web: web.Files(), Log: s.opts.Log,
		SetupKey: s.setupKey, BrokerURL: s.brokerURL, CA: ca, OutsideBroker: s.opts.Broker != "", Simulated: s.opts.Simulated,
	}}
	if err := w.connect(ctx); err != nil {
		return err
	}
	s.leading.Store(w)
	s.workers.Go(func() { in.Run(running) })

	s.web = &http.Server{
		Handler:           api.New(w.Config),
		ReadHeaderTimeout: 30 * time.Second, WriteTimeout: 10 * time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 256 << 10,
		BaseContext: func(net.Listener) context.Context { return running },
		ErrorLog:    slog.NewLogLogger(s.opts.Log.Handler(), slog.LevelDebug),
	}
	if err := s.listen("--http", &s.opts.HTTP, nil); err != nil {
		return err
	}
	if err := s.listen("--https", &s.opts.HTTPS, secure); err != nil {
		return err
	}
	for _, work := range w.workers {
		s.workers.Go(func() { work(running) })
	}
	return s.monitor(running)
}

func (s *Server) startBroker(running context.Context, secure *tls.Config, handle broker.Handler) error {
	o := &s.opts
	if o.Broker != "" {
		config, err := o.brokerTLS()
		if err == nil {
			s.broker = broker.ConnectOutside(broker.OutsideOptions{URL: o.Broker, User: o.BrokerUser, Password: o.BrokerPassword, TLS: config, Log: o.Log}, handle)
		}
		return err
	}
	embedded, err := broker.StartEmbedded(broker.EmbeddedOptions{
		Dir: filepath.Join(o.Data, "broker-scratch"), Addr: o.MQTT, TLSAddr: o.MQTTS, TLS: secure, Log: o.Log,
		Password: func(site, password string) (bool, error) { return s.store.CheckSitePassword(running, site, password) },
	}, handle)
	if err == nil {
		s.broker, o.MQTT, o.MQTTS = embedded, embedded.Addr, embedded.TLSAddr
	}
	return err
}

// listen serves HTTP on *addr, unless it is empty, and fills in the port.
func (s *Server) listen(flag string, addr *string, secure *tls.Config) error {
	if *addr == "" {
		return nil
	}
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	if *addr = listener.Addr().String(); secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	s.workers.Go(func() {
		if err := s.web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.opts.Log.Error("stopped serving HTTP", "address", listener.Addr(), "error", err)
		}
	})
	return nil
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
	case s.opts.Broker != "":
		return s.opts.Broker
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
	return s.HTTPURL() + "/setup?key=" + s.setupKey
}

// NewToken makes an API token.
func (s *Server) NewToken(ctx context.Context, name, role string) (string, error) {
	_, token, err := s.store.Issue(ctx, store.Token, name, store.Role(role))
	return token, err
}

// SignInLink makes a link that opens the dashboard signed in, any number of
// times for store.Lifetime.
func (s *Server) SignInLink(ctx context.Context, name, role string) (string, error) {
	_, key, err := s.store.Issue(ctx, store.Link, name, store.Role(role))
	return s.HTTPURL() + "/signin?key=" + key, err
}

// Close stops the server. What it had not acked stays with the sites.
func (s *Server) Close() (err error) {
	s.closed.Do(func() {
		s.cancel()
		if s.web != nil {
			s.web.Close()
		}
		s.workers.Wait()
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
