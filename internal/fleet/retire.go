package fleet

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// OnEnd adds a function to call after a site, or one of its assets, has been
// revoked, retired, brought back or deleted. It comes before the Registry is used.
func (r *Registry) OnEnd(tell func(site string)) { r.ended = append(r.ended, tell) }

func (r *Registry) tellEnded(id string) {
	for _, tell := range r.ended {
		tell(id)
	}
}

// Retire cuts a site off, ends its alarms and orders, and takes it out of the
// working views. Its past stays. NewPassword brings it back.
func (r *Registry) Retire(ctx context.Context, id, by string) error {
	ctx, end := r.begin(ctx)
	defer end()
	return r.retire(ctx, id, by)
}

func (r *Registry) retire(ctx context.Context, id, by string) error {
	now, was := time.Now(), r.fleet.Retired(id, "")
	if err := r.revoke(ctx, id, by, "the site was retired", now); err != nil {
		return err
	}
	retired, err := r.store.RetireSite(ctx, id, by, now)
	if err != nil {
		return err
	}
	r.fleet.with(id, func(s *site) parts {
		s.Retired, s.Status, s.ahead, s.backlog = cmp.Or(s.Retired, now.UnixMilli()), retired.Status, nil, 0
		return partStatus
	})
	r.fleet.ShowAlarms(retired.Alarms)
	if !was {
		r.logAct(ctx, id, "retired", by+" retired the site")
	}
	r.tellEnded(id)
	return nil
}

// RetireAsset takes an asset out of the working views, and stops it from
// counting, whatever its gateway goes on to say. With retired false it counts again.
func (r *Registry) RetireAsset(ctx context.Context, a store.Ref, retired bool, by string) error {
	ctx, end := r.begin(ctx)
	defer end()
	was := r.fleet.Retired(a.Site, a.Name)
	after, err := r.store.RetireAsset(ctx, a, retired, by, time.Now())
	if err != nil {
		return err
	}
	r.fleet.with(a.Site, func(s *site) parts {
		s.Status = after.Status
		return partStatus
	})
	r.fleet.ShowAlarms(after.Alarms)
	if retired && !was {
		r.logAct(ctx, a.Site, "retired", by+" retired "+a.Name)
	} else if !retired && was {
		r.logAct(ctx, a.Site, "reinstated", by+" reinstated "+a.Name)
	}
	r.tellEnded(a.Site)
	return nil
}

// Delete removes a site with all that it sent, and frees its id.
func (r *Registry) Delete(ctx context.Context, id, by string) error {
	ctx, end := r.begin(ctx)
	defer end()
	if err := r.retire(ctx, id, by); err != nil {
		return err
	}
	if err := r.store.DeleteSite(ctx, id); err != nil {
		return err
	}
	r.fleet.with(id, func(*site) parts {
		delete(r.fleet.sites, id) // the subscribers have heard, or will, that it is retired
		return partStatus
	})
	r.tellEnded(id)
	return nil
}

// Retired reports whether a site is retired, or one of its assets if that is named.
func (f *Fleet) Retired(id, asset string) (retired bool) {
	f.with(id, func(s *site) parts {
		retired = s.Retired != 0 || asset != "" && slices.ContainsFunc(s.Status.Assets, func(a present.Asset) bool { return a.Name == asset && a.Retired != 0 })
		return 0
	})
	return retired
}

// RetiredSites shows those that Sites leaves out, in order of id.
func (f *Fleet) RetiredSites() []View {
	views := []View{}
	f.eachEver(func(s *site) {
		if s.Retired != 0 {
			views = append(views, s.view(allParts))
		}
	})
	return views
}
