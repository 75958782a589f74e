package livemodel

import (
	"cmp"
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	curveSteps = 24
	// A band is made of maxDraws draws of the rates, or as many as drawTime allows.
	minDraws, maxDraws = 20, 200
	drawTime           = 2 * time.Second
	worstListed        = 5
)

// Analysis is the detail behind an Assessment.
type Analysis struct {
	Hours float64  `json:"hours"`
	Curve []Moment `json:"curve"`
	// Low and High are the 5% and 95% points of each figure of Curve, over Draws
	// draws of the fitted rates. They are absent if no rate is fitted.
	Low   []Moment `json:"low,omitempty"`
	High  []Moment `json:"high,omitempty"`
	Draws int      `json:"draws"`
	// Importance is, for each leaf that works, how much likelier the system is to be
	// down when the leaf is than when it is not: Birnbaum's measure.
	Importance map[string]float64        `json:"importance"`
	Single     []reliability.Contingency `json:"single"`
	Double     []reliability.Contingency `json:"double"`
	Notes      []string                  `json:"notes"`
}

func curveTimes(hours float64) []float64 {
	times := make([]float64, curveSteps+1)
	for i := range times {
		times[i] = hours * float64(i) / curveSteps
	}
	times[curveSteps] = hours
	return times
}

func (p *plan) analyse(ctx context.Context, s situation, hours float64) (*Analysis, error) {
	a := &Analysis{Hours: p.within(hours), Importance: map[string]float64{}, Single: []reliability.Contingency{}, Double: []reliability.Contingency{}}
	fitted := false
	o, err := p.solve(ctx, scenario{situation: s}, curveTimes(a.Hours), func(r forecast.Rate, _ string) float64 {
		fitted = true
		return r.Mean()
	})
	if err != nil {
		return nil, err
	}
	a.Curve, a.Notes = o.moments, o.notes
	if err := p.weigh(ctx, s, a); err != nil || !fitted {
		return a, err
	}
	return a, p.band(ctx, s, a)
}

// drawing picks rates at random, those of a group erring together as far as they
// share their doubt.
func drawing(random *rand.Rand) chooser {
	shared := map[string]float64{}
	return func(r forecast.Rate, group string) float64 {
		if _, drawn := shared[group]; !drawn {
			shared[group] = random.NormFloat64()
		}
		z := math.Sqrt(r.Shared)*shared[group] + math.Sqrt(1-r.Shared)*random.NormFloat64()
		return max(r.Quantile(distuv.UnitNormal.CDF(z)), 1e-6*r.Mean())
	}
}

func (p *plan) band(ctx context.Context, s situation, a *Analysis) error {
	random := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // the same band for the same situation
	var curves [][]Moment
	for end := time.Now().Add(drawTime); len(curves) < maxDraws && time.Now().Before(end); {
		o, err := p.solve(ctx, scenario{situation: s}, curveTimes(a.Hours), drawing(random))
		if err != nil {
			return err
		}
		curves = append(curves, o.moments)
	}
	if len(curves) < minDraws {
		a.Notes = append(a.Notes, "The model takes too long to solve for its bands to be drawn.")
		return nil
	}
	a.Draws, a.Low, a.High = len(curves), quantiles(curves, 0.05), quantiles(curves, 0.95)
	return nil
}

func quantiles(curves [][]Moment, share float64) []Moment {
	result := make([]Moment, len(curves[0]))
	values := make([]float64, len(curves))
	for i, first := range curves[0] {
		of := func(figure func(Moment) float64) float64 {
			for k, curve := range curves {
				values[k] = figure(curve[i])
			}
			slices.Sort(values)
			return stat.Quantile(share, stat.Empirical, values, nil)
		}
		result[i] = Moment{T: first.T, Risk: of(func(m Moment) float64 { return m.Risk }), Unavailability: of(func(m Moment) float64 { return m.Unavailability })}
		if first.Shortfall != nil {
			result[i].Shortfall = new(of(func(m Moment) float64 { return *m.Shortfall }))
		}
	}
	return result
}

