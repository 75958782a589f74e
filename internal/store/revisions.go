package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (t *tx) siteID(site string) (id int64) {
	if !t.query(`SELECT id FROM sites WHERE name = $1`, site).one(&id) {
		t.fail(siteMissing(site))
	}
	return id
}

// revisions reads those of a site that tail selects; $1 is the site.
func (t *tx) revisions(site int64, withConfig bool, tail string, args ...any) []change.Revision {
	var (
		found   = []change.Revision{}
		r       change.Revision
		created int64
		config  *string
		column  = "NULL"
	)
	if withConfig {
		column = "config"
	}
	for range t.query(`SELECT number, created, source, author, comment, base, status, reason, takeover, uid, hash,
		number = (SELECT revision FROM sites WHERE id = $1), `+column+` FROM revisions WHERE site = $1 `+tail, append([]any{site}, args...)...).
		rows(&r.Number, &created, &r.Source, &r.Author, &r.Comment, &r.Base, &r.Status, &r.Reason, &r.Takeover, &r.WireID, &r.Sum, &r.Running, &config) {
		r.Created, r.Config = time.UnixMilli(created).UTC(), nil
		t.fromJSON(config, &r.Config)
		found = append(found, r)
	}
	return found
}

// revision reads the first that tail selects; its Number is 0 if there is none.
func (t *tx) revision(site int64, withConfig bool, tail string, args ...any) change.Revision {
	return append(t.revisions(site, withConfig, tail+" LIMIT 1", args...), change.Revision{})[0]
}

const (
	isRunning = `AND number = (SELECT revision FROM sites WHERE id = $1)`
	isPending = `AND status = 'pending'`
)

func (t *tx) insertRevision(site int64, r *change.Revision) {
	t.query(`SELECT COALESCE(MAX(number), 0) + 1 FROM revisions WHERE site = $1`, site).one(&r.Number)
	t.exec(`INSERT INTO revisions (site, number, uid, created, source, author, comment, base, hash, config, status, reason, takeover)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`, site, r.Number, r.WireID, r.Created.UnixMilli(), r.Source, r.Author,
		wire.CleanText(r.Comment), r.Base, r.Hash(), t.toJSON(r.Config), r.Status, r.Reason, r.Takeover)
}

// Revisions lists up to limit of a site's revisions below a number, newest
// first, without their text.
func (s *Store) Revisions(ctx context.Context, site string, below int64, limit int) (list []change.Revision, err error) {
	err = s.view(ctx, func(t *tx) {
		list = t.revisions(t.siteID(site), false, `AND number < $2 ORDER BY number DESC LIMIT $3`, below, limit)
	})
	return list, err
}

// Revision reads one revision, or with number 0 the one that the site runs.
func (s *Store) Revision(ctx context.Context, site string, number int64) (r change.Revision, err error) {
	err = s.view(ctx, func(t *tx) {
		id := t.siteID(site)
		if number != 0 {
			r = t.revision(id, true, `AND number = $2`, number)
			if r.Number == 0 {
				t.fail(fmt.Errorf("revision %d of site %s %w", number, site, ErrNotFound))
			}
		} else {
			r = t.revision(id, true, isRunning)
			if r.Number == 0 {
				t.fail(fmt.Errorf("configuration %w: the gateway of site %s has not reported one yet", ErrNotFound, site))
			}
		}
	})
	return r, err
}

// AddRevision queues a configuration for a site, if it may follow those before.
func (s *Store) AddRevision(ctx context.Context, site string, r change.Revision, now time.Time) (change.Revision, error) {
	r.Created, r.Source, r.Status, r.WireID = now.UTC().Truncate(time.Millisecond), change.FromCloud, change.Pending, rand.Text()[:16]
	err := s.update(ctx, func(t *tx) {
		id := t.siteID(site)
		if err := r.MayFollow(site, t.revision(id, false, isRunning), t.revisions(id, false, isPending+` ORDER BY number DESC`)); err != nil {
			t.fail(Conflict(err.Error()))
		}
		t.insertRevision(id, &r)
		if r.Rollout != 0 {
			t.setRolloutSite(r.Rollout, change.RolloutSite{Site: site, Revision: r.Number, Status: r.Status})
		}
	})
	return r, err
}

