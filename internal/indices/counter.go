package indices

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strings"
)

// Count is a reading of a counter.
type Count struct {
	T int64
	V float64
}

const (
	// memory is for how many readings a small fall is expected to be made good.
	memory = 8
	// Context is how many readings above zero and below MaxCount, on either side
	// of a stretch of time, settle the rises in it, unless they NeedPast. Any
	// stretch can so be worked out by itself.
	Context = memory + 2
	// Past is for how long a counter may read nonsense and then carry on.
	Past = 7 * 24 * Hour
	// MaxCount is more than any counter reaches. A float64 loses whole units soon after.
	MaxCount = 1e15
)

// Limit is the most that a counter can gain in an hour, from a time on. 0 means
// that it is not known.
type Limit struct {
	From    int64
	PerHour float64
}

// Limits are one counter's, oldest first. There may be none.
type Limits []Limit

// Leap is a reading that was set aside, and the one before it.
type Leap struct {
	T        int64
	From, To float64
}

// Rises calls rise with each increase of a counter whose readings are given
// oldest first.
//
// A fall from just under a limit to just above zero is a wrap (see wrapped).
// Any other fall to under half, or through zero, is a reset, and the
// counter is taken to have started again from zero. A smaller fall adds
// nothing until it is made good, or has lasted some readings. Zeros between
// two readings that carry on from each other are a sleeping device, and one
// reading far from two such neighbours is a glitch. For a step that is far too
// large, see judge.
func Rises(counts []Count, rise func(during Span, amount float64)) { Limits(nil).follow(counts, rise) }

// NeedPast reports whether the readings have a step that those of the Past
// before them may explain.
func (l Limits) NeedPast(counts []Count) bool {
	return l.follow(counts, func(Span, float64) {}).lookedBack
}

// counter is a counter's readings as they are followed.
type counter struct {
	marks      []mark
	limits     Limits
	leaps      []Leap
	lookedBack bool
}

func (l Limits) follow(counts []Count, rise func(during Span, amount float64)) *counter {
	c := &counter{limits: l}
	c.mark(counts)
	marks := c.marks
	for i, m := range marks {
		if m.glitch {
			continue
		}
		last, level := -1, 0.0 // the newest sound reading, and the highest since a restart
		for j := i - 1; j >= max(0, i-memory); j-- {
			if marks[j].glitch {
				continue
			}
			if last < 0 {
				last = j
			} else if restarted(marks[j], next(marks, j)) {
				break
			}
			level = max(level, marks[j].V)
		}
		switch {
		case i == 0 && m.afterZero:
			if c.leapt(0, m.since, 0) {
				continue // it was asleep when first seen
			}
			rise(Span{m.since, m.T}, m.V)
		case last < 0:
		case restarted(marks[last], m) || m.V > level:
			rise(m.during(marks[last]), c.judge(i, last, level))
		}
	}
	return c
}

// mark is a reading above zero.
type mark struct {
	Count
	since     int64 // the time of the reading before it, zero or not
	afterZero bool
	glitch    bool
}

func (c *counter) mark(counts []Count) {
	marks := make([]mark, 0, len(counts))
	before := Count{T: math.MinInt64}
	for i, count := range counts {
		switch {
		case len(marks) == 0 && allOnes(count.V): // nothing shows that it counted up to that
			c.leaps, c.lookedBack = append(c.leaps, Leap{count.T, before.V, count.V}), true
			continue
		case count.V >= MaxCount && (i == 0 || count != counts[i-1]):
			c.leaps = append(c.leaps, Leap{count.T, before.V, count.V})
			continue
		case count.V >= MaxCount:
			continue
		case count.V > 0 && before.T == math.MinInt64:
			marks = append(marks, mark{Count: count, since: count.T})
		case count.V > 0 && count != before:
			marks = append(marks, mark{Count: count, since: before.T, afterZero: before.V <= 0})
		}
		before = count
	}
	for i := 1; i < len(marks)-1; i++ {
		before, v, after := marks[i-1].V, marks[i].V, marks[i+1].V
		step := after - before
		marks[i].glitch = step >= 0 && (before-v > 10*step || v-after > 100*step && !marks[i+1].afterZero)
		if marks[i].glitch && v > 2*before {
			c.leaps = append(c.leaps, Leap{marks[i].T, before, v})
		}
	}
	c.marks = marks
}

