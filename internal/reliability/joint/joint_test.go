package joint

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const repaired = "{life: {rate: 0.01}, repair: {rate: 1}}"

func parse(t *testing.T, system string) *model.Model {
	m, err := model.Parse([]byte("components: {u: " + repaired + ", bus: " + repaired + "}\nsystem: " + system))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func chainOf(t *testing.T, system string) (*Chain, error) {
	m := parse(t, system)
	return New(t.Context(), []*model.Block{m.System}, m.Threshold(), func(b *model.Block) *leaf.Leaf {
		solved, err := leaf.New(t.Context(), b, 1)
		if err != nil {
			t.Fatal(err)
		}
		return solved
	})
}

func TestOnlyRepairedRedundancyNeedsAChain(t *testing.T) {
	const pair, onBus = "{parallel: [{copies: 2, of: u}]}", "{parallel: [bus, {copies: 1, of: u}]}"
	for system, want := range map[string][]int{ // the blocks in each part
		"{series: [u, bus]}": nil,
		"{parallel: [{copies: 2, of: {life: {rate: 1}}}]}":     nil,
		"{series: [bus, " + pair + ", " + pair + "]}":          {1, 1},
		"{series: [" + onBus + ", {series: [" + onBus + "]}]}": {2},
	} {
		var got []int
		for _, part := range RedundantParts(parse(t, system).System) {
			got = append(got, len(part))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s has parts of %v, want %v", system, got, want)
		}
	}
}

func TestAPairIsCountedAndMeetsTheClosedForm(t *testing.T) {
	c, err := chainOf(t, "{parallel: [{copies: 2, of: u}]}")
	if err != nil {
		t.Fatal(err)
	}
	const want = (3*0.01 + 1) / (2 * 0.01 * 0.01) // (3λ + μ) / 2λ²
	if got, err := c.MTTF(t.Context()); err != nil || math.Abs(got/want-1) > 1e-12 || c.Len() != 3 {
		t.Errorf("%d states give an MTTF of %v, %v; want 3 and %v", c.Len(), got, err, want)
	}
}

func TestWhatIsNoSmallChainIsLeftToTheSimulation(t *testing.T) {
	each := func(n int, format string) string {
		var items []string
		for i := range n {
			items = append(items, fmt.Sprintf(format, i+1))
		}
		return strings.Join(items, ", ")
	}
	for name, members := range map[string]string{
		"a lognormal repair":         "{life: {rate: 1}, repair: {dist: lognormal, median: 1, sigma: 1}}",
		"4,096 states":               each(11, "{life: {rate: %d}, repair: {rate: 1}}"),
		"32,768 ways to start":       each(15, "{reliability: 0.5%02d}"),
		"a leaf's state past a byte": "{standby: {units: 300, need: 1, life: {rate: 1}}}",
	} {
		if _, err := chainOf(t, "{parallel: [u, "+members+"]}"); !errors.Is(err, ErrNoChain) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
