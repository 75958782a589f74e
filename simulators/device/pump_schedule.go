package device

import (
	"sort"

	"github.com/forewarn-ews/forewarn/internal/rules/sun"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// light is how much the panels give.
type light int

const (
	dark   light = iota // not enough to power the drive
	dim                 // not enough to lift water
	bright              // the sun is above pumpingSun
)

// Elevations of the sun, in degrees.
const (
	wakingSun  = -2
	pumpingSun = 12
)

type activity int

const (
	idle     activity = iota // free to start
	full                     // waiting for the tank to empty
	starting                 // commanded, but not yet turning
	running
	stalled // still commanded, after failing to start
	tripped
)

// Fault codes.
const (
	faultOvercurrent = 1 + iota
	faultDryRun
	faultOverheat
	faultNoStart
)

// Durations, in seconds.
const (
	startTakes   = 4
	startGivesUp = 30
	stallShown   = 10
	restartDelay = 20
	lastStart    = 5 * minute // no start this soon before the sun is too low
)

type pumpState struct {
	light light
	doing activity
	fault int

	wear    wear
	repairs int64 // ended so far
}

func (s pumpState) asset() wire.AssetState {
	switch {
	case s.fault != 0:
		return wire.ForcedOutage
	case s.doing == running:
		return wire.InService
	case s.light != bright:
		return wire.NoResource
	}
	return wire.Reserve
}

// pumpSchedule draws what a pump does next.
type pumpSchedule struct {
	opts  PumpOptions
	rates PumpRates
	dice  dice
	wears dice
	books Books

	busyFrom, tripFrom, wornFrom int64
	lightEnds                    int64
	activityEnds                 int64
	life                         int64 // running seconds left before the next trip
	willStart                    bool  // the outcome of the attempt under way
}

func newPumpSchedule(opts PumpOptions, rates PumpRates) *pumpSchedule {
	s := &pumpSchedule{opts: opts, rates: rates, dice: newDice(opts.Seed, 1), busyFrom: orNever(opts.Busy), tripFrom: orNever(opts.Trip.At)}
	s.life = s.dice.wait(rates.Failure)
	s.wears, s.wornFrom = newDice(opts.Seed, 2), orNever(opts.Worn.At)
	return s
}

func (s *pumpSchedule) first() step[pumpState] {
	at := s.opts.Since.Unix()
	s.lightEnds, s.activityEnds = s.nextLight(at), at+restartDelay
	return step[pumpState]{at, pumpState{light: s.lightAt(at), wear: s.wears.wear(s.rates.Wear)}}
}

func (s *pumpSchedule) lightAt(at int64) light {
	switch elevation := sun.Elevation(instant(at), s.opts.Lat, s.opts.Lon); {
	case elevation > pumpingSun:
		return bright
	case elevation > wakingSun:
		return dim
	}
	return dark
}

// nextLight is when the light next changes; near a pole, it looks a year ahead.
func (s *pumpSchedule) nextLight(from int64) int64 {
	const stride = 30 * minute
	now, at := s.lightAt(from), from
	for at < from+366*day && s.lightAt(at+stride) == now {
		at += stride
	}
	return at + 1 + int64(sort.Search(stride-1, func(i int) bool { return s.lightAt(at+1+int64(i)) != now }))
}

func (s *pumpSchedule) next(last step[pumpState]) step[pumpState] {
	state, at := last.state, min(s.lightEnds, s.activityEnds)
	if state.doing == running {
		at = min(at, last.at+s.life, last.at+state.wear.left, max(min(s.tripFrom, s.wornFrom), last.at+1))
		s.life -= at - last.at
		s.age(last.at, at, &state.wear)
	}
	if at == s.lightEnds {
		state.light, s.lightEnds = s.lightAt(at), s.nextLight(at)
	}
	if state.doing == running {
		s.stop(at, &state)
	} else if at == s.activityEnds {
		s.proceed(at, &state)
	}
	return step[pumpState]{at, state}
}

// stop ends a run, for whichever reason has come up.
func (s *pumpSchedule) stop(at int64, state *pumpState) {
	switch {
	case state.wear.left == 0:
		state.doing, state.fault, state.wear = tripped, faultOvercurrent, s.wears.wear(s.rates.Wear)
		s.repair(at, s.wears.wait(s.rates.Repair))
		s.books.Outages[len(s.books.Outages)-1].Worn = s.books.Wears[len(s.books.Wears)-1].At
	case s.life == 0:
		s.life = s.dice.wait(s.rates.Failure)
		state.doing, state.fault = tripped, faultOvercurrent+s.dice.IntN(3)
		s.repair(at, s.dice.wait(s.rates.Repair))
	case at >= s.tripFrom:
		s.tripFrom = never
		state.doing, state.fault = tripped, faultDryRun
		s.repair(at, max(1, int64(s.opts.Trip.Repair.Seconds())))
	case state.light != bright:
		state.doing, s.activityEnds = idle, s.lightEnds
	default:
		state.doing, s.activityEnds = full, s.cycle(at, s.dice.between(15*minute, hour), s.dice.between(30, 60))
	}
}

// proceed ends any activity but a run.
func (s *pumpSchedule) proceed(at int64, state *pumpState) {
	switch state.doing {
	case idle, full:
		if state.light != bright || s.lightEnds-at < lastStart {
			state.doing, s.activityEnds = idle, s.lightEnds
			return
		}
		chance := s.rates.FailedStart
		if at >= s.busyFrom {
			chance /= 100
		}
		state.doing, s.activityEnds = starting, at+startGivesUp
		s.willStart = s.dice.Float64() >= chance
		if s.willStart {
			s.activityEnds = at + startTakes
		}
	case starting:
		s.books.noteStart(at, s.willStart)
		if s.willStart {
			state.doing, s.activityEnds = running, s.cycle(at, s.dice.between(2*hour, 7*hour), s.dice.between(2*minute, 4*minute))
		} else {
			state.doing, state.fault, s.activityEnds = stalled, faultNoStart, at+stallShown
		}
	case stalled:
		state.doing = tripped
		s.repair(at-stallShown, stallShown+s.dice.wait(s.rates.Repair))
	case tripped:
		if state.light == dark && s.opts.Night == Silent {
			s.activityEnds = s.lightEnds // the fault cannot be reset without power
			return
		}
		state.doing, state.fault, s.activityEnds = idle, 0, at+restartDelay
		state.repairs++
	}
}

func (s *pumpSchedule) repair(at, takes int64) {
	s.books.noteOutage(at, takes)
	s.activityEnds = at + takes
}

// cycle is when filling or emptying the tank ends: after the usual time, or
// after the brief one once the pump is busy.
func (s *pumpSchedule) cycle(at, usual, brief int64) int64 {
	return min(at+usual, max(at, s.busyFrom)+brief)
}
