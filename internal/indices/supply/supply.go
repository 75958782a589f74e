// Package supply computes how often and how long customers were without
// supply: SAIFI, SAIDI, CAIDI, ASAI and MAIFI. Times are Unix milliseconds.
package supply

import (
	"cmp"
	"container/heap"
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
	SAIDI *float64 `json:"saidi"` // minutes per customer served
	CAIDI *float64 `json:"caidi"` // minutes per interruption
	ASAI  *float64 `json:"asai"`  // the fraction of customer time with supply
	MAIFI *float64 `json:"maifi"` // momentary interruptions per customer served

	Customers             int64   `json:"customers"`
	CustomerInterruptions float64 `json:"customer_interruptions"`
	CustomerMinutes       float64 `json:"customer_minutes"`
	CustomerMomentaries   float64 `json:"customer_momentaries"`
}

// Compute gives the figures over span for a system that serves so many
// customers.
//
// Where one asset's interruptions overlap or touch, the smaller group of
// customers is taken to be part of the larger, so nobody counts twice. An
// interruption that reaches into span counts once, is sustained or not by its
// whole length, and adds only its minutes inside span.
func Compute(interruptions []Interruption, span indices.Span, served int64, sustained time.Duration) Figures {
	f := Figures{Customers: served}
	count := func(during indices.Span, customers int64) {
		inside := min(during.To, span.To) - max(during.From, span.From)
		switch {
		case inside <= 0 && !span.Contains(during.From):
		case during.To-during.From > sustained.Milliseconds():
			f.CustomerInterruptions += float64(customers)
			f.CustomerMinutes += float64(customers) * float64(inside) / minute
		default:
			f.CustomerMomentaries += float64(customers)
		}
	}
	sorted := slices.DeleteFunc(slices.Clone(interruptions), func(i Interruption) bool { return i.Customers <= 0 || i.To < i.From })
	slices.SortFunc(sorted, func(a, b Interruption) int { return cmp.Or(cmp.Compare(a.Asset, b.Asset), cmp.Compare(a.From, b.From)) })
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && sorted[n].Asset == sorted[0].Asset {
			n++
		}
		sweep(sorted[:n], count)
		sorted = sorted[n:]
	}
	customerTime := float64(served) * float64(span.To-span.From) / minute
	f.SAIFI = ratio(f.CustomerInterruptions, float64(served))
	f.SAIDI = ratio(f.CustomerMinutes, float64(served))
	f.CAIDI = ratio(f.CustomerMinutes, f.CustomerInterruptions)
	f.ASAI = ratio(customerTime-f.CustomerMinutes, customerTime)
	f.MAIFI = ratio(f.CustomerMomentaries, float64(served))
	return f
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
