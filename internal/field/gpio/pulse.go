package gpio

import "time"

// meter counts the pulses of one line.
type meter struct {
	start    float64 // in the point's unit
	pulses   int64
	lastEdge time.Time
}

// Resume has each line's meter go on from a value. Call it before Run or Once.
func (c *Chip) Resume(counted []float64) *Chip {
	for i, v := range counted {
		c.meters[i].start = v
	}
	return c
}

// pulse counts an edge to the active level, unless it follows another edge so
// closely that the contact is bouncing.
func (c *Chip) pulse(e Edge) {
	m, line := &c.meters[e.Line], c.cfg.Lines[e.Line]
	if e.High != line.ActiveLow && e.At.Sub(m.lastEdge) >= line.Debounce {
		m.pulses++
	}
	m.lastEdge = e.At
}
