package detector

import "math"

// The three averages of a reading's deviation.
const (
	quick = iota
	middle
	slow
)

type averages [3]float64

func spans() averages { return averages{quickSpan, middleSpan, slowSpan} }

// tiny stands in for a zero divisor.
const tiny = 1 / (largest * largest)

// scatter learns how far deviations stray while nothing is wrong. It holds
// weighted sums of squares.
type scatter struct {
	count    float64
	frames   float64
	moves    float64 // from one frame to the next
	averages averages
	last     float64 // deviation
}

func (s *scatter) add(weight, deviation float64, averaged averages) {
	s.count += weight
	s.frames += weight * deviation * deviation
	s.moves += weight * (deviation - s.last) * (deviation - s.last)
	s.last = deviation
	for i, a := range averaged {
		s.averages[i] += weight * a * a
	}
}

func (s *scatter) forget(keep float64) {
	s.count *= keep
	s.frames *= keep
	s.moves *= keep
	for i := range s.averages {
		s.averages[i] *= keep
	}
}

// frameError is the root mean square of one frame's deviation.
func (s *scatter) frameError() float64 { return math.Sqrt(s.frames / max(s.count, 1)) }

// memory is about how many frames a deviation lasts: 1 for pure noise, and many
// for a reading that something unmeasured moves.
func (s *scatter) memory() float64 { return min(2*s.frames/max(s.moves, tiny), 48) }

// limits is how far each average may stray, if it may do so by chance once in so
// many frames. looseness is from 0 for a reading that is closely foretold to 1.
func (s *scatter) limits(oneIn, looseness float64) (limits averages) {
	count, tails := max(s.count, 1), averages{quickTail + looseTail*looseness, middleTail, slowTail}
	tails[middle] *= 1 + wanderTail*min(max(s.memory()-steadyMemory, 0)/steadyMemory, 1)
	// A reading that wanders gives few independent looks at its own scatter.
	few := wanderings * 2 * s.memory() / count * min(seasoned/count, 1)
	doubt := min(1+few*few, mostDoubt)
	doubts := averages{math.Pow(doubt, quickDoubt+looseDoubt*looseness), doubt, doubt}
	for i, span := range spans() {
		// No average is steadier than that of independent frames.
		variance := max(s.averages[i], s.frames/(2*span)) / count
		// By Rice's formula, a smooth normal process rises through z deviations
		// exp(-z²/2) times as often as through its mean.
		z := math.Sqrt(2 * math.Log(max(oneIn/(6*span), 2)))
		limits[i] = tails[i] * z * math.Sqrt(variance) * (1 + newness*span/count) * doubts[i]
	}
	return limits
}
