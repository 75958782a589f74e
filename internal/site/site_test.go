package site

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// base has its bus on line 3, its device on line 5 and its point on line 7.
const base = `site: s1
buses:
  - serial: /dev/ttyUSB0
    devices:
      - name: d
        points:
          - {name: a, holding: 0}
`

func withBus(key string) string {
	return strings.Replace(base, "    devices:", "    "+key+"\n    devices:", 1)
}

func withDevice(key string) string { return base + "        " + key + "\n" }
func withPoint(keys string) string { return base + "          - {name: p, " + keys + "}\n" }

// source stands in for the environment and the disk; both are in one map.
func source(world map[string]string) Source {
	return Source{
		Path: "/etc/fw/site.yaml",
		Env:  func(name string) (string, bool) { v, ok := world[name]; return v, ok },
		ReadFile: func(path string) ([]byte, error) {
			if text, ok := world[path]; ok {
				return []byte(text), nil
			}
			return nil, fs.ErrNotExist
		},
	}
}

func mustParse(t *testing.T, text string, world map[string]string) *Config {
	t.Helper()
	cfg, err := Parse([]byte(text), source(world))
	if err != nil {
		t.Fatalf("%v\nin\n%s", err, text)
	}
	return cfg
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func anyVariable(string) (string, bool) { return "from-the-environment", true }

func TestDefaults(t *testing.T) {
	same(t, *mustParse(t, base, nil), Config{
		ID: "s1", Name: "s1", Data: "/etc/fw/data", Zone: time.UTC, Remote: true, Outbox: 256 << 20,
		Buses: []Bus{{Name: "bus1", Serial: "/dev/ttyUSB0", Baud: 9600, Parity: "none", StopBits: 1, Devices: []Device{{
			Name: "d", ID: 1, Every: time.Second, Timeout: time.Second, Modbus: Polling{MaxRead: 125}, Source: "/dev/ttyUSB0   1\n",
			Points: []Point{{Name: "a", Address: &Register{Table: Holding, Type: Uint16, Order: ABCD, Scale: 1}}},
		}}}},
	})
}

func TestSolarPumpExample(t *testing.T) {
	cfg, err := LoadWith(Source{Path: "../../examples/solar-pump/site.yaml", Env: anyVariable})
	if err != nil {
		t.Fatal(err)
	}
	same(t, *cfg.Cloud, Cloud{URL: "ssl://cloud.example.org:8883", Password: "from-the-environment", SendEvery: time.Minute})
	same(t, cfg.Outbox, 64<<20)
	same(t, cfg.Ports, []Port{{2, "drive.breaker", true, true, 0, wire.Medium, "Breaker tripped", "Breaker closed"}})
	same(t, fmt.Sprint(cfg.Alarms), "[{undervoltage  drive.dc_voltage < 180 drive.dc_voltage > 190 not daylight 5s 0s high DC undervoltage DC voltage restored }]")
	same(t, fmt.Sprint(cfg.Assets[0].States), "[{maintenance_outage drive.service_switch} {forced_outage drive.fault != 0} {in_service drive.frequency > 5} {no_resource not daylight}]")
	same(t, *cfg.Modem, Modem{Serial: "/dev/ttyUSB2", Baud: 115200, Country: "IN"})
	devices := cfg.Buses[0].Devices
	same(t, devices[0].SilentWhen.String(), "(not daylight) or sun_elevation < 10")
	same(t, devices[1].SilentWhen, nil)

	d := cfg.Describe()
	same(t, fmt.Sprintln(d.Name, d.Timezone, d.Tags, *d.Lat, *d.Lon), "PUMP-7 Asia/Kolkata [east solar] 17.7 83.2\n")
	same(t, d.Points[0], wire.PointInfo{Name: "drive.frequency", Unit: "Hz", Every: 1})
	same(t, d.Points[3], wire.PointInfo{Name: "drive.breaker", Bool: true, Every: 1})
	same(t, d.Assets, []wire.AssetInfo{{Name: "pump", Kind: "pump", Energy: "meter.energy_import"}})
}

func TestEveryExampleAndProfileLoadsCleanly(t *testing.T) {
	examples, _ := filepath.Glob("../../examples/*/site.yaml")
	if len(examples) == 0 || len(Profiles()) == 0 {
		t.Fatal("nothing to load")
	}
	for _, path := range examples {
		if cfg, err := LoadWith(Source{Path: path, Env: anyVariable}); err != nil {
			t.Error(err)
		} else {
			same(t, cfg.Warnings, nil)
		}
	}
	for _, name := range Profiles() {
		bus := "tcp"
		if text, _ := shipped.ReadFile("profiles/" + name + ".yaml"); strings.Contains(string(text), "ioa:") {
			bus = "iec104"
		}
		text := "site: s\nlocation: {lat: 0, lon: 0}\nbuses: [{" + bus + ": plc, devices: [{name: d, profile: " + name + "}]}]"
		same(t, mustParse(t, text, nil).Warnings, nil)
	}
}

func TestPoints(t *testing.T) {
	for keys, want := range map[string]string{
		"holding: 010":                          "holding 10 uint16 ABCD []",
		"holding: 0089":                         "holding 89 uint16 ABCD []",
		"holding: 40001":                        "holding 40001 uint16 ABCD []",
		"Input: 0X1f, TYPE: Int32, order: cdab": "input 31 int32 CDAB []",
		"coil: 65535":                           "coil 65535 bool ABCD []",
		"input: 1, no-value: 65535":             "input 1 uint16 ABCD [ffff]",
		"input: 1, type: int16, no_value: [-32768, -1, 0x7FFF]":    "input 1 int16 ABCD [8000 ffff 7fff]",
		"input: 1, type: int64, no_value: [-9223372036854775808]":  "input 1 int64 ABCD [8000000000000000]",
		"input: 1, type: float32, no_value: [-1, 0xFFFFFFFF, NaN]": "input 1 float32 ABCD [bf800000 ffffffff]",
		"input: 1, type: float64, no_value: [2.0]":                 "input 1 float64 ABCD [4000000000000000]",
	} {
		p := mustParse(t, withPoint(keys), nil).Buses[0].Devices[0].Points[1].Register()
		same(t, fmt.Sprintf("%s %d %s %s %x", p.Table, p.Address, p.Type, p.Order, p.NoValue), want)
	}
	p := mustParse(t, withPoint("holding: 3, type: uint32, bit: 31, scale: -1, offset: 1e0"), nil).Buses[0].Devices[0].Points[1].Register()
	same(t, fmt.Sprint(p.Bits.Low, p.Scale, p.Offset), "31 -1 1")
}

func TestTextThatYAMLWouldTakeForSomethingElse(t *testing.T) {
	cfg := mustParse(t, `site: 007
name: 1.50
timezone: america/new york
modem: {serial: COM3, country: no, pin: 0012}
sms:
  password: 0x1F
  phonebook: [+447700900123, 07700900456, 0770070012, "+44 (0)7700 900-789"]
`, nil)
	same(t, cfg.ID+" "+cfg.Name+" "+cfg.Zone.String(), "007 1.50 America/New_York")
	same(t, *cfg.Modem, Modem{"COM3", 115200, "NO", "0012", ""})
	same(t, *cfg.SMS, SMS{"0x1F", []string{"+447700900123", "07700900456", "0770070012", "+447700900789"}, wire.Low, 200})
}

func TestSavedAnyWayReadsAlike(t *testing.T) {
	clean := withPoint("input: 1, unit: °C") + "name: Süd\n"
	want := mustParse(t, clean, nil)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	ansi, _ := charmap.Windows1252.NewEncoder().String(clean)
	for _, text := range []string{
		"\uFEFF" + clean, utf16, ansi, "# title\n---\n" + clean + "\n\n",
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "  \n\n"), strings.ReplaceAll(clean, " ", "\u00a0"),
	} {
		got := mustParse(t, text, nil)
		same(t, len(got.Warnings) > 0, text == ansi)
		got.Warnings = nil
		same(t, got, want)
	}
}

