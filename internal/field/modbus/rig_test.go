package modbus

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	goburrow "github.com/goburrow/modbus"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	patient = 20 * time.Second       // a timeout that the test never waits out
	brief   = 300 * time.Millisecond // one that it does
)

// request is what a rig received, and the means to answer it.
type request struct {
	n              int // from 1, over the rig's life
	unit, function byte
	address, count uint16 // count is the value of a single write
	adu            []byte
	at, connected  time.Time
	tcp            bool
	line           io.ReadWriteCloser
}

// data is a correct answer, in which each register holds its own address.
func (r request) data() []byte {
	pdu := []byte{r.function, byte(2 * r.count)}
	for i := range r.count {
		pdu = binary.BigEndian.AppendUint16(pdu, r.address+i)
	}
	return pdu
}

func (r request) frame(pdu []byte) []byte {
	if r.tcp {
		return slices.Concat(r.adu[:4], []byte{0, byte(len(pdu) + 1), r.unit}, pdu)
	}
	h := goburrow.NewRTUClientHandler("")
	h.SlaveId = r.unit
	adu, _ := h.Encode(&goburrow.ProtocolDataUnit{FunctionCode: pdu[0], Data: pdu[1:]})
	return adu
}

func (r request) raw(b []byte)     { _, _ = r.line.Write(b) } // the client may have hung up
func (r request) send(pdu []byte)  { r.raw(r.frame(pdu)) }
func (r request) answer()          { r.send(r.data()) }
func (r request) refuse(code byte) { r.send([]byte{r.function | 0x80, code}) }

// rig is a scripted device on a pty or a socket.
type rig struct {
	bus    site.Bus
	script func(request)
	unplug func()
	// realPatience keeps the seconds that a bus allows a new connection and a written value.
	realPatience bool
	mu           sync.Mutex
	seen         []request
	log          bytes.Buffer
}

func newRig(t testing.TB, kind string, script func(request), devices ...site.Device) *rig {
	g := &rig{script: script, bus: site.Bus{Name: "test", Baud: 115200, Devices: devices}}
	if kind == "serial" {
		g.bus.Serial = filepath.Join(t.TempDir(), "line")
		g.plug(t)
		return g
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { l.Close() })
	setAddress(&g.bus, kind, l.Addr().String())
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			go g.serve(conn)
		}
	}()
	return g
}

func setAddress(bus *site.Bus, kind, addr string) {
	*map[string]*string{"serial": &bus.Serial, "tcp": &bus.TCP, "rtu_over_tcp": &bus.RTUOverTCP}[kind] = addr
}

// plug puts a new pty behind the bus's stable name.
func (g *rig) plug(t testing.TB) {
	master, slave, err := pty.Open()
	must(t, err)
	must(t, os.Symlink(slave.Name(), g.bus.Serial))
	g.unplug = sync.OnceFunc(func() {
		os.Remove(g.bus.Serial)
		slave.Close()
		master.Close()
	})
	t.Cleanup(g.unplug)
	go g.serve(master)
}

func (g *rig) serve(line io.ReadWriteCloser) {
	defer line.Close()
	connected := time.Now()
	for {
		r := request{connected: connected, tcp: g.bus.TCP != "", line: line, adu: make([]byte, 8)}
		head := 0
		if r.tcp {
			r.adu, head = make([]byte, 12), 6
		}
		if _, err := io.ReadFull(line, r.adu); err != nil {
			return
		}
		if r.adu[head+1] >= 15 { // the first bytes of a longer write
			rest := make([]byte, 1+dataLength(r.adu[head+1] == 15, binary.BigEndian.Uint16(r.adu[head+4:])))
			if _, err := io.ReadFull(line, rest); err != nil {
				return
			}
			r.adu = append(r.adu, rest...)
		}
		body := r.adu[head:]
		r.at, r.unit, r.function = time.Now(), body[0], body[1]
		r.address, r.count = binary.BigEndian.Uint16(body[2:]), binary.BigEndian.Uint16(body[4:])
		g.mu.Lock()
		r.n = len(g.seen) + 1
		g.seen = append(g.seen, r)
		g.mu.Unlock()
		g.script(r)
	}
}

func (g *rig) requests() []request {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.seen)
}

func (g *rig) count(match func(request) bool) int {
	return len(slices.DeleteFunc(g.requests(), func(r request) bool { return !match(r) }))
}

func (g *rig) Write(b []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.log.Write(b)
}

func (g *rig) logged(text string) int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return bytes.Count(g.log.Bytes(), []byte(text))
}

func (g *rig) newBus() *Bus {
	b := NewBus(&g.bus, slog.New(slog.NewTextHandler(g, nil)))
	if !g.realPatience {
		b.client.link.warmUp, b.settle = 0, 0
	}
	return b
}

func (g *rig) once(t testing.TB) field.Result { return g.newBus().Once(t.Context())[0] }

// running is a bus that polls until the test ends.
type running struct {
	*Bus
	stop    func()
	mu      sync.Mutex
	results []field.Result
}

func (g *rig) run(t testing.TB) *running {
	ctx, cancel := context.WithCancel(context.Background())
	r, done := &running{Bus: g.newBus()}, make(chan error)
	go func() {
		done <- r.Run(ctx, func(res field.Result) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.results = append(r.results, res)
		})
	}()
	r.stop = sync.OnceFunc(func() { cancel(); must(t, <-done) })
	t.Cleanup(r.stop)
	return r
}

func (r *running) of(unit byte) []field.Result {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.results), func(res field.Result) bool { return res.Device.ID != uint16(unit) })
}

// until waits for a unit's latest poll to open with a reading of quality q.
func (r *running) until(t testing.TB, unit byte, q reading.Quality) {
	t.Helper()
	testpeer.Eventually(t, "a reading that is "+q.String(), func() bool {
		all := r.of(unit)
		return len(all) > 0 && all[len(all)-1].Values[0].Quality == q
	})
}

func holding(address uint16) site.Register {
	return site.Register{Table: site.Holding, Address: address, Type: site.Uint16, Order: site.ABCD, Scale: 1}
}

func point(r site.Register) *site.Point { return &site.Point{Name: "p", Address: &r} }

func unit(id byte, timeout time.Duration, addresses ...uint16) site.Device {
	dev := site.Device{Name: "dev", ID: uint16(id), Every: 20 * time.Millisecond, Timeout: timeout}
	for _, a := range addresses {
		dev.Points = append(dev.Points, *point(holding(a)))
	}
	return dev
}

// forKinds runs a test in parallel on the given kinds of bus, or on all.
func forKinds(t *testing.T, test func(t *testing.T, kind string), kinds ...string) {
	if len(kinds) == 0 {
		kinds = []string{"serial", "tcp", "rtu_over_tcp"}
	}
	// Not t.Parallel: these tests wait far more than they compute.
	var all sync.WaitGroup
	for _, kind := range kinds {
		all.Go(func() { t.Run(kind, func(t *testing.T) { test(t, kind) }) })
	}
	all.Wait()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantValues(t testing.TB, res field.Result, want ...reading.Value) {
	t.Helper()
	if !slices.Equal(res.Values, want) {
		t.Errorf("values = %v, want %v (error: %v)", res.Values, want, res.Err)
	}
}

var (
	noReply = reading.Value{Quality: reading.NoReply}
	refused = reading.Value{Quality: reading.Refused}
	good    = reading.Of
)
