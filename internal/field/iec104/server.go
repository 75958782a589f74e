package iec104

import (
	"cmp"
	"crypto/tls"
	"log/slog"
	"math"
	"net"
	"strconv"
	"sync"
	"time"

	library "github.com/otfabric/go-iec104"
	"github.com/otfabric/go-iec104/asdu"
	"github.com/otfabric/go-iec104/server"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// perASDU is how many short floats with their addresses fit one ASDU.
	perASDU = 30
	// backlogPatience is how long an interrogation waits for queued changes to go first.
	backlogPatience = 5 * time.Second
	// defaultGroup is the library's name for the queue that all clients share.
	defaultGroup = "default"
)

// Server is the field.Server of a controlled station.
type Server struct {
	cfg     *site.Server
	log     *slog.Logger
	lib     *server.Server
	secure  *tls.Config
	centres []string // the names of the queues

	mu           sync.Mutex
	items        []item
	interrogated bool // some centre has been given the values
}

type item struct {
	field.Update
	queued reading.Value // the last value that went into the queue
}

// NewServer listens nowhere yet. Every item is invalid until it is set.
func NewServer(cfg *site.Server, log *slog.Logger) (*Server, error) {
	s := &Server{cfg: cfg, log: log.With("serve", "iec104"), centres: []string{defaultGroup}}
	for _, served := range cfg.Items {
		absent := reading.Value{Quality: reading.Absent}
		s.items = append(s.items, item{field.Update{Value: absent, Binary: served.Binary}, absent})
	}
	mux := server.NewMux() // refuses every other type, commands above all
	mux.HandleFunc(asdu.C_IC_NA_1, s.interrogation)
	mux.HandleFunc(asdu.C_CI_NA_1, s.interrogation)
	mux.HandleFunc(asdu.C_RD_NA_1, s.read)
	mux.HandleFunc(asdu.C_TS_TA_1, func(session *server.Session, a *asdu.ASDU) { _ = session.Confirm(a) })
	mux.HandleFunc(asdu.C_CS_NA_1, func(session *server.Session, a *asdu.ASDU) { _ = session.Negative(a) })
	options := []server.Option{
		server.WithParams(params(cfg.Link)), server.WithCommonAddrs(asdu.CommonAddr(cfg.ID)), server.WithAccept(cfg.Allows),
		server.WithEventQueue(cfg.Queue), server.WithMaxSessions(max(4, 2*len(cfg.Allow))), server.WithStateHandler(s.logState),
	}
	if len(cfg.Allow) > 1 { // each is a centre with a queue of its own
		var groups []server.RedundancyGroup
		s.centres = nil
		for i, prefix := range cfg.Allow {
			s.centres = append(s.centres, strconv.Itoa(i))
			groups = append(groups, server.RedundancyGroup{Name: s.centres[i], Allow: []string{prefix.String()}})
		}
		options = append(options, server.WithRedundancyGroups(groups...))
	}
	var err error
	if cfg.Link.TLS != nil {
		s.secure, err = tlsConfig(cfg.Link.TLS)
		if err != nil {
			return nil, err
		}
	}
	s.lib, err = server.New(mux, options...)
	return s, err
}

// Serve implements field.Server.
func (s *Server) Serve(l net.Listener) error {
	if s.secure != nil {
		l = tls.NewListener(l, s.secure)
	}
	return s.lib.Serve(l)
}

// Close implements field.Server.
func (s *Server) Close() { _ = s.lib.Close() } // only a listener can fail to close

func (s *Server) logState(session *server.Session, state library.State, err error) {
	if state == library.StateStarted {
		s.log.Info("a control centre has connected", "from", session.RemoteAddr())
	} else if state == library.StateDisconnected && err != nil {
		s.log.Info("a control centre has gone", "from", session.RemoteAddr(), "cause", cause(err))
	}
}

// Set queues a change with its time. While every centre is away, numbers may
// fill only half of the queue, so that they cannot push out a breaker's trip;
// each one's newest value follows when there is room.
func (s *Server) Set(i int, u field.Update) {
	s.mu.Lock()
	defer s.mu.Unlock()
	it := &s.items[i]
	if !u.Value.OK() && u.Value.Quality != reading.Absent {
		u.Value = reading.Value{Quality: reading.Bad} // the centre is not told why
	}
	if u.Value != it.Value {
		it.Update = u
	}
	switch {
	case it.queued.Quality == reading.Absent && !s.interrogated: // a first value is no change
		it.queued = it.Value
	case !s.cfg.Items[i].Deadband.Passes(it.queued, it.Value):
	case s.typeOf(i).Binary() || s.cfg.Items[i].Point == "" || s.shortestQueue() < s.cfg.Queue/2:
		it.queued = it.Value
		tag := tagOf(it.Time, s.cfg.Zone)
		tag.Invalid = it.Doubtful
		_ = s.lib.Enqueue(asdu.New(asdu.CauseSpontaneous, asdu.CommonAddr(s.cfg.ID), s.object(i, tag))) // fails only once closed
	}
}

