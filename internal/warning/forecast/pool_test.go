package forecast

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// simulated draws assets that fail about 6 times a year, watched for up to a year.
func simulated(random *rand.Rand, assets int, shape float64) (rates []float64, counts []Count) {
	for range assets {
		rate, hours := distuv.Gamma{Alpha: shape, Beta: shape * 1460, Src: random}.Rand(), 8760*random.Float64()
		rates, counts = append(rates, rate), append(counts, Count{int(distuv.Poisson{Lambda: rate * hours, Src: random}.Rand()), hours})
	}
	return rates, counts
}

func TestPooledIntervalsCoverAndBeatBothExtremes(t *testing.T) {
	for _, c := range []struct {
		assets int
		shape  float64
	}{{3, 2}, {10, 1}, {10, 4}, {300, 0.7}, {300, 4}} {
		random := rand.New(rand.NewPCG(3, 4))
		var n, covered, pooled, alone, common float64
		for range 1500 / c.assets {
			rates, counts := simulated(random, c.assets, c.shape)
			pool := NewPool(counts)
			for i, truth := range rates {
				r := pool.Rate(counts[i])
				if e := r.Estimate(); e.Low <= truth && truth <= e.High {
					covered++
				}
				miss := func(r Rate) float64 { return math.Pow(r.Within(720)+math.Expm1(-720*truth), 2) }
				n, pooled, alone, common = n+1, pooled+miss(r), alone+miss(counts[i].Alone()), common+miss(pool.Total().Alone())
			}
		}
		t.Logf("%+v: covered %.3f", c, covered/n)
		if covered/n < 0.86 || covered/n > 0.94 || pooled >= min(alone, common) {
			t.Errorf("%+v: squared error %.2f, alone %.2f, one rate %.2f", c, pooled, alone, common)
		}
	}
}

// Forecasts are set against the true chances, which spares the noise of outcomes.
// With a floor under the true rates, the lowest forecasts can only be too low.
func TestForecastsAreCalibratedUnlessTheRatesHaveAFloor(t *testing.T) {
	gaps := func(kinds int, kindRate func(*rand.Rand) float64) (gap [10]float64) {
		random := rand.New(rand.NewPCG(5, 6))
		var n [10]float64
		for range kinds {
			mean, spread, hours := kindRate(random), random.Float64(), 720*float64(1+random.IntN(23))
			rates, counts := make([]float64, 10), make([]Count, 10)
			for i := range rates {
				rates[i] = mean * math.Pow(3, spread*(2*random.Float64()-1))
				counts[i] = Count{int(distuv.Poisson{Lambda: rates[i] * hours, Src: random}.Rand()), hours}
			}
			pool := NewPool(counts)
			for i, truth := range rates {
				chance := pool.Rate(counts[i]).Within(720)
				bin := min(int(10*chance), 9)
				n[bin]++
				gap[bin] += (100*(chance+math.Expm1(-720*truth)) - gap[bin]) / n[bin]
			}
		}
		t.Logf("forecast less truth, in points: %.1f of %.0f", gap, n)
		return gap
	}
	// Kinds that fail from once in 20 years to once a week.
	for bin, gap := range gaps(1000, func(r *rand.Rand) float64 { return math.Pow(1000, r.Float64()) / (20 * 8760) }) {
		if math.Abs(gap) > 2.5 {
			t.Errorf("forecasts from %d%% are off by %.1f points", 10*bin, gap)
		}
	}
	if gap := gaps(200, func(*rand.Rand) float64 { return 1.0 / 1500 })[1]; gap > -5 {
		t.Errorf("with kinds all alike, forecasts from 10%% are off by only %.1f points", gap)
	}
}

