package tickets

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// A ticket that names an asset is about its outage nearest to the time the
	// trouble began, within namedReach. One from a gateway's alarm that names
	// none is about the only outage at the site that began within raiseReach
	// of a raise.
	namedReach = time.Hour
	raiseReach = 5 * time.Minute
	// lookBack is how long before the trouble an outage's start is searched for.
	lookBack = 90 * 24 * time.Hour
	// An outage that was over before the ticket was opened is part of the same
	// trouble only if it began within relapseReach of the one before.
	relapseReach = 24 * time.Hour
)

// follow brings a ticket's outages and restoration up to date. Those of an open
// one are found afresh. A closed one only waits for its last outage to end.
func (s *Service) follow(ctx context.Context, k *ticket.Ticket) error {
	if k.Closed != 0 {
		return s.followClosed(ctx, k)
	}
	k.SetOutages(nil)
	byAsset, err := s.outagesOf(ctx, s.suspects(*k), k.Began.Time())
	if err != nil || len(byAsset) == 0 {
		return err
	}
	own, others, err := s.raisesSince(ctx, *k)
	if err != nil {
		return err
	}
	for _, t := range append([]time.Time{k.Began.Time()}, own...) {
		var found [][]ticket.Outage
		for _, list := range byAsset {
			if i := nearest(list, t, k.Asset != ""); i >= 0 {
				found = append(found, list[i:])
			}
		}
		if len(found) == 1 {
			k.SetOutages(sameTrouble(found[0], k.Opened.Time(), own, others))
			break
		}
	}
	return nil
}

// awaitsRestoration reports whether a closed ticket, as stored, has trouble that was not over.
func awaitsRestoration(k ticket.Ticket) bool {
	all := k.Outages()
	return k.Restored == 0 || len(all) > 0 && all[len(all)-1].To == nil
}

func (s *Service) followClosed(ctx context.Context, k *ticket.Ticket) error {
	if !awaitsRestoration(*k) {
		return nil
	}
	all := k.Outages()
	if len(all) == 0 || all[len(all)-1].To != nil {
		k.SetOutages(all)
		return nil
	}
	last := all[len(all)-1]
	byAsset, err := s.outagesOf(ctx, []store.Ref{{Site: k.Site, Name: last.Asset}}, last.From)
	for _, list := range byAsset {
		end := &last.From
		for _, o := range list { // one state of outage may have led straight to another
			if end != nil && !o.From.After(*end) && (o.To == nil || o.To.After(last.From)) {
				end = o.To
			}
		}
		all[len(all)-1].To = end
	}
	k.SetOutages(all)
	return err
}

// storeRestorations spares later readers the search for outages that have ended
// since their tickets were closed.
func (s *Service) storeRestorations(ctx context.Context) error {
	var waiting []ticket.Ticket
	err := s.store.Tickets(ctx, ticket.Filter{AlarmFilter: alarm.Filter{Scope: auth.Everything()}, Unrestored: true}, func(k ticket.Ticket) { waiting = append(waiting, k) })
	for _, k := range waiting {
		if err == nil {
			err = s.followClosed(ctx, &k)
		}
		if err == nil && k.Restored != 0 {
			err = s.store.SetTicketRestored(ctx, k)
		}
	}
	return err
}

