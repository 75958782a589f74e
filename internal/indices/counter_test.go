package indices

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

func quarterly(values ...float64) []Count {
	counts := make([]Count, len(values))
	for i, v := range values {
		counts[i] = Count{int64(i) * Hour / 4, v}
	}
	return counts
}

func gained(counts []Count, span Span) float64 {
	sums := []float64{0}
	Limits(nil).Spread(counts, []int64{span.From, span.To}, sums)
	return sums[0]
}

func TestCounterFaults(t *testing.T) {
	for name, c := range map[string]struct {
		values []float64
		want   float64
	}{
		"16 bits":                  {[]float64{65000, 65400, 200, 500}, 1036},
		"16 bits of 0.01":          {[]float64{650, 654, 2, 5}, 10.36},
		"32 bits of 0.01":          {[]float64{42949670, 42949672, 1.04, 3.04}, 6},
		"six digits":               {[]float64{999990, 999996, 3, 9}, 19},
		"a wrap onto zero":         {[]float64{9990, 9995, 0, 5}, 15},
		"a reset near a limit":     {[]float64{99000, 99001, 99002, 1, 2}, 4},
		"a reset through zero":     {[]float64{50, 60, 0, 0, 40, 45}, 55},
		"asleep":                   {[]float64{50, 60, 0, 0, 61, 65}, 15},
		"a torn reading":           {[]float64{70000, 70002, 4468, 70006}, 6},
		"all ones for a moment":    {[]float64{500, 502, 42949672.95, 506}, 6},
		"all ones when first seen": {[]float64{4294967295, 4294967295, 8384, 8385, 8386}, 2},
		"the same, then at rest":   {[]float64{42949672.95, 8384, 8384, 8384}, 0},
		"jitter":                   {[]float64{500, 502, 501, 501.5, 504}, 4},
		"a new meter":              {[]float64{900, 600, 601, 602, 603, 604, 605, 606, 607, 608, 609, 610}, 3},
		"a new meter that has run": {[]float64{8380, 8381, 3000, 3001, 3002}, 3},
		"asleep when first seen":   {[]float64{0, 0, 8384, 8385, 8386}, 2},
		"one short run":            {[]float64{2, 2, 2, 9, 9, 9}, 7},
		"frozen, then catching up": {[]float64{500, 501, 501, 501, 501, 560, 561}, 61},
		"from zero":                {[]float64{0, 0, 3, 5}, 5},
		"a lone reading is none":   {[]float64{7000}, 0},
	} {
		if got := gained(quarterly(c.values...), Span{0, 100 * Hour}); math.Abs(got-c.want) > 1e-6 {
			t.Errorf("%s: %v gained %v, want %v", name, c.values, got, c.want)
		}
	}
}

// A solar pump under passing clouds, whose counter wraps again and again and
// reads zero at night.
func TestWrappingCounterIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct{ steps, scale, peak float64 }{{1 << 16, 1, 2500}, {1 << 16, 0.01, 300}, {1 << 32, 0.001, 5e6}, {1 << 31, 1, 5e6}, {1e5, 0.1, 900}} {
		var values []float64
		total := 1.0
		for quarter := range 96 * 200 {
			sun := math.Sin(2 * math.Pi * float64(quarter) / 96)
			total += math.Floor(max(0, sun) * c.peak * (0.3 + 0.7*random.Float64()))
			if sun < -0.2 {
				values = append(values, 0)
			} else {
				values = append(values, math.Mod(total, c.steps)*c.scale)
			}
		}
		if got, want := gained(quarterly(values...), Span{0, 5000 * Hour}), (total-1)*c.scale; total < 3*c.steps || math.Abs(got/want-1) > 1e-9 {
			t.Errorf("%v steps of %v: gained %v, want %v in %.0f wraps", c.steps, c.scale, got, want, total/c.steps)
		}
	}
}

func TestContextSettlesAStretch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 1, 2, 3, 60, 97, 98, 99, 5000, 0.001, 1e9, 1e38}), 40, 80).Draw(t, "values")
		counts := quarterly(values...)
		from := rapid.IntRange(0, len(counts)-1).Draw(t, "from")
		to := rapid.IntRange(from, len(counts)-1).Draw(t, "to")
		reach := func(at, step int) int {
			for n := 0; n < Context && at+step >= 0 && at+step < len(counts); {
				at += step
				if counts[at].V > 0 && counts[at].V < MaxCount {
					n++
				}
			}
			return at
		}
		span := Span{counts[from].T, counts[to].T + Hour/4}
		near := counts[reach(from, -1) : reach(to, 1)+1]
		if Limits(nil).NeedPast(near) {
			near = counts[:reach(to, 1)+1]
		}
		if whole, part := gained(counts, span), gained(near, span); whole != part || whole < 0 {
			t.Fatalf("all the readings give %v, and the context %v", whole, part)
		}
	})
}

// A counter at 8,384 kWh gains 8 in a day, and for a while reads something else.
func TestNonsenseForAWhileAddsNothing(t *testing.T) {
	for _, step := range []int64{Hour / 8, Hour} {
		for _, wrong := range []float64{0.005, 0, 3000, 5000, 4294967.295, 1e9, 1e38, 1e306} {
			for _, from := range []int64{2 * Hour, 10 * Hour} { // at night, and while it runs
				for _, length := range []int64{3 * step, 3 * Hour, 9 * Hour} {
					var counts []Count
					for at := int64(0); at <= 24*Hour; at += step {
						v := 8384 + Span{8 * Hour, at}.Within(Span{0, 16 * Hour}).Hours()
						if (Span{from, from + length}).Contains(at) {
							v = wrong
						}
						counts = append(counts, Count{at, v})
					}
					sums := []float64{0}
					leaps := Limits(nil).Spread(counts, []int64{0, 25 * Hour}, sums)
					if math.Abs(sums[0]-8) > 1e-6 || wrong > 1e6 && (len(leaps) == 0 || leaps[0] != Leap{from, counts[from/step-1].V, wrong}) {
						t.Errorf("%g from hour %d for %d min, read every %d min: gained %v, set aside %v", wrong, from/Hour, length/60_000, step/60_000, sums[0], leaps)
					}
				}
			}
		}
	}
}

func TestALeapPastTheLimitIsSetAside(t *testing.T) {
	counts, edges := quarterly(8384, 8385, 8386, 8486, 8487), []int64{0, 9 * Hour}
	for want, limits := range map[float64]Limits{3: {{0, 10}}, 103: {{0, 10}, {Hour / 2, 0}}} {
		sums := []float64{0}
		if leaps := limits.Spread(counts, edges, sums); sums[0] != want || (len(leaps) == 1) != (want == 3) {
			t.Errorf("limits %v: gained %v and set aside %v", limits, sums[0], leaps)
		}
	}
}
