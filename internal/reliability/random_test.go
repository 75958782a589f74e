package reliability

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// randomModel nests every structure over a few components, some used twice.
func randomModel(r *rand.Rand, leaves int, leaf func() string) string {
	text := "components:\n"
	var names []string
	for i := range leaves {
		names = append(names, fmt.Sprint("c", i))
		text += fmt.Sprintf("  c%d: %s\n", i, leaf())
	}
	fresh, reuse := slices.Clone(names), r.Float64()*0.6
	for i := 0; i == 0 || len(fresh) > 1; i++ {
		var members []string
		for n := 2 + r.IntN(3); n > 0 && len(fresh) > 0; n-- {
			if len(members) > 1 && r.Float64() < reuse {
				members = append(members, names[r.IntN(len(names))])
			} else {
				at := r.IntN(len(fresh))
				members, fresh = append(members, fresh[at]), slices.Delete(fresh, at, at+1)
			}
		}
		list := "[" + strings.Join(members, ", ") + "]"
		block := []string{
			"series: " + list, "series: " + list + ", output: 2", "parallel: " + list, "parallel: " + list + ", output: 0.5",
			fmt.Sprintf("k_of_n: {need: %d, of: %s}", 1+r.IntN(len(members)), list), fmt.Sprintf("k_of_n: {need: %d, of: %s}", min(2, len(members)), list),
			fmt.Sprintf("weighted: {need: %d, of: %s}", 1+r.IntN(3), list), "sum: " + list, "max: " + list, "min: " + list,
		}[r.IntN(10)]
		text += fmt.Sprintf("  s%d: {%s}\n", i, block)
		names, fresh = append(names, fmt.Sprint("s", i)), append(fresh, fmt.Sprint("s", i))
	}
	return text + fmt.Sprintf("system: %s\ndemand: %g\n", fresh[0], 0.5*float64(1+r.IntN(4)))
}

// outputOf follows the definitions word for word.
func outputOf(b *model.Block, leaves map[*model.Block]model.Level) model.Level {
	if b.Leaf != nil {
		return leaves[b]
	}
	var outputs []model.Level
	var sum model.Level
	up := 0
	for _, member := range b.Members {
		output := outputOf(member, leaves)
		outputs, sum = append(outputs, output), sum+output
		if output > 0 {
			up++
		}
	}
	switch {
	case b.Kind == model.Sum:
		return sum
	case b.Kind == model.Max:
		return slices.Max(outputs)
	case b.Kind == model.Min:
		return slices.Min(outputs)
	case b.Kind == model.Series && up == len(outputs), b.Kind == model.Parallel && up > 0,
		b.Kind == model.KOfN && up >= b.Need, b.Kind == model.Weighted && sum >= b.Weight:
		return b.Output
	}
	return 0
}

// enumerate visits every state of a model of fixed leaves, with the given
// numbers of copies of some in parallel.
func enumerate(m *model.Model, copies map[string]int, visit func(leaves map[*model.Block]model.Level, p float64)) {
	leaves := map[*model.Block]model.Level{}
	var walk func(rest []*model.Block, p float64)
	walk = func(rest []*model.Block, p float64) {
		switch {
		case len(rest) == 0:
			visit(leaves, p)
		case rest[0].Leaf == nil:
			walk(rest[1:], p)
		default:
			b := rest[0]
			rows := b.Leaf.Levels
			if n := copies[b.Name]; n > 1 {
				down := math.Pow(b.Leaf.Down, float64(n))
				rows = []model.LevelProb{{P: down}, {Level: b.Output, P: 1 - down}}
			} else if rows == nil {
				rows = []model.LevelProb{{P: b.Leaf.Down}, {Level: b.Output, P: b.Leaf.Up}}
			}
			for _, row := range rows {
				leaves[b] = row.Level
				walk(rest[1:], p*row.P)
			}
		}
	}
	walk(m.Blocks, 1)
}

func TestRandomStructuresAgainstEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 400 {
		text := "importance: true\ncontingencies: 1\n" + randomModel(r, 2+r.IntN(6), func() string {
			return []string{
				fmt.Sprintf("{reliability: 0.%d, output: %d}", 1+r.IntN(99), 1+r.IntN(2)), "{reliability: 0.999999999999}",
				"{reliability: 1e-20}", "{reliability: 0.7}", "{levels: [[0, 0.2], [0.5, 0.3], [2, 0.5]]}", "{levels: [[1, 1e-15], [3, 1]]}",
			}[r.IntN(6)]
		})
		m := parse(t, text)
		var up, down, worst float64
		levels, importance, downWithout := map[float64]float64{}, map[string]float64{}, map[*model.Block]float64{}
		enumerate(m, nil, func(leaves map[*model.Block]model.Level, p float64) {
			output := outputOf(m.System, leaves)
			levels[output.Float()] += p
			if output >= m.Threshold() {
				up += p
			} else {
				down += p
			}
			for b, was := range maps.Clone(leaves) {
				leaves[b] = 0
				fails := outputOf(m.System, leaves) < m.Threshold()
				leaves[b] = b.Output
				if fails {
					downWithout[b] += p
					worst = max(worst, downWithout[b])
				}
				if !b.MultiState() && fails && outputOf(m.System, leaves) >= m.Threshold() {
					importance[b.Name] += p
				}
				leaves[b] = was
			}
		})
		result := solve(t, m)
		got := result.At[0]
		near(t, "reliability", got.Reliability, up)
		near(t, "unreliability", got.Unreliability, down)
		near(t, "worst single failure", &result.Contingencies.Single[0].Unavailability, worst)
		if m.System.MultiState() && len(got.Levels) != len(levels) {
			t.Errorf("levels = %v, want %v", got.Levels, levels)
		}
		for _, level := range got.Levels {
			near(t, fmt.Sprint("level ", level[0]), &level[1], levels[level[0]])
		}
		for name, b := range got.Importance {
			near(t, "importance of "+name, &b, importance[name])
			delete(importance, name)
		}
		if t.Failed() || len(importance) > 0 {
			t.Fatalf("importances left out: %v\n%s", importance, text)
		}
	}
}

func TestRandomAllocationsAgainstEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	feasible := 0
	for range 300 {
		n := 2 + r.IntN(4)
		text := randomModel(r, n+r.IntN(2), func() string { return fmt.Sprintf("{reliability: 0.%d}", 300+r.IntN(600)) })
		target, prices := 0.7+0.3*r.Float64(), make([]int, n)
		text += fmt.Sprintf("allocate:\n  target: %v\n  max_copies: 3\n  cost:\n", target)
		for i := range prices {
			prices[i] = r.IntN(4)
			text += fmt.Sprintf("    c%d: %d\n", i, prices[i])
		}
		m := parse(t, text)
		reliabilityOf := func(copies map[string]int) (up float64) {
			enumerate(m, copies, func(leaves map[*model.Block]model.Level, p float64) {
				if outputOf(m.System, leaves) >= m.Threshold() {
					up += p
				}
			})
			return up
		}
		least, best := math.MaxInt, 0.0
		for code := range int(math.Pow(3, float64(n))) {
			copies, cost := map[string]int{}, 0
			for i, price := range prices {
				copies[fmt.Sprint("c", i)], cost, code = 1+code%3, cost+price*(1+code%3), code/3
			}
			if up := reliabilityOf(copies); up >= target && (cost < least || cost == least && up > best) {
				least, best = cost, up
			}
		}
		if got := solve(t, m).Allocation; got.Feasible != (best > 0) {
			t.Errorf("feasible = %v", got.Feasible)
		} else if got.Feasible {
			feasible++
			near(t, "cost", got.Cost, float64(least))
			near(t, "reliability", got.Reliability, best)
			near(t, "reliability of the copies", new(reliabilityOf(got.Copies)), best)
		}
		if t.Failed() {
			t.Fatal(text)
		}
	}
	if feasible < 100 {
		t.Errorf("only %d cases were feasible", feasible)
	}
}

