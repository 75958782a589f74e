package livemodel

import (
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// warned reports whether a standing warning raises the unit's failure rate. One
// that is out is taken to come back mended.
func (u Unit) warned() bool { return u.Factor > 0 && !u.out() }

func (u Unit) factor() float64 {
	if u.warned() {
		return u.Factor
	}
	return 1
}

// sharedFactor is the factor of units that share one life, so that their first
// failure comes as soon as their own factors say.
func sharedFactor(units []Unit) float64 {
	var sum, working float64
	for _, u := range units {
		if !u.out() {
			sum, working = sum+u.factor(), working+1
		}
	}
	if working == 0 {
		return 1
	}
	return sum / working
}

// warnedSpeed is how many times sooner a block's failures must come for its
// hazard over the next hours to be `factor` times what it was. That is the factor
// itself for a constant rate, and less for a life that ages.
func warnedSpeed(b *model.Block, factor, hours float64) float64 {
	life := lifeOf(b.Leaf)
	if factor == 1 || life == nil || life.Family == model.Exponential {
		return factor
	}
	d, err := dist.New(*life)
	if err != nil { // the solver will say why
		return factor
	}
	hazard := func(speed float64) float64 {
		return d.LogSurvival(speed*b.Start.Age) - d.LogSurvival(speed*(b.Start.Age+hours))
	}
	want := factor * hazard(1)
	if want <= 0 || math.IsNaN(want) { // as with a life of fixed length
		return factor
	}
	low, high := 1.0, 1e6
	for range 50 {
		if middle := math.Sqrt(low * high); hazard(middle) < want {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// lifeOf is the life of a leaf's running units; nil if it has no single one.
func lifeOf(l *model.Leaf) *model.Dist {
	switch {
	case l.Standby != nil:
		return &l.Standby.Life
	case l.LoadSharing != nil:
		return &l.LoadSharing.Life
	case l.Spares != nil:
		return l.Spares[0].Active.Local
	}
	return l.Life
}

// warnedAssets lists the assets whose warnings raise the risk.
func (s situation) warnedAssets() []string {
	assets := []string{}
	for _, p := range s.parts {
		for _, u := range p.units {
			if u.warned() {
				assets = append(assets, u.Asset)
			}
		}
	}
	return assets
}
