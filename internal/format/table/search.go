package table

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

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
		if t != nil && s.rows[i].numbers() > t.Header.numbers() { // data, whatever words it holds
			t.All = append(t.All, s.rows[i])
			continue
		}
		header, columns, height := f.header(s.rows[i:])
		same := t != nil && slices.Equal(header.Cells, t.Header.Cells)
		if columns == nil || t != nil && !same && (lettered || len(columns) < 2 || f.continues(t, s.rows[i-1], s.rows[i], columns)) {
			if t != nil {
				t.All = append(t.All, s.rows[i])
			}
			continue
		}
		if t == nil && i > 0 {
			f.note(s, s.rows[0].N, "ignored what stands above the header in row %d", header.N)
		}
		if t != nil && !same && f.ID != "" {
			f.note(s, header.N, "taken as the header of another table")
		}
		if !same {
			t = &Table{Sheet: s.name, Header: header, columns: columns, separator: s.separator, decimal: f.Decimal}
			if i > 0 && s.rows[i-1].Remark() {
				t.Title = s.rows[i-1].First()
			}
			tables = append(tables, t)
		}
		i += height - 1
		if height == 1 && i+1 < len(s.rows) && f.givesUnits(t, s.rows[i+1]) {
			i++
			t.Units = s.rows[i]
			f.note(s, t.Units.N, "taken as the units of the columns")
		}
	}
	return tables
}

// continues reports whether r is the next row of t although some of its cells
// read as headings: no empty row sets it apart, and its id is no heading.
func (f *finder) continues(t *Table, above, r Row, headings map[string]int) bool {
	if r.N != above.N+1 || Blank(t.Text(r, f.ID)) {
		return false
	}
	return !slices.Contains(slices.Collect(maps.Values(headings)), t.columns[f.ID])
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
			found, missing := f.claim(r)
			if score := 2*len(found) + min(r.Filled()-1, 1); score > best {
				var headings []string
				for _, c := range r.Cells[:min(len(r.Cells), 30)] {
					headings = append(headings, Quote(c.Text))
				}
				best, p = score, Problem{s.name, r.N, fmt.Sprintf("found no header with %s; this row has %s; name a column with --column %s=HEADING",
					f.wanted(), strings.Join(headings, ", "), cmp.Or(missing, "KEY"))}
			}
		}
	}
	return p
}
