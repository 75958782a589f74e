// Package rules turns readings and time into alarm changes, asset states and
// start attempts. It does no I/O and reads no clock, so the same engine runs
// live in the gateway and over stored history. docs/reference/rules.md gives the rules.
package rules

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Instant is one moment on both clocks. Delays use only Mono, which may start
// anywhere; records are stamped from Wall.
type Instant struct {
	Wall time.Time
	Mono time.Duration
}

// Output is what one call changed. The caller numbers the records and stores
// them and Save together, or neither.
type Output struct {
	Records  []wire.Record
	Save     map[string][]byte // keys start with "rules/"; a nil value deletes
	Switches []Switch          // to be done once Save is stored
}

// Engine applies one site's rules. It is not safe for concurrent use.
type Engine struct {
	in           inputs
	alarms       []*alarm
	alarmsByName map[string]*alarm
	assets       []*asset
	outputs      []*outputRule
	calculations []*calculation
	sums         map[string]*sum // by point
	latest       Instant         // the one with the highest Mono so far
	begun        bool
	source       SourceTime // of the event being taken in

	// What was saved under names that the site file no longer has. The first
	// Scan or Tick ends them.
	goneAlarms []*alarm
	goneAssets []*asset

	out Output
}

// New builds the engine for a site. saved is what earlier Outputs asked to
// keep; keys that are not the engine's are ignored.
func New(cfg *site.Config, saved map[string][]byte) *Engine {
	e := &Engine{sums: restoreSums(saved)}
	e.build(cfg)
	e.restore(saved)
	return e
}

func (e *Engine) build(cfg *site.Config) {
	e.in.init(cfg)
	e.buildCalculations(cfg.Calculated)
	for i := range cfg.Ports {
		if port := &cfg.Ports[i]; port.Enabled {
			e.alarms = append(e.alarms, portAlarm(port, &e.in))
		}
	}
	for i := range cfg.Alarms {
		a := ruleAlarm(&cfg.Alarms[i], &e.in)
		if name := cfg.Alarms[i].Coded; name != "" {
			_, p := cfg.Point(name)
			a.wordByState(name, p)
		}
		e.alarms = append(e.alarms, a)
	}
	for _, d := range e.in.devices {
		e.alarms = append(e.alarms, silenceAlarm(d, &e.in))
	}
	e.alarmsByName = map[string]*alarm{}
	for _, a := range e.alarms {
		e.alarmsByName[a.name] = a
	}
	for i := range cfg.Assets {
		e.assets = append(e.assets, newAsset(&cfg.Assets[i], &e.in))
	}
	for i := range cfg.Outputs {
		if output := &cfg.Outputs[i]; output.Rule != nil {
			e.outputs = append(e.outputs, newOutputRule(output, &e.in))
		}
	}
}

// Scan takes in one poll, seen at the given instant. Points that the site file
// does not have are ignored. It allocates nothing unless something changes.
func (e *Engine) Scan(at Instant, scan *wire.Scan) Output {
	e.in.take(at.Mono, scan, false)
	return e.Tick(at)
}

// Tick lets time pass: delays run out and the sun moves.
func (e *Engine) Tick(at Instant) Output {
	// Polls of different buses may be handed over a moment out of order. Alarms
	// keep the time they were seen, but an asset's states must not cross.
	if !e.begun || at.Mono >= e.latest.Mono {
		e.latest, e.begun = at, true
	}
	e.in.moveSun(e.latest.Wall)
	for _, c := range e.calculations {
		c.update(&e.in, e.latest)
		if c.advances {
			e.saveHeat(c.transformer)
		}
	}
	e.endGone(at.Wall)
	// A channel that jumps from one band to the other must not end on "normal".
	for _, a := range e.alarms {
		if a.band && a.active {
			e.advance(a, at)
		}
	}
	for _, a := range e.alarms {
		e.advance(a, at)
	}
	for _, o := range e.outputs {
		// What a buffered event called for is long past, and may have been undone since.
		if !e.in.behind(o.needs) && o.due(at.Mono, SourceTime{}) {
			e.toggle(o)
		}
	}
	for _, a := range e.assets {
		e.update(a, e.stateTime(a))
	}
	return e.flush()
}

// Interrupt says that the gateway was not watching from since. Every asset
// becomes unknown at that time, and is announced again once its points have
// been polled anew. Alarms and outages stand; a start under way is forgotten.
func (e *Engine) Interrupt(since time.Time) Output {
	for _, assets := range [][]*asset{e.assets, e.goneAssets} {
		for _, a := range assets {
			a.start.forget()
			if a.state != wire.Unknown {
				e.announce(a, wire.Unknown, since)
			}
		}
	}
	for _, c := range e.calculations {
		c.interrupt()
	}
	e.saveSums()
	e.in.unpoll()
	e.begun = false
	return e.flush()
}

// Shift says that the wall clock was corrected by d, and moves the times taken
// in this run with it. The next Output saves them.
func (e *Engine) Shift(d time.Duration) {
	e.latest.Wall = e.latest.Wall.Add(d)
	for _, s := range e.sums {
		if s.Heat != nil && s.Heat.thisRun {
			s.Heat.At += d.Milliseconds()
		}
	}
	for _, a := range e.alarms {
		if a.active && a.shown.Clock == "" && a.since.shift(d) {
			e.saveAlarm(a)
		}
	}
	for _, a := range e.assets {
		if a.since.shift(d) {
			e.saveAsset(a)
		}
	}
}

// Present lists each active alarm and the state of each asset that has had
// one, stamped with when it began.
func (e *Engine) Present() []wire.Record {
	var records []wire.Record
	for _, a := range e.alarms {
		if a.active {
			records = append(records, a.record())
		}
	}
	for _, a := range e.assets {
		if !a.since.IsZero() {
			records = append(records, a.record())
		}
	}
	return records
}

func (e *Engine) endGone(now time.Time) {
	for _, a := range e.goneAlarms {
		e.changeAlarm(a, now, "")
	}
	for _, a := range e.goneAssets {
		if a.state != wire.Unknown {
			e.announce(a, wire.Unknown, now)
		}
		e.save(assetKey+a.name, nil)
	}
	e.goneAlarms, e.goneAssets = nil, nil
}

func (e *Engine) emit(r wire.Record) { e.out.Records = append(e.out.Records, r) }

func (e *Engine) flush() Output {
	out := e.out
	e.out = Output{}
	return out
}

// stamp is when something began.
type stamp struct {
	time.Time
	thisRun bool // taken from the clock that Shift corrects
}

func stampAt(t time.Time) stamp { return stamp{t.Round(0), true} }

func (s *stamp) shift(d time.Duration) bool {
	if s.thisRun {
		s.Time = s.Add(d)
	}
	return s.thisRun
}
