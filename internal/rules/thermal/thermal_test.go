package thermal

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var coolings = []Cooling{Distribution, ONAN, ONAF, OF, OD}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s = %.9g, want %.9g within %g", what, got, want, within)
	}
}

// The figures are those of the worked example in the tests of
// github.com/alliander-opensource/transformer-thermal-model, which allow 1.5 K.
func TestWorkedExample(t *testing.T) {
	m := Typical(ONAF)
	m.OilRise, m.Gradient, m.LossRatio = 38.3, 1.4*14.5, 1000
	s, from := State{Oil: 25.6 + 12.7}, time.Duration(0)
	for _, step := range []struct {
		until              time.Duration // minutes
		load, oil, hotSpot float64
	}{{190, 1, 61.9, 83.8}, {365, 0.6, 44.4, 54}, {500, 1.5, 89.2, 127}, {705, 0.3, 35, 37.54}, {730, 2.1, 67.9, 138.6}, {745, 0, 60.3, 75.3}} {
		s, from = m.After(s, m.Steady(step.load, 25.6), (step.until-from)*time.Minute), step.until
		within := 0.1
		if step.until == 500 {
			within = 1.1
		}
		near(t, "top oil", s.Oil, step.oil, within)
		near(t, "hot spot", s.HotSpot(), step.hotSpot, within)
	}
	for paper, days := range map[Paper]float64{Normal: 1.259921, Upgraded: 0.349942} { // the same source
		near(t, "a day at 100 °C", m.Aged(paper, State{Oil: 100}, State{Oil: 100}, 24*time.Hour)/24, days, 1e-6)
	}
}

// The loading guide's example of half an hour's overload with pumped oil.
func TestOverloadWithPumpedOil(t *testing.T) {
	m := Typical(OF)
	s := m.After(m.Steady(0.8, 20), m.Steady(1.4, 20), 30*time.Minute)
	near(t, "hot spot", s.HotSpot(), 114.2, 0.05)
	near(t, "at the day's end", m.After(s, m.Steady(0.8, 20), 1410*time.Minute).HotSpot(), 75.2, 0.05)
}

func TestRatedLoadAgesNormally(t *testing.T) {
	for _, c := range coolings {
		near(t, string(c), Normal.Ageing(Typical(c).Steady(1, 20).HotSpot()), 1, 1e-12)
	}
}

// One long step must give what a walk of seconds does.
func TestAgainstSmallSteps(t *testing.T) {
	const horizon = 4 * time.Hour
	random := rand.New(rand.NewPCG(1, 2))
	reached, passing := 0, 0
	for i := range 100 {
		m, paper := Typical(coolings[i%5]), []Paper{Normal, Upgraded}[i%2]
		start, steady := m.Steady(1.2*random.Float64(), 20), m.Steady(1.6*random.Float64(), 20)
		start.Oil += 40 * random.Float64()
		limit := start.HotSpot() + 20*random.Float64() - 1
		s, aged, first := start, 0.0, horizon
		for at := time.Duration(0); at < horizon; at += time.Second {
			if s.HotSpot() >= limit {
				first = min(first, at)
			}
			next := m.After(s, steady, time.Second)
			aged += paper.Ageing((s.HotSpot()+next.HotSpot())/2) / 3600
			s = next
		}
		near(t, "hot spot", m.After(start, steady, horizon).HotSpot(), s.HotSpot(), 1e-8)
		near(t, "life used", m.Aged(paper, start, steady, horizon), aged, 1e-4*aged)
		near(t, "seconds to the limit", m.TimeTo(limit, start, steady, horizon).Seconds(), first.Seconds(), 1)
		if first < horizon {
			reached++
		}
		if first > 0 && first < horizon && steady.HotSpot() < limit {
			passing++
		}
	}
	if reached < 10 || reached > 90 || passing == 0 {
		t.Errorf("%d cases reach the limit, %d of them only in passing", reached, passing)
	}
}
