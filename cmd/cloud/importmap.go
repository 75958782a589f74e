package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/site/regmap"
)

// tableFlags are shared by the commands that read a spreadsheet.
type tableFlags struct {
	Sheet   string            `placeholder:"NAME" help:"Read only this sheet of an xlsx file, by name or number."`
	Column  map[string]string `placeholder:"KEY=HEADING" mapsep:"none" help:"Say which column holds KEY, by its heading or letter. Repeatable."`
	Where   []string          `placeholder:"COLUMN=VALUE" sep:"none" help:"Keep only the rows with this value. Repeatable."`
	Decimal string            `placeholder:"point|comma" help:"The decimal mark, where a number such as 1,234 leaves it open."`
}

func (f tableFlags) options() table.Options {
	return table.Options{Sheet: f.Sheet, Columns: f.Column, Where: f.Where, Decimal: f.Decimal}
}

// tell lists problems on stderr, each with a word for what kind it is.
func tell(file, kind string, problems []table.Problem) {
	for _, p := range problems {
		p.Cause = kind + ": " + p.Cause
		fmt.Fprintln(os.Stderr, p.In(file))
	}
}

type importMapCmd struct {
	File      string `arg:"" help:"The Modbus register map or IEC 104 signal list: CSV or xlsx."`
	Addresses string `placeholder:"wire|modicon|one-based|ioa" help:"How the map counts: wire is from 0, one-based from 1, and in modicon 40001 is holding register 0. Required, but for a signal list whose addresses are headed IOA."`
	Hex       bool   `help:"Addresses are hexadecimal though nothing marks them."`
	Table     string `placeholder:"holding|input|coil|discrete" help:"The table of rows that name none (default: holding)."`
	Type      string `placeholder:"TYPE" help:"The type of rows that name none."`
	Order     string `placeholder:"ABCD|CDAB|BADC|DCBA" help:"The device's byte order (default: ABCD)."`
	Scale     string `placeholder:"multiply|divide|power" help:"What the column of scales does to the raw value, where the file leaves it open."`
	Labels    bool   `default:"true" negatable:"" help:"Give the points labels and named states. A gateway too old to know those keys needs --no-labels."`

	Rows tableFlags `embed:""`
}

func (c *importMapCmd) Run() error {
	raw, err := textfile.ReadFile(c.File, table.MaxFile)
	if err != nil {
		return err
	}
	res, err := regmap.Import(raw, regmap.Options{Options: c.Rows.options(),
		Addresses: c.Addresses, Hex: c.Hex, Table: c.Table, Type: c.Type, Order: c.Order, Scale: c.Scale})
	if err != nil {
		return table.Locate(c.File, err)
	}
	tell(c.File, "not used", res.Unused)
	tell(c.File, "note", res.Notes)
	count := fmt.Sprintf("%s: points imported: %d; rows not used: %d", c.File, len(res.Points), len(res.Unused))
	if len(res.Points) == 0 {
		return fmt.Errorf("%s; there is no profile to write", count)
	}
	fmt.Fprintln(os.Stderr, count)
	_, err = os.Stdout.Write(res.Profile("Imported from "+filepath.Base(c.File), c.Labels))
	return err
}
