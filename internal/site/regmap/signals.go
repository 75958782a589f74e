package regmap

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// ioa is the Table of an IEC 104 point, and the way in which a signal list counts.
const ioa = "ioa"

const ioaNames = "ioa ioaaddress ioaaddr ioadec ioadecimal informationobjectaddress infoobjectaddress infoobjaddr informationobject " +
	"iecaddress iec104address iec104ioa 104address 信息体地址"

// signalSpec is a signal list. Unless the user has said that it is one, its
// addresses must be headed as information objects'.
func signalSpec(declared bool) table.Spec {
	addresses := ioaNames
	if declared {
		addresses += " objectaddress " + addressNames
	}
	columns := []table.Column{
		{Key: "command", Names: "commandioa controlioa cmdioa commandaddress controladdress"},
		{Key: "address", Names: addresses},
		{Key: "station", Names: "commonaddress commonaddressofasdu asduaddress ca casdu coa stationaddress"},
		{Key: "type", Names: "typeid typeidentification typeidentifier ti asdutype asdu iectype signaltype datatype pointtype type typ tipo"},
		{Key: "states", Names: "states statetexts statetext statustexts statustext valuetexts values meanings"},
		{Key: "state-0", Names: "state0 status0 text0 value0 state00"},
		{Key: "state-1", Names: "state1 status1 text1 value1 state01"},
		{Key: "state-2", Names: "state2 status2 text2 value2 state10"},
		{Key: "off", Names: "offtext offstate offstatus textoff stateoff statusoff off"},
		{Key: "on", Names: "ontext onstate onstatus texton stateon statuson on"},
	}
	for _, c := range spec().Columns {
		if slices.Contains([]string{"name", "unit", "scale", "offset", "group", "description"}, c.Key) {
			if c.Key == "group" {
				c.Names = "bay feeder panel " + c.Names
			}
			columns = append(columns, c)
		}
	}
	return table.Spec{Needs: [][]string{{"address"}, {"name", "type"}}, Columns: columns}
}

// signalList is nil for a file that is not one. A list with the addresses of both
// protocols is a Modbus map to whoever says how its registers count.
func signalList(raw []byte, opts Options) (*table.File, error) {
	list, err := table.Read(raw, signalSpec(opts.Addresses == ioa), opts.Options)
	switch {
	case opts.Addresses == ioa:
		return list, err
	case err != nil:
		return nil, nil //nolint:nilerr // as a Modbus map it gets an error of its own
	case opts.Addresses != "":
		if _, err := table.Read(raw, spec(), opts.Options); err == nil {
			return nil, nil
		}
	}
	return list, nil
}

// objectTypes gives, for each type of point, its type identifications and the
// starts of what else lists call it. Commands come first, since "single command"
// starts as a single point's names do.
var objectTypes = []struct {
	kind  string
	ids   []int
	names string
}{
	{"command", []int{45, 46, 47, 48, 49, 50, 51, 58, 59, 60, 61, 62, 63, 64}, "csc cdc crc cse cbo sc dc spc dpc command control singlecom doublecom setpoint regulating"},
	{"single", []int{1, 2, 30}, "msp sp single"},
	{"double", []int{3, 4, 17, 31, 38}, "mdp dp double"},
	{"step", []int{5, 6, 32}, "mst step vti tap"},
	{"bitstring", []int{7, 8, 20, 33}, "mbo mps bit bsi"},
	{"normalized", []int{9, 10, 21, 34}, "mmena mmeta mmetd mmend nva normal measuredvaluenormal"},
	{"scaled", []int{11, 12, 35}, "mmenb mmetb mmete sva scaled measuredvaluescaled"},
	{"float", []int{13, 14, 36}, "mmenc mmetc mmetf float shortfloat measuredvalueshort measuredvaluefloat"},
	{"counter", []int{15, 16, 37}, "mit bcr counter integrated"},
}

// objectType is empty for a text that it does not know, since a point needs no type.
func objectType(text string) string {
	folded := table.Fold(text)
	id := -1
	if words := table.Words(strings.TrimPrefix(strings.ToLower(text), "ti")); len(words) > 0 {
		if n, err := strconv.Atoi(words[0]); err == nil {
			id = n
		}
	}
	for _, t := range objectTypes {
		starts := func(name string) bool {
			// Two letters could start any word, so they stand alone or with one more, as in SPI.
			return strings.HasPrefix(folded, name) && (len(name) > 2 || len(folded) <= 3)
		}
		if slices.Contains(t.ids, id) || slices.ContainsFunc(strings.Fields(t.names), starts) {
			return t.kind
		}
	}
	return ""
}

