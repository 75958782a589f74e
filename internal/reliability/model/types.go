// Package model holds a checked reliability model as plain data and reads one
// from YAML. Times are hours and rates are per hour throughout.
package model

import "math"

// Level is an output in whole multiples of 1e-9, so that sums are exact and
// 0.7 + 0.1 meets a demand of 0.8.
type Level int64

// One is the output of a two-state block that states no other.
const One Level = 1e9

// LevelOf rounds an output to the nearest Level.
func LevelOf(output float64) Level { return Level(math.Round(output * float64(One))) }

// Float is the output in the model's own unit.
func (l Level) Float() float64 { return float64(l) / float64(One) }

// Model is a system and the questions asked of it. It is not changed once built.
type Model struct {
	Name   string
	System *Block
	// Blocks lists every item under System once, members before the blocks that
	// hold them, so System is last. Blocks[i].ID is i.
	Blocks []*Block
	At     []float64
	// Demand is the least output at which a multi-state system is up; 0 if none
	// is given. Use Threshold to decide whether the system is up.
	Demand        Level
	Importance    bool
	Contingencies int // how many of the worst single and double failures to list
	Allocate      *Allocation
	Warnings      []string // about the file, each naming its line
	FaultTree     bool     // it was read from a fault tree, whose top event is System being down
}

// Threshold is the least output of System that counts as up.
func (m *Model) Threshold() Level { return max(m.Demand, 1) }

// Allocation asks for the cheapest redundancy that reaches a reliability.
type Allocation struct {
	Target    float64
	MaxCopies int
	Line      int
	Items     []Price // in the file's order
}

// Price is the cost of one copy of a two-state leaf.
type Price struct {
	Block *Block
	Cost  float64
	Name  string // as the file lists it
}

// Kind says what a block is. Its value is the key that introduces it in a file.
type Kind string

// The structures.
const (
	Series   Kind = "series"
	Parallel Kind = "parallel"
	KOfN     Kind = "k_of_n"
	Weighted Kind = "weighted"
	Sum      Kind = "sum"
	Max      Kind = "max"
	Min      Kind = "min"
	// Not is up when its one member is down. Only a fault tree has it, and asks
	// for nothing that assumes that a repair can do no harm.
	Not Kind = "not"
)

// The leaves.
const (
	KindFixed       Kind = "reliability"
	KindLevels      Kind = "levels"
	KindLife        Kind = "life" // with or without repair
	KindStandby     Kind = "standby"
	KindLoadSharing Kind = "load_sharing"
	KindPhased      Kind = "phased"
	KindSpares      Kind = "spares"
	KindMarkov      Kind = "markov"
	KindSemiMarkov  Kind = "semi_markov"
	KindWeather     Kind = "weather_standby"
	KindOneCrew     Kind = "one_crew"
)

// Block is one item of the system. A name used twice is one Block with two
// parents; copies are distinct Blocks that share their Leaf.
type Block struct {
	ID   int
	Name string // the component's name; empty for a block written in place
	Copy bool   // it lies inside a `copies`, so Name does not identify it
	Line int    // in the file, from 1
	Kind Kind
	// Output is what a two-state block gives when up. It is 0 for a multi-state block.
	Output Level

	Members []*Block // of a structure; the same Block may stand here twice
	Need    int      // k_of_n: members that must be up
	Weight  Level    // weighted: the sum of outputs that must be reached

	Leaf  *Leaf // nil for a structure
	Start Start // of a leaf
	// Out marks a leaf that With took out of service. It is a fixed leaf that is
	// always down, but does not keep the system from having an MTTF.
	Out bool
}

// MultiState reports whether the block has outputs other than 0 and Output.
func (b *Block) MultiState() bool {
	switch b.Kind {
	case Sum, Max, Min, KindLevels, KindMarkov, KindSemiMarkov:
		return true
	default:
		return false
	}
}

// Start is a leaf's condition at time 0. The zero value is a new leaf.
type Start struct {
	// Down starts the leaf failed: under repair if it is repaired, lost if not.
	// A chain starts in State if that is given, else in its first state of lowest output.
	Down bool
	// Age is the hours already spent in the present condition: running if up,
	// under repair if Down.
	Age float64
	// Failed counts the units already lost in a standby, load_sharing, spares,
	// weather_standby or one_crew leaf. More than it can bear means Down.
	Failed int
	State  string // markov, semi_markov: the present state, in place of the chain's start
	Stormy bool   // weather_standby: the weather is stormy now
}

