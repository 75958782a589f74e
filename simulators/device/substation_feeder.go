package device

import "github.com/forewarn-ews/forewarn/internal/wire"

// sequence is where a feeder stands in its single-shot auto-reclose.
type sequence int

const (
	healthy  sequence = iota
	dead              // the relay has opened the breaker, and the arc may die
	closing           // the reclose is commanded
	reclosed          // it held; the relay's flag is still up
	refused           // it did not hold; the command is still up
	lockedOut
)

// Durations, in seconds. They are slow enough for a poll every second.
const (
	deadTime    = 5
	closeTakes  = 2
	closeFails  = 3
	reclaimTime = 20
	refusedTime = 10
)

func (s sequence) closed() bool    { return s == healthy || s == reclosed }
func (s sequence) commanded() bool { return s == closing || s == reclosed || s == refused }
func (s sequence) lockout() bool   { return s == refused || s == lockedOut }

// feeder is an overhead line with its breaker and relay.
type feeder struct {
	timeline[sequence]
	rates    FeederRates
	peakAmps float64
	books    Books

	dice      dice
	supply    *repairable
	busyFrom  int64
	permanent bool // the present fault
}

func newFeeder(d dice, opts SubstationOptions, supply *repairable) *feeder {
	f := &feeder{dice: d, supply: supply, busyFrom: orNever(opts.Busy), peakAmps: d.spread(70, 150)}
	f.rates = FeederRates{Fault: 1 / d.spread(60, 240), Permanent: d.spread(0.1, 0.3), Repair: 1 / d.spread(2, 6)}
	f.timeline = timeline[sequence]{steps: []step[sequence]{{at: opts.Since.Unix()}}, next: f.follow}
	return f
}

func (f *feeder) follow(last step[sequence]) step[sequence] {
	after := func(wait int64, s sequence) step[sequence] { return step[sequence]{last.at + wait, s} }
	switch last.state {
	case healthy:
		return step[sequence]{f.nextFault(last.at), dead}
	case dead:
		return after(deadTime, closing)
	case closing:
		next := after(closeTakes, reclosed)
		if f.permanent {
			next = after(closeFails, refused)
		}
		f.books.noteStart(next.at, !f.permanent)
		return next
	case reclosed:
		return after(reclaimTime, healthy)
	case refused:
		return after(refusedTime, lockedOut)
	}
	takes := f.dice.wait(f.rates.Repair)
	f.books.noteOutage(last.at-refusedTime, refusedTime+takes)
	return after(takes, healthy)
}

// nextFault passes over faults that would strike a line with no supply, or one
// whose supply fails during the reclose.
func (f *feeder) nextFault(at int64) int64 {
	for {
		natural := at + f.dice.wait(f.rates.Fault)
		extra := max(at, f.busyFrom) + f.dice.between(30, 15*minute)
		at = min(natural, extra)
		f.permanent = f.dice.Float64() < f.rates.Permanent && at == natural
		if !f.supply.out(at) && f.supply.index(at) == f.supply.index(at+minute) {
			return at
		}
	}
}

func (f *feeder) asset(at int64) wire.AssetState {
	switch s := f.at(at).state; {
	case s.lockout():
		return wire.ForcedOutage
	case f.supply.out(at):
		return wire.NoResource
	case s.closed():
		return wire.InService
	}
	return wire.Reserve
}
