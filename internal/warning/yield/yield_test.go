package yield

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const firstDay Date = 20_000

// district is pumps of several sizes under one sky, each with 6% of noise of its own.
func district(seed uint64, pumps, days int) []*Pump {
	random := rand.New(rand.NewPCG(seed, 1))
	all := make([]*Pump, pumps)
	for i := range all {
		all[i] = &Pump{Rating: float64(3 + i%5), First: firstDay, Place: Place{Located: true, Lat: 14 + random.Float64()/5, Lon: 77 + random.Float64()/5}}
	}
	for range days {
		sun := min(6, 2+7*random.Float64())
		for _, p := range all {
			p.KWh = append(p.KWh, float32(sun*p.Rating*(1+0.06*random.NormFloat64())))
		}
	}
	return all
}

func (p *Pump) scale(lastDays int, by float64) {
	for i := len(p.KWh) - lastDays; i < len(p.KWh); i++ {
		p.KWh[i] *= float32(by)
	}
}

func TestAFallIsToldFromTheWeather(t *testing.T) {
	for name, c := range map[string]struct {
		pumps, days int
		change      func(own *Pump, others []*Pump)
		want        []State
	}{
		"healthy":            {6, 60, func(*Pump, []*Pump) {}, []State{Normal, Weather}},
		"a fall to 60%":      {6, 60, func(p *Pump, _ []*Pump) { p.scale(3, 0.6) }, []State{Low}},
		"with no rating":     {6, 60, func(p *Pump, _ []*Pump) { p.Rating = 0; p.scale(3, 0.6) }, []State{Low}},
		"for most of a past": {6, 60, func(p *Pump, _ []*Pump) { p.scale(40, 0.55) }, []State{Low}},
		"to nothing":         {2, 60, func(p *Pump, _ []*Pump) { p.scale(3, 0) }, []State{Low}},
		"for one day":        {6, 60, func(p *Pump, _ []*Pump) { p.scale(1, 0) }, []State{Normal, Weather}},
		"always small":       {6, 60, func(p *Pump, _ []*Pump) { p.scale(60, 0.5) }, []State{Normal, Weather}},
		"new and small":      {6, 4, func(p *Pump, _ []*Pump) { p.scale(4, 0.55) }, []State{Low}},
		"new with no rating": {6, 4, func(p *Pump, _ []*Pump) { p.Rating = 0 }, []State{Learning}},
		"all together": {6, 60, func(p *Pump, others []*Pump) {
			for _, each := range append(others, p) {
				each.scale(20, 0.5)
			}
		}, []State{Weather}},
		"neighbours behind with a backlog": {6, 60, func(p *Pump, others []*Pump) {
			p.scale(9, 0.5)
			for _, each := range others {
				each.KWh = each.KWh[:51]
			}
		}, []State{Normal, Weather}},
		"with a day missing": {6, 60, func(p *Pump, _ []*Pump) { p.scale(4, 0.6); p.KWh[58] = float32(math.NaN()) }, []State{Low}},
		"half mended":        {6, 60, func(p *Pump, _ []*Pump) { p.Standing = true; p.scale(3, 0.72) }, []State{Low}},
		"mended":             {6, 60, func(p *Pump, _ []*Pump) { p.Standing = true }, []State{Normal, Weather}},
		"warned for months": {6, 300, func(p *Pump, _ []*Pump) {
			p.Standing, p.Warned = true, []Days{{firstDay + 50, firstDay + 301}}
			p.scale(250, 0.6)
		}, []State{Low}},
		"accepted":    {6, 60, func(p *Pump, _ []*Pump) { p.Accepted = firstDay + 40; p.scale(20, 0.6) }, []State{Normal, Weather}},
		"alone":       {1, 60, func(p *Pump, _ []*Pump) { p.scale(7, 0.6) }, []State{Low}},
		"alone, dull": {1, 60, func(p *Pump, _ []*Pump) { p.scale(4, 0.4) }, []State{Normal}},
	} {
		right := 0
		for seed := range uint64(50) {
			pumps := district(seed, c.pumps, c.days)
			c.change(pumps[0], slices.Clone(pumps[1:]))
			if slices.Contains(c.want, Compare(pumps[0], Neighbours(pumps)[pumps[0]]).State) {
				right++
			}
		}
		// A fall may take a day more to show through the noise, but a false warning has no excuse.
		if right < 47 || right < 50 && c.want[0] != Low && name != "alone, dull" {
			t.Errorf("%s: %v in %d of 50 districts", name, c.want, right)
		}
	}
}

func TestNeighboursAreTheNearestOrShareATag(t *testing.T) {
	at := func(lat, lon float64, tags ...string) *Pump {
		return &Pump{Place: Place{Located: lat != 0, Lat: lat, Lon: lon, Tags: tags}}
	}
	pumps := []*Pump{
		at(-16.4, 179.9, "all"), at(-16.5, -179.9, "all"), // across the date line
		at(14, 77, "all", "south"), at(15, 77, "all", "south"), at(28, 77, "all", "south"),
		at(0, 0, "all", "east"), at(0, 0, "all", "east"), at(0, 0),
		{Place: Place{Kind: "inverter", Located: true, Lat: -16.4, Lon: 179.9}},
	}
	var got [][]int
	for _, p := range pumps {
		var places []int
		for _, n := range Neighbours(pumps)[p] {
			places = append(places, slices.Index(pumps, n))
		}
		got = append(got, places)
	}
	if want := "[[1] [0] [3] [2] [5 6] [6] [5] [] []]"; fmt.Sprint(got) != want {
		t.Errorf("%v, want %s", got, want)
	}

	pumps = district(1, 200, 0)
	for p, found := range Neighbours(pumps) {
		nearer := slices.DeleteFunc(slices.Clone(pumps), func(o *Pump) bool { return o == p || p.km(o.Place) > p.km(found[len(found)-1].Place) })
		if len(found) != mostNeighbours || len(nearer) != mostNeighbours {
			t.Fatalf("%d were found, and %d are as near", len(found), len(nearer))
		}
	}
}

func BenchmarkCompare10000Pumps(b *testing.B) {
	pumps := district(1, 10_000, 400)
	for b.Loop() {
		for p, neighbours := range Neighbours(pumps) {
			Compare(p, neighbours)
		}
	}
}
