package demo

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

func get[T any](t *testing.T, d *demo, route string) (answer T) {
	t.Helper()
	if err := d.api.Call(t.Context(), http.MethodGet, route, nil, &answer); err != nil {
		t.Fatal(err)
	}
	return answer
}

func between(from, to time.Time) string {
	return url.Values{"from": {from.Format(time.RFC3339Nano)}, "to": {to.Format(time.RFC3339Nano)}}.Encode()
}

type shownSite struct {
	Connected bool
	Tags      []string
	Alarms    []struct{ Name string }
	Assets    []struct{ State wire.AssetState }
}

// rechargeable is a substation whose battery a test can put right.
type rechargeable struct {
	device.Model
	charged atomic.Bool
}

func (r *rechargeable) Read(t time.Time) []float64 {
	values := r.Model.Read(t)
	if r.charged.Load() {
		values[column(r, "battery_voltage")] = 124
	}
	return values
}

func column(m device.Model, name string) int {
	return slices.IndexFunc(m.Registers(), func(r device.Register) bool { return r.Name == name })
}

func TestDemo(t *testing.T) {
	opts := Options{HTTP: anyPort, Seed: 1, Pumps: 6, Days: 20}
	sites := plan(opts, time.Now())
	substation := &rechargeable{Model: sites[0].model}
	sites[0].model = substation
	d, err := start(t.Context(), opts, sites, slog.New(slog.NewTextHandler(t.Output(), nil)))
	defer func() {
		if err := d.close(); err != nil {
			t.Error(err)
		}
		if _, err := os.Stat(d.dir); err == nil {
			t.Errorf("%s was left behind", d.dir)
		}
	}()
	if err != nil {
		t.Fatal(err)
	}
	t.Run("indices match the books", func(t *testing.T) { checkIndices(t, d) })
	t.Run("opening scene", func(t *testing.T) { checkScene(t, d) })
	t.Run("alarms cross the seam once", func(t *testing.T) { checkAlarms(t, d) })
	t.Run("series are the model's", func(t *testing.T) { checkSeries(t, d) })
	t.Run("the live gateway restores an alarm from history", func(t *testing.T) {
		substation.charged.Store(true)
		testpeer.Eventually(t, "the battery alarm to end", func() bool {
			return !slices.Contains(get[shownSite](t, d, "/sites/substation").Alarms, struct{ Name string }{"battery_low"})
		})
	})
	t.Run("no state is unknown at the seam", func(t *testing.T) {
		since := url.QueryEscape(sites[0].since.Add(time.Minute).Format(time.RFC3339))
		if events := get[struct{ Events []any }](t, d, "/events?type=state&q=unknown&from="+since).Events; len(events) > 0 {
			t.Error(events)
		}
	})
	t.Run("the wearing pump is warned of", func(t *testing.T) { checkWear(t, d) })
	t.Run("warned pumps head the ranking", func(t *testing.T) { checkRanking(t, d) })
	t.Run("the stations have live models", func(t *testing.T) { checkModels(t, d) })
	t.Run("link signs in", func(t *testing.T) { checkLink(t, d) })
	t.Run("phone and outputs work", func(t *testing.T) { checkPhoneAndOutputs(t, d) })
}

func checkIndices(t *testing.T, d *demo) {
	for _, s := range d.sites {
		// The cloud knows nothing past a site's newest record.
		from, to := s.since.Add(time.Minute), s.handedOver.Add(-10*time.Second)
		for asset, books := range s.model.Books(from, to) {
			got := get[struct {
				AF, UF, SF, Coverage float64
				Starts               struct{ Attempted, Successful int }
			}](t, d, fmt.Sprintf("/sites/%s/assets/%s/indices?%s", s.ID, asset, between(from, to)))
			uf, sf := 100*books.Hours(wire.ForcedOutage)/to.Sub(from).Hours(), 100*books.Hours(wire.InService)/to.Sub(from).Hours()
			if off := max(math.Abs(got.AF-(100-uf)), math.Abs(got.UF-uf), math.Abs(got.SF-sf), 100-got.Coverage); off > 0.006 ||
				got.Starts.Attempted != len(books.Starts) || got.Starts.Successful != books.Started() {
				t.Errorf("%s/%s: %+v, but the books have UF %.3f, SF %.3f and %d of %d starts", s.ID, asset, got, uf, sf, books.Started(), len(books.Starts))
			}
		}
	}
}

func checkScene(t *testing.T, d *demo) {
	var offline, out int
	for _, s := range d.sites {
		shown := get[shownSite](t, d, "/sites/"+s.ID)
		if !slices.Contains(shown.Tags, sitefile.Tag) {
			t.Errorf("%s has the tags %v", s.ID, shown.Tags)
		}
		if !shown.Connected {
			offline++
		} else if s.Kind == sitefile.Pump && shown.Assets[0].State == wire.ForcedOutage && len(shown.Alarms) > 0 {
			out++
		}
	}
	if offline != 1 || out == 0 {
		t.Errorf("%d sites are not connected, and %d pumps are out with an alarm", offline, out)
	}
	if runtime.GOOS == "linux" && d.sites[1].Serial == "" {
		t.Error("the first pump is not on a serial line")
	}
}

