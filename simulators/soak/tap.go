package soak

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Tap is a TCP proxy in front of the broker that writes down one site's
// records and acks before it passes them on.
type Tap struct {
	listener net.Listener
	stop     context.CancelFunc
	workers  sync.WaitGroup
	skew     atomic.Int64 // a time.Duration

	mu       sync.Mutex
	layouts  wire.Layouts
	streams  map[string]*tapped
	asked    wire.Hello // the latest
	progress Progress
}

// tapped is what went over the wire of one stream.
type tapped struct {
	records map[uint64]*sentRecord
	acked   uint64
}

// sentRecord is a scan with a reading, or an event with a text.
type sentRecord struct {
	count int    // of a scan
	text  string // as the event log words it; empty for a scan
	// times has more than one if the gateway corrected its clock between tries.
	times []int64
	acked bool
	// givenUp means that the gateway said, before any ack of it, that it no
	// longer had it. Later acks pass over it, whether or not it was stored.
	givenUp bool
}

// Progress only grows.
type Progress struct {
	Acks, Welcomes int
	Count          int // the highest reading acked
}

// StartTap listens on a free loopback port and forwards to broker, a host:port.
func StartTap(broker string) (*Tap, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("tap %s: %w", broker, err)
	}
	ctx, stop := context.WithCancel(context.Background())
	t := &Tap{listener: listener, stop: stop, streams: map[string]*tapped{}, progress: Progress{Count: -1}}
	t.workers.Go(func() {
		for {
			site, err := listener.Accept()
			if err != nil {
				return
			}
			t.workers.Go(func() { t.serve(ctx, site, broker) })
		}
	})
	return t, nil
}

// Addr is the host:port to connect to in place of the broker.
func (t *Tap) Addr() string { return t.listener.Addr().String() }

// Skew is added to the time in each Welcome, which steps the gateway's clock.
func (t *Tap) Skew(d time.Duration) { t.skew.Store(int64(d)) }

// Progress says how far the site has got.
func (t *Tap) Progress() Progress {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.progress
}

// Close ends every connection, and with that the book.
func (t *Tap) Close() {
	t.listener.Close()
	t.stop()
	t.workers.Wait()
}

func (t *Tap) serve(ctx context.Context, site net.Conn, addr string) {
	defer site.Close()
	broker, err := (&net.Dialer{}).DialContext(ctx, "tcp", addr)
	if err != nil {
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { site.Close(); broker.Close() })
	t.workers.Go(func() { defer hangUp(); t.carry(site, broker) })
	t.carry(broker, site)
}

func (t *Tap) carry(to, from net.Conn) {
	for r := bufio.NewReader(from); ; {
		packet, err := packets.ReadPacket(r)
		if err != nil {
			return
		}
		if p, ok := packet.(*packets.PublishPacket); ok {
			p.Payload = t.see(p.Payload)
		}
		if packet.Write(to) != nil {
			return
		}
	}
}

// see returns the payload to pass on.
func (t *Tap) see(payload []byte) []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	m, _ := wire.Decode(payload, &t.layouts) // a status is not a message
	switch m := m.(type) {
	case *wire.Batch:
		t.stream(m.Stream).giveUp(m.First)
		for i := range m.Records {
			t.sent(t.stream(m.Stream), &m.Records[i])
		}
	case *wire.Ack:
		t.progress.Acks++
		t.acked(t.stream(m.Stream), m.Seq)
	case *wire.Hello:
		t.asked = *m
	case *wire.Welcome:
		if m.Nonce == t.asked.Nonce && len(m.Marks) == len(t.asked.Streams) {
			for i, name := range t.asked.Streams { // a mark is as good as an ack
				t.acked(t.stream(name), m.Marks[i])
			}
		}
		t.progress.Welcomes++
		m.Time = m.Time.Add(time.Duration(t.skew.Load()))
		return wire.Encode(m, nil)
	}
	return payload
}

func (t *Tap) stream(name string) *tapped {
	if t.streams[name] == nil {
		t.streams[name] = &tapped{records: map[uint64]*sentRecord{}}
	}
	return t.streams[name]
}

func (s *tapped) giveUp(first uint64) {
	for seq := s.acked + 1; seq < first; seq++ {
		if r := s.records[seq]; r != nil {
			r.givenUp = true
		}
	}
}

func (t *Tap) sent(s *tapped, r *wire.Record) {
	if s.records[r.Seq] == nil {
		first := &sentRecord{}
		switch {
		case r.Scan != nil && r.Scan.Values[0].OK():
			first.count = int(r.Scan.Values[0].V)
		case r.Alarm != nil:
			first.text = r.Alarm.Text
		case r.State != nil:
			first.text = r.State.Asset + ": " + strings.ReplaceAll(string(r.State.Is), "_", " ")
		case r.Notice != nil:
			first.text = r.Notice.Text
		default:
			return
		}
		s.records[r.Seq] = first
	}
	if sent := s.records[r.Seq]; !slices.Contains(sent.times, r.Time.UnixMilli()) {
		sent.times = append(sent.times, r.Time.UnixMilli())
	}
}

func (t *Tap) acked(s *tapped, seq uint64) {
	for ; s.acked < seq; s.acked++ {
		if r := s.records[s.acked+1]; r != nil {
			r.acked = !r.givenUp
			if r.text == "" {
				t.progress.Count = max(t.progress.Count, r.count)
			}
		}
	}
}