// weigh finds what the next failures would do, while what is down stays down.
func (p *plan) weigh(ctx context.Context, s situation, a *Analysis) error {
	b, err := p.bind(s, a.Hours, expected)
	if err != nil {
		return placed(err)
	}
	next := scenario{situation: s}
	for _, c := range b.components {
		if c.Condition == down {
			next.out = append(next.out, c.Label)
		}
	}
	m, err := next.apply(b.Model, p.Weather.Factor)
	if err != nil {
		return placed(err)
	}
	m.At, m.Importance, m.Contingencies = []float64{a.Hours}, false, maxBlocks
	result, err := reliability.Evaluate(ctx, m, reliability.Options{ExactOnly: true})
	if err != nil || result.Contingencies == nil {
		return placed(err)
	}
	var usual float64
	if result.Contingencies.T == nil {
		usual = *result.Steady.Unavailability
	} else {
		usual = *result.At[0].Unavailability
	}
	alreadyOut := func(c reliability.Contingency) bool {
		return slices.ContainsFunc(c.Out, func(label string) bool { return slices.Contains(next.out, label) })
	}
	single, double := slices.DeleteFunc(result.Contingencies.Single, alreadyOut), slices.DeleteFunc(result.Contingencies.Double, alreadyOut)
	for _, c := range single {
		if c.Probability < 1 {
			a.Importance[c.Out[0]] = min(max((c.Unavailability-usual)/(1-c.Probability), 0), 1)
		}
	}
	a.Single, a.Double = single[:min(len(single), worstListed)], double[:min(len(double), worstListed)]
	return nil
}

// WhatIf is a change to try on the present.
type WhatIf struct {
	Out    []string       `json:"out"`    // leaves or bound assets, out for the whole horizon
	Spares map[string]int `json:"spares"` // by leaf
	Storm  float64        `json:"storm"`  // the expected hours of a storm that begins now
	Hours  float64        `json:"hours"`  // to look ahead; 0 for the model's horizon
}

// Comparison sets a WhatIf beside the present.
type Comparison struct {
	Present []Moment `json:"present"`
	Changed []Moment `json:"what_if"`
	Notes   []string `json:"notes"`
}

func (p *plan) compare(ctx context.Context, s situation, w WhatIf) (*Comparison, error) {
	hours := cmp.Or(w.Hours, p.Horizon)
	changed, err := p.suppose(s, w)
	if err = cmp.Or(err, checkHours("the look ahead", hours)); err != nil {
		return nil, err
	}
	times := curveTimes(p.within(hours))
	present, err := p.solve(ctx, scenario{situation: s}, times, expected)
	if err != nil {
		return nil, err
	}
	supposed, err := p.solve(ctx, changed, times, expected)
	return &Comparison{present.moments, supposed.moments, supposed.notes}, err
}

func (p *plan) suppose(s situation, w WhatIf) (scenario, error) {
	changed := scenario{situation: s, spares: w.Spares}
	isLeaf := func(label string) bool { return p.blocks[label] != nil && p.blocks[label].Leaf != nil }
	for _, name := range w.Out {
		if i := slices.IndexFunc(p.Bindings, func(b Binding) bool { return slices.Contains(b.Assets, name) }); i >= 0 {
			changed.situation = changed.with(i, func(own *part) { own.units[slices.Index(p.Bindings[i].Assets, name)].State = wire.PlannedOutage })
		} else {
			changed.out = append(changed.out, name)
			if !isLeaf(name) {
				return changed, invalid("out: %.200q is neither a leaf of the model nor an asset bound to it", name)
			}
		}
	}
	for _, label := range slices.Sorted(maps.Keys(w.Spares)) {
		n := w.Spares[label]
		if !isLeaf(label) {
			return changed, invalid("spares: %.200q is no leaf of the model", label)
		} else if n < 0 || n > maxSpares {
			return changed, invalid("spares: 0 to %d can be added, not %d", maxSpares, n)
		}
	}
	if w.Storm == 0 {
		return changed, nil
	}
	changed.storm = &Storm{Hours: w.Storm}
	return changed, checkHours("a storm", w.Storm)
}
