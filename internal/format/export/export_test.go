package export

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

var hostile = []string{"=1+1", "+1", "-2", "@SUM(A1)", " =1", "\t=1", "a;=1+1", "a\n=1", `x;"=1"`, "＝1", "<b>पंप</b> & °C", "007", "_x0041_"}

func sample() Table {
	t := Table{Name: "assets", Header: []string{"name", "af", "none", "n", "t"}}
	for _, text := range hostile {
		t.Rows = append(t.Rows, []any{text, new(-91.25), (*float64)(nil), 100, time.Date(2026, 3, 1, 6, 0, 0, 0, time.FixedZone("", 19800))})
	}
	return t
}

func TestCSV(t *testing.T) {
	var file bytes.Buffer
	if err := CSV(&file, sample()); err != nil {
		t.Fatal(err)
	}
	text, marked := strings.CutPrefix(file.String(), "\uFEFF")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if !marked || err != nil {
		t.Fatalf("byte order mark: %v, error: %v", marked, err)
	}
	for i, want := range []string{"'=1+1", "'+1", "'-2", "'@SUM(A1)", " '=1", "\t'=1", "a;'=1+1", "a\n'=1", `x;"'=1"`, "'＝1", "<b>पंप</b> & °C", "007", "_x0041_"} {
		if !slices.Equal(rows[i+1], []string{want, "-91.25", "", "100", "2026-03-01T06:00:00+05:30"}) {
			t.Errorf("%q became %q", hostile[i], rows[i+1])
		}
	}
}

func TestXLSX(t *testing.T) {
	var file bytes.Buffer
	if err := XLSX(&file, Table{Name: "empty", Header: []string{"a"}}, sample()); err != nil {
		t.Fatal(err)
	}
	book, err := excelize.OpenReader(&file)
	if err != nil {
		t.Fatal(err)
	}
	defer book.Close()
	rows, err := book.GetRows("assets")
	if err != nil {
		t.Fatal(err)
	}
	for i, text := range hostile {
		cell, _ := excelize.CoordinatesToCellName(1, i+2)
		formula, _ := book.GetCellFormula("assets", cell)
		kind, _ := book.GetCellType("assets", cell)
		if formula != "" || kind != excelize.CellTypeInlineString || !slices.Equal(rows[i+1], []string{text, "-91.25", "", "100", "2026-03-01 06:00:00"}) {
			t.Errorf("%q became %q, of type %v with formula %q", text, rows[i+1], kind, formula)
		}
	}
}

func TestAddress(t *testing.T) {
	for column := range 800 {
		if want, _ := excelize.CoordinatesToCellName(column+1, 7); address(column, 7) != want {
			t.Fatalf("column %d is %s, want %s", column, address(column, 7), want)
		}
	}
}
