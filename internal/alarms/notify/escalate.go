package notify

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// relapseWithin is how long an alarm that cleared unacknowledged may stay away
// and still go on with its escalation when it comes back.
const relapseWithin = 10 * time.Minute

func (p *planner) follow(change alarm.Change) {
	o := change.Alarm
	switch change.Kind {
	case alarm.KindRaised, alarm.KindWorsened, alarm.KindReleased:
		if o.Unacknowledged() && o.Held == "" {
			p.tx.StopEscalating(o.ID)
			p.route(o, change.ID)
		}
	case alarm.KindCleared:
		p.tx.AddRestorations(o.ID)
	case alarm.KindAcknowledged, alarm.Shelved, alarm.Suppressed, alarm.OutOfService:
		p.tx.StopEscalating(o.ID)
		p.tx.Withdraw(o.ID)
		for _, id := range p.tx.Unsent(o.ID) {
			p.withdrawIfNeedless(id)
		}
	}
}

// route starts an alarm on each route that takes it now, or goes on from where
// its last raise had got to. If only their hours keep the routes from it, the
// alarm waits for the first to open. It waits for a paused route too.
func (p *planner) route(o alarm.Occurrence, round int64) {
	var (
		taken   bool
		first   time.Time
		tags    = p.c.Fleet.Tags(o.Site)
		earlier []delivery.Escalation
	)
	if o.Repeats > 0 {
		earlier = p.tx.TakeOver(o, o.Raised-wire.Moment(relapseWithin.Milliseconds()))
	}
	for _, r := range p.u.routes {
		if !r.takes(o.Priority, tags) {
			continue
		}
		e := delivery.Escalation{Alarm: o.ID, Route: r.ID, Round: round}
		i := slices.IndexFunc(earlier, func(e delivery.Escalation) bool { return e.Route == r.ID && e.Step != delivery.NotBegun })
		switch opens := p.opening(r); {
		case i >= 0:
			taken = taken || !r.Paused
			e.Step, e.Due = earlier[i].Step, earlier[i].Due
			p.carryOn(o, r, e)
		case r.Paused:
			e.Step = delivery.NotBegun
			p.park(e)
		case !opens.After(p.now):
			taken = true
			p.begin(o, r, e)
		case first.IsZero() || opens.Before(first):
			first = opens
		}
	}
	if !taken && !first.IsZero() && o.Active() {
		p.tx.Schedule(delivery.Escalation{Alarm: o.ID, Round: round, Due: wire.MomentOf(first)})
	}
}

// carryOn tells the steps that an earlier raise had reached that the alarm is
// back, and keeps the next step's time.
func (p *planner) carryOn(o alarm.Occurrence, r Route, e delivery.Escalation) {
	if e.Due == delivery.Parked && e.Step < len(r.Steps) {
		e.Due = wire.MomentOf(p.now)
	}
	p.tx.Schedule(e)
	if r.Paused {
		return
	}
	reached := min(e.Step, len(r.Steps))
	for e.Step = 0; e.Step < reached; e.Step++ {
		p.page(o, r, e, delivery.Parked)
	}
}

func (p *planner) opening(r Route) time.Time {
	if r.Hours == nil {
		return p.now
	}
	if _, known := p.opens[r.ID]; !known {
		p.opens[r.ID] = r.Hours.opens(p.now.In(p.zone(r.Hours.Zone)))
	}
	return p.opens[r.ID]
}

// park keeps an escalation until its alarm comes back or its route is changed.
func (p *planner) park(e delivery.Escalation) {
	e.Due = delivery.Parked
	p.tx.Schedule(e)
}

// begin takes step e now if it has no wait, or else schedules it.
func (p *planner) begin(o alarm.Occurrence, r Route, e delivery.Escalation) {
	switch {
	case e.Step >= len(r.Steps):
		p.park(e)
	case r.Steps[e.Step].after() == 0:
		p.take(o, r, e)
	default:
		e.Due = wire.MomentOf(p.now.Add(r.Steps[e.Step].after()))
		p.tx.Schedule(e)
	}
}

