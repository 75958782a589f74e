package indices

import "math"

// judge gives what a counter gained in its step from the reading `last` to the
// i-th, where level is its highest since a restart.
//
// A step far beyond those around it may be the counter's return to where it was
// before it read nonsense, and then only the gain since counts. Otherwise a reset
// to so high a value is a new meter, and a rise that leapt is set aside. The
// counter is followed on from its new value either way.
func (c *counter) judge(i, last int, level float64) float64 {
	m, before := c.marks[i], c.marks[last]
	amount, reset := m.V-level, restarted(before, m)
	if reset {
		c.lookedBack = true
		if was, returned := c.returnedTo(i, m.V, true); returned {
			return m.V - was.V
		}
		if gained := wrapped(before, m, c.marks[max(0, i-memory):min(i+2, len(c.marks))]); gained > 0 {
			return m.V + gained
		}
		amount = m.V
	}
	hours := hoursBetween(before.T, m.T)
	rate, rated := c.rateAround(i)
	usual := 10 * rate * hours
	if rate == 0 { // it stands still, so its total is all that there is to go by
		usual = max(level, m.V) * hours / 6
	}
	doubted := amount > usual && (rated || !reset) || m.V > 1e4*level || amount > c.most(before.T, m.T)
	switch {
	case reset && c.dipped(i, before):
		return 0
	case !doubted && (reset || !c.leapt(i, before.T, level)):
		return amount
	}
	c.lookedBack = true
	if was, returned := c.returnedTo(i, amount, false); returned && !reset {
		return m.V - was.V
	}
	since := before.T // a counter that was frozen catches up
	for j := last - 1; j >= 0 && c.marks[j].V == before.V && c.marks[j].T >= m.T-Past; j-- {
		since = c.marks[j].T
	}
	if reset || c.leapt(i, since, level) {
		c.leaps = append(c.leaps, Leap{m.T, before.V, m.V})
		return 0
	}
	return amount
}

// hoursBetween is at least a quarter, since a counter moves in steps.
func hoursBetween(from, to int64) float64 { return max(Span{from, to}.Hours(), 0.25) }

// most is what the counter can gain between two times, or in an hour.
func (c *counter) most(from, to int64) float64 {
	perHour := 0.0
	for _, l := range c.limits {
		if l.From <= to {
			perHour = l.PerHour
		}
	}
	if perHour == 0 {
		return math.Inf(1)
	}
	return perHour * max(hoursBetween(from, to), 1)
}

// rateAround is the fastest gain per hour near the i-th reading, without the
// step to it and those that fall or double the total. rated is false if that leaves none.
func (c *counter) rateAround(i int) (rate float64, rated bool) {
	for j := max(1, i-memory+1); j < min(i+4, len(c.marks)); j++ {
		if a, b := c.marks[j-1], c.marks[j]; j != i && !a.glitch && !b.glitch && b.V >= a.V && b.V <= 2*a.V {
			rate, rated = max(rate, (b.V-a.V)/hoursBetween(a.T, b.T)), true
		}
	}
	return rate, rated
}

// leapt reports whether the i-th reading is more than the counter can have come
// to from level. Without a limit that takes a thousand times the rate around it,
// or a hundred times its total. Under a hundred units are never too many.
func (c *counter) leapt(i int, since int64, level float64) bool {
	m := c.marks[i]
	amount, hours := m.V-level, hoursBetween(since, m.T)
	if amount > c.most(since, m.T) {
		return true
	}
	justBegun := level < 100 && i+1 < len(c.marks) && c.marks[i+1].V-m.V > amount/10 // and it goes on alike
	if amount <= max(level/10, 100) || justBegun {
		return false
	}
	rate, _ := c.rateAround(i)
	return rate > 0 && amount > 1000*rate*hours || level > 0 && amount > 10*rate*hours && amount > 100*max(level, 100)*max(hours, 1)
}

// dipped reports whether the fall to the i-th reading is no reset, since the
// counter stays where it fell, next to zero, or is soon back where it was.
func (c *counter) dipped(i int, before mark) bool {
	low := c.marks[i].V
	for _, m := range c.marks[i+1 : min(i+memory, len(c.marks))] {
		if m.V != low {
			return m.V >= before.V && m.V > 10*low
		}
	}
	return i+1 < len(c.marks) && low < before.V/1000
}

// returnedTo finds the last reading before the counter went astray, if the i-th
// carries on from it by under half of amount. It leapt if it has now fallen,
// and otherwise fell.
func (c *counter) returnedTo(i int, amount float64, fallen bool) (was mark, found bool) {
	m := c.marks[i]
	for j := i - 2; j >= 0 && c.marks[j].T >= m.T-Past; j-- {
		was, then := c.marks[j], c.marks[j+1].V
		if gain := m.V - was.V; gain < 0 || gain >= min(amount/2, c.most(was.T, m.T)) {
			continue
		}
		if fallen && then > 2*was.V && c.leapt(j+1, was.T, was.V) || !fallen && then < was.V {
			return was, true
		}
	}
	return mark{}, false
}
