// Package assetrisk keeps every asset's failure and repair rates up to date from
// stored history, raises them while a warning stands, ranks the fleet by them,
// and fits distributions on request.
package assetrisk

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	rereadEvery = 15 * time.Minute // exposure grows without any change of state
	readAtOnce  = 200              // assets in one transaction
	// After a pass the worker rests this many times as long as it took, within bounds.
	restFactor       = 20
	minRest, maxRest = 250 * time.Millisecond, 30 * time.Second
)

// past reaches the end of the year 9999.
var past = indices.Span{To: 253_402_300_799_999}

// Estimate is what the history says of one asset.
type Estimate struct {
	fleet.Asset
	Record          forecast.Record
	Failure, Repair forecast.Rate     // the usual rates, whatever warning stands
	Warnings        []track.Warning   // oldest first
	Standing        []StandingWarning // nil if none does

	failures []int64
	judged   []track.Judged
	under    map[string]forecast.Count // by type of warning
	factor   forecast.Factor           // of those that stand
	danger   float64
}

// Store is what the service needs of the database.
type Store interface {
	Histories(ctx context.Context, assets []store.Ref, span indices.Span, visit func(indices.History)) error
	Series(ctx context.Context, site, point string, span indices.Span, visit func(store.Reading) bool) error
	Warnings(ctx context.Context) ([]track.Warning, []track.Ticket, error)
	AddReplayedWarning(ctx context.Context, w track.Warning) error
}

// snapshot is never changed once stored.
type snapshot struct {
	taken   time.Time
	ranked  []*Estimate
	assets  map[store.Ref]*Estimate
	kinds   map[string]forecast.Kind // assets of no stated kind are not pooled
	factors map[factorKey]forecast.Factor

	warnings map[store.Ref][]track.Warning
}

// Service is safe for concurrent use.
type Service struct {
	store Store
	fleet *fleet.Fleet
	log   *slog.Logger

	latest atomic.Pointer[snapshot]
	ready  chan struct{}
	wake   chan struct{}

	mu    sync.Mutex
	stale map[string]bool // by site
}

// New knows no asset until Run has read the histories.
func New(s Store, f *fleet.Fleet, log *slog.Logger) *Service {
	service := &Service{store: s, fleet: f, log: log, ready: make(chan struct{}), wake: make(chan struct{}, 1), stale: map[string]bool{}}
	service.latest.Store(&snapshot{})
	return service
}

// Ready is closed when the first pass over the histories has ended.
func (s *Service) Ready() <-chan struct{} { return s.ready }

// Online implements ingest.Observer.
func (s *Service) Online(string) {}

// Stored implements ingest.Observer.
func (s *Service) Stored(site string, r store.Receipt) {
	if slices.ContainsFunc(r.Stored, func(r wire.Record) bool { return r.State != nil || r.Start != nil || r.Describe != nil }) {
		s.Changed(store.Ref{Site: site})
	}
}

// Changed has the history of an asset's site read again soon.
func (s *Service) Changed(asset store.Ref) {
	s.mu.Lock()
	s.stale[asset.Site] = true
	s.mu.Unlock()
	s.hurry()
}

func (s *Service) hurry() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run keeps the estimates up to date until ctx ends. alarms gives notice of
// changes to the alarms, among which are the warnings.
func (s *Service) Run(ctx context.Context, alarms <-chan struct{}) {
	loop := worker.Start(ctx, "the ranking of assets by risk", time.Hour)
	defer loop.End()
	reread := time.NewTicker(rereadEvery)
	defer reread.Stop()
	ready := sync.OnceFunc(func() { close(s.ready) })
	for all := true; ; {
		began := time.Now()
		err := s.pass(ctx, all)
		loop.Round(err)
		if err != nil && ctx.Err() == nil {
			s.log.Error("cannot read the assets' histories; their risk is out of date", "error", err)
		}
		ready()
		rest(ctx, time.Since(began))
		all = s.awaitChange(ctx, alarms, reread.C)
		if ctx.Err() != nil {
			return
		}
	}
}

// awaitChange returns when a pass is due, and reports whether it is of all assets.
// Most changes to the alarms are to no warning, and need none.
func (s *Service) awaitChange(ctx context.Context, alarms <-chan struct{}, reread <-chan time.Time) (all bool) {
	for {
		select {
		case <-ctx.Done():
			return false
		case <-s.wake:
			return false
		case <-reread:
			return true
		case <-alarms:
		}
		began := time.Now()
		warnings, err := s.warnings(ctx)
		if err != nil || !maps.EqualFunc(warnings, s.latest.Load().warnings, slices.Equal) {
			return false
		}
		rest(ctx, time.Since(began))
	}
}

func rest(ctx context.Context, worked time.Duration) {
	wait.For(ctx, min(max(restFactor*worked, minRest), maxRest))
}

