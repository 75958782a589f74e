package montecarlo

import (
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// lifetime plays out an unrepaired leaf and gives the time at which it fails: 0
// if it is down from the start, +Inf if it never fails.
type lifetime func(s *source) float64

func newLifetime(b *model.Block) lifetime {
	p, start := b.Leaf, b.Start
	switch {
	case start.Down:
		return func(*source) float64 { return 0 }
	case b.Kind == model.KindStandby:
		return standby(p.Standby, start)
	case b.Kind == model.KindLoadSharing:
		return loadSharing(p.LoadSharing, start)
	case b.Kind == model.KindSpares:
		return func(s *source) float64 { return s.spares(p.Spares[min(start.Failed, len(p.Spares)):], start.Age) }
	case b.Kind == model.KindPhased:
		return func(s *source) float64 { return s.mission(p.Phased) }
	default:
		return func(s *source) float64 { return s.draw(p.Life, start.Age) }
	}
}

func standby(p *model.Standby, start model.Start) lifetime {
	running := make(eventQueue, p.Need)
	return func(s *source) float64 {
		spares := p.Units - p.Need - start.Failed
		if spares < 0 {
			return 0
		}
		for i := range running {
			running[i].at = s.draw(&p.Life, start.Age)
		}
		running.arrange()
		for ; spares > 0; spares-- {
			now := running[0].at
			if s.wait(p.Dormant) < now {
				continue // this spare died while it waited
			}
			if !s.chance(p.Switch) {
				break
			}
			running.postpone(now + s.draw(&p.Life, 0))
		}
		return running[0].at
	}
}

// loadSharing gives every unit a strength, which the load wears away. The
// survivors have all borne the same, so they fail in order of strength.
func loadSharing(p *model.LoadSharing, start model.Start) lifetime {
	w := &wear{life: &p.Life, known: map[float64]float64{}}
	strengths := make(eventQueue, max(p.Units-start.Failed, 0))
	return func(s *source) float64 {
		if len(strengths) < p.Need {
			return 0
		}
		s.spend(len(strengths))
		for i := range strengths {
			strengths[i].at = s.ExpFloat64()
		}
		strengths.arrange()
		worn, borne := w.at(s, start.Age), 0.0
		for failed := start.Failed; ; failed++ {
			worn += (strengths[0].at - borne) / p.Factors[failed]
			borne = strengths[0].at
			if failed == p.Units-p.Need || !s.chance(p.Switch[failed]) {
				return max(w.age(s, worn)-start.Age, math.SmallestNonzeroFloat64)
			}
			strengths.postpone(math.Inf(1))
		}
	}
}

func (s *source) spares(units []model.Spare, age float64) float64 {
	now, fatal := 0.0, math.Inf(1)
	for i, u := range units {
		activeAge := age
		if i > 0 {
			activeAge = 0
			local, global := s.draw(u.Dormant.Local, age), s.draw(u.Dormant.Global, age)
			if global < min(local, now) {
				fatal = min(fatal, global)
			}
			if min(local, global) < now {
				continue
			}
		}
		local, global := s.draw(u.Active.Local, activeAge), s.draw(u.Active.Global, activeAge)
		now += min(local, global)
		if global < local {
			fatal = min(fatal, now)
		}
	}
	return min(now, fatal)
}

func (s *source) mission(p *model.Phased) float64 {
	end := math.Inf(1)
	for _, subsystem := range p.Subsystems {
		end = min(end, s.subsystem(subsystem, p.Durations))
	}
	return end
}

// phaseCondition is a subsystem's condition in one phase with some number of units failed.
type phaseCondition struct {
	spare           int     // good units beyond those needed
	needed, waiting float64 // failure rates of all units whose loss needs a switching, and of the rest
	switching       float64 // the chance that the next switching succeeds
}

func dutyOf(subsystem model.Subsystem, phase, failed int) phaseCondition {
	if subsystem.Standby != nil {
		p := &subsystem.Standby[phase]
		spare := p.Units - p.Need - failed
		return phaseCondition{spare, float64(p.Need) * p.Life.Rate, float64(spare) * p.Dormant, p.Switch}
	}
	p := &subsystem.LoadSharing[phase]
	d := phaseCondition{spare: p.Units - p.Need - failed}
	if d.spare < 0 || failed == p.Units {
		return d
	}
	rate := float64(p.Units-failed) * p.Factors[failed] * p.Life.Rate
	if p.Need == 0 {
		d.waiting = rate
	} else {
		d.needed = rate
		if d.spare > 0 {
			d.switching = p.Switch[failed]
		}
	}
	return d
}

func (s *source) subsystem(subsystem model.Subsystem, durations []float64) float64 {
	begin, failed := 0.0, 0
	for phase, duration := range durations {
		for now := begin; s.spend(1); failed++ {
			d := dutyOf(subsystem, phase, failed)
			if d.spare < 0 {
				return begin * (1 + 1e-12) // the boundary itself belongs to the phase before
			}
			needed, waiting := s.wait(d.needed), s.wait(d.waiting)
			now += min(needed, waiting)
			if now > begin+duration {
				break
			}
			if needed < waiting && (d.spare == 0 || !s.chance(d.switching)) {
				return now
			}
		}
		begin += duration
	}
	return math.Inf(1)
}
