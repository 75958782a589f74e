package supply

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

func minutes(from, to int) indices.Span {
	return indices.Span{From: int64(from) * minute, To: int64(to) * minute}
}

func TestWorkedExample(t *testing.T) {
	f := Sum([]Interruption{
		{"a", minutes(0, 60), 200}, {"a", minutes(30, 90), 100}, // 100 for 60 minutes, 100 for 90
		{"b", minutes(30, 35), 500}, {"b", minutes(50, 50), 100}, // momentary
		{"c", minutes(998, 1100), 50}, // sustained, with 2 minutes inside
		{"c", minutes(-50, 0), 50},
	}, minutes(0, 1000), 1000, DefaultSustained).Figures()
	for name, v := range map[string][2]float64{"saifi": {*f.SAIFI, 0.25}, "saidi": {*f.SAIDI, 20.1}, "caidi": {*f.CAIDI, 80.4}, "asai": {*f.ASAI, 0.9849}, "maifi": {*f.MAIFI, 0.6}} {
		if math.Abs(v[0]-v[1]) > 1e-12 {
			t.Errorf("%s = %v, want %v", name, v[0], v[1])
		}
	}
	if f := Sum(nil, minutes(0, 10), 5, DefaultSustained).Figures(); f.CAIDI != nil || *f.ASAI != 1 {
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
			length := 0
			for m, out := range customer {
				if out {
					length++
					continue
				}
				if began := m-length >= 10 && m-length < 50; began && length > 5 {
					want[0], want[1] = want[0]+1, want[1]+float64(length)
				} else if began && length > 0 {
					want[2]++
				}
				length = 0
			}
		}
		f := Sum(rows, minutes(10, 50), 10, DefaultSustained).Figures()
		if got := [3]float64{f.CustomerInterruptions, f.CustomerMinutes, f.CustomerMomentaries}; got != want {
			t.Fatalf("%v gave %v, want %v", rows, got, want)
		}
	}
}

func TestMajorEventDays(t *testing.T) {
	date := func(year, day int) indices.Date { return indices.DateOf(time.Date(year, 1, day, 0, 0, 0, 0, time.UTC)) }
	// 20 days whose ln SAIDI is ln 10 ± ln 2 in turn.
	days := Days{}
	days.Add(date(2018, 1), minutes(0, 9000), 100, false) // too long ago
	for day := range 20 {
		days.Add(date(2024, day+1), minutes(0, []int{10, 40}[day%2]), 50, false)
	}
	want := 10 * math.Pow(2, 2.5*math.Sqrt(20.0/19)) // 59.17
	days.Add(date(2025, 1), minutes(0, 59), 100, true)
	days.Add(date(2025, 2), minutes(0, 30), 100, true)
	days.Add(date(2025, 2), minutes(0, 60), 50, true)
	m := days.MajorEvents(100)
	if got := m.Thresholds[0]; math.Abs(*got.SAIDI-want) > 1e-9 || got.Days != 20 || got.OwnYear ||
		len(m.Days) != 1 || m.Days[0] != (MajorDay{"2025-01-02", 60}) || *m.SAIDI != 59 || *m.SAIFI != 1 {
		t.Errorf("%+v, want a threshold of %v", m, want)
	}
	delete(days, date(2024, 1))
	if got := days.MajorEvents(100).Thresholds[0]; got.Days != 21 || !got.OwnYear {
		t.Errorf("with 19 earlier days: %+v", got)
	}
	few := Days{}
	few.Add(date(2025, 1), minutes(0, 600), 100, true)
	if m := few.MajorEvents(100); m.Thresholds[0].SAIDI != nil || len(m.Days) != 0 || *m.SAIDI != 600 {
		t.Errorf("one day: %+v", m)
	}
}
