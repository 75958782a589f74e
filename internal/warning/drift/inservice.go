package drift

import (
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	minute = indices.Hour / 60
	// runUp is how long after a start the readings are passed over.
	runUp = 2 * minute
	// shortestRepair tells a repair from the reset of a trip.
	shortestRepair = 15 * minute
)

// InService gives the Running and the Repairs of a detector's input over span, for
// an asset with the history h. Until it first reports a state, all its readings count.
func InService(h indices.History, span indices.Span) (running func(t int64) bool, repairs []int64) {
	if len(h.Changes) == 0 {
		return nil, nil
	}
	spells := []indices.Span{{From: span.From, To: h.Changes[0].T}}
	for _, in := range h.Timeline(indices.Span{From: min(span.From, h.Changes[0].T), To: span.To}) {
		switch {
		case in.To <= span.From:
		case in.State == wire.InService:
			// A state is known only up to the newest record, which it includes.
			if in.To == h.Known.To {
				in.To++
			}
			spells = append(spells, indices.Span{From: in.From + runUp, To: in.To})
		case in.State.Outage() && in.To-in.From >= shortestRepair:
			repairs = append(repairs, in.To-1)
		}
	}
	return func(t int64) bool {
		for len(spells) > 0 && spells[0].To <= t {
			spells = spells[1:]
		}
		return len(spells) > 0 && spells[0].From <= t
	}, repairs
}
