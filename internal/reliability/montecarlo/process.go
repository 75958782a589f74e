package montecarlo

import (
	"fmt"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// process is one leaf as it moves through a run. Both methods give the leaf's
// output and the time of its next event, +Inf if there is none.
type process interface {
	start(s *source) (model.Level, float64)
	// step carries out the event that is due now.
	step(s *source, now float64) (model.Level, float64)
}

func newProcess(b *model.Block) (process, error) {
	if b.Kind == model.KindPhased && !b.Start.Down && (b.Start.Age > 0 || b.Start.Failed > 0) {
		return nil, fmt.Errorf("line %d: a mission can only start new or down", b.Line)
	}
	switch {
	case b.Fixed():
		return fixed{b}, nil
	case !b.Repaired():
		return unrepaired{b.Output, newLifetime(b)}, nil
	case b.Kind == model.KindLife:
		return &alternating{block: b}, nil
	case b.Kind == model.KindOneCrew:
		return &oneCrew{block: b}, nil
	case b.Kind == model.KindWeather:
		return newWeather(b), nil
	default:
		return newWalk(b)
	}
}

func outputIf(up bool, output model.Level) model.Level {
	if up {
		return output
	}
	return 0
}

// fixed draws its output once a run.
type fixed struct{ block *model.Block }

func (f fixed) start(s *source) (model.Level, float64) {
	p := f.block.Leaf
	switch {
	case f.block.Start.Down:
		return 0, math.Inf(1)
	case f.block.Kind == model.KindFixed:
		return outputIf(!s.chance(p.Down), f.block.Output), math.Inf(1)
	default:
		return p.Levels[s.pick(len(p.Levels), 1, func(i int) float64 { return p.Levels[i].P })].Level, math.Inf(1)
	}
}

func (fixed) step(*source, float64) (model.Level, float64) { return 0, math.Inf(1) }

type unrepaired struct {
	output model.Level
	life   lifetime
}

func (u unrepaired) start(s *source) (model.Level, float64) { return u.output, u.life(s) }

func (unrepaired) step(*source, float64) (model.Level, float64) { return 0, math.Inf(1) }

// alternating is a unit with a crew of its own.
type alternating struct {
	block *model.Block
	up    bool
}

func (a *alternating) start(s *source) (model.Level, float64) {
	return a.begin(s, !a.block.Start.Down, 0, a.block.Start.Age)
}

func (a *alternating) step(s *source, now float64) (model.Level, float64) {
	return a.begin(s, !a.up, now, 0)
}

func (a *alternating) begin(s *source, up bool, now, age float64) (model.Level, float64) {
	a.up = up
	if up {
		return a.block.Output, now + s.draw(a.block.Leaf.Life, age)
	}
	return 0, now + s.draw(a.block.Leaf.Repair, age)
}

// oneCrew is two units and a crew that repairs them in order of failure.
type oneCrew struct {
	block *model.Block
	up    [2]bool
	due   [2]float64 // when each unit fails or is repaired; +Inf while it waits for the crew
}

func (c *oneCrew) start(s *source) (model.Level, float64) {
	units, start := &c.block.Leaf.OneCrew.Units, c.block.Start
	if start.Down || start.Failed >= 2 {
		c.up, c.due = [2]bool{}, [2]float64{s.draw(&units[0].Repair, start.Age), math.Inf(1)}
		return c.state()
	}
	for i := range units {
		c.up[i], c.due[i] = true, s.draw(&units[i].Life, start.Age)
	}
	if start.Failed == 1 {
		c.up[0], c.due[0] = false, s.draw(&units[0].Repair, 0)
	}
	return c.state()
}

func (c *oneCrew) step(s *source, now float64) (model.Level, float64) {
	p, i := c.block.Leaf.OneCrew, 0
	if c.due[1] < c.due[0] {
		i = 1
	}
	switch c.up[i] = !c.up[i]; {
	case c.up[i]:
		c.due[i] = now + s.draw(&p.Units[i].Life, 0)
		if !c.up[1-i] {
			c.due[1-i] = now + s.draw(&p.Units[1-i].Repair, 0)
		}
	case !c.up[1-i]:
		c.due[i] = math.Inf(1)
	default:
		if s.chance(p.CommonCause) {
			c.up[1-i] = false
			i = s.IntN(2)
			c.due[1-i] = math.Inf(1)
		}
		c.due[i] = now + s.draw(&p.Units[i].Repair, 0)
	}
	return c.state()
}

func (c *oneCrew) state() (model.Level, float64) {
	return outputIf(c.up[0] || c.up[1], c.block.Output), min(c.due[0], c.due[1])
}

// walk moves between states by a race of clocks or, in a discrete chain, by steps.
type walk struct {
	outputs  []model.Level
	leaving  [][]model.Transition
	discrete bool // each clock's Rate is a probability per step
	first    int
	age      float64
	next     int
}

func newWalk(b *model.Block) (*walk, error) {
	states := b.States()
	w := &walk{leaving: make([][]model.Transition, len(states)), discrete: b.Discrete(), age: b.Start.Age}
	for _, s := range states {
		w.outputs = append(w.outputs, s.Output)
	}
	if m := b.Leaf.Markov; m != nil {
		w.first = m.Start
		for _, e := range m.Edges {
			w.add(e.From, e.To, e.Rate)
		}
	} else {
		w.first = b.Leaf.SemiMarkov.Start
		for _, t := range b.Leaf.SemiMarkov.Transitions {
			w.leaving[t.From] = append(w.leaving[t.From], t)
		}
	}
	if b.Start.State != "" {
		w.first = slices.IndexFunc(states, func(s model.State) bool { return s.Name == b.Start.State })
		if w.first < 0 {
			return nil, fmt.Errorf("line %d: the present state %q is not one of its states", b.Line, b.Start.State)
		}
	} else if b.Start.Down {
		w.first = slices.Index(w.outputs, slices.Min(w.outputs))
	}
	return w, nil
}

// newWeather walks over the number of good units, 0 to 2, plus 3 in a storm.
func newWeather(b *model.Block) *walk {
	w := &walk{leaving: make([][]model.Transition, 6)}
	if !b.Start.Down {
		w.first = max(2-b.Start.Failed, 0)
	}
	if b.Start.Stormy {
		w.first += 3
	}
	for state := range w.leaving {
		good, rates := state%3, b.Leaf.Weather.Normal
		if state >= 3 {
			rates = b.Leaf.Weather.Stormy
		}
		w.outputs = append(w.outputs, outputIf(good > 0, b.Output))
		w.add(state, (state+3)%6, rates.Change)
		if good > 0 {
			w.add(state, state-1, rates.Life)
		}
		if good == 2 {
			w.add(state, state-1, rates.Dormant)
		} else {
			w.add(state, state+1, rates.Repair)
		}
	}
	return w
}

func (w *walk) add(from, to int, rate float64) {
	if rate > 0 {
		w.leaving[from] = append(w.leaving[from], model.Transition{
			To: []model.Branch{{State: to, P: 1}}, Clock: model.Dist{Family: model.Exponential, Rate: rate},
		})
	}
}

func (w *walk) start(s *source) (model.Level, float64) {
	return w.outputs[w.first], w.stay(s, w.first, w.age)
}

func (w *walk) step(s *source, now float64) (model.Level, float64) {
	state := w.next
	return w.outputs[state], now + w.stay(s, state, 0)
}

// stay draws how long the walk remains in a state, and where it goes next.
func (w *walk) stay(s *source, state int, age float64) float64 {
	leaving := w.leaving[state]
	if len(leaving) == 0 {
		return math.Inf(1)
	}
	stay, winner := math.Inf(1), 0
	if w.discrete {
		var moving float64
		for i := range leaving {
			moving += leaving[i].Clock.Rate
		}
		stay = 1 + math.Floor(s.wait(-math.Log1p(-min(moving, 1))))
		winner = s.pick(len(leaving), moving, func(i int) float64 { return leaving[i].Clock.Rate })
	} else {
		for i := range leaving {
			if rings := s.draw(&leaving[i].Clock, age); rings < stay {
				stay, winner = rings, i
			}
		}
	}
	to := leaving[winner].To
	w.next = to[s.pick(len(to), 1, func(i int) float64 { return to[i].P })].State
	return stay
}

// returns reports whether every state that the walk can reach leads back to its first.
func (w *walk) returns() bool {
	forward, backward := make([][]int, len(w.leaving)), make([][]int, len(w.leaving))
	for from, leaving := range w.leaving {
		for _, t := range leaving {
			for _, b := range t.To {
				forward[from], backward[b.State] = append(forward[from], b.State), append(backward[b.State], from)
			}
		}
	}
	leadsBack := reachable(backward, w.first)
	for state, reached := range reachable(forward, w.first) {
		if reached && !leadsBack[state] {
			return false
		}
	}
	return true
}

func reachable(next [][]int, from int) []bool {
	seen := make([]bool, len(next))
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		if state := queue[0]; !seen[state] {
			seen[state] = true
			queue = append(queue, next[state]...)
		}
	}
	return seen
}