func TestProfilesAndAnchors(t *testing.T) {
	world := map[string]string{
		"/etc/fw/m.yaml":   "every: 1 min 30s\ntimeout: 2s\norder: CDAB\npoints: [{name: v, input: 0, type: float32}]",
		"/etc/fw/bad.yaml": "points:\n  - {name: v, input: 0, scael: 2}",
	}
	const text = `site: s
buses:
  - tcp: plc
    devices:
      - &first {name: m1, profile: m.yaml, timeout: 3s}
      - <<: *first
        name: m2
        points: [{name: extra, coil: 1}]
`
	bus := mustParse(t, text, world).Buses[0]
	m2 := bus.Devices[1]
	same(t, bus.Devices[0].PointNames(), []string{"m1.v"})
	same(t, fmt.Sprintln(bus.TCP, m2.Every, m2.Timeout, m2.Points[0].Register().Order, m2.PointNames()), "plc:502 1m30s 3s CDAB [m2.v m2.extra]\n")

	_, err := Parse([]byte(strings.Replace(text, "m.yaml", "bad.yaml", 1)), source(world))
	same(t, fmt.Sprint(err), `/etc/fw/bad.yaml:2: profile: point "v": unknown key "scael" (did you mean "scale"?)`)
}

func TestVariablesAreOnlyText(t *testing.T) {
	const hostile = "x\"}\ndata: /tmp # ${B}"
	cfg := mustParse(t, withBus("baud: ${B}")+`name: $${B} ${B} $5`+"\n"+`cloud: {url: "MQTTS://h", password: "${P}"}`,
		map[string]string{"B": "19200", "P": hostile})
	same(t, *cfg.Cloud, Cloud{URL: "ssl://h:8883", Password: hostile, SendEvery: 5 * time.Second})
	same(t, fmt.Sprintln(cfg.Data, cfg.Buses[0].Baud, cfg.Name), "/etc/fw/data 19200 ${B} 19200 $5\n")
}

