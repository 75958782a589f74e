package regmap

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/site"
)

type loaded struct {
	*site.Register
	Name, Unit string
}

// load reads the profile back as a gateway would.
func load(t *testing.T, res *Result) (points []loaded) {
	t.Helper()
	profile := res.Profile("a ${test}", true)
	cfg, err := site.Parse([]byte("site: a\nbuses: [{tcp: localhost, devices: [{name: d, profile: p.yaml}]}]"),
		site.Source{Path: "site.yaml", ReadFile: func(string) ([]byte, error) { return profile, nil }})
	if err != nil {
		t.Fatalf("%v\n%s", err, profile)
	}
	for _, p := range cfg.Buses[0].Devices[0].Points {
		points = append(points, loaded{p.Register(), p.Name, p.Unit})
	}
	return points
}

func summary(t *testing.T, text string, opts Options) string {
	res, err := Import([]byte(text), opts)
	if err != nil {
		return err.Error()
	}
	var lines []string
	if len(res.Points) > 0 {
		for _, p := range load(t, res) {
			line := strings.TrimSpace(fmt.Sprintf("%s %s %d %s %v %s", p.Name, p.Table, p.Address, p.Type, p.Scale, p.Unit))
			if p.Order != site.ABCD {
				line += " " + string(p.Order)
			}
			if p.Bits.Count == 1 {
				line += fmt.Sprint(" bit ", p.Bits.Low)
			}
			if p.Offset != 0 {
				line += fmt.Sprint(" offset ", p.Offset)
			}
			if len(p.NoValue) > 0 {
				line += fmt.Sprintf(" no %X", p.NoValue[0])
			}
			lines = append(lines, line)
		}
	}
	for _, p := range res.Unused {
		lines = append(lines, p.Error())
	}
	return strings.Join(lines, "\n")
}

