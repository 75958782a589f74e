package curve

import (
	"math"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
)

func TestGammaShapesAddUp(t *testing.T) {
	table := func(f Func) *Table {
		table, err := Tabulate(t.Context(), f)
		if err != nil {
			t.Fatal(err)
		}
		return table
	}
	gamma := func(shape float64) dist.Dist { return dist.Gamma{Shape: shape, Scale: 7} }
	for _, shapes := range [][2]float64{{0.1, 0.3}, {0.5, 2000}, {1, 1}, {30, 4}, {1e5, 300}} {
		sum := table(Convolve(table(Density(gamma(shapes[0]))).Func, table(Density(gamma(shapes[1]))).Func))
		want := gamma(shapes[0] + shapes[1])
		b := want.Bulk()
		for widths := -15.0; widths < 15; widths += 0.37 {
			at := b.Centre * math.Exp(widths*b.Width/b.Centre)
			past, before := sum.Tails(at)
			survival, failure := dist.Tails(want, at)
			for _, pair := range [][2]float64{{past, survival}, {before, failure}, {sum.At(at), math.Exp(want.LogDensity(at))}} {
				if pair[1] > 1e-120 && !(math.Abs(pair[0]/pair[1]-1) < 1e-7) {
					t.Errorf("shapes %v at %g: %.10g, want %.10g", shapes, at, pair[0], pair[1])
				}
			}
		}
	}
}
