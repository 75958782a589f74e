package reading

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
)

// A column of values opens with one byte: the number of decimal places in the
// low four bits, and these flags.
const (
	placesMask = 0x0f
	rawFloats  = 0x0f // in place of the places: the values are not short decimals
	hasRuns    = 0x10 // (quality, length) runs come first; otherwise all are good
	constant   = 0x20 // one number stands for every good value
)

var (
	powers    = [rawFloats]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14}
	errColumn = errors.New("damaged column of readings")
)

// scaled returns v * 10^places if dividing it back gives v bit for bit.
func scaled(v float64, places int) (int64, bool) {
	m := math.Round(v * powers[places])
	if math.Abs(m) > 1<<53 {
		return 0, false
	}
	n := int64(m)
	return n, math.Float64bits(float64(n)/powers[places]) == math.Float64bits(v)
}

// decimalPlaces finds the fewest places that hold every good value exactly,
// or rawFloats.
func decimalPlaces(values []Value) int {
	places := 0
	// More places can overflow a value that passed with fewer, so start again.
	for i := 0; i < len(values) && places < rawFloats; i++ {
		if _, ok := scaled(values[i].V, places); !ok && values[i].OK() {
			places++
			i = -1
		}
	}
	return places
}

// AppendColumn codes successive readings of one point, without their count.
// Instruments give short decimals that change little, so each is sent as the
// varint difference of its digits from the one before.
func AppendColumn(b []byte, values []Value) []byte {
	places := decimalPlaces(values)
	head := byte(places) | constant
	first := -1
	for i, v := range values {
		switch {
		case !v.OK():
			head |= hasRuns
		case first < 0:
			first = i
		case math.Float64bits(v.V) != math.Float64bits(values[first].V):
			head &^= constant
		}
	}
	b = append(b, head)
	if head&hasRuns != 0 {
		b = appendRuns(b, values)
	}
	var previous int64
	for _, v := range values {
		if !v.OK() {
			continue
		}
		if places == rawFloats {
			// Reversed, the unused low bits of a widened float32 cost nothing.
			n := math.Float64bits(v.V)
			b = binary.AppendUvarint(b, bits.ReverseBytes64(n^uint64(previous)))
			previous = int64(n)
		} else {
			n := int64(math.Round(v.V * powers[places]))
			b = binary.AppendVarint(b, n-previous)
			previous = n
		}
		if head&constant != 0 {
			break
		}
	}
	return b
}

func appendRuns(b []byte, values []Value) []byte {
	for i := 0; i < len(values); {
		n := 1
		for i+n < len(values) && values[i+n].Quality == values[i].Quality {
			n++
		}
		b = binary.AppendUvarint(append(b, byte(values[i].Quality)), uint64(n))
		i += n
	}
	return b
}

// Column reads what AppendColumn wrote, filling out. A NaN or infinity comes
// out as a bad reading.
func (r *Reader) Column(out []Value) {
	clear(out)
	head := r.Byte()
	if head&^(placesMask|hasRuns|constant) != 0 {
		r.Fail(errColumn)
	}
	for i := 0; head&hasRuns != 0 && i < len(out); {
		quality, n := Quality(r.Byte()), r.Count("readings", len(out)-i)
		if n == 0 {
			r.Fail(errColumn)
			return
		}
		for ; n > 0; n, i = n-1, i+1 {
			out[i].Quality = quality
		}
	}
	var (
		places  = head & placesMask
		n       int64
		v       Value
		started bool
	)
	for i := range out {
		if !out[i].OK() {
			continue
		}
		switch {
		case started && head&constant != 0:
		case places == rawFloats:
			n ^= int64(bits.ReverseBytes64(r.Uvarint()))
			v = Of(math.Float64frombits(uint64(n)))
		default:
			n += r.Varint()
			v = Value{V: float64(n) / powers[places]}
		}
		out[i], started = v, true
	}
}

// AppendTimes codes times in milliseconds, without their count: the first
// against base, then runs of equal steps. A steady schedule costs a few bytes
// however long it is.
func AppendTimes(b []byte, base int64, times []int64) []byte {
	if len(times) == 0 {
		return b
	}
	b = binary.AppendVarint(b, times[0]-base)
	for i := 1; i < len(times); {
		step, n := times[i]-times[i-1], 1
		for i+n < len(times) && times[i+n]-times[i+n-1] == step {
			n++
		}
		b = binary.AppendUvarint(binary.AppendVarint(b, step), uint64(n))
		i += n
	}
	return b
}

// Times reads what AppendTimes wrote, filling out.
func (r *Reader) Times(base int64, out []int64) {
	if len(out) == 0 {
		return
	}
	out[0] = base + r.Varint()
	for i := 1; i < len(out); {
		step, n := r.Varint(), r.Count("times", len(out)-i)
		if n == 0 {
			r.Fail(errColumn)
			return
		}
		for ; n > 0; n, i = n-1, i+1 {
			out[i] = out[i-1] + step
		}
	}
}
