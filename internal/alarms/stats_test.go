package alarms

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestStatsOfAWorkedDay(t *testing.T) {
	r := newRig(t, "s")
	r.hold("s", "nuisance", alarm.Suppressed, 0)
	r.send("s", r.raise("standing", 2*day), r.raise("nuisance", 20*time.Hour))
	for i := range 12 { // one each 10 s: the 11th, at 100 s, starts a flood, which ends when the 8th leaves at 670 s
		ago := 12*time.Hour - time.Duration(i)*10*time.Second
		r.send("s", r.raise("door", ago), r.restore("door", ago))
	}
	span := indices.Span{From: r.now.Add(-day).UnixMilli(), To: r.now.Add(day).UnixMilli()}
	s, err := r.Stats(t.Context(), alarm.Filter{Scope: auth.Everything()}, span, 12*indices.Hour, r.now)
	r.ok(err)
	got := fmt.Sprintf("%d %d %v %.4f %d %d %.4f %d %v %d %s", s.Total, s.Held, s.Counts[wire.Medium], *s.Rate, s.Peak, s.Floods, *s.InFlood,
		s.Chattering, *s.WorstShare, s.Standing, s.Oldest[0].Name)
	if want := fmt.Sprintf("12 1 [0 12 0 0] %.4f 12 1 %.4f 1 100 1 standing", 12.0/144, 570.0/864); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestTimeInFloodAgreesWithCountingEachSecond(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 2))
	span := indices.Span{From: 600_000, To: 10_000_000}
	for range 30 {
		times := make([]int64, 60+random.IntN(150))
		for i := range times {
			times[i] = 1000 * random.Int64N(span.To/1000)
		}
		slices.Sort(times)
		m := newMeter(span, indices.Hour, math.MaxInt64)
		for _, at := range times {
			m.add(alarm.Brief{Raised: at, Priority: wire.Low})
		}
		m.finish()
		upTo := func(at int64) int { n, _ := slices.BinarySearch(times, at+1); return n }
		want, flooded := int64(0), false
		for at := int64(0); at < span.To; at += 1000 {
			left := upTo(at - 600_000)
			flooded = flooded && upTo(at-1)-left >= 5 || upTo(at)-left > 10
			if flooded && span.Contains(at) {
				want += 1000
			}
		}
		if m.inFlood != want {
			t.Fatalf("%d ms in flood, want %d, for %v", m.inFlood, want, times)
		}
	}
}

// fleetInAlarm has one active alarm at each of 10,000 sites.
func fleetInAlarm(b *testing.B) *rig {
	sites := make([]string, 10_000)
	for i := range sites {
		sites[i] = fmt.Sprint("s", i)
	}
	r := newRig(b, sites...)
	for _, site := range sites {
		r.send(site, r.raise("mains", 0))
	}
	return r
}

func BenchmarkFleetInAlarm(b *testing.B) {
	r := fleetInAlarm(b)
	b.Run("list", func(b *testing.B) {
		for b.Loop() {
			r.list()
		}
	})
	b.Run("look", func(b *testing.B) {
		for b.Loop() {
			r.ok(r.look(b.Context(), r.now))
		}
	})
	b.Run("store a raise and its clear", func(b *testing.B) {
		for b.Loop() {
			r.send("s0", r.raise("door", 0), r.restore("door", 0))
		}
	})
}
