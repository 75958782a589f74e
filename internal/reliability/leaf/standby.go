package leaf

import (
	"context"
	"fmt"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

// maxConvolved is the most spares of a standby that is solved by convolution.
const maxConvolved = 500

func (l *Leaf) standby(s model.Standby, start model.Start) error {
	s.Units -= start.Failed
	if start.Down || s.Units < s.Need {
		l.lost()
		return nil
	}
	if s.Life.Family == model.Exponential {
		return l.stagedInHours(standbyStages(s))
	}
	life, err := dist.New(s.Life)
	if err != nil {
		return err
	}
	first, err := dist.After(life, start.Age)
	if err != nil {
		return err
	}
	spares := s.Units - s.Need
	l.mttf, l.Breaks = l.integrated, renewalBreaks(first.Bulk(), life.Bulk(), spares/s.Need)
	if s.Need == 1 {
		l.mttf = func(context.Context) (float64, error) { return inTurn(first, life, spares, s.Switch), nil }
	}
	var sums lifeSums
	switch gamma, isGamma := first.(dist.Gamma); {
	case s.Approximate && start.Age == 0: // the approximation knows no ages
		sums = newRayleighSums(s.Life.Slope, spares+1)
		l.mttf = func(ctx context.Context) (float64, error) {
			return quad.EvenLife(ctx, l.survival(ctx), life.Mean()/math.Sqrt(float64(s.Need)))
		}
	case isGamma:
		sums = gammaSums(gamma)
	case spares > maxConvolved:
		return fmt.Errorf("%d spares with a %s life are over the limit of %d", spares, s.Life.Family, maxConvolved)
	default:
		sums = (&convolvedSums{first: first, life: life}).tails
	}
	l.unrepaired(newRenewals(sums, s).reliability)
	return nil
}

// renewalBreaks lists the times around which all positions fail together for the
// first and each of so many more times, if the life is narrow enough for that.
func renewalBreaks(first, life dist.Bulk, more int) []float64 {
	var breaks []float64
	for i := range more + 1 {
		n := float64(i)
		sum := dist.Bulk{Centre: first.Centre + n*life.Centre, Width: math.Hypot(first.Width, math.Sqrt(n)*life.Width)}
		if sum.Width < 0.05*life.Centre {
			breaks = append(breaks, sum.Breaks()...)
		}
	}
	return breaks
}

// inTurn is the mean life of units that run one at a time.
func inTurn(first, life dist.Dist, spares int, switching float64) float64 {
	mean, each := first.Mean(), life.Mean()
	for i := 0; i < spares && switching > 0; i++ {
		each *= switching
		mean += each
	}
	return mean
}

// lifeSums gives the chances that the first n ≥ 1 lives in one position last
// past the time t > 0 and that they do not.
type lifeSums func(ctx context.Context, n int, t float64) (past, before float64, err error)

// renewals is a cold standby as positions that each use up units independently.
type renewals struct {
	sums      lifeSums
	positions int
	// kept[i] is the chance that i switchings all succeed, and dropped[i] that they do not.
	kept, dropped []float64
	one, all, tmp counts
}

func newRenewals(sums lifeSums, s model.Standby) *renewals {
	n := s.Units - s.Need + 1
	r := &renewals{
		sums: sums, positions: s.Need, kept: make([]float64, n), dropped: make([]float64, n),
		one: make(counts, n+1), all: make(counts, n+1), tmp: make(counts, n+1),
	}
	r.kept[0] = 1
	for i := 1; i < n; i++ {
		r.kept[i], r.dropped[i] = r.kept[i-1]*s.Switch, r.dropped[i-1]+r.kept[i-1]*(1-s.Switch)
	}
	return r
}

func (r *renewals) reliability(ctx context.Context, t float64) (Prob, error) {
	if !(t > 0) {
		return Prob{Up: 1}, nil
	}
	if err := r.onePosition(ctx, t); err != nil {
		return Prob{}, err
	}
	// Add up the positions by doubling, from the highest binary digit down.
	copy(r.all, r.one)
	for bit := 1 << math.Ilogb(float64(r.positions)) >> 1; bit > 0; bit >>= 1 {
		r.all, r.tmp = r.tmp.add(r.all, r.all), r.all
		if r.positions&bit != 0 {
			r.all, r.tmp = r.tmp.add(r.all, r.one), r.all
		}
	}
	p := Prob{Down: r.all[len(r.kept)]}
	for i, kept := range r.kept {
		p.Up += kept * r.all[i]
		p.Down += r.dropped[i] * r.all[i]
	}
	return Prob{min(p.Up, 1), min(p.Down, 1)}, nil
}

// onePosition counts the failures in one position by time t. Exactly i failures
// is a difference of two tails, taken on the side where both are small.
func (r *renewals) onePosition(ctx context.Context, t float64) error {
	clear(r.one)
	fewer, atLeast := 0.0, 1.0
	for i := 0; i < len(r.kept) && atLeast > 0; i++ {
		past, before, err := r.sums(ctx, i+1, t)
		if err != nil {
			return err
		}
		if past < before {
			r.one[i] = max(past-fewer, 0)
		} else {
			r.one[i] = max(atLeast-before, 0)
		}
		fewer, atLeast = past, before
	}
	r.one[len(r.kept)] = atLeast
	return nil
}

// counts is the distribution of a number of failures. Its last entry holds all
// numbers from there up.
type counts []float64

// add sets c to the distribution of the sum of a and b, and returns it.
func (c counts) add(a, b counts) counts {
	clear(c)
	last := len(c) - 1
	var enough float64 // the chance that b takes i failures to the last entry
	for i, p := range a {
		enough += b[last-i]
		c[last] += p * enough
		if p > 0 {
			into := c[i:last]
			for j, q := range b[:len(into)] {
				into[j] += p * q
			}
		}
	}
	return c
}
