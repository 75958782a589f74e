package leaf

import (
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// named sets the leaf's states and gives the one in which it starts.
func (l *Leaf) named(states []model.State, usual int, start model.Start) (int, error) {
	for _, s := range states {
		l.Names, l.Outputs = append(l.Names, s.Name), append(l.Outputs, s.Output)
	}
	switch {
	case start.State != "":
		if i := slices.Index(l.Names, start.State); i >= 0 {
			return i, nil
		}
		return 0, fmt.Errorf("the present state %q is not one of its states", start.State)
	case start.Down:
		return slices.Index(l.Outputs, slices.Min(l.Outputs)), nil
	default:
		return usual, nil
	}
}

func (l *Leaf) markov(m model.Markov, start model.Start) error {
	first, err := l.named(m.States, m.Start, start)
	if err != nil {
		return err
	}
	e := &Explicit{Start: chain.Point(len(m.States), first), Outputs: l.Outputs}
	for _, edge := range m.Edges {
		e.move(edge.From, edge.To, edge.Rate)
	}
	if !m.Discrete {
		return l.markovian(e)
	}
	// Read as rates, the probabilities per step give the same long run and mean times.
	c, err := l.chained(e)
	if err != nil {
		return err
	}
	c.longRun()
	c.overTime(c.chain.Steps(c.start), c.chain.Absorbing(c.down).Steps(c.start))
	return nil
}

// weather is a chain whose state 2·failed + stormy counts failed units and tells the weather.
func (l *Leaf) weather(w model.WeatherStandby, start model.Start) error {
	first := 2 * min(start.Failed, 2)
	if start.Down {
		first = 4
	}
	if start.Stormy {
		first++
	}
	e := &Explicit{Start: chain.Point(6, first), Outputs: l.upThenDown(4, 2)}
	for stormy, rates := range []model.Weather{w.Normal, w.Stormy} {
		none, one, both := stormy, 2+stormy, 4+stormy
		e.move(none, one, rates.Life+rates.Dormant)
		e.move(one, both, rates.Life)
		e.move(one, none, rates.Repair)
		e.move(both, one, rates.Repair)
		for _, state := range []int{none, one, both} {
			e.move(state, state^1, rates.Change)
		}
	}
	return l.markovian(e)
}
