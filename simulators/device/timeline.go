package device

import (
	"math"
	"slices"
	"sort"
	"time"
)

// Inside the models, an instant is Unix seconds and a duration is seconds.
const (
	minute = 60
	hour   = 3600
	day    = 24 * hour
	never  = math.MaxInt64 / 2 // leaves room to add a duration
)

func instant(at int64) time.Time { return time.Unix(at, 0).UTC() }

func seconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }

// orNever reads an option whose zero value means "not at all".
func orNever(t time.Time) int64 {
	if t.IsZero() {
		return never
	}
	return t.Unix()
}

// step is a state that lasts until the next step.
type step[S any] struct {
	at    int64
	state S
}

// timeline draws a component's steps only as far as it has been asked about.
// They are always drawn in the same order, so asking changes nothing.
type timeline[S any] struct {
	steps []step[S]
	next  func(last step[S]) step[S] // at is no earlier than last's
}

// index is the position of the step in force at an instant; the first step
// also stands for all earlier time. The step after it exists.
func (l *timeline[S]) index(at int64) int {
	for len(l.steps) < 2 || l.steps[len(l.steps)-1].at <= at {
		l.steps = append(l.steps, l.next(l.steps[len(l.steps)-1]))
	}
	return max(0, sort.Search(len(l.steps), func(i int) bool { return l.steps[i].at > at })-1)
}

func (l *timeline[S]) at(at int64) step[S] {
	i := l.index(at) // before l.steps is read: it may grow
	return l.steps[i]
}

// changes lists when the steps in [from, to) begin.
func (l *timeline[S]) changes(from, to time.Time) []time.Time {
	var times []time.Time
	first, last := l.index(from.Unix()), l.index(to.Unix())
	for i := first; i <= last; i++ {
		if t := instant(l.steps[i].at); !t.Before(from) && t.Before(to) && l.steps[i+1].at > l.steps[i].at {
			times = append(times, t)
		}
	}
	return times
}

// merged puts lists of times in one order, each time once.
func merged(lists ...[]time.Time) []time.Time {
	times := slices.Concat(lists...)
	slices.SortFunc(times, time.Time.Compare)
	return slices.CompactFunc(times, time.Time.Equal)
}