// take pages a step's recipients. A summary may keep their pages back for half
// of the next step's wait at most, which leaves them time to act first.
func (p *planner) take(o alarm.Occurrence, r Route, e delivery.Escalation) {
	by := delivery.Parked
	if e.Step+1 < len(r.Steps) {
		by = wire.MomentOf(p.now.Add(r.Steps[e.Step+1].after() / 2))
	}
	p.page(o, r, e, by)
	e.Step++
	p.begin(o, r, e)
}

func (p *planner) page(o alarm.Occurrence, r Route, e delivery.Escalation, by wire.Moment) {
	for _, to := range r.Steps[e.Step].To {
		if aboutChannel(o) && o.Name == failingAlarm(to.Channel) {
			continue
		}
		if id := p.tx.AddPage(to, e, by); id != 0 && (p.deadlines[id] == 0 || by < p.deadlines[id]) {
			p.deadlines[id] = by
		}
	}
}

// resume goes on with an escalation whose time has come.
func (p *planner) resume(e delivery.Escalation) {
	o := p.tx.Alarm(e.Alarm)
	r, exists := Find(p.u.routes, e.Route)
	postponed, toldNow := p.postponed[[2]int64{e.Round, e.Route}]
	switch {
	case o.ID == 0 || o.Acked != 0 || o.Held != "":
	case e.Route == 0:
		tags := p.c.Fleet.Tags(o.Site)
		if !slices.ContainsFunc(p.u.routes, func(r Route) bool { return r.takes(o.Priority, tags) }) {
			p.park(e) // its route was deleted
		} else if o.Active() {
			p.route(o, e.Round)
		}
	case !exists:
	case !o.Active() || r.Paused || e.Step >= len(r.Steps):
		p.park(e)
	case e.Step == delivery.NotBegun:
		p.start(o, r, e)
	case toldNow && postponed < e.Due:
		// The cloud was held up, and the step before has only just been told.
		e.Due = wire.MomentOf(p.now.Add(min(e.Due.Time().Sub(postponed.Time()), r.Steps[e.Step].after()/2)))
		p.tx.Schedule(e)
	default:
		p.take(o, r, e)
	}
}

// start begins a route that was paused when the alarm came.
func (p *planner) start(o alarm.Occurrence, r Route, e delivery.Escalation) {
	switch opens := p.opening(r); {
	case !r.takes(o.Priority, p.c.Fleet.Tags(o.Site)):
	case opens.After(p.now):
		e.Due = wire.MomentOf(opens)
		p.tx.Schedule(e)
	default:
		e.Step = 0
		p.begin(o, r, e)
	}
}

// carriedOver is an escalation under way, once its route's steps have changed.
// It goes on with the first new step that names anybody not yet told.
func carriedOver(e delivery.Escalation, was, is []Step, now wire.Moment) delivery.Escalation {
	if e.Step == delivery.NotBegun {
		e.Due = now
		return e
	}
	since := now
	switch {
	case e.Step >= len(was):
	case e.Due == delivery.Parked:
		since -= wire.Moment(was[e.Step].after().Milliseconds())
	default:
		since = e.Due - wire.Moment(was[e.Step].after().Milliseconds())
	}
	done := was[:min(e.Step, len(was))]
	for e.Step = 0; e.Step < len(is); e.Step++ {
		i := slices.IndexFunc(done, is[e.Step].within)
		if i < 0 {
			e.Due = since + wire.Moment(is[e.Step].after().Milliseconds())
			return e
		}
		done = slices.Delete(slices.Clone(done), i, i+1) // each stands for one, since a repeat is a reminder
	}
	e.Due = delivery.Parked
	return e
}

// within reports whether every recipient of s is one of other's.
func (s Step) within(other Step) bool {
	return !slices.ContainsFunc(s.To, func(to delivery.Recipient) bool { return !slices.Contains(other.To, to) })
}