func TestRandomRepairedSystemsAgainstSimulation(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	compared := 0
	for seed := range uint64(25) {
		text := "at: [3, 10]\n" + randomModel(r, 2+r.IntN(4), func() string {
			return []string{
				"{life: {rate: 0.2}, repair: {mean: 2}}", "{life: {rate: 0.2}, repair: {mean: 2}}", "{life: {rate: 0.1}, repair: {mean: 5}, output: 2}",
				"{states: {a: 0, b: 1, c: 2}, start: c, rates: [[c, b, 0.3], [b, a, 0.3], [a, c, 0.5]]}", "{life: {rate: 0.05}}",
			}[r.IntN(5)]
		})
		got, err := Evaluate(t.Context(), parse(t, text), Options{Simulate: 3000, Seed: seed})
		if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
		// 2.25 half-widths of a 95% interval are 4.4 standard errors.
		agree := func(what string, exact *float64, value, low, high float64) {
			compared++
			if exact == nil || math.Abs(*exact-value) > 2.25*max(high-value, value-low)+1e-9 {
				t.Fatalf("%s: simulated %g (%g to %g), calculated %v\n%s", what, value, low, high, asJSON(t, got), text)
			}
		}
		for i, sim := range got.Simulation.At {
			if got.At[i].ReliabilityInterval != nil {
				t.Fatalf("a small chain was simulated\n%s", text)
			}
			agree("reliability", got.At[i].Reliability, sim.Reliability.Value, sim.Reliability.Low, sim.Reliability.High)
			agree("availability", got.At[i].Availability, sim.Availability.Value, sim.Availability.Low, sim.Availability.High)
		}
		if sim := got.Simulation.MTTF; sim != nil {
			agree("MTTF", got.MTTF, sim.Value, sim.Low, sim.High)
		}
		if sim := got.Simulation.Steady; sim != nil && sim.FailureRate != nil && got.Steady.FailureRate != nil {
			agree("failure rate", got.Steady.FailureRate, sim.FailureRate.Value, sim.FailureRate.Low, sim.FailureRate.High)
		}
	}
	if compared < 120 {
		t.Errorf("only %d figures were compared", compared)
	}
}

// binomialTail is the chance that at least k of n events of probability p occur.
func binomialTail(n, k int64, p string) float64 {
	chance, _ := new(big.Rat).SetString(p)
	power := func(x *big.Rat, n int64) *big.Rat {
		return new(big.Rat).SetFrac(new(big.Int).Exp(x.Num(), big.NewInt(n), nil), new(big.Int).Exp(x.Denom(), big.NewInt(n), nil))
	}
	var sum float64
	for i := k; i <= n; i++ {
		term := new(big.Rat).SetInt(new(big.Int).Binomial(n, i))
		term.Mul(term, power(chance, i)).Mul(term, power(new(big.Rat).Sub(big.NewRat(1, 1), chance), n-i))
		f, _ := term.Float64()
		sum += f
	}
	return sum
}

func TestLargeVotesKeepTinyProbabilities(t *testing.T) {
	for _, c := range []struct {
		need     int64
		up, down string
	}{{200, "0.999999999999", "1e-12"}, {195, "0.999999999999", "1e-12"}, {199, "0.99999999999999999999", "1e-20"}, {100, "0.9", "0.1"}} {
		text, names := "components:\n", ""
		for i := range 200 {
			text, names = text+fmt.Sprintf("  u%d: {reliability: %s}\n", i, c.up), names+fmt.Sprintf("u%d, ", i)
		}
		vote := fmt.Sprintf("{k_of_n: {need: %d, of: [%s]}}", c.need, strings.TrimSuffix(names, ", "))
		want := binomialTail(200, 201-c.need, c.down)
		near(t, "alone", evaluate(t, text+"system: "+vote).At[0].Unreliability, want)
		near(t, "with every unit shared", evaluate(t, text+"system: {series: ["+vote+", "+vote+"]}").At[0].Unreliability, want)
	}
}

// Written in this order, neither model has a diagram that fits in memory.
func TestAnAwkwardOrderIsRearranged(t *testing.T) {
	list := func(n int, item func(int) string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = item(i)
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	text := "components:\n"
	for i := range 90 {
		text += fmt.Sprintf("  u%d: {reliability: 0.9}\n", i)
	}
	firsts := list(30, func(i int) string { return fmt.Sprint("u", i) })
	pairs := list(30, func(i int) string { return fmt.Sprintf("{parallel: [u%d, u%d]}", i, i+30) })
	got := evaluate(t, text+"system: {parallel: [{series: "+firsts+"}, {series: "+pairs+"}]}")
	near(t, "pairs", got.At[0].Reliability, math.Pow(0.99, 30))
	onBuses := list(60, func(i int) string { return fmt.Sprintf("{series: [u%d, u%d]}", i, 60+i%30) })
	near(t, "units on buses", evaluate(t, text+"system: {sum: "+onBuses+"}").At[0].ExpectedOutput, 60*0.81)
}
