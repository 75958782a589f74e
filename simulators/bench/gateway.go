package bench

import (
	"context"
	"debug/elf"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/fieldbus"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// tripped is the least reading that raises an alarm.
const tripped = 5000

// registerDevice is a device whose holding registers change at every poll. It notes when
// it is polled, and when it first shows each change of an alarm.
type registerDevice struct {
	device.Relay // for its empty books
	registers    []device.Register

	mu          sync.Mutex
	polls       int
	first, last time.Time
	high        []bool
	turn        int                    // the register that flips next
	flips       int                    // asked for but not yet shown
	shown       map[string][]time.Time // by alarm, oldest first, until taken
}

func newRegisterDevice(registers int) *registerDevice {
	p := &registerDevice{high: make([]bool, registers), shown: map[string][]time.Time{}}
	for i := range registers {
		p.registers = append(p.registers, device.Register{Name: fmt.Sprint("r", i), Table: site.Holding, Address: uint16(i), Type: site.Uint16})
	}
	return p
}

// Registers implements device.Model.
func (p *registerDevice) Registers() []device.Register { return p.registers }

// Read implements device.Model.
func (p *registerDevice) Read(now time.Time) []float64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.polls, p.last = p.polls+1, now
	if p.polls == 1 {
		p.first = now
	}
	if p.flips > 0 {
		name := p.registers[p.turn].Name
		p.shown[name], p.high[p.turn] = append(p.shown[name], now), !p.high[p.turn]
		p.flips, p.turn = p.flips-1, (p.turn+1)%len(p.high)
	}
	values := make([]float64, len(p.registers))
	for i := range values {
		values[i] = float64(1000 + rand.N(100))
		if p.high[i] {
			values[i] += tripped
		}
	}
	return values
}

// polled gives the polls so far, and the time from the first to the last.
func (p *registerDevice) polled() (int, time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.polls, p.last.Sub(p.first)
}

// station is a real gateway that polls a registerDevice, with an alarm on each register.
type station struct {
	*process
	*registerDevice
	id  string
	bus interface{ Close() error }
}

type stationOptions struct {
	registers, alarms int
	every             time.Duration
	serial            bool
	cloud             *cloud // may be nil
}

// startStation returns once the gateway polls.
func (b *bench) startStation(ctx context.Context, opts stationOptions) (*station, error) {
	path, err := b.program(ctx, "gateway")
	if err != nil {
		return nil, err
	}
	dir, err := b.folder()
	if err != nil {
		return nil, err
	}
	login := feed.Login{ID: "bench"}
	if opts.cloud != nil {
		logins, err := opts.cloud.addSites(ctx, 1)
		if err != nil {
			return nil, err
		}
		login = logins[0]
	}
	s := &station{registerDevice: newRegisterDevice(opts.registers), id: login.ID}
	bus, err := s.openBus(dir, opts.serial)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "site.yaml")
	if err = os.WriteFile(file, s.siteFile(bus, opts), 0o600); err == nil {
		s.process, err = start(dir, command(path, []string{sitefile.PasswordVariable + "=" + login.Password}, "run", "--config", file))
	}
	if err != nil {
		return nil, errors.Join(err, s.bus.Close())
	}
	if err := s.awaitPolls(ctx, 1); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// openBus returns the keys by which a site file names the bus.
func (s *station) openBus(dir string, serial bool) (string, error) {
	bus := fieldbus.Bus{Units: map[byte]device.Model{1: s.registerDevice}}
	if serial {
		line, err := fieldbus.OpenLine(filepath.Join(dir, "tty"), sitefile.Baud, bus)
		s.bus = line
		return fmt.Sprintf("serial: %q\n    baud: %d", filepath.Join(dir, "tty"), sitefile.Baud), err
	}
	server, err := fieldbus.ListenTCP("127.0.0.1:0", bus)
	if err != nil {
		return "", err
	}
	s.bus = server
	return "tcp: " + server.Addr, nil
}

// siteHead opens the site file of a gateway that sends to c, which may be nil.
func siteHead(id string, c *cloud) []byte {
	text := fmt.Appendf(nil, "site: %q\ntags: [%s]\n", id, sitefile.Tag)
	if c == nil {
		return text
	}
	address := "url: tcp://" + c.mqtt
	if c.tls {
		address = fmt.Sprintf("url: ssl://%s\n  ca: %q", c.mqtt, c.ca())
	}
	return fmt.Appendf(text, "cloud:\n  %s\n  password: \"${%s}\"\n", address, sitefile.PasswordVariable)
}

