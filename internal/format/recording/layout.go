package recording

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// none is the index of a column that the table lacks.
const none = -1

// layout says what stands where in a table.
type layout struct {
	header, units table.Row
	first         int // the number of the first row of data

	date, clock int   // the column of the date, which has the time of day too unless clock does
	values      []int // the columns of readings
	labels      []int // those of text

	name, unit, quality int // in a long table, which has one column of values
	notes               []table.Problem
}

// Folded headings, with spaces between them.
const (
	timeHeadings    = "time timestamp datetime date ts t utc epoch unixtime dateandtime zeit zeitstempel datum fecha hora heure horodatage data"
	nameHeadings    = "tag tagname name point pointname signal variable parameter measurement metric sensor channel key item field reading series"
	valueHeadings   = "value values val reading wert valor valeur average avg mean"
	qualityHeadings = "quality status valid qualitycode"
	counterHeadings = "id no nr row index record recordnumber unnamed0"
)

func headed(heading, choices string) bool {
	name, _ := cutUnit(heading)
	return slices.Contains(strings.Fields(choices), table.Fold(name))
}

func findLayout(s *table.Stream, opts Options) (*layout, error) {
	l := &layout{clock: none, name: none, unit: none, quality: none}
	start, date := firstData(s.Head)
	if start == none {
		return nil, noData(s)
	}
	data := s.Head[start:]
	l.first, l.date = data[0].N, date
	l.findHeader(s, start)

	chosen := map[string]int{"time": none, "date": none, "name": none, "value": none}
	for key, heading := range opts.Columns {
		chosen[key] = l.header.Find(heading)
		if chosen[key] == none {
			return nil, table.Problem{Sheet: s.Sheet, Row: l.header.N, Cause: fmt.Sprintf("--column: there is no column %s", table.Quote(heading))}
		}
	}
	l.findTime(data, chosen["date"], chosen["time"])
	l.sortColumns(s, data)
	l.findLong(data, chosen["name"], chosen["value"])
	if len(l.values) == 0 {
		return nil, table.Problem{Sheet: s.Sheet, Row: l.first, Cause: "no column but the time holds numbers"}
	}
	return l, nil
}

func noData(s *table.Stream) error {
	if len(s.Head) == 0 {
		return table.Problem{Sheet: s.Sheet, Cause: "the file is empty"}
	}
	row := s.Head[min(1, len(s.Head)-1)]
	return table.Problem{Sheet: s.Sheet, Row: row.N,
		Cause: fmt.Sprintf("found no row with a date and time, such as 2026-03-01 14:30, and a reading; this one begins with %s", table.Quote(row.First()))}
}

// firstData finds the first row of readings, and its column with a date. A line
// above the header may have a date too, but the rows after it are not like it.
func firstData(rows []table.Row) (start, column int) {
	for i, row := range rows {
		column := dateColumn(row)
		if column == none || row.Filled() < 2 && i == 0 {
			continue
		}
		alike, next := 0, rows[i:min(i+4, len(rows))]
		for _, r := range next {
			if s, err := table.ParseStamp(r.At(column)); err == nil && s.Dated {
				alike++
			} else if r.Filled() > 1 && !r.Total() && !slices.ContainsFunc(r.Cells, isNumber) && !repeats(r, rows[:i]) {
				alike = -len(next) // the header
			}
		}
		// In "From: 2026-03-01" over "To: 2026-03-31", nothing is a reading.
		if 2*alike >= len(next) && slices.ContainsFunc(rows[i:min(i+alike, len(rows))], func(r table.Row) bool { return hasReading(r, column) }) {
			return i, column
		}
	}
	return none, none
}

func repeats(row table.Row, above []table.Row) bool {
	return slices.ContainsFunc(above, func(r table.Row) bool { return slices.Equal(r.Cells, row.Cells) })
}

func hasReading(r table.Row, date int) bool {
	for i, c := range r.Cells {
		if i != date && isReading(c) {
			return true
		}
	}
	return false
}

// dateColumn prefers a date that is spelt out to a number that might be one.
func dateColumn(row table.Row) int {
	numeric := none
	for i, c := range row.Cells[:min(len(row.Cells), 64)] {
		s, err := table.ParseStamp(c)
		switch {
		case err != nil || !s.Dated:
		case !isNumber(c):
			return i
		case numeric == none && i < 3:
			numeric = i
		}
	}
	return numeric
}

var numberLike = regexp.MustCompile(`^[-+−]?[\d.,'’ \x{A0}\x{202F}]*\d[.,]?(?:[eE][-+]?\d+)?$`)

func isNumber(c table.Cell) bool {
	return c.Number || numberLike.MatchString(c.Text) && (strings.Count(c.Text, ".") < 2 || strings.Contains(c.Text, ","))
}

// findHeader takes the nearest wide row above the data, passing over rows of
// units and of the kind of statistic, such as loggers write.
func (l *layout) findHeader(s *table.Stream, start int) {
	width := s.Head[start].Filled()
	for i := start - 1; i >= 0; i-- {
		row := s.Head[i]
		if !describes(row, l.date) && (2*row.Filled() < width || row.Filled() < 2) {
			continue
		}
		if l.header.N != 0 && (row.N != l.header.N-1 || !describes(l.header, l.date) || row.Filled() < l.header.Filled()) {
			break
		}
		if l.header.N != 0 && !slices.ContainsFunc(l.header.Cells, func(c table.Cell) bool { return headed(c.Text, "avg smp") }) {
			l.units = l.header
		}
		l.header = row
	}
	if l.header.N == 0 {
		l.notes = append(l.notes, table.Problem{Sheet: s.Sheet, Cause: "there is no header, so the readings are named by their columns' letters"})
	}
}

