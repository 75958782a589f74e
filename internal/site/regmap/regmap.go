// Package regmap turns a vendor's Modbus register map, or a station's IEC 104
// signal list, into a device profile.
package regmap

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// Options are the user's choices. Messages call each by its flag.
type Options struct {
	table.Options
	Addresses string // "wire", "one-based", "modicon" or "ioa"; only a signal list may go without
	Table     string // for rows that give none: "holding", "input", "coil" or "discrete"
	Type      string // for rows that give none
	Order     string // "ABCD", "CDAB", "BADC" or "DCBA"
	Scale     string // "multiply", "divide" or "power"; empty to let the file settle it
	Hex       bool   // addresses are hexadecimal though nothing marks them
}

// Point is one point of a profile. Its value is raw*Scale + Offset.
type Point struct {
	Name        string           `json:"name"`
	Table       string           `json:"table"`
	Address     int              `json:"address"` // on the wire, from 0
	Type        string           `json:"type"`
	Order       string           `json:"order,omitempty"`
	Bit         *int             `json:"bit,omitempty"`
	Scale       float64          `json:"scale"`
	Offset      float64          `json:"offset,omitempty"`
	Unit        string           `json:"unit,omitempty"`
	NoValue     string           `json:"no_value,omitempty"` // a raw code, in hexadecimal
	Description string           `json:"description,omitempty"`
	Label       string           `json:"label,omitempty"`
	States      map[int64]string `json:"states,omitempty"`
	Sheet       string           `json:"sheet,omitempty"`
	Row         int              `json:"row"`

	command int    // the address that switches an IEC 104 point, or 0
	group   string // as it was written; it tells apart points of one name
}

// Result accounts for every row under a header: it is a point or it is unused.
type Result struct {
	Order  string          `json:"order,omitempty"`
	Points []Point         `json:"points" nullable:"true"`
	Unused []table.Problem `json:"unused" nullable:"true"`
	Notes  []table.Problem `json:"notes" nullable:"true"` // what was assumed, to be checked
}

// maxPoints is the most that a site may have.
const maxPoints = 5000

const addressNames = "address addr registeraddress registeraddr regaddress regaddr startaddress startingaddress dataaddress " +
	"pduaddress protocoladdress wireaddress adr adresse direccion dirección 地址 寄存器地址 register registernumber registerno regnumber regno reg " +
	"startregister startreg registers holdingregister inputregister start hex dec addressoffset"

func spec() table.Spec {
	return table.Spec{
		Needs: [][]string{{"address"}, {"name", "type", "path"}},
		Columns: []table.Column{
			{Key: "address", Names: addressNames},
			{Key: "other-address", Names: addressNames},
			{Key: "end", Names: "addrend addressend endaddress endaddr endregister lastaddress end"},
			{Key: "name", Names: "name signalname registername regname parametername variablename pointname tagname fieldname dataname " +
				"parameter signal variable point tag label measurement measurand bezeichnung nom nombre 名称 信号名称 " +
				"description desc descriptionnumbercode parameterdescription registerdescription beschreibung meaning content contents item definition"},
			{Key: "type", Names: "datatype dtype valuetype vartype datentyp type typ tipo 数据类型 dataformat format encoding"},
			{Key: "table", Names: "functioncode functioncodes readfunctioncode readfunction fc func fcode funktionscode 功能码 " +
				"registertype regtype table objecttype function area type"},
			{Key: "unit", Names: "unit units uom engineeringunit engineeringunits engunits unitmeasure unitofmeasure measurementunit dbusunit einheit unité unidad 单位"},
			{Key: "scale", Names: multiplyNames + " " + divideNames + " scalefactor scalingfactor scale scaling gain factor faktor ratio coefficient sf 增益"},
			{Key: "format", Names: "format dataformat displayformat display"},
			{Key: "decimals", Names: "decimals decimalplaces decimalpoint"},
			{Key: "count", Names: "numberofregisters numberregisters noofregisters numregisters registercount numberofcontiguousregisters " +
				"quantity qty count cnt words length len datalength size registers regs bytes"},
			{Key: "signed", Names: "signed sign"},
			{Key: "bit", Names: "bit bitnumber bitno bitposition"},
			{Key: "order", Names: "wordorder byteorder endianness endian"},
			{Key: "offset", Names: "valueoffset offset"},
			{Key: "no-value", Names: "novalue nanvalue nan invalidvalue notimplemented"},
			{Key: "access", Names: "access rw readwrite accesstype attribute permission type"},
			{Key: "range", Names: "range valuerange datarange"},
			{Key: "group", Names: "dbusservicename service group category block section model device"},
			{Key: "path", Names: "dbusobjpath path"},
			{Key: "description", Names: "description desc remarks remark notes note comment comments"},
		},
	}
}

