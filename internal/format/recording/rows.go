package recording

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// track is rows that have the same series: all of a wide table, or one name's in a long one.
type track struct {
	times  []rowTime
	series []Series
}

// rowReader gathers the rows of one table.
type rowReader struct {
	*layout
	sheet   string
	times   *timeReader
	numbers []table.Numbers
	where   map[int][]string // the values that are kept in each column

	tracks []*track
	named  map[string]*track
	count  int // of values
	most   int

	unread      int
	firstUnread table.Problem
	// seen has the first two different texts of each column of labels.
	seen map[int][]string
}

func readRows(s *table.Stream, l *layout, opts Options) ([]Series, []table.Problem, error) {
	label := l.header.At(l.date).Text + " " + l.units.At(l.date).Text + " " + cellOr(l.header, l.clock).Text
	r := &rowReader{layout: l, sheet: s.Sheet, times: newTimeReader(s.Sheet, label, opts.Zone), numbers: s.Numbers(l.values),
		named: map[string]*track{}, seen: map[int][]string{}, most: opts.MostValues}
	if err := r.setWhere(opts.Where); err != nil {
		return nil, nil, err
	}
	length := s.Length()
	if l.name == none {
		r.tracks = []*track{r.wideTrack(length)}
	}
	for row, err := range s.Rows() {
		if err == nil && row.N >= l.first && r.keeps(row) {
			err = r.take(row)
		}
		if err != nil {
			return nil, nil, err
		}
		if opts.Progress != nil && row.N%4096 == 0 {
			opts.Progress(min(float64(row.N)/float64(length), 1))
		}
	}
	if r.count == 0 && len(opts.Where) > 0 {
		return nil, nil, r.problem(0, "--where: no row has %s", strings.Join(opts.Where, ", "))
	}
	return r.finish(opts.Dates)
}

func (r *rowReader) problem(row int, format string, args ...any) table.Problem {
	return table.Problem{Sheet: r.sheet, Row: row, Cause: fmt.Sprintf(format, args...)}
}

func (r *rowReader) setWhere(clauses []string) error {
	r.where = map[int][]string{}
	for _, clause := range clauses {
		heading, value, ok := strings.Cut(clause, "=")
		if !ok {
			return r.problem(0, "--where: %s is not COLUMN=VALUE", table.Quote(clause))
		}
		column := r.header.Find(strings.TrimSpace(heading))
		if column == none {
			return r.problem(0, "--where: there is no column %s", table.Quote(heading))
		}
		r.where[column] = append(r.where[column], strings.TrimSpace(value))
	}
	return nil
}

func (r *rowReader) keeps(row table.Row) bool {
	for column, values := range r.where {
		if !slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, row.At(column).Text) }) {
			return false
		}
	}
	return true
}

// wideTrack names a series after each heading. Two that are alike keep their units, or get a number.
func (r *rowReader) wideTrack(rows int) *track {
	room := min(rows, r.most/len(r.values), 1<<22)
	t, uses := &track{times: make([]rowTime, 0, room)}, map[string]int{}
	for _, column := range r.values {
		name, _ := cutUnit(r.heading(column))
		uses[name]++
	}
	given := map[string]int{}
	for _, column := range r.values {
		name, unit := cutUnit(r.heading(column))
		if uses[name] > 1 {
			name = r.heading(column)
		}
		given[name]++
		if given[name] > 1 {
			name = fmt.Sprintf("%s #%d", name, given[name])
		}
		unit = cmp.Or(unit, strings.Trim(r.units.At(column).Text, "()[]-"))
		t.series = append(t.series, Series{Name: name, Unit: unit, Values: make([]float64, 0, min(room, (1<<25)/len(r.values)))})
	}
	return t
}

