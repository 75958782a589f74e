package modbus

import (
	"encoding/binary"
	"io"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	goburrow "github.com/goburrow/modbus"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// maxClients is how many connections are kept. One more ends the oldest,
	// which is most likely what a restarted PLC left behind.
	maxClients = 8
	// clientPatience is how long a client may be idle, or leave a reply unread.
	clientPatience = 10 * time.Minute
	maxPDU         = 253
)

// Server is a field.Server for Modbus TCP. It answers as any unit.
type Server struct {
	cfg     *site.Server
	running sync.WaitGroup

	mu       sync.Mutex
	values   []reading.Value
	listener net.Listener
	clients  []net.Conn // oldest first
	closed   bool
}

// NewServer listens nowhere yet. Every item is invalid until it is set.
func NewServer(cfg *site.Server) *Server {
	return &Server{cfg: cfg, values: slices.Repeat([]reading.Value{{Quality: reading.Absent}}, len(cfg.Items))}
}

// Set implements field.Server.
func (s *Server) Set(item int, u field.Update) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.values[item] = u.Value
}

// Serve implements field.Server.
func (s *Server) Serve(l net.Listener) error {
	defer l.Close()
	s.mu.Lock()
	s.listener = l
	closed := s.closed
	s.mu.Unlock()
	for !closed {
		conn, err := l.Accept()
		if err != nil {
			return err
		}
		s.admit(conn)
	}
	return net.ErrClosed
}

func (s *Server) admit(conn net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || !s.cfg.Allows(conn.RemoteAddr()) {
		conn.Close()
		return
	}
	if len(s.clients) == maxClients {
		s.clients[0].Close()
		s.clients = s.clients[1:]
	}
	s.clients = append(s.clients, conn)
	s.running.Go(func() {
		s.converse(conn)
		conn.Close()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.clients = slices.DeleteFunc(s.clients, func(c net.Conn) bool { return c == conn })
	})
}

// Close implements field.Server.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	if s.listener != nil {
		s.listener.Close()
	}
	for _, conn := range s.clients {
		conn.Close()
	}
	s.mu.Unlock()
	s.running.Wait()
}

// converse answers requests until one is not Modbus TCP or the client goes.
func (s *Server) converse(conn net.Conn) {
	frame := make([]byte, mbapLength+maxPDU)
	for conn.SetDeadline(time.Now().Add(clientPatience)) == nil {
		if _, err := io.ReadFull(conn, frame[:mbapLength]); err != nil {
			return
		}
		n := int(binary.BigEndian.Uint16(frame[4:])) - 1
		if frame[2] != 0 || frame[3] != 0 || n < 1 || n > maxPDU {
			return
		}
		request := frame[mbapLength : mbapLength+n]
		if _, err := io.ReadFull(conn, request); err != nil {
			return
		}
		reply := s.reply(request)
		if _, err := conn.Write(slices.Concat(frame[:4], []byte{0, byte(len(reply) + 1), frame[6]}, reply)); err != nil {
			return
		}
	}
}

// reply answers a PDU. Unused addresses between used ones read as 0.
func (s *Server) reply(request []byte) []byte {
	function := request[0]
	refuse := func(e Exception) []byte { return []byte{function | exceptionFlag, byte(e)} }
	if !isRead(function) {
		return refuse(illegalFunction)
	}
	table := [...]site.Table{site.Coil, site.Discrete, site.Holding, site.Input}[function-goburrow.FuncCodeReadCoils]
	if len(request) != 5 {
		return refuse(illegalValue)
	}
	first, count := int(binary.BigEndian.Uint16(request[1:])), binary.BigEndian.Uint16(request[3:])
	size := dataLength(isBits(table), count)
	if count == 0 || size > 2*maxRegisters {
		return refuse(illegalValue)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	data, found := make([]byte, size), false
	for i, item := range s.cfg.Items {
		r, v := item.Address.(*site.Register), s.values[i]
		offset := int(r.Address) - first
		if r.Table != table || offset+width(r) <= 0 || offset >= int(count) {
			continue
		}
		found = true
		switch {
		case !isBits(table):
			copy(data[2*max(offset, 0):], registersOf(r, servedPattern(r, v))[2*max(-offset, 0):])
		case !v.OK(): // a bit has no way to say so but this
			return refuse(deviceFailure)
		case v.V != 0:
			data[offset/8] |= 1 << (offset % 8)
		}
	}
	if !found {
		return refuse(illegalAddress)
	}
	return append([]byte{function, byte(size)}, data...)
}

// servedPattern gives the usual code for "no value" if v is bad or does not fit:
// the lowest number of a signed type, and else all ones, which as a float is NaN.
func servedPattern(r *site.Register, v reading.Value) uint64 {
	if raw, err := encode(r, v.V); v.OK() && err == nil {
		return raw
	}
	if r.Type == site.Int16 || r.Type == site.Int32 || r.Type == site.Int64 {
		return 1 << (16*r.Type.Words() - 1)
	}
	return math.MaxUint64
}
