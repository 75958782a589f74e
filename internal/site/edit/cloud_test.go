package edit_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/gateway"
	"github.com/forewarn-ews/forewarn/internal/rules/replay"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// fleet is a cloud, and real gateways that poll one Modbus server.
type fleet struct {
	cloudtest.API
	modbus.RequestHandler // only holding registers are asked for
	server                *cloud.Server
	data, device          string
	polls                 atomic.Int64
	lastPoll              atomic.Pointer[time.Time]
	stalled               atomic.Bool // the host held up a poll
}

// wave has long and short peaks, and dips that stay within the hysteresis. It is played once, a value a poll.
var wave = []uint16{0, 90, 90, 90, 90, 90, 90, 0, 0, 90, 0, 0, 90, 90, 90, 90, 90, 45, 90, 45, 90, 0, 0, 90, 90, 90, 90, 90, 90, 0}

func (f *fleet) HandleHoldingRegisters(*modbus.HoldingRegistersRequest) ([]uint16, error) {
	if last := f.lastPoll.Swap(new(time.Now())); last != nil && time.Since(*last) > 400*time.Millisecond {
		f.stalled.Store(true)
	}
	return []uint16{wave[min(int(f.polls.Add(1)), len(wave))-1]}, nil
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startFleet(t testing.TB) *fleet {
	data := t.TempDir()
	server, err := cloud.Start(t.Context(), cloud.Options{Data: data, Database: testpeer.Database(t, data), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)})
	check(t, err)
	t.Cleanup(func() { server.Close() })
	token, err := server.NewToken(t.Context(), "admin", "admin")
	check(t, err)
	f := &fleet{API: cloudtest.API{T: t, URL: server.HTTPURL(), Token: token}, server: server, data: data, device: testpeer.FreeAddr(t)}
	device, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + f.device}, f)
	check(t, err)
	check(t, device.Start())
	t.Cleanup(func() { _ = device.Stop() })
	return f
}

// start runs a site whose one point is tank.POINT, until it has reported its file.
func (f *fleet) start(id, point, more string) (stop func()) {
	path := filepath.Join(f.T.TempDir(), "site.yaml")
	check(f.T, os.WriteFile(path, fmt.Appendf(nil, `site: %s # mine
cloud: {url: %q, password: %q, send_every: 0}
buses: [{tcp: %q, devices: [{name: tank, every: 200ms, timeout: 20s, points: [{name: %s, holding: 0}]}]}]
%s`, id, f.server.MQTTURL(), f.AddSite(id), f.device, point, more), 0o600))
	ctx, cancel := context.WithCancel(f.T.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := gateway.Run(ctx, site.Source{Path: path}, slog.New(slog.DiscardHandler)); err != nil {
			f.T.Error(err)
		}
	})
	stop = func() { cancel(); running.Wait() }
	f.T.Cleanup(stop)
	f.await("/sites/"+id+"/config", `"running":true`)
	return stop
}

func (f *fleet) await(route, text string) {
	f.T.Helper()
	testpeer.Eventually(f.T, route+" to show "+text, func() bool {
		_, answer := f.Do(http.MethodGet, route, "")
		return strings.Contains(answer, text)
	})
}

// preview requires each site's plan to start as wanted, and gives the order with its bases.
func (f *fleet) preview(order string, want ...string) string {
	f.T.Helper()
	var got struct {
		Sites []struct {
			Site, Action, Reason string
			Base                 int
			Diff                 []string
		}
	}
	f.Call(http.MethodPost, "/rollouts/preview", "{"+order+"}", &got)
	bases, plans := map[string]int{}, []string{}
	for _, p := range got.Sites {
		plans = append(plans, p.Site+" "+p.Action+" "+p.Reason)
		if len(p.Diff) > 0 {
			bases[p.Site] = p.Base
		}
	}
	if !slices.EqualFunc(plans, want, strings.HasPrefix) {
		f.T.Fatalf("plans %q, want %q", plans, want)
	}
	encoded, _ := json.Marshal(bases)
	return fmt.Sprintf(`{%s, "bases": %s}`, order, encoded)
}

// send waits until the sites' results are as wanted.
func (f *fleet) send(body string, want ...string) int64 {
	f.T.Helper()
	var r change.Rollout
	f.Call(http.MethodPost, "/rollouts", body, &r)
	testpeer.Eventually(f.T, fmt.Sprintf("%+v to become %q", r.Sites, want), func() bool {
		f.Get(fmt.Sprint("/rollouts/", r.ID), &r)
		return slices.EqualFunc(r.Sites, want, func(at change.RolloutSite, w string) bool { return strings.HasPrefix(at.Status+" "+at.Reason, w) })
	})
	return r.ID
}