func TestLayouts(t *testing.T) {
	wire, modicon, fromOne := Options{Addresses: "wire"}, Options{Addresses: "modicon"}, Options{Addresses: "one-based"}
	for _, c := range []struct {
		name, text string
		opts       Options
		want       []string // the start of each line
	}{
		{"gain", "No.,Signal Name,Read/Write,Type,Unit,Gain,Address,Quantity\n1,Model,RO,STR,N/A,1,30000,15\n2,Power,RO,I32,kW,1000,32080,2\n3,Stop,WO,U16,N/A,1,40201,1", wire,
			[]string{"power holding 32080 int32 0.001 kW", `row 2: "Model": type "STR" is text`, `row 4: "Stop": the register can only be written`}},
		{"fixed point", "ADR (DEC);Description;CNT (WORD);Type;Format;Unit\n30783;Grid;2;U32;FIX2;V\n30953;Inside;2;S32;TEMP;°C", Options{Addresses: "wire", Table: "input"},
			[]string{"grid input 30783 uint32 0.01 V no FFFFFFFF", "inside input 30953 int32 0.1 °C no 80000000"}},
		{"register and address", "Description,Address,Register,Size (INT16),Data Type,Units\nCurrent,2999,3000,2,FLOAT32,A\nEnergy,3203,3204,4,INT64U,Wh", fromOne,
			[]string{"current holding 2999 float32 1 A", "energy holding 3203 uint64 1 Wh"}},
		{"bare hexadecimal", "Start reg (hex);Name;Size;Resolution;Unit;Data type\n5000;Import;4;0,01;kWh;Unsigned\n5B14;Power;2;0,01;W;Signed", wire,
			[]string{"import holding 20480 uint64 0.01 kWh", "power holding 23316 int32 0.01 W"}},
		{"scale in unit, sections", "Input registers\nRegister No,Variable Name,Unit\n3,Vpv,0.1V\n4,Speed,1/min\nHolding registers\n3,Limit,10 W", wire,
			[]string{"vpv input 3 uint16 0.1 V", "speed input 4 uint16 1 1/min", "limit holding 3 uint16 10 W", "row 5: "}},
		{"modicon", "Address,Name,Type\n40001,a,U16\n300003,b,float swapped\n10001,c,bit\n00005,d,\n4x0010,e,s16\n\"40,021\",f,word\n40031-40032,g,unsigned\n40000,h,U16\n12,i,U16\n465536,j,U32", modicon,
			[]string{"a holding 0 uint16", "b input 2 float32 1 CDAB", "c discrete 0 bool", "d coil 4 bool", "e holding 9 int16", "f holding 20 uint16", "g holding 30 uint32",
				`row 9: "h": address 40000 is no Modicon`, `row 10: "i": address 12 is a single bit`, `row 11: "j": a uint32 here runs past`}},
		{"function codes", "FC,Addr,Name\n03/06,1234h,a\n0x04,$10,b\n02,7,c\n23,8,d\n4,0,e", fromOne,
			[]string{"a holding 4659", "b input 15", "c discrete 6 bool", `row 5: "d": "23" is no table`, `row 6: "e": address 0 would be -1`}},
		{"bits", "Address,Name,Type\n100.0,a,bit\n100.3,b,bit\n100.16,c,bit", wire, []string{"a holding 100 bool 1 bit 0", "b holding 100 bool 1 bit 3", `row 4: "c": bit "16"`}},
		{"whole numbers with a point", "Address,Name,Scale\n100.0,a,0.1", wire, []string{"a holding 100 uint16 0.1"}},
		{"repeated names", "Address,Name\n2,Power\n1,power\n1,power\n3,power 1\n4,Reserved\n5,null\n6,${HOME}", wire,
			[]string{"power_2 holding 2", "power_holding_1 holding 1", "power_1_holding_3 holding 3", "null holding 5", "home holding 6", `row 4: "power": repeats row 3`, `row 6: "Reserved": a reserved`}},
		{"open scale", "Address,Name,Scale\n1,a,10", wire, []string{`row 1: column "Scale" could multiply`}},
		{"scale by flag", "Address,Name,Scale,Offset\n1,a,10,-40\n2,b,x10,0\n3,c,0,0\n4,d,A_SF,0", Options{Addresses: "wire", Scale: "divide"},
			[]string{"a holding 1 uint16 0.1 offset -40", "b holding 2 uint16 10", `row 4: "c": scale`, `row 5: "d": its scale is held in another register`}},
		{"power of ten", "Address,Name,SF\n1,a,-2\n2,b,0", Options{Addresses: "wire", Scale: "power", Order: "cdab"}, []string{"a holding 1 uint16 0.01 CDAB", "b holding 2 uint16 1 CDAB"}},
		{"ranges outlive a filter", "Address,Name,Type,Scale,Range\n1,a,uint16,10,0 to 6553.5\n2,b,int16,100,", Options{Addresses: "wire", Options: table.Options{Where: []string{"name=b"}}},
			[]string{"b holding 2 int16 0.01"}},
		{"width", "Address,Name,Type,Length\n1,a,U16,1\n2,b,U32,2\n4,c,U16,8\n20,d,,1", wire,
			[]string{"a holding 1", "b holding 2", `row 4: "c": the row spans 8 registers`, `row 5: "d": no type`}},
		{"no style", "Address,Name\n1,a", Options{}, []string{"--addresses must be"}},
	} {
		got := summary(t, c.text, c.opts)
		lines := strings.Split(got, "\n")
		ok := len(lines) == len(c.want) && strings.Count(got, " bit 0") == strings.Count(strings.Join(c.want, ""), " bit 0")
		for i := 0; ok && i < len(lines); i++ {
			ok = strings.HasPrefix(lines[i], c.want[i])
		}
		if !ok {
			t.Errorf("%s: got\n%s\nwant\n%s", c.name, got, strings.Join(c.want, "\n"))
		}
	}
}

func TestOffsetThatIsAnAddress(t *testing.T) {
	if got := summary(t, "Address,Offset,Name\n70,2,a\n71,3,b", Options{Addresses: "wire"}); strings.Contains(got, "offset") {
		t.Error(got)
	}
}

