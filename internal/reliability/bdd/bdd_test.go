package bdd

import (
	"errors"
	"math"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
)

func TestEqualFunctionsAreOneNode(t *testing.T) {
	b := NewBuilder(budget.New(t.Context(), 1e6), 1000)
	x, y, z := b.Variable([]int64{0, 1}), b.Variable([]int64{0, 1}), b.Variable([]int64{0, 1})
	if b.Apply(And, x, b.Apply(Or, y, z)) != b.Apply(Or, b.Apply(And, z, x), b.Apply(And, x, y)) || b.Apply(Or, x, b.Apply(And, x, y)) != x {
		t.Error("distribution or absorption gives another node")
	}
}

// The two outputs have worths that differ in the 20th digit, counted from either end.
func TestATinySlopeBetweenLargeWorthsKeepsItsDigits(t *testing.T) {
	meter := budget.New(t.Context(), 1e6)
	b := NewBuilder(meter, 1000)
	large, small := b.Variable([]int64{0, 10, 20}), b.Variable([]int64{0, 1})
	d, err := b.Diagram(b.Apply(SumUpTo(100), large, small)) // 0, 1, 10, 11, 20 or 21
	if err != nil {
		t.Fatal(err)
	}
	p, slopes := [][]float64{{0.25, 0.5, 0.25}, {0.5, 0.5}}, [][]float64{{0, 0}, {0}}
	d.Distribution(p, make([]float64, len(d.Values)))
	if err := d.Slopes(meter, p, []float64{0, 1, 1e-20, 1, 0}, slopes); err != nil {
		t.Fatal(err)
	}
	if got := slopes[1][0]; math.Abs(got/0.5e-20-1) > 1e-12 {
		t.Errorf("the slope is %g, want 0.5e-20", got)
	}
}

func TestADiagramPastItsRoomOrItsWorkIsRefused(t *testing.T) {
	for want, b := range map[error]*Builder{
		nil:                NewBuilder(budget.New(t.Context(), 1e6), 10_000),
		ErrFull:            NewBuilder(budget.New(t.Context(), 1e6), 100),
		budget.ErrExceeded: NewBuilder(budget.New(t.Context(), 100), 10_000),
	} {
		var bits []Ref
		for i := range 8 {
			bits = append(bits, b.Variable([]int64{0, 1 << i}))
		}
		if _, err := b.Diagram(b.Fold(SumUpTo(1000), bits)); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
