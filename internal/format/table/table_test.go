package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"
)

func testSpec() Spec {
	return Spec{Needs: [][]string{{"name"}, {"value"}}, Columns: []Column{{"name", "name partname"}, {"value", "value partvalue"}}}
}

// listing gives "row:name=value" for each row.
func listing(raw []byte, opts Options) string {
	f, err := Read(raw, testSpec(), opts)
	if err != nil {
		return err.Error()
	}
	var out []string
	for _, t := range f.Tables {
		for _, r := range t.Rows {
			out = append(out, fmt.Sprintf("%d:%s=%s", r.N, t.Text(r, "name"), t.Text(r, "value")))
		}
	}
	return strings.Join(out, " ")
}

func TestText(t *testing.T) {
	wide := []byte{0xFF, 0xFE}
	for _, u := range utf16.Encode([]rune("name\tvalue\r\né\t1\r\n")) {
		wide = append(wide, byte(u), byte(u>>8))
	}
	for text, want := range map[string]string{
		string(wide):                                    "2:é=1",
		"name,value\n\xE9,1":                            "2:é=1",
		"name,value\ne\u0301,１":                         "2:é=1",
		"\uFEFF NAME ; Value (kW, net)\na;1,5\nb;2,5":   "2:a=1,5 3:b=2,5",
		"sep=:\nname:value\na:1":                        "3:a=1",
		"Report, March\n\n,,\n,name,,value\n,a,,1\n,,,": "5:a=1",
		"name|value\na|1\nname|value\nb":                "2:a=1 4:b=",
		"name,value\na,1\nvalue,name\n2,b":              "2:a=1 4:b=2",
		"name,value\n\"x\ny\", \"1,\"\"2\"\n5\" pipe,3": "2:x\ny=1,\"2 4:5\" pipe=3",
		"Part,\nName,Value\n=\"007\",1":                 "3:007=1",
		"name,value\n-,[h]\na,1":                        "3:a=1",
		"name,value,x,y\n7,name,value,z":                "2:7=name",
		"name,value\n\"a,1\nb,2":                        `row 2: a value opens with a quote (") that is not closed`,
		"name,value\n\"a,1\n\"b\",2":                    `row 2: a value opens with a quote (") that is not closed`,
		"\n\n":                                          "the file is empty",
		"Title\nname,amount\na,1":                       `row 2: found no header with columns for name, value; this row has "name", "amount"; name a column with --column value=HEADING`,
	} {
		if got := listing([]byte(text), Options{}); got != want {
			t.Errorf("%q gave %q, want %q", text, got, want)
		}
	}
}

