package leaf

import (
	"context"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/curve"
	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// clocks is a unit's race between a local and a global failure; nil never rings.
type clocks struct{ local, global dist.Dist }

func (l *Leaf) newClocks(c model.Clocks, age float64) (built clocks, err error) {
	if c.Local != nil {
		built.local, err = remaining(*c.Local, age)
		if err != nil {
			return built, err
		}
		l.Breaks = append(l.Breaks, built.local.Bulk().Breaks()...)
	}
	if c.Global != nil {
		built.global, err = remaining(*c.Global, age)
		if err != nil {
			return built, err
		}
		l.Breaks = append(l.Breaks, built.global.Bulk().Breaks()...)
	}
	return built, nil
}

// locally and globally are the densities of each clock ringing first.
func (c clocks) locally() curve.Func  { return curve.Density(c.local).Surviving(c.global) }
func (c clocks) globally() curve.Func { return curve.Density(c.global).Surviving(c.local) }

// bothSurvive is the chance that neither clock has rung by t.
func (c clocks) bothSurvive(t float64) float64 {
	return curve.One().Surviving(c.local, c.global).At(t)
}

// spareSequence is a row of units that take over from each other.
type spareSequence struct {
	dormant, active []clocks // per unit; the first has no dormant clocks
	solved          *sequenceTables
}

// sequenceTables are densities over time.
type sequenceTables struct {
	firstFatal *curve.Table // the first unit fails globally
	spares     []spareTables
	exhausted  *curve.Table // the turn passes the last unit
}

type spareTables struct {
	lost, fatal *curve.Table // while dormant it fails locally, or globally
	serving     curve.Func   // not a density: the chance that it is the active unit
	// blamed is for a global failure of this unit, where the units before it no
	// longer serve: dormant, counted when its turn would have come, or active.
	blamed *curve.Table
}

// spares starts with the first Failed units gone and every running clock at Age.
func (l *Leaf) spares(units []model.Spare, start model.Start) error {
	if start.Down || start.Failed >= len(units) {
		l.lost()
		return nil
	}
	r := &spareSequence{}
	for i, u := range units[start.Failed:] {
		activeAge := 0.0
		if i == 0 {
			activeAge, u.Dormant = start.Age, model.Clocks{}
		}
		dormant, err := l.newClocks(u.Dormant, start.Age)
		if err != nil {
			return err
		}
		active, err := l.newClocks(u.Active, activeAge)
		if err != nil {
			return err
		}
		r.dormant, r.active = append(r.dormant, dormant), append(r.active, active)
	}
	l.unrepaired(r.reliability)
	l.mttf = l.integrated
	return nil
}

func (r *spareSequence) reliability(ctx context.Context, t float64) (Prob, error) {
	if !(t > 0) {
		return Prob{Up: 1}, nil
	}
	if r.solved == nil {
		var err error
		r.solved, err = r.solve(ctx)
		if err != nil {
			return Prob{}, err
		}
	}
	u := math.Log(t)
	by := func(density *curve.Table) float64 { return math.Exp(density.LogBefore(u)) }
	up, down := r.active[0].bothSurvive(t), by(r.solved.firstFatal)+by(r.solved.exhausted)
	for i, s := range r.solved.spares {
		down += up*by(s.fatal) + by(s.blamed)
		up = up*(r.dormant[i+1].bothSurvive(t)+by(s.lost)) + s.serving.At(t)
	}
	// The smaller is accurate to its own size, so it also gives the larger best.
	if down < up {
		return Prob{1 - down, down}, nil
	}
	return Prob{up, 1 - up}, nil
}

func (r *spareSequence) solve(ctx context.Context) (*sequenceTables, error) {
	var failure error
	table := func(f curve.Func) *curve.Table {
		if failure == nil {
			var t *curve.Table
			t, failure = curve.Tabulate(ctx, f)
			if failure == nil {
				return t
			}
		}
		return &curve.Table{} // never evaluated, as every later call ends here too
	}
	solved := &sequenceTables{firstFatal: table(r.active[0].globally())}
	turn := table(r.active[0].locally()) // the density of the time at which the next unit's turn comes
	for i := 1; i < len(r.active); i++ {
		dormant, active := r.dormant[i], r.active[i]
		s := spareTables{lost: table(dormant.locally()), fatal: table(dormant.globally())}
		takesOver := table(turn.Surviving(dormant.local, dormant.global))
		then := func(f curve.Func) curve.Func { return curve.Convolve(takesOver.Func, table(f).Func) }
		s.serving = then(curve.One().Surviving(active.local, active.global))
		s.blamed = table(turn.TimesIntegral(s.fatal).Plus(then(active.globally())))
		turn = table(turn.TimesIntegral(s.lost).Plus(then(active.locally())))
		solved.spares = append(solved.spares, s)
	}
	solved.exhausted = turn
	if failure != nil {
		return nil, failure
	}
	return solved, nil
}
