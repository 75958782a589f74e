package fleet

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

func TestFleet(t *testing.T) {
	ctx, log := t.Context(), slog.New(slog.DiscardHandler)
	server, err := cloud.Start(ctx, cloud.Options{Data: t.TempDir(), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: log})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	token, err := server.NewToken(ctx, "fleet", "admin")
	if err != nil {
		t.Fatal(err)
	}
	api := feed.API{URL: server.HTTPURL(), Token: token}
	opts := Options{URL: api.URL, Count: 30, Interval: 200 * time.Millisecond, Duration: time.Second, Prefix: "sim-"}

	acked := 0
	for range 2 { // the second run takes the sites over
		var out strings.Builder
		if err := Run(ctx, opts, token, &out, log); err != nil {
			t.Fatal(err)
		}
		var sites, scans int
		if _, err := fmt.Sscanf(out.String(), "%d simulated sites: %d scans", &sites, &scans); err != nil || sites != 30 || scans < 30*5 {
			t.Fatalf("printed %q", out.String())
		}
		acked += scans
	}
	stored := 0
	for i := range opts.Count {
		for _, point := range []string{"drive.run_hours", "calc.water"} { // each comes in scans of its own
			var series struct{ Points [][2]any }
			if err := api.Call(ctx, http.MethodGet, fmt.Sprintf("/sites/sim-%05d/series?point=%s", i+1, point), nil, &series); err != nil || len(series.Points) == 0 {
				t.Fatalf("no %s: %v", point, err)
			}
			stored += len(series.Points)
		}
	}
	if stored != acked {
		t.Errorf("%d scans are stored, and %d were acknowledged", stored, acked)
	}

	if _, err := api.AddSite(ctx, "real00001"); err != nil {
		t.Fatal(err)
	}
	for want, change := range map[string]func(o *Options, token *string){
		"choose another --prefix": func(o *Options, _ *string) { o.Prefix, o.Count = "real", 1 },
		"(401)":                   func(_ *Options, token *string) { *token = "wrong" },
		TokenVariable:             func(_ *Options, token *string) { *token = "" },
		"--url":                   func(o *Options, _ *string) { o.URL = strings.TrimPrefix(o.URL, "http://") },
		"--count":                 func(o *Options, _ *string) { o.Count = 0 },
		"--interval":              func(o *Options, _ *string) { o.Interval = 0 },
		"--prefix is":             func(o *Options, _ *string) { o.Prefix = "a/b" },
		"no PEM":                  func(o *Options, _ *string) { o.CA = "fleet.go" },
	} {
		opts, token := opts, token
		change(&opts, &token)
		if err := Run(ctx, opts, token, t.Output(), log); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}
