package supply

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

func minutes(from, to int) indices.Span {
	return indices.Span{From: int64(from) * minute, To: int64(to) * minute}
}

func TestWorkedExample(t *testing.T) {
	f := Compute([]Interruption{
		{"a", minutes(0, 60), 200}, {"a", minutes(30, 90), 100}, // 100 for 60 minutes, 100 for 90
		{"b", minutes(30, 35), 500}, {"b", minutes(50, 50), 100}, // momentary
		{"c", minutes(998, 1100), 50}, // sustained, with 2 minutes inside
		{"c", minutes(-50, 0), 50},
	}, minutes(0, 1000), 1000, DefaultSustained)
	for name, v := range map[string][2]float64{"saifi": {*f.SAIFI, 0.25}, "saidi": {*f.SAIDI, 15.1}, "caidi": {*f.CAIDI, 60.4}, "asai": {*f.ASAI, 0.9849}, "maifi": {*f.MAIFI, 0.6}} {
		if math.Abs(v[0]-v[1]) > 1e-12 {
			t.Errorf("%s = %v, want %v", name, v[0], v[1])
		}
	}
	if f := Compute(nil, minutes(0, 10), 5, DefaultSustained); f.CAIDI != nil || *f.ASAI != 1 {
		t.Errorf("no interruptions gave %+v", f)
	}
}

func TestAgainstEachCustomersOwnRecord(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var rows []Interruption
		var off [2][5][80]bool // asset, customer, minute
		for range rng.IntN(9) {
			asset, from, n := rng.IntN(2), rng.IntN(60), rng.IntN(6)
			to := from + 1 + rng.IntN(12)
			rows = append(rows, Interruption{string(rune('a' + asset)), minutes(from, to), int64(n)})
			for c := range n {
				for m := from; m < to; m++ {
					off[asset][c][m] = true
				}
			}
		}
		var want [3]float64
		for _, customer := range append(off[0][:], off[1][:]...) {
			length, inside := 0, 0.0
			for m, out := range customer {
				if out {
					length++
					if m >= 10 && m < 50 {
						inside++
					}
					continue
				}
				if inside > 0 && length > 5 {
					want[0], want[1] = want[0]+1, want[1]+inside
				} else if inside > 0 {
					want[2]++
				}
				length, inside = 0, 0
			}
		}
		f := Compute(rows, minutes(10, 50), 10, DefaultSustained)
		if got := [3]float64{f.CustomerInterruptions, f.CustomerMinutes, f.CustomerMomentaries}; got != want {
			t.Fatalf("%v gave %v, want %v", rows, got, want)
		}
	}
}
