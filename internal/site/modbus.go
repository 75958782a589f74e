package site

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/figure"
)

const (
	maxRegisters = 125 // in one read
	maxNoValue   = 16
)

func readModbusLine(s *section, line field, b *Bus) {
	switch line.key {
	case "serial":
		b.Serial = readSerial(line)
	case "tcp":
		b.TCP = readAddress(line, "502")
	case "rtu_over_tcp":
		b.RTUOverTCP = readAddress(line, "")
	}
	b.Baud = s.get("baud").whole(defaultBaud, minBaud, maxBaud)
	b.Parity = choose(s.get("parity"), "none", "none", "even", "odd")
	b.StopBits = s.get("stop_bits").whole(1, 1, 2)
	b.Echo = s.get("echo").flag(false)
	b.RS485 = readRS485(s)
}

// readRS485 reads "rs485: true", and the keys that tune that mode.
func readRS485(s *section) *RS485 {
	const maxRTSDelay = 100 * time.Millisecond // the kernel's limit
	on := s.get("rs485")
	mode := &RS485{
		RTSLow:      !readActiveHigh(s.get("rts_on_send")),
		DelayBefore: s.get("rts_before_send").duration(0, 0, maxRTSDelay),
		DelayAfter:  s.get("rts_after_send").duration(0, 0, maxRTSDelay),
	}
	if !on.flag(false) {
		if *mode != (RS485{}) {
			s.fail(s.node, `the "rts_" keys need "rs485: true"`)
		}
		return nil
	}
	if !s.get("serial").set() {
		on.fail(`applies only to a "serial" bus`)
	}
	return mode
}

// unitKeys reads what only a Modbus device and its points have.
type unitKeys struct {
	bus       *Bus
	order     Order         // of points that give none
	exponents map[int]field // by the point's index, until all are known
	warned    bool          // of an address that looks like a manual's
}

func (k *unitKeys) begin(s *section, d *Device) {
	lowestID := 1 // on a serial line 0 is a broadcast, which nobody answers
	if k.bus.TCP != "" {
		lowestID = 0
	}
	d.ID = uint16(s.get("id").whole(1, lowestID, 255))
	d.Source = fmt.Sprintln(k.bus.Serial, k.bus.TCP, k.bus.RTUOverTCP, d.ID)
	d.Modbus.MaxRead = maxRegisters
}

func (k *unitKeys) settings(s *section, d *Device) {
	d.Modbus.Pause = s.get("pause_between_reads").duration(d.Modbus.Pause, 0, 10*time.Second)
	d.Modbus.MaxGap = s.get("max_gap").whole(d.Modbus.MaxGap, 0, maxRegisters-1)
	d.Modbus.MaxRead = s.get("max_read").whole(d.Modbus.MaxRead, 1, maxRegisters)
	k.order = readOrder(s.get("order"), k.order)
}

func (k *unitKeys) end(d *Device) { linkExponents(d, k.exponents) }

// modiconBase is what many manuals call the first register of a table.
var modiconBase = map[Table]int{Input: 30001, Holding: 40001}

func readOrder(f field, def Order) Order { return choose(f, def, ABCD, CDAB, BADC, DCBA) }

func (k *unitKeys) point(s *section, d *Device) Address {
	p := &Register{}
	address := s.oneOf(string(Holding), string(Input), string(Coil), string(Discrete))
	p.Table = Table(address.key)
	p.Address = readRegister(address)
	p.Type = readType(s.get("type"), p.Table)
	p.Order = readOrder(s.get("order"), k.order)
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
		k.exponents[len(d.Points)] = exponent
	}
	p.Scale, p.Offset = readScaling(s)
	for _, f := range s.get("no_value").list(maxNoValue) {
		if p.Table.bits() {
			f.fail("applies only to holding and input registers")
		} else if code, ok := readNoValue(f, p); ok {
			p.NoValue = append(p.NoValue, code)
		}
	}
	if first := modiconBase[p.Table]; !k.warned && first > 0 && int(p.Address) >= first && int(p.Address) < first+9999 {
		k.warned = true
		address.warn("%d is sent as it stands; if the manual counts from %d, write %d", p.Address, first, int(p.Address)-first)
	}
	return p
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
	text = figure.Plain(text)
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
