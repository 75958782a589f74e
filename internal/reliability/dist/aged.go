package dist

import (
	"context"
	"fmt"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
)

// Overdue is the time left, in hours, to a Deterministic time that should
// already have ended.
const Overdue = 1e-9

// After gives the time still to come once d has lasted age hours.
func After(d Dist, age float64) (Dist, error) {
	if !(age > 0) {
		return d, nil
	}
	switch d := d.(type) {
	case Exponential:
		return d, nil
	case Deterministic:
		return Deterministic{max(d.Value-age, Overdue)}, nil
	case *PhaseType:
		phases := d.phases
		phases.Start, _ = d.alive(age)
		return fromPhases(phases)
	}
	a := aged{d, age, d.LogSurvival(age)}
	// Further out, differences of the logarithm keep fewer than nine digits.
	if a.logSurvival < -1e6 {
		return nil, fmt.Errorf("an age of %g h is far beyond what the distribution allows", age)
	}
	return a, nil
}

type aged struct {
	whole            Dist
	age, logSurvival float64
}

func (d aged) hazard(t float64) float64 {
	return math.Exp(d.whole.LogDensity(d.age+t) - d.whole.LogSurvival(d.age+t))
}

func (d aged) LogSurvival(t float64) float64 {
	log := d.whole.LogSurvival(d.age+t) - d.logSurvival
	if log > 1e-3*d.logSurvival && t < 0.02*d.age { // the difference has lost digits
		return -shortIntegral(d.hazard, t)
	}
	return log
}

func (d aged) LogDensity(t float64) float64 { return d.whole.LogDensity(d.age+t) - d.logSurvival }

func (d aged) Mean() float64 {
	// The survival is smooth and cannot fail, so neither can its integral.
	mean, _ := quad.Life(context.Background(), func(t float64) (float64, error) {
		return math.Exp(d.LogSurvival(t)), nil
	}, d.Bulk().Breaks())
	return mean
}

func (d aged) Bulk() Bulk {
	b := d.whole.Bulk()
	if left := b.Centre - d.age; left > b.Width {
		return Bulk{left, b.Width}
	}
	scale := min(b.Width+d.age, 1/d.hazard(0))
	return Bulk{scale, scale}
}
