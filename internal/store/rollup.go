package store

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/store/chunk"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Summary stands for some readings of one point. The zero value holds none.
type Summary struct {
	Good, Bad int64
	Min, Max  float64 // of the good ones
	sum       float64 // times sumScale
}

// sumScale keeps the sum of even the largest readings finite, and is exact.
const sumScale = 0x1p-40

// SummaryOf stands for one reading.
func SummaryOf(v reading.Value) Summary {
	if !v.OK() {
		return Summary{Bad: 1}
	}
	return Summary{Good: 1, Min: v.V, Max: v.V, sum: v.V * sumScale}
}

// Add takes in the readings that o stands for.
func (s *Summary) Add(o Summary) {
	s.Bad += o.Bad
	if o.Good == 0 {
		return
	}
	if s.Good == 0 || o.Min < s.Min {
		s.Min = o.Min
	}
	if s.Good == 0 || o.Max > s.Max {
		s.Max = o.Max
	}
	s.Good, s.sum = s.Good+o.Good, s.sum+o.sum
}

// Mean is that of the good readings, if there are any. It is kept within
// them, which rounding alone could take it out of.
func (s Summary) Mean() float64 { return min(max(s.sum/float64(s.Good)/sumScale, s.Min), s.Max) }

func (s Summary) count() int64 { return s.Good + s.Bad }

// shortSum is the sum to 13 digits of the largest that it could be. That
// removes the rounding noise from a sum of short decimals, which then codes in
// two or three bytes rather than nine.
func (s Summary) shortSum() float64 {
	sum := s.sum / sumScale
	places := 13 - math.Ceil(math.Log10(float64(s.Good)*max(-s.Min, s.Max)))
	if places < 0 || places > 22 { // larger powers of ten are not exact
		return sum
	}
	power := math.Pow10(int(places))
	return float64(int64(math.Round(sum*power))) / power // never -0, which is no short decimal
}

// rollup is one point's UTC day, by quarter hours.
type rollup [day / Quarter]Summary

// rollups holds a point's days.
type rollups map[int64]*rollup

func (days rollups) add(run chunk.Run) {
	var (
		r          *rollup
		start, end int64
	)
	for i, at := range run.Times {
		if at < start || at >= end {
			start, end = dayOf(at)*day, (dayOf(at)+1)*day
			if days[dayOf(at)] == nil {
				days[dayOf(at)] = &rollup{}
			}
			r = days[dayOf(at)]
		}
		r[(at-start)/Quarter].Add(SummaryOf(run.Values[i]))
	}
}

func (r *rollup) count() (n int64) {
	for i := range r {
		n += r[i].count()
	}
	return n
}

// A rollup is its coding and a Zstandard frame. That holds, for each quarter,
// the number of good readings with two flags, and that of bad ones if flagged.
// Columns follow: the minimum of each quarter with good readings, then the
// maximum and the sum of each in which they varied.
const (
	codingRollup     = 1
	codingRollupHuge = 2 // the sums are times sumScale

	quarterVaried = 1
	quarterHasBad = 2
	quarterFlags  = 2 // bits
)

func (r *rollup) encode() []byte {
	huge := slices.ContainsFunc(r[:], func(s Summary) bool { return math.IsInf(s.sum/sumScale, 0) })
	var (
		plain             []byte
		lows, highs, sums []reading.Value
	)
	for _, s := range r {
		head := uint64(s.Good) << quarterFlags
		if s.Good > 0 {
			lows = append(lows, reading.Value{V: s.Min})
		}
		if s.Min != s.Max {
			sum := s.sum
			if !huge {
				sum = s.shortSum()
			}
			head, highs, sums = head|quarterVaried, append(highs, reading.Value{V: s.Max}), append(sums, reading.Value{V: sum})
		}
		if s.Bad == 0 {
			plain = binary.AppendUvarint(plain, head)
		} else {
			plain = binary.AppendUvarint(binary.AppendUvarint(plain, head|quarterHasBad), uint64(s.Bad))
		}
	}
	plain = reading.AppendColumn(reading.AppendColumn(reading.AppendColumn(plain, lows), highs), sums)
	if huge {
		return chunk.Compress([]byte{codingRollupHuge}, plain)
	}
	return chunk.Compress([]byte{codingRollup}, plain)
}

// openRollup reads a row of the table.
func openRollup(point, dayNumber int64, data []byte) (*rollup, error) {
	data, err := unseal(data, point, dayNumber)
	if err != nil {
		return nil, err
	}
	r := &rollup{}
	return r, r.decode(data)
}

func (r *rollup) decode(data []byte) error {
	coding := reading.NewReader(data).Byte()
	if coding != codingRollup && coding != codingRollupHuge {
		return fmt.Errorf("stored rollup has the unknown coding %d", coding)
	}
	plain, err := chunk.Decompress(data[1:])
	if err != nil {
		return fmt.Errorf("stored rollup: %w", err)
	}
	in := reading.NewReader(plain)
	good, varied := make([]*Summary, 0, len(r)), make([]*Summary, 0, len(r))
	for i := range r {
		head := in.Uvarint()
		r[i] = (Summary{Good: int64(head >> quarterFlags)})
		if r[i].Good > 0 {
			good = append(good, &r[i])
		}
		if head&quarterVaried != 0 {
			varied = append(varied, &r[i])
		}
		if head&quarterHasBad != 0 {
			r[i].Bad = int64(in.Count("readings", math.MaxInt32))
		}
	}
	var values [len(r)]reading.Value
	column := func(of []*Summary, set func(*Summary, float64)) {
		in.Column(values[:len(of)])
		for i, s := range of {
			set(s, values[i].V)
		}
	}
	scale := sumScale
	if coding == codingRollupHuge {
		scale = 1
	}
	column(good, func(s *Summary, v float64) { s.Min, s.Max, s.sum = v, v, v*sumScale*float64(s.Good) })
	column(varied, func(s *Summary, v float64) { s.Max = v })
	column(varied, func(s *Summary, v float64) { s.sum = v * scale })
	if in.Err() != nil {
		return fmt.Errorf("stored rollup: %w", in.Err())
	}
	return nil
}
