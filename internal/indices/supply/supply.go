// Package supply computes how often and how long customers were without
// supply: SAIFI, SAIDI, CAIDI, ASAI and MAIFI. Times are Unix milliseconds.
package supply

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// DefaultSustained is the length that a sustained interruption exceeds.
const DefaultSustained = 5 * time.Minute

const minute = 60_000.0

// Interruption is a time during which some of an asset's customers were cut
// off. Give it whole, not clipped to a range. It may have no length.
type Interruption struct {
	Asset string
	indices.Span
	Customers int64
}

// Figures cover the range asked for, not a year. They are nil where the divisor
// is zero. All but MAIFI count sustained interruptions only.
type Figures struct {
	SAIFI *float64 `json:"saifi"` // interruptions per customer served
	SAIDI *float64 `json:"saidi" doc:"Minutes"`
	CAIDI *float64 `json:"caidi" doc:"Minutes"`
	ASAI  *float64 `json:"asai"`  // the fraction of customer time with supply
	MAIFI *float64 `json:"maifi"` // momentary interruptions per customer served

	Customers             int64   `json:"customers"`
	CustomerInterruptions float64 `json:"customer_interruptions"`
	CustomerMinutes       float64 `json:"customer_minutes"`
	CustomerMomentaries   float64 `json:"customer_momentaries"`

	MajorEvents *MajorEvents `json:"major_events,omitempty"` // if asked for
}

// Sums count customers, their interruptions and their minutes. They can be
// added over assets.
type Sums struct {
	Served               float64
	sustained, momentary float64
	minutes              float64 // of the sustained interruptions that began in the range
	without, demanded    float64 // minutes within the range
}

// Sum counts over span for a system that serves so many customers.
//
// Where one asset's interruptions overlap or touch, the smaller group of
// customers is taken to be part of the larger, so nobody counts twice. An
// interruption belongs, with all of its minutes, to the range in which it began.
// So months add up to their year. Only ASAI, a share of the range's own time,
// takes the minutes that lie inside.
func Sum(interruptions []Interruption, span indices.Span, served int64, sustained time.Duration) Sums {
	s := Sums{Served: float64(served), demanded: float64(served) * float64(span.To-span.From) / minute}
	Each(interruptions, func(during indices.Span, customers int64) {
		n, began := float64(customers), span.Contains(during.From)
		if during.To-during.From <= sustained.Milliseconds() {
			if began {
				s.momentary += n
			}
			return
		}
		s.without += n * minutesOf(during.Within(span))
		if began {
			s.sustained, s.minutes = s.sustained+n, s.minutes+n*minutesOf(during)
		}
	})
	return s
}

func minutesOf(s indices.Span) float64 { return float64(s.To-s.From) / minute }

// Each visits each group of customers that went off together and came back together.
func Each(interruptions []Interruption, visit func(during indices.Span, customers int64)) {
	sorted := slices.DeleteFunc(slices.Clone(interruptions), func(i Interruption) bool { return i.Customers <= 0 || i.To < i.From })
	slices.SortFunc(sorted, func(a, b Interruption) int { return cmp.Or(cmp.Compare(a.Asset, b.Asset), cmp.Compare(a.From, b.From)) })
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && sorted[n].Asset == sorted[0].Asset {
			n++
		}
		sweep(sorted[:n], visit)
		sorted = sorted[n:]
	}
}

// Merge counts what other does.
func (s *Sums) Merge(other Sums) {
	s.Served += other.Served
	s.sustained += other.sustained
	s.momentary += other.momentary
	s.minutes += other.minutes
	s.without += other.without
	s.demanded += other.demanded
}

// Figures divides the sums.
func (s Sums) Figures() Figures {
	return Figures{
		SAIFI: ratio(s.sustained, s.Served), SAIDI: ratio(s.minutes, s.Served), CAIDI: ratio(s.minutes, s.sustained),
		ASAI: ratio(s.demanded-s.without, s.demanded), MAIFI: ratio(s.momentary, s.Served),
		Customers: int64(math.Round(s.Served)), CustomerInterruptions: s.sustained, CustomerMinutes: s.minutes, CustomerMomentaries: s.momentary,
	}
}

func ratio(a, b float64) *float64 {
	if b <= 0 {
		return nil
	}
	return new(a / b)
}

// sweep follows the number of one asset's customers that are off, and calls
// count for each group that went off together and came back together. rows are
// in order of start.
func sweep(rows []Interruption, count func(indices.Span, int64)) {
	type group struct{ since, customers int64 }
	var groups []group // the last to go off is the first to come back
	var off int64
	level := func(at, customers int64) {
		if customers > off {
			groups, off = append(groups, group{at, customers - off}), customers
		}
		for off > customers {
			last := &groups[len(groups)-1]
			back := min(last.customers, off-customers)
			count(indices.Span{From: last.since, To: at}, back)
			off, last.customers = off-back, last.customers-back
			if last.customers == 0 {
				groups = groups[:len(groups)-1]
			}
		}
	}
	var open largestFirst
	for len(rows) > 0 || len(open) > 0 {
		if len(rows) > 0 && (len(open) == 0 || rows[0].From <= open[0].To) {
			heap.Push(&open, rows[0])
			level(rows[0].From, open[0].Customers)
			rows = rows[1:]
			continue
		}
		at := open[0].To
		for len(open) > 0 && open[0].To <= at {
			heap.Pop(&open)
		}
		if len(open) == 0 {
			level(at, 0)
		} else {
			level(at, open[0].Customers)
		}
	}
}

type largestFirst []Interruption

func (h largestFirst) Len() int           { return len(h) }
func (h largestFirst) Less(i, j int) bool { return h[i].Customers > h[j].Customers }
func (h largestFirst) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *largestFirst) Push(x any)        { *h = append(*h, x.(Interruption)) }
func (h *largestFirst) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
