package watch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxRelations bounds the relations of one asset, and those of one kind.
const maxRelations = 16

// Relations lists every relation, oldest first.
func (s *Service) Relations(ctx context.Context) ([]drift.Relation, error) {
	return s.c.Store.DriftRelations(ctx)
}

// Add checks and stores a relation. Its detectors learn from stored history.
func (s *Service) Add(ctx context.Context, r drift.Relation) (drift.Relation, error) {
	s.work.Lock()
	defer s.work.Unlock()
	return s.add(ctx, r)
}

func (s *Service) add(ctx context.Context, r drift.Relation) (drift.Relation, error) {
	r, err := r.Complete(time.Now().UnixMilli())
	if err != nil {
		return r, err
	}
	if err := s.checkPoints(r); err != nil {
		return r, err
	}
	others := 0
	for _, o := range s.relations {
		if o.Site == r.Site && o.Asset == r.Asset && o.Kind == r.Kind {
			others++
		}
	}
	if others >= maxRelations {
		return r, drift.Invalidf("%s has %d relations already, which is the most", cmp.Or(r.Asset, r.Kind, r.Site), maxRelations)
	}
	r, err = s.c.Store.AddDriftRelation(ctx, r)
	if err == nil {
		s.relations = append(s.relations, r)
		s.revisit(r)
	}
	return r, err
}

// Ended takes note that a site or one of its assets has been retired, brought back or deleted.
func (s *Service) Ended(site string) {
	if s.c.Fleet.Has(site) {
		s.revisit(drift.Relation{Site: site})
		return
	}
	s.work.Lock()
	defer s.work.Unlock()
	s.relations = slices.DeleteFunc(s.relations, func(r drift.Relation) bool { return r.Site == site })
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sites, site)
	delete(s.due, site)
}

func (s *Service) checkPoints(r drift.Relation) error {
	if r.Kind != "" {
		return nil // its sites may come later
	}
	site, err := s.site(r.Site)
	if err != nil {
		return err
	}
	if r.Asset != "" && !slices.ContainsFunc(site.Assets, func(a fleet.AssetView) bool { return a.Name == r.Asset }) {
		return drift.Invalidf("site %s has no asset %.200q", r.Site, r.Asset)
	}
	readings, conditions, err := plan(site).Points(r, wire.AssetInfo{Name: r.Asset})
	if err != nil {
		return err
	}
	// A switch may be a condition, as a fan's is, but not in the place of x.
	for _, p := range slices.Concat(readings, conditions[:min(len(conditions), 1)]) {
		if p.Bool {
			return drift.Invalidf("%s is only on or off, and the readings and the first condition must be measurements", p.Name)
		}
	}
	return nil
}

func (s *Service) site(id string) (fleet.View, error) {
	site, ok := s.c.Fleet.Site(id)
	if !ok {
		return site, fmt.Errorf("site %.64q %w", id, store.ErrNotFound)
	}
	return site, nil
}

// Delete forgets a relation. Its alarms end as their sites are visited.
func (s *Service) Delete(ctx context.Context, id int64) error {
	s.work.Lock()
	defer s.work.Unlock()
	if err := s.c.Store.DeleteDriftRelation(ctx, id); err != nil {
		return err
	}
	if i := slices.IndexFunc(s.relations, func(r drift.Relation) bool { return r.ID == id }); i >= 0 {
		s.revisit(s.relations[i])
		s.relations = slices.Delete(s.relations, i, i+1)
	}
	return nil
}

// Relearn forgets the normal of a relation at one asset, and learns it from now.
func (s *Service) Relearn(ctx context.Context, relation int64, asset store.Ref) error {
	site, err := s.site(asset.Site)
	if err != nil {
		return err
	}
	s.work.Lock()
	defer s.work.Unlock()
	for _, w := range s.watches(site) {
		if w.relation.ID == relation && w.Asset == asset {
			w.track = drift.NewTrack(w.relation.Settings(), w.Labels(), time.Now().UnixMilli())
			if err := s.c.Store.SaveDriftDetector(ctx, relation, asset, w.track.Save()); err != nil {
				return err
			}
			return s.c.Alarms.Clear(ctx, asset.Site, w.alarm(), w.ended(w.track.Status()))
		}
	}
	return fmt.Errorf("relation %d of asset %.200q %w", relation, asset.Name, store.ErrNotFound)
}
