// Package forecast turns an asset's history and present state into risk.
// Times are hours and rates are per hour. It does no I/O.
package forecast

import (
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A forecast rests on too little history while the asset and its peers have,
// between them, under a week of exposure and fewer events than these.
const (
	enoughHours    = 7 * 24
	enoughFailures = 3
	enoughRepairs  = 1
)

// LeastHours is the exposure below which no number of failures is enough, such as
// a few test trips on the day of commissioning.
const LeastHours = 24

// Risk is the two-state model of one asset. An estimate is nil while there are
// no hours to base it on.
type Risk struct {
	State          wire.AssetState `json:"state"`
	Failures       int             `json:"failures"`
	AvailableHours float64         `json:"available_hours"`
	Repairs        int             `json:"repairs"`
	OutageHours    float64         `json:"outage_hours"`
	FailureRate    *Estimate       `json:"failure_rate"`
	RepairRate     *Estimate       `json:"repair_rate"`
	Outage         *Horizons       `json:"outage"`   // being in a forced outage at some time within
	Restored       *Horizons       `json:"restored"` // the present forced outage ending within
	Peers          int             `json:"peers"`    // other assets whose history was borrowed
	// TooLittleHistory marks figures that say more of the prior than of the asset.
	TooLittleHistory bool `json:"too_little_history"`
	TooFewRepairs    bool `json:"too_few_repairs"`
}

// Kind is what assets of one kind say of each other. The zero value has no
// members, and leaves each asset to its own history.
type Kind struct{ Failure, Repair Pool }

// NewKind pools the records of all the assets of a kind.
func NewKind(records []Record) Kind {
	failures, repairs := make([]Count, len(records)), make([]Count, len(records))
	for i, r := range records {
		failures[i], repairs[i] = r.Failures, r.Repairs
	}
	return Kind{NewPool(failures), NewPool(repairs)}
}

// Risk looks ahead from state for one of the kind's members.
func (k Kind) Risk(of Record, state wire.AssetState) Risk {
	failure, repair := k.Failure.Rate(of.Failures), k.Repair.Rate(of.Repairs)
	r := Risk{
		State: state, Failures: of.Failures.Events, AvailableHours: of.Failures.Hours,
		Repairs: of.Repairs.Events, OutageHours: of.Repairs.Hours,
		FailureRate: failure.Estimate(), RepairRate: repair.Estimate(), Peers: failure.Peers,
		TooLittleHistory: failure.TooLittle(),
		TooFewRepairs:    repair.Evidence.Hours < enoughHours && repair.Evidence.Events < enoughRepairs,
	}
	if state == wire.ForcedOutage {
		certain := Estimate{1, 1, 1}
		r.Outage, r.Restored = &Horizons{certain, certain, certain}, repair.Horizons()
	} else {
		r.Outage = failure.Horizons()
	}
	return r
}
