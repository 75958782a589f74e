package chain

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxDense is the most states for which transition matrices are held.
	maxDense = 640
	// maxEntries bounds the numbers held in one table of powers: 256 MiB.
	maxEntries = 1 << 25
)

// matrixPowers holds the transition matrices over 1, 2, 4, … steps, row by row.
type matrixPowers struct {
	n       int
	step    float64
	powers  [][]float64
	settled bool // squaring no longer changes the last power
}

func newMatrixPowers(n int, step float64, base []float64) *matrixPowers {
	return &matrixPowers{n: n, step: step, powers: [][]float64{base}}
}

// advance moves p on by the whole steps in t and returns the time left over.
func (l *matrixPowers) advance(ctx context.Context, p []float64, t float64) ([]float64, float64, error) {
	_, top := math.Frexp(t)
	_, bottom := math.Frexp(l.step)
	for j := top - bottom; j >= 0 && t > 0; j-- {
		span := math.Ldexp(l.step, j)
		if t < span {
			continue
		}
		power, err := l.power(ctx, j)
		if err != nil {
			return nil, 0, err
		}
		next := make([]float64, l.n)
		l.multiply(next, p, power)
		p, t = next, t-span
	}
	return p, t, nil
}

// power gives the matrix over 2^j steps.
func (l *matrixPowers) power(ctx context.Context, j int) ([]float64, error) {
	for len(l.powers) <= j && !l.settled {
		if (len(l.powers)+1)*l.n*l.n > maxEntries {
			return nil, fmt.Errorf("%w: %d states have not settled after 2^%d steps", ErrTooLarge, l.n, len(l.powers))
		}
		last, square := l.powers[len(l.powers)-1], make([]float64, l.n*l.n)
		for at := 0; at < len(last); at += l.n {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			l.multiply(square[at:at+l.n], last[at:at+l.n], last)
		}
		l.powers, l.settled = append(l.powers, square), settled(last, square)
	}
	return l.powers[min(j, len(l.powers)-1)], nil
}

// multiply sets dst, which is all 0, to the distribution p times the matrix.
func (l *matrixPowers) multiply(dst, p, matrix []float64) {
	for i, share := range p {
		if share > 0 {
			floats.AddScaled(dst, share, matrix[i*l.n:(i+1)*l.n])
		}
	}
	normalize(dst)
}
