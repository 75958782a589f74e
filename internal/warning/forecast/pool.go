package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// The grid of priors.
const (
	spreads   = 32   // values of the spread between assets
	maxSpread = 2.0  // as a coefficient of variation
	reach     = 8    // values of the mean on each side of the likeliest
	stride    = 0.75 // between them, in standard errors of its logarithm
	remote    = 16.0 // a prior whose log weight is this far below the best is dropped
)

// Pool models the rates of a kind's assets as draws from one gamma distribution,
// and their events as Poisson counts. A few assets do not settle that
// distribution, so it keeps a grid of candidates, each weighted by how well it
// explains the counts.
type Pool struct {
	priors  []prior
	members int // with any exposure
	total   Count
}

// prior is Gamma(shape, hours). Its weight is a logarithm until NewPool ends.
type prior struct{ shape, hours, weight float64 }

// NewPool takes one count for each asset. The kind's mean rate has Jeffreys'
// prior, and the spread between assets a half-Cauchy prior.
func NewPool(counts []Count) Pool {
	counts = slices.DeleteFunc(slices.Clone(counts), func(c Count) bool { return c.Hours <= 0 })
	p := Pool{members: len(counts)}
	if p.members == 0 {
		return p
	}
	for _, c := range counts {
		p.total.Events, p.total.Hours = p.total.Events+c.Events, p.total.Hours+c.Hours
	}
	// With members*shape below 3/2 a newcomer's rate would have no finite mean.
	widest := min(maxSpread, math.Sqrt(float64(p.members)/2))
	var peaks [spreads]peak
	best := math.Inf(-1)
	for i := range peaks {
		peaks[i] = findPeak(counts, widest*(float64(i)+0.5)/spreads, p.total.Alone().Mean())
		best = max(best, peaks[i].height)
	}
	for _, k := range peaks {
		for step := -reach; step <= reach && k.height > best-remote; step++ {
			mean := k.mean * math.Exp(float64(step)*stride*k.width)
			if weight := k.base + explains(counts, k.shape, mean); weight > best-remote {
				p.priors = append(p.priors, prior{k.shape, k.shape / mean, weight})
			}
		}
	}
	var sum float64
	for i := range p.priors {
		p.priors[i].weight = math.Exp(p.priors[i].weight - best)
		sum += p.priors[i].weight
	}
	for i := range p.priors {
		p.priors[i].weight /= sum
	}
	return p
}

// peak is the likeliest mean rate for one spread.
type peak struct {
	shape, mean float64
	width       float64 // the standard error of ln mean
	base        float64 // the part of the log weight that the mean does not change
	height      float64 // the log weight at the peak
}

// findPeak climbs by Newton's method in ln mean, in which the log weight is concave.
func findPeak(counts []Count, spread, guess float64) peak {
	k := peak{shape: 1 / (spread * spread), mean: guess}
	for range 100 {
		slope, bend := 0.5, 0.0
		for _, c := range counts {
			own := c.Hours / (c.Hours + k.shape/k.mean) // the weight of the asset's own history
			slope += float64(c.Events) - (k.shape+float64(c.Events))*own
			bend += (k.shape + float64(c.Events)) * own * (1 - own)
		}
		step := max(-1, min(1, slope/bend))
		k.mean, k.width = k.mean*math.Exp(step), 1/math.Sqrt(bend)
		if math.Abs(step) < 1e-6 {
			break
		}
	}
	k.base = math.Log(k.width / (1 + spread*spread))
	none, _ := math.Lgamma(k.shape)
	for _, c := range counts {
		some, _ := math.Lgamma(k.shape + float64(c.Events))
		k.base += some - none
	}
	k.height = k.base + explains(counts, k.shape, k.mean)
	return k
}

// explains is the part of the log weight that depends on the mean: its prior and
// the negative binomial likelihood of the counts.
func explains(counts []Count, shape, mean float64) float64 {
	hours := shape / mean
	sum, logHours := 0.5*math.Log(mean), math.Log(hours)
	for _, c := range counts {
		sum -= (shape+float64(c.Events))*math.Log1p(c.Hours/hours) + float64(c.Events)*logHours
	}
	return sum
}

// Total is the members' events and hours together.
func (p Pool) Total() Count { return p.total }

// Rate gives the rate of the member whose count is own, or with no hours that of
// a newcomer. The answer under each prior is a gamma distribution. Their mixture
// is replaced by the nearest single one, which has the same mean and mean logarithm.
func (p Pool) Rate(own Count) Rate {
	peers := p.members
	if own.Hours > 0 {
		peers--
	}
	if peers <= 0 {
		return own.Alone()
	}
	var mean, meanLog, square, within, shape, digamma float64
	for _, c := range p.priors {
		if a := c.shape + float64(own.Events); a != shape {
			shape, digamma = a, mathext.Digamma(a)
		}
		hours := c.hours + own.Hours
		rate := shape / hours
		mean += c.weight * rate
		meanLog += c.weight * (digamma - math.Log(hours))
		square += c.weight * rate * rate
		within += c.weight * rate / hours
	}
	between := max(square-mean*mean, 0)
	shape = shapeOf(math.Log(mean) - meanLog)
	return Rate{Shape: shape, Hours: shape / mean, Shared: between / (between + within), Peers: peers,
		Evidence: Count{max(p.total.Events, own.Events), max(p.total.Hours, own.Hours)}}
}

// shapeOf solves ln a - digamma(a) = gap. The left side is close to a multiple of
// 1/a, so scaling a by the ratio of the two sides converges quickly.
func shapeOf(gap float64) float64 {
	gap = max(gap, 1e-7)
	a := 0.5 / gap
	for range 10 {
		a *= (math.Log(a) - mathext.Digamma(a)) / gap
	}
	return a
}