func (s *station) siteFile(bus string, opts stationOptions) []byte {
	text := siteHead(s.id, opts.cloud)
	text = fmt.Appendf(text, "buses:\n  - %s\n    devices:\n      - name: panel\n        every: %s\n        timeout: 1m\n        points:\n", bus, opts.every)
	for _, r := range s.registers {
		text = fmt.Appendf(text, "          - {name: %s, holding: %d}\n", r.Name, r.Address)
	}
	text = append(text, "alarms:\n"...)
	for _, r := range s.registers[:opts.alarms] {
		text = fmt.Appendf(text, "  - {name: %s, when: panel.%[1]s > %d, priority: high}\n", r.Name, tripped)
	}
	return text
}

func (s *station) awaitPolls(ctx context.Context, least int) error {
	return await(ctx, "the gateway to poll", func() (bool, error) {
		polls, _ := s.polled()
		return polls >= least, s.ended()
	})
}

// awaitShown waits until the cloud shows a reading that was taken after since.
func (s *station) awaitShown(ctx context.Context, c *cloud, since time.Time) error {
	return await(ctx, "the cloud to show gateway "+s.id, func() (bool, error) {
		var shown struct {
			Connected bool
			Values    map[string]struct{ T time.Time }
		}
		err := c.Call(ctx, http.MethodGet, "/sites/"+s.id, nil, &shown)
		return shown.Connected && shown.Values["panel.r0"].T.After(since), errors.Join(err, s.ended())
	})
}

func (s *station) close() {
	s.kill()
	s.bus.Close()
}

// gateway polls ten times as often as a site usually would, so that a short run
// reaches the memory of a long one.
func (b *bench) gateway(ctx context.Context) error {
	c, err := b.startCloud(ctx, cloudOptions{tls: true})
	if err != nil {
		return err
	}
	defer c.close()
	s, err := b.startStation(ctx, stationOptions{registers: 100, alarms: 10, every: 100 * time.Millisecond, cloud: c})
	if err != nil {
		return err
	}
	defer s.close()
	b.say("polling 100 registers for %s", b.Hold/2)
	if err := errors.Join(s.awaitShown(ctx, c, time.Time{}), sleep(ctx, b.Hold/2)); err != nil {
		return err
	}
	used, err := s.usage()
	if err != nil {
		return err
	}
	polls, _ := s.polled()
	b.add(Figure{What: "Polling 100 registers: peak resident memory", Value: used.peak, Unit: "MiB", Count: polls,
		Note: fmt.Sprintf("%d polls, forwarded over TLS", polls)}.under(20).onlyIf(polls >= 200))
	return b.programSize(s.cmd.Path)
}

func (b *bench) programSize(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	program, err := elf.Open(path)
	if err != nil {
		return err
	}
	defer program.Close()
	f := Figure{What: "The program, stripped", Value: float64(info.Size()) / 1e6, Unit: "MB"}.under(16)
	if program.Section(".symtab") != nil {
		f = Figure{What: "The program, not stripped", Value: f.Value, Unit: f.Unit, Note: "`make build` strips it"}
	}
	b.add(f)
	return nil
}

// rs485 polls without pause. The line's limit is a request of 8 characters, a
// reply of 5 and the data, and a silence of 3.5 after each.
func (b *bench) rs485(ctx context.Context) error {
	const bits, characters = 10, 8 + 5 + 2*width + 7
	const least = time.Second * bits * characters / sitefile.Baud
	s, err := b.startStation(ctx, stationOptions{registers: width, alarms: 1, every: 10 * time.Millisecond, serial: true})
	if err != nil {
		return err
	}
	defer s.close()
	b.say("polling at %d baud", sitefile.Baud)
	if err := s.awaitPolls(ctx, 2+int(b.Hold/12/least)); err != nil {
		return err
	}
	polls, took := s.polled()
	b.add(Figure{What: "17 registers at 9600 baud: share of the line's limit", Value: 100 * float64(polls-1) * float64(least) / float64(took), Unit: "%",
		Count: polls, Note: fmt.Sprintf("%d polls; wire time simulated", polls)}.atLeast(90).onlyIf(polls >= 50))
	return nil
}
