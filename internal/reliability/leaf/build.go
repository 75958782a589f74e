package leaf

import (
	"context"
	"errors"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

func (l *Leaf) build(ctx context.Context, b *model.Block) error {
	p, start := b.Leaf, b.Start
	if !(start.Age >= 0) || start.Failed < 0 {
		return errors.New("the present age and number of failed units must be 0 or more")
	}
	switch b.Kind {
	case model.KindFixed:
		l.fixed([]float64{p.Down, p.Up}, start.Down)
		return nil
	case model.KindLevels:
		l.levels(p.Levels, start.Down)
		return nil
	case model.KindLife:
		if p.Repair != nil {
			return l.repairedLife(model.Repairable{Life: *p.Life, Repair: *p.Repair}, start)
		}
		return l.life(*p.Life, start)
	case model.KindStandby:
		return l.standby(*p.Standby, start)
	case model.KindLoadSharing:
		return l.loadSharing(*p.LoadSharing, start)
	case model.KindPhased:
		return l.phased(*p.Phased, start)
	case model.KindSpares:
		return l.spares(p.Spares, start)
	case model.KindMarkov:
		return l.markov(*p.Markov, start)
	case model.KindSemiMarkov:
		return l.semiMarkov(ctx, *p.SemiMarkov, start)
	case model.KindWeather:
		return l.weather(*p.Weather, start)
	case model.KindOneCrew:
		return l.oneCrew(*p.OneCrew, start)
	default:
		return errors.New("unknown kind of leaf")
	}
}

// fixed gives the leaf the same states at every time; down forces the lowest.
func (l *Leaf) fixed(states []float64, down bool) {
	if down {
		states = chain.Point(len(states), 0)
	}
	l.Class = Fixed
	l.states = func(context.Context, float64) ([]float64, error) { return states, nil }
	l.reliability = l.Availability
	l.steady = func(context.Context) (Steady, error) { return Steady{States: states}, nil }
	l.explicit = func() (*Explicit, error) { return &Explicit{Start: states, Outputs: l.Outputs}, nil }
}

func (l *Leaf) levels(table []model.LevelProb, down bool) {
	if down {
		table = []model.LevelProb{{Level: 0, P: 1}}
	}
	states := make([]float64, len(table))
	for i, row := range table {
		l.Outputs, states[i] = append(l.Outputs, row.Level), row.P
	}
	l.fixed(states, false)
}

// unrepaired sets the reliability of a two-state leaf that stays down, and with
// it the availability.
func (l *Leaf) unrepaired(reliability func(context.Context, float64) (Prob, error)) {
	l.Class, l.reliability = Unrepaired, reliability
	l.states = func(ctx context.Context, t float64) ([]float64, error) {
		p, err := reliability(ctx, t)
		return []float64{p.Down, p.Up}, err
	}
}

// lost makes an unrepaired leaf that is already down.
func (l *Leaf) lost() {
	l.unrepaired(alreadyDown)
	l.mttf = known(0)
	l.explicit = func() (*Explicit, error) { return &Explicit{Start: []float64{1}, Outputs: l.Outputs[:1]}, nil }
}

func alreadyDown(context.Context, float64) (Prob, error) { return Prob{Down: 1}, nil }

func known(mttf float64) func(context.Context) (float64, error) {
	return func(context.Context) (float64, error) { return mttf, nil }
}

// integrated is the MTTF as the integral of the leaf's reliability.
func (l *Leaf) integrated(ctx context.Context) (float64, error) {
	return quad.Life(ctx, l.survival(ctx), l.Breaks)
}

func (l *Leaf) survival(ctx context.Context) func(t float64) (float64, error) {
	return func(t float64) (float64, error) {
		p, err := l.reliability(ctx, t)
		return p.Up, err
	}
}

// upThenDown lists the outputs of a chain whose first up states are up and whose
// remaining down states are down.
func (l *Leaf) upThenDown(up, down int) []model.Level {
	return append(slices.Repeat(l.Outputs[1:], up), make([]model.Level, down)...)
}

// remaining builds the time left of d after age hours.
func remaining(d model.Dist, age float64) (dist.Dist, error) {
	whole, err := dist.New(d)
	if err != nil {
		return nil, err
	}
	return dist.After(whole, age)
}
