package topology

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

func modelOf(t *testing.T, supply Supply) *model.Model {
	t.Helper()
	m, err := model.Parse([]byte(supply.Text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, supply.Text)
	}
	for _, p := range supply.Parts {
		if !slices.Contains(m.Labels(), p.Component) {
			t.Fatalf("%s cannot be bound in\n%s", p.Component, supply.Text)
		}
	}
	return m
}

func unavailability(t *testing.T, supply Supply) float64 {
	t.Helper()
	result, err := reliability.Evaluate(t.Context(), modelOf(t, supply), reliability.Options{ExactOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	return *result.Steady.Unavailability
}

func TestASupplyWorkedByHand(t *testing.T) {
	// Each is out for the share r/(m+r) of the time: the line 1/101, and each transformer 1/11.
	const station = `source Line (fails 8.76/yr, repair 10h) > busbar HV
HV > transformer T1 (fails 87.6/yr, repair 10h) > busbar A > feeder F1
HV > transformer T2 (fails 87.6/yr, repair 10h) > busbar B > feeder F2
`
	for coupler, want := range map[string]float64{
		"A > breaker (closed r.q) > B": 1 - 100.0/101*120/121, // either transformer will do
		"A > breaker (hand open) > B":  1 - 100.0/101*100/121, // each has its own feeder
	} {
		supply, err := parsed(t, station+coupler).Supply()
		if err != nil {
			t.Fatal(err)
		}
		if got := unavailability(t, supply); math.Abs(got/want-1) > 1e-9 {
			t.Errorf("with %s it is %g, want %g:\n%s", coupler, got, want, supply.Text)
		}
	}
}

// byEnumeration floods the station from its sources, in every state of its parts.
func byEnumeration(s *Station) (down float64) {
	all, of, _ := s.parts()
	for failed := range parts(1) << len(all) {
		chance, broken, live := 1.0, make([]bool, s.Nets), make([]bool, s.Nets)
		for i, p := range all {
			out := p.Repair / (p.Repair + 8760/p.Fails)
			chance *= map[bool]float64{true: out, false: 1 - out}[failed&(1<<i) != 0]
		}
		for i, e := range s.Elements {
			broken[e.Left] = broken[e.Left] || e.Kind == Busbar && failed&of[i] != 0
		}
		for range s.Nets {
			for i, e := range s.Elements {
				if failed&of[i] == 0 && e.Hand != "open" && (e.Kind == Source || live[e.Left] || live[e.Right]) {
					live[e.Left], live[e.Right] = !broken[e.Left], !broken[e.Right]
				}
			}
		}
		if slices.ContainsFunc(s.Elements, func(e Element) bool { return e.Kind == Feeder && !live[e.Left] }) {
			down += chance
		}
	}
	return down
}

func TestAnySupplyAgreesWithEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for compared := 0; compared < 100; {
		text := randomStation(r)
		s, _ := Parse(text)
		if s == nil {
			continue
		}
		supply, err := s.Supply()
		if all, _, _ := s.parts(); err != nil || len(all) > 7 {
			continue
		}
		compared++
		if got, want := unavailability(t, supply), byEnumeration(s); math.Abs(got/want-1) > 1e-9 {
			t.Fatalf("%g, want %g, for\n%s\n%s", got, want, text, supply.Text)
		}
	}
}

func TestElementsOfOneAssetAreOnePart(t *testing.T) {
	supply, err := parsed(t, "source G > breaker Q (asset A, repair 5h) > transformer 1 (asset A) > feeder F (asset B)").Supply()
	want := []Part{{Component: "transformer_1", Title: "transformer 1", Asset: "A", Fails: 0.1, Repair: 5, Guessed: true}}
	if err != nil || !slices.Equal(supply.Parts, want) {
		t.Errorf("%+v, %v", supply, err)
	}
}

func TestPaperWearsOutInSeriesWithItsTransformer(t *testing.T) {
	supply, err := parsed(t, "source G > busbar A > transformer T (age calc.life) > busbar B > feeder F\nA > transformer T paper > B").Supply()
	if err != nil || !strings.HasSuffix(supply.Text, "system: {parallel: [t_paper_2, {series: [t, t_paper]}]}\n") {
		t.Fatal(supply.Text, err)
	}
	modelOf(t, supply)
}

func TestWhyThereIsNoModel(t *testing.T) {
	ladder := "source G > busbar B0\n"
	for _, n := range []string{"01", "12", "23", "34", "45", "56"} {
		ladder += strings.Repeat("B"+n[:1]+" > breaker (fails 1/yr) > busbar B"+n[1:]+"\n", 2)
	}
	for text, want := range map[string]string{
		"source G > transformer T > busbar B":                                              "needs a feeder",
		"source G > breaker > feeder F":                                                    "nothing on the way to a feeder can fail",
		"source G > transformer T > isolator (hand open) > feeder F":                       "line 1: feeder F is fed only through a switch that is left open",
		ladder + "B6 > feeder F":                                                           "up to 32 paths",
		"source G" + strings.Repeat(" > breaker (fails 1/yr)", maxParts+1) + " > feeder F": "up to 64 parts",
	} {
		if _, err := parsed(t, text).Supply(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gives %v, want %s", text, err, want)
		}
	}
}
