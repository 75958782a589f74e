package chunk

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func same(a, b Run) bool {
	return slices.Equal(a.Times, b.Times) && slices.EqualFunc(a.Values, b.Values, func(v, w reading.Value) bool {
		return math.Float64bits(v.V) == math.Float64bits(w.V) && v.Quality == w.Quality
	})
}

// readAll gives what can be read of a chunk, and whether that is all.
func readAll(data []byte) (run Run, whole bool) {
	segments, err := Open(7, 0, data)
	whole = err == nil
	run = Decode(segments, Run{}, func(Segment) { whole = false })
	return run, whole
}

// signal is a kind of reading, with the most bytes that one may take.
type signal struct {
	name  string
	most  float64
	value func(i int) float64
}

func signals(random *rand.Rand) []signal {
	walk := 0.0
	step := func() float64 {
		walk += float64(random.IntN(3) - 1)
		return walk
	}
	noise := func() float64 { return float64(5600 + random.IntN(16)) } // 4 bits
	return []signal{
		{"constant", 0.02, func(int) float64 { return 230.4 }},
		{"counter", 0.04, func(i int) float64 { return float64(1e9+7*i) / 100 }},
		{"rare changes", 0.05, func(i int) float64 { return float64(i / 500 % 2) }},
		{"walk", 0.24, func(int) float64 { return step() }},
		{"noise", 0.55, func(int) float64 { return noise() / 10 }},
		{"quarters", 0.54, func(int) float64 { return noise() / 4 }},
		{"multiplied", 0.65, func(int) float64 { return noise() * 0.1 }},
		{"float32 of decimals", 0.55, func(int) float64 { return float64(float32(noise() / 100)) }},
		{"steps of a converter", 0.6, func(int) float64 { return noise() * math.Pi }},
		{"repeated", 0.2, func(i int) float64 { return math.Round(1e4 * math.Sin(float64(i%100))) }},
		{"an odd one out", 0.58, func(i int) float64 { return noise() + float64(1-min(i%999, 1))*math.Pi }},
		{"float32", 2.7, func(int) float64 { return float64(float32(230 + random.NormFloat64())) }},
		{"float64", 7.5, func(int) float64 { return random.NormFloat64() }},
		{"any bits", 8.3, func(int) float64 { return math.Float64frombits(random.Uint64() &^ (1 << 52)) }},
	}
}

func (s signal) run(n int, step int64) (run Run) {
	for i := range n {
		run.Add(int64(i)*step, reading.Value{V: s.value(i)})
	}
	return run
}

func TestEachKindOfSignalComesBackAndIsSmall(t *testing.T) {
	for _, s := range signals(rand.New(rand.NewPCG(1, 0))) {
		run := s.run(2*shortSegment, 1000)
		data := Encode(7, Split(7, run))
		if got, whole := readAll(data); !whole || !same(got, run) {
			t.Errorf("%s did not come back", s.name)
		}
		if size := float64(len(data)) / float64(run.Len()); size > s.most {
			t.Errorf("%s takes %.3f bytes a value, want at most %g", s.name, size, s.most)
		}
	}
}

func TestAnyReadingsComeBackThroughMerges(t *testing.T) {
	odd := []float64{0, math.Copysign(0, -1), math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64, 1 << 53, 1<<53 + 2, 0.1, 1e-7}
	value := rapid.Custom(func(t *rapid.T) reading.Value {
		if quality := rapid.IntRange(0, 20).Draw(t, "quality"); quality > 1 && quality < 6 {
			return reading.Value{Quality: reading.Quality(quality)}
		}
		return reading.Of(rapid.OneOf(rapid.SampledFrom(odd), rapid.Float64()).Draw(t, "v"))
	})
	rapid.Check(t, func(t *rapid.T) {
		var (
			all      Run
			segments []Segment
		)
		for range rapid.IntRange(1, 4).Draw(t, "runs") {
			var run Run
			values, scale := rapid.SliceOfN(value, 1, 40).Draw(t, "values"), rapid.SampledFrom([]int64{1, 1000, Day}).Draw(t, "scale")
			for i := range rapid.IntRange(1, 80).Draw(t, "n") {
				run.Add(scale*rapid.Int64Range(-900, 900).Draw(t, "t"), values[i%len(values)])
			}
			all.Append(run)
			run.Sort()
			segments = Merge(append(segments, Pending(7, run)), func(Segment) { t.Fatal("damaged") })
		}
		all.Sort()
		if got, whole := readAll(Encode(7, segments)); !whole || !same(got, all) {
			t.Fatalf("got %v, want %v", got, all)
		}
	})
}

func TestAnyIntegersComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		some := rapid.SliceOfN(rapid.OneOf(rapid.Int64(), rapid.SampledFrom([]int64{math.MinInt64, math.MaxInt64, 0})), 1, 5).Draw(t, "some")
		xs := rapid.SliceOfN(rapid.SampledFrom(some), 1, 200).Draw(t, "xs")
		r, got := reading.NewReader(appendInts(nil, xs)), make([]int64, len(xs))
		readInts(r, got)
		if r.Err() != nil || r.Len() > 0 || !slices.Equal(got, xs) {
			t.Fatalf("got %v: %v", got, r.Err())
		}
	})
}

func TestEveryFlippedBitIsFoundAndSparesTheOtherSegment(t *testing.T) {
	run := signals(rand.New(rand.NewPCG(2, 0)))[3].run(200, 1000)
	segments := append(Split(7, run.Slice(0, 100)), Split(7, run.Slice(100, 200))...)
	data := Encode(7, segments)
	for bit := range 8 * len(data) {
		flipped := slices.Clone(data)
		flipped[bit/8] ^= 1 << (bit % 8)
		got, whole := readAll(flipped)
		if whole || bit/8 >= len(data)-len(segments[1].Body) && !same(got, run.Slice(0, 100)) {
			t.Fatalf("bit %d: %d readings, whole is %v", bit, got.Len(), whole)
		}
	}
	if _, err := Open(8, 0, data); err == nil {
		t.Error("it passed for another point's")
	}
}

func FuzzSegment(f *testing.F) {
	for _, s := range signals(rand.New(rand.NewPCG(3, 0))) {
		body := encode(7, s.run(200, 1000)).Body
		f.Add(body[:len(body)-checksumBytes], uint8(199))
	}
	f.Fuzz(func(_ *testing.T, body []byte, n uint8) {
		readAll(body)
		readAll(Encode(7, []Segment{{Count: int(n) + 1, Body: Seal(slices.Clone(body), 7, 0, int64(n)+1)}}))
	})
}

func BenchmarkNoise(b *testing.B) {
	run := signals(rand.New(rand.NewPCG(4, 0)))[4].run(shortSegment, 1000)
	segments := Split(7, run)
	b.Run("encode", func(b *testing.B) {
		for b.Loop() {
			Split(7, run)
		}
	})
	b.Run("decode", func(b *testing.B) {
		for got := (Run{}); b.Loop(); {
			got = Decode(segments, got, nil)
		}
	})
}
