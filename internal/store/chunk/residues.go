package chunk

import (
	"bytes"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/klauspost/compress/fse"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A residue is split into a token and plain bits. One below 16 is its own token.
// A larger one's token gives its length and its three highest bits, and the
// lower bits, which are noise, are kept as they are.
//
// Calm and lively stretches alternate, so each token goes to one of three
// streams by the size of the token before it. Two thresholds come first, then
// each stream with its own FSE table, then the plain bits.
const (
	smallResidues = 16
	streams       = 3
)

// How a stream is kept.
const (
	streamPlain = 0
	streamSame  = 1 // one token, throughout
	streamFSE   = 2
)

var scratches = sync.Pool{New: func() any { return new(fse.Scratch) }}

func tokenOf(u uint64) byte {
	if u < smallResidues {
		return byte(u)
	}
	plain := bits.Len64(u) - 3
	return byte(smallResidues + (plain-2)*4 + int(u>>plain&3))
}

// plainBits is how many follow a token.
func plainBits(token byte) uint {
	if token < smallResidues {
		return 0
	}
	return uint(token-smallResidues)/4 + 2
}

type histogram [256]int32

// bits estimates what the tokens cost, with their table and plain bits.
func (h *histogram) bits() (sum float64) {
	const perToken = 6 // bits in the table
	var all float64
	for token, count := range h {
		if n := float64(count); n > 0 {
			sum += n*(float64(plainBits(byte(token)))-math.Log2(n)) + perToken
			all += n
		}
	}
	return sum + all*math.Log2(max(all, 1))
}

// entropy estimates the bits that residues take in one stream.
func entropy(residues []uint64) float64 {
	var h histogram
	for _, u := range residues {
		h[tokenOf(u)]++
	}
	return h.bits()
}

// thresholds are the tokens above which the next goes to the second and the third stream.
type thresholds [streams - 1]byte

func (t thresholds) streamAfter(token byte) int {
	stream := 0
	if token > t[0] {
		stream++
	}
	if token > t[1] {
		stream++
	}
	return stream
}

// bestThresholds divides the tokens into thirds, sets zero apart, or keeps one stream.
func bestThresholds(tokens []byte) thresholds {
	var (
		all    histogram
		thirds thresholds
		below  int
	)
	for _, token := range tokens {
		all[token]++
	}
	for token, count := range all {
		for i := range thirds {
			if streams*below < (i+1)*len(tokens) {
				thirds[i] = byte(token)
			}
		}
		below += int(count)
	}
	if thirds[0] == thirds[1] && thirds[1] < math.MaxUint8 {
		thirds[1]++
	}
	const perStream = 64 // bits
	best, least := thresholds{math.MaxUint8, math.MaxUint8}, all.bits()
	for _, t := range []thresholds{thirds, {0, thirds[1]}} {
		var (
			each [streams]histogram
			last byte
		)
		for _, token := range tokens {
			each[t.streamAfter(last)][token]++
			last = token
		}
		if cost := each[0].bits() + each[1].bits() + each[2].bits() + (streams-1)*perStream; cost < least {
			best, least = t, cost
		}
	}
	return best
}

func appendResidues(b []byte, residues []uint64) []byte {
	var (
		tokens = make([]byte, len(residues))
		plain  bitWriter
	)
	for i, u := range residues {
		tokens[i] = tokenOf(u)
		plain.write(u, plainBits(tokens[i]))
	}
	var (
		t    = bestThresholds(tokens)
		each [streams][]byte
		last byte
	)
	for _, token := range tokens {
		stream := t.streamAfter(last)
		each[stream], last = append(each[stream], token), token
	}
	b = append(b, t[:]...)
	for _, stream := range each {
		b = appendStream(b, stream)
	}
	return reading.AppendBytes(b, plain.finish())
}

func appendStream(b, tokens []byte) []byte {
	if len(tokens) == 0 {
		return append(b, streamSame, 0)
	}
	if slices.Min(tokens) == slices.Max(tokens) {
		return append(b, streamSame, tokens[0])
	}
	scratch := scratches.Get().(*fse.Scratch)
	defer scratches.Put(scratch)
	if packed, err := fse.Compress(tokens, scratch); err == nil {
		return reading.AppendBytes(append(b, streamFSE), packed)
	}
	return reading.AppendBytes(append(b, streamPlain), tokens) // too even to gain
}

// readStream gives at least the stream's tokens, of which there are at most n.
func readStream(r *reading.Reader, n int) []byte {
	switch r.Byte() {
	case streamPlain:
		return r.Bytes()
	case streamSame:
		return bytes.Repeat([]byte{r.Byte()}, n)
	case streamFSE:
		scratch := scratches.Get().(*fse.Scratch)
		defer scratches.Put(scratch)
		scratch.DecompressLimit = n + 8 // it stops on reaching that
		tokens, err := fse.Decompress(r.Bytes(), scratch)
		if err != nil {
			r.Fail(err)
		}
		return slices.Clone(tokens)
	}
	r.Fail(errColumn)
	return nil
}

// readResidues reads what appendResidues wrote, filling out with signed residues.
func readResidues(r *reading.Reader, out []int64) {
	var (
		t    = thresholds{r.Byte(), r.Byte()}
		each [streams][]byte
		used [streams]int
	)
	for i := range each {
		each[i] = readStream(r, len(out))
	}
	plain, token := bitReader{data: r.Bytes()}, byte(0)
	for i := range out {
		stream := t.streamAfter(token)
		if used[stream] == len(each[stream]) {
			r.Fail(errColumn)
			return
		}
		token = each[stream][used[stream]]
		used[stream]++
		u := uint64(token)
		if token >= smallResidues {
			n := plainBits(token)
			u = (4+u&3)<<n | plain.read(n)
		}
		out[i] = unzigzag(u)
	}
}

// bitWriter packs bits, the lowest first.
type bitWriter struct {
	data []byte
	held uint64
	n    uint
}

// write takes the lowest n bits of u.
func (w *bitWriter) write(u uint64, n uint) {
	if n > 32 {
		w.write(u, 32)
		u, n = u>>32, n-32
	}
	w.held |= u & (1<<n - 1) << w.n
	for w.n += n; w.n >= 8; w.n -= 8 {
		w.data, w.held = append(w.data, byte(w.held)), w.held>>8
	}
}

func (w *bitWriter) finish() []byte {
	w.write(0, -w.n%8)
	return w.data
}

// bitReader gives zeros once its data has ended.
type bitReader bitWriter

func (r *bitReader) read(n uint) uint64 {
	if n > 32 {
		low := r.read(32)
		return low | r.read(n-32)<<32
	}
	for ; r.n < n; r.n += 8 {
		if len(r.data) > 0 {
			r.held, r.data = r.held|uint64(r.data[0])<<r.n, r.data[1:]
		}
	}
	u := r.held & (1<<n - 1)
	r.held, r.n = r.held>>n, r.n-n
	return u
}
