package export

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// This does not use excelize. On 50,000 rows of six columns, the stream writer
// of v2.11.1 took 1.5 times the processor time and twice the peak memory.
const (
	mainSpace     = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	packageSpace  = "http://schemas.openxmlformats.org/package/2006"
	relationSpace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	typePrefix    = "application/vnd.openxmlformats-officedocument.spreadsheetml."
)

// XLSXType is the media type of a workbook.
const XLSXType = typePrefix + "sheet"

// The positions of the cellXfs in styleSheet.
const (
	stylePlain = iota
	styleHeading
	styleTime
	styleNumber
)

const styleSheet = `<styleSheet xmlns="` + mainSpace + `">` +
	`<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy-mm-dd hh:mm:ss"/><numFmt numFmtId="165" formatCode="0.00####"/></numFmts>` +
	`<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>` +
	`<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>` +
	`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
	`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="4">` +
	`<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>` +
	`<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>` +
	`<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>` +
	`<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>` +
	`</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`

type part struct {
	name  string
	write func(*bufio.Writer)
}

func fixed(name, content string) part {
	return part{name, func(w *bufio.Writer) { fmt.Fprint(w, content) }}
}

func relation(id, kind, target string) string {
	return fmt.Sprintf(`<Relationship Id="%s" Type="%s/%s" Target="%s"/>`, id, relationSpace, kind, target)
}

func relations(list string) string {
	return `<Relationships xmlns="` + packageSpace + `/relationships">` + list + `</Relationships>`
}

func override(name, kind string) string {
	return fmt.Sprintf(`<Override PartName="/xl/%s" ContentType="%s%s+xml"/>`, name, typePrefix, kind)
}

// XLSX writes a workbook with a sheet for each table. A time is a date cell
// that shows the clock in its zone.
func XLSX(out io.Writer, tables ...Table) error {
	var (
		sheets []part
		listed string
		types  = override("workbook.xml", "sheet.main") + override("styles.xml", "styles")
		linked = relation("styles", "styles", "styles.xml")
	)
	for i, t := range tables {
		id := fmt.Sprint("sheet", i+1)
		name := "worksheets/" + id + ".xml"
		sheets = append(sheets, part{"xl/" + name, t.writeSheet})
		listed += fmt.Sprintf(`<sheet name="%s" sheetId="%d" r:id="%s"/>`, escape(t.Name), i+1, id)
		types, linked = types+override(name, "worksheet"), linked+relation(id, "worksheet", name)
	}
	return pack(out, append([]part{
		fixed("[Content_Types].xml", `<Types xmlns="`+packageSpace+`/content-types"><Default Extension="xml" ContentType="application/xml"/>`+
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>`+types+`</Types>`),
		fixed("_rels/.rels", relations(relation("book", "officeDocument", "xl/workbook.xml"))),
		fixed("xl/workbook.xml", `<workbook xmlns="`+mainSpace+`" xmlns:r="`+relationSpace+`"><bookViews><workbookView/></bookViews><sheets>`+listed+`</sheets></workbook>`),
		fixed("xl/_rels/workbook.xml.rels", relations(linked)),
		fixed("xl/styles.xml", styleSheet),
	}, sheets...))
}

func pack(out io.Writer, parts []part) error {
	archive := zip.NewWriter(out)
	for _, p := range parts {
		file, err := archive.Create(p.name)
		if err != nil {
			return err
		}
		w := bufio.NewWriter(file) // keeps its first error for Flush
		fmt.Fprint(w, xml.Header)
		p.write(w)
		if err := w.Flush(); err != nil {
			return fmt.Errorf("write %s: %w", p.name, err)
		}
	}
	return archive.Close()
}

func (t Table) writeSheet(w *bufio.Writer) {
	fmt.Fprintf(w, `<worksheet xmlns="%s"><sheetViews><sheetView workbookViewId="0">`+
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>`+
		`<cols><col min="1" max="%d" width="20" customWidth="1"/></cols><sheetData><row r="1">`, mainSpace, len(t.Header))
	for i, heading := range t.Header {
		writeText(w, address(i, 1), styleHeading, heading)
	}
	for n, row := range t.Rows {
		fmt.Fprintf(w, `</row><row r="%d">`, n+2)
		for i, cell := range row {
			writeCell(w, address(i, n+2), plain(cell))
		}
	}
	fmt.Fprint(w, `</row></sheetData></worksheet>`)
}

// address names a cell: column 0 of row 1 is A1.
func address(column, row int) string {
	name := strconv.Itoa(row)
	for ; column >= 0; column = column/26 - 1 {
		name = string(rune('A'+column%26)) + name
	}
	return name
}

func writeCell(w io.Writer, at string, cell any) {
	number := func(style int, v float64) {
		fmt.Fprintf(w, `<c r="%s" s="%d"><v>%s</v></c>`, at, style, strconv.FormatFloat(v, 'f', -1, 64))
	}
	switch v := cell.(type) {
	case string:
		writeText(w, at, stylePlain, v)
	case int:
		number(stylePlain, float64(v))
	case float64:
		number(styleNumber, v)
	case time.Time:
		// A date is the days since 1899-12-30, and none can be earlier than 1900.
		const day, unixEpoch = 86_400_000, 25_569
		_, offset := v.Zone()
		if v.Year() > 1900 {
			number(styleTime, unixEpoch+float64(v.UnixMilli()+1000*int64(offset))/day)
		} else {
			writeText(w, at, stylePlain, v.Format(time.DateTime))
		}
	}
}

// writeText writes an inline string, which is never a formula. A reader takes
// _x0041_ for the letter A, unless its first underscore is written that way too.
func writeText(w io.Writer, at string, style int, text string) {
	if text != "" {
		fmt.Fprintf(w, `<c r="%s" s="%d" t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>`,
			at, style, escape(strings.ReplaceAll(text, "_x", "_x005F_x")))
	}
}

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}
