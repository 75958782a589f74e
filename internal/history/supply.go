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

func (all *interruptions) sums(span indices.Span) supplySums {
	span = indices.Span{From: all.clock(span.From), To: all.clock(span.To)}
	if span.From == span.To {
		return supplySums{}
	}
	reach := supply.DefaultSustained.Milliseconds() + 1
	near := all.cuts[sort.Search(len(all.cuts), func(i int) bool { return all.cuts[i].To >= span.From-reach }):]
	near = near[:sort.Search(len(near), func(i int) bool { return near[i].From > span.To+reach })]
	s := supplySums{served: all.served, demanded: float64(all.served) * span.Hours() * 60}
	if len(near) > 0 {
		f := supply.Compute(near, span, all.served, supply.DefaultSustained)
		s.sustained, s.momentary, s.minutes = f.CustomerInterruptions, f.CustomerMomentaries, f.CustomerMinutes
	}
	return s
}

// supplySums count customers, their interruptions and their minutes.
type supplySums struct {
	served               int64
	sustained, momentary float64
	minutes, demanded    float64
}

func (s *supplySums) merge(other supplySums) {
	s.served += other.served
	s.sustained += other.sustained
	s.momentary += other.momentary
	s.minutes += other.minutes
	s.demanded += other.demanded
}

func (s supplySums) figures() *supply.Figures {
	if s.served == 0 {
		return nil
	}
	served := float64(s.served)
	f := &supply.Figures{
		SAIFI: new(s.sustained / served), SAIDI: new(s.minutes / served), MAIFI: new(s.momentary / served), ASAI: new(1 - s.minutes/s.demanded),
		Customers: s.served, CustomerInterruptions: s.sustained, CustomerMinutes: s.minutes, CustomerMomentaries: s.momentary,
	}
	if s.sustained > 0 {
		f.CAIDI = new(s.minutes / s.sustained)
	}
	return f
}
