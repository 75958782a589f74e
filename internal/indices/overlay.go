package indices

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Kinds of Correction.
const (
	// Planned is scheduled work. It leaves alone the time in which the asset
	// was seen running, and a forced outage that had begun before it.
	Planned = "planned"
	// Reclassified holds for all of its span.
	Reclassified = "interval"
	// Explained holds for the whole outage in which Span.From lies, however
	// long that turns out to be.
	Explained = "outage"
)

// Correction is an operator's word on a stretch of an asset's history. A zero
// State, Cause or Derating leaves that as it is.
type Correction struct {
	ID   int64
	Kind string
	Span
	State    wire.AssetState
	Cause    string
	Derating float64 // percent of capacity lost
}

// Logged is a row of an imported log. The period that the log covers is a
// row in service.
type Logged struct {
	Import int64
	Span
	State     wire.AssetState
	Cause     string
	Customers *int // nil: all whom the asset serves
}

// Standing leaves out each row for which a later import has one that starts
// at the same time: it has since been closed or amended.
func Standing(log []Logged) []Logged {
	newest := map[int64]int64{}
	for _, l := range log {
		if l.State != wire.InService {
			newest[l.From] = max(newest[l.From], l.Import)
		}
	}
	return slices.DeleteFunc(slices.Clone(log), func(l Logged) bool { return l.State != wire.InService && l.Import < newest[l.From] })
}

// Remark is what people have said of some time.
type Remark struct {
	Recorded   wire.AssetState // the state by telemetry and logs alone
	Cause      string
	Derating   float64
	Customers  *int
	Correction int64 // the newest that applies; 0 if none
	Import     int64 // the log that gave the state; 0 if telemetry did
}

// Note is an interval with a remark.
type Note struct {
	Interval
	Remark
}

// piece lasts until the next. One of no length stands for a change that was
// superseded in the same millisecond, which may yet be a failure.
type piece struct {
	t        int64
	state    wire.AssetState
	measured bool // telemetry knew the state
	Remark
}

type pieces []piece

// Corrector corrects one history after another in the same memory.
type Corrector struct{ room pieces }

// Apply lays logs under the telemetry in h, and corrections, oldest
// first, over it. If h is only part of a history, the result holds between two
// changes to in service that no correction has reclassified.
func (cr *Corrector) Apply(h *History, log []Logged, corrections []Correction) {
	var cuts []int64
	known := h.Known
	log = Standing(log)
	for _, l := range log {
		cuts, known = append(cuts, l.From, l.To), hull(known, l.Span)
	}
	for _, c := range corrections {
		cuts = append(cuts, c.From, c.To)
		if c.Kind == Reclassified && c.State != "" {
			known = hull(known, c.Span)
		}
	}
	p := h.appendPieces(cr.room[:0], append(cuts, known.From, known.To))
	cr.room = p
	slices.SortStableFunc(log, func(a, b Logged) int { return cmp.Compare(gravity(a.State), gravity(b.State)) })
	for _, l := range log {
		p.within(l.Span).fill(l)
	}
	for _, c := range corrections {
		if c.Kind == Planned {
			p.plan(c, known)
		}
	}
	for _, c := range corrections {
		switch c.Kind {
		case Reclassified:
			p.within(c.Span).correct(c)
		case Explained:
			p.outageAt(c.From).correct(c)
		}
	}
	h.Known, h.Starts = known, slices.DeleteFunc(h.Starts, func(s Start) bool { return !s.OK && p.excused(s.T) })
	p.rewrite(h)
}

// hull is the shortest span that holds both. The zero span holds nothing.
func hull(a, b Span) Span {
	if a == (Span{}) {
		return b
	}
	return Span{min(a.From, b.From), max(a.To, b.To)}
}

// gravity settles overlapping rows of logs: the graver state holds.
func gravity(s wire.AssetState) int {
	return slices.Index([]wire.AssetState{wire.InService, wire.Reserve, wire.NoResource, wire.Unknown,
		wire.PlannedOutage, wire.MaintenanceOutage, wire.ForcedOutage}, s)
}

// appendPieces covers all time, with one beginning at each change and each cut.
func (h History) appendPieces(p pieces, cuts []int64) pieces {
	slices.Sort(cuts)
	p = append(p, piece{t: math.MinInt64, state: wire.Unknown, Remark: Remark{Recorded: wire.Unknown}})
	cutBefore := func(t int64) {
		for ; len(cuts) > 0 && cuts[0] < t; cuts = cuts[1:] {
			if last := p[len(p)-1]; last.t < cuts[0] {
				last.t = cuts[0]
				p = append(p, last)
			}
		}
	}
	add := func(t int64, s wire.AssetState) {
		cutBefore(t)
		p = append(p, piece{t, s, s != wire.Unknown, Remark{Recorded: s}})
	}
	for _, c := range h.Changes {
		if c.T <= h.Known.To {
			add(max(c.T, h.Known.From), c.State)
		}
	}
	add(h.Known.To, wire.Unknown)
	cutBefore(math.MaxInt64)
	return p
}

