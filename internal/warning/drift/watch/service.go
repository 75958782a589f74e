// Package watch runs the drift detectors in the cloud. It reads what the sites
// have stored, a step at a time, so a scan costs it no more than a look at its
// time. Times are Unix milliseconds.
package watch

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
)

const (
	hour = indices.Hour
	day  = 24 * hour

	// tardy is how far out of order a record may be without being late.
	tardy   = hour / 6
	notLate = math.MaxInt64
	// A site that had to be worked out again waits this many times as long as
	// that took, so that a stream of late data cannot keep the cloud busy.
	restFactor = 100
	// restSaved is how much rest a site may have had in advance, so that one
	// slow visit does not hold back the next warning.
	restSaved  = 10 * time.Minute
	retryAfter = time.Minute
)

// Store is what the watches keep, and read.
type Store interface {
	Readings
	DriftRelations(ctx context.Context) ([]drift.Relation, error)
	AddDriftRelation(ctx context.Context, r drift.Relation) (drift.Relation, error)
	DeleteDriftRelation(ctx context.Context, id int64) error
	DriftDetector(ctx context.Context, relation int64, asset store.Ref) ([]byte, error)
	SaveDriftDetector(ctx context.Context, relation int64, asset store.Ref, saved []byte) error
}

// Record is the assets' track record. It takes a warning as often as it is given, and counts it once.
type Record interface {
	Replayed(ctx context.Context, asset store.Ref, alarm, text string, raised, cleared int64) error
}

// Config is what a Service is built on.
type Config struct {
	Store  Store
	Fleet  *fleet.Fleet
	Alarms *alarms.Service
	Record Record
	Log    *slog.Logger
}

// Service is safe for concurrent use.
type Service struct {
	c Config

	work      sync.Mutex // held while a site is worked on; guards relations
	relations []drift.Relation

	mu    sync.Mutex // taken on the path to the database, so never for long
	sites map[string]*progress
	due   map[string]bool
}

// progress is what has been heard from a site since the cloud started.
type progress struct {
	newest int64 // scan
	late   int64 // the oldest record that came out of order since the last visit
	rests  time.Time
	step   int64            // the shortest of its watches
	since  map[string]int64 // when each asset began to be watched
}

// New loads the relations. Run then catches up with every site.
func New(ctx context.Context, c Config) (*Service, error) {
	relations, err := c.Store.DriftRelations(ctx)
	if err != nil {
		return nil, fmt.Errorf("load the drift relations: %w", err)
	}
	s := &Service{c: c, relations: relations, sites: map[string]*progress{}, due: map[string]bool{}}
	for _, v := range c.Fleet.Vitals() {
		s.due[v.Site] = true
	}
	return s, nil
}

// WatchedSince is when a detector could first have warned about an asset, or 0 if none watches it.
func (s *Service) WatchedSince(asset store.Ref) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.sites[asset.Site]; p != nil {
		return p.since[asset.Name]
	}
	return 0
}

// Online implements ingest.Observer.
func (s *Service) Online(string) {}

// Stored implements ingest.Observer.
func (s *Service) Stored(site string, r store.Receipt) {
	now := time.Now().UnixMilli()
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.progress(site)
	before, due := p.newest, false
	for i := range r.Stored {
		record := &r.Stored[i]
		due = due || record.Describe != nil
		t := record.Time.UnixMilli()
		if record.Scan == nil && record.State == nil || !store.Believable(t, now) {
			continue
		}
		// Only a visit can tell whether the first records since the start are late.
		if before == 0 || t < before-tardy {
			p.late, due = min(p.late, t), true
		}
		if record.Scan != nil {
			p.newest = max(p.newest, t)
		}
	}
	if due || p.newest/p.step > before/p.step {
		s.due[site] = true
	}
}

func (s *Service) progress(site string) *progress {
	if s.sites[site] == nil {
		s.sites[site] = &progress{late: notLate, step: hour}
	}
	return s.sites[site]
}

// When many sites are due at once, as after a restart, each visit is followed by a
// rest several times as long, which leaves the processor and the database to alarms.
const (
	manySites        = 200
	crowdRest        = 3
	longestCrowdRest = 50 * time.Millisecond
)

// Run visits the sites that are due, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the watches for drift", 15*time.Minute)
	defer loop.End()
	for wait.For(ctx, time.Second) {
		var failure error
		sites := s.ready(time.Now())
		for _, site := range sites {
			began := time.Now()
			_, err := s.visit(ctx, site)
			if len(sites) > manySites {
				wait.For(ctx, min(crowdRest*time.Since(began), longestCrowdRest))
			}
			if ctx.Err() != nil {
				return
			}
			failure = cmp.Or(failure, err)
			loop.Round(nil) // one site's trouble is not the worker's
		}
		loop.Round(nil)
		if failure != nil {
			s.c.Log.Error("cannot watch for drift", "error", failure)
		}
	}
}

func (s *Service) ready(now time.Time) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Keys(s.due)), func(site string) bool { return now.Before(s.progress(site).rests) })
}

// visit brings a site's detectors and alarms up to date.
func (s *Service) visit(ctx context.Context, id string) ([]*watch, error) {
	s.work.Lock()
	defer s.work.Unlock()
	s.mu.Lock()
	p := s.progress(id)
	late := p.late
	p.late = notLate
	delete(s.due, id)
	s.mu.Unlock()

	began := time.Now()
	watches, err := s.update(ctx, id, late, began.UnixMilli())

	s.mu.Lock()
	defer s.mu.Unlock()
	if slices.ContainsFunc(watches, func(w *watch) bool { return w.redone && !w.behind }) {
		rested := min(max(time.Since(p.rests), 0), restSaved)
		p.rests = time.Now().Add(min(restFactor*time.Since(began)-rested, time.Hour))
	}
	if err != nil {
		p.late, s.due[id] = min(p.late, late), true
		if ctx.Err() == nil {
			p.rests = time.Now().Add(retryAfter)
		}
		return nil, fmt.Errorf("site %s: %w", id, err)
	}
	p.step, p.since = hour, nil
	for _, w := range watches {
		p.note(w)
		if w.behind {
			s.due[id] = true
		}
	}
	return watches, nil
}

func (p *progress) note(w *watch) {
	if w.track == nil {
		return
	}
	p.step = min(p.step, w.relation.Settings().Step().Milliseconds())
	if w.track.FirstJudged == 0 {
		return
	}
	if p.since == nil {
		p.since = map[string]int64{}
	}
	p.since[w.Asset.Name] = min(cmp.Or(p.since[w.Asset.Name], math.MaxInt64), w.track.FirstJudged)
}

// revisit makes the sites that a relation may bear on due.
func (s *Service) revisit(r drift.Relation) {
	sites := []string{r.Site}
	if r.Site == "" {
		sites = nil
		for _, v := range s.c.Fleet.Vitals() {
			sites = append(sites, v.Site)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, site := range sites {
		s.due[site] = true
	}
}
