package tickets

import (
	"context"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// View is a ticket as it stands, with its times in seconds; nil until known.
type View struct {
	ticket.Ticket
	ToRespond *float64 `json:"time_to_respond" doc:"Seconds"`
	ToRestore *float64 `json:"time_to_restore" doc:"Seconds"`
	Warning   bool     `json:"warning"` // so that closing it asks whether a fault was found
}

func seconds(from, to wire.Moment) *float64 {
	if to == 0 {
		return nil
	}
	return new(float64(max(0, to-from)) / 1000)
}

func viewOf(k ticket.Ticket) View {
	began := k.Began
	if k.Outage != nil {
		began = wire.MomentOf(k.Outage.From)
	}
	return View{k, seconds(k.Opened, k.Responded), seconds(began, k.Restored), k.AboutWarning()}
}

// Ticket reads one ticket.
func (s *Service) Ticket(ctx context.Context, id int64) (View, error) {
	k, err := s.store.Ticket(ctx, id)
	if err == nil {
		err = s.follow(ctx, &k)
	}
	return viewOf(k), err
}

// List is a page of tickets, and figures over all that pass the filter.
type List struct {
	Tickets []View `json:"tickets"`
	Next    *int64 `json:"next"`
	Total   int    `json:"total"`
	// The means are in seconds, over the closed tickets that have the figure; nil if there are none.
	MeanToRespond *float64 `json:"mean_time_to_respond"`
	MeanToRestore *float64 `json:"mean_time_to_restore"`
}

// List gives up to limit tickets numbered under below, newest first.
func (s *Service) List(ctx context.Context, f ticket.Filter, below int64, limit int) (List, error) {
	var (
		list             = List{Tickets: []View{}}
		page, unrestored []ticket.Ticket
		respond, restore mean
	)
	err := s.store.Tickets(ctx, f, func(k ticket.Ticket) {
		list.Total++
		if k.Closed != 0 {
			respond.add(viewOf(k).ToRespond)
			if awaitsRestoration(k) {
				unrestored = append(unrestored, k)
			} else {
				restore.add(viewOf(k).ToRestore)
			}
		}
		if k.ID < below && len(page) < limit {
			page = append(page, k)
		} else if k.ID < below {
			list.Next = new(page[limit-1].ID)
		}
	})
	for i, k := range slices.Concat(page, unrestored) {
		if err == nil {
			err = s.follow(ctx, &k)
		}
		if i < len(page) {
			list.Tickets = append(list.Tickets, viewOf(k))
		} else {
			restore.add(viewOf(k).ToRestore)
		}
	}
	list.MeanToRespond, list.MeanToRestore = respond.value(), restore.value()
	return list, err
}

type mean struct{ sum, count float64 }

func (m *mean) add(v *float64) {
	if v != nil {
		m.sum, m.count = m.sum+*v, m.count+1
	}
}

func (m mean) value() *float64 {
	if m.count == 0 {
		return nil
	}
	return new(m.sum / m.count)
}