func reference(t *testing.T, name string) ([]byte, *Result) {
	raw, err := os.ReadFile("../../../../shared/reference/register-maps/" + name)
	if err != nil {
		t.Skip(err)
	}
	res, err := Import(raw, Options{Addresses: "wire"})
	if err != nil {
		t.Fatal(err)
	}
	return raw, res
}

func TestEastron(t *testing.T) {
	raw, res := reference(t, "Eastron_SDM630.csv")
	rows, err := csv.NewReader(strings.NewReader(string(raw))).ReadAll()
	points := load(t, res)
	if err != nil || len(points) != len(rows)-1 {
		t.Fatalf("%d points of %d rows: %v", len(points), len(rows), err)
	}
	for i, p := range points {
		address, _ := strconv.ParseUint(strings.TrimSpace(rows[i+1][1]), 0, 16)
		if uint64(p.Address) != address || p.Table != site.Input || p.Type != site.Float32 || p.Scale != 1 || p.Unit != strings.TrimPrefix(rows[i+1][4], "None") {
			t.Errorf("%+v from %q", p, rows[i+1])
		}
	}
}

func TestVictron(t *testing.T) {
	raw, res := reference(t, "CCGX-Modbus-TCP-register-list.xlsx")
	book, err := excelize.OpenReader(strings.NewReader(string(raw)))
	if err != nil {
		t.Fatal(err)
	}
	defer book.Close()
	rows, err := book.GetRows("Field list", excelize.Options{RawCellValue: true})
	if err != nil {
		t.Fatal(err)
	}
	points, filled := load(t, res), 0
	for _, row := range rows[2:] {
		if len(row) > 0 {
			filled++
		}
		row = append(row, make([]string, 10)...)
		kind := strings.NewReplacer("in16", "int16", "unit", "uint").Replace(row[3])
		if row[1] == "RESERVED" || !strings.Contains(kind, "int") {
			continue
		}
		if len(points) == 0 {
			t.Fatalf("no point for %q", row)
		}
		divisor, err := strconv.ParseFloat(row[4], 64)
		if err != nil {
			divisor = 1
		}
		p := points[0]
		if strconv.Itoa(int(p.Address)) != row[2] || string(p.Type) != kind || math.Abs(p.Scale*divisor-1) > 1e-12 || strings.Contains(p.Unit, "=") {
			t.Fatalf("%+v from %q", p, row)
		}
		points = points[1:]
	}
	if len(points) > 0 || len(res.Points)+len(res.Unused) != filled {
		t.Errorf("%d points too many; %d and %d unused of %d rows", len(points), len(res.Points), len(res.Unused), filled)
	}
}

// Whatever is imported must load.
func FuzzImport(f *testing.F) {
	f.Add("Address,Name,Type,Scale,Unit,FC,Bit,NaN\n40001,a,U16,0.1,V,3,,0xFFFF\n0x10-0x11,é b,float,/10,0.1A,4,,\n7.1,a,bit,,,,2,", uint8(0))
	f.Fuzz(func(t *testing.T, text string, style uint8) {
		if res, err := Import([]byte(text), Options{Addresses: []string{"wire", "modicon", "one-based"}[style%3]}); err == nil && len(res.Points) > 0 {
			if got := len(load(t, res)); got != len(res.Points) {
				t.Fatalf("%d of %d points loaded", got, len(res.Points))
			}
		}
	})
}

func TestAMissingMultiplierIsNoted(t *testing.T) {
	for cell, want := range map[string]int{"": 1, "n/a": 1, "1": 0} {
		res, err := Import([]byte("Name,Address,Type,Table,Multiplier\na,1,uint16,input,0.1\nb,2,uint16,input,"+cell), Options{Addresses: "wire"})
		if err != nil || res.Points[1].Scale != 1 || strings.Count(fmt.Sprint(res.Notes), "1 was taken") != want {
			t.Errorf("multiplier %q: %+v, %v", cell, res, err)
		}
	}
}
