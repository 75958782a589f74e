package practice

import (
	"context"
	"io"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/rules/sun"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

func TestPrintedSiteFileReadsTheDevice(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	for _, opts := range []Options{
		{Kind: sitefile.Pump, PTY: filepath.Join(t.TempDir(), `a: "line" #1`)},
		{Kind: sitefile.Substation, TCP: "127.0.0.1:0"},
	} {
		ctx, stop := context.WithCancel(t.Context())
		printed, out := io.Pipe()
		done := make(chan error, 1)
		go func() {
			err := Run(ctx, opts, out, log)
			out.CloseWithError(err)
			done <- err
		}()
		text := make([]byte, 1<<16)
		n, err := printed.Read(text)
		if err != nil {
			t.Fatal(err)
		}
		cfg, err := site.Parse(text[:n], site.Source{})
		if err != nil {
			t.Fatalf("%v in:\n%s", err, text[:n])
		}
		cfg.Buses[0].Devices[0].Timeout = 30 * time.Second
		if r := modbus.NewBus(&cfg.Buses[0], log).Once(ctx)[0]; r.Err != nil || r.Values[0].V < 10 {
			t.Errorf("%s: %v, %v", opts.Kind, r.Values, r.Err)
		}
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
	}
}

func TestPumpHasSunAtAnyHour(t *testing.T) {
	for at := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() == 2026; at = at.Add(37 * time.Hour) {
		if place := morning(at); sun.Elevation(at, place.Lat, place.Lon) < 30 {
			t.Fatalf("no sun at %v at %s", place, at)
		}
	}
}
