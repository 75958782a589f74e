// Package lowyield warns of pumps whose daily yield has fallen. It stores
// nothing of its own: each judgement comes from the stored counters, states and
// past warnings, so a restart or late data needs no repair.
package lowyield

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/warning/yield"
)

const (
	// judgeEvery is how soon what sends no signal is noticed: a new rating or tag.
	judgeEvery = 5 * time.Minute
	// After a pass the worker rests this many times as long as it took, within bounds.
	restFactor       = 100
	minRest, maxRest = time.Second, 10 * time.Minute
)

// Store is what the service needs of the database.
type Store interface {
	Rises(ctx context.Context, meters []record.Meter, visit func(int, record.Reading)) error
	ScanHistories(ctx context.Context, assets []store.Ref, span indices.Span, visit func(indices.History)) error
	AssetProperties(ctx context.Context) (map[store.Ref]record.Properties, error)
	Warnings(ctx context.Context) ([]track.Warning, []track.Ticket, error)
}

// Service is safe for concurrent use.
type Service struct {
	store   Store
	fleet   *fleet.Fleet
	history *history.Service
	alarms  *alarms.Service
	log     *slog.Logger

	pumps map[store.Ref]*pump // Run's own
	shown atomic.Pointer[[]Yield]

	mu      sync.Mutex
	heard   map[string]indices.Span // by site, the times of the records since its days were read
	changed bool                    // something besides the days
}

// New knows no pump until Run has read their days.
func New(s Store, f *fleet.Fleet, h *history.Service, a *alarms.Service, log *slog.Logger) *Service {
	service := &Service{store: s, fleet: f, history: h, alarms: a, log: log, heard: map[string]indices.Span{}}
	service.shown.Store(&[]Yield{})
	return service
}

// Online implements ingest.Observer.
func (s *Service) Online(string) {}

// Stored implements ingest.Observer.
func (s *Service) Stored(site string, r store.Receipt) {
	times, described := indices.Span{From: math.MaxInt64}, false
	for i := range r.Stored {
		record := &r.Stored[i]
		described = described || record.Describe != nil
		if record.Scan != nil || record.State != nil {
			times = indices.Span{From: min(times.From, record.Time.UnixMilli()), To: max(times.To, record.Time.UnixMilli())}
		}
	}
	s.hear(site, times, described)
}

// Changed has an asset's days and warnings read again soon.
func (s *Service) Changed(asset store.Ref) { s.hear(asset.Site, indices.Span{}, true) }

func (s *Service) hear(site string, times indices.Span, changed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if before, ok := s.heard[site]; ok {
		times = indices.Span{From: min(times.From, before.From), To: max(times.To, before.To)}
	}
	s.heard[site], s.changed = times, s.changed || changed
}

// Run keeps the comparisons and their warnings up to date until ctx ends.
func (s *Service) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the comparison of yields", time.Hour)
	defer loop.End()
	var last time.Time
	for rest := minRest; wait.For(ctx, rest); {
		began := time.Now()
		if s.forgetStale() || began.Sub(last) > judgeEvery {
			last = began
			err := s.pass(ctx, began)
			if err != nil && ctx.Err() == nil {
				s.log.Error("cannot compare the pumps' yields", "error", err)
			}
			loop.Round(err)
		}
		rest = min(max(restFactor*time.Since(began), minRest), maxRest)
	}
}

// forgetStale drops the days that new records add to or change, and reports
// whether there is anything to judge again.
func (s *Service) forgetStale() bool {
	s.mu.Lock()
	heard, changed := s.heard, s.changed
	s.heard, s.changed = map[string]indices.Span{}, false
	s.mu.Unlock()
	for ref, p := range s.pumps {
		if times, ok := heard[ref.Site]; ok && (times.From < p.from || times.To >= p.to) {
			delete(s.pumps, ref)
			changed = true
		}
	}
	return changed
}

