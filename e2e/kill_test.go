package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/outbox"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
)

const countingSite = `
site: se2
cloud: {url: "tcp://%s", password: "${FOREWARN_PASSWORD}", send_every: 30ms}
buses:
  - tcp: %s
    devices:
      - name: d
        every: 10ms
        timeout: 10s
        points: [{name: count, holding: 0, type: uint32}, {name: flip, holding: 1, bit: 3}]
alarms: [{name: flip, when: d.flip, raised: up, restored: down}]
`

// counter answers each read with the next number, so no two scans are alike.
type counter struct {
	modbus.RequestHandler
	n atomic.Uint32
}

func (c *counter) HandleHoldingRegisters(*modbus.HoldingRegistersRequest) ([]uint16, error) {
	n := c.n.Add(1)
	return []uint16{uint16(n >> 16), uint16(n)}, nil
}

func startCounter(t *testing.T) (addr string, c *counter) {
	addr, c = testpeer.FreeAddr(t), &counter{}
	device, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + addr, MaxClients: 100}, c)
	if err == nil {
		err = device.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = device.Stop() })
	return addr, c
}

// ledger is every record ever seen in an outbox, by stream and number.
type ledger map[string]map[uint64]wire.Record

// read adds what a stopped gateway's folder holds.
func (l ledger) read(t *testing.T, data string) {
	if _, err := os.Stat(filepath.Join(data, "outbox")); err != nil {
		return // killed before it made one
	}
	if err := outbox.Inspect(data, func(h outbox.Held) {
		if l[h.Stream] == nil {
			l[h.Stream] = map[uint64]wire.Record{}
		}
		l[h.Stream][h.Record.Seq] = h.Record
	}); err != nil {
		t.Fatal(err)
	}
}

// lines gives one line for each scan, alarm change, notice and report, sorted.
func (l ledger) lines(t *testing.T) (lines []string) {
	for stream, records := range l {
		if last := slices.Max(slices.Collect(maps.Keys(records))); last != uint64(len(records)) {
			t.Fatalf("saw only %d of the %d records of stream %s", len(records), last, stream)
		}
		for _, r := range records {
			switch {
			case r.Scan != nil && r.Scan.Values[0].OK():
				lines = append(lines, line(r.Time, r.Scan.Values[0].V))
			case r.Scan != nil:
				lines = append(lines, line(r.Time, nil))
			case r.Alarm != nil:
				lines = append(lines, line(r.Time, r.Alarm.Text))
			case r.Notice != nil:
				lines = append(lines, line(r.Time, r.Notice.Text))
			case r.Config != nil:
				lines = append(lines, line(r.Time, "config"))
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func line(t time.Time, what any) string { return fmt.Sprint(t.UnixMilli(), " ", what) }

func (s *server) storedLines() (lines []string) {
	for _, p := range s.Series("se2", "d.count") {
		if p.V == nil {
			lines = append(lines, line(p.T, nil))
		} else {
			lines = append(lines, line(p.T, *p.V))
		}
	}
	for _, e := range s.Events("site=se2&limit=1000") {
		if e.Type == "config" {
			e.Text = e.Type // the cloud words these
		}
		lines = append(lines, line(e.T, e.Text))
	}
	slices.Sort(lines)
	return lines
}

// FOREWARN_KILLS and FOREWARN_SEED make a longer or a different run.
func setting(name string, fallback int) int {
	n, _ := strconv.Atoi(os.Getenv(name))
	return cmp.Or(n, fallback)
}

func TestEveryRecordIsStoredOnceThroughKills(t *testing.T) {
	device, _ := startCounter(t)
	brokerAddr := testpeer.FreeAddr(t)
	s := startCloud(t, "--mqtt", brokerAddr)
	password := s.AddSite("se2")
	link, err := badlink.Start(brokerAddr)
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	link.Throttle(200_000) // so that a kill often finds records and acks on their way
	config := siteFile(t, fmt.Sprintf(countingSite, link.Addr(), device))
	data := filepath.Join(filepath.Dir(config), "data")
	gateway := startGateway(t, config, password)

	random := rand.New(rand.NewPCG(uint64(setting("FOREWARN_SEED", 1)), 0))
	pause := func(most time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(most)))) }
	seen := ledger{}
	restartGateway := func() {
		gateway.Kill()
		seen.read(t, data)
		gateway = startGateway(t, config, password)
	}
	for i := range setting("FOREWARN_KILLS", 36) {
		// Most faults strike while acks flow; the others during the recovery.
		if random.IntN(4) > 0 {
			_, before := link.Bytes()
			testpeer.Eventually(t, "acks to flow", func() bool { _, down := link.Bytes(); return down > before+80 })
		}
		pause(200 * time.Millisecond)
		switch i % 4 {
		case 0:
			restartGateway()
		case 1:
			s.Kill()
			pause(200 * time.Millisecond)
			s.start()
		case 2:
			link.Cut()
			pause(300 * time.Millisecond)
			link.Restore()
		case 3: // bytes vanish, and then the power goes
			link.Stall()
			pause(300 * time.Millisecond)
			link.Cut()
			link.Restore()
			restartGateway()
		}
	}

	link.Throttle(0)
	testpeer.WaitListening(t, s.http)
	end := time.Now()
	testpeer.Eventually(t, "the backlog to drain", func() bool {
		var site struct{ Backlog int }
		s.Get("/sites/se2", &site)
		newest := s.Events("type=alarm&limit=1&from=" + end.UTC().Format(time.RFC3339Nano))
		return site.Backlog == 0 && len(newest) > 0
	})
	gateway.Signal(syscall.SIGTERM)
	seen.read(t, data)
	want := seen.lines(t)
	// What the last stop left unsent goes with one more start, whose own
	// records are left out of the comparison.
	cutoff := line(time.Now().Add(time.Millisecond), "")
	time.Sleep(2 * time.Millisecond)
	gateway = startGateway(t, config, password)
	var got []string
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(difference(want, got))
		}
	})
	testpeer.Eventually(t, "every record to be stored once", func() bool {
		got = slices.DeleteFunc(s.storedLines(), func(l string) bool { return l >= cutoff })
		return slices.Equal(got, want)
	})

	// The same alarm can only be raised again after it was restored.
	flips := s.Events("type=alarm,restored&limit=1000&q=flip")
	for i := 1; i < len(flips); i++ {
		if flips[i].Type == flips[i-1].Type {
			t.Errorf("%s twice in a row at %v", flips[i].Type, flips[i].T)
		}
	}
	if len(flips) < 10 || len(seen) < 4 {
		t.Errorf("too little happened: %d alarm changes in %d streams", len(flips), len(seen))
	}
	t.Logf("%d records in %d streams, %d of them alarm changes", len(want), len(seen), len(flips))
}

