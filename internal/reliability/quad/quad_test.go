package quad

import (
	"errors"
	"math"
	"testing"
)

func TestLife(t *testing.T) {
	step := func(t float64) float64 {
		if t < 7.39 { // just past a knot, at e²
			return math.Exp(-t / 10)
		}
		return 0
	}
	for _, c := range []struct {
		name   string
		r      func(float64) float64
		breaks []float64
		want   float64
	}{
		{"brief", func(t float64) float64 { return math.Exp(-t * 1e30) }, nil, 1e-30},
		{"long", func(t float64) float64 { return math.Exp(-t / 1e100) }, nil, 1e100},
		{"spread out", func(t float64) float64 { return math.Exp(-math.Pow(t, 0.1)) }, nil, 3628800},
		{"steep", func(t float64) float64 { return math.Exp(-math.Pow(t/50, 1000)) }, nil, 50 * math.Gamma(1.001)},
		{"a few live far longer", func(t float64) float64 { return math.Exp(-t) + 1e-20*math.Exp(-t/1e20) }, nil, 2},
		{"known jump", step, []float64{7.39}, -10 * math.Expm1(-0.739)},
		{"hidden jump", step, nil, -10 * math.Expm1(-0.739)},
		{"down at once", func(float64) float64 { return 0 }, nil, 0},
		{"endless", func(t float64) float64 { return 1e-9 + math.Exp(-t)/2 }, nil, math.Inf(1)},
	} {
		got, err := Life(t.Context(), func(t float64) (float64, error) { return c.r(t), nil }, c.breaks)
		if err != nil || got != c.want && !(math.Abs(got/c.want-1) < 1e-9) {
			t.Errorf("%s: %.13g, %v; want %.13g", c.name, got, err, c.want)
		}
	}
}

func TestLifePassesOnAnError(t *testing.T) {
	failure := errors.New("no")
	_, err := Life(t.Context(), func(t float64) (float64, error) {
		if t > 100 {
			return 0, failure
		}
		return 1, nil
	}, nil)
	if !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}

func TestEvenLife(t *testing.T) {
	for _, second := range []float64{1, 30, 1e6} { // the last is too wide for the trapezoid rule
		r := func(t float64) (float64, error) { return (math.Exp(-t*t) + math.Exp(-t*t/second/second)) / 2, nil }
		want := math.Sqrt(math.Pi) / 4 * (1 + second)
		if got, err := EvenLife(t.Context(), r, 1); err != nil || math.Abs(got/want-1) > 1e-9 {
			t.Errorf("got %.13g, %v; want %.13g", got, err, want)
		}
	}
}

func TestLogIntegralFindsANarrowPeakFromAfar(t *testing.T) {
	for _, width := range []float64{100, 1, 1e-3, 1e-6} {
		for centre := -40.0; centre < 40; centre += 0.375 {
			got := LogIntegral{
				G:    func(x float64) float64 { return -300 - (x-centre)*(x-centre)/width/width },
				From: math.Inf(-1), To: math.Inf(1), Tolerance: Fine, Floor: -400,
			}.Log()
			if want := math.Log(width*math.Sqrt(math.Pi)) - 300; math.Abs(got-want) > 1e-8 {
				t.Errorf("width %g at %g: %.12g, want %.12g", width, centre, got, want)
			}
		}
	}
}
