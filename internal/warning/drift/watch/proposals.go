package watch

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxProposals bounds those for one kind. Its rarest sets of points are left for a later round.
const maxProposals = 4

// KindProposal is the watches that the assets of a kind lack.
type KindProposal struct {
	Kind    string            `json:"kind"`
	Watches []CountedProposal `json:"watches"`
}

// CountedProposal names the points of one asset, and is for all that have their like.
type CountedProposal struct {
	drift.Proposal
	Assets int `json:"assets"`
}

// Suggestion is the most telling proposal for an asset that has no watch.
type Suggestion struct {
	Asset string `json:"asset"`
	Kind  string `json:"kind"`
	Y     string `json:"y"`
	X     string `json:"x"`
	drift.Proposal
}

func suggest(site fleet.View, watches []*watch) []Suggestion {
	suggestions, points := []Suggestion{}, plan(site)
	for _, a := range assetsOf(site) {
		if slices.ContainsFunc(watches, func(w *watch) bool { return w.Asset.Name == a.Name && w.missing == nil }) {
			continue
		}
		if proposals := points.Propose(a); len(proposals) > 0 {
			pair := drift.Relation{}.WithPoints(proposals[0].Watch, proposals[0].Given)
			suggestions = append(suggestions, Suggestion{a.Name, a.Kind, pair.Y, pair.X, proposals[0]})
		}
	}
	return suggestions
}

// Proposals gives, for each kind of asset, watches on the readings that none is on yet.
func (s *Service) Proposals() []KindProposal {
	s.work.Lock()
	defer s.work.Unlock()
	return s.proposals()
}

func (s *Service) proposals() []KindProposal {
	kinds := map[string][]CountedProposal{}
	for _, v := range slices.SortedFunc(slices.Values(s.c.Fleet.Vitals()), func(a, b fleet.Vitals) int { return cmp.Compare(a.Site, b.Site) }) {
		site, ok := s.c.Fleet.Site(v.Site)
		if !ok {
			continue
		}
		points, watches := plan(site), s.watches(site)
		for _, a := range assetsOf(site) {
			for _, p := range points.Propose(a) {
				if a.Kind != "" && !slices.ContainsFunc(watches, func(w *watch) bool { return w.isOn(a.Name, p.Watch[0]) }) {
					kinds[a.Kind] = count(kinds[a.Kind], p, points, a)
				}
			}
		}
	}
	all := []KindProposal{}
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		slices.SortStableFunc(kinds[kind], func(a, b CountedProposal) int { return b.Assets - a.Assets })
		all = append(all, KindProposal{kind, kinds[kind][:min(len(kinds[kind]), maxProposals)]})
	}
	return all
}

func (w *watch) isOn(asset, point string) bool {
	return w.Asset.Name == asset && w.missing == nil && slices.ContainsFunc(w.Readings, func(p wire.PointInfo) bool { return p.Name == point })
}

// count adds an asset to the earlier proposal that comes to the same points at it, or as a new one.
func count(earlier []CountedProposal, p drift.Proposal, points *drift.Site, asset wire.AssetInfo) []CountedProposal {
	named := func(info wire.PointInfo, name string) bool { return info.Name == name }
	for i, e := range earlier {
		readings, conditions, err := points.Points(drift.Relation{Kind: asset.Kind, Watch: e.Watch, Given: e.Given}, asset)
		if err == nil && slices.EqualFunc(readings, p.Watch, named) && slices.EqualFunc(conditions, p.Given, named) {
			earlier[i].Assets++
			return earlier
		}
	}
	if len(earlier) == 8*maxProposals {
		return earlier
	}
	return append(earlier, CountedProposal{p, 1})
}

// Accept starts the watches that are proposed for a kind. Asked again, it finds none to start.
func (s *Service) Accept(ctx context.Context, kind, author string) ([]drift.Relation, error) {
	s.work.Lock()
	defer s.work.Unlock()
	started := []drift.Relation{}
	for _, k := range s.proposals() {
		if k.Kind != kind {
			continue
		}
		for _, p := range k.Watches {
			r, err := s.add(ctx, drift.Relation{Kind: kind, Watch: p.Watch, Given: p.Given, Direction: p.Direction,
				LearnSeconds: int64(p.LearnDays) * day / 1000, Author: author})
			if err != nil {
				return started, fmt.Errorf("after %d of %d watches: %w", len(started), len(k.Watches), err)
			}
			started = append(started, r)
		}
	}
	return started, nil
}
