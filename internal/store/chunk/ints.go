package chunk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A column of integers opens with its method. All but a constant one go on with
// an origin and a unit, and then code (x - origin) / unit. Arithmetic wraps, so
// that any int64 comes back as it was.
const (
	intsConstant = 0 // the one value
	intsVarints  = 1 // differences, as varints
	intsZstd     = 2 // the same in a Zstandard frame, which finds repeated stretches
	intsResidues = 3 // plus a predictor: what it missed by, entropy coded
)

// A predictor expects each number to be a running level, which moves towards
// each number by 1/2^predictor of the gap: 0 is the previous number. The last
// two expect the origin, and the previous step again.
const (
	predictOrigin = 5
	predictSlope  = 6
	predictors    = 7
)

// fewInts are too few to pay for the table of an entropy coder.
const fewInts = 24

var errColumn = errors.New("a column of numbers is malformed")

type prediction struct {
	predictor   int
	level, last int64 // level is in 256ths
	next        int64
}

// see takes in a number, and sets next.
func (p *prediction) see(x int64) {
	switch p.predictor {
	case 0:
		p.next = x
	case predictOrigin:
	case predictSlope:
		p.next, p.last = 2*x-p.last, x
	default:
		p.level += (x<<8 - p.level) >> p.predictor
		p.next = (p.level + 128) >> 8
	}
}

func zigzag(x int64) uint64   { return uint64(x<<1 ^ x>>63) }
func unzigzag(u uint64) int64 { return int64(u>>1) ^ -int64(u&1) }

// median is that of an even sample of xs.
func median(xs []int64) int64 {
	var sample [31]int64
	for i := range sample {
		sample[i] = xs[i*len(xs)/len(sample)]
	}
	slices.Sort(sample[:])
	return sample[len(sample)/2]
}

// unitOf is the greatest common divisor of the distances from origin: 0 if there are none.
func unitOf(xs []int64, origin int64) int64 {
	var unit uint64
	for _, x := range xs {
		distance := uint64(max(x-origin, origin-x))
		for distance != 0 {
			unit, distance = distance, unit%distance
		}
		if unit == 1 || unit > math.MaxInt64 {
			return 1
		}
	}
	return int64(unit)
}

// intRoom is working memory, kept from one column to the next. In a cloud with
// many connections, collecting garbage costs more than coding does.
type intRoom struct {
	scaled          []int64
	varints         []byte
	trial, residues []uint64
}

var intRooms = sync.Pool{New: func() any { return new(intRoom) }}

// resize gives a list a length, and leaves in it whatever was there.
func resize[T any](list *[]T, n int) []T {
	*list = slices.Grow((*list)[:0], n)[:n]
	return *list
}

// appendInts codes xs, without their count, in the way that takes least room.
func appendInts(b []byte, xs []int64) []byte {
	if len(xs) == 0 {
		return b
	}
	origin := median(xs)
	unit := unitOf(xs, origin)
	if unit == 0 {
		return binary.AppendVarint(append(b, intsConstant), origin)
	}
	room := intRooms.Get().(*intRoom)
	defer intRooms.Put(room)
	var (
		scaled  = resize(&room.scaled, len(xs))
		varints = resize(&room.varints, binary.MaxVarintLen64*len(xs))[:0]
		last    int64
	)
	for i, x := range xs {
		scaled[i] = x - origin
		if unit != 1 {
			scaled[i] /= unit
		}
		varints, last = binary.AppendVarint(varints, scaled[i]-last), scaled[i]
	}
	method, best := intsVarints, varints
	if len(xs) >= fewInts {
		predictor, residues := room.bestPredictor(scaled)
		if coded := appendResidues(nil, residues); len(coded) < len(best) {
			method, best = intsResidues+predictor, coded
		}
		if len(best) > 40 && repeats(varints) {
			if packed := reading.AppendBytes(nil, packer().EncodeAll(varints, nil)); len(packed) < len(best) {
				method, best = intsZstd, packed
			}
		}
	}
	b = binary.AppendVarint(binary.AppendVarint(append(b, byte(method)), origin), unit)
	return append(b, best...)
}

// repeats reports whether Zstandard is worth a try: whether stretches of b, from
// a few places, also occur earlier.
func repeats(b []byte) bool {
	const stretch, places = 12, 8
	for i := 1; i < places; i++ {
		if at := i * len(b) / places; at+stretch <= len(b) && bytes.Contains(b[:at], b[at:at+stretch]) {
			return true
		}
	}
	return false
}

// bestPredictor tries each, and gives what the best missed by.
func (room *intRoom) bestPredictor(xs []int64) (best int, residues []uint64) {
	trial, least := resize(&room.trial, len(xs)), math.Inf(1)
	residues = resize(&room.residues, len(xs))
	for predictor := range predictors {
		p := prediction{predictor: predictor}
		for i, x := range xs {
			trial[i] = zigzag(x - p.next)
			p.see(x)
		}
		if cost := entropy(trial); cost < least {
			best, least, residues, trial = predictor, cost, trial, residues
		}
	}
	return best, residues
}

// readInts reads what appendInts wrote, filling out.
func readInts(r *reading.Reader, out []int64) {
	if len(out) == 0 {
		return
	}
	method, origin := int(r.Byte()), r.Varint()
	if method == intsConstant {
		for i := range out {
			out[i] = origin
		}
		return
	}
	unit, from := r.Varint(), r
	switch {
	case method >= intsResidues+predictors:
		r.Fail(errColumn)
	case method >= intsResidues:
		readResidues(r, out)
		p := prediction{predictor: method - intsResidues}
		for i, residue := range out {
			x := p.next + residue
			out[i] = origin + x*unit
			p.see(x)
		}
	case method == intsZstd:
		plain, err := unpacker().DecodeAll(r.Bytes(), nil)
		if err != nil {
			r.Fail(err)
		}
		from = reading.NewReader(plain)
		fallthrough
	default:
		var x int64
		for i := range out {
			x += from.Varint()
			out[i] = origin + x*unit
		}
		if from.Err() != nil {
			r.Fail(from.Err())
		}
	}
}
