package detector

import "math"

// largest bounds a value, so that its square and sums of those stay finite.
const largest = 1e15

// column sums the values that one reading or condition has in one step.
type column struct {
	count, first float64
	sum, squares float64 // of the distances from first, which keeps them exact for a steady value
}

func (c *column) add(v float64) {
	if !(math.Abs(v) < largest) {
		return
	}
	if c.count == 0 {
		c.first = v
	}
	c.count++
	c.sum += v - c.first
	c.squares += (v - c.first) * (v - c.first)
}

// summary is one column over a frame. Its mean is NaN if it had no value.
type summary struct{ mean, variance float64 }

func (c *column) summary() summary {
	if c.count == 0 {
		return summary{mean: math.NaN()}
	}
	shift := c.sum / c.count
	return summary{c.first + shift, max(c.squares/c.count-shift*shift, 0)}
}

func (s summary) missing() bool { return math.IsNaN(s.mean) }

// sample sums up the rows of one step.
type sample struct {
	start                int64
	readings, conditions []summary
}

// stillness notices a stuck sensor.
type stillness struct {
	value   float64
	frames  float64 // in a row that have had only this value
	longest float64 // such run while learning, at a value other than 0
}

func (s *stillness) see(v summary) {
	if v.missing() {
		return
	}
	if v.mean != s.value || v.variance > 0 {
		s.value, s.frames = v.mean, 0
	}
	if v.variance == 0 {
		s.frames++
	}
}

func (s *stillness) learn(v summary) {
	s.see(v)
	if s.value != 0 {
		s.longest = max(s.longest, s.frames)
	}
}

// stuck reports whether the value has stood still for over least frames, and far
// longer than it ever did while it was learnt.
func (s *stillness) stuck(least float64) bool { return s.frames > max(least, 10*(s.longest-1)) }

// A stuck condition would soon raise a false warning. A reading is given longer,
// since a fault that pins it at one value has to be warned of first.
const stuckReading = 12

// stuckCondition is stuck at once if it has always moved within a frame.
func (s *stillness) stuckCondition() bool { return s.value != 0 && s.stuck(min(s.longest, 1)*2) }
