package cluster

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/ingest"
)

const (
	// linkPath names the version of what the link carries.
	linkPath = "/cluster/v1/outcomes"
	// maxUnsent is the bytes of outcomes that may wait for the leader. Past it
	// the link starts afresh, and the leader reads the database instead.
	maxUnsent   = 64 << 20
	linkTimeout = 30 * time.Second
)

var errBehind = errors.New("it does not keep up")

// link carries a follower's outcomes to the leader, in order and without gaps,
// or else breaks. A nil one drops them.
type link struct {
	up   atomic.Bool
	wake chan struct{}
	fail context.CancelCauseFunc

	mu      sync.Mutex
	unsent  bytes.Buffer
	encoder *encoder // nil once broken
}

func (l *link) isUp() bool { return l != nil && l.up.Load() }

func (l *link) add(o *ingest.Outcome) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.encoder == nil {
		return
	}
	err := l.encoder.encode(o)
	if l.unsent.Len() > maxUnsent {
		err = errBehind
	}
	if err != nil {
		l.encoder, l.unsent = nil, bytes.Buffer{}
		l.fail(err)
	}
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *link) take() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	unsent := l.unsent.Bytes()
	l.unsent = bytes.Buffer{}
	return unsent
}

// follow keeps a link to the leader for as long as the role lasts.
func (m *Member) follow(r *role) {
	m.c.Log.Info("following the leading cloud process", "leader", r.leader)
	failures := failureLog{log: m.c.Log.With("leader", r.leader), what: "no connection to the leading cloud process; will keep trying"}
	for {
		err := m.send(r)
		if !wait.For(r.ctx, retryEvery) {
			return
		}
		failures.note(r.ctx, err)
	}
}

// send collects outcomes from before it dials: the leader reads everything
// older from the database when it accepts.
func (m *Member) send(r *role) error {
	ctx, fail := context.WithCancelCause(r.ctx)
	defer fail(nil)
	l := &link{wake: make(chan struct{}, 1), fail: fail}
	l.encoder = newEncoder(&l.unsent)
	r.link.Store(l)
	defer r.link.Store(nil)

	dialer := websocket.Dialer{TLSClientConfig: m.tls, HandshakeTimeout: leaderWait + linkTimeout}
	conn, answer, err := dialer.DialContext(ctx, "wss://"+r.leader+linkPath+"?from="+url.QueryEscape(m.name), nil)
	if answer != nil {
		answer.Body.Close()
	}
	if err != nil {
		return err
	}
	var reader sync.WaitGroup
	defer reader.Wait()
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	reader.Go(func() {
		_, _, err := conn.NextReader() // the leader says nothing until it closes
		fail(err)
	})
	l.up.Store(true)
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-l.wake:
		}
		if err := errors.Join(conn.SetWriteDeadline(time.Now().Add(linkTimeout)), conn.WriteMessage(websocket.BinaryMessage, l.take())); err != nil {
			return err
		}
	}
}

// receive is the leader's end of a link.
func (m *Member) receive(t *term, w http.ResponseWriter, r *http.Request) {
	conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return // it has been answered
	}
	defer conn.Close()
	defer context.AfterFunc(r.Context(), func() { conn.Close() })()
	from, division := r.URL.Query().Get("from"), m.division.Load()
	t.markStale(*m.admitted.Load(), func(site string) bool { return division.Owner(site) == from })
	for outcomes := newDecoder(websocket.JoinMessages(conn, "")); ; {
		o, err := outcomes.decode()
		if err != nil {
			m.c.Log.Debug("a follower's link ended", "follower", from, "error", err)
			return
		}
		m.show(from, o)
	}
}