func (f *fleet) text(id string) string {
	var c struct{ Text string }
	f.Get("/sites/"+id+"/config", &c)
	return c.Text
}

func setAlarm(name, when string) string {
	return fmt.Sprintf(`"edits": [{"kind": "alarm", "name": %q, "fields": [{"key": "name", "value": %[1]q}, {"key": "when", "value": %q}]}]`, name, when)
}

func TestRolloutToATagAndBack(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	const tagged = "tags: [east]\n"
	f.start("a", "level", tagged)
	f.start("b", "level", tagged+"alarms:\n  - {name: full, when: tank.level > 95} # tuned here\n")
	f.start("c", "depth", tagged)
	f.start("d", "level", tagged+"remote: false\n")
	f.start("e", "level", tagged)()
	f.start("f", "level", tagged)
	f.start("west", "level", "")
	f.await("/sites/e", `"connected":false`)
	original := f.text("b")

	order := f.preview(`"tag": "east", `+setAlarm("full", "tank.level > 80"),
		"a send", "b send", `c not_sent alarm full: when: column 1: unknown point "tank.level"`, "d not_sent its site file says remote: false", "e send", "f send")
	f.send(f.preview(`"site": "f", `+setAlarm("other", "tank.level < 0"), "f send"), "applied")
	id := f.send(order, "applied", "applied", "not_sent alarm full", "not_sent its site file", "pending", "not_sent it changed after the preview")
	if got, want := f.text("b"), strings.Replace(original, "tank.level > 95", `"tank.level > 80"`, 1); got != want || strings.Contains(f.text("west"), "full") {
		t.Errorf("b runs\n%s", got)
	}

	// A later change stays; one in the way stops the roll-back at that site alone.
	f.send(f.preview(`"site": "a", `+setAlarm("later", "tank.level < 0"), "a send"), "applied")
	f.send(f.preview(`"site": "b", `+setAlarm("full", "tank.level > 85"), "b send"), "applied")
	f.send(f.preview(fmt.Sprint(`"undo_rollout": `, id), "a send", "b not_sent alarm full has been changed again", "e withdraw"), "applied", "not_sent", "cancelled")
	if text := f.text("a"); strings.Contains(text, "full") || !strings.Contains(text, "later") || !strings.Contains(text, "# mine") {
		t.Errorf("a runs\n%s", text)
	}
	f.await("/sites/e/revisions/2", `"status":"cancelled"`)
	f.preview(`"site": "b", "text": "site: b", "base": 1`, "b not_sent this text was made from revision 1")
	f.send(f.preview(`"site": "b", "restore": 1`, "b send"), "applied")
	if got := f.text("b"); got != original {
		t.Errorf("b runs\n%s", got)
	}

	for body, want := range map[string]int{
		`{"tag": "east"}`: 400, `{"tag": "east", "restore": 1}`: 400, `{"site": "a", "edits": [{"kind": "bus"}]}`: 400, `{"undo_rollout": 99}`: 404,
		`{"site": "a", "undo_revision": 99}`: 404, `{"tag": "north", ` + setAlarm("x", "true") + `}`: 404,
	} {
		if status, answer := f.Do(http.MethodPost, "/rollouts/preview", body); status != want {
			t.Errorf("%s: %d %s", body, status, answer)
		}
	}
}

func TestARolloutCutShortIsRolledBackAsOne(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	for _, id := range []string{"a", "b", "c"} {
		f.start(id, "level", "tags: [east]\n")
	}
	if testpeer.Database(t, f.data) != "" {
		t.Skip("the crash is staged with triggers in SQLite")
	}
	db, err := sql.Open("sqlite", filepath.Join(f.data, store.FileName)+"?_pragma=busy_timeout(30000)")
	check(t, err)
	defer db.Close()
	// As in a crash, nothing more of the roll-out is stored once two sites have their revisions.
	writes := []string{"INSERT ON revisions WHEN", "INSERT ON rollouts WHEN", "UPDATE ON rollout_sites WHEN NEW.revision = 0 AND"}
	for i, write := range writes {
		_, err := db.Exec(fmt.Sprintf(`CREATE TRIGGER crash%d BEFORE %s (SELECT COUNT(*) FROM revisions WHERE source = 'cloud') = 2
			BEGIN SELECT RAISE(ABORT, 'crashed'); END`, i, write))
		check(t, err)
	}
	order := f.preview(`"tag": "east", `+setAlarm("full", "tank.level > 80"), "a send", "b send", "c send")
	if status, answer := f.Do(http.MethodPost, "/rollouts", order); status < 500 {
		t.Fatalf("%d %s", status, answer)
	}
	for i := range writes {
		_, err := db.Exec(fmt.Sprint("DROP TRIGGER crash", i))
		check(t, err)
	}
	f.await("/rollouts/1", `{"site":"a","revision":2,"status":"applied","reason":""},{"site":"b","revision":2,"status":"applied","reason":""},`+
		`{"site":"c","revision":0,"status":"not_sent","reason":"the roll-out has not reached it"}`)
	f.send(f.preview(`"undo_rollout": 1`, "a send", "b send"), "applied", "applied")
	if text := f.text("a") + f.text("b") + f.text("c"); strings.Contains(text, "full") {
		t.Errorf("the sites run\n%s", text)
	}
}

