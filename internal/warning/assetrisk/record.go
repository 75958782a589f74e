package assetrisk

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// RecordQuery asks for the track record of some assets.
type RecordQuery struct {
	Span  indices.Span // in which the warnings were raised and the failures began
	Keep  func(*Estimate) bool
	Limit int // of each list
	// WatchedSince, if set, is when a detector began to watch an asset, or 0 if none does.
	// A failure before that, and before the asset's first warning, is not missed.
	WatchedSince func(store.Ref) int64
}

// TrackRecord is how the warnings have done.
type TrackRecord struct {
	Confirmed int `json:"confirmed"` // by a failure, or by a fault that was found
	False     int `json:"false"`
	Standing  int `json:"standing"` // with no outcome yet
	Replayed  int `json:"replayed"` // of all those, how many were found only afterwards

	Warned   int     `json:"warned"`    // failures while a warning stood
	ByChance float64 `json:"by_chance"` // how many the assets' usual rates would give in that time
	Missed   int     `json:"missed"`    // failures of watched assets with no warning

	Lead     *LeadTimes      `json:"lead"` // nil if no warning was followed by a failure
	Factors  []LearntFactor  `json:"factors"`
	Prior    PriorFactor     `json:"prior"`
	Warnings []PastWarning   `json:"warnings"` // newest first
	Misses   []MissedFailure `json:"misses"`   // newest first
}

// LeadTimes is the hours from a warning to the failure that bore it out.
type LeadTimes struct {
	Count    int     `json:"count"`
	Shortest float64 `json:"shortest"`
	Median   float64 `json:"median"`
	Longest  float64 `json:"longest"`
	DayAhead int     `json:"a_day_ahead"` // how many were 24 or more
}

// LearntFactor is what a type of warning does to the failure rate of a kind of asset.
type LearntFactor struct {
	Kind     string            `json:"kind"`
	Type     string            `json:"type"`
	Factor   forecast.Estimate `json:"factor"`
	Failures int               `json:"failures"`
	Expected float64           `json:"expected"`
}

// PriorFactor is what the factors start from, and how many failures that weighs.
type PriorFactor struct {
	Drift    float64 `json:"drift"`
	Yield    float64 `json:"yield"`
	Failures float64 `json:"failures"`
}

// PastWarning is a warning with what became of it.
type PastWarning struct {
	Site    string        `json:"site"`
	Asset   string        `json:"asset"`
	Name    string        `json:"name"`
	Text    string        `json:"text"`
	Raised  wire.Moment   `json:"raised"`
	Ended   wire.Moment   `json:"ended"`
	Outcome track.Outcome `json:"outcome" enum:"standing,failed,fault_found,no_fault,passed"`
	Lead    *float64      `json:"lead"`            // hours to the failure
	Alarm   int64         `json:"alarm,omitempty"` // absent if it was found only afterwards
	Ticket  int64         `json:"ticket,omitempty"`
}

// MissedFailure is a failure that came with no warning.
type MissedFailure struct {
	Site  string      `json:"site"`
	Asset string      `json:"asset"`
	T     wire.Moment `json:"t"`
}

// TrackRecord sums up the latest estimates.
func (s *Service) TrackRecord(q RecordQuery) TrackRecord {
	latest := s.latest.Load()
	r := TrackRecord{Factors: []LearntFactor{}, Prior: PriorFactor{forecast.DriftPrior, forecast.YieldPrior, forecast.PriorFailures}, Warnings: []PastWarning{}, Misses: []MissedFailure{}}
	kinds := map[string]bool{}
	for _, e := range latest.assets { // the retired too
		if !q.Keep(e) {
			continue
		}
		var watched int64
		if q.WatchedSince != nil {
			watched = q.WatchedSince(e.Ref)
		}
		kinds[e.Kind] = true
		r.add(e, q.Span, watched)
	}
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		for _, ofType := range track.Types() {
			if f, ok := latest.factors[factorKey{kind, ofType}]; ok {
				r.Factors = append(r.Factors, LearntFactor{kind, ofType, f.Estimate(), f.Failures, f.Expected})
			}
		}
	}
	r.ByChance = math.Round(1000*r.ByChance) / 1000 // whatever the order of the sum
	r.Lead, r.Missed = leadTimes(r.Warnings), len(r.Misses)
	slices.SortStableFunc(r.Warnings, func(a, b PastWarning) int {
		return cmp.Or(cmp.Compare(b.Raised, a.Raised), cmp.Compare(a.Site, b.Site), cmp.Compare(a.Name, b.Name))
	})
	slices.SortStableFunc(r.Misses, func(a, b MissedFailure) int {
		return cmp.Or(cmp.Compare(b.T, a.T), cmp.Compare(a.Site, b.Site), cmp.Compare(a.Asset, b.Asset))
	})
	r.Warnings, r.Misses = r.Warnings[:min(len(r.Warnings), q.Limit)], r.Misses[:min(len(r.Misses), q.Limit)]
	return r
}

func (r *TrackRecord) add(e *Estimate, span indices.Span, watched int64) {
	watched = cmp.Or(watched, math.MaxInt64)
	for _, j := range e.judged {
		watched = min(watched, j.Raised)
		if !span.Contains(j.Raised) {
			continue
		}
		r.count(j)
		if e.Failure.Known() {
			r.ByChance += j.Hours * e.Failure.Mean()
		}
	}
	span.From = max(span.From, watched)
	for _, t := range track.Unwarned(e.failures, e.judged, span) {
		r.Misses = append(r.Misses, MissedFailure{e.Site, e.Name, wire.Moment(t)})
	}
}

func (r *TrackRecord) count(j track.Judged) {
	w := PastWarning{Site: j.Site, Asset: j.Asset, Name: j.Alarm, Text: j.Text, Raised: wire.Moment(j.Raised), Ended: wire.Moment(j.Ended()),
		Outcome: j.Outcome, Alarm: j.Occurrence, Ticket: j.Ticket}
	switch j.Outcome {
	case track.Failed:
		w.Lead = new(indices.Span{From: j.Raised, To: j.Failure}.Hours())
		r.Confirmed++
	case track.FaultFound:
		r.Confirmed++
	case track.NoFault, track.Passed:
		r.False++
	case track.Standing:
		r.Standing++
	}
	if j.Occurrence == 0 {
		r.Replayed++
	}
	r.Warned, r.Warnings = r.Warned+j.Failures, append(r.Warnings, w)
}

func leadTimes(warnings []PastWarning) *LeadTimes {
	var hours []float64
	for _, w := range warnings {
		if w.Lead != nil {
			hours = append(hours, *w.Lead)
		}
	}
	n := len(hours)
	if n == 0 {
		return nil
	}
	slices.Sort(hours)
	short, _ := slices.BinarySearch(hours, 24)
	return &LeadTimes{n, hours[0], (hours[(n-1)/2] + hours[n/2]) / 2, hours[n-1], n - short}
}