// Leaf holds a leaf's parameters: only the fields of its block's Kind are set.
// Blocks with the same Leaf pointer, Output and Start behave alike.
type Leaf struct {
	// Up and Down are the probabilities of a `reliability` leaf. Each is exact
	// to its own last digit; they add up to 1.
	Up, Down float64
	Levels   []LevelProb // ascending, distinct, P > 0, adding up to 1

	Life   *Dist
	Repair *Dist // nil if a `life` leaf is not repaired

	Standby     *Standby
	LoadSharing *LoadSharing
	Phased      *Phased
	Spares      []Spare
	Markov      *Markov
	SemiMarkov  *SemiMarkov
	Weather     *WeatherStandby
	OneCrew     *OneCrew
}

// LevelProb is one row of a table of outputs.
type LevelProb struct {
	Level Level
	P     float64
}

// Family names a distribution, as the `dist` key does.
type Family string

// The distributions.
const (
	Exponential   Family = "exponential"
	Weibull       Family = "weibull"
	Rayleigh      Family = "rayleigh"
	Gamma         Family = "gamma"
	Normal        Family = "normal"
	Lognormal     Family = "lognormal"
	Deterministic Family = "deterministic"
	PhaseType     Family = "phase_type"
)

// Dist is the distribution of a time. Only the fields of its Family are set.
type Dist struct {
	Family        Family
	Rate          float64     // exponential; a `mean` is stored as its inverse. 0 never rings.
	Shape, Scale  float64     // weibull, gamma
	Slope         float64     // rayleigh, per hour squared
	Mean, SD      float64     // normal, before it is cut off at 0
	Median, Sigma float64     // lognormal
	Value         float64     // deterministic
	Start         []float64   // phase_type
	Matrix        [][]float64 // phase_type: a sub-generator from which absorption is certain
}

// Standby is Need running units backed by Units - Need spares.
type Standby struct {
	Units, Need int
	Life        Dist
	Dormant     float64 // failure rate of a waiting spare; above 0 only with an exponential Life
	Switch      float64 // chance that a switching succeeds
	Approximate bool    // method: rayleigh_approximation
}

// LoadSharing is Units units whose hazard rises as others fail.
type LoadSharing struct {
	Units, Need int
	Life        Dist
	// Factors[i] multiplies each survivor's hazard after i failures. It is always
	// filled, from the law if there is one: Units - Need + 1 values, or Units
	// values in an idle phase (Need 0).
	Factors []float64
	// Switch[i] is the chance that the load is handed over after failure i+1:
	// Units - Need values.
	Switch []float64
	// Law is "power", "exponential", or empty if the file gave factors.
	Law         string
	Alpha, Load float64
}

// Phased is a mission that needs every subsystem in every phase.
type Phased struct {
	Durations  []float64
	Subsystems []Subsystem
}

// Subsystem has one entry per phase in exactly one of its lists. Units is the
// same in each, lives are exponential (the rate may be 0) and Need may be 0.
type Subsystem struct {
	Standby     []Standby
	LoadSharing []LoadSharing
}

// Spare is one unit of a `spares` leaf. The first has no Dormant clocks.
type Spare struct{ Dormant, Active Clocks }

// Clocks are a unit's times to a local and a global failure; nil never rings.
type Clocks struct{ Local, Global *Dist }

// State is a state of a chain.
type State struct {
	Name   string
	Output Level
}

// Markov is a chain in continuous time or, if Discrete, in steps.
type Markov struct {
	States   []State // in the file's order
	Start    int
	Edges    []Edge // no pair twice, none from a state to itself
	Discrete bool
}

// Edge is a move between states at a rate, or with a probability per step.
type Edge struct {
	From, To int
	Rate     float64
}

// SemiMarkov is a chain whose states each start a race of clocks.
type SemiMarkov struct {
	States      []State
	Start       int
	Transitions []Transition
}

// Transition is one clock of state From and where it leads if it rings first.
type Transition struct {
	From  int
	To    []Branch // probabilities above 0 that add up to 1
	Clock Dist
}

// Branch is one outcome of a Transition.
type Branch struct {
	State int
	P     float64
}

// WeatherStandby is one running and one waiting unit under two weathers.
type WeatherStandby struct{ Normal, Stormy Weather }

// Weather holds the rates in one weather; any may be 0. Change is the rate at
// which this weather ends.
type Weather struct{ Life, Dormant, Repair, Change float64 }

// OneCrew is two running units, of which one is enough, and one repair crew.
type OneCrew struct {
	Units       [2]Repairable
	CommonCause float64
}

// Repairable is a unit's life and its time to repair.
type Repairable struct{ Life, Repair Dist }