func TestReplayGivesWhatTheGatewayDid(t *testing.T) {
	t.Parallel()
	from := time.Now().UTC().Format(time.RFC3339Nano)
	// A host that stalls draws out a short peak, and so plays another wave.
	var f *fleet
	for tries := 0; f == nil || f.stalled.Load() && tries < 5; tries++ {
		f = startFleet(t)
		f.start("a", "level", `alarms:
  - {name: full, when: tank.level > 80, clear: tank.level < 40}
  - {name: long, when: tank.level > 80, for: 700ms}
assets: [{name: pump, in_service: tank.level > 0}]`)
		testpeer.Eventually(t, "the whole wave", func() bool { return len(f.Series("a", "tank.level")) > len(wave) })
	}
	// Events travel apart from readings, and may be stored later.
	testpeer.Eventually(t, "the last alarms to end", func() bool { return len(f.Events("site=a&type=restored")) >= 4+3 })

	var all, draft replay.Result
	f.Call(http.MethodPost, "/sites/a/setup/replay?from="+from, "{}", &all)
	for _, pair := range all.Alarms {
		events := slices.DeleteFunc(f.Events("site=a&type=alarm,restored"), func(e cloudtest.Event) bool { return e.Name != pair.Name })
		slices.Reverse(events)
		if len(events) != 2*pair.Present.Count || len(events) < 6 {
			t.Fatalf("%s: the gateway gave %v and the replay %+v", pair.Name, events, pair.Present)
		}
		// A reading is stored under the time that its poll was due, and an event under the time that it was seen.
		for i, firing := range pair.Present.Firings {
			if max(events[2*i].T.Sub(firing.From).Abs(), events[2*i+1].T.Sub(*firing.To).Abs()) > 500*time.Millisecond {
				t.Errorf("%s: the gateway gave %v and the replay %v to %v", pair.Name, events[2*i:2*i+2], firing.From, firing.To)
			}
		}
	}
	want := f.Figures("/sites/a/assets/pump/indices").Hours["in_service"]
	if got := all.Assets[0].Present.Hours["in_service"]; len(all.Alarms) != 2 || want == 0 || math.Abs(got/want-1) > 0.2 {
		t.Errorf("%v h in service, want %v", got, want)
	}

	f.Call(http.MethodPost, "/sites/a/setup/replay", "{"+setAlarm("full", "tank.level > 80")+"}", &draft)
	if len(draft.Alarms) != 1 || draft.Alarms[0].Draft.Count != 6 || draft.Alarms[0].Present.Count != 4 || draft.Points[0].Coverage > 1 {
		t.Errorf("without the hysteresis: %+v, %+v", draft.Alarms[0].Draft, draft.Points)
	}
	if status, answer := f.Do(http.MethodPost, "/sites/a/setup/replay?from=2020-01-01", "{}"); status != 400 || !strings.Contains(answer, "31 days") {
		t.Errorf("%d %s", status, answer)
	}
}

// BenchmarkRollout previews and sends one alarm to 200 sites that report the solar pump example.
func BenchmarkRollout(b *testing.B) {
	f := startFleet(b)
	example, err := os.ReadFile("../../../examples/solar-pump/site.yaml")
	check(b, err)
	want := make([]string, 200)
	for i := range want {
		id := fmt.Sprintf("s%03d", i)
		text, _ := json.Marshal(strings.Replace(string(example), "site: pump7", "site: "+id, 1))
		d := cloudtest.Connect(b, cloudtest.Login(f.server.MQTTURL(), id, f.AddSite(id)))
		d.Store("s", 1, fmt.Sprintf(`"seq": 1, "t": %q, "config_report": {"outcome": "file", "running": {"text": %s}}`, time.Now().Format(time.RFC3339), text))
		f.Call(http.MethodPatch, "/sites/"+id, `{"tags": ["east"]}`, nil)
		want[i] = id + " send"
	}
	for n := 0; b.Loop(); n++ {
		f.Call(http.MethodPost, "/rollouts", f.preview(`"tag": "east", `+setAlarm("fast", fmt.Sprint("drive.frequency > ", n)), want...), nil)
	}
}
