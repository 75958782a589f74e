package leaf

import (
	"fmt"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/curve"
	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// maxCrewStates bounds the chain over both units' phases.
const maxCrewStates = 4000

// oneCrew starts with the first unit under repair if any has failed.
func (l *Leaf) oneCrew(c model.OneCrew, start model.Start) error {
	start.Down = start.Down || start.Failed >= 2
	if start.Down {
		start.Failed = 2
	}
	var units [2]unit
	phased := true
	for i, r := range c.Units {
		var err error
		units[i], err = newUnit(r, start)
		if err != nil {
			return err
		}
		phased = phased && r.Life.PH() && r.Repair.PH()
	}
	if !phased {
		return l.equivalent(l.generalRepair(units, c, start.Failed))
	}
	e, err := l.phasedRepair(units, c.CommonCause, start.Failed)
	if err != nil {
		return err
	}
	return l.markovian(e)
}

// generalRepair is a chain with the steady state, frequency and MTTF of
// exponential lives under any repair.
func (l *Leaf) generalRepair(units [2]unit, c model.OneCrew, failed int) *Explicit {
	// Add the unit under repair to any but the first. In overlap the other has
	// failed during that repair; in common both failed at once.
	const bothUp, repair, overlap, common = 0, 1, 3, 5
	e := &Explicit{Start: chain.Point(7, []int{bothUp, repair, common}[failed]), Outputs: l.upThenDown(3, 4)}
	for i, u := range units {
		own, other := c.Units[i].Life.Rate, c.Units[1-i].Life.Rate
		alone, wins := competingRisks(u.repair, dist.Exponential{Rate: other})
		random, end := withoutDeadline([]dist.Dist{u.repair})
		together := curve.One().Surviving(random...).Times(func(logTime float64) float64 {
			return math.Log(-math.Expm1(-other * math.Exp(logTime)))
		}).Integral(end)

		e.move(bothUp, repair+i, (1-c.CommonCause)*own)
		e.move(bothUp, common+i, c.CommonCause*(own+other)/2)
		e.move(repair+i, bothUp, wins[0]/alone)
		if other > 0 {
			e.move(repair+i, overlap+i, other)
			e.move(overlap+i, repair+1-i, other*alone/together)
		}
		e.move(common+i, repair+1-i, 1/u.repair.Mean())
	}
	return e
}

// crewStates numbers the states of the chain over both units' phases, up states first.
type crewStates struct {
	life, repair   [2]dist.Phases
	oneUp, noneUp  [2]int // where the states with unit i under repair begin
	upStates, size int
}

func newCrewStates(units [2]unit) crewStates {
	var s crewStates
	for i, u := range units {
		s.life[i], s.repair[i] = phases(u.life), phases(u.repair)
	}
	s.size = len(s.life[0].Start) * len(s.life[1].Start)
	for i := range units {
		s.oneUp[i] = s.size
		s.size += len(s.repair[i].Start) * len(s.life[1-i].Start)
	}
	s.upStates = s.size
	for i := range units {
		s.noneUp[i] = s.size
		s.size += len(s.repair[i].Start)
	}
	return s
}

// running gives the state by the life phase of unit i, with the other in life phase other.
func (s crewStates) running(i, other int) func(int) int {
	if i == 0 {
		return func(own int) int { return own*len(s.life[1].Start) + other }
	}
	return func(own int) int { return other*len(s.life[1].Start) + own }
}

// byRepairPhase gives the state by the repair phase of unit i, with the other in life phase other.
func (s crewStates) byRepairPhase(i, other int) func(int) int {
	return func(own int) int { return s.oneUp[i] + other*len(s.repair[i].Start) + own }
}

// waiting gives the state by the repair phase of unit i, with the other failed.
func (s crewStates) waiting(i int) func(int) int {
	return func(own int) int { return s.noneUp[i] + own }
}

func (l *Leaf) phasedRepair(units [2]unit, beta float64, failed int) (*Explicit, error) {
	s := newCrewStates(units)
	if s.size > maxCrewStates {
		return nil, fmt.Errorf("its phases make %d states and the limit is %d", s.size, maxCrewStates)
	}
	e := &Explicit{Start: s.start(units, failed), Outputs: l.upThenDown(s.upStates, s.size-s.upStates)}
	for i := range units {
		j := 1 - i
		common := append(scaled(spread(s.repair[i].Start, s.waiting(i)), beta/2), scaled(spread(s.repair[j].Start, s.waiting(j)), beta/2)...)
		var swap []model.Branch // unit i starts anew as the repair of unit j begins
		for other, share := range s.life[i].Start {
			swap = append(swap, scaled(spread(s.repair[j].Start, s.byRepairPhase(j, other)), share)...)
		}
		for other := range s.life[j].Start {
			alone := scaled(spread(s.repair[i].Start, s.byRepairPhase(i, other)), 1-beta)
			e.run(s.life[i], s.running(i, other), append(alone, common...))
			e.run(s.repair[i], s.byRepairPhase(i, other), spread(s.life[i].Start, s.running(i, other)))
		}
		for phase := range s.repair[i].Start {
			e.run(s.life[j], func(other int) int { return s.byRepairPhase(i, other)(phase) }, []model.Branch{{State: s.waiting(i)(phase), P: 1}})
		}
		e.run(s.repair[i], s.waiting(i), swap)
	}
	return e, nil
}

func (s crewStates) start(units [2]unit, failed int) []float64 {
	p := make([]float64, s.size)
	if failed == 2 {
		copy(p[s.noneUp[0]:], phases(units[0].repairLeft).Start)
		return p
	}
	for other, share := range phases(units[1].lifeLeft).Start {
		first := spread(phases(units[0].lifeLeft).Start, s.running(0, other))
		if failed == 1 {
			first = spread(s.repair[0].Start, s.byRepairPhase(0, other))
		}
		for _, b := range first {
			p[b.State] = share * b.P
		}
	}
	return p
}

// scaled multiplies the branches' probabilities by share, in place.
func scaled(branches []model.Branch, share float64) []model.Branch {
	for i := range branches {
		branches[i].P *= share
	}
	return branches
}
