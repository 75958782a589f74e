package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// unsavedFormula stands for a formula that no spreadsheet has calculated, so
// that it is refused as a value rather than taken for a blank.
const unsavedFormula = "#FORMULA (open the file in a spreadsheet and save it)"

func (w *workbook) readSheet(part string) ([]Row, error) {
	var rows []Row
	number, column := 0, 0
	err := w.walk(part, func(d *decoder, tag xml.StartElement) error {
		switch tag.Name.Local {
		case "row":
			number, column = number+1, -1
			if n, err := strconv.Atoi(attr(tag, "r")); err == nil {
				number = n
			}
		case "c":
			column++
			if attr(tag, "r") != "" {
				column, _ = reference(attr(tag, "r"))
			}
			cell, err := w.readCell(d, tag)
			if err != nil || cell.Text == "" {
				return err
			}
			if len(rows) == 0 || rows[len(rows)-1].N != number {
				rows = append(rows, Row{N: number})
			}
			return w.put(&rows[len(rows)-1], column, cell)
		case "mergeCell":
			return w.fillDown(rows, attr(tag, "ref"))
		}
		return nil
	})
	return rows, err
}

func (w *workbook) put(r *Row, column int, cell Cell) error {
	if column < 0 || column >= maxColumns || r.N < 1 || r.N > maxRows {
		return errors.New("a cell lies outside the sheet")
	}
	grow := max(0, column+1-len(r.Cells))
	if err := w.spend(max(1, grow), len(cell.Text)); err != nil {
		return err
	}
	r.Cells = append(r.Cells, make([]Cell, grow)...)
	r.Cells[column] = cell
	return nil
}

// fillDown gives a merged cell's value to each row that it spans.
func (w *workbook) fillDown(rows []Row, area string) error {
	from, to, _ := strings.Cut(area, ":")
	column, top := reference(from)
	_, bottom := reference(to)
	i, found := slices.BinarySearchFunc(rows, top, func(r Row, n int) int { return r.N - n })
	if !found || column < 0 {
		return nil
	}
	cell := rows[i].At(column)
	for i++; i < len(rows) && rows[i].N <= bottom; i++ {
		if err := w.put(&rows[i], column, cell); err != nil {
			return err
		}
	}
	return nil
}

// reference reads "C7" as column 2, row 7. The column is -1 if there is none.
func reference(ref string) (column, row int) {
	i := 0
	for ; i < min(len(ref), 3) && ref[i] >= 'A' && ref[i] <= 'Z'; i++ {
		column = column*26 + int(ref[i]-'A') + 1
	}
	row, _ = strconv.Atoi(ref[i:])
	return column - 1, row
}

func (w *workbook) readCell(d *decoder, tag xml.StartElement) (Cell, error) {
	text, unsaved, err := d.text()
	kind := attr(tag, "t")
	switch {
	case unsaved && kind != "str":
		return Cell{Text: unsavedFormula}, err
	case err != nil || text == "":
		return Cell{}, err
	case kind == "s":
		i, err := strconv.Atoi(text)
		if err != nil || i < 0 || i >= len(w.shared) {
			return Cell{}, errors.New("a cell's text is missing")
		}
		return Cell{Text: w.shared[i]}, nil
	case kind == "b":
		return Cell{Text: strings.ToUpper(strconv.FormatBool(text != "0"))}, nil
	}
	v, bad := strconv.ParseFloat(text, 64)
	if bad == nil && (kind == "" || kind == "n") {
		style := plainNumber
		if i, err := strconv.Atoi(attr(tag, "s")); err == nil && i >= 0 && i < len(w.styles) {
			style = w.styles[i]
		}
		return w.numberCell(v, style), nil
	}
	return Cell{Text: text}, nil
}

// numberStyle is what a cell's format says that its number means.
type numberStyle byte

const (
	plainNumber  numberStyle = iota
	dateNumber               // days since the workbook's epoch
	clockNumber              // days, shown as a time with its seconds
	minuteNumber             // days, shown as hours and minutes
)

const lastSerial = 2958465 // 31 December 9999

func (w *workbook) numberCell(days float64, style numberStyle) Cell {
	if style == plainNumber || !(days >= 0 && days <= lastSerial) {
		// Excel shows 15 digits, and those beyond are noise from binary sums.
		return Cell{Text: strconv.FormatFloat(days, 'g', 15, 64), Number: true}
	}
	seconds := int64(math.Round(days * 86400))
	// A date may be shown as its time alone; no duration is 50 years long.
	if days < 1 || style != dateNumber && days < 50*365 {
		return Cell{Text: fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60), hoursAndMinutes: style == minuteNumber}
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if w.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 60 { // Excel counts a 29 February 1900, which never was
		seconds += 86400
	}
	return Cell{Text: time.Unix(epoch.Unix()+seconds, 0).UTC().Format(time.DateTime)}
}

func (w *workbook) readStyles(part string) error {
	w.styles = nil
	literal := regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*[^\]hms][^\]]*\]|general`)
	custom, inCells := map[string]numberStyle{}, false
	return w.walk(part, func(_ *decoder, tag xml.StartElement) error {
		id := attr(tag, "numFmtId")
		switch tag.Name.Local {
		case "numFmt":
			custom[id] = styleOf(literal.ReplaceAllString(strings.ToLower(attr(tag, "formatCode")), ""))
		case "cellXfs", "cellStyleXfs":
			inCells = tag.Name.Local == "cellXfs"
		case "xf":
			style, ok := custom[id]
			if !ok {
				style = builtInStyle(id)
			}
			if inCells {
				w.styles = append(w.styles, style)
			}
		}
		return w.spend(1, 0)
	})
}

// styleOf judges a format code that has lost its literal text.
func styleOf(code string) numberStyle {
	switch {
	case strings.ContainsAny(code, "yd"):
		return dateNumber
	case strings.Contains(code, "s"):
		return clockNumber
	case strings.ContainsAny(code, "hm"):
		return minuteNumber
	}
	return plainNumber
}

func builtInStyle(id string) numberStyle {
	switch n, _ := strconv.Atoi(id); {
	case n == 18, n == 20:
		return minuteNumber
	case n == 19, n == 21, n >= 45 && n <= 47:
		return clockNumber
	case n >= 14 && n <= 22, n >= 27 && n <= 36, n >= 50 && n <= 58:
		return dateNumber
	}
	return plainNumber
}
