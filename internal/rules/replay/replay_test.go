package replay

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// start is half an hour before a midnight, so that a replay crosses days.
const start = 20_000*day - 1_800_000

func config(t testing.TB, device, rules string) *site.Config {
	t.Helper()
	cfg, err := site.Parse(fmt.Appendf(nil, "site: s\nbuses: [{tcp: plc, devices: [{name: d, %s, points: [{name: v, holding: 0}, {name: w, holding: 1}]}]}]\n%s", device, rules), site.Source{Detached: true})
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// stored gives d.v at each second where value is a number, newest first.
func stored(value func(second int64) float64) Source {
	return func(_ context.Context, point string, span indices.Span, visit func(int64, reading.Value) bool) error {
		for t := span.To - 1000; point == "d.v" && t >= span.From; t -= 1000 {
			if v := value((t - start) / 1000); !math.IsNaN(v) && !visit(t, reading.Of(v)) {
				break
			}
		}
		return nil
	}
}

func everything(string, string) bool { return true }

func hour(t *testing.T, draft, present *site.Config, value func(int64) float64) *Result {
	t.Helper()
	r, err := Run(t.Context(), draft, present, everything, indices.Span{From: start, To: start + indices.Hour}, stored(value))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// pulses is 100 for the second minute of every ten, and otherwise 0.
func pulses(s int64) float64 {
	if s%600/60 == 1 {
		return 100
	}
	return 0
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if math.Abs(got-want) > within {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestDraftBesidePresent(t *testing.T) {
	r := hour(t, config(t, "every: 1s", "alarms: [{name: a, when: d.v > 50, for: 20s}, {name: b, when: d.w > 1}]\nassets: [{name: p, in_service: d.v > 0}]"),
		config(t, "every: 1s", "alarms: [{name: a, when: d.v > 50, for: 61s}]\nports: [{port: 1, point: d.v, debounce: 250ms}]"), pulses)
	a, b, port := r.Alarms[0], r.Alarms[1], r.Alarms[2]
	if a.Draft.Count != 6 || a.Draft.Seconds != 240 || a.Draft.Coverage != 100 || a.Present.Count != 0 || a.Draft.Firings[0].From.UnixMilli() != start+80_000 {
		t.Errorf("%+v, was %+v", a.Draft, a.Present)
	}
	if b.Present != nil || b.Draft.Coverage != 0 || r.Points[1].Readings != 0 {
		t.Errorf("a point without history: %+v", b.Draft)
	}
	if port.Draft != nil || port.Present.Count != 6 || port.Present.Seconds != 360 {
		t.Errorf("%+v", port.Present)
	}
	near(t, "in service", r.Assets[0].Draft.Hours[wire.InService], 0.1, 1e-9)
	near(t, "reserve", r.Assets[0].Draft.Hours[wire.Reserve], 0.9, 1e-9)
}

func TestADelayEndsBetweenReadings(t *testing.T) {
	cfg := config(t, "every: 1s", "alarms: [{name: a, when: d.v > 50, for: 1250ms}]")
	if a := hour(t, cfg, cfg, pulses).Alarms[0].Draft; a.Firings[0].From.UnixMilli() != start+61_250 {
		t.Errorf("%+v", a)
	}
}

func TestNothingIsConcludedFromAGap(t *testing.T) {
	cfg := config(t, "every: 1s", "alarms: [{name: a, when: d.v > 50, for: 30s}]\nassets: [{name: p, in_service: d.v >= 0}]")
	r := hour(t, cfg, cfg, func(s int64) float64 {
		if s > 60 && s < 1873 { // from the start of a pulse to within another
			return math.NaN()
		}
		return pulses(s)
	})
	if a := r.Alarms[0].Draft; a.Count != 3 || a.Firings[0].From.UnixMilli() != start+1903_000 {
		t.Errorf("%+v", a)
	}
	near(t, "coverage", r.Points[0].Coverage, 50, 0.1)
	near(t, "unknown", r.Assets[0].Draft.Hours[wire.Unknown], 0.5, 0.001)
}

func TestReportsByExceptionReplayAsEveryPollDoes(t *testing.T) {
	const rules = `alarms: [{name: a, when: d.v > 50, for: 20s}, {name: b, when: "stuck(d.v, 5m)"}, {name: c, when: "rate(d.v, 10s) > 50"}]`
	full, sparse := config(t, "every: 1s", rules), config(t, "every: 1s, heartbeat: 15m", rules)
	want := hour(t, full, full, pulses)
	got := hour(t, sparse, sparse, func(s int64) float64 {
		if s%900 != 0 && pulses(s) == pulses(s-1) {
			return math.NaN()
		}
		return pulses(s)
	})
	for i, pair := range got.Alarms {
		if pair.Draft.Count != 6 || pair.Draft.Coverage != 100 {
			t.Errorf("%s: %+v", pair.Name, pair.Draft)
		}
		near(t, pair.Name, pair.Draft.Seconds, want.Alarms[i].Draft.Seconds, 6)
	}
}

func TestThinnedHistoryIsUsedAndSaidToBe(t *testing.T) {
	cfg := config(t, "every: 1s", "alarms: [{name: a, when: d.v > 50, for: 20s}]")
	r := hour(t, cfg, cfg, func(s int64) float64 {
		if s%30 != 0 {
			return math.NaN()
		}
		return pulses(s)
	})
	if h := r.Points[0]; r.Alarms[0].Draft.Count != 6 || h.Thinned < 95 || h.Coverage < 99 {
		t.Errorf("%+v, %+v", r.Alarms[0].Draft, h)
	}
}

func TestBounds(t *testing.T) {
	cfg := config(t, "every: 1s", "alarms: [{name: a, when: d.v > 0}]")
	if a := hour(t, cfg, cfg, func(s int64) float64 { return float64(s % 2) }).Alarms[0].Draft; a.Count != 1800 || a.Seconds != 1800 || len(a.Firings) != maxFirings {
		t.Errorf("%d times, %v s, %d listed", a.Count, a.Seconds, len(a.Firings))
	}
	ctx, cancel := context.WithCancel(t.Context())
	reads := 0
	_, err := Run(ctx, cfg, cfg, everything, indices.Span{From: start, To: start + MaxSpan}, stored(func(int64) float64 { cancel(); reads++; return 0 }))
	if !errors.Is(err, context.Canceled) || reads > 1800 {
		t.Errorf("%v after %d readings", err, reads)
	}
}

// BenchmarkWeek replays a week of one reading a second, from memory.
func BenchmarkWeek(b *testing.B) {
	cfg := config(b, "every: 1s", "alarms: [{name: a, when: d.v > 50, for: 20s}]")
	for b.Loop() {
		if _, err := Run(b.Context(), cfg, cfg, everything, indices.Span{From: start, To: start + 7*day}, stored(pulses)); err != nil {
			b.Fatal(err)
		}
	}
}

func TestCalculatedPointsAreWorkedOutAnew(t *testing.T) {
	// Each pulse is 100 L. The stored total stood at 1,000 when the replay begins.
	draft := config(t, "every: 1s", `calculated: [{name: flow, value: d.v}, {name: water, total: calc.flow, per: 1m}]
alarms: [{name: a, when: calc.flow > 50}, {name: b, when: calc.water > 1250}]`)
	source := func(ctx context.Context, point string, span indices.Span, visit func(int64, reading.Value) bool) error {
		if point == "calc.water" && span.Contains(start) {
			visit(start, reading.Of(1000))
		}
		return stored(pulses)(ctx, point, span, visit)
	}
	r, err := Run(t.Context(), draft, config(t, "every: 1s", ""), everything, indices.Span{From: start, To: start + indices.Hour}, source)
	if err != nil {
		t.Fatal(err)
	}
	if a := r.Alarms[0].Draft; a.Count != 6 || a.Coverage != 100 {
		t.Errorf("%+v", a)
	}
	near(t, "seconds above 1,250 L", r.Alarms[1].Draft.Seconds, 3600-1290, 1.5)
}

func TestATransformerIsWorkedOutAnew(t *testing.T) {
	// At rated load in air of 26 °C it ages at twice the normal rate. Its stored loss of life is 1,000 h.
	draft := config(t, "every: 1s", `calculated: [{name: t, transformer: ONAF, load: d.v, rated: 100, ambient: 26, aged: 900h}]
alarms: [{name: a, when: calc.t_hot_spot == 104}, {name: b, when: calc.t_loss_of_life >= 1001}]`)
	source := func(ctx context.Context, point string, span indices.Span, visit func(int64, reading.Value) bool) error {
		if point == "calc.t_loss_of_life" {
			visit(start, reading.Of(1000))
			return nil
		}
		return stored(func(int64) float64 { return 100 })(ctx, point, span, visit)
	}
	r, err := Run(t.Context(), draft, config(t, "every: 1s", ""), everything, indices.Span{From: start, To: start + indices.Hour}, source)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "seconds at 104 °C", r.Alarms[0].Draft.Seconds, 3600, 0)
	near(t, "seconds with an hour more used", r.Alarms[1].Draft.Seconds, 1800, 10)
}