var unitLike = regexp.MustCompile(`(?i)^(?:[(\[].*[)\]]|-|%|[°º].?|deg ?[cf]?|[kmµμ]?(?:[avwg]|wh|va|varh?|pa|bar|hz|m|s)|[cfk]|rpm|ts|rn|avg|smp|min|max|tot|utc|units?|[a-z²³0-9]{1,4}/[a-z²³0-9^]{1,4})$`)

// describes reports whether a row says what is in the columns without naming them.
func describes(row table.Row, date int) bool {
	units := 0
	for i, c := range row.Cells {
		if i != date && unitLike.MatchString(c.Text) {
			units++
		}
	}
	return units > 0 && 2*units >= row.Filled()-1
}

// findTime looks for a time of day in a column of its own.
func (l *layout) findTime(data []table.Row, date, clock int) {
	switch {
	case date != none:
		l.date, l.clock = date, clock
	case clock != none && share(data, clock, isClock) < 0.5:
		l.date = clock
	case clock != none:
		l.clock = clock
	}
	clocked := func(c table.Cell) bool {
		s, err := table.ParseStamp(c)
		return err == nil && s.Clock != 0
	}
	if l.clock != none || share(data, l.date, clocked) > 0 {
		return
	}
	for i := range data[0].Cells {
		if i != l.date && share(data, i, isClock) > 0.5 {
			l.clock = i
			return
		}
	}
}

func isClock(c table.Cell) bool {
	s, err := table.ParseStamp(c)
	return err == nil && s.Clocked && !s.Dated
}

// share is the part of a column's cells that pass a test, among its first that
// hold something. It is -1 if none does.
func share(rows []table.Row, column int, test func(table.Cell) bool) float64 {
	passed, filled := 0, 0
	for i := 0; i < len(rows) && filled < 100; i++ {
		if c := rows[i].At(column); !missing(c.Text) {
			filled++
			if test(c) {
				passed++
			}
		}
	}
	if filled == 0 {
		return -1
	}
	return float64(passed) / float64(filled)
}

// sortColumns tells the columns of readings from those of text.
func (l *layout) sortColumns(s *table.Stream, data []table.Row) {
	width := len(l.header.Cells)
	if l.header.N == 0 {
		width = len(data[0].Cells)
	}
	for i := range width {
		heading := l.header.At(i).Text
		switch numbers := share(data, i, isReading); {
		case i == l.date || i == l.clock:
		case heading == "" && l.header.N != 0, headed(heading, timeHeadings), headed(heading, counterHeadings) && numbers == 1 && rising(data, i):
			// row numbers, or the time once more
		case numbers < 0 || numbers > 0.2:
			l.values = append(l.values, i)
		default:
			l.labels = append(l.labels, i)
		}
	}
	if len(l.labels) > 0 && len(l.values) > 2 {
		var names []string
		for _, i := range l.labels[:min(len(l.labels), 10)] {
			names = append(names, table.Quote(l.heading(i)))
		}
		l.notes = append(l.notes, table.Problem{Sheet: s.Sheet, Cause: "columns of text are not readings: " + strings.Join(names, ", ")})
	}
}

func rising(rows []table.Row, column int) bool {
	return len(rows) < 3 || rows[0].At(column) != rows[1].At(column) && rows[1].At(column) != rows[2].At(column)
}

// findLong recognises a table with a column of names and one of values.
func (l *layout) findLong(data []table.Row, name, value int) {
	find := func(columns []int, headings string) int {
		for _, want := range strings.Fields(headings) {
			for _, i := range columns {
				if headed(l.header.At(i).Text, want) && i != name && i != value {
					return i
				}
			}
		}
		return none
	}
	all := slices.Concat(l.labels, l.values)
	if value == none {
		value = find(l.values, valueHeadings)
	}
	if value == none && len(l.values) == 1 {
		value = l.values[0]
	}
	if name == none {
		name = find(all, nameHeadings)
	}
	if name == none && len(l.values) == 1 && len(l.labels) == 1 && timesRepeat(data, l.date, l.clock) {
		name = l.labels[0]
	}
	if name == none || value == none {
		return
	}
	l.name, l.unit, l.quality, l.values = name, find(all, "unit units uom engunits"), find(all, qualityHeadings), []int{value}
	l.labels = slices.DeleteFunc(l.labels, func(i int) bool { return i == l.name || i == l.unit || i == l.quality })
}

func timesRepeat(rows []table.Row, date, clock int) bool {
	times := map[string]bool{}
	for _, r := range rows {
		times[cellOr(r, clock).Text+r.At(date).Text] = true
	}
	return 3*len(times) <= 2*len(rows)
}

// cellOr is empty for a column that the table lacks.
func cellOr(r table.Row, column int) table.Cell {
	if column == none {
		return table.Cell{}
	}
	return r.At(column)
}

// heading names a column that has no heading by its letter.
func (l *layout) heading(column int) string {
	letters := ""
	for n := column + 1; n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	return cmp.Or(l.header.At(column).Text, letters)
}
