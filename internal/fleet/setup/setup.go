// Package setup decides what is sent to a site as its set-up: a person's
// revision, a roll-out to many sites, a template, or the last set-up to a box that lacks it.
package setup

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxDiff bounds the lines of one difference.
const maxDiff = 2000

// Store is what a Service needs of the database.
type Store interface {
	TemplateStore
	Revision(ctx context.Context, site string, number int64) (change.Revision, error)
	NewestRevision(ctx context.Context, site string) (change.Revision, error)
	Revisions(ctx context.Context, site string, below int64, limit int) ([]change.Revision, error)
	CancelRevision(ctx context.Context, site string, number int64) error
	AddRollout(ctx context.Context, r change.Rollout) (int64, error)
	Rollout(ctx context.Context, id int64) (change.Rollout, error)
	SetRolloutSite(ctx context.Context, rollout int64, at change.RolloutSite) error
	FilesReported(ctx context.Context) (map[string]int64, error)
	FileSeen(ctx context.Context, site string, reports int64) error
	Log(ctx context.Context, e store.Event) (store.Event, error)
}

// Queue stores a revision and has it sent.
type Queue func(ctx context.Context, site string, r change.Revision) (change.Revision, error)

// Service is safe for concurrent use.
type Service struct {
	store   Store
	fleet   *fleet.Fleet
	queue   Queue
	log     *slog.Logger
	parsing chan struct{} // has room for one: a hostile site file can take seconds
	wake    chan struct{}

	following sync.Mutex // held through each change of a template, or of how a site follows one
}

// New makes a Service. Run does what follows from the sites' own reports.
func New(db Store, f *fleet.Fleet, queue Queue, log *slog.Logger) *Service {
	return &Service{store: db, fleet: f, queue: queue, log: log, parsing: make(chan struct{}, 1), wake: make(chan struct{}, 1)}
}

// Author is who asks for a change.
type Author struct {
	Name     string
	Admin    bool
	NoSwitch bool // lacks the right to switch outputs
	Sees     func(site string) bool
}

// Refusals that callers branch on, besides fleet.Invalid and those of the store.
var (
	ErrTooLarge = fmt.Errorf("a site file and its profiles may have %d bytes together", wire.MaxConfig)
	// ErrBroker is since a gateway gives its password to whichever broker its file names.
	ErrBroker = errors.New("changing cloud.url needs the admin role")
	// ErrSwitch is since an output's rule switches it, and so can a phone in the phonebook.
	ErrSwitch = errors.New("changing outputs or sms needs the right to switch outputs")
)

// BadFile is a site file's mistakes. It wraps site.Problems if their lines are known.
type BadFile struct{ Err error }

func (e BadFile) Error() string { return e.Err.Error() }
func (e BadFile) Unwrap() error { return e.Err }

// parse runs fn when no other site file is being read, unless ctx ends first.
func (s *Service) parse(ctx context.Context, fn func() error) error {
	select {
	case s.parsing <- struct{}{}:
		defer func() { <-s.parsing }()
		return fn()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Revise checks a revision as far as can be done away from its gateway, takes
// its secrets out and queues it. Without Files it keeps those of its base.
func (s *Service) Revise(ctx context.Context, by Author, id string, r change.Revision) (change.Revision, error) {
	if r.Base < 1 {
		return r, fleet.Invalid(`"base" must be the number of the revision that this one was made from`)
	}
	if r.Files == nil {
		base, err := s.store.Revision(ctx, id, r.Base)
		if err != nil {
			return r, err
		}
		r.Files = base.Files
	}
	return s.send(ctx, by, id, r)
}

func (s *Service) send(ctx context.Context, by Author, id string, r change.Revision) (change.Revision, error) {
	if r.Size() > wire.MaxConfig {
		return r, ErrTooLarge
	}
	err := s.parse(ctx, func() (err error) {
		r.Config, err = withoutSecrets(id, *r.Config)
		if err != nil {
			return err
		}
		return s.tooOld(id, *r.Config)
	})
	if err == nil && !by.Admin {
		err = s.keepsBroker(ctx, id, r)
	}
	if err == nil && by.NoSwitch {
		err = s.keepsOutputs(ctx, id, r)
	}
	if err != nil {
		return r, err
	}
	r.Author = by.Name
	return s.queue(context.WithoutCancel(ctx), id, r)
}

func withoutSecrets(id string, c wire.Config) (*wire.Config, error) {
	// Variables and files that only the gateway has are left for it to check.
	cfg, err := edit.ParseWhole(c)
	if err != nil && !errors.Is(err, site.ErrUnavailable) {
		return nil, BadFile{err}
	}
	if err == nil && cfg.ID != id {
		return nil, fleet.Invalidf("this is the file of site %s, not of %s", cfg.ID, id)
	}
	text, err := site.Redact([]byte(c.Text))
	if err != nil {
		return nil, BadFile{err}
	}
	return &wire.Config{Text: string(text), Files: c.Files}, nil
}

func (s *Service) keepsBroker(ctx context.Context, id string, r change.Revision) error {
	before, err := s.store.Revision(ctx, id, r.Base)
	if err != nil {
		return err
	}
	path := yaml.Path{"cloud", "url"}
	was, _ := yaml.Get(before.Text, path)
	if now, found := yaml.Get(r.Text, path); !found || now != was {
		return ErrBroker
	}
	return nil
}

func (s *Service) keepsOutputs(ctx context.Context, id string, r change.Revision) error {
	before, err := s.store.Revision(ctx, id, r.Base)
	if err != nil {
		return err
	}
	was, errWas := yaml.Read(before.Text)
	now, errNow := yaml.Read(r.Text)
	if errWas != nil || errNow != nil || !was.SameIn(now, "outputs", "sms") {
		return ErrSwitch
	}
	return nil
}

// Diff compares a revision with the one that it was made from.
func (s *Service) Diff(ctx context.Context, id string, number int64) ([]string, error) {
	before, after, err := s.beforeAndAfter(ctx, id, number)
	if err != nil {
		return nil, err
	}
	return edit.Diff(before, *after.Config, maxDiff), nil
}

// beforeAndAfter reads a revision and what it was made from, which is empty for a site's first.
func (s *Service) beforeAndAfter(ctx context.Context, id string, number int64) (wire.Config, change.Revision, error) {
	after, err := s.store.Revision(ctx, id, number)
	if err != nil || after.Base == 0 {
		return wire.Config{}, after, err
	}
	before, err := s.store.Revision(ctx, id, after.Base)
	if err != nil {
		return wire.Config{}, after, err
	}
	return *before.Config, after, nil
}