func (r *rowReader) take(row table.Row) error {
	when, err := r.times.read(row.At(r.date), cellOr(row, r.clock), row.N)
	if err != nil {
		return r.untimed(row, err)
	}
	if width := len(r.header.Cells); width > 0 && len(row.Cells) > width && r.sheet == "" && (table.Row{Cells: row.Cells[width:]}).First() != "" &&
		slices.Contains(r.values, width-1) {
		return r.problem(row.N, "the row has more values than the header's %d; put quotes around a value that holds the separator", width)
	}
	t, err := r.trackOf(row)
	if err != nil {
		return err
	}
	r.count += len(r.values)
	if r.count > r.most {
		return r.problem(row.N, "the file has more than the limit of %d values", r.most)
	}
	t.times = append(t.times, when)
	for i, column := range r.values {
		v, unit, unread, err := readValue(r.numbers[i], row.At(column))
		if err != nil {
			return r.problem(row.N, "%s: %v", r.heading(column), err)
		}
		if unread {
			r.unread++
			r.firstUnread = cmp.Or(r.firstUnread, r.problem(row.N, "%s", table.Quote(row.At(column).Text)))
		}
		if r.quality != none && badQuality(row.At(r.quality).Text) {
			v = math.NaN()
		}
		s := &t.series[i]
		s.Values = append(s.Values, v)
		if unit != "" && s.Unit == "" {
			s.Unit = strings.Clone(unit)
		}
	}
	for _, column := range r.labels {
		if text := row.At(column).Text; len(r.seen[column]) < 2 && text != "" && !slices.Contains(r.seen[column], text) {
			r.seen[column] = append(r.seen[column], text)
		}
	}
	return nil
}

// untimed passes over a footer, a total or the header of a further page, and refuses any other row without a time.
func (r *rowReader) untimed(row table.Row, cause error) error {
	summary := headed(row.First(), "min minimum max maximum avg stddev median")
	if row.Remark() || row.Total() || summary || !hasReading(row, r.date) || row.At(r.date) == r.header.At(r.date) && r.header.N != 0 && row.At(r.date).Text != "" {
		return nil
	}
	if row.At(r.date).Text == "" {
		return r.problem(row.N, "the row has readings but no time")
	}
	return r.problem(row.N, "%v", cause)
}

func (r *rowReader) trackOf(row table.Row) (*track, error) {
	if r.name == none {
		return r.tracks[0], nil
	}
	written := row.At(r.name).Text
	if t := r.named[written]; t != nil {
		return t, nil
	}
	if written == "" {
		return nil, r.problem(row.N, "the row has no %s", r.heading(r.name))
	}
	if len(r.tracks) == MaxSeries {
		return nil, r.problem(row.N, "the file has more than the limit of %d different readings", MaxSeries)
	}
	written = strings.Clone(written)
	t := &track{series: []Series{{Name: written, Unit: strings.Clone(cellOr(row, r.unit).Text)}}}
	r.tracks, r.named[written] = append(r.tracks, t), t
	return t, nil
}

func (r *rowReader) finish(dates string) (series []Series, notes []table.Problem, err error) {
	calendar, notes, err := r.times.calendar(dates)
	if err != nil {
		return nil, nil, err
	}
	notes = append(r.notes, notes...)
	if r.unread > 0 {
		r.firstUnread.Cause += fmt.Sprintf(" is no number, and is taken as a missing reading; there are %d such cells", r.unread)
		notes = append(notes, r.firstUnread)
	}
	for _, t := range r.tracks {
		if len(t.times) == 0 {
			continue
		}
		times, err := calendar.instants(t.times)
		if err != nil {
			return nil, nil, err
		}
		t.sort(times)
		if err := r.checkRepeats(times); err != nil {
			return nil, nil, err
		}
		for _, s := range t.series {
			s.Name, s.Unit, s.Times = strings.Clone(s.Name), strings.Clone(s.Unit), times
			if slices.ContainsFunc(s.Values, func(v float64) bool { return !math.IsNaN(v) }) {
				series = append(series, s)
			} else {
				notes = append(notes, r.problem(0, "%s has no values", table.Quote(s.Name)))
			}
		}
	}
	return series, notes, nil
}

// sort puts times and the track's values in order of time.
func (t *track) sort(times []int64) {
	if slices.IsSorted(times) {
		return
	}
	order := make([]int32, len(times))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(cmp.Compare(times[a], times[b]), cmp.Compare(a, b)) })
	slices.Sort(times)
	for i := range t.series {
		sorted := make([]float64, len(times))
		for to, from := range order {
			sorted[to] = t.series[i].Values[from]
		}
		t.series[i].Values = sorted
	}
}

// checkRepeats refuses a table that mixes several machines, whose rows would be averaged.
func (r *rowReader) checkRepeats(times []int64) error {
	repeats := 0
	for i := 1; i < len(times); i++ {
		if times[i] == times[i-1] {
			repeats++
		}
	}
	for _, column := range r.labels {
		if texts := r.seen[column]; len(texts) > 1 && 4*repeats > len(times) {
			return r.problem(0, "times repeat, and %s holds %s, %s and perhaps more; if those are different machines, choose one with --where %s",
				table.Quote(r.heading(column)), table.Quote(texts[0]), table.Quote(texts[1]), table.Quote(r.heading(column)+"="+texts[0]))
		}
	}
	return nil
}
