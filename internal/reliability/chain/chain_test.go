package chain

import (
	"context"
	"errors"
	"math"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"testing"
)

func mustNew(tb testing.TB, n int, edges []Edge) *Chain {
	tb.Helper()
	c, err := New(n, edges)
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func near(t *testing.T, what string, got, want float64, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if max(got, want) > 1e-250 && !(math.Abs(got/want-1) < 1e-11) {
		t.Errorf("%s = %.15g, want %.15g", what, got, want)
	}
}

func wide(x float64) *big.Float { return new(big.Float).SetPrec(600).SetFloat64(x) }

type wideMatrix [][]*big.Float

func diagonal(n int, value float64) wideMatrix {
	m := make(wideMatrix, n)
	for i := range m {
		for range n {
			m[i] = append(m[i], wide(0))
		}
		m[i][i] = wide(value)
	}
	return m
}

func (a wideMatrix) times(b wideMatrix) wideMatrix {
	product, term := diagonal(len(a), 0), wide(0)
	for i := range a {
		for j := range a {
			for k := range a {
				product[i][j].Add(product[i][j], term.Mul(a[i][k], b[k][j]))
			}
		}
	}
	return product
}

// wideExp is the first row of (I + Qt/2^200)^(2^200) in 180 digits.
func wideExp(n int, edges []Edge, t float64) []float64 {
	const squarings = 200
	m := diagonal(n, 1)
	for _, e := range edges {
		move := wide(e.Rate)
		move.Mul(move, wide(math.Ldexp(t, -squarings)))
		m[e.From][e.To].Add(m[e.From][e.To], move)
		m[e.From][e.From].Sub(m[e.From][e.From], move)
	}
	for range squarings {
		m = m.times(m)
	}
	row := make([]float64, n)
	for j := range row {
		row[j], _ = m[0][j].Float64()
	}
	return row
}

func TestStiffChainsAgainstWideArithmetic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 12 {
		n := 3 + r.IntN(3)
		var edges []Edge
		for i := range 2 * n {
			e := Edge{From: i % n, To: (i + 1) % n, Rate: math.Pow(10, 16*r.Float64()-12)}
			if i >= n {
				e.To = r.IntN(n)
			}
			edges = append(edges, e)
		}
		c := mustNew(t, n, edges)
		tr := c.Transient(Point(n, 0))
		for _, at := range []float64{1e-9, 0.001, 87600.3, 1.7, 1e11} {
			got, err := tr.At(t.Context(), at)
			for i, want := range wideExp(n, edges, at) {
				near(t, "transient", got[i], want, err)
			}
		}
		steady, err := c.Steady(t.Context(), Point(n, 0))
		forever, _ := tr.At(t.Context(), math.Inf(1))
		for i, want := range wideExp(n, edges, 1e20) {
			near(t, "steady", steady[i], want, err)
			near(t, "after endless time", forever[i], want, nil)
		}
	}
}

// units is the chain of independent repaired units; bit i of a state says that unit i is down.
func units(tb testing.TB, count int, fail, mend float64) *Chain {
	var edges []Edge
	for state := range 1 << count {
		for i := range count {
			edges = append(edges, Edge{state, state ^ 1<<i, []float64{fail, mend}[state>>i&1]})
		}
	}
	return mustNew(tb, 1<<count, edges)
}

func TestLargeChainAgainstIndependentUnits(t *testing.T) {
	const count, fail, mend = 10, 1e-4, 0.1
	c := units(t, count, fail, mend)
	check := func(p []float64, err error, at float64) {
		down := -math.Expm1(-(fail+mend)*at) * fail / (fail + mend)
		for state := range c.Len() {
			k := float64(bits.OnesCount(uint(state)))
			near(t, "state", p[state], math.Pow(down, k)*math.Pow(1-down, count-k), err)
		}
	}
	tr := c.Transient(Point(c.Len(), 0))
	for _, at := range []float64{24, 0.01, 1000, 1e30} {
		p, err := tr.At(t.Context(), at)
		check(p, err, at)
	}
	p, err := c.Steady(t.Context(), Point(c.Len(), 0))
	check(p, err, math.Inf(1))
}

func TestMeanTimeOfABirthAndDeathChain(t *testing.T) {
	const n, fail, mend = 60, 1e-3, 2.0
	var edges []Edge
	var step, want float64 // step is the mean time from state i to i+1
	for i := range n {
		edges = append(edges, Edge{i, i + 1, fail}, Edge{i + 1, i, mend})
		step = (1 + mend*step) / fail
		want += step
	}
	marked := make([]bool, n+1)
	marked[n] = true
	got, err := mustNew(t, n+1, edges).MeanTimeTo(t.Context(), Point(n+1, 0), marked)
	near(t, "mean time", got, want, err)
}

func TestStepsAroundARing(t *testing.T) {
	for _, n := range []int{3, maxDense + 1} {
		var edges []Edge
		for i := range n {
			edges = append(edges, Edge{i, (i + 1) % n, 1})
		}
		steps := mustNew(t, n, edges).Steps(Point(n, 0))
		for _, at := range []int{1000, 0, 7} {
			if p, err := steps.At(t.Context(), float64(at)); err != nil || p[at%n] != 1 {
				t.Errorf("a ring of %d is not in state %d after %d steps: %v", n, at%n, at, err)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, e := range []Edge{{0, 2, 1}, {0, 1, -1}, {0, 1, math.NaN()}, {0, 1, math.Inf(1)}} {
		if _, err := New(2, []Edge{e}); err == nil {
			t.Errorf("%v was accepted", e)
		}
	}
	if _, err := mustNew(t, 2, []Edge{{0, 1, 1}}).Steady(t.Context(), Point(2, 0)); !errors.Is(err, ErrNotRecurrent) {
		t.Errorf("an absorbing chain gave %v", err)
	}
	large := units(t, 13, 1, 1)
	if _, err := large.Steady(t.Context(), Point(large.Len(), 0)); !errors.Is(err, ErrTooLarge) {
		t.Errorf("8192 states gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := large.Transient(Point(large.Len(), 0)).At(ctx, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gave %v", err)
	}
}

func BenchmarkYearOf2048States(b *testing.B) {
	c := units(b, 11, 1e-4, 0.1)
	for b.Loop() {
		if _, err := c.Transient(Point(c.Len(), 0)).At(b.Context(), 8760); err != nil {
			b.Fatal(err)
		}
	}
}
