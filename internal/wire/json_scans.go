package wire

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// scanReader reads the usual JSON message, which holds nothing but good scans
// in order, in one pass. At anything else it gives up, and DecodeJSON starts
// again with encoding/json, which also words the errors.
type scanReader struct {
	rest   []byte
	failed bool

	names  []byte          // of the scan in hand, as they were written, each ended by a quote
	values []reading.Value // likewise

	orders     map[string]*pointOrder // by names
	remembered int                    // points in orders
}

// pointOrder is a list of points as a sender writes it.
type pointOrder struct {
	layout *Layout // has the names sorted
	places []int   // of each in layout
}

func (r *scanReader) batch(b []byte) (*Batch, bool) {
	r.rest, r.failed = b, false
	batch := &Batch{}
	for key := range r.object() {
		switch {
		case string(key) == "stream" && batch.Stream == "":
			batch.Stream = string(r.text())
			r.expect(checkName("stream", batch.Stream) == nil)
		case string(key) == "first":
			batch.First = r.sequenceNumber()
		case string(key) == "records" && batch.Records == nil:
			r.expect(r.take('['))
			for more := true; more && !r.failed; more = r.take(',') {
				record, n := r.record(), len(batch.Records)
				r.expect(n < MaxRecords && (n == 0 || record.Seq > batch.Records[n-1].Seq))
				batch.Records = append(batch.Records, record)
			}
			r.expect(r.take(']'))
		default:
			r.failed = true
		}
	}
	r.skipSpace()
	return batch, !r.failed && len(r.rest) == 0 && batch.Stream != "" && batch.Records != nil
}

func (r *scanReader) record() (rec Record) {
	for key := range r.object() {
		switch string(key) {
		case "seq":
			rec.Seq = r.sequenceNumber()
		case "t":
			t, err := time.Parse(time.RFC3339, string(r.text()))
			r.expect(err == nil)
			rec.Time = t.Truncate(time.Millisecond).UTC()
		case "values":
			rec.Scan = r.scan()
		default:
			r.failed = true
		}
	}
	r.expect(rec.Seq > 0 && !rec.Time.IsZero() && rec.Scan != nil)
	return rec
}

func (r *scanReader) scan() *Scan {
	r.names, r.values = r.names[:0], r.values[:0]
	for name := range r.object() {
		r.names, r.values = append(append(r.names, name...), '"'), append(r.values, r.value())
		r.expect(len(r.values) <= MaxPoints)
	}
	order := r.orders[string(r.names)]
	if order == nil && !r.failed {
		order = r.newOrder()
	}
	if r.failed {
		return nil
	}
	scan := &Scan{Layout: order.layout, Values: make([]reading.Value, len(r.values))}
	for i, v := range r.values {
		scan.Values[order.places[i]] = v
	}
	return scan
}

// newOrder checks the names of the scan in hand, and remembers them if they are good.
func (r *scanReader) newOrder() *pointOrder {
	names := string(r.names)
	points := strings.Split(strings.TrimSuffix(names, `"`), `"`)
	sorted := slices.Sorted(slices.Values(points))
	order := &pointOrder{layout: NewLayout(sorted)}
	for _, name := range points {
		place, _ := slices.BinarySearch(sorted, name)
		order.places = append(order.places, place)
		r.expect(checkName("point", name) == nil && (place+1 == len(sorted) || sorted[place+1] != name))
	}
	if r.failed {
		return nil
	}
	if r.orders == nil || r.remembered+len(points) > maxRemembered {
		r.orders, r.remembered = map[string]*pointOrder{}, 0
	}
	r.orders[names], r.remembered = order, r.remembered+len(points)
	return order
}

func (r *scanReader) value() reading.Value {
	r.skipSpace()
	switch {
	case len(r.rest) > 0 && r.rest[0] <= '9':
		return reading.Of(r.number())
	case r.word("true"):
		return reading.Value{V: 1}
	case r.word("false"):
		return reading.Value{}
	}
	r.expect(r.word("null"))
	return reading.Value{Quality: reading.Bad}
}

func (r *scanReader) number() float64 {
	start := r.rest
	negative := r.word("-")
	mantissa, whole := r.digits(0)
	r.expect(whole == 1 || whole > 1 && start[len(start)-len(r.rest)-whole] != '0')
	places, scaled := 0, false
	if r.word(".") {
		mantissa, places = r.digits(mantissa)
		r.expect(places > 0)
	}
	if r.word("e") || r.word("E") {
		_ = r.word("+") || r.word("-")
		_, n := r.digits(0)
		scaled = true
		r.expect(n > 0)
	}
	const exactDigits = 15 // both sides of the division are then exact, and so it rounds correctly
	if scaled || whole+places > exactDigits {
		v, _ := strconv.ParseFloat(string(start[:len(start)-len(r.rest)]), 64) // infinite if out of range
		return v
	}
	v := float64(mantissa) / math.Pow10(places)
	if negative {
		return -v
	}
	return v
}

// digits appends those that come next to n, and counts them.
func (r *scanReader) digits(n uint64) (_ uint64, count int) {
	for ; count < len(r.rest) && r.rest[count]-'0' <= 9; count++ {
		n = 10*n + uint64(r.rest[count]-'0')
	}
	r.rest = r.rest[count:]
	return n, count
}

func (r *scanReader) sequenceNumber() uint64 {
	r.skipSpace()
	start := r.rest
	n, count := r.digits(0)
	r.expect((count == 1 || count > 1 && start[0] != '0') && count < 19 && n <= maxSeq)
	return n
}

// object yields each key of an object that is not empty. The loop must read its value.
func (r *scanReader) object() func(yield func(key []byte) bool) {
	return func(yield func([]byte) bool) {
		r.expect(r.take('{'))
		for more := true; more && !r.failed; more = r.take(',') {
			key := r.text()
			r.expect(r.take(':'))
			if r.failed || !yield(key) {
				return
			}
		}
		r.expect(r.take('}'))
	}
}

// text reads a string without escapes. Every caller checks its characters.
func (r *scanReader) text() []byte {
	r.expect(r.take('"'))
	text, rest, closed := bytes.Cut(r.rest, []byte{'"'})
	r.expect(closed && bytes.IndexByte(text, '\\') < 0)
	r.rest = rest
	return text
}

func (r *scanReader) expect(ok bool) { r.failed = r.failed || !ok }

func (r *scanReader) skipSpace() {
	for len(r.rest) > 0 && (r.rest[0] == ' ' || r.rest[0] == '\n' || r.rest[0] == '\t' || r.rest[0] == '\r') {
		r.rest = r.rest[1:]
	}
}

// take passes over space and then c, if that comes next.
func (r *scanReader) take(c byte) bool {
	r.skipSpace()
	if len(r.rest) == 0 || r.rest[0] != c {
		return false
	}
	r.rest = r.rest[1:]
	return true
}

// word passes over text, if that comes next.
func (r *scanReader) word(text string) bool {
	if len(r.rest) < len(text) || string(r.rest[:len(text)]) != text {
		return false
	}
	r.rest = r.rest[len(text):]
	return true
}
