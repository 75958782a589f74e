package allocate

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// solve allocates among a, at a cost of 1, and b, at 3. Every leaf is up with the same chance.
func solve(t *testing.T, system string, up, target float64, steps int64) (*Answer, error) {
	m, err := model.Parse(fmt.Appendf(nil, "components: {a: {reliability: %[1]v}, b: {reliability: %[1]v}}\nsystem: %s\nallocate: {target: %v, cost: {a: 1, b: 3}}", up, system, target))
	if err != nil {
		t.Fatal(err)
	}
	program, err := structure.Compile(budget.New(t.Context(), 1e9), m.System)
	if err != nil {
		t.Fatal(err)
	}
	for _, in := range program.Inputs {
		in.P[0], in.P[1] = 1-up, up
	}
	return Solve(budget.New(t.Context(), steps), m, program)
}

func TestATargetThatIsMetExactlyIsReached(t *testing.T) {
	for _, c := range []struct {
		system     string
		up, target float64
		want       map[string]int // nil: out of reach
	}{
		{"{series: [a, b]}", 0.1, 0.019, map[string]int{"a": 2, "b": 1}},
		{"{series: [a, b]}", 0.1, 0.0191, map[string]int{"a": 3, "b": 1}},
		{"{parallel: [a, b]}", 0.9, 0.999, map[string]int{"a": 2, "b": 1}},
		{"{series: [a, b]}", 1, 1, map[string]int{"a": 1, "b": 1}},
		{"{parallel: [a, b]}", 0.9999, 1, nil}, // although ten copies round to 1
	} {
		answer, err := solve(t, c.system, c.up, c.target, 1e9)
		if err != nil || (answer == nil) != (c.want == nil) || answer != nil && !maps.Equal(answer.Copies, c.want) {
			t.Errorf("%+v: %+v, %v", c, answer, err)
		}
	}
}

func TestWorkThatRunsOutIsNeverADearerAnswer(t *testing.T) {
	for _, system := range []string{"{series: [a, b]}", "{weighted: {need: 2, of: [a, b]}}"} {
		refused, solved := 0, 0
		for steps := int64(0); steps < 20_000; steps += 1 + steps/8 {
			switch answer, err := solve(t, system, 0.8, 0.95, steps); {
			case errors.Is(err, budget.ErrExceeded):
				refused++
			case err != nil || answer == nil || answer.Cost != 9: // 3 and 2 copies reach 0.952
				t.Fatalf("%s with %d steps: %+v, %v", system, steps, answer, err)
			default:
				solved++
			}
		}
		if refused == 0 || solved == 0 {
			t.Errorf("%s: %d refused and %d solved", system, refused, solved)
		}
	}
}
