package bench

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// quick is a run that is too small to judge any speed.
func quick(rows ...string) Options {
	return Options{
		Rows: rows, JSON: true, Runs: 1, Senders: 3, Scans: 20,
		Sites: 20, ScanEvery: 200 * time.Millisecond, Hold: 2 * time.Second, Gateways: 1, Days: 2, Drives: 1,
	}
}

func measure(t *testing.T, opts Options) ([]Figure, error) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the benchmark needs /proc")
	}
	var out bytes.Buffer
	failure := Run(t.Context(), opts, &out, io.Discard, slog.New(slog.DiscardHandler))
	var report Report
	if err := json.Unmarshal(out.Bytes(), &report); err != nil {
		t.Fatalf("%v: %v", failure, err)
	}
	return report.Figures, failure
}

// programs builds them as the other tests do, which spares compiling everything
// again with the flags of a release.
func programs(t *testing.T) string {
	dir := t.TempDir()
	for _, name := range []string{"cloud", "gateway"} {
		if out, err := exec.Command("go", "build", "-ldflags", "-s -w", "-o", filepath.Join(dir, "forewarn-"+name), "../../cmd/"+name).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	return dir
}

func TestEveryRow(t *testing.T) {
	testpeer.Need(t, "mosquitto")
	testpeer.Need(t, "influxd")
	opts := quick()
	testpeer.Need(t, "victoria-metrics")
	opts.Programs, opts.Recording = programs(t), []string{filepath.Join(t.TempDir(), "export.csv")}
	if err := os.WriteFile(opts.Recording[0], []byte("time,oil,load\n2016-01-01T00:00:00Z,41.5,\n2016-01-01T00:10:00Z,42,7\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	figures, err := measure(t, opts)
	if err != nil {
		t.Fatal(err)
	}
	const some = -1 // the count depends on the machine's speed
	for _, want := range []struct {
		row, what string
		count     int
	}{
		{"ingest", "1 scan a message: Forewarn", 3 * 20 * 17},
		{"ingest", "1 scan a message: Forewarn, JSON form", 3 * 20 * 17},
		{"ingest", "1 scan a message: Mosquitto, bridge, InfluxDB", 3 * 20 * 17},
		{"ingest", "100 scans a message: Forewarn", 3 * 100 * 17},
		{"ingest", "100 scans a message: Mosquitto, bridge, InfluxDB", 3 * 100 * 17},
		{"ingest", "100 scans a message: Forewarn over the baseline", 0},
		{"ingest", "1 scan a message: Forewarn, acked as gateways send, over the baseline", 0},
		{"fleet", "20 sites: the cloud's peak resident memory", 20},
		{"fleet", "20 sites: all back after a restart", 21},
		{"fleet", "Alarm from gateway to websocket, p99", some},
		{"fleet", "The same with watches, a scope, the map and a flood, p99", some},
		{"fleet", "Mosquitto, bridge, InfluxDB: peak resident memory", 20},
		{"scaling", "1 to 10 sites: peak memory", 10},
		{"scaling", "1 to 10 days: a trend", 10},
		{"disk", "Whole file, drives that never stop", 8640 * 17},
		{"disk", "Whole file, drives that stop at night", 8640 * 17},
		{"recording", "Forewarn, whole file", 3},
		{"recording", "VictoriaMetrics", 3},
		{"recording", "InfluxDB", 3},
		{"uplink", "One-minute batches of 10 s scans, both directions", 2 * 6 * 17},
		{"trend", "One point over 2 days through the API, slowest of 17", 2 * 8640},
		{"gateway", "Polling 100 registers: peak resident memory", some},
		{"gateway", "The program, stripped", 0},
		{"rs485", "17 registers at 9600 baud: share of the line's limit", some},
		{"burst", "Through that burst: the gateway's peak resident memory", 1000},
	} {
		var got Figure
		for _, f := range figures {
			if f.Row == want.row && f.What == want.what {
				got = f
			}
		}
		if got.Value <= 0 || got.Unit == "" || want.count == some && got.Count < 1 || want.count != some && got.Count != want.count {
			t.Errorf("%+v: got %+v", want, got)
		}
		if want.row != "gateway" && want.row != "rs485" && got.Verdict != "" {
			t.Errorf("%s was judged on a small run", got.What)
		}
	}

	if !slices.ContainsFunc(figures, func(f Figure) bool { return f.Row == "burst" && f.Unit == "events" && f.Value == 0 }) {
		t.Error("the burst's events were not all stored in order")
	}

	t.Run("without InfluxDB", func(t *testing.T) {
		t.Setenv("PATH", t.TempDir())
		opts.Rows, opts.Senders = []string{"ingest"}, 1
		figures, err := measure(t, opts)
		if err != nil || len(figures) != 9 || !strings.Contains(figures[0].Note, "influxd is not installed") || figures[1].Count != 20*17 {
			t.Errorf("%v: %+v", err, figures)
		}
	})
}

func TestProgramsThatAreNotThere(t *testing.T) {
	opts := quick("rs485", "ingest")
	opts.Programs, opts.Telegraf = t.TempDir(), filepath.Join(t.TempDir(), "telegraf")
	figures, err := measure(t, opts)
	if err == nil || len(figures) != 2 || !strings.HasPrefix(figures[0].Note, "--telegraf:") || !strings.HasPrefix(figures[1].Note, "--programs:") {
		t.Errorf("%v: %+v", err, figures)
	}
}

func TestFindsTheCheckout(t *testing.T) {
	root, err := filepath.Abs("../..")
	if got := checkout(t.Context()); err != nil || got != root {
		t.Errorf("the checkout is %q, want %q (%v)", got, root, err)
	}
	t.Chdir(t.TempDir())
	if checkout(t.Context()) != "" {
		t.Error("found a checkout in an empty folder")
	}
}

func TestBadOptions(t *testing.T) {
	for want, change := range map[string]func(*Options){
		`--rows has "injest"`:  func(o *Options) { o.Rows = []string{"injest"} },
		"--sites is 0":         func(o *Options) { o.Sites = 0 },
		"--hold is 0s":         func(o *Options) { o.Hold = 0 },
		"--scan-every is 2m0s": func(o *Options) { o.ScanEvery = 2 * time.Minute },
	} {
		opts := quick()
		change(&opts)
		if opts.check() == nil || !strings.Contains(opts.check().Error(), want) {
			t.Errorf("got %v, want %s", opts.check(), want)
		}
	}
}

func TestTable(t *testing.T) {
	b := &bench{row: "r"}
	b.add(Figure{What: "a", Value: 1024, Unit: "MiB"}.under(1024))
	b.add(spread("b", "times", []float64{3, 1.5, 1.234}).atLeast(1.5))
	b.add(Figure{What: "c", Value: 9, Unit: "times"}.atMost(10).onlyIf(false))
	var out strings.Builder
	if err := b.print(&out); err != nil {
		t.Fatal(err)
	}
	_, got, _ := strings.Cut(strings.Join(strings.Fields(out.String()), " "), "Note ")
	if want := "r a 1,024 MiB under 1024 missed r b 1.5 times at least 1.5 met 1.23 to 3 in 3 runs r c 9 times at most 10 too small to judge"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFingerprintSeesOneBit(t *testing.T) {
	of := func(a, b float64) (f fingerprint) {
		f.add(1, a)
		f.add(2, b)
		return f
	}
	if of(0.3, 7) == of(0.30000000000000004, 7) || of(0.3, 7) == of(7, 0.3) {
		t.Error("different readings have one fingerprint")
	}
}