// importSignals reads an IEC 104 signal list, for one common address.
func importSignals(file *table.File, opts Options) (*Result, error) {
	res := &Result{Notes: file.Notes}
	rows, stations := map[int]int{}, map[string]bool{}
	for _, t := range file.Tables {
		s := &section{Table: t, opts: opts, res: res, said: map[string]bool{}, offsets: t.Numbers("offset")}
		if err := s.settleScale(); err != nil {
			return nil, err
		}
		for _, r := range t.Rows {
			p, err := s.signal(r)
			if station := s.Text(r, "station"); err == nil && station != "" {
				stations[station] = true
			}
			if len(stations) > 1 {
				return nil, s.Problem(r, "the list has several common addresses, and a profile is for one; choose with --where %s",
					table.Quote(s.Heading("station")+"="+s.Text(r, "station")))
			}
			if first, again := rows[p.Address]; err == nil && again {
				err = fmt.Errorf("repeats the address of row %d", first)
			}
			if err != nil {
				res.Unused = append(res.Unused, s.Problem(r, "%v", err))
				continue
			}
			rows[p.Address], res.Points = r.N, append(res.Points, p)
		}
	}
	tellApart(res.Points)
	return res, nil
}

func (s *section) signal(r table.Row) (p Point, err error) {
	label := s.Text(r, "name")
	p = Point{Name: slug(label), Table: ioa, Type: objectType(s.Text(r, "type")), Scale: 1, Sheet: s.Sheet, Row: r.N, group: s.Text(r, "group")}
	switch {
	case r.Remark():
		return p, fmt.Errorf("%s is a title or a remark", table.Quote(r.First()))
	case spare.MatchString(table.Fold(label)):
		return p, errors.New("a spare address")
	case p.Type == "command":
		return p, fmt.Errorf(`%s is a command; to use it, give its address as "command" to the point that it switches`, table.Quote(label))
	case p.Type == "" && !table.Blank(s.Text(r, "type")):
		s.say(r, "type %s is left for the station to tell", table.Quote(s.Text(r, "type")))
	}
	p.Address, err = s.objectAddress(r, "address")
	if err = cmp.Or(s.Overflow(r), err); err != nil {
		return p, err
	}
	isBit := p.Type == "single" || p.Type == "double"
	if !table.Blank(s.Text(r, "command")) && (isBit || p.Type == "") {
		p.command, err = s.objectAddress(r, "command")
	} else if !isBit {
		err = s.value(&p, r, location{})
	}
	if label != p.Name {
		p.Label = cut(printable(label), maxLabel)
	}
	p.Name, p.States = cmp.Or(p.Name, p.place()), s.signalStates(p, r)
	p.Description = describe(label, p.Description, s.Text(r, "description"))
	return p, err
}

// signalStates names a point's values. A list gives a double point's as they are
// sent, 1 and 2 (or 01 and 10), which are read as 0 and 1.
func (s *section) signalStates(p Point, r table.Row) map[int64]string {
	named := func(keys ...string) map[int64]string {
		states := map[int64]string{}
		for value, key := range keys {
			if text := s.Text(r, key); !table.Blank(text) {
				states[int64(value)] = cut(printable(text), maxLabel)
			}
		}
		return states
	}
	states := named("off", "on")
	if len(states) == 0 {
		states = named("state-0", "state-1", "state-2")
	}
	for _, key := range []string{"states", "unit", "description"} {
		if len(states) == 0 {
			states = statesIn(s.Text(r, key))
		}
	}
	closed := cmp.Or(states[2], states[10])
	switch {
	case len(states) == 0 && !table.Blank(s.Text(r, "states")) && p.Unit == "":
		s.say(r, `states such as %s do not say which value is which; write "0=Off; 1=On"`, table.Quote(s.Text(r, "states")))
	case len(states) == 0 || p.Scale != 1 || p.Offset != 0 || p.Unit != "": // a code is not the value
	case closed != "" && p.Type == "":
		s.say(r, "the states are left out, here or below, since a row without a type may be a double point")
	case closed != "" && p.Type == "double":
		return map[int64]string{0: cmp.Or(states[1], "Off"), 1: closed}
	default:
		return states
	}
	return nil
}

// objectAddress refuses one written as three octets, whose order lists do not agree on.
func (s *section) objectAddress(r table.Row, key string) (int, error) {
	const highest = 1<<24 - 1
	text := strings.ToLower(s.Text(r, key))
	if text == "" {
		return 0, errors.New("no address")
	}
	n, err := s.Numbers(key).Count(s.Cell(r, key))
	if digits, isHex := strings.CutPrefix(text, "0x"); isHex || s.opts.Hex {
		n, err = strconv.ParseInt(digits, 16, 64)
	}
	if err != nil || n < 1 || n > highest {
		return 0, fmt.Errorf("address %s is not one number from 1 to %d", table.Quote(text), highest)
	}
	return int(n), nil
}
