package topology

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// The most parts that can fail, and paths to one place, that a model is made of.
const (
	maxParts = 64
	maxPaths = 32
)

// guesses are failures a year and hours to repair, for an element that states
// neither. They are round figures to start from, and come from no survey.
var guesses = map[Kind][2]float64{
	Source: {1, 4}, Busbar: {0.01, 8}, Breaker: {0.02, 12}, Isolator: {0.01, 8}, Transformer: {0.1, 48}, Feeder: {1, 4},
}

// paperLife is likewise a guess, in the hours that a transformer's loss of life is counted in.
const paperLife = "{life: {dist: weibull, shape: 4, scale: 40yr}, repair: {mean: 60d}}"

// Part is something whose failure the model counts.
type Part struct {
	Component string  `json:"component" doc:"Its name in the model"`
	Title     string  `json:"title"`
	Asset     string  `json:"asset,omitempty"`
	Fails     float64 `json:"fails" doc:"Times a year"`
	Repair    float64 `json:"repair" doc:"Hours"`
	Guessed   bool    `json:"guessed" doc:"The description leaves out one of the two"`
	Age       string  `json:"age,omitempty" doc:"The point that gives the age of its paper, which then wears out besides"`
}

// Paper names the component that wears out by Age.
func (p Part) Paper() string { return p.Component + "_paper" }

// Supply is a reliability model that is up while every feeder has a path to a source.
type Supply struct {
	Parts []Part
	Text  string // a model file
}

// parts is a set, by index in a list of Part.
type parts uint64

// Supply counts the failures of transformers, of whatever states its own, and of
// whatever has an asset but a feeder, whose faults are outside the station. Any
// path will do, unless it has a switch that is left open by hand.
func (s *Station) Supply() (Supply, error) {
	all, of, err := s.parts()
	if err != nil {
		return Supply{}, err
	}
	paths, err := s.paths(of)
	if err != nil {
		return Supply{}, err
	}
	var essential parts // on every path to some feeder
	var choices [][]parts
	for i, e := range s.Elements {
		if e.Kind != Feeder {
			continue
		} else if len(paths[e.Left]) == 0 {
			return Supply{}, Problem{e.Line, e.Title() + " is fed only through a switch that is left open by hand, so the model would always be down"}
		}
		common := ^parts(0)
		for _, path := range paths[e.Left] {
			common &= path
		}
		essential, choices = essential|common|of[i], append(choices, paths[e.Left])
	}
	if len(choices) == 0 {
		return Supply{}, Problem{Text: "a model needs a feeder to supply"}
	}
	return write(all, essential, choices)
}

// parts also gives each element's part, or none. Elements of one asset are one part.
func (s *Station) parts() (all []Part, of []parts, err error) {
	of = make([]parts, len(s.Elements))
	var owners []Element
	for i, e := range s.Elements {
		if e.Kind != Transformer && e.Fails == 0 && e.Repair == 0 && (e.Asset == "" || e.Kind == Feeder) {
			continue
		}
		at := slices.IndexFunc(owners, func(o Element) bool { return o.Asset != "" && o.Asset == e.Asset })
		if at < 0 && len(owners) == maxParts {
			return nil, nil, Problem{e.Line, fmt.Sprintf("a model is proposed for up to %d parts that can fail", maxParts)}
		} else if at < 0 {
			at, owners = len(owners), append(owners, e)
		}
		o := &owners[at]
		o.Fails, o.Repair = cmp.Or(o.Fails, e.Fails), cmp.Or(o.Repair, e.Repair)
		if e.Kind == Transformer {
			o.Kind, o.Name, o.Age = e.Kind, e.Name, cmp.Or(o.Age, e.Age)
		}
		of[i] = 1 << at
	}
	for _, e := range owners {
		all = append(all, Part{Component: componentName(e, all), Title: e.Title(), Asset: e.Asset, Age: e.Age,
			Fails: cmp.Or(e.Fails, guesses[e.Kind][0]), Repair: cmp.Or(e.Repair, guesses[e.Kind][1]), Guessed: e.Fails == 0 || e.Repair == 0})
	}
	return all, of, nil
}