func (s *Server) shortestQueue() int {
	shortest := s.cfg.Queue
	for _, centre := range s.centres {
		shortest = min(shortest, s.lib.Pending(centre))
	}
	return shortest
}

func (s *Server) address(i int) *site.Object { return s.cfg.Items[i].Address.(*site.Object) }

func (s *Server) typeOf(i int) site.ObjectType {
	if s.items[i].Binary {
		return cmp.Or(s.address(i).Type, site.SinglePoint)
	}
	return cmp.Or(s.address(i).Type, site.ShortFloat)
}

// object is an item as it stands. A zero tag gives a type without one.
func (s *Server) object(i int, tag asdu.Timestamp) asdu.InformationObject {
	v, ioa, quality := s.items[i].Value, asdu.IOA(s.address(i).IOA), asdu.QualityGood
	if !v.OK() {
		quality = asdu.QualityInvalid
	}
	switch s.typeOf(i) {
	case site.SinglePoint:
		return asdu.SinglePoint{IOA: ioa, Value: v.V != 0, Quality: quality, Time: tag}
	case site.DoublePoint:
		state := asdu.DoubleIntermediate
		if v.OK() {
			state = doubleState(v.V != 0)
		}
		return asdu.DoublePoint{IOA: ioa, Value: state, Quality: quality, Time: tag}
	}
	if math.Abs(v.V) > math.MaxFloat32 {
		v.V, quality = math.Copysign(math.MaxFloat32, v.V), asdu.QualityOverflow
	}
	return asdu.MeasuredFloat{IOA: ioa, Value: float32(v.V), Quality: quality, Time: tag}
}

// interrogation gives every item to a general interrogation. There are no
// groups and no counters, so any other ends at once.
func (s *Server) interrogation(session *server.Session, request *asdu.ASDU) {
	request.CommonAddr = asdu.CommonAddr(s.cfg.ID) // a broadcast is answered from our own
	if session.Confirm(request) != nil || request.Cause != asdu.CauseActivation {
		return
	}
	if ask, ok := request.First().(asdu.Interrogation); ok && ask.Qualifier == asdu.QOIStation {
		for began := time.Now(); s.lib.Pending(session.Group()) > s.cfg.Link.K && time.Since(began) < backlogPatience; {
			if !wait.For(session.Context(), fieldPace.look) {
				return
			}
		}
		for _, kind := range []site.ObjectType{site.SinglePoint, site.DoublePoint, site.ShortFloat} {
			for next := 0; next < len(s.items); {
				var objects []asdu.InformationObject
				objects, next = s.nextObjects(kind, next)
				if len(objects) > 0 && s.answer(session, request, asdu.CauseInterrogatedStation, objects...) != nil {
					return
				}
			}
		}
	}
	_ = session.Terminate(request) // a failure has ended the session
}

// nextObjects fills one ASDU just before it is sent, so that none is older than
// a change that went ahead of it.
func (s *Server) nextObjects(kind site.ObjectType, from int) (objects []asdu.InformationObject, next int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interrogated = true
	for next = from; next < len(s.items) && len(objects) < perASDU; next++ {
		if s.typeOf(next) == kind {
			objects = append(objects, s.object(next, asdu.Timestamp{}))
		}
	}
	return objects, next
}

func (s *Server) answer(session *server.Session, request *asdu.ASDU, cause asdu.Cause, objects ...asdu.InformationObject) error {
	a := asdu.New(cause, asdu.CommonAddr(s.cfg.ID), objects...)
	a.Originator = request.Originator
	return session.Send(session.Context(), a)
}

func (s *Server) read(session *server.Session, request *asdu.ASDU) {
	for i := range s.items {
		if asdu.IOA(s.address(i).IOA) == request.First().Address() {
			s.mu.Lock()
			object := s.object(i, asdu.Timestamp{})
			s.mu.Unlock()
			_ = s.answer(session, request, asdu.CauseRequest, object) // a failure has ended the session
			return
		}
	}
	_ = session.Reject(request, asdu.CauseUnknownIOA)
}