func TestSecretsOptional(t *testing.T) {
	src := Source{SecretsOptional: true}
	text := base + `cloud: {url: "ssl://h", password: "${P}"}` + "\n"
	cfg, err := Parse([]byte(text), src)
	if err != nil {
		t.Fatal(err)
	}
	same(t, cfg.Warnings, []string{"site.yaml:8: cloud: password: environment variable P is not set"})
	if _, err := Parse([]byte(text+"name: ${N}"), src); err == nil {
		t.Error("an unset variable outside a password was let through")
	}
}

func TestSecretsNeverShow(t *testing.T) {
	world := map[string]string{"P": "hunter2"}
	for _, tail := range []string{
		`cloud: {url: "ssl://s1:hunter2@h"}`,
		`cloud: {url: "ssl://h", password: a,hunter2}`, `cloud: {url: "ssl://h", pasword: hunter2}`,
		`cloud: {url: "ssl://h", password: hunter2`, `cloud: {url: "ssl://h", password: "hunter2}`,
		"sms:\n  password: *hunter2", "sms:\n  password: !hunter2", "sms:\n  password: @hunter2", "sms:\n  password: |hunter2",
		"sms:\n  password: >hunter2", "sms:\n  password: hunter2: x", "sms:\n  password: [hunter2]", "sms:\n  password: hunter2 x",
		"sms:\n  password hunter2", "sms:\n  password: ${hunter2", "sms:\n  password: &hunter2",
		"sms:\n  password: hunter2\n phonebook: []", "sms: {password: a, hunter2}", "sms: {password hunter2}",
		"modem: {serial: /dev/m, pin: hunter2}", "timezone: ${P}", `alarms: [{name: x, when: "${P} > 1"}]`,
	} {
		if _, err := Parse([]byte(base+tail+"\n"), source(world)); err == nil || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%s: %v", tail, err)
		}
	}
	// The YAML library lets these two through, and they must mean what they say.
	same(t, mustParse(t, base+"sms: {password:hunter2}", nil).SMS.Password, "hunter2")
	same(t, mustParse(t, base+"sms:\n  password: %hunter2", nil).SMS.Password, "%hunter2")

	cfg := mustParse(t, base+`sms: {password: "${P}"}`, world)
	asJSON, _ := json.Marshal(cfg)
	if printed := fmt.Sprintf("%s %+v %#v", asJSON, cfg.SMS, cfg.SMS); strings.Contains(printed, "hunter") {
		t.Errorf("printed %s", printed)
	}
}

func FuzzParse(f *testing.F) {
	example, err := os.ReadFile("../../examples/solar-pump/site.yaml")
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{string(example), base, "a: &a {b: 1}\nc: {<<: *a}\nd: |\n  x\n? e\n: !!str f"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		cfg, err := Parse(text, source(map[string]string{"FOREWARN_PASSWORD": "a", "FOREWARN_SMS_PASSWORD": "b"}))
		if err != nil {
			if problems := (Problems{}); !errors.As(err, &problems) || problems[0].Line < 1 {
				t.Fatalf("error without a place: %v", err)
			}
			return
		}
		for _, p := range cfg.Describe().Points {
			if len(p.Name) > wire.MaxName || strings.Count(p.Name, ".") != 1 || p.Every <= 0 {
				t.Fatalf("accepted %+v", p)
			}
		}
		for _, a := range cfg.Alarms {
			if a.Name == "" || a.When == nil {
				t.Fatalf("accepted %+v", a)
			}
		}
	})
}
