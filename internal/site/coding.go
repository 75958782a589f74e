package site

import (
	"cmp"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/figure"
)

// Coding is how a register's bits spell a whole number.
type Coding string

const (
	Plain         Coding = ""               // binary, in two's complement if the type is signed
	BCD           Coding = "bcd"            // four bits for each decimal digit
	SignMagnitude Coding = "sign_magnitude" // the highest bit is the sign
	Base10000     Coding = "base_10000"     // each register holds four decimal digits
)

// Bits is a run of bits within a larger value.
type Bits struct {
	Low   int // 0 is the value's lowest
	Count int // 0: the whole value
}

func mask(bits int) uint64 { return math.MaxUint64 >> (64 - bits) }

// Of cuts the bits out of a value.
func (b Bits) Of(raw uint64) uint64 { return raw >> b.Low & mask(cmp.Or(b.Count, 64)) }

// Set gives raw with part in place of the bits.
func (b Bits) Set(raw, part uint64) uint64 {
	return raw&^(mask(cmp.Or(b.Count, 64))<<b.Low) | part<<b.Low
}

func (t Type) signed() bool { return t == Int16 || t == Int32 || t == Int64 }

// width is how many bits spell the point's number.
func (r *Register) width() int { return cmp.Or(r.Bits.Count, 16*r.Type.Words()) }

// Whole is the number that the point's own bits spell, or nil if they spell none.
func (r *Register) Whole(pattern uint64) *big.Int {
	n, width := new(big.Int), r.width()
	switch r.Coding {
	case SignMagnitude:
		n.SetUint64(pattern & mask(width-1))
		if pattern>>(width-1) != 0 {
			n.Neg(n)
		}
	case BCD:
		if _, ok := n.SetString(strconv.FormatUint(pattern, 16), 10); !ok {
			return nil
		}
	case Base10000:
		var total int64
		for shift := width - 16; shift >= 0; shift -= 16 {
			group := int64(uint16(pattern >> shift))
			if r.Type.signed() {
				group = int64(int16(group))
			}
			if shift < width-16 && max(group, -group) > 9999 {
				return nil
			}
			total = total*10000 + group
		}
		n.SetInt64(total)
	default:
		n.SetUint64(pattern)
		if r.Type.signed() && r.Bits.Count == 0 {
			n.SetInt64(int64(pattern<<(64-width)) >> (64 - width))
		}
	}
	return n
}

// Pattern is the inverse of Whole. It reports whether the point can hold n.
func (r *Register) Pattern(n *big.Int) (pattern uint64, fits bool) {
	size, width := new(big.Int).Abs(n).Uint64(), r.width()
	switch r.Coding {
	case SignMagnitude:
		pattern = size
		if n.Sign() < 0 {
			pattern |= 1 << (width - 1)
		}
	case BCD:
		pattern, _ = strconv.ParseUint(n.String(), 16, 64) // what is too large fails the test below
	case Base10000:
		rest := n.Int64()
		for shift := 0; shift < width-16; shift += 16 {
			pattern |= uint64(uint16(rest%10000)) << shift
			rest /= 10000
		}
		pattern |= uint64(uint16(rest)) << (width - 16)
	default:
		pattern = size * uint64(n.Sign())
	}
	pattern &= mask(width)
	back := r.Whole(pattern)
	return pattern, back != nil && back.Cmp(n) == 0
}

// IsNoValue reports whether a whole raw value is one of the point's "no value"
// codes. A code that fits a run of several bits is compared with those alone.
func (r *Register) IsNoValue(raw uint64) bool {
	return slices.ContainsFunc(r.NoValue, func(code uint64) bool {
		if r.Bits.Count > 1 && code <= mask(r.Bits.Count) {
			return code == r.Bits.Of(raw)
		}
		return code == raw
	})
}

var bitRange = regexp.MustCompile(`^\[?(\d+)(?: ?(?:-|\.\.\.?|…|:|to) ?(\d+))?\]?$`)

// readBits reads "bit: 3" or "bits: 8-15" of a value of so many bits.
func readBits(s *section, width int) (Bits, field) {
	bit, bits := s.get("bit"), s.get("bits")
	if bit.set() {
		if bits.set() {
			bits.fail("cannot be used together with bit")
		}
		return Bits{Low: bit.whole(0, 0, width-1), Count: 1}, bit
	}
	text, ok := bits.scalar()
	if !ok {
		return Bits{}, bits
	}
	if m := bitRange.FindStringSubmatch(figure.Plain(text)); m != nil {
		from, _ := strconv.Atoi(m[1]) // the largest int if too long
		to, _ := strconv.Atoi(cmp.Or(m[2], m[1]))
		if max(from, to) < width {
			return Bits{Low: min(from, to), Count: max(from, to) - min(from, to) + 1}, bits
		}
	}
	bits.reject("is not a range of bits such as 8-15, within 0-%d", width-1)
	return Bits{}, bits
}

func readCoding(f field, r *Register) Coding {
	coding := choose(f, "binary", "binary", BCD, SignMagnitude, Base10000)
	switch {
	case coding == "binary":
	case r.Binary() || r.Type.float():
		f.fail("applies only to whole numbers")
	case coding == Base10000 && (r.Type.Words() == 1 || r.Bits.Count > 0):
		f.fail("base_10000 needs whole registers, and a type of two or four such as uint32")
	default:
		return coding
	}
	return Plain
}

// linkExponents finds the point that each "exponent" names, among those of the
// same device, since both must come from one poll.
func linkExponents(d *Device, exponents map[int]field) {
	for i, f := range exponents {
		name, ok := f.filled()
		name = strings.TrimPrefix(name, d.Name+".")
		k := slices.IndexFunc(d.Points, func(p Point) bool { return strings.EqualFold(p.Name, name) })
		switch {
		case !ok:
		case k < 0:
			f.reject("is not a point of this device")
		case d.Points[i].Binary():
			f.fail("applies only to numbers")
		case exponents[k].set() || d.Points[k].Binary():
			f.reject("must be a number with no exponent of its own")
		default:
			d.Points[i].Register().Exponent = &k
			if r := d.Points[k].Register(); r.Type == Uint16 && r.Coding == Plain && r.Bits.Count == 0 {
				f.warn("%s is a uint16, so it cannot be negative; such a point is usually an int16", d.Points[k].Name)
			}
		}
	}
}
