package history

import (
	"cmp"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	minute = 60_000
	// maxCompared is how many stored rows of one minute a row that differs from
	// them all is compared with. Past them it counts as mended, and replaces them.
	maxCompared = 50
)

// What becomes of a row that was imported before, and is not in the log now.
const (
	Replaced = "replaced" // the log has it mended
	Kept     = "kept"
	Removed  = "removed" // as Upload.Replace asks
)

// logRow is a row of the log in hand.
type logRow struct {
	indices.Logged
	open    bool // it has no end of its own
	counted bool // the log has a column of customers
	name    int  // its place in Preview.Assets
	added   bool
}

// source is an earlier import.
type source struct {
	zone     *time.Location
	sameFile bool
}

// stored is an asset's rows from earlier imports, in order of start.
type stored struct {
	rows    []indices.Logged
	matched []bool
}

func newStored(rows []indices.Logged) stored {
	rows = indices.Standing(rows)
	slices.SortStableFunc(rows, func(a, b indices.Logged) int { return cmp.Compare(a.From, b.From) })
	return stored{rows, make([]bool, len(rows))}
}

// content is all that a row says.
type content struct {
	indices.Span
	state     wire.AssetState
	cause     string
	customers int
}

func contentOf(l indices.Logged) content {
	return content{l.Span, l.State, l.Cause, *cmp.Or(l.Customers, new(-1))}
}

// match marks the rows that are new. Each of the others takes the form that it
// was stored in, and is stored again: either import can then be undone by itself.
func (s stored) match(rows []logRow) {
	exact := map[content]int{}
	for k, old := range s.rows {
		exact[contentOf(old)] = k
	}
	for i, row := range rows {
		k, found := exact[contentOf(row.Logged)]
		if !found {
			k = s.find(row)
		}
		if k < 0 {
			rows[i].added = true
		} else {
			rows[i].Logged, s.matched[k] = s.rows[k], true
		}
	}
	for k, old := range s.rows { // a row may have been stored twice
		s.matched[k] = s.matched[k] || s.matched[exact[contentOf(old)]]
	}
}

// find gives the stored row that row repeats, preferring one not yet matched, or -1.
func (s stored) find(row logRow) int {
	found := -1
	first, _ := slices.BinarySearchFunc(s.rows, row.From-minute+1, func(l indices.Logged, t int64) int { return cmp.Compare(l.From, t) })
	for k := first; k < min(len(s.rows), first+maxCompared) && s.rows[k].From < row.From+minute; k++ {
		if row.repeats(s.rows[k]) && (found < 0 || s.matched[found]) {
			found = k
		}
	}
	return found
}

// repeats reports whether row says nothing that old does not. A spreadsheet
// that is saved again may lose its seconds, or some of its columns.
func (row logRow) repeats(old indices.Logged) bool {
	same := func(t, was int64) bool { return t == was || t%minute <= 1 && max(t-was, was-t) < minute }
	sameEnd := same(row.To, old.To) || row.open && old.To <= row.To && old.To > row.To-indices.Hour
	return same(row.From, old.From) && sameEnd && row.State == old.State && (row.Cause == "" || row.Cause == old.Cause) &&
		(!row.counted || contentOf(row.Logged).customers == contentOf(old).customers)
}

// fates visits the stored rows that the log lacks, as far as it speaks of them. A
// new row mends one with its start, with its end and state, or with its times as
// read in another zone. A file that is read anew replaces all that it gave before.
func (s stored) fates(rows []logRow, zone *time.Location, period indices.Span, sources map[int64]source, visit func(indices.Logged, string)) {
	onClock := func(l indices.Logged, zone *time.Location) content {
		wall := func(t int64) int64 {
			_, offset := time.UnixMilli(t).In(zone).Zone()
			return t/minute + int64(offset)/60
		}
		return content{Span: indices.Span{From: wall(l.From), To: wall(l.To)}, state: l.State}
	}
	ending := func(l indices.Logged) content { return content{Span: indices.Span{To: l.To}, state: l.State} }
	starts, newStarts, mended := map[int64]bool{}, map[int64]bool{}, map[content]bool{}
	for _, row := range rows {
		starts[row.From] = true
		if row.added {
			newStarts[row.From/minute], mended[ending(row.Logged)], mended[onClock(row.Logged, zone)] = true, true, true
		}
	}
	for k, old := range s.rows {
		switch from := sources[old.Import]; {
		case s.matched[k] || old.State == wire.InService:
		case from.sameFile, starts[old.From], newStarts[old.From/minute], mended[ending(old)], mended[onClock(old, cmp.Or(from.zone, zone))]:
			visit(old, Replaced)
		case period.Contains(old.From):
			visit(old, Kept)
		}
	}
}

// covers reports whether the stored rows cover all of period.
func (s stored) covers(period indices.Span) bool {
	for _, row := range s.rows {
		if row.State == wire.InService && row.From <= period.From {
			period.From = max(period.From, row.To)
		}
	}
	return period.From >= period.To
}
