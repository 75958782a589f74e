// Package table reads CSV and xlsx files as people save them: it finds the
// format, the header and the wanted columns, and says what it left out.
package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Bounds on one file.
const (
	MaxFile     = 32 << 20  // bytes
	maxUnpacked = 256 << 20 // bytes of XML in an xlsx
	maxCells    = 5_000_000 // blank ones between filled ones included
	maxRows     = 1 << 20   // the most that Excel has
	maxColumns  = 16_384    // likewise
	maxTables   = 1000
	maxCell     = 4 * 32_767 // bytes: Excel's limit in characters of any size
)

// Options are the user's choices. Messages call each by its flag.
type Options struct {
	Sheet   string            // --sheet: a name or a number from 1; empty for all
	Columns map[string]string // --column: Column.Key to a heading or a column letter
	Where   []string          // --where: COLUMN=VALUE; one column's values are alternatives
	Decimal string            // --decimal: "point", "comma" or empty to let the file settle it
	// MostBytes, if not 0, is a lower bound than MaxStream for Open.
	MostBytes int
}

// Cell is one value. An xlsx date reads "2006-01-02 15:04:05", and a time of
// day or a duration "15:04:05", with any number of hours.
type Cell struct {
	Text   string // without space around it
	Number bool   // stored as a number, so a point in Text is the decimal mark

	hoursAndMinutes bool // a spreadsheet shows it as h:mm
}

// Row is a row that holds something.
type Row struct {
	N     int // from 1: the row of a sheet, or the line of a text file
	Cells []Cell
}

// Table is a header and the rows under it.
type Table struct {
	Sheet  string // empty for a text file
	Title  string // the lone text just above the header, if any
	Header Row
	Units  Row   // the row of units under the header, unless it was joined to it
	Rows   []Row // those that pass Options.Where
	All    []Row // whether they pass or not

	columns   map[string]int
	separator byte // 0 for xlsx
	decimal   string
}

// File is what was found in one file.
type File struct {
	Tables []*Table // at least one
	Notes  []Problem
}

type sheet struct {
	name      string
	hidden    bool
	separator byte
	rows      []Row
}

