package livemodel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (b *binder) chain(p *plan) {
	output, states, state := p.output(b.Binding), b.block.States(), wire.Unknown
	if len(b.units) > 0 {
		b.start(b.units[0])
		state = b.units[0].State
	}
	if state.Outage() {
		state = wire.ForcedOutage
	}
	best := slices.Index(output.Levels, slices.Max(output.Levels))
	level := output.Level(state, b.reading)
	if level == forecast.Unseen {
		level = best
	}
	// An asset's age is not its time in a state, unless that state is its first or its repair.
	if level != best && state != wire.ForcedOutage {
		b.change.Start.Age = 0
	}
	b.change.Start.Down, b.change.Start.State, b.shown.State = false, states[level].Name, states[level].Name
	if states[level].Output == 0 {
		b.shown.Condition = down
	} else if states[level].Output < states[best].Output {
		b.shown.Condition = reduced
	}
	switch {
	case b.moves == nil || floats.Sum(b.moves.Hours) < forecast.LeastHours:
	case b.block.Leaf.Markov != nil:
		b.moveRates(states)
	default:
		b.moveClocks(b.block.Leaf.SemiMarkov.Transitions)
	}
}

// moveRates refits, for each state that was left often enough, the moves that the
// file lists or that were seen.
func (b *binder) moveRates(states []model.State) {
	b.change.Rates = map[[2]string]float64{}
	for from := range states {
		for to := range states {
			listed := slices.ContainsFunc(b.block.Leaf.Markov.Edges, func(e model.Edge) bool { return e.From == from && e.To == to })
			if c := b.moves.Count(from, to); b.moves.Left(from) >= enoughEvents && c.Hours > 0 && (listed || c.Events > 0) {
				b.change.Rates[[2]string{states[from].Name, states[to].Name}], b.shown.Life = b.choose(c.Alone(), ""), fromFit
			}
		}
	}
}

// moveClocks refits the clocks that the moves seen can speak for, in states that
// were left often enough. A constant rate is counted if no other clock leads the
// same way. A state's only clock keeps its shape, and takes the mean stay seen.
func (b *binder) moveClocks(transitions []model.Transition) {
	clocks, ways := map[int]int{}, map[[2]int]int{}
	for _, t := range transitions {
		clocks[t.From]++
		for _, to := range t.To {
			ways[[2]int{t.From, to.State}]++
		}
	}
	for i, t := range transitions {
		seen, alone := forecast.Count{Hours: b.moves.Hours[t.From]}, true
		for _, to := range t.To {
			seen.Events += b.moves.Counts[t.From][to.State]
			alone = alone && to.State != t.From && ways[[2]int{t.From, to.State}] == 1 // a return to the same state is never seen
		}
		if !alone || b.moves.Left(t.From) < enoughEvents || seen.Hours <= 0 || t.Clock.Family != model.Exponential && clocks[t.From] > 1 {
			continue
		}
		if clock, err := dist.New(t.Clock); err == nil { // if not, the solver will say why
			transitions[i].Clock, b.shown.Life = t.Clock.Hastened(clock.Mean()*b.choose(seen.Alone(), "")), fromFit
		}
	}
}
