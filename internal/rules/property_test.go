package rules

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func pick(r *rand.Rand, from ...string) string { return from[r.IntN(len(from))] }

func randomScan(r *rand.Rand, values ...string) string {
	return pick(r, values...) + " " + pick(r, values...) + " " + pick(r, values...)
}

// Whatever happens, someone who follows only the records ends up knowing what
// the engine knows, and hears nothing twice.
func TestRecordsTellTheWholeStory(t *testing.T) {
	failures := 0
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		r := newRig(t, pump+"alarms: [{name: x, when: d.a, clear: d.b, for: 2s, clear_for: 1s, unless: d.c}]")
		active, state := map[string]bool{}, wire.Unknown
		for step := range 300 {
			scan := randomScan(random, "0", "0", "0", "0", "1", "1", "?", "_", "!")
			for _, record := range r.do(pick(random, scan, scan, scan, scan, "0 0 1", "- - -", "- - -", "wait 11s", "wait 3h", pick(random, "restart", "interrupt"))) {
				switch {
				case record.Alarm != nil && active[record.Alarm.Name] == record.Alarm.Active, record.State != nil && record.State.Is == state:
					t.Fatalf("seed %d step %d repeats %s", seed, step, show([]wire.Record{record}))
				case record.Alarm != nil:
					active[record.Alarm.Name] = record.Alarm.Active
				case record.State != nil:
					state = record.State.Is
				case !record.Start.OK:
					failures++
					if present := show(r.Present()); strings.Contains(present, "in_service") {
						t.Fatalf("seed %d step %d: a failed start while %s", seed, step, present)
					}
					state = "" // the engine may or may not say forced_outage next
				}
			}
			if state == "" {
				state = wire.ForcedOutage
			}
			present := strings.Fields(show(r.Present()))
			for name, is := range active {
				if slices.Contains(present, "+"+name) != is {
					t.Fatalf("seed %d step %d: told %v, present %v", seed, step, active, present)
				}
			}
			if state != wire.Unknown && !slices.Contains(present, string(state)) {
				t.Fatalf("seed %d step %d: told %s, present %v", seed, step, state, present)
			}
		}
	}
	if failures == 0 {
		t.Error("no run had a failed start")
	}
}

// Delays and start attempts begin anew after a restart. Nothing else may differ.
func TestRestartAtAnyStepChangesNothing(t *testing.T) {
	const rules = `assets: [{name: p, planned_outage: d.c == 2, forced_outage: d.a, in_service: d.b == 1, no_resource: not daylight}]
ports: [{port: 1, point: d.c}]
alarms: [{name: x, when: d.a == 2, clear: d.a == 0, unless: d.b}]`
	random := rand.New(rand.NewPCG(7, 7))
	steady, restarted := newRig(t, rules), newRig(t, rules)
	for step := range 5000 {
		skip, scan := "skip "+pick(random, "1s", "5h"), randomScan(random, "0", "0", "1", "2", "?")
		steady.do(skip)
		restarted.do(skip)
		restarted.restart()
		if want, got := show(steady.do(scan)), show(restarted.do(scan)); got != want {
			t.Fatalf("step %d (%s): %q, but %q after a restart", step, scan, want, got)
		}
	}
}

// quietScans returns a function that feeds the solar pump example one scan of
// its drive, ten seconds after the last, with nothing to report.
func quietScans(t testing.TB) func() {
	cfg, err := site.LoadWith(site.Source{Path: "../../examples/solar-pump/site.yaml", SecretsOptional: true})
	if err != nil {
		t.Fatal(err)
	}
	scan := &wire.Scan{
		Layout: wire.NewLayout(cfg.Buses[0].Devices[0].PointNames()),
		Values: []reading.Value{{V: 43}, {}, {V: 600}, {}, {}, {V: 1}},
	}
	e, at := New(cfg, nil), Instant{Wall: noon}
	if got := show(e.Scan(at, scan).Records); got != "in_service" {
		t.Fatalf("first scan gave %q", got)
	}
	return func() {
		at = Instant{at.Wall.Add(10 * time.Second), at.Mono + 10*time.Second}
		e.Scan(at, scan)
	}
}

func TestQuietScanDoesNotAllocate(t *testing.T) {
	if n := testing.AllocsPerRun(100, quietScans(t)); n != 0 {
		t.Errorf("%v allocations a scan", n)
	}
}

func BenchmarkQuietScan(b *testing.B) {
	scan := quietScans(b)
	b.ReportAllocs()
	for b.Loop() {
		scan()
	}
}
