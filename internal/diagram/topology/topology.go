// Package topology reads a station's description of what connects to what. From
// that it lays out a single-line diagram and finds the paths of supply, without I/O.
package topology

import (
	"fmt"
	"slices"
)

// Limits. docs/reference/diagram.md lists them.
const (
	MaxText     = 32 << 10 // bytes
	maxElements = 400
	maxName     = 60 // characters
	maxListed   = 6  // readings of one element, and likewise alarms
	maxProblems = 20
)

// Kind is what an element is.
type Kind string

// The kinds, as a description spells them.
const (
	Source      Kind = "source"
	Busbar      Kind = "busbar"
	Breaker     Kind = "breaker"
	Isolator    Kind = "isolator"
	Transformer Kind = "transformer"
	Feeder      Kind = "feeder"
)

var kinds = []Kind{Source, Busbar, Breaker, Isolator, Transformer, Feeder}

// Switch reports whether elements of the kind open and close.
func (k Kind) Switch() bool { return k == Breaker || k == Isolator }

func (k Kind) twoSided() bool { return k.Switch() || k == Transformer }

// Element is one piece of a station.
type Element struct {
	Kind Kind   `json:"kind" enum:"source,busbar,breaker,isolator,transformer,feeder"`
	Name string `json:"name" doc:"A switch may have none"`
	Line int    `json:"line"`
	// A net is all that is joined with no switch or transformer between.
	Left  int `json:"left" doc:"The net on the side that is written first"`
	Right int `json:"right" doc:"That on its other side; the same for a source, a busbar or a feeder"`

	Closed *Signal  `json:"closed,omitempty"`
	Open   *Signal  `json:"open,omitempty"`
	Hand   string   `json:"hand,omitempty" enum:"closed,open" doc:"The stated position of a switch that has no point"`
	Live   *Signal  `json:"live,omitempty" doc:"A source is live while the point is above the value"`
	Show   []string `json:"show,omitempty" doc:"Points"`
	Alarms []string `json:"alarms,omitempty"`
	Asset  string   `json:"asset,omitempty"`

	Fails  float64 `json:"-"` // a year; 0 if not stated
	Repair float64 `json:"-"` // hours; likewise
	Age    string  `json:"-"` // the point that gives a transformer's hours of life used
}

// Signal is a point, and the value of it that matters.
type Signal struct {
	Point string  `json:"point"`
	Value float64 `json:"value"`
}

// Title names the element in a message.
func (e Element) Title() string {
	if e.Name == "" {
		return "the " + string(e.Kind)
	}
	return string(e.Kind) + " " + e.Name
}

// Points lists every point that the element reads.
func (e Element) Points() []string {
	points := slices.Clone(e.Show)
	if e.Age != "" && !slices.Contains(points, e.Age) {
		points = append(points, e.Age)
	}
	for _, s := range []*Signal{e.Closed, e.Open, e.Live} {
		if s != nil && !slices.Contains(points, s.Point) {
			points = append(points, s.Point)
		}
	}
	return points
}

// Station is a description without mistakes. Every element has a path to a source.
type Station struct {
	Elements []Element // in the order written
	Nets     int
}

// Problem is something wrong with a description. Line is 0 if no one line is at fault.
type Problem struct {
	Line int    `json:"line"`
	Text string `json:"text"`
}

func (p Problem) Error() string {
	if p.Line == 0 {
		return p.Text
	}
	return fmt.Sprintf("line %d: %s", p.Line, p.Text)
}

// groups is a disjoint-set forest.
type groups []int

func newGroups(n int) groups {
	g := make(groups, n)
	for i := range g {
		g[i] = i
	}
	return g
}

func (g groups) find(i int) int {
	for g[i] != i {
		g[i] = g[g[i]]
		i = g[i]
	}
	return i
}

func (g groups) join(a, b int) { g[g.find(a)] = g.find(b) }
