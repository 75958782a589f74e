// Package reliability evaluates reliability models: block diagrams, multi-state
// plants, Markov chains and fault trees. It does no I/O. Times are hours and
// rates are per hour; for a discrete chain both count steps.
package reliability

import "github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"

// Result holds the measures of a model. One that is not defined is nil.
type Result struct {
	Name string   `json:"name,omitempty"`
	MTTF *float64 `json:"mttf,omitempty"`
	// MTTFInterval is the 95% interval of an MTTF that had to be simulated.
	MTTFInterval  *[2]float64    `json:"mttf_interval,omitempty"`
	At            []Point        `json:"at,omitempty"`
	Steady        *Steady        `json:"steady,omitempty"`
	Contingencies *Contingencies `json:"contingencies,omitempty"`
	Allocation    *Allocation    `json:"allocation,omitempty"`
	// Simulation is the check that Options.Simulate asked for.
	Simulation *montecarlo.Result `json:"simulation,omitempty"`
	Notes      []string           `json:"notes,omitempty"`
}

// Point holds the measures at one time.
type Point struct {
	T             float64  `json:"t"`
	Reliability   *float64 `json:"reliability,omitempty"`
	Unreliability *float64 `json:"unreliability,omitempty"`
	// ReliabilityInterval is the 95% interval of a reliability that had to be simulated.
	ReliabilityInterval *[2]float64 `json:"reliability_interval,omitempty"`
	Common
}

// Steady holds the measures of the long run.
type Steady struct {
	Common
	FailureRate  *float64 `json:"failure_rate,omitempty"`
	MeanDownTime *float64 `json:"mean_down_time,omitempty"`
}

// Common holds the measures of the system's output at a moment.
type Common struct {
	Availability   *float64           `json:"availability,omitempty"`
	Unavailability *float64           `json:"unavailability,omitempty"`
	ExpectedOutput *float64           `json:"expected_output,omitempty"`
	Deficiency     *float64           `json:"deficiency,omitempty"`
	Levels         [][2]float64       `json:"levels,omitempty"` // output and probability
	States         map[string]float64 `json:"states,omitempty"`
	Importance     map[string]float64 `json:"importance,omitzero"`
}

// Contingencies lists the failures that leave the system worst off, worst first.
type Contingencies struct {
	T      *float64      `json:"t,omitempty"` // nil for the long run
	Single []Contingency `json:"single"`
	Double []Contingency `json:"double"`
}

// Contingency is the system's condition while one or two leaves give no output.
type Contingency struct {
	Out            []string `json:"out"`         // as model.Model.Labels names them
	Probability    float64  `json:"probability"` // that they are out together
	Unavailability float64  `json:"unavailability"`
	ExpectedOutput *float64 `json:"expected_output,omitempty"`
	Deficiency     *float64 `json:"deficiency,omitempty"`
}

// Allocation is the cheapest redundancy that reaches the target, if any does.
type Allocation struct {
	Feasible    bool           `json:"feasible"`
	Copies      map[string]int `json:"copies,omitempty"`
	Cost        *float64       `json:"cost,omitempty"`
	Reliability *float64       `json:"reliability,omitempty"`
}
