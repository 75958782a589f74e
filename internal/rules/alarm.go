package rules

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cond"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// alarm is a rule, a port or a device's silence: they differ only in change.
type alarm struct {
	name              string
	priority          wire.Priority
	raised, restored  string
	onDelay, offDelay time.Duration
	in                *inputs
	// change says whether values call for leaving the present state.
	change func(active bool, values []float64) cond.Truth

	active      bool
	since       stamp
	shown       wire.Alarm // as it was raised, which the site file may no longer say
	timing      bool
	timingSince time.Duration
}

func ruleAlarm(cfg *site.Alarm, in *inputs) *alarm {
	when, clears, unless := cfg.When.Bind(in.slot), cfg.Clear.Bind(in.slot), cfg.Unless.Bind(in.slot)
	return &alarm{
		name: cfg.Name, priority: cfg.Priority, raised: cfg.Raised, restored: cfg.Restored,
		onDelay: cfg.For, offDelay: cfg.ClearFor, in: in,
		change: func(active bool, values []float64) cond.Truth {
			holds := when.Eval(values)
			switch {
			case !active:
				return holds.And(unless.Eval(values).Not())
			case clears == nil:
				return holds.Not()
			default: // where the two overlap, the alarm stays up and does not chatter
				return holds.Not().And(clears.Eval(values))
			}
		},
	}
}

func portAlarm(cfg *site.Port, in *inputs) *alarm {
	slot, activeHigh := in.slot(cfg.Point), cfg.ActiveHigh
	return &alarm{
		name: cfg.AlarmName(), priority: cfg.Priority, raised: cfg.Raised, restored: cfg.Restored,
		onDelay: cfg.Debounce, offDelay: cfg.Debounce, in: in,
		change: func(active bool, values []float64) cond.Truth {
			if math.IsNaN(values[slot]) {
				return cond.Unknown
			}
			atLevel := (values[slot] != 0) == activeHigh
			return cond.Of(atLevel != active)
		},
	}
}

// silenceAlarm differs from `unless` in that an excuse must be seen to hold: a
// bad reading, likely from the silent device itself, must not hide the silence.
func silenceAlarm(d *device, in *inputs) *alarm {
	excuse, needs := d.SilentWhen.Bind(in.slot), in.pointsOf(d.SilentWhen)
	return &alarm{
		name: d.AlarmName(), priority: wire.Medium, in: in,
		raised: "No reply from " + d.Name, restored: "Communication with " + d.Name + " restored",
		change: func(active bool, _ []float64) cond.Truth {
			if active {
				return d.silent.Not()
			}
			return cond.Of(d.silent == cond.True && in.polled(needs) && excuse.Eval(in.steady) != cond.True)
		},
	}
}

// due runs the alarm's delay and reports whether it should now change state.
func (a *alarm) due(now time.Duration) bool {
	change := a.change(a.active, a.in.fresh)
	if change != cond.True {
		// A dropped reply does not restart the delay, or a noisy line could put
		// off a long one for ever.
		a.timing = a.timing && change == cond.Unknown && a.change(a.active, a.in.steady) == cond.True
		return false
	}
	if !a.timing {
		a.timing, a.timingSince = true, now
	}
	if a.active {
		return now-a.timingSince >= a.offDelay
	}
	return now-a.timingSince >= a.onDelay
}

func (e *Engine) flip(a *alarm, now time.Time) {
	a.active, a.timing, a.since = !a.active, false, stampAt(now)
	a.shown = wire.Alarm{Name: a.name, Active: a.active, Priority: a.priority, Text: a.restored}
	if a.active {
		a.shown.Text = a.raised
	}
	e.emit(a.record())
	e.saveAlarm(a)
}

func (a *alarm) record() wire.Record {
	shown := a.shown
	return wire.Record{Time: a.since.Time, Alarm: &shown}
}
