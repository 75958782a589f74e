package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Column is a column that a reader can use.
type Column struct {
	Key string
	// Names are its folded headings, best first, with spaces between them.
	// A heading also matches without its brackets and words for units.
	Names string
}

// Spec describes a kind of table. A heading goes to the first column that
// claims it.
type Spec struct {
	Columns []Column
	// Needs lists what a header must have: one key of each inner list.
	Needs [][]string
	// Bare, if set, gives the keys in order for a file that has no header and
	// begins with r, or nil if r is not data.
	Bare func(r Row) []string
}

// maxHeading is the longest text, in bytes, that is tried as a heading.
const maxHeading = 120

type finder struct {
	Spec
	Options
	ranks []map[string]int // for each column, each name's place
	known map[string]bool  // every name
	notes []Problem
}

func newFinder(spec Spec, opts Options) (*finder, error) {
	f := &finder{Spec: spec, Options: opts, known: map[string]bool{}}
	var keys []string
	for _, c := range spec.Columns {
		ranks := map[string]int{}
		for i, name := range strings.Fields(c.Names) {
			ranks[name], f.known[name] = i, true
		}
		f.ranks, keys = append(f.ranks, ranks), append(keys, c.Key)
	}
	for key := range opts.Columns {
		if !slices.Contains(keys, key) {
			return nil, Problem{Cause: fmt.Sprintf("--column: %s is not one of %s", Quote(key), strings.Join(keys, ", "))}
		}
	}
	if !slices.Contains([]string{"", "point", "comma"}, opts.Decimal) {
		return nil, Problem{Cause: "--decimal must be point or comma"}
	}
	return f, nil
}

// spellings gives a heading whole, without its brackets, and without its
// qualifiers as well.
func spellings(heading string) [3]string {
	if len(heading) > maxHeading {
		return [3]string{}
	}
	short := heading
	if i := strings.IndexAny(heading, "([（"); i > 0 {
		short = heading[:i]
	}
	words := slices.DeleteFunc(Words(short), func(w string) bool {
		return HoursIn(w) > 0 || slices.Contains([]string{"in", "of", "utc", "gmt", "local", "hex", "dec", "decimal", "hexadecimal", "modbus"}, w)
	})
	return [3]string{Fold(heading), Fold(short), strings.Join(words, "")}
}

// match gives each key's column if r is a header, and otherwise nil.
func (f *finder) match(r Row) map[string]int {
	// A header has next to no numbers. Telling so first keeps long files fast.
	numbers := 0
	for _, c := range r.Cells {
		if c.Text != "" && c.Text[0] >= '0' && c.Text[0] <= '9' {
			numbers++
		}
	}
	if numbers*4 > r.Filled() {
		return nil
	}
	names := make([][3]string, len(r.Cells))
	for i, c := range r.Cells {
		names[i] = spellings(c.Text)
	}
	found, taken := map[string]int{}, map[int]bool{}
	for key, want := range f.Options.Columns {
		i := r.find(want)
		if i < 0 {
			return nil
		}
		found[key], taken[i] = i, true
	}
	for c, column := range f.Spec.Columns {
		if _, chosen := found[column.Key]; !chosen {
			if i := bestHeading(names, f.ranks[c], taken); i >= 0 {
				found[column.Key], taken[i] = i, true
			}
		}
	}
	for _, keys := range f.Needs {
		if !slices.ContainsFunc(keys, func(key string) bool { _, ok := found[key]; return ok }) {
			return nil
		}
	}
	return found
}

func bestHeading(names [][3]string, ranks map[string]int, taken map[int]bool) int {
	best, bestRank := -1, 0
	for i, forms := range names {
		for form, name := range forms {
			if rank, ok := ranks[name]; ok && !taken[i] && (best < 0 || rank*3+form < bestRank) {
				best, bestRank = i, rank*3+form
			}
		}
	}
	return best
}

// find gives the column that a user means by a heading or a capital letter.
func (r Row) find(want string) int {
	folded := Fold(want)
	if i := slices.IndexFunc(r.Cells, func(c Cell) bool {
		return c.Text == want || folded != "" && len(c.Text) <= maxHeading && Fold(c.Text) == folded
	}); i >= 0 {
		return i
	}
	if column, _ := reference(want); len(want) == 1 && column >= 0 && r.at(column).Text != "" {
		return column
	}
	return -1
}

// stack joins a header of two rows, such as "Start" over "Date" and "Time".
func stack(upper, lower Row) Row {
	joined, over := Row{N: lower.N}, ""
	for i := range max(len(upper.Cells), len(lower.Cells)) {
		under := lower.at(i).Text
		if upper.at(i).Text != "" || under == "" {
			over = upper.at(i).Text
		}
		if under == over {
			under = ""
		}
		joined.Cells = append(joined.Cells, Cell{Text: trim(over + " " + under)})
	}
	return joined
}

// header tells whether rows begins with a header, and how many rows it takes.
func (f *finder) header(rows []Row) (header Row, columns map[string]int, height int) {
	columns = f.match(rows[0])
	if len(rows) > 1 && rows[1].N == rows[0].N+1 && rows[0].Filled() > 1 &&
		!slices.ContainsFunc(rows[1].Cells, func(c Cell) bool { return strings.ContainsAny(c.Text, "0123456789") }) {
		joined := stack(rows[0], rows[1])
		if both := f.match(joined); len(both) > max(len(columns), len(f.match(rows[1]))) {
			return joined, both, 2
		}
	}
	return rows[0], columns, 1
}

