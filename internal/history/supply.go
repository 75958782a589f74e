package history

import (
	"sort"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/supply"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// interruptions are one asset's, on a clock that stands still in unknown time.
// One that goes on after a gap so stays one, and the gap is neither with supply
// nor without.
type interruptions struct {
	served       int64
	cuts         []supply.Interruption // in order, none overlapping
	gaps         []gap
	there, known indices.Span // when its site had the asset, and when the site was watched
}

type gap struct {
	indices.Span
	before int64 // ms of earlier gaps
}

// interruptionsOf takes the periods that the site's logs cover, in order of
// start. A log lists the site's interruptions, so there an asset that it does not
// name had none, unless that is known otherwise.
func interruptionsOf(h indices.History, served int, l life, logged []indices.Span) *interruptions {
	all, lost := &interruptions{served: int64(served), there: l.Span, known: h.Known}, int64(0)
	if !l.successor {
		l.From = forever.From
	}
	skip := func(from, to int64) {
		if from < to {
			all.gaps, lost = append(all.gaps, gap{indices.Span{From: from, To: to}, lost}), lost+to-from
		}
	}
	seen := func(span indices.Span) {
		all.there = indices.Span{From: min(all.there.From, span.From), To: max(all.there.To, span.To)}
	}
	for _, n := range h.Annotated(always) {
		if off := cutOff(n, served); off > 0 {
			all.cuts = append(all.cuts, supply.Interruption{Span: indices.Span{From: n.From - lost, To: n.To - lost}, Customers: int64(off)})
		}
		if n.State != wire.Unknown {
			seen(n.Span)
			continue
		}
		for _, period := range logged {
			if covered := period.Within(n.Span).Within(l.Span); n.Import == 0 && covered.From < covered.To {
				skip(n.From, covered.From)
				seen(covered)
				n.From = covered.To
			}
		}
		skip(n.From, n.To)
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
	// An asset and the one that replaces it share a range's customers.
	share := 1.0
	if watched := span.Within(all.known); watched.From < watched.To {
		share = watched.Within(all.there).Hours() / watched.Hours()
	}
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
	sums := supply.Sum(cuts[first:end], span, all.served, supply.DefaultSustained)
	sums.Served *= share
	return sums
}

// addDays counts every sustained interruption on the day on which it began.
func (all *interruptions) addDays(days supply.Days, asked indices.Span, zone *time.Location) {
	supply.Each(all.cuts, func(during indices.Span, customers int64) {
		if during.To-during.From <= supply.DefaultSustained.Milliseconds() {
			return
		}
		began := during.From
		if i := sort.Search(len(all.gaps), func(i int) bool { return all.gaps[i].From-all.gaps[i].before > began }); i > 0 {
			began += all.gaps[i-1].before + all.gaps[i-1].To - all.gaps[i-1].From
		}
		days.Add(indices.DateAt(began, zone), during, customers, asked.Contains(began))
	})
}
