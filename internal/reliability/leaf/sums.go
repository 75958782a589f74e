package leaf

import (
	"context"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/curve"
	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
)

// gammaSums is exact: a sum of gamma lives is a gamma life.
func gammaSums(life dist.Gamma) lifeSums {
	return func(_ context.Context, n int, t float64) (past, before float64, err error) {
		past, before = dist.Tails(dist.Gamma{Shape: float64(n) * life.Shape, Scale: life.Scale}, t)
		return past, before, nil
	}
}

// newRayleighSums approximates the square of a sum of n Rayleigh lives, for n up
// to most, by an Erlang time of n stages and mean n·2·((2n-1)!!)^(1/n)/slope.
func newRayleighSums(slope float64, most int) lifeSums {
	rates := make([]float64, most+1)
	var logDoubleFactorial float64
	for n := 1; n <= most; n++ {
		logDoubleFactorial += math.Log(float64(2*n - 1))
		rates[n] = slope / (2 * math.Exp(logDoubleFactorial/float64(n)))
	}
	return func(_ context.Context, n int, t float64) (past, before float64, err error) {
		past, before = poissonTails(n, rates[n]*t*t)
		return past, before, nil
	}
}

// poissonTails gives the chances of fewer than n events, and of n or more, when
// mean are expected.
func poissonTails(n int, mean float64) (fewer, atLeast float64) {
	if mean > 700 { // exp(-mean) would underflow
		return dist.Tails(dist.Gamma{Shape: float64(n), Scale: 1}, mean)
	}
	term := math.Exp(-mean)
	for k := 1; k <= n; k++ {
		fewer += term
		term *= mean / float64(k)
	}
	if fewer < 0.999 {
		return fewer, 1 - fewer
	}
	for k := n + 1; term > 1e-14*atLeast; k++ {
		atLeast += term
		term *= mean / float64(k)
	}
	return 1 - atLeast, atLeast
}

// convolvedSums tabulates the densities of sums of lives, as far as they are asked for.
type convolvedSums struct {
	first, life dist.Dist
	single      *curve.Table   // the density of life
	tables      []*curve.Table // tables[i] is the density of first plus i lives
}

func (c *convolvedSums) tails(ctx context.Context, n int, t float64) (past, before float64, err error) {
	if n == 1 {
		past, before = dist.Tails(c.first, t)
		return past, before, nil
	}
	if c.single == nil {
		c.single, err = curve.Tabulate(ctx, curve.Density(c.life))
		if err != nil {
			return 0, 0, err
		}
	}
	for len(c.tables) < n {
		next := curve.Density(c.first)
		if len(c.tables) > 0 {
			next = curve.Convolve(c.tables[len(c.tables)-1].Func, c.single.Func)
		}
		table, err := curve.Tabulate(ctx, next)
		if err != nil {
			return 0, 0, err
		}
		c.tables = append(c.tables, table)
	}
	past, before = c.tables[n-1].Tails(t)
	return past, before, nil
}
