package modbus

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxExponent is far past any real one, and short of the codes for "no value".
const maxExponent = 20

// Decode turns a point's registers, as they arrived, into its reading.
// Scaling is done in decimal and rounded once, so 4299 * 0.01 is 42.99, and a
// float32 counts as the shortest decimal that names it. peers are the device's
// readings from the same poll, of which only p's exponent is used.
func Decode(p *site.Register, registers []byte, peers []reading.Value) reading.Value {
	if len(registers) != 2*width(p) {
		return reading.Value{Quality: reading.Bad}
	}
	raw := rawBits(p, registers)
	switch {
	case p.IsNoValue(raw):
		return reading.Value{Quality: reading.NoValue}
	case isSwitch(p):
		return reading.Of(float64(min(p.Bits.Of(raw), 1)))
	}
	x := number(p, p.Bits.Of(raw))
	if x == nil {
		return reading.Value{Quality: reading.Bad}
	}
	if p.Exponent != nil {
		e := peers[*p.Exponent]
		if !e.OK() {
			return e
		}
		if e.V != math.Trunc(e.V) || math.Abs(e.V) > maxExponent {
			return reading.Value{Quality: reading.Bad}
		}
		x.Mul(x, decimal(math.Pow10(int(e.V)), 64))
	}
	if p.Scale != 1 || p.Offset != 0 {
		x.Mul(x, scaleOf(p)).Add(x, decimal(p.Offset, 64))
	}
	v, _ := x.Float64()
	return reading.Of(v)
}

// isSwitch reports whether p can only be 0 or 1.
func isSwitch(p *site.Register) bool { return p.Binary() || isBits(p.Table) }

func scaleOf(p *site.Register) *big.Rat { return decimal(cmp.Or(p.Scale, 1), 64) }

// number is the exact value of a point's own bits, or nil if they spell none.
func number(p *site.Register, pattern uint64) *big.Rat {
	switch p.Type {
	case site.Float32:
		return decimal(float64(math.Float32frombits(uint32(pattern))), 32)
	case site.Float64:
		return decimal(math.Float64frombits(pattern), 64)
	}
	if n := p.Whole(pattern); n != nil {
		return new(big.Rat).SetInt(n)
	}
	return nil
}

// decimal is the shortest decimal that rounds to f as a float of the given
// size, or nil if f is not finite.
func decimal(f float64, size int) *big.Rat {
	x, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'e', -1, size))
	return x
}

// reorder converts between p's order and ABCD, in either direction.
func reorder(p *site.Register, b []byte) []byte {
	b = slices.Clone(b)
	if isBits(p.Table) {
		return b
	}
	if p.Order == site.CDAB || p.Order == site.DCBA {
		slices.Reverse(b)
	}
	if p.Order == site.CDAB || p.Order == site.BADC {
		for i := 0; i < len(b); i += 2 {
			b[i], b[i+1] = b[i+1], b[i]
		}
	}
	return b
}

func rawBits(p *site.Register, registers []byte) (raw uint64) {
	for _, b := range reorder(p, registers) {
		raw = raw<<8 | uint64(b)
	}
	return raw
}

// registersOf is the inverse of rawBits.
func registersOf(p *site.Register, raw uint64) []byte {
	return reorder(p, binary.BigEndian.AppendUint64(nil, raw)[8-2*width(p):])
}

// encode gives the pattern of the point's own bits whose reading is nearest to value.
// For a switch it gives 0 or 1.
func encode(p *site.Register, value float64) (uint64, error) {
	if isSwitch(p) {
		if value != 0 && value != 1 {
			return 0, fmt.Errorf("%v is neither 0 nor 1", value)
		}
		return uint64(value), nil
	}
	x := decimal(value, 64)
	if x == nil {
		return 0, errors.New("the value is not a finite number")
	}
	raw, fits := pattern(p, x.Sub(x, decimal(p.Offset, 64)).Quo(x, scaleOf(p)))
	if !fits {
		return 0, fmt.Errorf("%v is out of range for %s at this scale", value, p.Type)
	}
	if p.IsNoValue(p.Bits.Set(0, raw)) {
		return 0, fmt.Errorf("%v is the point's no_value code", value)
	}
	return raw, nil
}

// pattern is the inverse of number. Integers round half away from zero.
func pattern(p *site.Register, x *big.Rat) (raw uint64, fits bool) {
	switch p.Type {
	case site.Float32:
		f, _ := x.Float32()
		return uint64(math.Float32bits(f)), !math.IsInf(float64(f), 0)
	case site.Float64:
		f, _ := x.Float64()
		return math.Float64bits(f), !math.IsInf(f, 0)
	}
	x.Add(x, big.NewRat(int64(x.Sign()), 2))
	return p.Pattern(new(big.Int).Quo(x.Num(), x.Denom()))
}
