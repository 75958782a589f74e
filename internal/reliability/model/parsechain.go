package model

import (
	"maps"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

const maxEdges = 50_000

// stateIndex finds a chain's states by name.
type stateIndex map[string]int

func readStates(v value) ([]State, stateIndex) {
	var states []State
	index := stateIndex{}
	for i, entry := range v.named() {
		states, index[entry.key] = append(states, State{entry.key, entry.level()}), i
	}
	if len(states) == 0 || len(states) > maxStates {
		v.fail("a chain has 1 to %d states, not %d", maxStates, len(states))
	}
	return states, index
}

func (index stateIndex) find(at value, name string) int {
	i, known := index[name]
	if !known && at.p.err == nil {
		at.fail("there is no state %.200q%s", name, hint(name, slices.Sorted(maps.Keys(index))))
	}
	return i
}

func (index stateIndex) read(v value) int { return index.find(v, v.text()) }

func readMarkov(s section) *Markov {
	states, index := readStates(s.need("states"))
	rows := s.oneOf("rates", "steps")
	c := &Markov{States: states, Start: index.read(s.need("start")), Discrete: rows.key == "steps"}
	place, leaving := map[[2]int]int{}, map[int]float64{}
	for _, row := range rows.list(0, maxEdges) {
		cells := row.list(3, 3)
		if s.p.err != nil {
			break
		}
		e := Edge{From: index.read(cells[0]), To: index.read(cells[1])}
		if !c.Discrete {
			e.Rate = cells[2].positive(cells[2].perHour())
			if e.From == e.To {
				row.fail("state %q cannot have a rate to itself", cells[0].text())
			}
		} else {
			e.Rate = cells[2].probability()
			leaving[e.From] += e.Rate
			if leaving[e.From] > 1+1e-12 {
				row.fail("the probabilities from state %q add up to more than 1", cells[0].text())
			}
		}
		// Two rows for one pair are two causes of the same move.
		if i, seen := place[[2]int{e.From, e.To}]; seen {
			c.Edges[i].Rate += e.Rate
		} else if e.From != e.To && e.Rate > 0 {
			place[[2]int{e.From, e.To}], c.Edges = len(c.Edges), append(c.Edges, e)
		}
	}
	return c
}

func readSemiMarkov(s section) *SemiMarkov {
	states, index := readStates(s.need("states"))
	c := &SemiMarkov{States: states, Start: index.read(s.need("start"))}
	timed := map[int]bool{}
	for _, row := range s.need("transitions").list(0, maxEdges) {
		cells := row.list(3, 3)
		if s.p.err != nil {
			break
		}
		t := Transition{From: index.read(cells[0]), To: index.branches(cells[1]), Clock: readDist(cells[2])}
		if t.Clock.Family == Deterministic {
			if timed[t.From] {
				row.fail("state %q has more than one deterministic clock", cells[0].text())
			}
			timed[t.From] = true
		}
		c.Transitions = append(c.Transitions, t)
	}
	return c
}

func (index stateIndex) branches(v value) []Branch {
	if !v.is(yaml.Map) {
		return []Branch{{index.read(v), 1}}
	}
	var branches []Branch
	var total float64
	for _, entry := range v.named() {
		if b := (Branch{index.find(value{v.p, entry.node, v.key}, entry.key), entry.probability()}); b.P > 0 {
			branches, total = append(branches, b), total+b.P
		}
	}
	total = v.addsUpToOne(total)
	for i := range branches {
		branches[i].P /= total
	}
	return branches
}