func difference(want, got []string) string {
	extra := map[string]int{}
	for _, l := range got {
		extra[l]++
	}
	for _, l := range want {
		extra[l]--
	}
	var out strings.Builder
	for _, l := range slices.Sorted(maps.Keys(extra)) {
		if extra[l] != 0 && out.Len() < 2000 {
			fmt.Fprintf(&out, "%+d %s\n", extra[l], l)
		}
	}
	return out.String()
}

func TestPresentValuesAndNewAlarmsOvertakeTheBacklog(t *testing.T) {
	device, polls := startCounter(t)
	brokerAddr := testpeer.FreeAddr(t)
	s := startCloud(t, "--mqtt", brokerAddr)
	link, err := badlink.Start(brokerAddr)
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	link.Cut()
	// Scaled by pi, a reading takes eight bytes, so the backlog is soon long.
	var points strings.Builder
	for i := range 100 {
		fmt.Fprintf(&points, "{name: p%d, holding: 0, type: uint32, scale: %d.141592653589793}, ", i, i+3)
	}
	config := strings.NewReplacer("points: [", "points: ["+points.String(), "when: d.flip", "when: d.count > 1000000").
		Replace(fmt.Sprintf(countingSite, link.Addr(), device))
	startGateway(t, siteFile(t, config), s.AddSite("se2"))
	testpeer.Eventually(t, "a backlog", func() bool { return polls.n.Load() > 400 })
	polls.n.Store(2_000_000)
	link.Throttle(64_000)
	link.Restore()

	testpeer.Eventually(t, "the alarm and the present value", func() bool {
		var site struct {
			Values map[string]struct{ V float64 }
		}
		s.Get("/sites/se2", &site)
		return site.Values["d.count"].V > 1e6 && len(s.Events("type=alarm")) == 1
	})
	old := 0
	for _, p := range s.Series("se2", "d.count") {
		if p.V != nil && *p.V <= 400 {
			old++
		}
	}
	if old >= 400 {
		t.Errorf("all %d old scans came first", old)
	}
	link.Throttle(0)
	testpeer.Eventually(t, "the backlog", func() bool { return len(s.Series("se2", "d.count")) > 400 })
}
