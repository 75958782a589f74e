package device

import (
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Register is one value in a device's map. It is kept apart from the shipped
// profiles, and coded apart from the gateway, so that each checks the other.
type Register struct {
	Name     string
	Table    site.Table
	Address  uint16
	Type     site.Type
	Order    site.Order // empty: ABCD
	Decimals int        // an integer register holds the value times 10^Decimals
	Bit      int        // for a Bool in a 16-bit register
}

// round gives each value the resolution of its register.
func round(registers []Register, values []float64) []float64 {
	for i, r := range registers {
		scale := math.Pow10(r.Decimals)
		values[i] = math.Round(values[i]*scale)/scale + 0 // adding 0 turns -0 into 0
	}
	return values
}

func flag(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

// Words codes one of a model's values, in the order that it is sent. Flags that
// share a register are combined with a bitwise or.
func (r Register) Words(v float64) []uint16 {
	raw := r.bits(v)
	words := make([]uint16, r.Type.Words())
	for i := range words {
		words[i] = uint16(raw >> (16 * i))
		if r.Order == site.BADC || r.Order == site.DCBA {
			words[i] = words[i]<<8 | words[i]>>8
		}
	}
	if r.Order != site.CDAB && r.Order != site.DCBA {
		slices.Reverse(words)
	}
	return words
}

// bits is the pattern for v. The no-value code is NaN, the lowest signed
// number or the highest unsigned one. A counter that overflows wraps.
func (r Register) bits(v float64) uint64 {
	signed := r.Type == site.Int16 || r.Type == site.Int32 || r.Type == site.Int64
	switch {
	case r.Type == site.Bool:
		return uint64(v) << r.Bit
	case r.Type == site.Float32:
		return uint64(math.Float32bits(float32(v)))
	case r.Type == site.Float64:
		return math.Float64bits(v)
	case !math.IsNaN(v):
		return uint64(int64(math.Round(v * math.Pow10(r.Decimals))))
	case signed:
		return 1 << (16*r.Type.Words() - 1)
	}
	return math.MaxUint64
}