func TestPoolsAtTheEdges(t *testing.T) {
	same := func(n int, c Count) (counts []Count) {
		for range n {
			counts = append(counts, c)
		}
		return counts
	}
	own := Count{4, 8760}
	if got := NewPool([]Count{own}).Rate(own); got != own.Alone() {
		t.Errorf("an only asset: %+v", got)
	}
	if got := NewPool([]Count{own}).Rate(Count{}); got.Peers != 1 || got.Quantile(0.05) > own.Alone().Quantile(0.05) || got.Quantile(0.95) < own.Alone().Quantile(0.95) {
		t.Errorf("a newcomer is surer than its one peer: %+v", got)
	}
	if got := NewPool(same(200, own)).Rate(own); math.Abs(got.Mean()*8760/4-1) > 0.01 || got.Shape < 50 || got.Shape > 800 {
		t.Errorf("all alike: %+v", got)
	}
	// Nobody has failed in 50 years together: about half a failure in that time.
	if got := NewPool(same(50, Count{0, 8760})).Rate(Count{0, 8760}); math.Abs(got.Mean()*50*8760-0.5) > 0.1 || got.Quantile(0.05) <= 0 {
		t.Errorf("no failures: %+v", got)
	}
}

func TestTenMinutesAreTooLittleUnlessThereArePeers(t *testing.T) {
	young := Summarise(stays(wire.InService, 1./6))
	if r := (Kind{}).Risk(young, wire.InService); !r.TooLittleHistory || !r.TooFewRepairs {
		t.Errorf("alone: %+v", r)
	}
	old := Record{Failures: Count{4, 8760}, Repairs: Count{4, 40}}
	r := NewKind([]Record{young, old, old, old}).Risk(young, wire.InService)
	if r.TooLittleHistory || r.TooFewRepairs || r.Peers != 3 || r.Outage.Day.Value < 0.008 || r.Outage.Day.Value > 0.02 {
		t.Errorf("with peers: %+v %+v", r, r.Outage)
	}
}

func TestLivesAreCensoredAndTruncatedAroundUnknownTime(t *testing.T) {
	h := stays(wire.InService, 100., wire.ForcedOutage, 4., wire.Unknown, 10., wire.ForcedOutage, 6., wire.InService, 50.,
		wire.PlannedOutage, 30., wire.Reserve, 20., wire.Unknown, 200., wire.InService, 30., wire.ForcedOutage, 2., wire.InService, 9.)
	lives, repairs := Lives(h)
	if want := []fit.Life{{Time: 100, Failed: true}, {Time: 70}, {Entry: 270, Time: 300, Failed: true}, {Time: 9}}; !reflect.DeepEqual(lives, want) {
		t.Errorf("lives = %+v", lives)
	}
	if want := []fit.Life{{Time: 4}, {Entry: 14, Time: 20, Failed: true}, {Time: 2, Failed: true}}; !reflect.DeepEqual(repairs, want) {
		t.Errorf("repairs = %+v", repairs)
	}
	if got, want := Summarise(h), (Record{Count{2, 209}, Count{2, 12}, wire.InService, 9, h.Known.To}); got != want {
		t.Errorf("record = %+v", got)
	}
}

func TestMovesIgnoreRampsAndUnseenTime(t *testing.T) {
	const out, half, full = 0, 1, 2
	m := NewMoves(3)
	for _, s := range [][2]int{{0, full}, {600, half}, {603, half}, {720, out}, {780, half}, {783, full}, {843, Unseen}, {5000, out}, {5060, Unseen}} {
		m.See(int64(s[0])*indices.Hour/60, s[1])
	}
	if want := [][]int{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}; !reflect.DeepEqual(m.Counts, want) {
		t.Errorf("counts = %v", m.Counts)
	}
	for level, want := range []float64{2.05, 2, 11} {
		if math.Abs(m.Hours[level]-want) > 1e-9 {
			t.Errorf("hours = %v", m.Hours)
		}
	}
}

func BenchmarkPoolOf10000(b *testing.B) {
	_, counts := simulated(rand.New(rand.NewPCG(1, 2)), 10_000, 2)
	for b.Loop() {
		pool := NewPool(counts)
		for _, c := range counts {
			pool.Rate(c)
		}
	}
}