// checkAlarms wants each alarm raised and restored in turn, and the battery's,
// which history raised, still standing.
func checkAlarms(t *testing.T, d *demo) {
	events := get[struct {
		Events []struct {
			T                time.Time
			Site, Type, Name string
		}
	}](t, d, "/events?type=alarm,restored&limit=10000").Events
	raised := map[string]time.Time{}
	for _, e := range slices.Backward(events) {
		key := e.Site + "/" + e.Name
		if _, active := raised[key]; active == (e.Type == "alarm") {
			t.Errorf("%s: %s twice running, at %s", key, e.Type, e.T)
		}
		delete(raised, key)
		if e.Type == "alarm" {
			raised[key] = e.T
		}
	}
	if at, active := raised["substation/battery_low"]; !active || time.Since(at) < time.Hour {
		t.Errorf("active alarms: %v", raised)
	}
}

// checkSeries follows a counter from history into what came over Modbus.
func checkSeries(t *testing.T, d *demo) {
	s := d.sites[1]
	testpeer.Eventually(t, "a live reading to be stored", func() (live bool) {
		route := "/sites/" + s.ID + "/series?point=drive.output_energy&" + between(s.since, time.Now())
		for _, p := range get[struct{ Points [][2]any }](t, d, route).Points {
			at, err := time.Parse(time.RFC3339, fmt.Sprint(p[0]))
			if err != nil {
				t.Fatal(err)
			}
			// A live scan is stamped with when it was due, a little before it was read.
			got, good := p[1].(float64)
			want := s.model.Read(at)[column(s.model, "output_energy")]
			if at.Before(s.handedOver) && got != want || good && (got < want || got > want+0.1) {
				t.Fatalf("at %s: %v, want %v", at, p[1], want)
			}
			live = live || good && !at.Before(s.handedOver)
		}
		return live
	})
}

func checkWear(t *testing.T, d *demo) {
	i := slices.IndexFunc(d.sites, func(s *station) bool { return s.wearing })
	if i < 0 {
		t.Fatal("no pump is wearing")
	}
	testpeer.Eventually(t, "a warning at "+d.sites[i].ID, func() bool {
		return slices.Contains(get[shownSite](t, d, "/sites/"+d.sites[i].ID).Alarms, struct{ Name string }{"drift.pump.1"})
	})
}

func checkRanking(t *testing.T, d *demo) {
	type ranked struct {
		Site    string
		Failure forecast.Horizons
		Warned  *struct{ Usual forecast.Horizons }
	}
	for _, s := range d.sites {
		if !s.wearing && !s.shaded {
			continue
		}
		testpeer.Eventually(t, s.ID+" to be among the warned at the head", func() bool {
			all := get[struct{ Assets []ranked }](t, d, "/risk").Assets
			head := all[:slices.IndexFunc(all, func(a ranked) bool { return a.Warned == nil })]
			return slices.ContainsFunc(head, func(a ranked) bool { return a.Site == s.ID && a.Failure.Week.Value >= a.Warned.Usual.Week.Value })
		})
	}
}

func checkModels(t *testing.T, d *demo) {
	testpeer.Eventually(t, "a risk for each model", func() bool {
		return len(slices.DeleteFunc(get[struct{ Models []struct{ Risk any } }](t, d, "/models").Models,
			func(m struct{ Risk any }) bool { return m.Risk == nil })) == 2
	})
	testpeer.Eventually(t, "T2's paper to have the age that its gateway gives", func() bool {
		type component struct{ Age float64 }
		return slices.ContainsFunc(get[struct{ Components []component }](t, d, "/models/1").Components, func(c component) bool { return c.Age >= 23.9*8760 })
	})
}

func checkLink(t *testing.T, d *demo) {
	open := func(link, route string) string {
		jar, _ := cookiejar.New(nil) // cannot fail without options
		browser := http.Client{Jar: jar}
		var body []byte
		for _, address := range []string{link, d.api.URL + "/api/v1" + route} {
			response, err := browser.Get(address)
			if err != nil {
				t.Fatal(err)
			}
			body, _ = io.ReadAll(response.Body)
			response.Body.Close()
		}
		return string(body)
	}
	if body := open(d.link, "/session"); !strings.Contains(body, `"simulated":true`) || !strings.Contains(body, `"admin"`) {
		t.Errorf("the session is %s", body)
	}
	if body := open(d.districtLink, "/sites"); !strings.Contains(body, `"pump-01"`) || strings.Contains(body, hydroSite) {
		t.Errorf("the operator of %s sees %.500s", d.district, body)
	}
}

func TestSomethingHappensAtAnyHour(t *testing.T) {
	for now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC); now.Year() == 2026; now = now.Add(151 * time.Hour) {
		var changes, out int
		for _, s := range plan(Options{Seed: 1, Pumps: 25, Days: 2}, now) {
			if s.Kind == sitefile.Pump && !s.offline {
				intervals := s.model.Books(now, now.Add(10*time.Minute))[device.PumpAsset].Intervals
				changes += len(intervals) - 1
				if intervals[0].State == wire.ForcedOutage {
					out++
				}
			}
		}
		if changes < 3 || out == 0 {
			t.Errorf("at %s, %d pumps are out and there are %d changes in ten minutes", now, out, changes)
		}
	}
}

func TestBadOptions(t *testing.T) {
	used := t.TempDir()
	if err := os.WriteFile(filepath.Join(used, "keep"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for want, opts := range map[string]Options{
		"--pumps is 0":   {Days: 1},
		"--days is 1001": {Pumps: 1, Days: 1001},
		"loopback":       {Pumps: 1, Days: 1, HTTP: ":8080"},
		"is not empty":   {Pumps: 1, Days: 1, Data: used},
	} {
		if err := opts.check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", opts, err, want)
		}
	}
}