func (s *Service) pass(ctx context.Context, now time.Time) error {
	pumps := pumpsOf(s.history.Select(history.Filter{}))
	unread := slices.DeleteFunc(slices.Clone(pumps), func(p *pump) bool {
		old := s.pumps[p.Ref]
		if old == nil || old.Energy != p.Energy || old.EnergyUnit != p.EnergyUnit || old.Zone != p.Zone {
			return false
		}
		p.days, p.from, p.to = yield.Pump{First: old.days.First, KWh: old.days.KWh}, old.from, old.to
		return true
	})
	if err := s.read(ctx, unread, now); err != nil {
		return fmt.Errorf("read their days: %w", err)
	}
	before := s.pumps
	s.pumps = make(map[store.Ref]*pump, len(pumps))
	for _, p := range pumps {
		s.pumps[p.Ref] = p
	}
	if err := s.describe(ctx, now); err != nil {
		s.pumps = before
		return fmt.Errorf("read their ratings and warnings: %w", err)
	}
	compare(pumps, before)
	return s.report(ctx, pumps, now)
}

// compare judges the pumps. One keeps its result if neither it nor its
// neighbours have changed since the pass before.
func compare(pumps []*pump, before map[store.Ref]*pump) {
	days, owner, changed := make([]*yield.Pump, len(pumps)), map[*yield.Pump]*pump{}, map[store.Ref]bool{}
	for i, p := range pumps {
		days[i], owner[&p.days] = &p.days, p
		// Days that were not read again are the same slice, which DeepEqual does not look into.
		changed[p.Ref] = before[p.Ref] == nil || !reflect.DeepEqual(&p.days, &before[p.Ref].days)
	}
	neighbours := yield.Neighbours(days)
	for _, p := range pumps {
		same := !changed[p.Ref]
		for _, n := range neighbours[&p.days] {
			p.neighbours, same = append(p.neighbours, owner[n].Ref), same && !changed[owner[n].Ref]
		}
		if same && slices.Equal(p.neighbours, before[p.Ref].neighbours) {
			p.result = before[p.Ref].result
		} else {
			p.result = yield.Compare(&p.days, neighbours[&p.days])
		}
	}
}

// describe gives the pumps their places, ratings and past warnings.
func (s *Service) describe(ctx context.Context, now time.Time) error {
	if len(s.pumps) == 0 {
		return nil
	}
	properties, err := s.store.AssetProperties(ctx)
	if err != nil {
		return err
	}
	for ref, p := range s.pumps {
		p.days.Rating, p.days.Place = properties[ref].Capacity, yield.Place{Kind: p.Kind, Zone: p.Zone.String(), Tags: p.Tags}
		if p.Place != nil {
			p.days.Located, p.days.Lat, p.days.Lon = true, p.Place.Lat, p.Place.Lon
		}
	}
	warnings, tickets, err := s.store.Warnings(ctx)
	for _, w := range track.Assemble(warnings, tickets) {
		if p := s.pumps[store.Ref{Site: w.Site, Name: w.Asset}]; p != nil && track.TypeOf(w.Alarm) == track.Yield {
			p.remember(w, now)
		}
	}
	return err
}

// remember keeps the days under a warning out of the pump's normal, unless an
// inspection found no fault, which makes them its new normal.
func (p *pump) remember(w track.Warning, now time.Time) {
	const unnoticed = 3 // days of a fall before its warning
	raised := indices.DateAt(w.Raised, p.Zone)
	switch {
	case w.Inspected != 0 && !w.Fault:
		p.days.Accepted = raised - unnoticed
	case w.Cleared != 0:
		p.days.Warned = append(p.days.Warned, yield.Days{From: raised - unnoticed, To: indices.DateAt(w.Cleared, p.Zone) - unnoticed})
	default:
		p.days.Standing = true
		p.days.Warned = append(p.days.Warned, yield.Days{From: raised - unnoticed, To: indices.DateAt(now.UnixMilli(), p.Zone) + 1})
	}
}
