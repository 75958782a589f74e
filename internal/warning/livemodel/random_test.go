package livemodel

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Every leaf of every sample model is bound to assets in random states.
func TestAnySituationGivesFiguresThatAgree(t *testing.T) {
	files, _ := filepath.Glob("../../../examples/models/*.yaml")
	random, tried := rand.New(rand.NewPCG(5, 6)), 0
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		p, err := compile(Spec{Text: string(text), Weather: Weather{Factor: 5}}, anySite)
		if err != nil {
			continue // a discrete chain, or too large
		}
		for round := range 3 {
			s := scatter(p, random)
			tried++
			if round == 2 {
				s.storm = &Storm{Hours: 3}
			}
			o, err := p.solve(t.Context(), scenario{situation: s}, []float64{0, p.within(12) / 2, p.within(24)}, drawing(random))
			if err != nil {
				t.Fatalf("%s: %v", file, err)
			}
			before := 0.0
			for _, m := range o.moments {
				if agree := m.Unavailability >= 0 && max(before, m.Unavailability) <= m.Risk+1e-9 && m.Risk <= 1+1e-9; !agree {
					t.Errorf("%s: %+v from %+v", file, o.moments, o.components)
				}
				before = m.Risk
			}
		}
	}
	if tried < 15 {
		t.Errorf("only %d situations were tried", tried)
	}
}

func scatter(p *plan, random *rand.Rand) (s situation) {
	p.Bindings = nil
	for _, label := range p.file.Labels() {
		b, own := Binding{Component: label}, part{}
		for i := range slotOf(p.blocks[label]).Assets {
			u := Unit{Asset: fmt.Sprint("s/", label, i), State: wire.InService, Age: 100 * random.Float64()}
			if random.IntN(3) == 0 {
				u.State = wire.AssetStates[random.IntN(len(wire.AssetStates))]
			}
			b.Assets, own.units = append(b.Assets, u.Asset), append(own.units, u.fitted(0.001, 0.1))
		}
		if len(b.Assets) > 0 {
			p.Bindings, s.parts = append(p.Bindings, b), append(s.parts, own)
		}
	}
	return s
}
