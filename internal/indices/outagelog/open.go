package outagelog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/indices"
)

// Open says why a row has no end.
type Open int

// Of a row's cells for its end, the one that says most decides.
const (
	Closed  Open = iota
	Empty        // which may mean either of the others
	Unknown      // it ended, and nobody wrote down when
	Ongoing
)

// LongestOpen is how long an outage is believed to have lasted on the strength
// of an empty cell alone: a quarter of a year.
const LongestOpen = 92 * 24 * indices.Hour

func openness(text string) Open {
	word := table.Fold(text)
	switch {
	case slices.Contains([]string{"ongoing", "open", "stillout", "stilldown", "stillopen", "pending", "continuing", "notrestored", "tbd"}, word):
		return Ongoing
	case slices.Contains([]string{"na", "nan", "unknown", "notknown", "notrecorded", "missing"}, word), strings.HasPrefix(text, "?") && word == "":
		return Unknown
	case table.Blank(text):
		return Empty
	}
	return Closed
}

func (e Entry) problem(format string, args ...any) table.Problem {
	return table.Problem{Sheet: e.Sheet, Row: e.Row, Cause: fmt.Sprintf(format, args...)}
}

// Refuse turns the entries for which why gives a cause into problems.
func (l *Log) Refuse(why func(Entry) string) {
	l.Entries = slices.DeleteFunc(l.Entries, func(e Entry) bool {
		cause := why(e)
		if cause != "" {
			l.Problems = append(l.Problems, e.problem("%s", cause))
		}
		return cause != ""
	})
	slices.SortStableFunc(l.Problems, func(a, b table.Problem) int { return cmp.Or(cmp.Compare(a.Sheet, b.Sheet), cmp.Compare(a.Row, b.Row)) })
}

// endAtNext ends an open row with another row that has its start and state, or
// else where the asset's next row starts.
func (l *Log) endAtNext() {
	rows := map[string][]*Entry{}
	for i, e := range l.Entries {
		rows[l.Name(e)] = append(rows[l.Name(e)], &l.Entries[i])
	}
	for _, list := range rows {
		slices.SortStableFunc(list, func(a, b *Entry) int {
			return cmp.Or(cmp.Compare(b.From, a.From), cmp.Compare(a.State, b.State), cmp.Compare(a.Open, b.Open))
		})
		var next, twin *Entry
		for i, e := range list {
			if i > 0 && list[i-1].From > e.From {
				next = list[i-1]
			}
			switch {
			case e.Open == Closed:
				twin = e
			case twin != nil && twin.From == e.From && twin.State == e.State:
				e.To, e.Open = twin.To, Closed
			case next != nil:
				e.To, e.Open = next.From, Closed
				l.Notes = append(l.Notes, e.problem("%s has no end, so it lasts until its next row, %d; give the end if it is known", table.Quote(e.Asset), next.Row))
			}
		}
	}
	slices.SortStableFunc(l.Notes, func(a, b table.Problem) int { return cmp.Or(cmp.Compare(a.Sheet, b.Sheet), cmp.Compare(a.Row, b.Row)) })
}

// CheckOpen refuses the open rows that cannot be believed to last until end,
// and notes the others. `until` says in words what that time is.
func (l *Log) CheckOpen(end int64, until string) {
	l.Refuse(func(e Entry) string {
		switch {
		case e.Open == Closed || e.From >= end:
		case e.Open == Unknown:
			return `its end is not known; give an end or a duration, or write "ongoing" if it still lasts`
		case e.Open == Empty && end-e.From > LongestOpen:
			return fmt.Sprintf(`it has no end and would last %d days; give the end, or write "ongoing" if it still lasts`, (end-e.From)/(24*indices.Hour))
		default:
			l.Notes = append(l.Notes, e.problem("%s has no end, so it lasts until %s", table.Quote(e.Asset), until))
		}
		return ""
	})
}
