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
	after    float64 // of the last inspection before a failure; x if the failure was seen
	failed   bool
	weight   float64
}

type sample struct {
	points                       []point
	failures, censored, exposure float64
	centre                       float64 // the failures' mean log time
	logTimes                     float64 // the sum of the log times of the failures that were seen
	known                        float64 // hours that units are known to have run
	inspected                    bool    // some failure was found, not seen
	instant                      bool    // a unit failed at time 0
	peaked                       bool    // no unit is known to have outlived a failure
}

// Check says what is wrong with a life, if anything.
func (l Life) Check() error {
	switch {
	case l.Time != 0 && !(l.Time >= minTime && l.Time <= maxTime):
		return fmt.Errorf("time %v is not 0 or from %v to %v hours", l.Time, minTime, maxTime)
	case !(l.Entry >= 0 && l.Entry <= l.Time):
		return fmt.Errorf("the entry age, %v, is not from 0 to the time, %v", l.Entry, l.Time)
	case !(l.Unseen >= 0 && l.Unseen <= l.Time-l.Entry) || l.Unseen > 0 && !l.Failed:
		return fmt.Errorf("the last inspection, at %v, is not from the entry age, %v, to a failure at %v", l.Time-l.Unseen, l.Entry, l.Time)
	case l.Count < 0:
		return fmt.Errorf("count %d is negative", l.Count)
	}
	return nil
}

func newSample(lives []Life) (*sample, error) {
	s, weights := &sample{}, map[Life]float64{}
	for i, l := range lives {
		if err := l.Check(); err != nil {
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
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Entry, b.Entry), rank[a.Failed]-rank[b.Failed], cmp.Compare(a.Unseen, b.Unseen))
	})
	firstFailure, longestRun := math.Inf(1), 0.0
	for _, l := range distinct {
		w := weights[l]
		s.exposure += w * (l.Time - l.Unseen/2 - l.Entry)
		s.known += w * (l.Time - l.Unseen - l.Entry)
		s.inspected, longestRun = s.inspected || l.Unseen > 0, max(longestRun, l.Time-l.Unseen)
		if l.Failed && l.Unseen == 0 {
			s.logTimes += w * math.Log(l.Time)
		}
		if l.Failed {
			s.failures, s.centre = s.failures+w, s.centre+w*math.Log(l.Time)
			s.instant, firstFailure = s.instant || l.Time == 0, min(firstFailure, l.Time)
		} else {
			s.censored += w
		}
		if l.Failed || l.Time > l.Entry {
			s.points = append(s.points, point{math.Log(l.Time), math.Log(l.Entry), math.Log(l.Time - l.Unseen), l.Failed, w})
		}
	}
	switch {
	case len(distinct) > maxLives || s.failures+s.censored > maxUnits:
		return nil, fmt.Errorf("there are more than the limit of %d different times or %g units; round the times", maxLives, maxUnits)
	case s.exposure == 0:
		return nil, errors.New("there is no running time to fit")
	case s.instant && s.inspected:
		return nil, errors.New("a failure at time 0 cannot be fitted beside those found at inspections; give it the small time that it really had")
	}
	s.centre, s.peaked = s.centre/max(s.failures, 1), longestRun <= firstFailure
	for i := range s.points {
		s.points[i].x -= s.centre
		s.points[i].entry -= s.centre
		s.points[i].after -= s.centre
	}
	return s, nil
}

// family is a distribution over a sample, in terms of a, the logarithm of its
// shape, and b, that of its scale less sample.centre.
type family struct {
	logLikelihood func(a, b float64) float64
	scaleFor      func(a float64) float64 // the best b for a Weibull of failures that were seen, a first guess for others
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
// of the density of log age and of survival. Less logTimes it is that of age.
func (s *sample) sum(density, survival func(x float64) float64) (total float64) {
	for _, p := range s.points {
		var term float64
		switch {
		case !p.failed:
			term = survival(p.x)
		case p.after == p.x:
			term = density(p.x)
		case math.IsInf(p.after, -1):
			term = logFailed(survival(p.x))
		default:
			term = survival(p.after)
			term += logFailed(survival(p.x) - term)
		}
		if !math.IsInf(p.entry, -1) {
			term -= survival(p.entry)
		}
		total += p.weight * term
	}
	return total
}

// logFailed is ln(1 - e^x). It stays finite where e^x rounds to 1.
func logFailed(x float64) float64 { return math.Log(max(-math.Expm1(x), math.SmallestNonzeroFloat64)) }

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
	if s.inspected {
		return s.sum(
			func(x float64) float64 { return a + k*(x-b) - softExp(k*(x-b)) },
			func(x float64) float64 { return -softExp(k * (x - b)) })
	}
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
