package montecarlo

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// overdue is the time left, in hours, to a fixed time that should already have ended.
const overdue = 1e-9

// source draws random times and counts the work done. Once it has stopped, its
// draws mean nothing and the run they belong to is thrown away.
type source struct {
	*rand.Rand
	ctx             context.Context
	left, nextCheck int64
	stopped         bool
}

// allow starts a new budget of work.
func (s *source) allow(work int64) {
	s.left, s.nextCheck, s.stopped = work, work, false
}

// spend counts work and reports whether to go on.
func (s *source) spend(work int) bool {
	s.left -= int64(work)
	if s.left < s.nextCheck {
		s.nextCheck = max(s.left-4096, 0)
		s.stopped = s.stopped || s.left < 0 || s.ctx.Err() != nil
	}
	return !s.stopped
}

func (s *source) chance(p float64) bool { return s.Float64() < p }

// wait draws the time to an event of constant rate; +Inf if the rate is 0.
func (s *source) wait(rate float64) float64 {
	if rate <= 0 {
		return math.Inf(1)
	}
	return s.ExpFloat64() / rate
}

// pick draws an index below n by weights that add up to total.
func (s *source) pick(n int, total float64, weight func(int) float64) int {
	left, chosen := s.Float64()*total, 0
	for i := range n {
		if w := weight(i); w > 0 {
			chosen, left = i, left-w
			if left < 0 {
				break
			}
		}
	}
	s.spend(chosen / 8)
	return chosen
}

// draw gives the time still to come of d once it has lasted age hours. A nil d never ends.
func (s *source) draw(d *model.Dist, age float64) float64 {
	if d == nil {
		return math.Inf(1)
	}
	s.spend(1)
	var whole float64
	switch d.Family {
	case model.Exponential:
		return s.wait(d.Rate)
	case model.Deterministic:
		if age >= d.Value {
			return overdue
		}
		whole = d.Value
	case model.Weibull:
		whole = d.Scale * math.Pow(math.Pow(age/d.Scale, d.Shape)+s.ExpFloat64(), 1/d.Shape)
	case model.Rayleigh:
		whole = math.Sqrt(age*age + 2*s.ExpFloat64()/d.Slope)
	case model.Normal:
		whole = d.Mean + d.SD*s.normalAbove((age-d.Mean)/d.SD)
	case model.Lognormal:
		whole = d.Median * math.Exp(d.Sigma*s.normalAbove(math.Log(age/d.Median)/d.Sigma))
	case model.Gamma:
		whole = d.Scale * s.gammaAbove(d.Shape, age/d.Scale)
	case model.PhaseType:
		for whole = s.passage(d); whole <= age && s.spend(1); {
			whole = s.passage(d)
		}
	}
	return max(whole-age, math.SmallestNonzeroFloat64)
}

// normalAbove draws a standard normal value above least.
func (s *source) normalAbove(least float64) float64 {
	for s.spend(1) {
		if least < 1 {
			if z := s.NormFloat64(); z > least {
				return z
			}
		} else if over := s.wait(least); over*over < 2*s.ExpFloat64() {
			return least + over
		}
	}
	return least
}

// gammaAbove draws a gamma value of scale 1 above least.
func (s *source) gammaAbove(shape, least float64) float64 {
	rate := 1 - max(shape-1, 0)/least // of an exponential that covers the far tail
	for s.spend(1) {
		if least < shape+math.Sqrt(shape) {
			if x := (distuv.Gamma{Alpha: shape, Beta: 1, Src: s.Rand}).Rand(); x >= least {
				return x
			}
		} else if over := s.wait(rate); (1-rate)*over-(shape-1)*math.Log1p(over/least) < s.ExpFloat64() {
			return least + over
		}
	}
	return least
}

// passage walks through the phases of a phase-type time until it leaves them.
func (s *source) passage(d *model.Dist) float64 {
	var elapsed float64
	phase := s.pick(len(d.Start), 1, func(i int) float64 { return d.Start[i] })
	for phase >= 0 && s.spend(1+len(d.Start)/8) {
		row := d.Matrix[phase]
		elapsed += s.wait(-row[phase])
		left := s.Float64() * -row[phase]
		phase = -1
		for next, rate := range row {
			left -= max(rate, 0)
			if left < 0 {
				phase = next
				break
			}
		}
	}
	return elapsed
}
