package detector

import (
	"math"
	"slices"
)

// Series is the values of one reading or condition, oldest first.
type Series struct {
	Times  []int64
	Values []float64 // NaN for a bad reading
	// Hold is how long a value stands for the rows of other series that have none
	// of this one, as when a point is reported only as it changes.
	Hold int64
}

// Input is what a machine did up to a time. Its series may begin with values that
// the detector has had before, and should reach back by their Hold.
type Input struct {
	Readings, Conditions []Series
	// Running reports whether the row at a time is to be used. It is asked in order
	// of time. Nil uses every row.
	Running func(t int64) bool
	// Repairs has a time within each outage that may have changed the machine, oldest first.
	Repairs []int64
	// Through is the time before which nothing is still to come.
	Through int64
}

// Feed takes the input from the detector's Through up to the last whole step
// before in.Through, and shows each frame to observe, which may be nil. How the
// time is divided among calls makes no difference.
func (d *Detector) Feed(in Input, observe func(*Frame)) {
	step := d.pace.step
	end := floorTo(in.Through, step)
	if end <= d.through {
		return
	}
	rows := newRows(slices.Concat(in.Readings, in.Conditions), d.through)
	first, _ := slices.BinarySearch(in.Repairs, d.through)
	repairs := in.Repairs[first:]
	noteRepairs := func(before int64) {
		for len(repairs) > 0 && repairs[0] < before {
			d.repaired, repairs = true, repairs[1:]
		}
	}
	columns := make([]column, len(rows.series))
	for rows.time < end {
		start, used := floorTo(rows.time, step), false
		clear(columns)
		for rows.time < start+step {
			running := in.Running == nil || in.Running(rows.time)
			rows.next(columns, running)
			used = used || running
		}
		if !used {
			continue
		}
		noteRepairs(start + step)
		summaries := make([]summary, len(columns))
		for i := range columns {
			summaries[i] = columns[i].summary()
		}
		d.take(sample{start, summaries[:len(in.Readings)], summaries[len(in.Readings):]})
		if observe != nil {
			observe(&d.frame)
		}
	}
	noteRepairs(end)
	d.through = end
}

func floorTo(t, step int64) int64 { return t - (t%step+step)%step }

// rows lines several series up, with a row at each time that any of them has.
type rows struct {
	series []Series
	at     []int // of each series' next value
	time   int64 // of the next row
}

func newRows(series []Series, from int64) *rows {
	r := &rows{series: series, at: make([]int, len(series)), time: math.MaxInt64}
	for i, s := range series {
		r.at[i], _ = slices.BinarySearch(s.Times, from)
		if r.at[i] < len(s.Times) {
			r.time = min(r.time, s.Times[r.at[i]])
		}
	}
	return r
}

// next moves past a row, and adds it to the columns if it is to be used.
func (r *rows) next(columns []column, use bool) {
	following := int64(math.MaxInt64)
	for i := range r.series {
		s, at := &r.series[i], r.at[i]
		if at < len(s.Times) && s.Times[at] == r.time {
			at++
			r.at[i] = at
		}
		if use && at > 0 && r.time-s.Times[at-1] <= s.Hold {
			columns[i].add(s.Values[at-1])
		}
		if at < len(s.Times) {
			following = min(following, s.Times[at])
		}
	}
	r.time = following
}
