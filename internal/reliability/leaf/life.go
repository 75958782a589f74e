package leaf

import (
	"context"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

func (l *Leaf) life(d model.Dist, start model.Start) error {
	if start.Down {
		l.lost()
		return nil
	}
	life, err := remaining(d, start.Age)
	if err != nil {
		return err
	}
	l.unrepaired(surviving(life))
	l.mttf, l.Breaks = meanOf(life), life.Bulk().Breaks()
	if p, ok := dist.PhasesOf(life); ok {
		l.explicit = func() (*Explicit, error) {
			return &Explicit{Start: slices.Concat(p.Start, []float64{0}), Outputs: l.upThenDown(len(p.Start), 1), Edges: p.Edges()}, nil
		}
	}
	return nil
}

func surviving(life dist.Dist) func(context.Context, float64) (Prob, error) {
	return func(_ context.Context, t float64) (Prob, error) {
		up, down := dist.Tails(life, t)
		return Prob{up, down}, nil
	}
}

func meanOf(life dist.Dist) func(context.Context) (float64, error) {
	return func(context.Context) (float64, error) { return life.Mean(), nil }
}

// unit is a repairable unit's two times, new and as they stand at time 0.
type unit struct{ life, repair, lifeLeft, repairLeft dist.Dist }

// newUnit ages the repair if the leaf starts down, and otherwise the life.
func newUnit(r model.Repairable, start model.Start) (u unit, err error) {
	u.life, err = dist.New(r.Life)
	if err != nil {
		return u, err
	}
	u.repair, err = dist.New(r.Repair)
	if err != nil {
		return u, err
	}
	u.lifeLeft, u.repairLeft = u.life, u.repair
	if !start.Down {
		u.lifeLeft, err = dist.After(u.life, start.Age)
	} else if r.Repair.PH() { // no measure depends on what is left of any other repair
		u.repairLeft, err = dist.After(u.repair, start.Age)
	}
	return u, err
}

// phases gives the phases of d, which must have them.
func phases(d dist.Dist) dist.Phases {
	p, _ := dist.PhasesOf(d)
	return p
}

// repairedLife is a unit with a crew of its own.
func (l *Leaf) repairedLife(r model.Repairable, start model.Start) error {
	u, err := newUnit(r, start)
	if err != nil {
		return err
	}
	switch {
	case r.Life.Family == model.Exponential && r.Repair.Family == model.Exponential:
		l.states = alternating(r.Life.Rate, r.Repair.Rate, start.Down)
		l.explicit = func() (*Explicit, error) { return l.cycle(u, start.Down), nil }
	case r.Life.PH() && r.Repair.PH():
		if err := l.markovian(l.cycle(u, start.Down)); err != nil {
			return err
		}
	}
	l.Class, l.reliability, l.mttf = Repaired, alreadyDown, known(0)
	if !start.Down {
		l.reliability, l.mttf, l.Breaks = surviving(u.lifeLeft), meanOf(u.lifeLeft), u.lifeLeft.Bulk().Breaks()
	}
	l.steady = func(context.Context) (Steady, error) {
		up, down := u.life.Mean(), u.repair.Mean()
		return Steady{States: []float64{1 / (1 + up/down), 1 / (1 + down/up)}, Frequency: 1 / (up + down)}, nil
	}
	return nil
}

// alternating gives the chances of down and up for constant rates of failure and repair.
func alternating(fail, mend float64, startDown bool) func(context.Context, float64) ([]float64, error) {
	return func(_ context.Context, t float64) ([]float64, error) {
		total := fail + mend
		mixed := -math.Expm1(-total * t) // the chance that the start no longer matters
		states := []float64{mixed * (fail / total), mixed * (mend / total)}
		if startDown {
			states[0] += math.Exp(-total * t)
		} else {
			states[1] += math.Exp(-total * t)
		}
		return states, nil
	}
}

// cycle is the chain through the phases of a unit's life and then of its repair.
func (l *Leaf) cycle(u unit, startDown bool) *Explicit {
	life, repair := phases(u.life), phases(u.repair)
	n := len(life.Start)
	e := &Explicit{Start: make([]float64, n+len(repair.Start)), Outputs: l.upThenDown(n, len(repair.Start))}
	if startDown {
		copy(e.Start[n:], phases(u.repairLeft).Start)
	} else {
		copy(e.Start, phases(u.lifeLeft).Start)
	}
	up, down := func(i int) int { return i }, func(i int) int { return n + i }
	e.run(life, up, spread(repair.Start, down))
	e.run(repair, down, spread(life.Start, up))
	return e
}

// spread lists the states at(i), each with the probability shares[i].
func spread(shares []float64, at func(int) int) []model.Branch {
	var branches []model.Branch
	for i, p := range shares {
		if p > 0 {
			branches = append(branches, model.Branch{State: at(i), P: p})
		}
	}
	return branches
}

// run adds the moves of a time whose phase i is the state at(i) and whose end leads to next.
func (e *Explicit) run(p dist.Phases, at func(int) int, next []model.Branch) {
	for _, m := range p.Moves {
		e.move(at(m.From), at(m.To), m.Rate)
	}
	for i, exit := range p.Exit {
		for _, b := range next {
			e.move(at(i), b.State, exit*b.P)
		}
	}
}

func (e *Explicit) move(from, to int, rate float64) {
	if rate != 0 && from != to {
		e.Edges = append(e.Edges, chain.Edge{From: from, To: to, Rate: rate})
	}
}
