package livemodel

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel/catalog"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Store is what the live models need of the database.
type Store interface {
	Models(ctx context.Context) ([]catalog.ModelVersion, error)
	ModelVersions(ctx context.Context, id, below int64, limit int) ([]catalog.ModelVersion, error)
	SaveModel(ctx context.Context, v catalog.ModelVersion) (catalog.ModelVersion, error)
	DeleteModel(ctx context.Context, id int64) error
	Storms(ctx context.Context, now wire.Moment) ([]catalog.Storm, error)
	SetStorm(ctx context.Context, storm catalog.Storm) error
	Corrected(ctx context.Context, assets []store.Ref, now int64) (map[store.Ref]indices.Note, error)
	Log(ctx context.Context, e store.Event) (store.Event, error)
}

// Config is what the service is built on.
type Config struct {
	Store  Store
	Fleet  *fleet.Fleet
	Alarms *alarms.Service
	Assets *assetrisk.Service
	Log    *slog.Logger
}

// Service is safe for concurrent use.
type Service struct {
	Config
	editing sync.Mutex // one change at a time; taken before any other lock
	storms  atomic.Pointer[[]catalog.Storm]
	wake    chan struct{}

	mu     sync.Mutex // never held for long, since ingest takes it
	models map[int64]*entry
	bySite map[string][]*entry
	urgent map[*entry]bool
}

// entry is one version of a model, with what is remembered of it.
type entry struct {
	*plan
	catalog.ModelVersion
	broken error // why a stored model no longer compiles

	mu         sync.Mutex // held through an evaluation
	retired    bool
	learnt     map[string]learnt // by component
	learntAt   time.Time
	lastKnown  map[string]wire.AssetState
	lastRead   map[string]*float64
	gust       time.Time // when the weather point was last above its threshold
	situation  situation
	assessment Assessment
	assessed   time.Time
	revision   int64 // of the assessment
	alarm      riskAlarm
	analysis   *Analysis
	analysed   int64 // the revision that analysis is of
}

func newEntry(p *plan, v catalog.ModelVersion) *entry {
	return &entry{plan: p, ModelVersion: v, lastKnown: map[string]wire.AssetState{}, lastRead: map[string]*float64{}}
}

// New loads the stored models and storms.
func New(ctx context.Context, c Config) (*Service, error) {
	s := &Service{Config: c, wake: make(chan struct{}, 1), models: map[int64]*entry{}, urgent: map[*entry]bool{}}
	stored, err := c.Store.Models(ctx)
	if err != nil {
		return nil, err
	}
	for _, v := range stored {
		spec, err := decodeSpec(v.JSON)
		if err != nil {
			return nil, fmt.Errorf("model %d: %w", v.ID, err)
		}
		p, err := compile(spec, func(string) bool { return true })
		s.models[v.ID] = newEntry(p, v)
		s.models[v.ID].broken = err
	}
	s.index()
	if err := s.adoptAlarms(ctx); err != nil {
		return nil, err
	}
	return s, s.loadStorms(ctx, time.Now())
}

// index needs s.mu.
func (s *Service) index() {
	s.bySite = map[string][]*entry{}
	for _, e := range s.models {
		for _, site := range e.sites {
			s.bySite[site] = append(s.bySite[site], e)
		}
	}
}

// entries lists the models that read a site, or with "" all, oldest first.
func (s *Service) entries(site string) []*entry {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := slices.Values(s.bySite[site])
	if site == "" {
		found = maps.Values(s.models)
	}
	return slices.SortedFunc(found, func(a, b *entry) int { return cmp.Compare(a.ID, b.ID) })
}

func (s *Service) entry(id int64) (*entry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e := s.models[id]; e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("model %d %w", id, store.ErrNotFound)
}

// Sites lists those that a model reads; none if there is no such model.
func (s *Service) Sites(id int64) []string {
	e, err := s.entry(id)
	if err != nil {
		return nil
	}
	return e.Sites()
}

// Status is a model and how it stands.
type Status struct {
	catalog.ModelVersion
	Name     string        `json:"name"`
	Limit    float64       `json:"limit"`
	Priority wire.Priority `json:"priority"`
	Sites    []string      `json:"sites"`
	Alarm    bool          `json:"alarm"`
	Revision int64         `json:"revision"` // changes with each new assessment
	Assessment
	// Only Get and Save give these.
	Definition *Spec    `json:"definition,omitempty"`
	Diagram    *Diagram `json:"diagram,omitempty"`
}

// List gives the models that read a site, or with "" all. It brings them up to
// date for as long as listTime allows, and gives the rest as last assessed.
func (s *Service) List(ctx context.Context, site string) []Status {
	all := []Status{}
	end := time.Now().Add(listTime)
	for _, e := range s.entries(site) {
		all = append(all, s.refresh(ctx, e, time.Now().Before(end)))
	}
	return all
}

// Get gives a model as it stands at this moment.
func (s *Service) Get(ctx context.Context, id int64) (Status, error) {
	e, err := s.entry(id)
	if err != nil {
		return Status{}, err
	}
	status := s.refresh(ctx, e, true)
	status.Definition, status.Diagram = &e.Spec, e.diagram()
	return status, nil
}

// Checked is what the editor shows of a draft.
type Checked struct {
	Problem *Invalid    `json:"problem"`
	Diagram *Diagram    `json:"diagram"` // nil if the text is at fault
	Now     *Assessment `json:"now"`     // nil if anything is
}

