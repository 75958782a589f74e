package cluster

import (
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
)

const (
	// leaderWait is how long a request waits for a process to take the lead.
	leaderWait = 30 * time.Second
	// clientHeader tells the leader where a request came from. It is believed
	// only from a peer.
	clientHeader = "Forewarn-Client"
)

// PeerTLS admits the other processes, and nobody else.
func (m *Member) PeerTLS() *tls.Config { return m.tls }

// Handler serves users: by itself in the leader, else through the leader.
func (m *Member) Handler() http.Handler {
	transport := &http.Transport{TLSClientConfig: m.tls, DisableCompression: true, MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute,
		DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext, TLSHandshakeTimeout: linkTimeout}
	return m.awaiting(func(r *role, w http.ResponseWriter, req *http.Request) bool {
		if t := r.term.Load(); t != nil {
			t.Handler.ServeHTTP(w, req)
			return true
		}
		return r.link.Load().isUp() && m.forward(transport, r.leader, w, req)
	})
}

// Peers serves the other processes, behind PeerTLS. It passes nothing on, so
// two that disagree about the leader cannot play ball with a request.
func (m *Member) Peers() http.Handler {
	return m.awaiting(func(r *role, w http.ResponseWriter, req *http.Request) bool {
		t := r.term.Load()
		if t == nil {
			return false
		}
		if client := req.Header.Get(clientHeader); client != "" {
			req.RemoteAddr, req.TLS = client, nil
			t.Handler.ServeHTTP(w, req)
		} else if req.URL.Path == linkPath {
			m.receive(t, w, req)
		} else {
			http.NotFound(w, req)
		}
		return true
	})
}

// awaiting calls try until it has answered. A request ends with the role that
// serves it, so no websocket is left open on a view that has stopped changing.
func (m *Member) awaiting(try func(*role, http.ResponseWriter, *http.Request) (answered bool)) http.Handler {
	once := func(r *role, w http.ResponseWriter, req *http.Request) bool {
		ctx, cancel := context.WithCancel(req.Context())
		defer cancel()
		defer context.AfterFunc(r.ctx, cancel)()
		return r.ctx.Err() == nil && try(r, w, req.WithContext(ctx))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		for end := time.Now().Add(leaderWait); ; {
			if r := m.role.Load(); r != nil && once(r, w, req) {
				return
			}
			if time.Now().After(end) || !wait.For(req.Context(), 50*time.Millisecond) {
				unavailable(w, "the database or the leading cloud process is out of reach; try again")
				return
			}
		}
	})
}

// forward reports false if the request may be tried again.
func (m *Member) forward(transport http.RoundTripper, leader string, w http.ResponseWriter, req *http.Request) (answered bool) {
	began := false
	answered = true
	proxy := httputil.ReverseProxy{
		Transport: transport, ErrorLog: slog.NewLogLogger(m.c.Log.Handler(), slog.LevelDebug),
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.URL.RawQuery = "https", leader, r.In.URL.RawQuery
			// The server closes a body when the answer starts. The transport's last
			// look for its end would then fail, and cut that answer short.
			if r.Out.ContentLength > 0 {
				r.Out.Body = io.NopCloser(io.LimitReader(r.Out.Body, r.Out.ContentLength))
			}
			r.Out.Header.Set(clientHeader, r.In.RemoteAddr)
			if r.In.TLS != nil || r.In.Header.Get("X-Forwarded-Proto") == "https" {
				r.Out.Header.Set("X-Forwarded-Proto", "https")
			}
		},
		ModifyResponse: func(*http.Response) error {
			began = true
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) {
			if !began && req.Method == http.MethodGet {
				answered = false
			} else if !began {
				unavailable(w, "the leading cloud process stopped before it answered; look whether this was done before you try again")
			}
		},
	}
	proxy.ServeHTTP(w, req)
	return answered
}

// unavailable takes a text that needs no escaping in JSON.
func unavailable(w http.ResponseWriter, text string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Retry-After", "5")
	w.WriteHeader(http.StatusServiceUnavailable)
	_, _ = w.Write([]byte(`{"error":"` + text + `"}` + "\n")) // the client has left
}
