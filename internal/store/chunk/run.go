package chunk

import (
	"cmp"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Run is readings of one point. Times are Unix milliseconds.
type Run struct {
	Times  []int64
	Values []reading.Value
}

// Len counts the readings.
func (r Run) Len() int { return len(r.Times) }

// Add appends one reading.
func (r *Run) Add(t int64, v reading.Value) {
	r.Times, r.Values = append(r.Times, t), append(r.Values, v)
}

// Append appends many.
func (r *Run) Append(more Run) {
	r.Times, r.Values = append(r.Times, more.Times...), append(r.Values, more.Values...)
}

// Slice shares r's memory.
func (r Run) Slice(from, to int) Run { return Run{r.Times[from:to], r.Values[from:to]} }

// Search counts the readings before t in a sorted run.
func (r Run) Search(t int64) int {
	i, _ := slices.BinarySearch(r.Times, t)
	return i
}

// Grow makes room for n more readings, and returns that room.
func (r *Run) Grow(n int) Run {
	from := r.Len()
	r.Times, r.Values = slices.Grow(r.Times, n)[:from+n], slices.Grow(r.Values, n)[:from+n]
	return r.Slice(from, from+n)
}

// Sort orders the readings by time, equal times as they were.
func (r Run) Sort() {
	if slices.IsSorted(r.Times) {
		return
	}
	order := make([]int, r.Len())
	for i := range order {
		order[i] = i
	}
	was := Run{slices.Clone(r.Times), slices.Clone(r.Values)}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(was.Times[a], was.Times[b]), cmp.Compare(a, b)) })
	for i, from := range order {
		r.Times[i], r.Values[i] = was.Times[from], was.Values[from]
	}
}