// suspects are the assets that a ticket may be about.
func (s *Service) suspects(k ticket.Ticket) []store.Ref {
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

// outagesOf lists the outages of each asset that has had any, from well before t.
func (s *Service) outagesOf(ctx context.Context, refs []store.Ref, t time.Time) (byAsset [][]ticket.Outage, err error) {
	if len(refs) == 0 {
		return nil, nil
	}
	next := 0
	span := indices.Span{From: t.Add(-lookBack).UnixMilli(), To: time.Now().Add(time.Hour).UnixMilli()}
	err = s.store.Histories(ctx, refs, span, func(h indices.History) {
		if list := outages(refs[next].Name, h); len(list) > 0 {
			byAsset = append(byAsset, list)
		}
		next++
	})
	if errors.Is(err, store.ErrNotFound) { // an asset known only from a backlog still to come
		return nil, nil
	}
	return byAsset, err
}

// raisesSince gives the times at which the gateway raised a ticket's alarm, and
// its other alarms, since the trouble began.
func (s *Service) raisesSince(ctx context.Context, k ticket.Ticket) (own, others []time.Time, err error) {
	if k.Source != alarm.SourceGateway {
		return nil, nil, nil
	}
	span := indices.Span{From: int64(k.Began), To: time.Now().Add(time.Hour).UnixMilli()}
	err = s.store.Raises(ctx, alarm.Filter{Site: k.Site, Scope: auth.OnlySites(k.Site)}, span, func(b alarm.Brief) {
		switch t := time.UnixMilli(b.Raised); {
		case b.Source != alarm.SourceGateway:
		case b.Name == k.AlarmName:
			own = append(own, t)
		default:
			others = append(others, t)
		}
	})
	return own, others, err
}

// outages lists the stays in each outage state. Unknown time does not end one.
func outages(asset string, h indices.History) []ticket.Outage {
	var list []ticket.Outage
	state := wire.Unknown
	for _, c := range h.Changes {
		if c.State == wire.Unknown || c.State == state {
			continue
		}
		t := time.UnixMilli(c.T).UTC()
		if state.Outage() {
			list[len(list)-1].To = &t
		}
		state = c.State
		if state.Outage() {
			list = append(list, ticket.Outage{Asset: asset, From: t, State: state})
		}
	}
	for _, n := range h.Notes {
		after, _ := slices.BinarySearchFunc(list, time.UnixMilli(n.From+1), func(o ticket.Outage, t time.Time) int { return o.From.Compare(t) })
		if after > 0 && n.State.Outage() && n.Cause != "" {
			list[after-1].Cause = n.Cause
		}
	}
	return list
}

// nearest finds the outage closest to t, or gives -1. Unless the asset was named,
// only its start counts: an older outage that goes on is not what a new alarm is about.
func nearest(list []ticket.Outage, t time.Time, named bool) int {
	best, reach := -1, raiseReach
	if named {
		reach = namedReach
	}
	for i, o := range list {
		distance := o.From.Sub(t).Abs()
		if named && !o.From.After(t) {
			distance = 0
			if o.To != nil {
				distance = max(0, t.Sub(*o.To))
			}
		}
		if distance <= reach {
			best, reach = i, distance
		}
	}
	return best
}

// sameTrouble keeps the first of an asset's outages, and those after it that go
// straight on from one that is kept or are forced outages again. Of these it
// leaves out any that has a root cause already, or that came with another alarm.
func sameTrouble(list []ticket.Outage, opened time.Time, own, others []time.Time) []ticket.Outage {
	kept := []ticket.Outage{list[0]}
	for _, o := range list[1:] {
		gap := o.From.Sub(*kept[len(kept)-1].To)
		recent := o.To == nil || o.To.After(opened) || gap <= relapseReach
		byOwn, byOther := distanceTo(own, o.From), distanceTo(others, o.From)
		again := byOwn <= raiseReach && byOwn <= byOther+time.Minute || recent && byOther > raiseReach
		if gap == 0 || o.State == wire.ForcedOutage && o.Cause == "" && again {
			kept = append(kept, o)
		}
	}
	return kept
}

// distanceTo is how far t is from the nearest of some times, which are in order.
// It is lookBack at most.
func distanceTo(times []time.Time, t time.Time) time.Duration {
	i, _ := slices.BinarySearchFunc(times, t, time.Time.Compare)
	distance := lookBack
	for _, near := range times[max(i-1, 0):min(i+1, len(times))] {
		distance = min(distance, near.Sub(t).Abs())
	}
	return distance
}
