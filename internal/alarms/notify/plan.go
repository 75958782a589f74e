package notify

import (
	"cmp"
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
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
	// deadlines holds, by id, how long the new pages may be kept back.
	deadlines map[int64]wire.Moment
	// postponed holds, by round and route, when the pages that were kept back
	// and have now been put in a message were due.
	postponed map[[2]int64]wire.Moment
}

// plan deals with everything that is due.
func (s *Service) plan(ctx context.Context) error {
	for {
		now := s.c.Now()
		if due, err := s.c.Store.PagingDue(ctx, wire.MomentOf(now)); err != nil || !due {
			return err
		}
		full := false
		if err := s.planning(ctx, now, func(p *planner) {
			changes := p.tx.TakeChanges(atOnce)
			for _, change := range changes {
				p.follow(change)
			}
			p.gather()
			steps := p.tx.TakeSteps(wire.MomentOf(now), atOnce)
			for _, e := range steps {
				p.resume(e)
			}
			if len(steps) > 0 {
				p.gather()
			}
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
		fn(&planner{Service: s, u: s.setup.Load(), tx: tx, now: now, opens: map[int64]time.Time{},
			deadlines: map[int64]wire.Moment{}, postponed: map[[2]int64]wire.Moment{}})
	})
}

// gather puts the pages that are due into messages.
func (p *planner) gather() {
	pages, alarms := p.tx.DuePages(wire.MomentOf(p.now))
	var order []delivery.Recipient
	byRecipient := map[delivery.Recipient][]delivery.Page{}
	for _, page := range pages {
		_, exists := Find(p.u.channels, page.Channel)
		if !exists || alarms[page.Alarm].ID == 0 || needless(page, alarms[page.Alarm]) != "" {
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

func (p *planner) gatherFor(to delivery.Recipient, pages []delivery.Page, alarms map[int64]alarm.Occurrence) {
	sent, summarised := p.tx.Recent(to, wire.MomentOf(p.now.Add(-burstWindow)), KindSummary)
	summaryDue := false
	for _, page := range pages {
		o := alarms[page.Alarm]
		if page.Due != 0 { // it has been kept back for as long as it may
			summaryDue = true
			continue
		}
		if o.Flood == 0 && !o.Chattering && sent < burst {
			sent++
			p.tx.Paged(page.ID, p.queue(to, p.single(o, page.Step)), !o.Active())
			continue
		}
		gap := summaryGap
		if urgent(o) {
			gap = urgentGap
		}
		next := min(wire.MomentOf(summarised.Time().Add(gap)), cmp.Or(p.deadlines[page.ID], delivery.Parked))
		if next > wire.MomentOf(p.now) {
			p.tx.Postpone(page.ID, next)
		} else {
			summaryDue = true
		}
	}
	if summaryDue {
		p.summarise(to)
	}
}

func (p *planner) summarise(to delivery.Recipient) {
	pages, alarms := p.tx.PagesFor(to, wire.MomentOf(p.now))
	var wanted []delivery.Page
	told := map[int64]alarm.Occurrence{}
	for _, page := range pages {
		if o := alarms[page.Alarm]; o.ID == 0 || needless(page, o) != "" {
			p.tx.DropPage(page.ID)
		} else {
			wanted, told[o.ID] = append(wanted, page), o
		}
	}
	id := p.queue(to, p.summary(told))
	for _, page := range wanted {
		if page.Due != 0 && page.Due < wire.MomentOf(p.now) {
			p.postponed[[2]int64{page.Round, page.Route}] = page.Due
		}
		p.tx.Paged(page.ID, id, !alarms[page.Alarm].Active())
	}
}

// queue adds a message for a recipient, and returns its id.
func (p *planner) queue(to delivery.Recipient, d draft) int64 {
	c, _ := Find(p.u.channels, to.Channel)
	m, _ := p.address(c, to.To, d, p.now)
	id := p.tx.Add(m)
	p.tx.GiveUp(c.ID, maxQueued, "pushed out of a full queue by newer messages", wire.MomentOf(p.now))
	return id
}