// Check tries a draft on the present, without the fits that take long.
func (s *Service) Check(ctx context.Context, spec Spec) (Checked, error) {
	p, now, err := s.try(ctx, spec)
	checked := Checked{Diagram: p.diagram(), Now: now}
	if errors.As(err, &checked.Problem) {
		err = nil
	}
	return checked, err
}

func (s *Service) try(ctx context.Context, spec Spec) (*plan, *Assessment, error) {
	p, err := compile(spec, s.Fleet.Has)
	if err != nil {
		return p, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, assessTime)
	defer cancel()
	a, err := p.assess(ctx, s.observe(newEntry(p, catalog.ModelVersion{}), time.Now()))
	if err != nil {
		return p, nil, tooSlow(err, assessTime)
	}
	return p, &a, nil
}

func tooSlow(err error, limit time.Duration) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return invalid("the model takes longer than %s to solve; make it smaller, or look less far ahead", limit)
	}
	return err
}

// Save stores a new model, or with an id that model's next version. edited,
// unless 0, is the version that the author began from.
func (s *Service) Save(ctx context.Context, id, edited int64, spec Spec, author string) (Status, error) {
	p, _, err := s.try(ctx, spec)
	if err != nil {
		return Status{}, err
	}
	text, err := json.Marshal(storedSpec{specFormat, p.Spec})
	if err != nil {
		return Status{}, err
	}
	e := newEntry(p, catalog.ModelVersion{ID: id, Version: edited, Author: author, Created: wire.Moment(time.Now().UnixMilli()), JSON: string(text)})
	s.learn(ctx, e, lifeFits{})
	s.editing.Lock()
	defer s.editing.Unlock()
	if id == 0 && len(s.entries("")) >= maxModels {
		return Status{}, store.Conflict(fmt.Sprintf("there can be no more than %d live models", maxModels))
	}
	e.ModelVersion, err = s.Store.SaveModel(ctx, e.ModelVersion)
	if err != nil {
		return Status{}, err
	}
	if old, err := s.entry(e.ID); err == nil {
		old.mu.Lock()
		old.retired, e.alarm = true, riskAlarm{active: old.alarm.active, site: old.alarm.site}
		e.lastKnown, e.lastRead = maps.Clone(old.lastKnown), maps.Clone(old.lastRead)
		old.mu.Unlock()
	}
	s.mu.Lock()
	s.models[e.ID] = e
	s.index()
	s.mu.Unlock()
	return s.Get(ctx, e.ID)
}

// Delete removes a model with its versions, and clears its alarm.
func (s *Service) Delete(ctx context.Context, id int64) error {
	s.editing.Lock()
	defer s.editing.Unlock()
	e, err := s.entry(id)
	if err == nil {
		err = s.Store.DeleteModel(ctx, id)
	}
	if err != nil {
		return err
	}
	s.mu.Lock()
	delete(s.models, id)
	s.index()
	s.mu.Unlock()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.retired = true
	return s.clear(ctx, e, e.Name+" was deleted.")
}

// Version is a model as it once was.
type Version struct {
	catalog.ModelVersion
	Definition Spec `json:"definition"`
}

// Versions lists a model's versions below one, newest first.
func (s *Service) Versions(ctx context.Context, id, below int64, limit int) ([]Version, error) {
	if _, err := s.entry(id); err != nil {
		return nil, err
	}
	stored, err := s.Store.ModelVersions(ctx, id, below, limit)
	versions := make([]Version, len(stored))
	for i := 0; i < len(stored) && err == nil; i++ {
		versions[i].ModelVersion = stored[i]
		versions[i].Definition, err = decodeSpec(stored[i].JSON)
	}
	return versions, err
}

// present gives a model with its situation at this moment, and that situation's revision.
func (s *Service) present(ctx context.Context, id int64) (*entry, situation, int64, error) {
	e, err := s.entry(id)
	if err != nil {
		return nil, situation{}, 0, err
	}
	s.refresh(ctx, e, true)
	e.mu.Lock()
	defer e.mu.Unlock()
	return e, e.situation, e.revision, e.broken
}

// Analyse looks `hours` ahead, or with 0 as far as the model's horizon.
func (s *Service) Analyse(ctx context.Context, id int64, hours float64) (*Analysis, error) {
	e, now, revision, err := s.present(ctx, id)
	if err != nil {
		return nil, err
	}
	hours = cmp.Or(hours, e.Horizon)
	if err := checkHours("the look ahead", hours); err != nil {
		return nil, err
	}
	e.mu.Lock()
	a, fresh := e.analysis, e.analysed == revision
	e.mu.Unlock()
	if fresh && a.Hours == e.within(hours) {
		return a, nil
	}
	ctx, cancel := context.WithTimeout(ctx, analyseTime)
	defer cancel()
	a, err = e.analyse(ctx, now, hours)
	if err != nil {
		return nil, tooSlow(err, analyseTime)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.analysis, e.analysed = a, revision
	return a, nil
}

// Compare changes nothing.
func (s *Service) Compare(ctx context.Context, id int64, w WhatIf) (*Comparison, error) {
	e, now, _, err := s.present(ctx, id)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, analyseTime)
	defer cancel()
	c, err := e.compare(ctx, now, w)
	return c, tooSlow(err, analyseTime)
}
