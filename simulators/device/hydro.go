package device

import (
	"fmt"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The size of a hydro station.
const (
	Generators  = 6
	GeneratorKW = 2000
)

// GeneratorAsset is the name of a generator, counted from 0, in the books.
func GeneratorAsset(i int) string { return fmt.Sprintf("G%d", i+1) }

// A generator's output, in halves of GeneratorKW.
const (
	noOutput = iota
	halfOutput
	fullOutput
)

// GeneratorRates are the true rates per hour from each output to each other:
// out, half and full.
type GeneratorRates [3][3]float64

// Hydro is the controller of a station whose generators always have water.
type Hydro struct {
	noise     noise
	registers []Register

	mu         sync.Mutex
	generators [Generators]*generator
}

type generator struct {
	timeline[generatorState]
	rates GeneratorRates
	books Books
}

type generatorState struct {
	output int
	kWh    float64 // made before this step
}

func (s generatorState) kW() float64 { return float64(s.output) * GeneratorKW / 2 }

func madeBy(s step[generatorState], at int64) float64 {
	return s.state.kWh + s.state.kW()*float64(max(0, at-s.at))/hour
}

// NewHydro draws each generator's rates from the seed. The books open at since.
func NewHydro(seed uint64, since time.Time) *Hydro {
	h := &Hydro{noise: noise(mix(seed)), registers: []Register{{Name: "power", Table: site.Input, Type: site.Uint16}}}
	for i := range uint16(Generators) {
		h.generators[i] = newGenerator(newDice(seed, 1+uint64(i)), since)
		name := fmt.Sprintf("g%d", i+1)
		h.registers = append(h.registers,
			Register{Name: name + "_power", Table: site.Input, Address: 1 + i, Type: site.Uint16},
			Register{Name: name + "_energy", Table: site.Input, Address: 1 + Generators + 2*i, Type: site.Uint32},
			Register{Name: name + "_tripped", Table: site.Discrete, Address: 2 * i, Type: site.Bool},
			Register{Name: name + "_derated", Table: site.Discrete, Address: 2*i + 1, Type: site.Bool})
	}
	return h
}

func newGenerator(d dice, since time.Time) *generator {
	g := &generator{rates: GeneratorRates{
		noOutput:   {fullOutput: 1 / d.spread(10, 30)},
		halfOutput: {noOutput: 1 / d.spread(100, 300), fullOutput: 1 / d.spread(15, 40)},
		fullOutput: {noOutput: 1 / d.spread(400, 1200), halfOutput: 1 / d.spread(200, 500)},
	}}
	g.steps = []step[generatorState]{{since.Unix(), generatorState{fullOutput, d.spread(2e6, 4e7)}}}
	g.next = func(last step[generatorState]) step[generatorState] {
		next := step[generatorState]{at: never}
		for output, rate := range g.rates[last.state.output] {
			if at := last.at + d.wait(rate); at < next.at {
				next.at, next.state.output = at, output
			}
		}
		next.state.kWh = madeBy(last, next.at)
		if last.state.output == noOutput {
			g.books.noteOutage(last.at, next.at-last.at)
		}
		return next
	}
	return g
}

// Rates gives the truth about a generator, counted from 0.
func (h *Hydro) Rates(generator int) GeneratorRates { return h.generators[generator].rates }

// Registers implements Model.
func (h *Hydro) Registers() []Register { return h.registers }

// Read implements Model.
func (h *Hydro) Read(t time.Time) []float64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	at, values := t.Unix(), []float64{0}
	for i, g := range h.generators {
		s := g.at(at)
		kW := s.state.kW() * (1 + 0.004*h.noise.channel(uint64(i)).jitter(at))
		values[0] += kW
		values = append(values, kW, madeBy(s, at), flag(s.state.output == noOutput), flag(s.state.output == halfOutput))
	}
	return round(h.registers, values)
}

// Changes implements Model.
func (h *Hydro) Changes(from, to time.Time) []time.Time {
	h.mu.Lock()
	defer h.mu.Unlock()
	var times [][]time.Time
	for _, g := range h.generators {
		times = append(times, g.changes(from, to))
	}
	return merged(times...)
}

// Books implements Model. A generator at half output is in service.
func (h *Hydro) Books(from, to time.Time) map[string]Books {
	h.mu.Lock()
	defer h.mu.Unlock()
	books := map[string]Books{}
	for i, g := range h.generators {
		changes := g.changes(from, to)
		books[GeneratorAsset(i)] = g.books.within(from, to, changes, func(at int64) wire.AssetState {
			return inServiceUnless(g.at(at).state.output == noOutput)
		})
	}
	return books
}
