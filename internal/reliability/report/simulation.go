package report

import (
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"
)

// comparison is the rows that set a simulation beside the calculation.
type comparison [][]string

func (c *comparison) add(name string, calculated *float64, e *montecarlo.Estimate, write func(float64) string) {
	if e == nil {
		return
	}
	verdict := ""
	if calculated != nil && (*calculated < e.Low*(1-1e-9) || *calculated > e.High*(1+1e-9)) {
		verdict = "outside"
	}
	*c = append(*c, []string{name, optional(calculated, write), write(e.Value), interval(&[2]float64{e.Low, e.High}, write), verdict})
}

func (c *comparison) outputs(m *model.Model, when string, calculated reliability.Common, output, deficiency montecarlo.Estimate) {
	if m.System.MultiState() {
		c.add("Expected output"+when, calculated.ExpectedOutput, &output, number)
	}
	if m.Demand > 0 {
		c.add("Deficiency"+when, calculated.Deficiency, &deficiency, number)
	}
}

func (p *page) simulation() {
	sim := p.result.Simulation
	if sim == nil {
		return
	}
	var c comparison
	for _, at := range sim.At {
		var calculated reliability.Point
		if i := slices.IndexFunc(p.result.At, func(point reliability.Point) bool { return point.T == at.T }); i >= 0 {
			calculated = p.result.At[i]
		}
		when, r := " at "+p.moment(at.T), at.Reliability
		if p.model.FaultTree {
			c.add("Top event", calculated.Unreliability, &montecarlo.Estimate{Value: 1 - r.Value, Low: 1 - r.High, High: 1 - r.Low}, chance)
		} else {
			c.add("Reliability"+when, calculated.Reliability, &r, chance)
		}
		if slices.ContainsFunc(p.model.Blocks, (*model.Block).Repaired) {
			c.add("Availability"+when, calculated.Availability, &at.Availability, chance)
		}
		c.outputs(p.model, when, calculated.Common, at.ExpectedOutput, at.Deficiency)
	}
	unit := "h"
	if p.steps {
		unit = "step"
	}
	c.add("Mean time to failure ("+unit+")", p.result.MTTF, sim.MTTF, number)
	if s := sim.Steady; s != nil {
		var calculated reliability.Steady
		if p.result.Steady != nil {
			calculated = *p.result.Steady
		}
		c.add("Availability, long run", calculated.Availability, &s.Availability, chance)
		c.add("Failure rate (per "+unit+")", calculated.FailureRate, s.FailureRate, number)
		c.add("Mean down time ("+unit+")", calculated.MeanDownTime, s.MeanDownTime, number)
		c.outputs(p.model, ", long run", calculated.Common, s.ExpectedOutput, s.Deficiency)
	}
	title := fmt.Sprintf("Simulation of %d runs (about 1 figure in 20 falls outside its interval by chance)", sim.Runs)
	p.headed(title, []string{"Measure", "Calculated", "Simulated", "95% interval", ""}, c)
	for _, note := range sim.Notes {
		p.WriteString("Note: " + printable(note) + "\n")
	}
}