// CancelRevision stops a pending revision, and those built on it, from being
// sent. One already on its way may still be applied, and is then shown so.
func (s *Store) CancelRevision(ctx context.Context, site string, number int64) error {
	return s.update(ctx, func(t *tx) {
		id := t.siteID(site)
		if t.revision(id, false, isPending+` AND number = $2`, number).Number == 0 {
			t.fail(conflict("revision %d of site %s is not pending", number, site))
		}
		t.exec(`UPDATE revisions SET status = $3 WHERE site = $1 AND number >= $2 `+isPending, id, number, change.Cancelled)
	})
}

// configReport stores what became of a revision, and what the site runs.
func (w *writer) configReport(c *wire.ConfigReport, at stamp) {
	site := w.site.id
	running := w.revision(site, false, isRunning)
	before, reported := running.Number, false
	text := "Configuration: " + strings.ReplaceAll(c.Outcome, "_", " ")
	if c.Revision != "" {
		if answered := w.revision(site, false, `AND uid = $2`, c.Revision); answered.Number != 0 {
			w.exec(`UPDATE revisions SET status = $3, reason = $4 WHERE site = $1 AND number = $2`, site, answered.Number, c.Outcome, c.Reason)
			text = fmt.Sprintf("Revision %d by %s: %s", answered.Number, answered.Author, strings.ReplaceAll(c.Outcome, "_", " "))
			if c.Outcome == wire.Applied {
				running = answered
			}
			if answered.Takeover {
				text = fmt.Sprintf("%s: %s as revision %d", answered.Comment, strings.ReplaceAll(c.Outcome, "_", " "), answered.Number)
				reported = c.Outcome == wire.Rejected
			}
		}
	}
	if c.Running != nil && c.Running.Hash() != running.Sum {
		r := change.Revision{Created: time.UnixMilli(w.shown(at)), Source: wire.FromFile, Author: c.By, Base: running.Number, Status: wire.Applied, Config: c.Running}
		if c.Outcome == wire.FromSMS {
			r.Source, r.Comment = wire.FromSMS, c.Reason
		}
		w.insertRevision(site, &r)
		running, reported = r, true
	}
	switch c.Outcome {
	case wire.FromFile:
		text = fmt.Sprintf("The site file is in force as revision %d", running.Number)
	case wire.FromSMS:
		text = fmt.Sprintf("Changed by SMS from %s, now revision %d", cmp.Or(c.By, "an unknown sender"), running.Number)
	}
	if running.Number != before {
		w.exec(`UPDATE sites SET revision = $2 WHERE id = $1`, site, running.Number)
	}
	if reported {
		w.exec(`UPDATE sites SET file_reports = file_reports + 1 WHERE id = $1`, site)
	}
	if c.Reason != "" {
		text += ": " + c.Reason
	}
	w.logAt(at, Event{Type: EventConfig, Name: c.Outcome, Text: text})
}

// FilesReported counts, by site, the reports that are to be looked at: of a file of
// its own, or of a takeover that it rejected.
func (s *Store) FilesReported(ctx context.Context) (reports map[string]int64, err error) {
	reports = map[string]int64{}
	return reports, s.view(ctx, func(t *tx) {
		var (
			site string
			n    int64
		)
		for range t.query(`SELECT name, file_reports FROM sites WHERE file_reports > 0`).rows(&site, &n) {
			reports[site] = n
		}
	})
}

// FileSeen says that so many of a site's reports have been looked at.
func (s *Store) FileSeen(ctx context.Context, site string, reports int64) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`UPDATE sites SET file_reports = file_reports - $2 WHERE name = $1 AND file_reports >= $2`, site, reports)
	})
}
