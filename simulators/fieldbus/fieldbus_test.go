package fieldbus

import (
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// The units of testBus.
const (
	runningPump = 1 + iota
	substation
	sleepingPump
	noValuePump
	twin
	hydro
	relay
	absent
)

var frozen = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

func testBus() Bus {
	since := frozen.Add(-time.Hour)
	return Bus{Now: func() time.Time { return frozen }, Units: map[byte]device.Model{
		twin:         device.NewTwin(device.TwinOptions{Seed: 1, Since: since}),
		hydro:        device.NewHydro(1, since),
		relay:        &device.Relay{},
		runningPump:  device.NewPump(device.PumpOptions{Seed: 1, Since: since}),
		substation:   device.NewSubstation(device.SubstationOptions{Seed: 1, Since: since}),
		sleepingPump: device.NewPump(device.PumpOptions{Seed: 2, Since: since, Lon: 180, Night: device.Silent}),
		noValuePump:  device.NewPump(device.PumpOptions{Seed: 3, Since: since, Lon: 180, Night: device.NoValue}),
	}}
}

func truth(unit byte, name string) float64 {
	model := testBus().Units[unit]
	for i, r := range model.Registers() {
		if r.Name == name {
			return model.Read(frozen)[i]
		}
	}
	panic("no register " + name)
}

func openLine(t *testing.T, baud int) string {
	t.Helper()
	link := filepath.Join(t.TempDir(), "tty")
	line, err := OpenLine(link, baud, testBus())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := line.Close(); err != nil {
			t.Error(err)
		}
		if _, err := os.Lstat(link); err == nil {
			t.Error("the link was left behind")
		}
	})
	return link
}

// onBoth runs a test with the bus on a line, and again on TCP.
func onBoth(t *testing.T, test func(t *testing.T, where sitefile.Site)) {
	t.Run("rtu", func(t *testing.T) { test(t, sitefile.Site{Serial: openLine(t, 0)}) })
	t.Run("tcp", func(t *testing.T) {
		server, err := ListenTCP("127.0.0.1:0", testBus())
		if err != nil {
			t.Fatal(err)
		}
		defer server.Close()
		test(t, sitefile.Site{TCP: server.Addr})
	})
}

func mbpoll(t *testing.T, where sitefile.Site, unit byte, flags string, written ...string) string {
	args := append(strings.Fields("-0 -1 -o 10 "+flags), "-a", fmt.Sprint(unit))
	if host, port, err := net.SplitHostPort(where.TCP); err == nil {
		args = append(args, "-m", "tcp", "-p", port, host)
	} else {
		args = append(args, "-m", "rtu", "-b", "9600", "-P", "none", where.Serial)
	}
	out, _ := exec.Command(testpeer.Need(t, "mbpoll"), append(args, written...)...).CombinedOutput() // a refusal is an outcome too
	return string(out)
}

func TestMbpollReadsTheModels(t *testing.T) {
	if truth(runningPump, "frequency") < 20 {
		t.Fatal("the pump is not running, so zeros would pass")
	}
	onBoth(t, func(t *testing.T, where sitefile.Site) {
		for _, c := range []struct {
			unit    byte
			flags   string
			address int
			want    float64
		}{
			{runningPump, "-t 4 -r 0 -c 11", 0, 100 * truth(runningPump, "frequency")},
			{runningPump, "-t 3:float -B -r 0", 0, truth(runningPump, "input_power")},
			{runningPump, "-t 3:float -r 4", 4, truth(runningPump, "dc_voltage")},
			{runningPump, "-t 3:int -r 8", 8, 100 * truth(runningPump, "input_energy")},
			{runningPump, "-t 3:int -B -r 12", 12, 100 * truth(runningPump, "output_energy")},
			{runningPump, "-t 0 -r 0", 0, 1},
			{substation, "-t 1 -r 0 -c 15", 12, 1},
			{substation, "-t 1 -r 0 -c 15", 13, 0},
			{substation, "-t 4 -r 1", 1, 10 * truth(substation, "battery_voltage")},
			{noValuePump, "-t 4 -r 0", 0, 0xFFFF},
		} {
			out := mbpoll(t, where, c.unit, c.flags)
			match := regexp.MustCompile(fmt.Sprintf(`\[%d\]:\s+(\S+)`, c.address)).FindStringSubmatch(out)
			if match == nil {
				t.Fatalf("unit %d, %s: %s", c.unit, c.flags, out)
			}
			if got, err := strconv.ParseFloat(match[1], 64); err != nil || math.Abs(got-c.want) > 1e-3 {
				t.Errorf("unit %d, %s: %s, want %g", c.unit, c.flags, match[1], c.want)
			}
		}
	})
}