// tables cuts a sheet at each header. One that repeats the last, as on each
// page of a report, goes on with the same table.
func (f *finder) tables(s sheet) []*Table {
	var tables []*Table
	var t *Table
	lettered := false // columns chosen by letter would make a header of any text
	for _, want := range f.Options.Columns {
		lettered = lettered || len(want) == 1
	}
	for i := 0; i < len(s.rows) && len(tables) <= maxTables; i++ {
		header, columns, height := f.header(s.rows[i:])
		same := t != nil && slices.Equal(header.Cells, t.Header.Cells)
		if columns == nil || t != nil && !same && (lettered || len(columns) < 2) {
			if t != nil {
				t.All = append(t.All, s.rows[i])
			}
			continue
		}
		if t == nil && i > 0 {
			f.note(s, s.rows[0].N, "ignored what stands above the header in row %d", header.N)
		}
		if !same {
			t = &Table{Sheet: s.name, Header: header, columns: columns, separator: s.separator, decimal: f.Decimal}
			if i > 0 && s.rows[i-1].Remark() {
				t.Title = s.rows[i-1].First()
			}
			tables = append(tables, t)
		}
		i += height - 1
	}
	return tables
}

// bare reads a sheet without a header by position; nil if it is not data.
func (f *finder) bare(s sheet) *Table {
	if f.Bare == nil || len(s.rows) == 0 || len(f.Options.Columns) > 0 {
		return nil
	}
	keys := f.Bare(s.rows[0])
	if keys == nil {
		return nil
	}
	t := &Table{Sheet: s.name, All: s.rows, columns: map[string]int{}, separator: s.separator, decimal: f.Decimal}
	for i, key := range keys {
		t.columns[key], t.Header.Cells = i, append(t.Header.Cells, Cell{Text: key})
	}
	f.note(s, 0, "there is no header, so the columns are taken as %s", strings.Join(keys, ", "))
	return t
}

func (f *finder) note(s sheet, row int, format string, args ...any) {
	f.notes = append(f.notes, Problem{s.name, row, fmt.Sprintf(format, args...)})
}

func (f *finder) search(sheets []sheet) (*File, error) {
	sheets, err := f.choose(sheets)
	if err != nil {
		return nil, err
	}
	var tables []*Table
	for _, s := range sheets {
		if s.hidden && f.Sheet == "" {
			f.note(s, 0, "not read, since it is hidden; --sheet reads it")
		} else if found := f.tables(s); len(found) > 0 {
			tables = append(tables, found...)
		} else if len(sheets) > 1 && len(s.rows) > 0 {
			f.note(s, 0, "not read, since it has no header with %s", f.wanted())
		} else if t := f.bare(s); t != nil {
			tables = append(tables, t)
		}
	}
	if len(tables) == 0 {
		return nil, f.noHeader(sheets)
	}
	if len(tables) > maxTables {
		return nil, Problem{Cause: fmt.Sprintf("the file has more than the limit of %d headers", maxTables)}
	}
	if err := f.filter(tables); err != nil {
		return nil, err
	}
	return &File{tables, f.notes}, nil
}

func (f *finder) choose(sheets []sheet) ([]sheet, error) {
	if f.Sheet == "" {
		return sheets, nil
	}
	var names []string
	for i, s := range sheets {
		if strings.EqualFold(trim(s.name), trim(f.Sheet)) {
			return sheets[i : i+1], nil
		}
		names = append(names, Quote(s.name))
	}
	if n, err := strconv.Atoi(f.Sheet); err == nil && n >= 1 && n <= len(sheets) {
		return sheets[n-1 : n], nil
	}
	if len(sheets) == 1 && sheets[0].separator != 0 {
		return nil, Problem{Cause: "--sheet: a text file has no sheets"}
	}
	return nil, Problem{Cause: fmt.Sprintf("--sheet: there is no sheet %s, only %s", Quote(f.Sheet), strings.Join(names, ", "))}
}

func (f *finder) wanted() string {
	var wanted []string
	for _, keys := range f.Needs {
		if f.Options.Columns[keys[0]] == "" {
			wanted = append(wanted, keys[0])
		}
	}
	for _, c := range f.Spec.Columns {
		if heading := f.Options.Columns[c.Key]; heading != "" {
			wanted = append(wanted, Quote(heading))
		}
	}
	return "columns for " + strings.Join(wanted, ", ")
}

// noHeader points at the row that comes closest to being one.
func (f *finder) noHeader(sheets []sheet) error {
	p, best := Problem{Cause: "the file is empty"}, -1
	for _, s := range sheets {
		for _, r := range s.rows[:min(len(s.rows), sampleRows)] {
			var headings []string
			score := min(r.Filled()-1, 1)
			for _, c := range r.Cells[:min(len(r.Cells), 30)] {
				if headings = append(headings, Quote(c.Text)); f.known[spellings(c.Text)[1]] {
					score += 2
				}
			}
			if score > best {
				best, p = score, Problem{s.name, r.N, fmt.Sprintf("found no header with %s; this row has %s; name a column with --column %s=HEADING",
					f.wanted(), strings.Join(headings, ", "), f.Needs[0][0])}
			}
		}
	}
	return p
}