func TestOptions(t *testing.T) {
	raw := []byte("name,amount,site\na,1,x\nb,2,Y\nc,3,z")
	amount := map[string]string{"value": "Amount"}
	for want, opts := range map[string]Options{
		"2:a=1 3:b=2":        {Columns: amount, Where: []string{"Site=x", "Site=y"}},
		"2:a=x 3:b=Y 4:c=z":  {Columns: map[string]string{"value": "C"}},
		"no row has site=q":  {Columns: amount, Where: []string{"site=q"}},
		`no column "place"`:  {Columns: amount, Where: []string{"place=q"}},
		"not one of name, v": {Columns: map[string]string{"price": "amount"}},
		"has no sheets":      {Sheet: "x"},
	} {
		if got := listing(raw, opts); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func workbookOf(t testing.TB, from1904 bool) []byte {
	f := excelize.NewFile()
	must(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	must(t, f.SetCellValue("Sheet1", "A1", "Read me"))
	for _, name := range []string{"Data", "Old"} {
		_, err := f.NewSheet(name)
		must(t, err)
		must(t, f.SetSheetRow(name, "B3", &[]any{"Name", "Value"}))
	}
	must(t, f.SetSheetRow("Old", "B4", &[]any{"old", 1}))
	must(t, f.SetSheetVisible("Old", false))
	for i, v := range []any{time.Date(2026, 3, 1, 6, 30, 0, 0, time.UTC), 1.25, 0.30000000000000004, true, 7} {
		must(t, f.SetCellValue("Data", fmt.Sprint("C", 5+i), v))
	}
	for cell, format := range map[string]string{"C6": "[h]:mm", "C9": `[Red]0 "days"`} {
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(t, err)
		must(t, f.SetCellStyle("Data", cell, cell, style))
	}
	must(t, f.SetCellRichText("Data", "B5", []excelize.RichTextRun{{Text: "a"}, {Text: "b", Font: &excelize.Font{Bold: true}}}))
	must(t, f.MergeCell("Data", "B5", "B7"))
	buf, err := f.WriteToBuffer()
	must(t, err)
	return buf.Bytes()
}

func TestWorkbook(t *testing.T) {
	const want = "5:ab=2026-03-01 06:30:00 6:ab=30:00:00 7:ab=0.3 8:=TRUE 9:=7"
	for _, from1904 := range []bool{false, true} {
		if got := listing(workbookOf(t, from1904), Options{}); got != want {
			t.Errorf("1904 %v: got %q, want %q", from1904, got, want)
		}
	}
	if got := listing(workbookOf(t, false), Options{Sheet: "old"}); got != "4:old=1" {
		t.Errorf("hidden sheet: %q", got)
	}
}

func zipOf(t testing.TB, parts map[string]string) []byte {
	var buf bytes.Buffer
	w := zip.NewWriter(&buf)
	for name, content := range parts {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate}
		create := w.CreateHeader
		if content == "huge" {
			header.UncompressedSize64, create = 1<<30, w.CreateRaw
		}
		part, err := create(header)
		must(t, err)
		_, err = part.Write([]byte(content))
		must(t, err)
	}
	must(t, w.Close())
	return buf.Bytes()
}

func sheetOf(t testing.TB, sheet string) []byte {
	return zipOf(t, map[string]string{"xl/workbook.xml": `<workbook><sheet name="S" id="1"/></workbook>`,
		"xl/_rels/workbook.xml.rels": `<r><Relationship Id="1" Target="/xl/s.xml"/></r>`, "xl/s.xml": sheet})
}

const formulas = `<s><row><c t="inlineStr"><is><t>name</t></is></c><c t="str"><v>value</v></c></row>
<row><c t="str"><f>X()</f><v>a</v></c><c><f>1+1</f><v>2</v></c></row><row><c r="B3"><f>1+1</f></c></row><mergeCell ref="A2:A3"/></s>`

func TestOtherFiles(t *testing.T) {
	for want, raw := range map[string][]byte{
		"2:a=2 3:a=#FORMULA":   sheetOf(t, formulas),
		"(.xls)":               []byte("\xD0\xCF\x11\xE0 and so on"),
		"(.ods)":               zipOf(t, map[string]string{"content.xml": ""}),
		"no Excel workbook":    zipOf(t, map[string]string{"a.csv": ""}),
		"HTML or XML":          []byte("<html><table>"),
		"damaged or cut short": workbookOf(t, false)[:2000],
		"unpacks to more":      sheetOf(t, "huge"),
		"nest too deeply":      sheetOf(t, strings.Repeat("<a>", 200)),
		"repeats far more":     sheetOf(t, strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 400)),
		"16384 columns":        []byte("name,value\n" + strings.Repeat(",", maxColumns)),
	} {
		if got := listing(raw, Options{}); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNumbers(t *testing.T) {
	refused := math.Inf(1)
	for _, c := range []struct {
		separator, values, decimal string // the first value is read
		want                       float64
	}{
		{";", "1,5", "", 1.5}, {";", "1.234,5", "", 1234.5}, {"\t", "1,234.5", "", 1234.5}, {";", "1 234,5", "", 1234.5},
		{";", "12,34,567", "", 1234567}, {";", "0,125", "", 0.125}, {";", "−1,5E+03", "", -1500}, {";", "1'234", "", 1234},
		{";", "1,234", "", refused}, {";", "1.234", "", refused}, {",", "1.234", "", 1.234}, {",", `"1,234"`, "", refused},
		{";", "1,234/2,5", "", 1.234}, {";", "1,234/2.5", "", 1234}, {";", "1.234/2,5", "", 1234}, {";", "1,234", "comma", 1.234},
		{";", "NaN", "", refused}, {";", "1e999", "", refused}, {";", "--1", "", refused}, {";", "1,2,3", "", refused},
		{";", "3d", "", 72}, {";", "1 h 30 min", "", 1.5}, {";", "1,5h", "", 1.5}, {";", "26:15", "", 26.25}, {";", "1:75", "", refused},
	} {
		text := "name" + c.separator + "value"
		for v := range strings.SplitSeq(c.values, "/") {
			text += "\nx" + c.separator + v
		}
		f, err := Read([]byte(text), testSpec(), Options{Decimal: c.decimal})
		must(t, err)
		tab := f.Tables[0]
		got, err := tab.Numbers("value").Hours(tab.Cell(tab.Rows[0], "value"), 1)
		if (err != nil) != (c.want == refused) || err == nil && got != c.want {
			t.Errorf("%q gave %v, %v; want %v", text, got, err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Title\nname;value\n\"a\";1,5\nb;3d 4h")
	f.Add(formulas)
	f.Fuzz(func(t *testing.T, text string) {
		for _, raw := range [][]byte{[]byte(text), sheetOf(t, text)} {
			file, err := Read(raw, testSpec(), Options{})
			if err != nil {
				continue
			}
			for _, tab := range file.Tables {
				numbers := tab.Numbers("value")
				for _, r := range tab.Rows {
					v, err := numbers.Hours(tab.Cell(r, "value"), 1)
					if r.N < 1 || r.Filled() == 0 || r.Remark() && r.First() == "" || err == nil && math.IsNaN(v) {
						t.Fatalf("row %+v, value %v", r, v)
					}
				}
			}
		}
	})
}

func TestSmallWorkbookTakesLittleMemory(t *testing.T) {
	for length, want := range map[int]string{30_000: "repeats far more", 3 << 20: "more text than a spreadsheet allows"} {
		raw := zipOf(t, map[string]string{"xl/workbook.xml": `<workbook><sheet name="S" id="1"/></workbook>`,
			"xl/_rels/workbook.xml.rels": `<r><Relationship Id="2" Type="x/sharedStrings" Target="t.xml"/><Relationship Id="1" Target="s.xml"/></r>`,
			"xl/t.xml":                   `<sst><si><t>` + strings.Repeat("a ", length/2) + `</t></si></sst>`,
			"xl/s.xml":                   `<s>` + strings.Repeat(`<row><c t="s"><v>0</v></c><c t="s"><v>0</v></c></row>`, 5000) + `</s>`})
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := listing(raw, Options{})
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; !strings.Contains(got, want) || taken > 8<<20 {
			t.Errorf("%d bytes took %d MiB and gave %.100q, want %q", len(raw), taken>>20, got, want)
		}
	}
}

func firstHours(t *testing.T, raw []byte) (float64, error) {
	f, err := Read(raw, testSpec(), Options{})
	must(t, err)
	tab := f.Tables[0]
	return tab.Numbers("value").Hours(tab.Cell(tab.Rows[0], "value"), tab.TimeUnit("value"))
}

func TestHeadingsAndUnitsSayWhatALengthMeans(t *testing.T) {
	for text, minutes := range map[string]float64{
		"Value (mm:ss)\na,04:30": 4.5, "Value mm:ss\na,90:30": 90.5, "Value [min:sec]\na,4:30.6": 4.51, "Value (hh:mm)\na,04:30": 270,
		"Value (d:hh:mm)\na,1:02:03": 1563, "Value (mm:ss)\na,1:02:30": 62.5, "Value (mm:ss)\na,25:30:00": -1, "Value (mm:ss)\na,4:60": -1,
		"Value\ntext,mm:ss\na,04:30": 4.5, "Value,x\nUnits,mins,\"Day of the week, Month Day\"\na,90": 90, "Value\n,h\na,2": 120,
	} {
		if got, err := firstHours(t, []byte("name,"+text)); (err != nil) != (minutes < 0) || err == nil && math.Abs(got*60-minutes) > 1e-9 {
			t.Errorf("%q gave %v minutes, %v; want %v", text, got*60, err, minutes)
		}
	}
	// Both cells show 04:30.
	for format, days := range map[string]float64{"hh:mm": 4.5 / 24, "mm:ss": 4.5 / 1440} {
		f := excelize.NewFile()
		must(t, f.SetSheetRow("Sheet1", "A1", &[]any{"Name", "Value (mm:ss)"}))
		must(t, f.SetSheetRow("Sheet1", "A2", &[]any{"a", days}))
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(t, err)
		must(t, f.SetCellStyle("Sheet1", "B2", "B2", style))
		buf, err := f.WriteToBuffer()
		must(t, err)
		if got, err := firstHours(t, buf.Bytes()); err != nil || math.Abs(got*60-4.5) > 1e-9 {
			t.Errorf("a cell shown as %s gave %v minutes, %v", format, got*60, err)
		}
	}
}
