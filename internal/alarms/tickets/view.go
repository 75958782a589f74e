package tickets

import (
	"context"
	"errors"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// A ticket that names an asset is about its outage nearest to the time the
	// trouble began, within namedReach. One from a gateway's alarm that names
	// none is about the only outage at the site that began within guessReach.
	namedReach = time.Hour
	guessReach = 5 * time.Minute
	// lookBack is how long before the trouble an outage's start is searched for.
	lookBack = 90 * 24 * time.Hour
)

// View is a ticket as it stands, with its times in seconds; nil until known.
type View struct {
	store.Ticket
	ToRespond *float64 `json:"time_to_respond"`
	ToRestore *float64 `json:"time_to_restore"`
}

func seconds(from, to store.Moment) *float64 {
	if to == 0 {
		return nil
	}
	return new(float64(max(0, to-from)) / 1000)
}

func moment(t time.Time) store.Moment { return store.Moment(t.UnixMilli()) }

func viewOf(k store.Ticket) View {
	began := k.Began
	if k.Outage != nil {
		began = moment(k.Outage.From)
	}
	return View{k, seconds(k.Opened, k.Responded), seconds(began, k.Restored)}
}

// Ticket reads one ticket.
func (s *Service) Ticket(ctx context.Context, id int64) (View, error) {
	k, err := s.store.Ticket(ctx, id)
	if err == nil {
		err = s.withOutage(ctx, &k)
	}
	return viewOf(k), err
}

// List is a page of tickets, and figures over all that pass the filter.
type List struct {
	Tickets []View `json:"tickets"`
	Next    *int64 `json:"next"`
	Total   int    `json:"total"`
	// The means are in seconds, over the closed tickets; nil if there are none.
	MeanToRespond *float64 `json:"mean_time_to_respond"`
	MeanToRestore *float64 `json:"mean_time_to_restore"`
}

// List gives up to limit tickets numbered under below, newest first.
func (s *Service) List(ctx context.Context, f store.TicketFilter, below int64, limit int) (List, error) {
	var (
		list                     = List{Tickets: []View{}}
		page                     []store.Ticket
		closed, respond, restore float64
	)
	err := s.store.Tickets(ctx, f, func(k store.Ticket) {
		list.Total++
		if k.Closed != 0 {
			v := viewOf(k)
			closed, respond, restore = closed+1, respond+*v.ToRespond, restore+*v.ToRestore
		}
		if k.ID < below && len(page) < limit {
			page = append(page, k)
		} else if k.ID < below {
			list.Next = new(page[limit-1].ID)
		}
	})
	if closed > 0 {
		list.MeanToRespond, list.MeanToRestore = new(respond/closed), new(restore/closed)
	}
	for _, k := range page {
		if err == nil {
			err = s.withOutage(ctx, &k)
		}
		list.Tickets = append(list.Tickets, viewOf(k))
	}
	return list, err
}

// withOutage finds the outage of an open ticket, whose end is then the restoration.
func (s *Service) withOutage(ctx context.Context, k *store.Ticket) error {
	if k.Closed != 0 {
		return nil
	}
	refs, began := s.suspects(*k), k.Began.Time()
	if len(refs) == 0 {
		return nil
	}
	var found []store.TicketOutage
	next := 0
	span := indices.Span{From: began.Add(-lookBack).UnixMilli(), To: time.Now().Add(time.Hour).UnixMilli()}
	err := s.store.Histories(ctx, refs, span, func(h indices.History) {
		if o, ok := nearest(outages(refs[next].Name, h.Changes), began, k.Asset != ""); ok {
			found = append(found, o)
		}
		next++
	})
	if errors.Is(err, store.ErrNotFound) { // an asset known only from a backlog still to come
		return nil
	}
	if len(found) == 1 {
		k.Outage, k.Restored = &found[0], 0
		if k.Outage.To != nil {
			k.Restored = moment(*k.Outage.To)
		}
	}
	return err
}

// suspects are the assets that a ticket may be about.
func (s *Service) suspects(k store.Ticket) []store.Ref {
	if k.Asset != "" {
		return []store.Ref{{Site: k.Site, Name: k.Asset}}
	}
	var refs []store.Ref
	if site, ok := s.fleet.Site(k.Site); ok && k.Source == alarm.SourceGateway {
		for _, a := range site.Assets {
			refs = append(refs, store.Ref{Site: k.Site, Name: a.Name})
		}
	}
	return refs
}

// outages lists the stays in each outage state. Unknown time does not end one.
func outages(asset string, changes []indices.Change) []store.TicketOutage {
	var list []store.TicketOutage
	state := wire.Unknown
	for _, c := range changes {
		if c.State == wire.Unknown || c.State == state {
			continue
		}
		t := time.UnixMilli(c.T).UTC()
		if state.Outage() {
			list[len(list)-1].To = &t
		}
		state = c.State
		if state.Outage() {
			list = append(list, store.TicketOutage{Asset: asset, From: t, State: state})
		}
	}
	return list
}

// nearest picks the outage closest to t. Unless the asset was named, only its
// start counts: an older outage that goes on is not what a new alarm is about.
func nearest(list []store.TicketOutage, t time.Time, named bool) (best store.TicketOutage, ok bool) {
	reach := guessReach
	if named {
		reach = namedReach
	}
	for _, o := range list {
		distance := o.From.Sub(t).Abs()
		if named && !o.From.After(t) {
			distance = 0
			if o.To != nil {
				distance = max(0, t.Sub(*o.To))
			}
		}
		if distance <= reach {
			best, ok, reach = o, true, distance
		}
	}
	return best, ok
}
