package fieldbus

import (
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/otfabric/go-iec104/asdu"
	"github.com/otfabric/go-iec104/server"
)

// stationBuffer is how many events a Station keeps for an absent gateway.
const stationBuffer = 20_000

// Station is an IEC 60870-5-104 controlled station with common address 1. It
// answers interrogations, and buffers its events until they are acknowledged.
type Station struct {
	Addr string // host:port

	server  *server.Server
	served  chan struct{}
	mu      sync.Mutex
	present map[asdu.IOA]asdu.InformationObject // without time tags
}

// ListenStation starts a station that has no points yet.
func ListenStation(addr string) (*Station, error) {
	s := &Station{served: make(chan struct{}), present: map[asdu.IOA]asdu.InformationObject{}}
	mux := server.NewMux()
	mux.HandleFunc(asdu.C_IC_NA_1, s.interrogation)
	var err error
	s.server, err = server.New(mux, server.WithCommonAddrs(1), server.WithEventQueue(stationBuffer))
	if err != nil {
		return nil, err
	}
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("simulated station: %w", err)
	}
	s.Addr = l.Addr().String()
	go func() {
		defer close(s.served)
		_ = s.server.Serve(l) // until Close
	}()
	return s, nil
}

// Close ends every connection.
func (s *Station) Close() error {
	err := s.server.Close()
	<-s.served
	return err
}

// Single sets a single point. Each setter reports an event stamped at, unless at is zero.
func (s *Station) Single(ioa asdu.IOA, on bool, at time.Time) {
	s.set(asdu.SinglePoint{IOA: ioa, Value: on}, asdu.SinglePoint{IOA: ioa, Value: on, Time: asdu.At(at)}, at)
}

// Double sets a double point.
func (s *Station) Double(ioa asdu.IOA, state asdu.DoubleState, at time.Time) {
	s.set(asdu.DoublePoint{IOA: ioa, Value: state}, asdu.DoublePoint{IOA: ioa, Value: state, Time: asdu.At(at)}, at)
}

// Float sets a measured value.
func (s *Station) Float(ioa asdu.IOA, v float32, at time.Time) {
	s.set(asdu.MeasuredFloat{IOA: ioa, Value: v}, asdu.MeasuredFloat{IOA: ioa, Value: v, Time: asdu.At(at)}, at)
}

func (s *Station) set(plain, tagged asdu.InformationObject, at time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.present[plain.Address()] = plain
	if !at.IsZero() {
		_ = s.server.Enqueue(asdu.New(asdu.CauseSpontaneous, 1, tagged)) // fails only once closed
	}
}

func (s *Station) interrogation(session *server.Session, request *asdu.ASDU) {
	s.mu.Lock()
	present := maps.Clone(s.present)
	s.mu.Unlock()
	err := session.Confirm(request)
	for _, ioa := range slices.Sorted(maps.Keys(present)) {
		if err == nil {
			err = session.Send(session.Context(), asdu.New(asdu.CauseInterrogatedStation, 1, present[ioa]))
		}
	}
	_ = session.Terminate(request) // a failure has ended the session
}
