package leaf

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/curve"
	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// maxRacing is the most clocks of one state, unless all are exponential. The
// work grows with the square of their number.
const maxRacing = 100

// semiMarkov solves the chain whose rates are jump probabilities over mean stays.
func (l *Leaf) semiMarkov(ctx context.Context, m model.SemiMarkov, start model.Start) error {
	first, err := l.named(m.States, m.Start, start)
	if err != nil {
		return err
	}
	n := len(m.States)
	leaving := make([][]model.Transition, n)
	for _, t := range m.Transitions {
		leaving[t.From] = append(leaving[t.From], t)
	}
	e := &Explicit{Start: chain.Point(n, first), Outputs: l.Outputs}
	for state, transitions := range leaving {
		if err := e.stay(ctx, state, transitions, 0); err != nil {
			return fmt.Errorf("state %q: %w", l.Names[state], err)
		}
	}
	if err := l.equivalent(e); err != nil || start.Age == 0 {
		return err
	}
	// The stay now under way is one more state, which only the MTTF passes through.
	aged := &Explicit{Start: chain.Point(n+1, n), Outputs: append(l.Outputs[:n:n], l.Outputs[first]), Edges: e.Edges}
	if err := aged.stay(ctx, n, leaving[first], start.Age); err != nil {
		return fmt.Errorf("state %q: %w", l.Names[first], err)
	}
	c, err := l.chained(aged)
	if err == nil {
		l.mttf = c.mttf
	}
	return err
}

// stay adds the moves out of a state whose clocks have run for age hours.
func (e *Explicit) stay(ctx context.Context, state int, transitions []model.Transition, age float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	clocks := make([]dist.Dist, len(transitions))
	memoryless := true
	for i, t := range transitions {
		var err error
		clocks[i], err = remaining(t.Clock, age)
		if err != nil {
			return err
		}
		memoryless = memoryless && t.Clock.Family == model.Exponential
	}
	if !memoryless && len(clocks) > maxRacing {
		return fmt.Errorf("%d transitions leave it and the limit is %d", len(clocks), maxRacing)
	}
	mean, wins := 1.0, make([]float64, len(clocks))
	if memoryless {
		for i, t := range transitions {
			wins[i] = t.Clock.Rate
		}
	} else {
		mean, wins = competingRisks(clocks...)
	}
	for i, t := range transitions {
		for _, b := range t.To {
			e.move(state, b.State, wins[i]*b.P/mean)
		}
	}
	return nil
}

// competingRisks gives the mean time until the first clock rings and each clock's chance of
// being the first. At most one may be deterministic.
func competingRisks(clocks ...dist.Dist) (mean float64, wins []float64) {
	if len(clocks) == 1 {
		return clocks[0].Mean(), []float64{1}
	}
	// The chain must keep every move that is possible, however unlikely.
	const least = 1e-200
	random, end := withoutDeadline(clocks)
	wins = make([]float64, len(clocks))
	for i, clock := range random {
		others := slices.Concat(random[:i], random[i+1:])
		if clock == nil {
			wins[i] = max(curve.One().Surviving(others...).At(end), least)
		} else {
			wins[i] = max(curve.Density(clock).Surviving(others...).Integral(end), least)
		}
	}
	return curve.One().Surviving(random...).Integral(end), wins
}

// withoutDeadline replaces a deterministic clock by nil and gives its time, or +Inf.
func withoutDeadline(clocks []dist.Dist) (random []dist.Dist, end float64) {
	random, end = slices.Clone(clocks), math.Inf(1)
	for i, clock := range clocks {
		if d, ok := clock.(dist.Deterministic); ok {
			random[i], end = nil, d.Value
		}
	}
	return random, end
}
