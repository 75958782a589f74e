package chunk

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A column of floats opens with its form: how an integer stands for each value.
// The integers follow, and then corrections: how many floats lie between each
// value and what its integer stands for. Those are nearly all 0, and make any
// form lossless for any value.
type form byte

const (
	maxPlaces = 15

	formDecimal form = 0x00 // plus the places: the digits of a decimal
	formSingle  form = 0x10 // plus the places: the same, once rounded to a float32
	formBits32  form = 0x20 // a float32's bits
	formBits64  form = 0x21
	formTable   form = 0x22 // a count, a column of the distinct values in order, and each one's place in it
)

// ordered numbers the floats in their order. It is its own inverse.
func ordered(bits int64) int64 { return bits ^ int64(uint64(bits>>63)>>1) }

func rank(v float64) int64 { return ordered(int64(math.Float64bits(v))) }

func (f form) integer(v float64) int64 {
	switch f {
	case formBits64:
		return rank(v)
	case formBits32:
		return ordered(int64(math.Float32bits(float32(v)))<<32) >> 32
	}
	if digits := math.Round(v * powers[f&maxPlaces]); math.Abs(digits) <= 1<<53 {
		return int64(digits)
	}
	return 0
}

func (f form) value(n int64) float64 {
	switch f {
	case formBits64:
		return math.Float64frombits(uint64(ordered(n)))
	case formBits32:
		return float64(math.Float32frombits(uint32(ordered(n<<32) >> 32)))
	}
	v := float64(n) / powers[f&maxPlaces]
	if f&formSingle != 0 {
		return float64(float32(v))
	}
	return v
}

var powers = [maxPlaces + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// fits allows for the last digit's error in a value that was multiplied or printed.
func (f form) fits(v float64) bool {
	return zigzag(rank(v)-rank(f.value(f.integer(v)))) <= 8
}

// bestPlaces weighs a further digit for all values against a correction for
// each that lacks it. It reports whether most of the sample then fits.
func bestPlaces(kind form, sample []float64) (best form, suits bool) {
	const perDigit, perCorrection = 3.3, 56 // bits
	least := math.Inf(1)
	for f := kind; f <= kind+maxPlaces; f++ {
		misfits := 0
		for _, v := range sample {
			if !f.fits(v) {
				misfits++
			}
		}
		if cost := perDigit*float64(int(f-kind)*len(sample)) + perCorrection*float64(misfits); cost < least {
			best, least, suits = f, cost, 2*misfits < len(sample)
		}
		if misfits == 0 {
			break
		}
	}
	return best, suits
}

// likelyForms gives those that are worth trying in full.
func likelyForms(values []float64) (forms []form) {
	var (
		sample  = make([]float64, 0, 256)
		singles int
	)
	// Each differs from the last, so that a night of zeros does not decide.
	for i := 0; i < len(values); i += 1 + len(values)/cap(sample) {
		if v := values[i]; i == 0 || v != sample[len(sample)-1] {
			sample = append(sample, v)
			if formBits32.fits(v) {
				singles++
			}
		}
	}
	decimal, suits := bestPlaces(formDecimal, sample)
	if suits {
		forms = append(forms, decimal)
	}
	if suits && decimal <= 4 {
		return forms
	}
	if 2*singles <= len(sample) {
		return append(forms, formBits64)
	}
	if single, suits := bestPlaces(formSingle, sample); suits {
		forms = append(forms, single)
	}
	return append(forms, formBits32)
}

// appendFloats codes values bit for bit, without their count.
func appendFloats(b []byte, values []float64) []byte {
	if len(values) == 0 {
		return b
	}
	best := codeFloats(values)
	// Where a value takes under half a byte, its steps are as small as a table's would be.
	if len(values) >= fewInts && 2*len(best) > len(values) {
		if tabled := codeTable(values); tabled != nil && len(tabled) < len(best) {
			best = tabled
		}
	}
	return append(b, best...)
}

func codeFloats(values []float64) (best []byte) {
	room := rooms.Get().(*[2][longSegment]int64)
	defer rooms.Put(room)
	integers, corrections := room[0][:len(values)], room[1][:len(values)]
	for _, f := range likelyForms(values) {
		for i, v := range values {
			integers[i] = f.integer(v)
			corrections[i] = rank(v) - rank(f.value(integers[i]))
		}
		if coded := appendInts(appendInts([]byte{byte(f)}, integers), corrections); best == nil || len(coded) < len(best) {
			best = coded
		}
	}
	return best
}

// codeTable suits a converter's few steps, scaled to long decimals. It gives
// nil if there are too many distinct values.
func codeTable(values []float64) []byte {
	places := map[int64]int64{}
	for _, v := range values {
		places[rank(v)] = 0
		if 2*len(places) > len(values) {
			return nil
		}
	}
	table := make([]float64, len(places))
	for i, r := range slices.Sorted(maps.Keys(places)) {
		table[i], places[r] = formBits64.value(r), int64(i)
	}
	head := append(binary.AppendUvarint([]byte{byte(formTable)}, uint64(len(table))), codeFloats(table)...)
	if 4*len(head) < len(table) { // evenly spaced, so that nothing is gained
		return nil
	}
	indexes := make([]int64, len(values))
	for i, v := range values {
		indexes[i] = places[rank(v)]
	}
	return appendInts(head, indexes)
}

// readFloats reads what appendFloats wrote, filling out. room is as long as out.
func readFloats(r *reading.Reader, out []reading.Value, room []int64) {
	if len(out) == 0 {
		return
	}
	f := form(r.Byte())
	if f != formTable {
		f.read(r, out, room)
		return
	}
	table := make([]reading.Value, r.Count("values", len(out)))
	form(r.Byte()).read(r, table, room[:len(table)])
	readInts(r, room)
	for i, index := range room {
		if uint64(index) >= uint64(len(table)) {
			r.Fail(errColumn)
			return
		}
		out[i] = table[index]
	}
}

func (f form) read(r *reading.Reader, out []reading.Value, room []int64) {
	if f > formBits64 {
		r.Fail(errColumn)
	}
	readInts(r, room)
	for i, n := range room {
		out[i] = reading.Value{V: f.value(n)}
	}
	readInts(r, room)
	for i, correction := range room {
		if correction != 0 {
			out[i].V = formBits64.value(rank(out[i].V) + correction)
		}
	}
}