// from is the index of the first piece that begins at or after t.
func (p pieces) from(t int64) int {
	return sort.Search(len(p), func(i int) bool { return p[i].t >= t })
}

func (p pieces) within(s Span) pieces { return p[p.from(s.From):p.from(max(s.From, s.To))] }

// fill gives a row's state to the time that telemetry does not know, and its
// cause and customers also to an outage that telemetry saw.
func (p pieces) fill(l Logged) {
	for i := range p {
		at := &p[i]
		if !at.measured {
			at.state, at.Recorded, at.Import = l.State, l.State, l.Import
		}
		if at.state.Outage() && l.State.Outage() {
			at.Cause = cmp.Or(l.Cause, at.Cause)
			if l.Customers != nil && (at.Customers == nil || *l.Customers > *at.Customers) {
				at.Customers = l.Customers
			}
		}
	}
}

func (p pieces) plan(c Correction, known Span) {
	first, broken := p.from(c.From), false
	for _, before := range slices.Backward(p[:first]) {
		if before.state != wire.Unknown {
			broken = before.state == wire.ForcedOutage
			break
		}
	}
	for i := first; i < len(p) && p[i].t < c.To; i++ {
		at := p[i]
		broken = broken && (at.state == wire.ForcedOutage || at.state == wire.Unknown)
		ran := at.measured && at.state == wire.InService
		if !broken && !ran && (at.measured || known.Contains(at.t)) {
			p[i : i+1].correct(c)
		}
	}
}

// outageAt is the outage that holds t, if any, with its gaps of unknown time.
func (p pieces) outageAt(t int64) pieces {
	at := p.from(t+1) - 1
	// The outage may have begun with the site's newest record.
	for p[at].state == wire.Unknown && p[at].t == t {
		at--
	}
	state := p[at].state
	if !state.Outage() {
		return nil
	}
	goesOn := func(i int) bool { return i >= 0 && i < len(p) && (p[i].state == state || p[i].state == wire.Unknown) }
	first, end := at, at
	for goesOn(first - 1) {
		first--
	}
	for goesOn(end) {
		end++
	}
	return p[first:end]
}

func (p pieces) correct(c Correction) {
	for i := range p {
		at := &p[i]
		// Only a state given for certain times makes unknown time known.
		if at.state == wire.Unknown && (c.Kind == Explained || c.State == "") {
			continue
		}
		at.state, at.Correction = cmp.Or(c.State, at.state), c.ID
		at.Cause, at.Derating = cmp.Or(c.Cause, at.Cause), cmp.Or(c.Derating, at.Derating)
	}
}

// rewrite replaces the changes and notes of h.
func (p pieces) rewrite(h *History) {
	h.Changes, h.Notes = h.Changes[:0], nil
	state := wire.Unknown
	for i := range len(p) - 1 {
		at := &p[i]
		if len(h.Changes) == 0 && at.Import != 0 && at.state == wire.ForcedOutage {
			h.Changes = append(h.Changes, Change{at.t, wire.InService}) // a log says that it began here
		}
		if at.state != state && (at.state != wire.Unknown || at.t < h.Known.To) {
			h.Changes, state = append(h.Changes, Change{at.t, at.state}), at.state
		}
		span := Span{at.t, p[i+1].t}
		if at.Correction == 0 && at.Import == 0 && at.Cause == "" && at.Customers == nil || span.From == span.To {
			continue
		}
		if n := len(h.Notes) - 1; n >= 0 && h.Notes[n].To == at.t && h.Notes[n].State == at.state && h.Notes[n].Remark == at.Remark {
			h.Notes[n].To = span.To
		} else {
			h.Notes = append(h.Notes, Note{Interval{span, at.state}, at.Remark})
		}
	}
}

// excused reports whether a forced outage that began or went on at t has been
// corrected to something else. A start that failed then was no real attempt.
func (p pieces) excused(t int64) bool {
	return slices.ContainsFunc(p.within(Span{t, t + 1}), func(at piece) bool {
		return at.Recorded == wire.ForcedOutage && at.state != wire.ForcedOutage
	})
}
