package indices

import (
	"slices"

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
// row in service. A row of no length only takes back earlier ones.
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
	return slices.DeleteFunc(slices.Clone(log), func(l Logged) bool {
		return l.From == l.To || l.State != wire.InService && l.Import < newest[l.From]
	})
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
	p.fill(log)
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
