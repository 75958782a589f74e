package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
)

// separators are in order of preference. The comma is last because it is also
// found inside the numbers and text of files that use another.
const separators = "\t;|,"

// sampleRows is how far down a text file its separator is looked for.
const sampleRows = 200

func (f *finder) readText(raw []byte) ([]sheet, error) {
	text, separator, err := f.decode(raw, MaxFile)
	if err != nil {
		return nil, err
	}
	rows, err := split(text, separator, maxRows+1)
	if len(rows) > maxRows {
		err = tooMany()
	}
	return []sheet{{separator: separator, rows: rows}}, err
}

// decode gives a text file of up to limit bytes as UTF-8, and its separator.
func (f *finder) decode(raw []byte, limit int) (text string, separator byte, err error) {
	decoded, err := textfile.Decode(raw, limit)
	if e, ok := errors.AsType[*textfile.Error](err); ok {
		return "", 0, Problem{Row: e.Line, Cause: e.Cause}
	} else if err != nil {
		return "", 0, Problem{Cause: err.Error()}
	}
	if decoded.GuessedLine > 0 {
		f.notes = append(f.notes, Problem{Row: decoded.GuessedLine, Cause: textfile.Warning})
	}
	text = string(decoded.UTF8)
	if regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|html|table)`).MatchString(text) {
		return "", 0, Problem{Cause: "the file is HTML or XML, whatever its name; open it in a spreadsheet and save it as .xlsx or CSV"}
	}
	if m := regexp.MustCompile(`(?i)^"?sep=([\t -~])"?[,;\t ]*\n`).FindStringSubmatch(text); m != nil {
		return text[len(m[0])-1:], m[1][0], nil
	}
	return text, f.separator(text), nil
}

// separator picks the one that shows most of the wanted headings, and failing
// that the one that splits most rows alike.
func (f *finder) separator(text string) byte {
	type trial struct {
		separator      byte
		headings, even int
	}
	var trials []trial
	for _, separator := range []byte(separators) {
		t := trial{separator: separator}
		rows, _ := split(text, separator, sampleRows) // the real pass reports errors
		widths := map[int]int{}
		for _, r := range rows {
			if len(r.Cells) > 1 {
				widths[len(r.Cells)]++
				t.even = max(t.even, widths[len(r.Cells)])
			}
			if columns := f.match(r); columns != nil {
				t.headings = max(t.headings, len(columns))
			}
		}
		trials = append(trials, t)
	}
	return slices.MaxFunc(trials, func(a, b trial) int { return cmp.Or(a.headings-b.headings, a.even-b.even) }).separator
}

func tooMany() error {
	return Problem{Cause: fmt.Sprintf("the file has more than the limit of %d rows, %d columns or %d cells", maxRows, maxColumns, maxCells)}
}

func tooLong(row int) error {
	return Problem{Row: row, Cause: "a cell holds more text than a spreadsheet allows"}
}

// split reads up to limit rows.
func split(text string, separator byte, limit int) ([]Row, error) {
	var rows []Row
	lines, cells := splitter{text: text, separator: separator}, 0
	for lines.text != "" && len(rows) < limit {
		row, err := lines.next(nil)
		if err != nil {
			return rows, err
		}
		cells += len(row.Cells)
		if cells > maxCells {
			return rows, tooMany()
		}
		if row.Filled() > 0 {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// splitter cuts rows off the front of a text. Unlike encoding/csv it lets stray
// quotes pass within a line, yet never lets one swallow the lines after it.
type splitter struct {
	text      string
	separator byte
	line      int // the last that was read
}

// next appends a row's cells to cells.
func (s *splitter) next(cells []Cell) (Row, error) {
	s.line++
	row := Row{N: s.line, Cells: cells}
	for more := true; more; {
		value, rest, closed := cutQuoted(s.text)
		end := 0
		for end < len(rest) && rest[end] != s.separator && rest[end] != '\n' {
			end++
		}
		breaks := strings.Count(value, "\n")
		switch {
		case !closed || breaks > 0 && trim(rest[:end]) != "":
			return row, Problem{Row: s.line, Cause: `a value opens with a quote (") that is not closed`}
		case len(row.Cells) == maxColumns:
			return row, tooMany()
		case len(value)+end > maxCell:
			return row, tooLong(s.line)
		}
		s.line += breaks
		row.Cells = append(row.Cells, Cell{Text: plain(value + rest[:end])})
		more = end < len(rest) && rest[end] == s.separator
		s.text = rest[min(end+1, len(rest)):]
	}
	return row, nil
}

// cutQuoted takes the quoted part, if there is one, off the front of text.
func cutQuoted(text string) (value, rest string, closed bool) {
	if text != "" && text[0] > '"' {
		return "", text, true
	}
	body, quoted := strings.CutPrefix(strings.TrimLeft(text, " "), `"`)
	if !quoted {
		return "", text, true
	}
	for at := 0; ; at += 2 {
		i := strings.IndexByte(body[at:], '"')
		if i < 0 {
			return "", "", false
		}
		at += i
		if !strings.HasPrefix(body[at:], `""`) {
			return strings.ReplaceAll(body[:at], `""`, `"`), body[at+1:], true
		}
	}
}

// plain trims a value and unwraps ="007", which keeps Excel from changing it.
func plain(value string) string {
	if visibleASCII(value) && !strings.HasPrefix(value, "=") {
		return value
	}
	value = clean(value)
	if inner, ok := strings.CutPrefix(value, `="`); ok && strings.HasSuffix(inner, `"`) {
		return trim(inner[:len(inner)-1])
	}
	return value
}

func visibleASCII(text string) bool {
	for i := range len(text) {
		if text[i] <= ' ' || text[i] > '~' {
			return false
		}
	}
	return true
}
