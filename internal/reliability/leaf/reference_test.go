package leaf_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const references = "../../../../shared/reference/models"

func parse(tb testing.TB, text string) *model.Model {
	tb.Helper()
	m, err := model.Parse([]byte(text))
	if err != nil {
		tb.Fatalf("%v\n%s", err, text)
	}
	return m
}

// build solves a leaf written as the value of `system`.
func build(tb testing.TB, system string, start model.Start) *leaf.Leaf {
	tb.Helper()
	m := parse(tb, "system: "+system)
	m.System.Start = start
	return must(leaf.New(tb.Context(), m.System, 1))(tb)
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if got != want && !(math.Abs(got/want-1) <= tolerance) {
		tb.Errorf("%s = %.13g, want %.13g (off by %.2g)", what, got, want, got/want-1)
	} else if got != want {
		tb.Logf("%s is off by %.1e", what, math.Abs(got/want-1))
	}
}

func TestReferenceCasesThatAreOneLeaf(t *testing.T) {
	files, _ := filepath.Glob(references + "/*.yaml")
	if len(files) == 0 {
		t.Skip("the reference models are not present")
	}
	for _, file := range files {
		m := parse(t, string(must(os.ReadFile(file))(t)))
		if m.System.Leaf == nil {
			continue
		}
		t.Run(filepath.Base(file), func(t *testing.T) {
			var want struct {
				Tolerance, MTTF float64
				At              []struct{ T, Reliability, Unreliability, Unavailability float64 }
				Steady          struct {
					Unavailability float64
					MeanDownTime   float64 `json:"mean_down_time"`
				}
			}
			if err := json.Unmarshal(must(os.ReadFile(strings.TrimSuffix(file, "yaml")+"json"))(t), &want); err != nil {
				t.Fatal(err)
			}
			ctx := t.Context()
			l := must(leaf.New(ctx, m.System, m.Threshold()))(t)
			for _, at := range want.At {
				r := must(l.Reliability(ctx, at.T))(t)
				near(t, "reliability", r.Up, at.Reliability, want.Tolerance)
				near(t, "unreliability", r.Down, at.Unreliability, want.Tolerance)
				if at.Unavailability > 0 {
					near(t, "unavailability", must(l.Availability(ctx, at.T))(t).Down, at.Unavailability, want.Tolerance)
				}
			}
			if want.MTTF > 0 {
				near(t, "mttf", must(l.MTTF(ctx))(t), want.MTTF, want.Tolerance)
			}
			if want.Steady.MeanDownTime > 0 {
				s := must(l.Steady(ctx))(t)
				near(t, "steady unavailability", l.Split(s.States).Down, want.Steady.Unavailability, want.Tolerance)
				near(t, "mean down time", l.Split(s.States).Down/s.Frequency, want.Steady.MeanDownTime, want.Tolerance)
			}
		})
	}
}

// BenchmarkPublished builds each leaf anew and finds its reliability at every
// time of the example and its MTTF.
func BenchmarkPublished(b *testing.B) {
	for _, name := range []string{
		"phased-warm-standby", "phased-load-sharing-switch", "load-sharing", "load-sharing-switch-list",
		"cold-standby-approximation", "cold-standby-switch", "spares-two", "inspection", "phase-type-one-crew",
	} {
		b.Run(name, func(b *testing.B) {
			text, err := os.ReadFile(filepath.Join(references, name+".yaml"))
			if err != nil {
				b.Skip("the reference models are not present")
			}
			m := parse(b, string(text))
			for b.Loop() {
				evaluate(b, m)
			}
		})
	}
}

func evaluate(b *testing.B, m *model.Model) {
	l, err := leaf.New(b.Context(), m.System, m.Threshold())
	for _, t := range m.At {
		if err == nil && l.HasReliability() {
			_, err = l.Reliability(b.Context(), t)
		}
	}
	if err == nil && l.HasMTTF() {
		_, err = l.MTTF(b.Context())
	}
	if err != nil {
		b.Fatal(err)
	}
}
