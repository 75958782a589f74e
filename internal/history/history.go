// Package history answers questions about the assets' past: figures for any
// group and range, and the intervals behind them. It also takes operators'
// corrections and imported logs. Times are Unix milliseconds.
package history

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	// The first packing waits for the sites to reconnect after a start.
	firstDigest = 20 * time.Second
	digestEvery = 10 * time.Minute
)

// Invalid says what is wrong with a request, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

func invalid(format string, args ...any) error { return Invalid(fmt.Sprintf(format, args...)) }

// Store is what the service needs of the database.
type Store interface {
	ScanHistories(ctx context.Context, assets []store.Ref, span indices.Span, visit func(indices.History)) error
	Rises(ctx context.Context, meters []record.Meter, visit func(int, record.Reading)) error
	SiteRecords(ctx context.Context, sites []string) (map[string]record.Site, error)
	AssetProperties(ctx context.Context) (map[store.Ref]record.Properties, error)
	SetAssetProperties(ctx context.Context, a store.Ref, c record.PropertyChange, publish store.Publish) (record.Properties, error)
	DigestFacts(ctx context.Context, now int64) error
	DigestCounters(ctx context.Context, now int64, counters map[store.Ref]record.Days) error
	Log(ctx context.Context, e store.Event) (store.Event, error)
	correctionStore
	importStore
}

// Service is safe for concurrent use once wired.
type Service struct {
	store     Store
	fleet     *fleet.Fleet
	log       *slog.Logger
	listeners []func(store.Ref)
	importing sync.Mutex // an import is checked against those before it
	zones     sync.Map   // name to *time.Location
}

// New makes the service.
func New(s Store, f *fleet.Fleet, log *slog.Logger) *Service {
	return &Service{store: s, fleet: f, log: log}
}

// OnChange has listen called after a correction or an import has changed an
// asset's history. Call it before the service is used; listen must not block.
func (s *Service) OnChange(listen func(store.Ref)) { s.listeners = append(s.listeners, listen) }

func (s *Service) changed(asset store.Ref) {
	for _, listen := range s.listeners {
		listen(asset)
	}
}

// announce adds an event for a change that is already stored.
func (s *Service) announce(ctx context.Context, about store.Ref, text string) {
	e, err := s.store.Log(ctx, store.Event{T: time.Now().UnixMilli(), Site: about.Site, Type: store.EventAction, Name: about.Name, Text: text})
	if err != nil {
		s.log.Error("cannot log a change of history", "site", about.Site, "error", err)
		return
	}
	s.fleet.Announce(e)
}

// Run keeps the store's digests up to date until ctx ends.
func (s *Service) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the packing of history", 6*time.Hour)
	defer loop.End()
	for rest := firstDigest; wait.For(ctx, rest); rest = digestEvery {
		err := s.Digest(ctx, time.Now())
		loop.Round(err)
		if err != nil && ctx.Err() == nil {
			s.log.Error("cannot pack the history; indices will be slow", "error", err)
		}
	}
}

// Digest packs what has settled by now, which makes long ranges quick.
func (s *Service) Digest(ctx context.Context, now time.Time) error {
	if err := s.store.DigestFacts(ctx, now.UnixMilli()); err != nil {
		return err
	}
	counters, err := s.Counters(ctx, s.Select(Filter{}))
	if err != nil {
		return err
	}
	return s.store.DigestCounters(ctx, now.UnixMilli(), counters)
}

// Counters says how to sum each counter that any of a group's assets has had.
func (s *Service) Counters(ctx context.Context, group []Asset) (map[store.Ref]record.Days, error) {
	properties, err := s.store.AssetProperties(ctx)
	if err != nil {
		return nil, err
	}
	counters := map[store.Ref]record.Days{}
	for assets := range slices.Chunk(group, assetsAtOnce) {
		sites, err := s.sitesOf(ctx, assets, properties)
		if err != nil {
			return nil, err
		}
		for _, a := range assets {
			for _, share := range sites[a.Site].shares[a.Name] {
				counters[store.Ref{Site: a.Site, Name: share.Point}] = record.Days{Zone: a.Zone, Limits: sites[a.Site].limits[share.Point]}
			}
		}
	}
	return counters, nil
}
