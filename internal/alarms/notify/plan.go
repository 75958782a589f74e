package notify

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	// atOnce bounds the changes, and the steps, in one transaction.
	atOnce = 200
	// maxQueued bounds the unfinished messages of one channel.
	maxQueued = 2000

	// A recipient gets up to burst messages in burstWindow, and then summaries.
	burst       = alarm.FloodStart
	burstWindow = alarm.FloodWindow * time.Millisecond
	// Summaries are summaryGap apart, or urgentGap if a new high alarm waits.
	summaryGap = 5 * time.Minute
	urgentGap  = time.Minute
)

// planner turns alarm changes and due steps into messages, in one transaction.
type planner struct {
	*Service
	u     *setup
	tx    store.NotifyTx
	now   time.Time
	opens map[int64]time.Time // by route
}

// plan deals with everything that is due.
func (s *Service) plan(ctx context.Context) error {
	for {
		now := s.c.Now()
		if due, err := s.c.Store.PagingDue(ctx, moment(now)); err != nil || !due {
			return err
		}
		full := false
		if err := s.planning(ctx, now, func(p *planner) {
			changes := p.tx.TakeChanges(atOnce)
			for _, change := range changes {
				p.follow(change)
			}
			steps := p.tx.TakeSteps(moment(now), atOnce)
			for _, e := range steps {
				p.resume(e)
			}
			p.gather()
			full = len(changes) == atOnce || len(steps) == atOnce
		}); err != nil || !full {
			return err
		}
	}
}

func (s *Service) planning(ctx context.Context, now time.Time, fn func(*planner)) error {
	s.editing.Lock()
	defer s.editing.Unlock()
	return s.c.Store.Notify(ctx, func(tx store.NotifyTx) {
		fn(&planner{Service: s, u: s.setup.Load(), tx: tx, now: now, opens: map[int64]time.Time{}})
	})
}

func (p *planner) follow(change alarm.Change) {
	o := change.Alarm
	switch change.Kind {
	case alarm.KindRaised, alarm.KindWorsened, alarm.KindReleased:
		if o.Unacknowledged() && o.Held == "" {
			p.tx.StopEscalating(o.ID)
			p.route(o, change.ID)
		}
	case alarm.KindCleared:
		p.tx.StopEscalating(o.ID)
		p.tx.AddRestorations(o.ID)
	case alarm.KindAcknowledged, alarm.Shelved, alarm.Suppressed, alarm.OutOfService:
		p.tx.StopEscalating(o.ID)
		p.tx.Withdraw(o.ID)
	}
}

// route starts an alarm on each route that takes it now. If only their hours
// keep them from it, the alarm waits for the first to open.
func (p *planner) route(o alarm.Occurrence, round int64) {
	var (
		taken bool
		first time.Time
		tags  = p.c.Fleet.Tags(o.Site)
	)
	for _, r := range p.u.routes {
		if !r.takes(o.Priority, tags) {
			continue
		}
		if opens := p.opening(r); !opens.After(p.now) {
			taken = true
			p.begin(o, r, store.Escalation{Alarm: o.ID, Route: r.ID, Round: round})
		} else if first.IsZero() || opens.Before(first) {
			first = opens
		}
	}
	if !taken && !first.IsZero() && o.Active() {
		p.tx.Schedule(store.Escalation{Alarm: o.ID, Round: round, Due: moment(first)})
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

// begin takes step e now if it has no wait, or else schedules it.
func (p *planner) begin(o alarm.Occurrence, r Route, e store.Escalation) {
	if e.Step >= len(r.Steps) {
		return
	}
	if wait := r.Steps[e.Step].after(); wait == 0 {
		p.take(o, r, e)
	} else if o.Active() {
		e.Due = moment(p.now.Add(wait))
		p.tx.Schedule(e)
	}
}

func (p *planner) take(o alarm.Occurrence, r Route, e store.Escalation) {
	for _, to := range r.Steps[e.Step].To {
		if !aboutChannel(o) || o.Name != failingAlarm(to.Channel) {
			p.tx.AddPage(to, e)
		}
	}
	e.Step++
	p.begin(o, r, e)
}

// resume goes on with an escalation whose time has come.
func (p *planner) resume(e store.Escalation) {
	o := p.tx.Alarm(e.Alarm)
	if !o.NeedsAttention() {
		return
	}
	if e.Route == 0 {
		p.route(o, e.Round)
	} else if r, ok := Find(p.u.routes, e.Route); ok && !r.Paused && e.Step < len(r.Steps) {
		p.take(o, r, e)
	}
}

// gather puts the pages that are due into messages.
func (p *planner) gather() {
	pages, alarms := p.tx.DuePages(moment(p.now))
	var order []store.Recipient
	byRecipient := map[store.Recipient][]store.Page{}
	for _, page := range pages {
		_, exists := Find(p.u.channels, page.Channel)
		if !exists || alarms[page.Alarm].ID == 0 {
			p.tx.DropPage(page.ID)
			continue
		}
		if byRecipient[page.Recipient] == nil {
			order = append(order, page.Recipient)
		}
		byRecipient[page.Recipient] = append(byRecipient[page.Recipient], page)
	}
	for _, to := range order {
		p.gatherFor(to, byRecipient[to], alarms)
	}
}

func (p *planner) gatherFor(to store.Recipient, pages []store.Page, alarms map[int64]alarm.Occurrence) {
	sent, summarised := p.tx.Recent(to, moment(p.now.Add(-burstWindow)), KindSummary)
	summaryDue := false
	for _, page := range pages {
		o := alarms[page.Alarm]
		if o.Flood == 0 && !o.Chattering && sent < burst {
			sent++
			p.tx.Paged(page.ID, p.queue(to, p.single(o, page.Step)), !o.Active())
			continue
		}
		gap := summaryGap
		if urgent(o) {
			gap = urgentGap
		}
		if next := summarised.Time().Add(gap); next.After(p.now) {
			p.tx.Postpone(page.ID, moment(next))
		} else {
			summaryDue = true
		}
	}
	if summaryDue {
		p.summarise(to)
	}
}

func (p *planner) summarise(to store.Recipient) {
	pages, alarms := p.tx.PagesFor(to)
	id := p.queue(to, p.summary(alarms))
	for _, page := range pages {
		p.tx.Paged(page.ID, id, !alarms[page.Alarm].Active())
	}
}

// queue adds a message for a recipient, and returns its id.
func (p *planner) queue(to store.Recipient, d draft) int64 {
	c, _ := Find(p.u.channels, to.Channel)
	m, _ := p.address(c, to.To, d, p.now)
	id := p.tx.Add(m)
	p.tx.GiveUp(c.ID, maxQueued, "pushed out of a full queue by newer messages", moment(p.now))
	return id
}
