package api

import (
	"bufio"
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/reading"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// maxEntries bounds one answer.
const maxEntries = 1_000_000

// bucket sums up the good readings in one step.
type bucket struct {
	n              int
	sum, low, high float64
}

// sumScale keeps the sum of even the largest readings finite, and is exact.
const sumScale = 0x1p-40

func (b *bucket) add(v reading.Value) {
	if !v.OK() {
		return
	}
	if b.n++; b.n == 1 {
		b.low, b.high = v.V, v.V
	}
	b.sum, b.low, b.high = b.sum+v.V*sumScale, min(b.low, v.V), max(b.high, v.V)
}

// mean is kept within the readings, which rounding alone could take it out of.
func (b *bucket) mean() float64 { return min(max(b.sum/float64(b.n)/sumScale, b.low), b.high) }

func (b *bucket) value(v float64) reading.Value {
	if b.n == 0 {
		return reading.Value{Quality: reading.Bad}
	}
	return reading.Value{V: v}
}

func (s *server) series(r *request) (any, error) {
	span, err := s.siteSpan(r)
	if err != nil {
		return nil, err
	}
	step, err := r.step()
	if err != nil {
		return nil, err
	}
	if r.param("point") == "" {
		return nil, badRequest("name a point, as in point=drive.frequency")
	}
	var (
		points  []store.Reading
		buckets = map[int64]*bucket{}
		current *bucket
		within  indices.Span
	)
	err = s.readings(r, span, func(p store.Reading) bool {
		if step == 0 {
			points = append(points, p)
			return len(points) <= maxEntries
		}
		if !within.Contains(p.T) {
			within.From = p.T - (p.T-span.From)%step
			within.To = within.From + step
			if current = buckets[within.From]; current == nil {
				current = &bucket{}
				buckets[within.From] = current
			}
		}
		current.add(p.Value)
		return len(buckets) <= maxEntries
	})
	if err != nil {
		return nil, err
	}
	if len(points)+len(buckets) > maxEntries {
		return nil, badRequest("that is more than %d entries; ask for a shorter range or a longer step", maxEntries)
	}
	slices.SortStableFunc(points, func(a, b store.Reading) int { return cmp.Compare(a.T, b.T) })
	var lows, highs []reading.Value
	for _, t := range slices.Sorted(maps.Keys(buckets)) {
		b := buckets[t]
		points = append(points, store.Reading{T: t, Value: b.value(b.mean())})
		lows, highs = append(lows, b.value(b.low)), append(highs, b.value(b.high))
	}

	r.w.Header().Set("Content-Type", "application/json")
	w := bufio.NewWriter(r.w)
	writeArray(w, `{"points":`, points, appendPoint)
	if step != 0 {
		writeArray(w, `,"min":`, lows, appendValue)
		writeArray(w, `,"max":`, highs, appendValue)
	}
	_, _ = w.WriteString("}\n")
	_ = w.Flush() // the client has left
	return nil, nil
}

// readings visits the stored readings, and the present one if it is still
// waiting in the site's backlog.
func (s *server) readings(r *request, span indices.Span, visit func(store.Reading) bool) error {
	site, point := r.PathValue("site"), r.param("point")
	present, waiting := s.Fleet.Latest(site, point)
	unseen := waiting && span.Contains(present.T)
	err := s.Store.Series(r.Context(), site, point, span, func(p store.Reading) bool {
		unseen = unseen && p.T < present.T
		return visit(p)
	})
	if unseen {
		visit(present)
	}
	if waiting && errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return err
}

// writeArray streams what encoding/json would build whole, at many times the size.
func writeArray[T any](w *bufio.Writer, before string, items []T, appendItem func([]byte, T) []byte) {
	_, _ = w.WriteString(before + "[")
	for i, item := range items {
		b := w.AvailableBuffer()
		if i > 0 {
			b = append(b, ',')
		}
		_, _ = w.Write(appendItem(b, item))
	}
	_ = w.WriteByte(']')
}

func appendPoint(b []byte, p store.Reading) []byte {
	b = utc(p.T).AppendFormat(append(b, `["`...), time.RFC3339Nano)
	return append(appendValue(append(b, `",`...), p.Value), ']')
}

func appendValue(b []byte, v reading.Value) []byte {
	if !v.OK() {
		return append(b, "null"...)
	}
	format := byte('f')
	if size := math.Abs(v.V); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	return strconv.AppendFloat(b, v.V, format, -1, 64)
}
