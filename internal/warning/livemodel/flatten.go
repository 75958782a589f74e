package livemodel

import (
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// flatten gives repaired units constant rates where their times have no chain,
// since simulation is too slow and too coarse for a small risk. A life gets the
// rate with the same chance of failing within `hours` from its present age, and a
// repair the rate with the same mean time left. m's blocks must be its own.
func flatten(m *model.Model, hours float64) (changed bool, err error) {
	replace := func(d *model.Dist, age float64, rate func(dist.Dist) float64) {
		if d.PH() || err != nil {
			return
		}
		var left dist.Dist
		left, err = dist.New(*d)
		if err == nil {
			left, err = dist.After(left, age)
		}
		if err == nil {
			// Fifty mean lives within the horizon are as good as certain failure.
			*d, changed = *constant(min(rate(left), 50/min(hours, 1))), true
		}
	}
	sameChance := func(d dist.Dist) float64 { return math.Abs(d.LogSurvival(hours)) / hours }
	sameMean := func(d dist.Dist) float64 { return 1 / d.Mean() }
	for _, b := range m.Blocks {
		if !b.Repaired() {
			continue
		}
		l := *b.Leaf
		switch {
		case l.Repair != nil:
			running, mending := b.Start.Age, 0.0
			if b.Start.Down {
				running, mending = mending, running
			}
			l.Life, l.Repair = new(*l.Life), new(*l.Repair)
			replace(l.Life, running, sameChance)
			replace(l.Repair, mending, sameMean)
		case l.OneCrew != nil:
			l.OneCrew = new(*l.OneCrew)
			replace(&l.OneCrew.Units[0].Repair, 0, sameMean)
			replace(&l.OneCrew.Units[1].Repair, 0, sameMean)
		default:
			continue
		}
		if err != nil {
			return false, model.Errorf(b.Line, "%v", err)
		}
		b.Leaf = &l
	}
	return changed, nil
}
