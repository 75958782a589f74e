package device

import (
	"fmt"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Feeders is the number of outgoing lines of a substation.
const Feeders = 4

// TransformerAsset is the name of the transformer in a substation's books.
const TransformerAsset = "transformer"

// FeederAsset is the name of a feeder, counted from 0, in the books.
func FeederAsset(i int) string { return fmt.Sprintf("feeder%d", i+1) }

// FeederRates are the true rates of one feeder.
type FeederRates struct {
	Fault     float64 // per energised hour
	Permanent float64 // the chance that a fault outlasts the reclose
	Repair    float64 // per hour of lockout
}

// Rates per hour that every substation shares.
const (
	TransformerFailure = 1.0 / 1500
	TransformerRepair  = 1.0 / 5
	chargerFailure     = 1.0 / 1000
	chargerRepair      = 1.0 / 4
)

// SubstationOptions describe one substation.
type SubstationOptions struct {
	Seed  uint64
	Since time.Time // when the books open
	Lon   float64   // degrees east, for the daily load curve

	// Busy, if set, is when extra transient faults begin: about one every two
	// minutes over all feeders.
	Busy time.Time
	// Charger, if set, is an extra failure of the battery charger.
	Charger Outage
}

// Substation is the I/O node of a 33/11 kV station with one transformer.
type Substation struct {
	opts      SubstationOptions
	noise     noise
	registers []Register

	mu          sync.Mutex
	transformer *repairable
	charger     *repairable
	feeders     [Feeders]*feeder
}

// NewSubstation draws each feeder's load and rates from the seed.
func NewSubstation(opts SubstationOptions) *Substation {
	s := &Substation{opts: opts, noise: noise(mix(opts.Seed)), registers: substationRegisters()}
	s.transformer = newRepairable(newDice(opts.Seed, 1), opts.Since, TransformerFailure, TransformerRepair, Outage{})
	s.charger = newRepairable(newDice(opts.Seed, 2), opts.Since, chargerFailure, chargerRepair, opts.Charger)
	for i := range s.feeders {
		s.feeders[i] = newFeeder(newDice(opts.Seed, 3+uint64(i)), opts, s.transformer)
	}
	return s
}

// Rates gives the truth about a feeder, counted from 0.
func (s *Substation) Rates(feeder int) FeederRates { return s.feeders[feeder].rates }

// Changes implements Model.
func (s *Substation) Changes(from, to time.Time) []time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	times := append(s.transformer.changes(from, to), s.charger.changes(from, to)...)
	for _, f := range s.feeders {
		times = append(times, f.changes(from, to)...)
	}
	return merged(times)
}

// Books implements Model. A feeder's starts are its recloses.
func (s *Substation) Books(from, to time.Time) map[string]Books {
	changes := s.Changes(from, to)
	s.mu.Lock()
	defer s.mu.Unlock()
	books := map[string]Books{TransformerAsset: s.transformer.within(from, to)}
	for i, f := range s.feeders {
		books[FeederAsset(i)] = f.books.within(from, to, changes, f.asset)
	}
	return books
}

// repairable is a part that fails and is repaired at constant rates. Its state
// is whether it is out.
type repairable struct {
	timeline[bool]
	books Books
}

func newRepairable(d dice, since time.Time, failure, repair float64, extra Outage) *repairable {
	extraAt := orNever(extra.At)
	return failing(since, func(from int64) (at, takes int64) {
		at, takes = from+d.wait(failure), d.wait(repair)
		if extraAt <= at {
			at, takes, extraAt = max(extraAt, from), max(1, int64(extra.Repair.Seconds())), never
		}
		return at, takes
	})
}

// failing is a part whose next fault, and the seconds that it takes to repair,
// are drawn each time that it returns to service.
func failing(since time.Time, fault func(from int64) (at, takes int64)) *repairable {
	r := &repairable{}
	var at, takes int64
	r.steps = []step[bool]{{at: since.Unix()}}
	r.next = func(last step[bool]) step[bool] {
		if last.state {
			return step[bool]{last.at + takes, false}
		}
		at, takes = fault(last.at)
		r.books.noteOutage(at, takes)
		return step[bool]{at, true}
	}
	return r
}

func (r *repairable) out(at int64) bool { return r.at(at).state }

func (r *repairable) within(from, to time.Time) Books {
	changes := r.changes(from, to) // before r.books is read: it may grow
	return r.books.within(from, to, changes, func(at int64) wire.AssetState { return inServiceUnless(r.out(at)) })
}

func inServiceUnless(out bool) wire.AssetState {
	if out {
		return wire.ForcedOutage
	}
	return wire.InService
}