// componentName is a word that needs no quotes in a model, and that no other part has.
func componentName(e Element, others []Part) string {
	words := strings.FieldsFunc(strings.ToLower(e.Name), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.Nd) })
	if len(words) == 0 || !unicode.IsLetter([]rune(words[0])[0]) || slices.Contains([]string{"null", "true", "false"}, words[0]) {
		words = append([]string{string(e.Kind)}, words...)
	}
	base := strings.Join(words, "_")
	name := base
	for n := 2; slices.ContainsFunc(others, func(p Part) bool { return p.Component == name || p.Paper() == name || p.Component == name+"_paper" }); n++ {
		name = base + "_" + strconv.Itoa(n)
	}
	return name
}

// paths gives, for each net, the minimal sets of parts that bring supply to it.
func (s *Station) paths(of []parts) ([][]parts, error) {
	paths, busbar := make([][]parts, s.Nets), make([]parts, s.Nets)
	for i, e := range s.Elements {
		if e.Kind == Busbar {
			busbar[e.Left] = of[i]
		}
	}
	type step struct {
		net  int
		path parts
	}
	// By size, so that no path is taken and later bettered.
	var bySize [maxParts + 1][]step
	reach := func(net int, path parts) {
		size := bits.OnesCount64(uint64(path | busbar[net]))
		bySize[size] = append(bySize[size], step{net, path | busbar[net]})
	}
	for i, e := range s.Elements {
		if e.Kind == Source {
			reach(e.Left, of[i])
		}
	}
	for size := range bySize {
		for next := 0; next < len(bySize[size]); next++ {
			at := bySize[size][next]
			if covered(paths[at.net], at.path) {
				continue
			} else if len(paths[at.net]) == maxPaths {
				return nil, Problem{Text: fmt.Sprintf("a model is proposed for up to %d paths of supply to one place; give fewer switches an asset or a rate", maxPaths)}
			}
			paths[at.net] = append(paths[at.net], at.path)
			for i, e := range s.Elements {
				if e.Kind.twoSided() && e.Hand != "open" && (e.Left == at.net || e.Right == at.net) {
					reach(e.Left+e.Right-at.net, at.path|of[i])
				}
			}
		}
	}
	return paths, nil
}

// covered reports whether one of the paths needs no part beyond those of path.
func covered(paths []parts, path parts) bool {
	return slices.ContainsFunc(paths, func(p parts) bool { return p&^path == 0 })
}

// write puts the essential parts in series with each choice among what is left of the paths.
func write(all []Part, essential parts, choices [][]parts) (Supply, error) {
	var used parts
	names := func(set parts) (list []string) {
		used |= set
		for i, p := range all {
			if set&(1<<i) == 0 {
				continue
			}
			list = append(list, p.Component)
			if p.Age != "" {
				list = append(list, p.Paper())
			}
		}
		return list
	}
	block := func(kind string, members []string) string {
		if len(members) == 1 {
			return members[0]
		}
		return "{" + kind + ": [" + strings.Join(members, ", ") + "]}"
	}
	series := names(essential)
	for _, paths := range choices {
		if covered(paths, essential) {
			continue
		}
		var parallel []string
		for _, path := range paths {
			parallel = append(parallel, block("series", names(path&^essential)))
		}
		slices.Sort(parallel)
		if choice := block("parallel", slices.Compact(parallel)); !slices.Contains(series, choice) {
			series = append(series, choice)
		}
	}
	if len(series) == 0 {
		return Supply{}, Problem{Text: `nothing on the way to a feeder can fail; give an element "asset" or "fails"`}
	}
	var supply Supply
	text := "# Up while every feeder has a path to a source.\ncomponents:\n"
	for i, p := range all {
		if used&(1<<i) == 0 {
			continue
		}
		supply.Parts = append(supply.Parts, p)
		text += fmt.Sprintf("  %s: {life: {rate: %s/yr}, repair: {mean: %.6gh}}\n", p.Component, strconv.FormatFloat(p.Fails, 'f', -1, 64), p.Repair)
		if p.Age != "" {
			text += "  " + p.Paper() + ": " + paperLife + "\n"
		}
	}
	if len(series) == 1 {
		supply.Text = text + "system: " + series[0] + "\n"
	} else {
		supply.Text = text + "system:\n  series:\n    - " + strings.Join(series, "\n    - ") + "\n"
	}
	return supply, nil
}
