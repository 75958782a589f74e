package commission

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantText checks for each phrase, however it is spaced.
func wantText(t *testing.T, got string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(oneLine(got), phrase) {
			t.Errorf("no %q in:\n%s", phrase, got)
		}
	}
}

func sample(t *testing.T) *site.Config {
	cfg, err := Load("testdata/site.yaml")
	must(t, err)
	return cfg
}

func TestTheManualShowsTheSampleFile(t *testing.T) {
	doc, err := os.ReadFile("../../../docs/reference/modbus.md")
	must(t, err)
	file, err := os.ReadFile("testdata/site.yaml")
	must(t, err)
	_, shown, _ := bytes.Cut(doc, []byte("```yaml\n"))
	shown, _, _ = bytes.Cut(shown, []byte("```"))
	if len(shown) == 0 || !bytes.Contains(file, shown) {
		t.Errorf("the sample in the manual is not part of testdata/site.yaml:\n%s", shown)
	}
}

func TestCheck(t *testing.T) {
	cfg := sample(t)
	var out strings.Builder
	must(t, Check(&out, cfg))
	// 17 + 17 + 14 bytes and six gaps of 3.5 are 69 characters, of 960 a second.
	wantText(t, out.String(), "holding 0-1 2 frequency@0 torque@1", "input 4-5 2 dc_voltage@4", "take 7% of the line",
		"2 medium drive.breaker active high", "undervoltage high when drive.dc_voltage < 180 for 5s",
		"pump1 in_service", "Warning:", "DEMO_PASSWORD")
	if strings.Contains(out.String(), "skipped") {
		t.Error("a quiet line was called full")
	}
	cfg.Buses[0].Devices[0].Every = 50 * time.Millisecond
	must(t, Check(&out, cfg))
	wantText(t, out.String(), "the polls need 144%")
}

func report(t *testing.T, cfg *site.Config, write func(io.Writer, []Reading) error) string {
	readings, err := Read(t.Context(), cfg)
	must(t, err)
	var out strings.Builder
	must(t, write(&out, readings))
	return out.String()
}

func TestRead(t *testing.T) {
	peer := testpeer.StartPymodbus(t, "serial")
	peer.Set(1, "holding", 0, 4299, 0x8000)
	peer.Set(1, "input", 4, 0x077A, 0x429B)
	peer.Set(1, "discrete", 2, 1)
	cfg := sample(t)
	cfg.Buses[0].Serial, cfg.Buses[0].Devices[0].Timeout = peer.Addr, 20*time.Second

	const want = `{"drive.frequency": 42.99, "drive.torque": null, "drive.dc_voltage": 77.5146, "drive.breaker": 1}` + "\n"
	if got := report(t, cfg, WriteJSON); got != want {
		t.Errorf("got %s", got)
	}
	wantText(t, report(t, cfg, WriteTable), "drive.frequency 42.99 Hz good holding 0", "drive.torque - % no_value", `drive.torque: the device sent its "no value" code`)
	wantText(t, report(t, cfg, WriteRaw), "float32 077A 429B 1.8827483e-34 77.5146 *", "10CB 42.99 * 42.99 519.84 519.84")

	held, err := serialport.Open(peer.Addr, serialport.Settings{Baud: 9600})
	must(t, err)
	defer held.Close()
	wantText(t, report(t, cfg, WriteReasons), "drive.dc_voltage, drive.breaker: serial port", "if a gateway is running, stop it first")
}
