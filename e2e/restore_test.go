package e2e

import (
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/simulators/soak"
)

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serveModbus returns the address of a device that runs until the test ends.
func serveModbus(t *testing.T, device modbus.RequestHandler) string {
	addr := testpeer.FreeAddr(t)
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + addr, MaxClients: 100, Logger: log.New(io.Discard, "", 0)}, device)
	noError(t, err)
	noError(t, server.Start())
	t.Cleanup(func() { _ = server.Stop() })
	return addr
}

func stateOf(tripped bool) string {
	if tripped {
		return "forced_outage"
	}
	return "in_service"
}

// showsTrip reports whether a soak.Device's alarm and asset both stand as given.
func showsTrip(api cloudtest.API, id string, tripped bool) bool {
	type alarm struct{ Name string }
	var site struct {
		Alarms []alarm
		Assets []struct{ State string }
	}
	api.Get("/sites/"+id, &site)
	return slices.Contains(site.Alarms, alarm{"trip"}) == tripped && len(site.Assets) == 1 && site.Assets[0].State == stateOf(tripped)
}

// The site reports by exception, so it has nothing new to send after the restore.
func TestQuietSiteMendsARestoredCloud(t *testing.T) {
	broker, device := testpeer.FreeAddr(t), &soak.Device{}
	s := startCloud(t, "--mqtt", broker)
	config := siteFile(t, strings.NewReplacer("every: 20ms", "every: 20ms\n        heartbeat: 1h", "type: uint32", "type: uint32, deadband: 1e9").
		Replace(soak.SiteFile("se2", broker, serveModbus(t, device), device.NewRun())))
	password := s.AddSite("se2")
	var lastScan time.Time
	flip := func(levels ...bool) {
		for _, tripped := range levels {
			device.Hold(tripped)
			testpeer.Eventually(t, "the change to be stored", func() bool {
				var site struct{ Backlog int }
				trips, states := s.Series("se2", "d.trip"), s.Events("type=state&limit=1000")
				s.Get("/sites/se2", &site)
				if site.Backlog > 0 || len(trips) == 0 || len(states) == 0 {
					return false
				}
				lastScan = trips[len(trips)-1].T
				return *trips[len(trips)-1].V > 0 == tripped && states[0].Text == "pump: "+strings.ReplaceAll(stateOf(tripped), "_", " ")
			})
		}
	}
	device.Hold(true)
	gateway := startGateway(t, config, password)
	flip(true)
	backup := filepath.Join(t.TempDir(), "backup")
	noError(t, command("cloud", "backup", "--data", s.data, backup).Run())
	for range 2 {
		flip(false, true)
		gateway.Kill()
		gateway = startGateway(t, config, password)
	}
	flip(false)

	// What is held of the time up to the last change, which the restore must not alter.
	end := s.Events("type=restored&limit=1000")[0].T
	history := func() (lines []string) {
		for _, e := range s.Events("site=se2&limit=1000&type=alarm,restored,state") {
			lines = append(lines, fmt.Sprint(e))
		}
		for _, p := range s.Series("se2", "d.trip") {
			if !p.T.After(lastScan) {
				lines = append(lines, fmt.Sprint(p.T, *p.V))
			}
		}
		figures := s.Figures("/sites/se2/assets/pump/indices?from=2026-01-01&to=" + end.Format("2006-01-02T15:04:05.000Z"))
		return append(lines, fmt.Sprint(figures))
	}
	want := history()
	s.Kill()
	noError(t, os.RemoveAll(s.data))
	noError(t, command("cloud", "restore", backup, "--data", s.data).Run())
	s.start()
	testpeer.WaitListening(t, s.http)
	testpeer.Eventually(t, "the notice", func() bool { return len(s.Events("q=sent+again")) == 1 })
	testpeer.Eventually(t, "the history to be\n"+strings.Join(want, "\n"), func() bool { return slices.Equal(history(), want) })
	if lost := s.Events("q=no+longer"); len(lost) > 0 || !showsTrip(s.API, "se2", false) {
		t.Errorf("the alarm of the backup still stands, or there is a loss: %v", lost)
	}
}
