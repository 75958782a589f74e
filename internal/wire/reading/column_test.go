package reading

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func sameBits(a, b Value) bool {
	return a.Quality == b.Quality && math.Float64bits(a.V) == math.Float64bits(b.V)
}

func roundTrip(t rapid.TB, values []Value) {
	r := NewReader(AppendColumn(nil, values))
	got := make([]Value, len(values))
	r.Column(got)
	if r.Err() != nil || r.Len() != 0 || !slices.EqualFunc(got, values, sameBits) {
		t.Fatalf("%v came back as %v (%v, %d bytes left)", values, got, r.Err(), r.Len())
	}
}

func TestColumnIsLossless(t *testing.T) {
	roundTrip(t, []Value{Of(math.Copysign(0, -1)), Of(0)})
	roundTrip(t, []Value{Of(1 << 52), Of(0.5)}) // the second needs places that overflow the first
	roundTrip(t, []Value{Of(math.MaxFloat64), Of(math.SmallestNonzeroFloat64), Of(-1 << 53), Of(1 << 53)})
	rapid.Check(t, func(t *rapid.T) {
		divisor := math.Pow10(rapid.IntRange(0, 16).Draw(t, "places"))
		kinds := []*rapid.Generator[Value]{
			rapid.Map(rapid.Int64(), func(n int64) Value { return Of(float64(n) / divisor) }),
			rapid.Map(rapid.ByteRange(1, 255), func(q byte) Value { return Value{Quality: Quality(q)} }),
			rapid.Map(rapid.Float64(), Of),
		}
		roundTrip(t, rapid.SliceOf(rapid.OneOf(kinds[:rapid.IntRange(1, 3).Draw(t, "kinds")]...)).Draw(t, "values"))
	})
}

func TestInstrumentReadingsTakeAByteEach(t *testing.T) {
	var noisy, steady []Value
	for i := range 1000 {
		noisy, steady = append(noisy, Of(float64(4299+i*7%31)/100)), append(steady, Of(42.99))
	}
	if n := len(AppendColumn(nil, noisy)); n != 1002 {
		t.Errorf("noisy readings took %d bytes", n)
	}
	if n := len(AppendColumn(nil, steady)); n != 3 {
		t.Errorf("steady readings took %d bytes", n)
	}
}

func TestTimesAreLossless(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		times := rapid.SliceOf(rapid.OneOf(rapid.Int64(), rapid.Int64Range(0, 3))).Draw(t, "times")
		base := rapid.Int64().Draw(t, "base")
		r, got := NewReader(AppendTimes(nil, base, times)), make([]int64, len(times))
		r.Times(base, got)
		if r.Err() != nil || r.Len() != 0 || !slices.Equal(got, times) {
			t.Fatalf("got %v (%v)", got, r.Err())
		}
	})
}

func FuzzColumn(f *testing.F) {
	f.Add(AppendColumn(nil, []Value{Of(1.5), {Quality: NoReply}, Of(math.Pi)}), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, n uint8) {
		NewReader(data).Times(0, make([]int64, n))
		r, values := NewReader(data), make([]Value, n)
		r.Column(values)
		if r.Err() != nil {
			return
		}
		if slices.ContainsFunc(values, func(v Value) bool { return math.IsNaN(v.V) || math.IsInf(v.V, 0) }) {
			t.Fatalf("not finite: %v", values)
		}
		roundTrip(t, values)
	})
}
