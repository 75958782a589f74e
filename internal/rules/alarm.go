package rules

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// edgeLag is how long an edge may take to get here from the kernel. Time alone
// ends a GPIO port's debounce only that much later, in case one is on its way.
const edgeLag = 50 * time.Millisecond

// alarm is a rule, a port or a device's silence: they differ only in change.
type alarm struct {
	name              string
	priority          wire.Priority
	raised, restored  string
	reading           func() string // takes the place of both, unless it is nil or gives nothing
	onDelay, offDelay time.Duration
	in                *inputs
	// change says whether values call for leaving the present state.
	change  func(active bool, values []float64) cond.Truth
	needs   []int  // the points that raise and clear it
	watches string // equal for alarms whose change is the same
	port    bool   // stamped with when its delay began
	edges   bool   // its point is reported at every change, so a level lasts until the next
	band    bool   // one side of a channel
	silence bool   // it tells of the link, so no event's time is its own

	active      bool
	since       stamp
	shown       wire.Alarm // as it was raised, which the site file may no longer say
	timing      bool
	timingSince time.Duration
	timingFrom  SourceTime // of the event that began the delay, if one did
}

// textOf joins conditions, any of which may be nil, for comparing.
func textOf(conditions ...*cond.Expr) (text string) {
	for _, c := range conditions {
		text += "\x00"
		if c != nil {
			text += c.String()
		}
	}
	return text
}

func ruleAlarm(cfg *site.Alarm, in *inputs) *alarm {
	when, clears, unless := in.bind(cfg.When), in.bind(cfg.Clear), in.bind(cfg.Unless)
	return &alarm{
		name: cfg.Name, priority: cfg.Priority, raised: cfg.Raised, restored: cfg.Restored,
		onDelay: cfg.For, offDelay: cfg.ClearFor, in: in,
		watches: textOf(cfg.When, cfg.Clear, cfg.Unless), band: cfg.Channel != "", needs: in.pointsOf(cfg.When, cfg.Clear),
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

// wordByState has the alarm say what a point with named states reads.
func (a *alarm) wordByState(name string, p *site.Point) {
	slot := a.in.slot(name)
	a.reading = func() string {
		if v := a.in.steady[slot]; !math.IsNaN(v) {
			return cmp.Or(p.Label, name) + ": " + p.Say(v)
		}
		return ""
	}
}

func portAlarm(cfg *site.Port, in *inputs) *alarm {
	slot, activeHigh := in.slot(cfg.Point), cfg.ActiveHigh
	return &alarm{
		name: cfg.AlarmName(), priority: cfg.Priority, raised: cfg.Raised, restored: cfg.Restored,
		onDelay: cfg.Debounce, offDelay: cfg.Debounce, in: in,
		watches: fmt.Sprintln(cfg.Point, activeHigh), needs: []int{slot}, port: true, edges: in.points[slot].edges,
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
	excuse, needs := in.bind(d.SilentWhen), in.pointsOf(d.SilentWhen)
	noReply, refuses := "No reply from "+d.Name, d.Name+" refuses every read"
	a := &alarm{name: d.AlarmName(), priority: wire.Medium, in: in, silence: true, raised: noReply, restored: "Communication with " + d.Name + " restored"}
	a.change = func(active bool, _ []float64) cond.Truth {
		if active {
			return d.silent.Not()
		}
		a.raised = noReply
		if d.refusing {
			a.raised = refuses
		}
		return cond.Of(d.silent == cond.True && in.polled(needs) && excuse.Eval(in.steady) != cond.True)
	}
	return a
}

// delay is how long a call to leave the present state must last.
func (a *alarm) delay() time.Duration {
	if a.active {
		return a.offDelay
	}
	return a.onDelay
}

// due runs the alarm's delay and reports whether it should now change state.
func (a *alarm) due(now time.Duration, source SourceTime) bool {
	change, delay := a.change(a.active, a.in.fresh), a.delay()
	if a.edges && a.timing && change == cond.False && now-a.timingSince >= delay {
		return true // the level has just ended, but it lasted
	}
	if change != cond.True {
		// A dropped reply does not restart the delay, or a noisy line could put
		// off a long one for ever.
		a.timing = a.timing && change == cond.Unknown && a.change(a.active, a.in.steady) == cond.True
		return false
	}
	if !a.timing {
		a.timing, a.timingSince, a.timingFrom = true, now, source
	}
	if a.edges && delay > 0 {
		delay += edgeLag
	}
	return now-a.timingSince >= delay
}

// advance changes the alarm's state if that is due.
func (e *Engine) advance(a *alarm, at Instant) {
	// The edge that ends a pulse both proves the pulse and begins the way back.
	for a.due(at.Mono, e.source) {
		e.flipAfterDelay(a, at)
	}
}

// flipAfterDelay stamps a port with when its delay began, and any other alarm
// with when it ended.
func (e *Engine) flipAfterDelay(a *alarm, at Instant) {
	switch from := a.timingFrom; {
	case from.Clock != "" && a.port:
		e.changeAlarm(a, from.Time, from.Clock)
	case from.Clock != "" && !a.silence:
		e.changeAlarm(a, from.Time.Add(a.delay()), from.Clock)
	case a.port:
		e.changeAlarm(a, at.Wall.Add(a.timingSince-at.Mono), "")
	default:
		e.changeAlarm(a, at.Wall, "")
	}
}

// endRemovedAlarm has an active alarm restored because the site file no longer has it.
func (e *Engine) endRemovedAlarm(a *alarm) {
	a.reading = nil
	a.priority, a.restored = a.shown.Priority, "Alarm "+a.name+" is no longer configured"
	e.goneAlarms = append(e.goneAlarms, a)
}

func (e *Engine) changeAlarm(a *alarm, now time.Time, clock string) {
	a.active, a.timing, a.since = !a.active, false, stampAt(now)
	a.shown = wire.Alarm{Name: a.name, Active: a.active, Priority: a.priority, Text: a.restored, Clock: clock}
	if a.active {
		a.shown.Text = a.raised
	}
	if a.reading != nil {
		a.shown.Text = cmp.Or(a.reading(), a.shown.Text)
	}
	e.emit(a.record())
	e.saveAlarm(a)
}

func (a *alarm) record() wire.Record {
	shown := a.shown
	return wire.Record{Time: a.since.Time, Alarm: &shown}
}
