package history

import (
	"sort"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/supply"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// interruptions are one asset's, on a clock that stands still in unknown time.
// One that goes on after a gap so stays one, and the gap is neither with supply
// nor without.
type interruptions struct {
	served int64
	cuts   []supply.Interruption // in order, none overlapping
	gaps   []gap
}

type gap struct {
	indices.Span
	before int64 // ms of earlier gaps
}

func interruptionsOf(h indices.History, span indices.Span, served int) *interruptions {
	all, lost := &interruptions{served: int64(served)}, int64(0)
	for _, n := range h.Annotated(span) {
		if n.State == wire.Unknown {
			all.gaps, lost = append(all.gaps, gap{n.Span, lost}), lost+n.To-n.From
		} else if off := cutOff(n, served); off > 0 {
			all.cuts = append(all.cuts, supply.Interruption{Span: indices.Span{From: n.From - lost, To: n.To - lost}, Customers: int64(off)})
		}
	}
	return all
}

// cutOff is how many customers were without supply. A feeder that waits for its
// auto-reclose or hangs on a dead bus is in no outage, yet supplies nobody. A
// log, though, lists its interruptions as outages.
func cutOff(n indices.Note, served int) int {
	switch {
	case n.State == wire.InService, n.State == wire.Unknown, n.Import != 0 && !n.State.Outage():
		return 0
	case n.Customers != nil:
		return min(*n.Customers, served)
	}
	return served
}

func (all *interruptions) clock(t int64) int64 {
	i := sort.Search(len(all.gaps), func(i int) bool { return all.gaps[i].From >= t }) - 1
	if i < 0 {
		return t
	}
	g := all.gaps[i]
	return t - g.before - (min(t, g.To) - g.From)
}

func (all *interruptions) sums(span indices.Span) supply.Sums {
	span = indices.Span{From: all.clock(span.From), To: all.clock(span.To)}
	if span.From == span.To {
		return supply.Sums{}
	}
	cuts := all.cuts
	first := sort.Search(len(cuts), func(i int) bool { return cuts[i].To >= span.From })
	end := sort.Search(len(cuts), func(i int) bool { return cuts[i].From > span.To })
	goesOn := func(i int) bool { return i > 0 && i < len(cuts) && cuts[i-1].To == cuts[i].From }
	for goesOn(first) {
		first--
	}
	for goesOn(end) {
		end++
	}
	return supply.Sum(cuts[first:end], span, all.served, supply.DefaultSustained)
}
