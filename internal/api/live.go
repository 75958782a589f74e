package api

import (
	"cmp"
	"net/http"
	"time"

	"github.com/gorilla/websocket"

	"github.com/forewarn-ews/forewarn/internal/fleet"
)

const (
	writeWithin = 60 * time.Second // a snapshot of 10,000 sites on a slow line
	pingEvery   = 20 * time.Second
	pongWithin  = writeWithin + 2*pingEvery
	// recheckEvery is how long a socket outlives its token or session.
	recheckEvery = 2 * time.Second
)

// socket is an answer that turns the connection into a websocket.
type socket func() error

func (serve socket) respond(*request) error { return serve() }

func (s *server) watchFleet(r *request, in struct {
	Form string `query:"form" enum:"compact" doc:"Sends shared lists once, and readings as arrays"`
}) (socket, error) {
	if !websocket.IsWebSocketUpgrade(r.Request) {
		return nil, badRequest("this route is a websocket")
	}
	form, known := map[string]fleet.Form{"": fleet.Plain, "compact": fleet.Compact}[in.Form]
	if !known {
		return nil, badRequest("form=%.60q must be compact, or left out", in.Form)
	}
	return func() error { return s.upgrade(r, form) }, nil
}

func (s *server) upgrade(r *request, form fleet.Form) error {
	var (
		snapshot []byte
		sub      *fleet.Subscription
	)
	if err := s.snapshots.run(r, func() (err error) {
		snapshot, sub, err = s.Fleet.Subscribe(form, r.scope, time.Now())
		return err
	}); err != nil {
		return err
	}
	defer s.Fleet.Unsubscribe(sub)
	var (
		conn    *websocket.Conn
		refused error
		sent    bool
	)
	// Without the origin check, any page could use the cookie.
	upgrader := websocket.Upgrader{EnableCompression: true, CheckOrigin: s.ownOrigin, Error: func(_ http.ResponseWriter, _ *http.Request, status int, reason error) {
		refused = refuse(status, "%v", reason)
	}}
	err := s.unsent.holding(r, int64(len(snapshot)), func() {
		conn, _ = upgrader.Upgrade(r.w, r.Request, nil) // see refused
		sent = conn != nil && writeMessage(conn, websocket.TextMessage, snapshot)
	})
	if sent {
		s.feed(r, conn, sub)
	} else if conn != nil {
		conn.Close()
	}
	return cmp.Or(err, refused)
}

func writeMessage(conn *websocket.Conn, kind int, data []byte) bool {
	conn.EnableWriteCompression(len(data) > 1024)
	return conn.SetWriteDeadline(time.Now().Add(writeWithin)) == nil && conn.WriteMessage(kind, data) == nil
}

// feed is the socket's only writer.
func (s *server) feed(r *request, conn *websocket.Conn, sub *fleet.Subscription) {
	gone := make(chan struct{})
	go func() {
		defer close(gone)
		drain(conn)
	}()
	defer func() {
		conn.Close()
		<-gone
	}()
	ping, recheck := time.NewTicker(pingEvery), time.NewTicker(recheckEvery)
	defer ping.Stop()
	defer recheck.Stop()
	for ok := true; ok; {
		select {
		case change, open := <-sub.Changes:
			ok = open && writeMessage(conn, websocket.TextMessage, change)
		case <-ping.C:
			ok = writeMessage(conn, websocket.PingMessage, nil)
		case <-recheck.C:
			who, err := s.Store.Lookup(r.Context(), r.who.Kind, r.secret, time.Now())
			ok = who != nil && who.Scope.Includes(r.scope) || err != nil
		case <-gone:
			return
		case <-r.Context().Done():
			return
		}
	}
}

// drain reads until the peer leaves or stops answering pings. Pongs and close
// frames are seen only while reading.
func drain(conn *websocket.Conn) {
	conn.SetReadLimit(4096)
	extend := func(string) error { return conn.SetReadDeadline(time.Now().Add(pongWithin)) }
	conn.SetPongHandler(extend)
	for err := extend(""); err == nil; {
		_, _, err = conn.NextReader()
	}
}
