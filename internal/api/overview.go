package api

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxOverviewDays  = 8
	maxOverviewKinds = 8
)

// overviewCache lets many open dashboards share one computation. It keeps an
// answer that was slow to make for 20 times as long as it took, so that
// overviews of a large fleet use a small share of the processor.
type overviewCache struct {
	now     func() time.Time
	mu      sync.Mutex
	answers map[overviewKey]cachedOverview
}

// overviewKey has the sites themselves, so that a change of tags counts at once.
type overviewKey struct {
	span  indices.Span
	sites string
}

type cachedOverview struct {
	answer *overview
	until  time.Time
}

func (c *overviewCache) get(key overviewKey, compute func() (*overview, error)) (*overview, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	began := c.now()
	if hit := c.answers[key]; began.Before(hit.until) {
		return hit.answer, nil
	}
	answer, err := compute()
	if took := c.now().Sub(began); err == nil && took > 250*time.Millisecond {
		if len(c.answers) == 0 || len(c.answers) >= 64 {
			c.answers = map[overviewKey]cachedOverview{}
		}
		c.answers[key] = cachedOverview{answer, c.now().Add(20 * took)}
	}
	return answer, err
}

type overview struct {
	timeSteps
	Energy  []*float64   `json:"energy" doc:"kWh"`
	ByKind  []kindEnergy `json:"energy_by_kind" doc:"The 8 kinds of asset with the most meters, or none if all meters are of one kind"`
	Running []*float64   `json:"running"`
	Alarms  []*int       `json:"alarms"`
}

func (s *server) getOverview(r *request, in period) (*overview, error) {
	span, err := in.span(time.UTC)
	if err != nil {
		return nil, err
	}
	if span.To-span.From > maxOverviewDays*day {
		return nil, badRequest("an overview covers up to %d days", maxOverviewDays)
	}
	scope := s.visible(r)
	key := overviewKey{span, scope.Key()}
	return s.overviews.get(key, func() (*overview, error) { return s.computeOverview(r.Context(), scope, span, time.Now().UnixMilli()) })
}

// computeOverview covers the sites that a scope names.
func (s *server) computeOverview(ctx context.Context, scope auth.Scope, span indices.Span, now int64) (*overview, error) {
	var (
		assets, counters []store.Ref
		units            []float64
		kinds            []string
		counted          = map[store.Ref]bool{} // two assets may share a meter
	)
	for _, a := range s.Fleet.Assets() {
		if !scope.Allows(a.Site, nil) {
			continue
		}
		assets = append(assets, a.Ref)
		if counter := (store.Ref{Site: a.Site, Name: a.Energy}); a.Energy != "" && !counted[counter] {
			counted[counter] = true
			counters, units = append(counters, counter), append(units, indices.KilowattHours(a.EnergyUnit))
			kinds = append(kinds, a.Kind)
		}
	}
	n := span.Steps(store.Quarter)
	steps := func() indices.Steps {
		return indices.Steps{From: span.From, Step: store.Quarter, Sums: make([]float64, n)}
	}
	energy, service := steps(), steps()
	byKind, ofKind := commonestKinds(kinds), map[string]*indices.Steps{}
	for _, k := range byKind {
		ofKind[k.Kind] = new(steps())
	}
	if err := s.Store.Counts(ctx, counters, span, func(i int, counts []indices.Count) {
		own := ofKind[kinds[i]]
		indices.Rises(counts, func(during indices.Span, amount float64) {
			energy.Spread(during, amount*units[i])
			if own != nil {
				own.Spread(during, amount*units[i])
			}
		})
	}); err != nil {
		return nil, err
	}
	if err := s.Store.ScanHistories(ctx, assets, span, func(h indices.History) {
		// Sites report every few seconds or minutes. Without this the present
		// quarter hour would always show a dip.
		if now-h.Known.To < store.Quarter/5 {
			h.Known.To = now
		}
		for _, in := range h.Timeline(span) {
			if in.State == wire.InService {
				service.Spread(in.Span, float64(in.To-in.From))
			}
		}
	}); err != nil {
		return nil, err
	}
	raised, err := s.Store.CountEvents(ctx, store.EventFilter{Span: span, Scope: scope, Types: []string{store.EventAlarm}}, store.Quarter)
	if err != nil {
		return nil, err
	}

	kWh, running, alarms := make([]*float64, n), make([]*float64, n), make([]*int, n)
	for i := range n {
		from := span.From + i*store.Quarter
		elapsed := min(from+store.Quarter, span.To, now) - from
		if elapsed <= 0 {
			break
		}
		kWh[i], running[i], alarms[i] = &energy.Sums[i], new(service.Sums[i]/float64(elapsed)), new(0)
		if counts := raised[store.EventAlarm]; counts != nil {
			alarms[i] = &counts[i]
		}
	}
	for i, k := range byKind {
		byKind[i].Energy = make([]*float64, n)
		for step := 0; step < len(kWh) && kWh[step] != nil; step++ {
			byKind[i].Energy[step] = &ofKind[k.Kind].Sums[step]
		}
	}
	return &overview{stepsOf(span, store.Quarter), kWh, byKind, running, alarms}, nil
}

// kindEnergy is the part of the fleet's energy that one kind of asset made.
type kindEnergy struct {
	Kind   string     `json:"kind"`
	Meters int        `json:"meters"`
	Energy []*float64 `json:"energy"`
}

// commonestKinds takes the kind of each meter. It lists none if all are alike.
func commonestKinds(kinds []string) []kindEnergy {
	meters, list := map[string]int{}, []kindEnergy{}
	for _, kind := range kinds {
		meters[kind]++
	}
	for kind, n := range meters {
		if n < len(kinds) {
			list = append(list, kindEnergy{Kind: kind, Meters: n})
		}
	}
	slices.SortFunc(list, func(a, b kindEnergy) int { return cmp.Or(b.Meters-a.Meters, cmp.Compare(a.Kind, b.Kind)) })
	return list[:min(len(list), maxOverviewKinds)]
}
