package rules

import (
	"reflect"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Reconfigure changes to another set-up with nothing lost or repeated. Alarms
// and assets that keep their names keep their states. Readings, histories,
// running delays and start attempts last where their definitions did not
// change. What was removed is ended, as after a restart.
func (e *Engine) Reconfigure(at Instant, cfg *site.Config) Output {
	old := *e // only its state is used: its conditions are tied to e
	*e = Engine{latest: old.latest, begun: old.begun, out: old.out, sums: old.sums}
	e.build(cfg)
	e.in.inherit(&old.in)
	e.inheritAlarms(slices.Concat(old.alarms, old.goneAlarms))
	e.inheritAssets(slices.Concat(old.assets, old.goneAssets))
	for _, was := range old.outputs {
		if o := e.resumeOutput(was.name, was.point); o != nil {
			o.inherit(was.alarm)
		}
	}
	return e.Tick(at)
}

func (in *inputs) inherit(old *inputs) {
	before := map[string]*device{}
	for _, d := range old.devices {
		before[d.Name] = d
	}
	for _, d := range in.devices {
		if was := before[d.Name]; was != nil && was.Source == d.Source {
			d.misses, d.silent = was.misses, was.silent
		}
	}
	for name, slot := range in.slots {
		from := old.slot(name)
		if slot < firstPoint || from < firstPoint || !in.points[slot].readsLike(&old.points[from]) {
			continue
		}
		p, was := &in.points[slot], &old.points[from]
		p.polled, p.readAt, p.misses = was.polled, was.readAt, was.misses
		in.fresh[slot], in.steady[slot] = old.fresh[from], old.steady[from]
		for _, h := range p.histories {
			if was := old.histories[h.History]; was != nil {
				h.Tracker = was.Tracker
				in.fresh[h.slot], in.steady[h.slot] = old.fresh[was.slot], old.steady[was.slot]
			}
		}
	}
}

// readsLike reports whether a reading of q is also one of p.
func (p *point) readsLike(q *point) bool {
	return p.device.Source == q.device.Source && reflect.DeepEqual(p.cfg.Address, q.cfg.Address)
}

func (a *alarm) inherit(was *alarm) {
	a.active, a.since, a.shown = was.active, was.since, was.shown
	if a.watches == was.watches {
		a.timing, a.timingSince, a.timingFrom = was.timing, was.timingSince, was.timingFrom
	}
}

func (e *Engine) inheritAlarms(old []*alarm) {
	for _, was := range old {
		if a := e.alarmsByName[was.name]; a != nil {
			a.inherit(was)
		} else if was.active {
			e.endRemovedAlarm(was)
		}
	}
}

func (e *Engine) inheritAssets(old []*asset) {
	byName := map[string]*asset{}
	for _, a := range e.assets {
		byName[a.name] = a
	}
	for _, was := range old {
		a := byName[was.name]
		if a == nil {
			e.goneAssets = append(e.goneAssets, was)
			continue
		}
		a.state, a.since, a.memory = was.state, was.since, was.memory
		a.failedStart = a.failedStart && a.start.command != nil
		if a.start.watches == was.start.watches && e.in.polled(a.start.needs) {
			a.start.attempt = was.start.attempt
		}
	}
}