func TestMbpollSwitchesACoil(t *testing.T) {
	onBoth(t, func(t *testing.T, where sitefile.Site) {
		for _, value := range []string{"1", "0"} {
			wrote := mbpoll(t, where, relay, "-t 0 -r 0", value)
			if out := mbpoll(t, where, relay, "-t 0 -r 0"); !regexp.MustCompile(`\[0\]:\s+` + value).MatchString(out) {
				t.Errorf("wrote %s:\n%s\nand read:\n%s", value, wrote, out)
			}
		}
	})
}

func TestMbpollIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, where sitefile.Site) {
		silence, patience := "Target device failed to respond", ""
		if where.Serial != "" {
			silence, patience = "timed out", " -o 0.1"
		}
		for _, c := range [][2]string{
			{mbpoll(t, where, runningPump, "-t 4 -r 0 -c 12"), "Illegal data address"},
			{mbpoll(t, where, runningPump, "-t 1 -r 0"), "Illegal data address"},
			{mbpoll(t, where, runningPump, "-t 4 -r 0", "1", "2"), "Illegal function"},
			{mbpoll(t, where, runningPump, "-t 0 -r 0", "1"), "Illegal function"},
			{mbpoll(t, where, sleepingPump, "-t 4 -r 0"+patience), silence},
			{mbpoll(t, where, absent, "-t 4 -r 0"+patience), silence},
		} {
			if !strings.Contains(c[0], c[1]) {
				t.Errorf("want %q in:\n%s", c[1], c[0])
			}
		}
	})
}

// The history of the demo is taken straight from the models, so a gateway has
// to read the very same numbers.
func TestProfilesReadEveryRegisterExactly(t *testing.T) {
	onBoth(t, func(t *testing.T, where sitefile.Site) {
		for unit, kind := range map[byte]sitefile.Kind{runningPump: sitefile.Pump, noValuePump: sitefile.Pump, substation: sitefile.Substation, twin: sitefile.Twin, hydro: sitefile.Hydro} {
			where.Kind, where.ID, where.Place, where.Every = kind, "test", sitefile.Nth(0), time.Second
			cfg, err := where.Config("", "")
			if err != nil {
				t.Fatal(err)
			}
			dev := &cfg.Buses[0].Devices[0]
			dev.ID, dev.Timeout = uint16(unit), 30*time.Second
			result := modbus.NewBus(&cfg.Buses[0], slog.New(slog.DiscardHandler)).Once(t.Context())[0]
			if want := len(testBus().Units[unit].Registers()); len(result.Values) != want {
				t.Fatalf("the %s profile has %d points, and the device %d", kind, len(result.Values), want)
			}
			for i, p := range dev.Points {
				want := reading.Of(truth(unit, p.Name))
				if !want.OK() {
					want.Quality = reading.NoValue
				}
				if result.Values[i] != want {
					t.Errorf("unit %d, %s = %v, want %v (%v)", unit, p.Name, result.Values[i], want, result.Err)
				}
			}
		}
	})
}

func TestLineTakesWireTime(t *testing.T) {
	port, err := serialport.Open(openLine(t, 1200), serialport.Settings{Baud: 1200})
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	began := time.Now()
	if err := port.Write(seal([]byte{runningPump, 3, 0, 0, 0, 10}), began.Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	if _, err := port.Read(make([]byte, maxFrame), began.Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	// A busy machine can only make it longer.
	if took, least := time.Since(began), (8+3+25)*10*time.Second/1200; took < least {
		t.Errorf("the reply came after %s, but needs %s", took, least)
	}
}

func TestLinkReplacesOnlyADeadLink(t *testing.T) {
	file, dead := filepath.Join(t.TempDir(), "file"), filepath.Join(t.TempDir(), "dead")
	if os.WriteFile(file, nil, 0o600) != nil || os.Symlink(file+"-gone", dead) != nil {
		t.Fatal("cannot set up")
	}
	for _, taken := range []string{file, openLine(t, 0)} {
		if _, err := OpenLine(taken, 0, Bus{}); err == nil || !strings.Contains(err.Error(), "already exists") {
			t.Errorf("%s: %v", taken, err)
		}
	}
	line, err := OpenLine(dead, 0, Bus{})
	if err != nil {
		t.Fatal(err)
	}
	line.Close()
}
