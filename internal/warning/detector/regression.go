package detector

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// regression is two ridge regressions on the same terms, which learn a frame at a
// time and forget: that of a reading, and that of the size of its errors.
type regression struct {
	n     int
	ridge float64
	gram  []float64 // the sums of products of terms: an n by n matrix, of which the upper half is used
	value target
	size  target

	// These follow from the sums, by solve.
	factor  []float64 // Cholesky's, of gram and the ridge
	scratch []float64
}

type target struct {
	moments      []float64 // the sums of each term times the target
	coefficients []float64
}

func newRegression(n int, ridge float64) regression {
	vector := func() []float64 { return make([]float64, n) }
	return regression{n: n, ridge: ridge, gram: make([]float64, n*n), factor: make([]float64, n*n),
		value: target{vector(), vector()}, size: target{vector(), vector()}, scratch: vector()}
}

// weight is how many frames the regression rests on.
func (r *regression) weight() float64 { return r.gram[0] }

// add takes a frame, or with a negative weight takes it back.
func (r *regression) add(terms []float64, value, size, weight float64) {
	for i, term := range terms {
		floats.AddScaled(r.gram[i*r.n+i:(i+1)*r.n], weight*term, terms[i:])
	}
	floats.AddScaled(r.value.moments, weight*value, terms)
	floats.AddScaled(r.size.moments, weight*size, terms)
}

func (r *regression) forget(keep float64) {
	floats.Scale(keep, r.gram)
	floats.Scale(keep, r.value.moments)
	floats.Scale(keep, r.size.moments)
}

// shift makes it as if every value had been gain times as large, plus offset.
func (r *regression) shift(gain, offset float64) {
	floats.Scale(gain, r.value.moments)
	floats.AddScaled(r.value.moments, offset, r.gram[:r.n])
}

// solve brings the coefficients up to date with the sums.
func (r *regression) solve() {
	copy(r.factor, r.gram)
	r.factor[0] += 1e-9
	for i := 1; i < r.n; i++ {
		r.factor[i*r.n+i] += r.ridge
	}
	// The ridge makes the matrix positive definite, so this cannot fail.
	factor, _ := lapack64.Potrf(blas64.Symmetric{N: r.n, Stride: r.n, Uplo: blas.Upper, Data: r.factor})
	for _, t := range []target{r.value, r.size} {
		copy(t.coefficients, t.moments)
		b := blas64.Vector{N: r.n, Inc: 1, Data: t.coefficients}
		blas64.Trsv(blas.Trans, factor, b)
		blas64.Trsv(blas.NoTrans, factor, b)
	}
}

func (t target) predict(terms []float64) float64 { return floats.Dot(t.coefficients, terms) }

// leverage tells how unfamiliar the terms are. It is about 1 for those that were learnt.
func (r *regression) leverage(terms []float64) float64 {
	v := r.scratch
	copy(v, terms)
	// Forward substitution, two rows in each pass over the rest.
	for i := 0; i < r.n; i += 2 {
		first := r.factor[i*r.n : (i+1)*r.n]
		v[i] /= first[i]
		if i+1 == r.n {
			break
		}
		second := r.factor[(i+1)*r.n : (i+2)*r.n]
		v[i+1] = (v[i+1] - v[i]*first[i+1]) / second[i+1]
		a, b, rest := v[i], v[i+1], v[i+2:]
		first, second = first[i+2:][:len(rest)], second[i+2:][:len(rest)]
		for j := range rest {
			rest[j] = rest[j] - a*first[j] - b*second[j]
		}
	}
	return floats.Dot(v, v) * r.weight() / float64(r.n)
}