// pass reads the histories that are stale or whose warnings have changed, or all,
// and pools again the kinds that they touch.
func (s *Service) pass(ctx context.Context, all bool) error {
	warnings, err := s.warnings(ctx)
	if err != nil {
		return err
	}
	s.mu.Lock()
	stale := s.stale
	s.stale = map[string]bool{}
	s.mu.Unlock()
	old := s.latest.Load()
	next := &snapshot{taken: time.Now(), assets: map[store.Ref]*Estimate{}, kinds: map[string]forecast.Kind{}, warnings: warnings}
	var unread []store.Ref
	members, touched := map[string][]*Estimate{}, map[string]bool{}
	for _, a := range s.fleet.Assets() {
		e := &Estimate{}
		if before := old.assets[a.Ref]; before == nil || all || stale[a.Site] || !slices.Equal(before.Warnings, warnings[a.Ref]) {
			unread, touched[a.Kind] = append(unread, a.Ref), true
		} else {
			*e = *before
		}
		e.Asset, e.Warnings = a, warnings[a.Ref]
		next.assets[a.Ref], next.ranked, members[a.Kind] = e, append(next.ranked, e), append(members[a.Kind], e)
	}
	err = s.histories(ctx, unread, func(a store.Ref, h indices.History) {
		next.assets[a].Record = forecast.Summarise(h)
		next.assets[a].judge(h)
	})
	if err != nil {
		return err
	}
	for name, of := range members {
		next.kinds[name] = old.kinds[name]
		if touched[name] {
			next.kinds[name] = pool(name, of)
		}
	}
	next.factors = learnFactors(next.ranked)
	next.ranked = slices.DeleteFunc(next.ranked, func(e *Estimate) bool { return e.Retired != 0 }) // their past still informs their kind
	rank(next.ranked)
	s.latest.Store(next)
	return nil
}

// pool sets the rates of a kind's members.
func pool(name string, members []*Estimate) (kind forecast.Kind) {
	if name != "" {
		records := make([]forecast.Record, len(members))
		for i, e := range members {
			records[i] = e.Record
		}
		kind = forecast.NewKind(records)
	}
	for _, e := range members {
		e.Failure, e.Repair = kind.Failure.Rate(e.Record.Failures), kind.Repair.Rate(e.Record.Repairs)
	}
	return kind
}

func (s *Service) histories(ctx context.Context, assets []store.Ref, visit func(store.Ref, indices.History)) error {
	for some := range slices.Chunk(assets, readAtOnce) {
		if err := s.store.Histories(ctx, some, past, func(h indices.History) {
			visit(some[0], h)
			some = some[1:]
		}); err != nil {
			return err
		}
	}
	return nil
}

// rank puts the assets under warning first. Among them and among the rest, the
// likeliest to fail within a week lead, and those of which it cannot be told trail.
func rank(assets []*Estimate) {
	for _, e := range assets {
		const week = 7 * 24
		switch {
		case e.Failure.TooLittle():
			e.danger = -1
		case e.Standing != nil:
			e.danger = e.factor.Within(e.Failure, week)
		default:
			e.danger = e.Failure.Within(week)
		}
	}
	slices.SortStableFunc(assets, func(a, b *Estimate) int {
		return cmp.Or(cmp.Compare(min(len(b.Standing), 1), min(len(a.Standing), 1)), cmp.Compare(b.danger, a.danger))
	})
}

// Of gives the latest estimate; one that knows nothing if the asset is new.
func (s *Service) Of(asset store.Ref) Estimate {
	if e := s.latest.Load().assets[asset]; e != nil {
		return *e
	}
	return Estimate{Record: forecast.Record{Last: wire.Unknown}}
}

// Ranked lists the assets, those under warning first and then the likeliest to
// fail, and says when they were last estimated. The caller must not change them.
func (s *Service) Ranked() ([]*Estimate, time.Time) {
	latest := s.latest.Load()
	return latest.ranked, latest.taken
}

// AssetRisk is one asset's forecast.
type AssetRisk struct {
	forecast.Risk
	Warned *Warned `json:"warned"` // nil if no warning stands
}

// Risk reads an asset's own history afresh, and looks ahead from state.
func (s *Service) Risk(ctx context.Context, asset store.Ref, state wire.AssetState) (risk AssetRisk, err error) {
	e := s.Of(asset)
	kind := s.latest.Load().kinds[e.Kind]
	err = s.histories(ctx, []store.Ref{asset}, func(_ store.Ref, h indices.History) {
		record := forecast.Summarise(h)
		risk.Risk = kind.Risk(record, state)
		raised, warned := e.Forecast(kind.Failure.Rate(record.Failures))
		risk.Warned = warned
		if state != wire.ForcedOutage {
			risk.Outage = raised
		}
	})
	return risk, err
}
