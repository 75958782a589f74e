package fit

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// Bounds on the data.
const (
	maxLives         = 100_000 // that differ; equal ones count as one
	minTime, maxTime = 1e-30, 1e30
	maxUnits         = 1e15
)

// point is a group of equal lives, with logarithms of ages less sample.centre.
type point struct {
	x, entry float64 // entry is -Inf for a unit watched from new
	failed   bool
	weight   float64
}

type sample struct {
	points                       []point
	failures, censored, exposure float64
	centre                       float64 // the failures' mean log time
	instant                      bool    // a unit failed at time 0
	peaked                       bool    // no failure comes before the longest time
}

func (l Life) check() error {
	switch {
	case l.Time != 0 && !(l.Time >= minTime && l.Time <= maxTime):
		return fmt.Errorf("time %v is not 0 or from %v to %v hours", l.Time, minTime, maxTime)
	case !(l.Entry >= 0 && l.Entry <= l.Time):
		return fmt.Errorf("the entry age, %v, is not from 0 to the time, %v", l.Entry, l.Time)
	case l.Count < 0:
		return fmt.Errorf("count %d is negative", l.Count)
	}
	return nil
}

func newSample(lives []Life) (*sample, error) {
	s, weights := &sample{}, map[Life]float64{}
	for i, l := range lives {
		if err := l.check(); err != nil {
			return nil, fmt.Errorf("life %d: %w", i+1, err)
		}
		weight := float64(max(l.Count, 1))
		l.Count = 0
		weights[l] += weight
	}
	distinct := make([]Life, 0, len(weights))
	for l := range weights {
		distinct = append(distinct, l)
	}
	// A fixed order of summing gives the same digits for any order of rows.
	rank := map[bool]int{true: 1}
	slices.SortFunc(distinct, func(a, b Life) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Entry, b.Entry), rank[a.Failed]-rank[b.Failed])
	})
	s.peaked = true
	for _, l := range distinct {
		w := weights[l]
		s.exposure += w * (l.Time - l.Entry)
		if l.Failed {
			s.failures, s.centre = s.failures+w, s.centre+w*math.Log(l.Time)
			s.instant, s.peaked = s.instant || l.Time == 0, s.peaked && l.Time == distinct[len(distinct)-1].Time
		} else {
			s.censored += w
		}
		if l.Failed || l.Time > l.Entry {
			s.points = append(s.points, point{math.Log(l.Time), math.Log(l.Entry), l.Failed, w})
		}
	}
	switch {
	case len(distinct) > maxLives || s.failures+s.censored > maxUnits:
		return nil, fmt.Errorf("there are more than the limit of %d different times or %g units; round the times", maxLives, maxUnits)
	case s.exposure == 0:
		return nil, errors.New("there is no running time to fit")
	}
	s.centre /= max(s.failures, 1)
	for i := range s.points {
		s.points[i].x -= s.centre
		s.points[i].entry -= s.centre
	}
	return s, nil
}

// family is a distribution over a sample, in terms of a, the logarithm of its
// shape, and b, that of its scale less sample.centre.
type family struct {
	logLikelihood func(a, b float64) float64
	scaleFor      func(a float64) float64 // the best b for a Weibull, a first guess for others
	spread        func(a float64) float64 // roughly the standard deviation of log life
	shapes        bounds
}

func (s *sample) family(dist string) family {
	switch dist {
	case Weibull:
		return family{s.weibull, s.weibullScale, func(a float64) float64 { return math.Exp(-a) }, bounds{math.Log(1e-3), math.Log(1e5)}}
	case Lognormal:
		return family{s.lognormal, func(float64) float64 { return 0 }, math.Exp, bounds{math.Log(1e-5), math.Log(1e3)}}
	}
	return family{s.gamma, func(a float64) float64 { return -a }, func(a float64) float64 { return math.Exp(-a / 2) }, bounds{math.Log(1e-3), math.Log(1e7)}}
}

// sum adds up the log-likelihood, given as functions of log age the logarithms
// of the density of log age and of survival. The failures' log ages sum to 0,
// so this density gives the same total as that of age.
func (s *sample) sum(density, survival func(x float64) float64) (total float64) {
	for _, p := range s.points {
		var term float64
		if p.failed {
			term = density(p.x)
		} else {
			term = survival(p.x)
		}
		if !math.IsInf(p.entry, -1) {
			term -= survival(p.entry)
		}
		total += p.weight * term
	}
	return total
}

// softExp is e^z, going on as a straight line where that would overflow, so
// that a search still finds its way down.
func softExp(z float64) float64 {
	const top = 300
	if z > top {
		return math.Exp(top) * (1 + z - top)
	}
	return math.Exp(z)
}

func (s *sample) weibull(a, b float64) (total float64) {
	k := math.Exp(a)
	for _, p := range s.points {
		z := k * (p.x - b)
		if p.failed {
			total += p.weight * (a + z)
		}
		total += p.weight * softExp(z) * math.Expm1(k*(p.entry-p.x))
	}
	return total
}

// weibullScale solves scale^k = sum(time^k - entry^k) / failures.
func (s *sample) weibullScale(a float64) float64 {
	k, longest, total := math.Exp(a), s.points[len(s.points)-1].x, 0.0
	for _, p := range s.points {
		total -= p.weight * math.Exp(k*(p.x-longest)) * math.Expm1(k*(p.entry-p.x))
	}
	return longest + math.Log(total/s.failures)/k
}

func (s *sample) lognormal(a, b float64) float64 {
	sigma, constant := math.Exp(a), a+math.Log(2*math.Pi)/2
	return s.sum(
		func(x float64) float64 { z := (x - b) / sigma; return -z*z/2 - constant },
		func(x float64) float64 { return logNormalTail((x - b) / sigma) })
}

// logNormalTail is the logarithm of the chance that a standard normal exceeds z.
func logNormalTail(z float64) float64 {
	switch {
	case z < 0:
		return math.Log1p(-math.Erfc(-z/math.Sqrt2) / 2)
	case z < 35:
		return math.Log(math.Erfc(z/math.Sqrt2) / 2)
	}
	u := 1 / (z * z) // Erfc underflows from here on, so use its asymptotic series
	return -z*z/2 - math.Log(z*math.Sqrt(2*math.Pi)) + math.Log1p(u*(-1+u*(3-15*u)))
}

func (s *sample) gamma(a, b float64) float64 {
	k := math.Exp(a)
	logGamma, _ := math.Lgamma(k)
	return s.sum(
		func(x float64) float64 { return k*(x-b) - softExp(x-b) - logGamma },
		func(x float64) float64 { return logGammaTail(k, logGamma, x-b) })
}

// logGammaTail is the logarithm of Q(k, e^z), the regularised upper gamma
// function, also where Q or e^z is too small to hold.
func logGammaTail(k, logGamma, z float64) float64 {
	x := softExp(z)
	switch {
	case z < -40: // the series' first term is exact to rounding
		return math.Log1p(-math.Exp(k*z-logGamma) / k)
	case x < k:
		return math.Log1p(-mathext.GammaIncReg(k, x))
	case x < k+20*math.Sqrt(k)+50:
		return math.Log(mathext.GammaIncRegComp(k, x))
	}
	// Legendre's continued fraction, which this far out needs few terms.
	tail := 0.0
	for n := 20.0; n >= 1; n-- {
		tail = n * (n - k) / (x + 2*n + 1 - k - tail)
	}
	return k*z - x - logGamma - math.Log(x+1-k-tail)
}
