package indices

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// piece lasts until the next. One of no length stands for a change that was
// superseded in the same millisecond, which may yet be a failure.
type piece struct {
	t        int64
	state    wire.AssetState
	measured bool // telemetry knew the state
	row      int  // tells apart the outages of logs; 0 if none lies here
	Remark
}

type pieces []piece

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
		p = append(p, piece{t: t, state: s, measured: s != wire.Unknown, Remark: Remark{Recorded: s}})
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

// fill gives the rows' states to the time that telemetry does not know, and
// their causes and customers also to an outage that telemetry saw. Of rows that
// overlap, the gravest and then the last gives the state and the cause.
func (p pieces) fill(log []Logged) {
	slices.SortStableFunc(log, func(a, b Logged) int { return cmp.Compare(gravity(a.State), gravity(b.State)) })
	p.cover(log, func(Logged) bool { return true }, func(at *piece, i int) {
		l := log[i]
		if !at.measured {
			at.state, at.Recorded, at.Import = l.State, l.State, l.Import
		}
		if at.state.Outage() && l.State.Outage() {
			at.row = i + 1
		}
	})
	p.cover(log, func(l Logged) bool { return l.State.Outage() && l.Cause != "" }, func(at *piece, i int) {
		if at.row != 0 {
			at.Cause = log[i].Cause
		}
	})
	log = slices.DeleteFunc(log, func(l Logged) bool { return l.Customers == nil })
	slices.SortStableFunc(log, func(a, b Logged) int { return cmp.Compare(*a.Customers, *b.Customers) })
	p.cover(log, func(l Logged) bool { return l.State.Outage() }, func(at *piece, i int) {
		if at.row != 0 {
			at.Customers = log[i].Customers
		}
	})
}

// cover visits each piece once, with the last of the chosen rows that holds it.
// It skips those that are done, so that rows which overlap cost no more than others.
func (p pieces) cover(log []Logged, chosen func(Logged) bool, visit func(at *piece, row int)) {
	if len(log) == 0 {
		return
	}
	skip := make([]int32, len(p)+1) // how many pieces from each on are known to be done
	undone := func(i int) int {
		for skip[i] > 0 {
			skip[i] += skip[i+int(skip[i])]
			i += int(skip[i])
		}
		return i
	}
	for row, l := range slices.Backward(log) {
		if !chosen(l) {
			continue
		}
		for i, end := undone(p.from(l.From)), p.from(l.To); i < end; i = undone(i) {
			visit(&p[i], row)
			skip[i] = 1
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
// It ends where another row of a log, or what was recorded as another state, has
// a cause or customers of its own.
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
	own := p[at]
	goesOn := func(i int) bool {
		if i < 0 || i == len(p) || p[i].state != state {
			return i >= 0 && i < len(p) && p[i].state == wire.Unknown
		}
		next := p[i]
		otherRow := own.row != 0 && next.row != 0 && next.row != own.row
		if next.Cause != own.Cause && (otherRow || next.Recorded != own.Recorded && next.Cause != "") || otherRow && next.Customers != own.Customers {
			return false
		}
		if own.row == 0 && next.row != 0 {
			own = next
		}
		return true
	}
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
