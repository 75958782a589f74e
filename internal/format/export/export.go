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
	header := make([]string, len(t.Header))
	for i, name := range t.Header {
		header[i] = field(name)
	}
	_ = w.Write(header) // Error below reports it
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
		return escapeFormula(v)
	case float64:
		return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(v, 'f', 8, 64), "0"), ".")
	case time.Time:
		return v.Format(time.RFC3339Nano)
	default:
		return fmt.Sprint(v)
	}
}

// escapeFormula puts an apostrophe before whatever a spreadsheet would run as a
// formula. That includes what follows a semicolon, a tab or a line end, since
// a program that splits on those ignores quotes in the middle of its field.
func escapeFormula(text string) string {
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