// Read finds the tables that spec describes. The format is told from the
// content. Errors are of type Problem.
func Read(raw []byte, spec Spec, opts Options) (*File, error) {
	if len(raw) > MaxFile {
		return nil, Problem{Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", MaxFile>>20)}
	}
	f, err := newFinder(spec, opts)
	if err != nil {
		return nil, err
	}
	sheets, isWorkbook, err := readWorkbook(raw)
	if !isWorkbook {
		sheets, err = f.readText(raw)
	}
	if err != nil {
		return nil, err
	}
	return f.search(sheets)
}

// readWorkbook reads raw if it is an Excel workbook.
func readWorkbook(raw []byte) (sheets []sheet, isWorkbook bool, err error) {
	switch {
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")):
		sheets, err = readXLSX(raw)
		return sheets, true, err
	case bytes.HasPrefix(raw, []byte("\xD0\xCF\x11\xE0")):
		return nil, true, Problem{Cause: "the file is an old Excel workbook (.xls) or has a password; save it as .xlsx or CSV, without a password"}
	}
	return nil, false, nil
}

// Has reports whether the table has the column.
func (t *Table) Has(key string) bool { _, ok := t.columns[key]; return ok }

// Drop forgets a column whose content belies its heading.
func (t *Table) Drop(key string) { delete(t.columns, key) }

// Move lets the column found as from stand for to.
func (t *Table) Move(from, to string) { t.columns[to] = t.columns[from]; t.Drop(from) }

// Cell is empty if the table lacks the column or the row is short.
func (t *Table) Cell(r Row, key string) Cell {
	if i, ok := t.columns[key]; ok {
		return r.At(i)
	}
	return Cell{}
}

// Text is the text of a cell.
func (t *Table) Text(r Row, key string) string { return t.Cell(r, key).Text }

// Heading is a column's heading as written.
func (t *Table) Heading(key string) string { return t.Text(t.Header, key) }

// Label is a column's heading with what the row of units, if any, says of it.
func (t *Table) Label(key string) string {
	if unit := t.Text(t.Units, key); !Blank(unit) {
		return t.Heading(key) + " (" + unit + ")"
	}
	return t.Heading(key)
}

// Unread lists the headings that no column claimed.
func (t *Table) Unread() []string {
	headings := make([]string, len(t.Header.Cells))
	for i, c := range t.Header.Cells {
		headings[i] = c.Text
	}
	for _, i := range t.columns {
		headings[i] = ""
	}
	return slices.DeleteFunc(headings, func(h string) bool { return h == "" })
}

// Problem places a message at a row.
func (t *Table) Problem(r Row, format string, args ...any) Problem {
	return Problem{t.Sheet, r.N, fmt.Sprintf(format, args...)}
}

// Overflow is an error if a text row has values past the header's end, which
// means that a separator inside a value has shifted the rest. Spill from a last
// column that nobody reads, usually of remarks, is harmless.
func (t *Table) Overflow(r Row) error {
	width := len(t.Header.Cells)
	if t.separator == 0 || len(r.Cells) <= width || (Row{Cells: r.Cells[width:]}).Filled() == 0 {
		return nil
	}
	for _, i := range t.columns {
		if i == width-1 {
			return fmt.Errorf("the row has more values than the header's %d; put quotes around a value that holds %q", width, t.separator)
		}
	}
	return nil
}

// At is the cell in a column, counted from 0. It is empty past the row's end.
func (r Row) At(i int) Cell {
	if i < len(r.Cells) {
		return r.Cells[i]
	}
	return Cell{}
}

// Filled counts the cells that hold something.
func (r Row) Filled() (n int) {
	for _, c := range r.Cells {
		if c.Text != "" {
			n++
		}
	}
	return n
}

// First is the text of the first cell that holds something.
func (r Row) First() string {
	for _, c := range r.Cells {
		if c.Text != "" {
			return c.Text
		}
	}
	return ""
}

// Total reports whether the row is labelled as a sum of others. "Total power"
// is such a label too, so ask only of a row that cannot be data.
func (r Row) Total() bool {
	words := Words(r.First()[:min(len(r.First()), maxHeading)])
	labels := []string{"total", "totals", "subtotal", "sum", "summe", "gesamt", "totale", "average", "mean", "count"}
	return slices.ContainsFunc(words[:min(2, len(words))], func(w string) bool { return slices.Contains(labels, w) })
}

// Remark reports whether the row is a comment, or a lone piece of text such as
// a section's title or a footer.
func (r Row) Remark() bool {
	first := r.First()
	if strings.HasPrefix(first, "# ") || strings.HasPrefix(first, "//") {
		return true
	}
	initial, _ := utf8.DecodeRuneInString(strings.TrimLeft(first, "+-.,"))
	return r.Filled() == 1 && !unicode.IsDigit(initial)
}

// Words splits text into lower-case runs of letters and digits.
func Words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r)
	})
}

// Fold drops case, spacing and punctuation: "Start_Time " is "starttime".
func Fold(text string) string { return strings.Join(Words(text), "") }

// Blank reports whether text is empty or a way to write "nothing here".
func Blank(text string) bool {
	return strings.Trim(text, `-–—/\ `) == "" || slices.Contains([]string{"n/a", "na", "n.a.", "#n/a", "none", "null", "nil"}, strings.ToLower(text))
}

// clean trims a value and gives one form to what looks the same: an accent
// joined to its letter or not, and the wide digits of East Asian keyboards.
func clean(text string) string {
	return trim(strings.Map(func(r rune) rune {
		if r >= '＋' && r <= '：' {
			return r - '０' + '0'
		}
		return r
	}, norm.NFC.String(text)))
}

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' })
}
