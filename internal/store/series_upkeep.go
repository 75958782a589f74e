package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
)

// Upkeep says for which sites background work is done, and how gently. The
// zero value is all sites, without a pause.
type Upkeep struct {
	Mine      func(site string) bool
	StepPause time.Duration // after each write, for ingest to have the database
	SitePause time.Duration // between sites
}

// errStale rolls back a step that was worked out on a snapshot, because
// another process or task has changed the same rows since.
var errStale = errors.New("the rows changed meanwhile")

// expect runs a statement that must change exactly n rows.
func (t *tx) expect(n int, query string, args ...any) {
	if t.exec(query, args...) != int64(n) {
		t.fail(errStale)
	}
}

type siteKey struct {
	id   int64
	name string
}

// siteList runs a query for ids and names, and keeps the sites for which mine holds.
func (s *Store) siteList(ctx context.Context, mine func(string) bool, query string, args ...any) (sites []siteKey, err error) {
	err = s.view(ctx, func(t *tx) {
		var site siteKey
		for range t.query(query, args...).rows(&site.id, &site.name) {
			if mine == nil || mine(site.name) {
				sites = append(sites, site)
			}
		}
	})
	return sites, err
}

// CountSites counts the sites for which mine holds.
func (s *Store) CountSites(ctx context.Context, mine func(site string) bool) (int, error) {
	sites, err := s.siteList(ctx, mine, `SELECT id, name FROM sites`)
	return len(sites), err
}

// each works on the sites that are still ours when their turn comes. One that
// fails does not hold up the others.
func (u Upkeep) each(ctx context.Context, verb string, sites []siteKey, work func(site int64) error) (first error) {
	for i, site := range sites {
		if u.Mine != nil && !u.Mine(site.name) {
			continue
		}
		if i > 0 {
			wait.For(ctx, u.SitePause)
		}
		err := work(site.id)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil && first == nil {
			first = fmt.Errorf("%s site %s: %w", verb, site.name, err)
		}
	}
	return first
}

// steps repeats step while there is more, and works a stale one out afresh.
func (u Upkeep) steps(ctx context.Context, step func() (more bool, err error)) error {
	const maxStale = 100 // in a row: two processes at one site take turns long before that
	for stale := 0; ; wait.For(ctx, u.StepPause) {
		more, err := step()
		if errors.Is(err, errStale) && stale < maxStale {
			stale++
		} else {
			stale = 0
			if err != nil || !more {
				return err
			}
		}
	}
}
