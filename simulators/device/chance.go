package device

import (
	"math"
	"math/rand/v2"
)

// dice draws the events of one component.
type dice struct{ *rand.Rand }

func newDice(seed, component uint64) dice {
	return dice{rand.New(rand.NewPCG(mix(seed), mix(component)))}
}

// wait is the seconds until an event with a constant rate per hour: 1 or more,
// and never for a rate of 0.
func (d dice) wait(perHour float64) int64 {
	return int64(min(math.Ceil(d.ExpFloat64()/perHour*hour), never/2))
}

func (d dice) between(low, high int64) int64 { return low + d.Int64N(high-low+1) }

// spread is between low and high, with every ratio as likely as any other.
func (d dice) spread(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

// mix is the output function of the SplitMix64 generator.
func mix(x uint64) uint64 {
	x += 0x9E3779B97F4A7C15
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// noise is randomness that is looked up by time instead of drawn in order.
type noise uint64

// channel is an independent noise.
func (n noise) channel(c uint64) noise { return noise(mix(uint64(n) ^ mix(c))) }

// white is uniform in [0, 1), and independent for each i.
func (n noise) white(i int64) float64 { return float64(mix(uint64(n)+mix(uint64(i)))>>11) / (1 << 53) }

// jitter is bell-shaped with mean 0 and deviation 1, and never beyond 3.
func (n noise) jitter(i int64) float64 {
	return 2 * (n.white(3*i) + n.white(3*i+1) + n.white(3*i+2) - 1.5)
}

// smooth wanders in [0, 1), taking a new direction every period seconds.
func (n noise) smooth(t, period float64) float64 {
	i := math.Floor(t / period)
	f := t/period - i
	f *= f * (3 - 2*f)
	return n.white(int64(i))*(1-f) + n.white(int64(i)+1)*f
}

// wander is smooth with mean 0 and deviation 1.
func (n noise) wander(t, period float64) float64 { return 4.02 * (n.smooth(t, period) - 0.5) }