// allOnes reports whether v is what a 32-bit register reads when it has no value, at any decimal scale.
func allOnes(v float64) bool {
	for _, ones := range []float64{1<<32 - 1, 1<<31 - 1} {
		if v > 0 && math.Abs(v/math.Pow10(int(math.Round(math.Log10(v/ones))))-ones) < 0.5 {
			return true
		}
	}
	return false
}

// next is the first sound reading after the i-th. There must be one.
func next(marks []mark, i int) mark {
	for marks[i+1].glitch {
		i++
	}
	return marks[i+1]
}

func (m mark) during(last mark) Span {
	if m.afterZero {
		return Span{m.since, m.T}
	}
	return Span{last.T, m.T}
}

func restarted(before, m mark) bool { return m.V < before.V/2 || m.V < before.V && m.afterZero }

// wrapped is what a counter gained between `before` and its limit, if its fall
// to `after` was a wrap, and otherwise 0. A wrap gains under an eighth of the
// limit, at no more than ten times the fastest rate among the readings around.
func wrapped(before, after mark, around []mark) float64 {
	limit := limitAbove(before.V)
	believable, rated := limit/10_000, false
	for i, m := range around[1:] {
		if last := around[i]; m.V >= last.V && m.T > last.T && !m.glitch && !last.glitch {
			believable, rated = max(believable, 10*(m.V-last.V)*float64(after.T-before.T)/float64(m.T-last.T)), true
		}
	}
	if !rated {
		believable = limit / 50
	}
	if limit-before.V+after.V < min(believable, limit/8) {
		return limit - before.V
	}
	return 0
}

// limitAbove is the least value above v at which a counter may wrap: 2^16, 2^31
// or 2^32 steps of a power of ten from 0.0001, or a power of ten from 100.
func limitAbove(v float64) float64 {
	above := func(steps float64, leastPower int) float64 {
		return steps * math.Pow10(max(leastPower, int(math.Floor(math.Log10(v/steps)))+1))
	}
	return min(above(1, 2), above(1<<16, -4), above(1<<31, -4), above(1<<32, -4))
}

// Spread adds the rises of a counter to sums[i], which stands for the time from
// edges[i] to edges[i+1]. A rise is even over its time. It returns the readings
// between the first and last edge that were set aside, oldest first.
func (l Limits) Spread(counts []Count, edges []int64, sums []float64) []Leap {
	leaps := l.follow(counts, func(during Span, amount float64) {
		during.To = max(during.To, during.From+1)
		first := sort.Search(len(sums), func(i int) bool { return edges[i+1] > during.From })
		for i := first; i < len(sums) && edges[i] < during.To; i++ {
			sums[i] += amount * during.Within(Span{edges[i], edges[i+1]}).Hours() / during.Hours()
		}
	}).leaps
	slices.SortFunc(leaps, func(a, b Leap) int { return cmp.Compare(a.T, b.T) })
	return slices.DeleteFunc(leaps, func(l Leap) bool { return !Span{edges[0], edges[len(sums)]}.Contains(l.T) })
}

// KilowattHours is the size of an energy unit in kWh. A counter with no unit
// is taken to be in kWh, and one in any other unit counts for nothing.
func KilowattHours(unit string) float64 {
	return map[string]float64{"": 1, "wh": 1e-3, "kwh": 1, "mwh": 1e3, "gwh": 1e6}[strings.ToLower(unit)]
}

// CubicMetres is the size of a unit of volume in m³, or 0 if it is none. A
// counter with no unit is taken to be in m³. "ML" is megalitres.
func CubicMetres(unit string) float64 {
	if unit == "ML" {
		return 1000
	}
	return map[string]float64{"": 1, "m3": 1, "m³": 1, "kl": 1, "l": 1e-3, "litres": 1e-3, "liters": 1e-3, "ft3": 0.028316846592,
		"usgal": 0.003785411784, "ukgal": 0.00454609}[strings.ToLower(unit)]
}
