package forecast

import (
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Record is an asset's history in brief.
//
// Failures are counted against available hours, nights included, so that a
// forecast is in calendar time. Unknown time is no exposure, and an outage on
// both sides of it is one outage.
type Record struct {
	Failures, Repairs Count
	Last              wire.AssetState // the last state that was known
	Age               float64         // of the present life or forced outage
	Until             int64           // when the history ends, in Unix milliseconds
}

// Summarise counts the failures and repairs in h.
func Summarise(h indices.History) Record { return follow(h, func(bool, fit.Life) {}) }

// Lives lists the times to failure and the times to repair in h.
//
// A life begins when a forced outage ends, or else when the history does, and
// stands still during planned work. Unknown time adds to the age but was not
// watched: the life is censored before it, and enters again after it.
func Lives(h indices.History) (toFailure, toRepair []fit.Life) {
	follow(h, func(repair bool, l fit.Life) {
		if repair {
			toRepair = append(toRepair, l)
		} else {
			toFailure = append(toFailure, l)
		}
	})
	return toFailure, toRepair
}

// follow visits each unbroken stretch for which a life or a repair was watched.
func follow(h indices.History, visit func(repair bool, l fit.Life)) Record {
	const instant = 1.0 / indices.Hour // the least that a stretch can last
	r := Record{Last: wire.Unknown, Until: h.Known.To}
	var (
		watched fit.Life
		unseen  float64 // hours since the last known state
	)
	end := func(ended bool) {
		out, count := r.Last == wire.ForcedOutage, &r.Failures
		if out {
			count = &r.Repairs
		}
		count.Hours += watched.Time - watched.Entry
		if ended {
			count.Events++
			watched.Time, watched.Failed = max(watched.Time, watched.Entry+instant), true
		}
		if watched.Time > watched.Entry {
			visit(out, watched)
		}
	}
	for i, c := range h.Changes {
		stay := indices.Span{From: c.T, To: h.Known.To}
		if i+1 < len(h.Changes) {
			stay.To = h.Changes[i+1].T
		}
		hours := stay.Within(h.Known).Hours()
		switch {
		case c.State == wire.Unknown:
			unseen += hours
			continue
		case r.Last == wire.Unknown:
		case (c.State == wire.ForcedOutage) != (r.Last == wire.ForcedOutage):
			end(true)
			watched = fit.Life{}
		case unseen > 0:
			end(false)
			watched = fit.Life{Entry: watched.Time + unseen, Time: watched.Time + unseen}
		}
		r.Last, unseen = c.State, 0
		if c.State == wire.ForcedOutage || !c.State.Outage() {
			watched.Time += hours
		}
	}
	end(false)
	if r.Last != wire.Unknown {
		r.Age = watched.Time + unseen
	}
	return r
}