// Import reads a map from the bytes of a CSV or xlsx file. An error means that
// nothing can be read as things stand; a bad row only goes into Unused.
func Import(raw []byte, opts Options) (*Result, error) {
	if list, err := signalList(raw, opts); err != nil {
		return nil, err
	} else if list != nil {
		return importSignals(list, opts)
	}
	if err := opts.check(); err != nil {
		return nil, err
	}
	file, err := table.Read(raw, spec(), opts.Options)
	if err != nil {
		return nil, err
	}
	res := &Result{Order: opts.Order, Notes: file.Notes}
	seen := map[string]int{}
	for _, t := range file.Tables {
		if len(t.Rows) == 0 {
			continue
		}
		s, err := newSection(t, opts, res)
		if err != nil {
			return nil, err
		}
		s.read(seen)
	}
	tellApart(res.Points)
	res.noteOverlaps()
	if len(res.Points) > maxPoints {
		res.note("a site may have %d points and this map has %d; keep fewer with --where or --sheet", maxPoints, len(res.Points))
	}
	if opts.Order == "" && slices.ContainsFunc(res.Points, func(p Point) bool { return words(p.Type) > 1 && p.Order == "" }) {
		res.note("values of several registers are read high word first; if the device differs, give --order CDAB")
	}
	return res, nil
}

func (o *Options) check() error {
	o.Order, o.Table = strings.ToUpper(o.Order), strings.ToLower(o.Table)
	switch {
	case !slices.Contains([]string{"wire", "one-based", "modicon"}, o.Addresses):
		return errors.New("--addresses must be wire, one-based or modicon, or ioa for an IEC 104 signal list")
	case !slices.Contains([]string{"", holding, input, coil, discrete}, o.Table):
		return errors.New("--table must be holding, input, coil or discrete")
	case !slices.Contains([]string{"", "ABCD", "CDAB", "BADC", "DCBA"}, o.Order):
		return errors.New("--order must be ABCD, CDAB, BADC or DCBA")
	case !slices.Contains([]string{"", multiply, divide, power}, o.Scale):
		return errors.New("--scale must be multiply, divide or power")
	case o.Type != "":
		if _, _, err := parseType(o.Type, 0); err != nil {
			return fmt.Errorf("--type: %w", err)
		}
	}
	return nil
}

func (res *Result) note(format string, args ...any) {
	res.Notes = append(res.Notes, table.Problem{Cause: fmt.Sprintf(format, args...)})
}

// noteOverlaps warns of a value that begins inside another, the usual sign of
// a wrong type or address in the map.
func (res *Result) noteOverlaps() {
	points := slices.Clone(res.Points)
	slices.SortStableFunc(points, func(a, b Point) int { return cmp.Or(cmp.Compare(a.Table, b.Table), a.Address-b.Address) })
	for i := 1; i < len(points); i++ {
		if a, b := points[i-1], points[i]; a.Table == b.Table && a.Bit == nil && b.Bit == nil && b.Address < a.Address+words(a.Type) {
			res.Notes = append(res.Notes, table.Problem{Sheet: b.Sheet, Row: b.Row,
				Cause: fmt.Sprintf("%s shares address %d with %s of row %d; both are kept", b.Name, b.Address, a.Name, a.Row)})
		}
	}
}
