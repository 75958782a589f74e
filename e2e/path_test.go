package e2e

import (
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const pumpSite = `
site: se2
cloud: {%s, password: "${FOREWARN_PASSWORD}", send_every: 200ms}
buses:
  - %s: %s
    devices:
      - name: drive
        every: 100ms
        timeout: 5s
        points:
          - {name: frequency, holding: 0, scale: 0.01, unit: Hz}
          - {name: dc_voltage, input: 4, type: float32, order: CDAB, unit: V}
          - {name: fault, holding: 9}
          - {name: breaker, discrete: 2}
          - {name: run, coil: 0}
ports:
  - {port: 2, point: drive.breaker, raised: LINE CB Operated}
alarms:
  - {name: undervoltage, when: drive.dc_voltage < 180, clear: drive.dc_voltage > 190, priority: high, raised: DC undervoltage}
assets:
  - name: pump1
    forced_outage: drive.fault != 0
    in_service: drive.frequency > 5
    start: {when: drive.run, within: 1h}
`

// A way for records to travel: it returns a cloud with the site se2, the
// site's password, and the keys of the site file's cloud section.
type route func(t *testing.T) (s *server, password, keys string)

func builtInBroker(t *testing.T) (*server, string, string) {
	addr := testpeer.FreeAddr(t)
	s := startCloud(t, "--mqtt", addr)
	return s, s.AddSite("se2"), fmt.Sprintf(`url: "tcp://%s"`, addr)
}

func builtInBrokerWithTLS(t *testing.T) (*server, string, string) {
	addr := testpeer.FreeAddr(t)
	s := startCloud(t, "--mqtt", "off", "--mqtts", addr)
	return s, s.AddSite("se2"), fmt.Sprintf(`url: "ssl://%s", ca: %q`, addr, filepath.Join(s.data, "ca.pem"))
}

func throughMosquitto(t *testing.T) (*server, string, string) {
	acl, err := os.ReadFile("../examples/mosquitto/forewarn.acl")
	if err != nil {
		t.Fatal(err)
	}
	broker := testpeer.StartMosquitto(t, testpeer.MosquittoOptions{ACL: string(acl), Users: map[string]string{"forewarn.cloud": "cloud-secret", "se2": "site-secret"}})
	s := startCloud(t, "--broker", broker.URL(), "--broker-user", "forewarn.cloud", "--broker-password", "cloud-secret")
	s.AddSite("se2")
	return s, "site-secret", fmt.Sprintf(`url: %q`, broker.URL())
}

func TestRegisterBecomesAlarmIndexAndPage(t *testing.T) {
	for _, c := range []struct {
		name, bus string
		route     route
	}{
		{"serial line", "serial", builtInBroker},
		{"TCP and TLS", "tcp", builtInBrokerWithTLS},
		{"serial line and Mosquitto", "serial", throughMosquitto},
		{"TCP and Mosquitto", "tcp", throughMosquitto},
	} {
		t.Run(c.name, func(t *testing.T) {
			device := testpeer.StartPymodbus(t, c.bus)
			device.SetNumber(1, "input", 4, "float32", "CDAB", 312.5)
			s, password, keys := c.route(t)
			page := s.open(t, "/sites/se2")
			gateway := startGateway(t, siteFile(t, fmt.Sprintf(pumpSite, keys, c.bus, device.Addr)), password)
			happens := func(text string) (e cloudtest.Event) {
				testpeer.Eventually(t, text, func() bool {
					found := s.Events("site=se2&q=" + url.QueryEscape(text))
					if len(found) > 0 {
						e = found[0]
					}
					return len(found) > 0
				})
				return e
			}
			page.shows("312.5")
			idle := happens("pump1: reserve")

			// One poll reads the tables in turn, so let the command be seen first.
			device.Set(1, "coil", 0, 1)
			testpeer.Eventually(t, "the run command", func() bool {
				run := s.Series("se2", "drive.run")
				return *run[len(run)-1].V == 1
			})
			device.Set(1, "holding", 0, 4299)
			page.shows("42.99")
			running := happens("pump1: in service")

			device.SetNumber(1, "input", 4, "float32", "CDAB", 171.25)
			page.shows("DC undervoltage")
			device.Set(1, "discrete", 2, 1)
			page.shows("LINE CB Operated")
			device.Set(1, "holding", 9, 7)
			page.shows("pump1: forced outage")
			tripped := happens("pump1: forced outage")
			device.Set(1, "holding", 0, 0)
			device.Set(1, "discrete", 2, 0)
			end := happens("Port 2 (drive.breaker) restored")

			got := s.Figures("/sites/se2/assets/pump1/indices?from=" + idle.T.Format(time.RFC3339Nano) + "&to=" + end.T.Format(time.RFC3339Nano))
			share := func(from, to cloudtest.Event) float64 {
				return 100 * float64(to.T.Sub(from.T)) / float64(end.T.Sub(idle.T))
			}
			for name, pair := range map[string][2]float64{
				"af": {got.AF, share(idle, tripped)}, "uf": {got.UF, share(tripped, end)}, "sf": {got.SF, share(running, tripped)},
				"sr": {got.SR, 100}, "coverage": {got.Coverage, 100},
			} {
				if pair[1] <= 0 || math.Abs(pair[0]-pair[1]) > 1e-9 {
					t.Errorf("%s = %v, want %v and above 0", name, pair[0], pair[1])
				}
			}
			if raised := s.Events("type=alarm&q=undervoltage"); len(raised) != 1 {
				t.Errorf("raised %d times", len(raised))
			}

			gateway.Kill()
			page.shows("Not connected")
			for _, secret := range []string{password, "cloud-secret", s.Token} {
				if strings.Contains(gateway.Output()+s.Output(), secret) {
					t.Errorf("the secret %q is in a log", secret)
				}
			}
		})
	}
}

func TestRestartedGatewayDoesNotRaiseAgainButAWipedOneDoes(t *testing.T) {
	device := testpeer.StartPymodbus(t, "tcp")
	device.Set(1, "holding", 9, 7) // and 0 V
	s, password, keys := builtInBroker(t)
	config := siteFile(t, fmt.Sprintf(pumpSite, keys, "tcp", device.Addr))
	runUntilOutage := func(n int) {
		gateway := startGateway(t, config, password)
		testpeer.Eventually(t, "the outage to be announced", func() bool { return len(s.Events("q=forced+outage")) == n })
		testpeer.Eventually(t, "a later scan", func() bool {
			scans := s.Series("se2", "drive.fault")
			return len(scans) > 0 && scans[len(scans)-1].T.After(s.Events("q=forced+outage")[0].T)
		})
		gateway.Kill()
	}
	runUntilOutage(1)
	runUntilOutage(2)
	if raised := s.Events("type=alarm"); len(raised) != 1 {
		t.Errorf("after a restart: %+v", raised)
	}

	if err := os.RemoveAll(filepath.Join(filepath.Dir(config), "data")); err != nil {
		t.Fatal(err)
	}
	device.SetNumber(1, "input", 4, "float32", "CDAB", 300)
	runUntilOutage(3)
	var site struct{ Alarms []any }
	s.Get("/sites/se2", &site)
	if len(site.Alarms) != 0 {
		t.Errorf("an alarm that ended while the gateway was being replaced still stands: %v", site.Alarms)
	}
	var timeline struct{ Intervals []struct{ State string } }
	s.Get("/sites/se2/assets/pump1/states", &timeline)
	if got, want := fmt.Sprint(timeline.Intervals), "[{unknown}"+strings.Repeat(" {forced_outage} {unknown}", 3)+"]"; got != want {
		t.Errorf("time without a gateway must be unknown:\n got %s\nwant %s", got, want)
	}
}
