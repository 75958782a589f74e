package drift

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	minute = hour / 60
	// slot is the time for which one sample stands, however fast the scans.
	slot = 5 * minute
	// runUp is how long after a start the readings are passed over.
	runUp = 2 * minute
	// shortestRepair tells a repair from the reset of a trip.
	shortestRepair = 15 * minute
)

// Sample is both readings at one time in service.
type Sample struct {
	T    int64
	X, Y float64
}

// Evidence is what an asset did up to a time.
type Evidence struct {
	Samples []Sample // oldest first
	Repairs []int64  // a time within each outage that may have changed the machine, oldest first
	Through int64    // the newest reading
}

type held struct {
	t     int64
	value reading.Value
}

// Pairing makes Evidence from two series. Each sample is a reading of the one
// that leads, with what the other stood at then; the one that is read less often
// should lead. Readings may come in any order, but all of the leader's first.
type Pairing struct {
	span    indices.Span
	running []indices.Span
	repairs []int64
	newest  int64

	slots  map[int64]held
	leads  []held // the slots in order, once the leader is done
	stands []held // the other's newest reading since the lead before
}

// NewPairing collects the evidence in span of an asset with the history h.
func NewPairing(h indices.History, span indices.Span) *Pairing {
	p := &Pairing{span: span, slots: map[int64]held{}}
	whole := span
	if len(h.Changes) > 0 {
		whole.From = min(whole.From, h.Changes[0].T)
	}
	for _, in := range h.Timeline(whole) {
		switch {
		case in.To <= span.From:
		case in.State == wire.InService && in.To > in.From+runUp:
			// A state is known only up to the newest record, which it includes.
			if in.To == h.Known.To {
				in.To++
			}
			p.running = append(p.running, indices.Span{From: in.From + runUp, To: in.To})
		case in.State.Outage() && in.To-in.From >= shortestRepair:
			p.repairs = append(p.repairs, in.To-1)
		}
	}
	return p
}

// Lead takes a reading of the series that leads.
func (p *Pairing) Lead(t int64, v reading.Value) {
	if !p.span.Contains(t) {
		return
	}
	p.newest = max(p.newest, t)
	if first, taken := p.slots[t/slot]; !v.OK() || taken && first.t <= t {
		return
	}
	if i := sort.Search(len(p.running), func(i int) bool { return p.running[i].To > t }); i < len(p.running) && p.running[i].Contains(t) {
		p.slots[t/slot] = held{t, v}
	}
}

// Empty reports whether the leader gave nothing to pair.
func (p *Pairing) Empty() bool { return len(p.slots) == 0 }

// Follow takes a reading of the other series, which may be from before the span.
func (p *Pairing) Follow(t int64, v reading.Value) {
	if p.leads == nil {
		p.leads = slices.SortedFunc(maps.Values(p.slots), func(a, b held) int { return cmp.Compare(a.t, b.t) })
		p.stands = make([]held, len(p.leads))
	}
	i := sort.Search(len(p.leads), func(i int) bool { return p.leads[i].t >= t })
	if i < len(p.leads) && t >= p.stands[i].t && v.Quality != reading.Absent {
		p.stands[i] = held{t, v}
	}
}

// Evidence pairs the series. A reading of the one that follows stands for up to
// hold, unless a bad one ends it.
func (p *Pairing) Evidence(hold int64, xLeads bool) Evidence {
	e := Evidence{Repairs: p.repairs, Through: p.newest}
	var other held
	for i, lead := range p.leads {
		if p.stands[i].t != 0 {
			other = p.stands[i]
		}
		if other.t == 0 || !other.value.OK() || lead.t-other.t > hold {
			continue
		}
		s := Sample{T: lead.t, X: other.value.V, Y: lead.value.V}
		if xLeads {
			s.X, s.Y = s.Y, s.X
		}
		e.Samples = append(e.Samples, s)
	}
	return e
}
