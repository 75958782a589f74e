// Package export writes tables as CSV and xlsx, in which text stays text.
package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// Table is a sheet. A cell is a string, an int, a float64, a *float64 (nil is
// empty), a time.Time in the zone to show it in, or nil.
type Table struct {
	Name   string
	Header []string
	Rows   [][]any
}

func plain(cell any) any {
	if v, ok := cell.(*float64); ok && v != nil {
		return *v
	} else if ok {
		return nil
	}
	return cell
}

// CSV writes t in UTF-8 with a byte order mark, without which Excel assumes a
// local code page. Times are RFC 3339.
func CSV(out io.Writer, t Table) error {
	if _, err := io.WriteString(out, "\uFEFF"); err != nil {
		return err
	}
	w := csv.NewWriter(out)
	w.UseCRLF = true
	_ = w.Write(t.Header) // Error below reports it
	for _, row := range t.Rows {
		fields := make([]string, len(row))
		for i, cell := range row {
			fields[i] = field(cell)
		}
		_ = w.Write(fields)
	}
	w.Flush()
	return w.Error()
}

func field(cell any) string {
	switch v := plain(cell).(type) {
	case nil:
		return ""
	case string:
		return defuse(v)
	case float64:
		return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(v, 'f', 8, 64), "0"), ".")
	case time.Time:
		return v.Format(time.RFC3339Nano)
	default:
		return fmt.Sprint(v)
	}
}

// defuse puts an apostrophe before whatever a spreadsheet would run as a
// formula. That includes what follows a semicolon, a tab or a line end, since
// a program that splits on those ignores quotes in the middle of its field.
func defuse(text string) string {
	var out strings.Builder
	begins := true
	for len(text) > 0 {
		r, n := utf8.DecodeRuneInString(text)
		if begins && strings.ContainsRune("=+-@＝＋－＠", r) {
			out.WriteByte('\'')
		}
		begins = strings.ContainsRune(";\t\r\n", r) || begins && (unicode.IsSpace(r) || r == '"')
		out.WriteRune(r)
		text = text[n:]
	}
	return out.String()
}

// XLSX writes a workbook with a sheet for each table. A time is a date cell
// that shows the clock in its zone.
func XLSX(out io.Writer, tables ...Table) error {
	book := excelize.NewFile()
	defer book.Close()
	for i, t := range tables {
		var err error
		if i == 0 {
			err = book.SetSheetName(book.GetSheetName(0), t.Name)
		} else {
			_, err = book.NewSheet(t.Name)
		}
		if err == nil {
			err = writeSheet(book, t)
		}
		if err != nil {
			return fmt.Errorf("write sheet %s: %w", t.Name, err)
		}
	}
	return book.Write(out)
}

type styles struct{ heading, time, number int }

func newStyles(book *excelize.File) (s styles, err error) {
	if s.heading, err = book.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}}); err != nil {
		return s, err
	}
	if s.time, err = book.NewStyle(&excelize.Style{CustomNumFmt: new("yyyy-mm-dd hh:mm:ss")}); err != nil {
		return s, err
	}
	s.number, err = book.NewStyle(&excelize.Style{CustomNumFmt: new("0.00####")})
	return s, err
}

func (s styles) cell(cell any) any {
	switch v := plain(cell).(type) {
	case float64:
		return excelize.Cell{StyleID: s.number, Value: v}
	case time.Time:
		_, offset := v.Zone()
		return excelize.Cell{StyleID: s.time, Value: v.UTC().Add(time.Duration(offset) * time.Second)}
	default:
		return v
	}
}

func writeSheet(book *excelize.File, t Table) error {
	style, err := newStyles(book)
	if err != nil {
		return err
	}
	w, err := book.NewStreamWriter(t.Name)
	if err != nil {
		return err
	}
	if err := w.SetColWidth(1, len(t.Header), 20); err != nil {
		return err
	}
	if err := w.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}); err != nil {
		return err
	}
	cells := make([]any, len(t.Header))
	for i, heading := range t.Header {
		cells[i] = excelize.Cell{StyleID: style.heading, Value: heading}
	}
	err = w.SetRow("A1", cells)
	for n := 0; n < len(t.Rows) && err == nil; n++ {
		cells = cells[:0]
		for _, cell := range t.Rows[n] {
			cells = append(cells, style.cell(cell))
		}
		err = w.SetRow("A"+strconv.Itoa(n+2), cells)
	}
	if err != nil {
		return err
	}
	return w.Flush()
}
