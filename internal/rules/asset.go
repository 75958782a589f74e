package rules

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

type asset struct {
	name  string
	rules []stateRule
	needs []int // the points that must have been polled before anything is said
	start starter

	state wire.AssetState // as last announced
	since stamp           // zero until then
	memory
}

// memory is what an asset's readings cannot tell, and so must outlast silence
// and restarts.
type memory struct {
	outage      wire.AssetState // the outage whose condition has not been seen to end, or ""
	failedStart bool
}

type stateRule struct {
	state wire.AssetState
	when  *cond.Program
	holds cond.Truth // over the steady values, as of this update
}

func newAsset(cfg *site.Asset, in *inputs) *asset {
	a := &asset{name: cfg.Name, state: wire.Unknown, start: newStarter(cfg, in)}
	for _, r := range cfg.States {
		a.rules = append(a.rules, stateRule{state: r.State, when: in.bind(r.When)})
		a.needs = append(a.needs, in.pointsOf(r.When)...)
	}
	return a
}

// holds is False for a state that the asset has no condition for.
func (a *asset) holds(state wire.AssetState) cond.Truth {
	if i := slices.IndexFunc(a.rules, func(r stateRule) bool { return r.state == state }); i >= 0 {
		return a.rules[i].holds
	}
	return cond.False
}

func (e *Engine) update(a *asset, at Instant) {
	if !e.in.polled(a.needs) {
		return
	}
	for i := range a.rules {
		a.rules[i].holds = a.rules[i].when.Eval(e.in.steady)
	}
	before := a.memory
	a.noteEnds()
	outcome := a.start.step(at.Mono, &e.in)
	if outcome != cond.Unknown {
		e.emit(wire.Record{Time: at.Wall, Start: &wire.Start{Asset: a.name, OK: outcome == cond.True}})
		a.failedStart = outcome == cond.False
	}
	state := a.declared()
	if state.Outage() {
		a.outage = state
	} else {
		a.outage = ""
		if a.failedStart {
			state = wire.ForcedOutage
		}
	}
	// The cloud takes a failed start as a forced outage until the next state,
	// so any other state must be said again.
	if state != a.state || outcome == cond.False && state != wire.ForcedOutage {
		e.announce(a, state, at.Wall)
	} else if a.memory != before {
		e.saveAsset(a)
	}
}

// noteEnds forgets an outage that is seen to be over.
func (a *asset) noteEnds() {
	ended := a.outage != "" && a.holds(a.outage) == cond.False
	if ended || a.holds(wire.InService) == cond.True {
		a.memory = memory{}
	}
}

// declared is the state that the conditions give, failed starts apart.
func (a *asset) declared() wire.AssetState {
	unseen := a.outage != "" && a.holds(a.outage) == cond.Unknown
	doubt := false // an earlier condition might hold
	for _, r := range a.rules {
		switch {
		case unseen && r.state == a.outage:
			return a.outage
		case r.holds == cond.Unknown:
			doubt = true
		case r.holds == cond.False, unseen && !r.state.Outage():
		case doubt && (r.state == wire.InService || r.state == wire.Reserve):
			return wire.Unknown
		default: // an outage or the dark explains why a drive is silent
			return r.state
		}
	}
	if doubt {
		return wire.Unknown
	}
	return wire.Reserve
}

func (e *Engine) announce(a *asset, state wire.AssetState, now time.Time) {
	a.state, a.since = state, stampAt(now)
	e.emit(a.record())
	e.saveAsset(a)
}

func (a *asset) record() wire.Record {
	return wire.Record{Time: a.since.Time, State: &wire.State{Asset: a.name, Is: a.state}}
}
