package store

import (
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// NewestRevision reads the one that a change must start from: the last that is
// pending, or else the one that the site runs.
func (s *Store) NewestRevision(ctx context.Context, site string) (r change.Revision, err error) {
	err = s.view(ctx, func(t *tx) {
		id := t.siteID(site)
		r = t.revision(id, true, isRunning)
		if r.Number == 0 {
			t.fail(fmt.Errorf("configuration %w: the gateway of site %s has not reported one yet", ErrNotFound, site))
		} else if pending := t.revision(id, true, isPending+` AND number > $2 ORDER BY number DESC`, r.Number); pending.Number != 0 {
			r = pending
		}
	})
	return r, err
}

// AddRollout records a roll-out and gives its id.
func (s *Store) AddRollout(ctx context.Context, r change.Rollout) (id int64, err error) {
	err = s.update(ctx, func(t *tx) {
		t.query(`INSERT INTO rollouts (created, author, comment, tag, undoes) VALUES ($1, $2, $3, $4, $5) RETURNING id`,
			r.Created.UnixMilli(), r.Author, wire.CleanText(r.Comment), r.Tag, r.Undoes).one(&id)
		for _, at := range r.Sites {
			t.exec(`INSERT INTO rollout_sites (rollout, site, revision, status, reason) SELECT $1, id, $3, $4, $5 FROM sites WHERE name = $2`,
				id, at.Site, at.Revision, at.Status, at.Reason)
		}
	})
	return id, err
}

// SetRolloutSite records what became of a roll-out at a site where it made no revision.
func (s *Store) SetRolloutSite(ctx context.Context, rollout int64, at change.RolloutSite) error {
	return s.update(ctx, func(t *tx) { t.setRolloutSite(rollout, at) })
}

// setRolloutSite never replaces a revision.
func (t *tx) setRolloutSite(rollout int64, at change.RolloutSite) {
	t.exec(`UPDATE rollout_sites SET revision = $3, status = $4, reason = $5 WHERE rollout = $1 AND site = $2 AND revision = 0`,
		rollout, t.siteID(at.Site), at.Revision, at.Status, at.Reason)
}

func (t *tx) rollouts(tail string, args ...any) []change.Rollout {
	var (
		found   = []change.Rollout{}
		r       change.Rollout
		created int64
	)
	for range t.query(`SELECT id, created, author, comment, tag, undoes FROM rollouts `+tail, args...).
		rows(&r.ID, &created, &r.Author, &r.Comment, &r.Tag, &r.Undoes) {
		r.Created = time.UnixMilli(created).UTC()
		found = append(found, r)
	}
	return found
}

// Rollouts lists up to limit below an id, newest first and without their
// sites. A limited scope gets those that were meant for one of the sites that it names.
func (s *Store) Rollouts(ctx context.Context, scope auth.Scope, below int64, limit int) (list []change.Rollout, err error) {
	c := &clause{text: `id < $1`, args: []any{below, limit}}
	if !scope.All() {
		c.text += ` AND id IN (SELECT rollout FROM rollout_sites WHERE site IN (` + c.siteIDs(scope.Sites()) + `))`
	}
	err = s.view(ctx, func(t *tx) { list = t.rollouts(`WHERE `+c.text+` ORDER BY id DESC LIMIT $2`, c.args...) })
	return list, err
}

// Rollout reads one with each site's result so far.
func (s *Store) Rollout(ctx context.Context, id int64) (r change.Rollout, err error) {
	err = s.view(ctx, func(t *tx) {
		found := t.rollouts(`WHERE id = $1`, id)
		if len(found) == 0 {
			t.fail(fmt.Errorf("roll-out %d %w", id, ErrNotFound))
			return
		}
		r = found[0]
		var at change.RolloutSite
		for range t.query(`SELECT s.name, o.revision, COALESCE(r.status, o.status), COALESCE(r.reason, o.reason)
			FROM rollout_sites o JOIN sites s ON s.id = o.site LEFT JOIN revisions r ON r.site = o.site AND r.number = o.revision
			WHERE o.rollout = $1 ORDER BY s.name`, id).rows(&at.Site, &at.Revision, &at.Status, &at.Reason) {
			r.Sites = append(r.Sites, at)
		}
	})
	return r, err
}
