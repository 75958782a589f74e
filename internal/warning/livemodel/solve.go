package livemodel

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"
)

// The simulation of a model that has no exact answer: about a tenth of a second.
const (
	simulatedRuns   = 100_000
	simulatedEvents = 12_000_000
)

// Moment is how the system is expected to stand T hours from now.
type Moment struct {
	T float64 `json:"t" doc:"Hours from now"`
	// Risk is the chance of having been down, or short of the demand, at any time up to T.
	Risk           float64  `json:"risk"`
	Unavailability float64  `json:"unavailability"` // the chance of that at T: the loss-of-load probability
	Output         *float64 `json:"expected_output,omitempty"`
	Shortfall      *float64 `json:"shortfall,omitempty"`
	// Simulated is the 95% interval of a Risk that had to be simulated.
	Simulated *[2]float64 `json:"simulated,omitempty"`
}

// scenario is a situation with the changes to the system that a what-if can add.
type scenario struct {
	situation
	out    []string // labels
	spares map[string]int
}

// outlook is a solved scenario.
type outlook struct {
	moments    []Moment
	components []Component
	notes      []string
}

func (o outlook) last() Moment { return o.moments[len(o.moments)-1] }

// solve evaluates a scenario at some times, in rising order.
func (p *plan) solve(ctx context.Context, s scenario, times []float64, choose chooser) (outlook, error) {
	b, err := p.bind(s.situation, times[len(times)-1], choose)
	if err != nil {
		return outlook{}, placed(err)
	}
	o := outlook{components: b.components, notes: []string{}}
	if b.flattened {
		o.notes = append(o.notes, "Repaired units that age are given the constant rates that match them over the horizon.")
	}
	m, err := s.apply(b.Model, p.Weather.Factor)
	if err != nil {
		return o, placed(err)
	}
	if s.storm != nil && p.Weather.Factor == 1 && !slices.ContainsFunc(m.Blocks, func(b *model.Block) bool { return b.Kind == model.KindWeather }) {
		o.notes = append(o.notes, "The storm changes nothing, since the model has no storm factor.")
	} else if s.storm != nil && p.Weather.Factor > 1 {
		calm, err := s.apply(b.Model, 1)
		if err == nil {
			o.moments, err = weatherOut(ctx, m, calm, s.storm.Hours, times)
		}
		if !errors.Is(err, chain.ErrTooLarge) {
			return o, placed(err)
		}
		o.notes = append(o.notes, "The model has no small chain, so the storm's rates are used for the whole horizon. That overstates the risk of a shorter storm.")
	}
	o.moments, err = measure(ctx, m, times)
	if err == nil && o.last().Simulated != nil {
		o.notes = append(o.notes, fmt.Sprintf("The model has no exact answer, so it was simulated. The risk lies between %s and %s with 95%% confidence.",
			percent(o.last().Simulated[0]), percent(o.last().Simulated[1])))
	}
	return o, placed(err)
}

// apply makes the scenario's changes. In a storm, failures come `factor` times as fast.
func (s scenario) apply(m *model.Model, factor float64) (*model.Model, error) {
	changes := map[string]model.Override{}
	for i, label := range m.Labels() {
		b := m.Blocks[i]
		if b.Leaf == nil {
			continue
		}
		change := model.Override{Start: b.Start, Out: slices.Contains(s.out, label), Spares: s.spares[label]}
		if s.storm != nil && b.Kind == model.KindWeather {
			change.Start.Stormy, change.StormLasts = true, s.storm.Hours
		} else if s.storm != nil {
			change.FailureSpeed = factor
		}
		changes[label] = change
	}
	return m.With(changes)
}

// measure asks m, which it may change, about some times.
func measure(ctx context.Context, m *model.Model, times []float64) ([]Moment, error) {
	m.At, m.Importance, m.Contingencies = times, false, 0
	result, err := reliability.Evaluate(ctx, m, reliability.Options{ExactOnly: true})
	if err != nil {
		return nil, err
	}
	if len(result.At) < len(times) || slices.ContainsFunc(result.At, func(p reliability.Point) bool { return p.Reliability == nil || p.Availability == nil }) {
		return simulate(ctx, m)
	}
	moments := make([]Moment, len(times))
	for i, p := range result.At {
		moments[i] = Moment{T: p.T, Risk: *p.Unreliability, Unavailability: *p.Unavailability, Output: p.ExpectedOutput, Shortfall: p.Deficiency}
	}
	return moments, nil
}

func simulate(ctx context.Context, m *model.Model) ([]Moment, error) {
	result, err := montecarlo.Run(ctx, m, montecarlo.Options{Runs: simulatedRuns, Seed: 1, MaxEvents: simulatedEvents})
	if err != nil {
		if ctx.Err() == nil {
			err = model.Errorf(m.System.Line, "the model has no exact answer and cannot be simulated: %v", err)
		}
		return nil, err
	}
	moments := make([]Moment, len(result.At))
	for i, p := range result.At {
		r := p.Reliability
		moments[i] = Moment{T: p.T, Risk: 1 - r.Value, Unavailability: 1 - p.Availability.Value, Simulated: &[2]float64{1 - r.High, 1 - r.Low}}
		moments[i].setOutput(m, p.ExpectedOutput.Value, p.Deficiency.Value)
	}
	return moments, nil
}

// setOutput keeps those of the two figures that m defines.
func (at *Moment) setOutput(m *model.Model, output, shortfall float64) {
	if m.System.MultiState() {
		at.Output = &output
		if m.Demand > 0 {
			at.Shortfall = &shortfall
		}
	}
}
