package site

import (
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

const (
	maxNoValue = 16
	maxFactor  = 1e18 // scale and offset
)

// modiconBase is what many manuals call the first register of a table.
var modiconBase = map[Table]int{Input: 30001, Holding: 40001}

func readOrder(f field, def Order) Order { return choose(f, def, ABCD, CDAB, BADC, DCBA) }

func readPointName(s *section, d *Device) string {
	f := s.need("name")
	name := f.name("point of "+d.Name, strictName)
	if _, err := strconv.ParseFloat(d.Name+"."+name, 64); err == nil && name != "" {
		f.reject("would read as a number after the device's name")
	}
	return name
}

// readPoint notes in exponents, by the point's index, an "exponent" to be linked later.
func readPoint(s *section, d *Device, order Order, exponents map[int]field) Point {
	defer s.done()
	p := &Register{}
	point := Point{Name: readPointName(s, d), Address: p}
	address := s.oneOf(string(Holding), string(Input), string(Coil), string(Discrete))
	p.Table = Table(address.key)
	p.Address = readRegister(address)
	p.Type = readType(s.get("type"), p.Table)
	p.Order = readOrder(s.get("order"), order)
	if words := p.Type.Words(); int(p.Address)+words > 1<<16 {
		address.fail("a %s here runs past the last address, 65535", p.Type)
	} else if words > d.Modbus.MaxRead {
		address.fail("a %s needs %d registers in one read, but max_read is %d", p.Type, words, d.Modbus.MaxRead)
	}
	var bits field
	p.Bits, bits = readBits(s, 16*p.Type.Words())
	if bits.set() && (p.Table.bits() || p.Type.float()) {
		bits.fail("applies only to holding and input registers that hold whole numbers")
	}
	p.Coding = readCoding(s.get("coding"), p)
	if exponent := s.get("exponent"); exponent.set() {
		exponents[len(d.Points)] = exponent
	}
	scale := s.get("scale")
	p.Scale = scale.number(1, maxFactor)
	if p.Scale == 0 {
		scale.fail("must not be 0")
	}
	p.Offset = s.get("offset").number(0, maxFactor)
	point.Unit = s.get("unit").text("", maxLabel)
	for _, f := range s.get("no_value").list(maxNoValue) {
		if p.Table.bits() {
			f.fail("applies only to holding and input registers")
		} else if code, ok := readNoValue(f, p); ok {
			p.NoValue = append(p.NoValue, code)
		}
	}
	readDeadband(s.get("deadband"), &point)
	s.get("description").text("", yaml.MaxScalar) // for people only
	return point
}

func (t Table) bits() bool { return t == Coil || t == Discrete }
func (t Type) float() bool { return t == Float32 || t == Float64 }

func readRegister(f field) uint16 {
	text, ok := f.scalar()
	if !ok {
		return 0
	}
	n, err := parseUint(text)
	if err != nil || n > math.MaxUint16 {
		f.reject("is not a wire address from 0 to 65535 (a manual's 40001 or 400001 is usually holding: 0)")
		return 0
	}
	return uint16(n)
}

func readType(f field, table Table) Type {
	def := Uint16
	if table.bits() {
		def = Bool
	}
	t := choose(f, def, Bool, Int16, Uint16, Int32, Uint32, Int64, Uint64, Float32, Float64)
	if table.bits() && t != Bool {
		f.fail("a %s point is one bit, so its type is bool", table)
		return Bool
	}
	return t
}

// readNoValue gives the bit pattern of a "no value" code. Hex and binary are
// patterns already; a decimal is a value of the point's type.
func readNoValue(f field, r *Register) (uint64, bool) {
	text, ok := f.scalar()
	if !ok {
		return 0, false
	}
	text = plainCharacters(text)
	t, all := r.Type, mask(16*r.Type.Words())
	isPattern := hexNumber.MatchString(text) || strings.HasPrefix(text, "0b")
	if n, ok := new(big.Int).SetString(text, 10); ok && r.Coding != Plain {
		if pattern, fits := r.Pattern(n); fits {
			return pattern, true
		}
	}
	if t.float() && !isPattern {
		if text == "nan" || text == ".nan" {
			return 0, false // always a bad reading, whatever its pattern
		}
		v, err := strconv.ParseFloat(text, 16*t.Words())
		if errors.Is(err, strconv.ErrSyntax) {
			v, err = parseNumber(text)
		}
		if err == nil && t == Float32 {
			return uint64(math.Float32bits(float32(v))), true
		} else if err == nil {
			return math.Float64bits(v), true
		}
	} else {
		digits, negative := strings.CutPrefix(text, "-")
		if n, err := parseUint(digits); err == nil && !negative && n <= all {
			return n, true
		} else if err == nil && negative && n <= all/2+1 {
			return -n & all, true
		}
	}
	f.reject("does not fit a %s", t)
	return 0, false
}
