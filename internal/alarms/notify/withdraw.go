package notify

import (
	"context"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// needless says why a page should no longer be sent, if so.
func needless(page delivery.Page, o alarm.Occurrence) string {
	switch {
	case o.Held != "":
		return "the alarm is " + strings.ReplaceAll(o.Held, "_", " ")
	case page.Step > 0 && o.Acked != 0:
		return "the alarm has been acknowledged"
	}
	return ""
}

// withdrawIfNeedless takes a message out of the queue if any of its pages has
// become needless. Its other pages go into a new one.
func (p *planner) withdrawIfNeedless(message int64) {
	pages, alarms := p.tx.PagesIn(message, wire.MomentOf(p.now))
	var (
		why  string
		keep []delivery.Page
	)
	for _, page := range pages {
		if reason := needless(page, alarms[page.Alarm]); reason != "" {
			why = reason
		} else {
			keep = append(keep, page)
		}
	}
	if why == "" {
		return
	}
	if len(keep) > 0 {
		why = "replaced by a summary without the alarms that need nobody now"
	}
	p.tx.WithdrawMessage(message, why, wire.MomentOf(p.now))
	for _, page := range keep {
		p.tx.Paged(page.ID, 0, page.Step == delivery.Restoration)
	}
}

// withdrawn makes the last check before a try. A hold on an alarm that is over
// and acknowledged changes no occurrence, so the feed does not tell of it.
func (s *Service) withdrawn(ctx context.Context, m delivery.Notification) (stale bool, err error) {
	now := s.c.Now()
	err = s.c.Store.ReadNotify(ctx, func(tx store.NotifyTx) {
		pages, alarms := tx.PagesIn(m.ID, wire.MomentOf(now))
		stale = slices.ContainsFunc(pages, func(page delivery.Page) bool { return needless(page, alarms[page.Alarm]) != "" })
	})
	if err != nil || !stale {
		return false, err
	}
	return true, s.planning(ctx, now, func(p *planner) { p.withdrawIfNeedless(m.ID) })
}
