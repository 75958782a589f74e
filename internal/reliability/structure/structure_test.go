package structure

import (
	"errors"
	"math"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// Two of three lines are needed, and two of them hang on one bus.
func lines(t *testing.T) *model.Model {
	m, err := model.Parse([]byte(`
components:
  bus: {reliability: 0.9}
  a: {reliability: 0.9}
  b: {reliability: 0.9}
  c: {reliability: 0.9}
  left: {series: [bus, a]}
  right: {series: [bus, b]}
system: {k_of_n: {need: 2, of: [left, right, c]}}`))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestABlockWithASharedMemberIsNoModule(t *testing.T) {
	root := lines(t).System
	s, left, c := Analyse(root), root.Members[0], root.Members[2]
	bus := left.Members[0]
	if !s.Module(root) || s.Module(left) || !s.Private(c) || !s.Module(bus) || s.Private(bus) {
		t.Error("the bus is not seen as shared, or something else is")
	}
}

// Whatever the allowance of work, the answer is right or refused.
func TestWorkThatRunsOutIsNeverAWrongAnswer(t *testing.T) {
	m, refused, solved := lines(t), 0, 0
	for steps := int64(0); steps < 5000; steps += 7 {
		p, err := Compile(budget.New(t.Context(), steps), m.System)
		if err == nil {
			for _, in := range p.Inputs {
				in.P[0], in.P[1] = 0.1, 0.9
			}
			err = errors.Join(p.Run(), p.Slopes(m.Threshold()))
		}
		if errors.Is(err, budget.ErrExceeded) {
			refused++
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		solved++
		const vote = 3*0.9*0.9 - 2*0.9*0.9*0.9 // with the bus up, and so the bus's importance
		if up, _ := p.Output.Split(m.Threshold()); math.Abs(up-0.9*vote) > 1e-12 {
			t.Fatalf("with %d steps it is up with a chance of %v", steps, up)
		}
		for _, in := range p.Inputs {
			if in.Block == m.System.Members[0].Members[0] && math.Abs(in.Slopes[0]-vote) > 1e-12 {
				t.Fatalf("with %d steps the bus's importance is %v", steps, in.Slopes[0])
			}
		}
	}
	if refused == 0 || solved == 0 {
		t.Errorf("%d refused and %d solved", refused, solved)
	}
}
