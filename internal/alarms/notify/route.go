package notify

import (
	"context"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxSteps      = 10
	maxRecipients = 50 // in a step or a digest
	maxMinutes    = 7 * 24 * 60
)

// Route says who is told of which alarms. An empty list takes all.
type Route struct {
	Named
	Paused     bool            `json:"paused"`
	Tags       []string        `json:"tags"` // the site has any of them
	Priorities []wire.Priority `json:"priorities"`
	Hours      *Hours          `json:"hours"` // nil: always
	Steps      []Step          `json:"steps"`
}

// Step is whom to tell, and how long after the step before or the raise.
type Step struct {
	AfterMinutes float64              `json:"after_minutes"`
	To           []delivery.Recipient `json:"to"`
}

func (s Step) after() time.Duration { return time.Duration(s.AfterMinutes * float64(time.Minute)) }

func (r Route) takes(priority wire.Priority, tags []string) bool {
	return (len(r.Priorities) == 0 || slices.Contains(r.Priorities, priority)) && tagged(tags, r.Tags)
}

func tagged(has, wanted []string) bool {
	return len(wanted) == 0 || slices.ContainsFunc(wanted, func(tag string) bool { return slices.Contains(has, tag) })
}

// SaveRoute checks and stores a route. Escalations under way go on by its
// new steps, and those that a pause had stopped go on when that ends.
func (s *Service) SaveRoute(ctx context.Context, r *Route) error {
	r.Tags, r.Priorities = append([]string{}, r.Tags...), append([]wire.Priority{}, r.Priorities...)
	return s.edit(ctx, r.check, func(tx store.NotifyTx, now wire.Moment) {
		if was, ok := Find(s.Routes(), r.ID); ok {
			for _, e := range tx.OnRoute(r.ID) {
				tx.Schedule(carriedOver(e, was.Steps, r.Steps, now))
			}
		}
		r.ID = tx.SaveSetting(r.ID, kindRoute, r, now)
		tx.Reroute()
	})
}

// DeleteRoute removes a route. An alarm that it alone was escalating goes to
// the next route that takes it, now or once one is saved.
func (s *Service) DeleteRoute(ctx context.Context, id int64) error {
	return s.edit(ctx, always, func(tx store.NotifyTx, _ wire.Moment) {
		tx.DeleteSetting(id, kindRoute)
		route, _ := Find(s.Routes(), id)
		tx.LeaveRoute(id, len(route.Steps))
		tx.Reroute()
	})
}

func (r *Route) check(u *setup) error {
	if slices.ContainsFunc(r.Priorities, func(p wire.Priority) bool { return p.Rank() < 0 }) {
		return invalid(`"priorities" can hold low, medium and high`)
	}
	if len(r.Steps) == 0 || len(r.Steps) > maxSteps {
		return invalid("a route needs 1 to %d steps", maxSteps)
	}
	if r.Hours != nil {
		if err := r.Hours.check(); err != nil {
			return invalid("hours: %v", err)
		}
	}
	for i, step := range r.Steps {
		if step.AfterMinutes < 0 || step.AfterMinutes > maxMinutes || i > 0 && step.after() < time.Second {
			return invalid("step %d: the wait must be up to %d minutes, and only the first can be 0", i+1, maxMinutes)
		}
		if err := u.checkRecipients(step.To); err != nil {
			return invalid("step %d: %v", i+1, err)
		}
	}
	return room(u.routes, kindRoute, r.Named)
}

// checkRecipients also respells them.
func (u *setup) checkRecipients(list []delivery.Recipient) (err error) {
	if len(list) == 0 || len(list) > maxRecipients {
		return invalid("give 1 to %d recipients", maxRecipients)
	}
	for i, to := range list {
		c, ok := Find(u.channels, to.Channel)
		if !ok {
			return invalid("there is no channel %d", to.Channel)
		}
		list[i].To, err = c.Recipient(to.To)
		if err != nil {
			return Invalid(err.Error())
		}
		if slices.Contains(list[:i], list[i]) {
			return invalid("%s is listed twice", address(c.Name, list[i].To))
		}
	}
	return nil
}

func address(channel, to string) string {
	if to == "" {
		return channel
	}
	return to + " on " + channel
}
