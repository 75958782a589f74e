package e2e

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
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
	c = &counter{}
	return serveModbus(t, c), c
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
