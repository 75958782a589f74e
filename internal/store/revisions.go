package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A revision's status is one of these or the outcome that the gateway reported.
const (
	Pending   = "pending"
	Cancelled = "cancelled"
)

// FromCloud is the source of a revision that was made through the API.
const FromCloud = "cloud"

// maxPending bounds the revisions waiting for one site.
const maxPending = 20

// Revision is one version of a site's configuration.
type Revision struct {
	Number  int64     `json:"number"`
	Created time.Time `json:"created"`
	Source  string    `json:"source" enum:"cloud,file,sms"` // cloud, file or sms
	Author  string    `json:"author"`
	Comment string    `json:"comment"`
	Base    int64     `json:"base"` // the revision that it was made from; 0 for the first
	Status  string    `json:"status" enum:"pending,applied,rejected,conflict,rolled_back,cancelled"`
	Reason  string    `json:"reason"`
	Running bool      `json:"running"`
	*wire.Config
	// Rollout, if set for AddRevision, is linked to the revision in the same
	// transaction, so that no crash leaves a change that it cannot take back.
	Rollout int64 `json:"-"`

	uid, hash string
}

func (t *tx) siteID(site string) (id int64) {
	if !t.query(`SELECT id FROM sites WHERE name = $1`, site).one(&id) {
		t.fail(siteMissing(site))
	}
	return id
}

// revisions reads those of a site that tail selects; $1 is the site.
func (t *tx) revisions(site int64, withConfig bool, tail string, args ...any) []Revision {
	var (
		found   = []Revision{}
		r       Revision
		created int64
		config  *string
		column  = "NULL"
	)
	if withConfig {
		column = "config"
	}
	for range t.query(`SELECT number, created, source, author, comment, base, status, reason, uid, hash,
		number = (SELECT revision FROM sites WHERE id = $1), `+column+` FROM revisions WHERE site = $1 `+tail, append([]any{site}, args...)...).
		rows(&r.Number, &created, &r.Source, &r.Author, &r.Comment, &r.Base, &r.Status, &r.Reason, &r.uid, &r.hash, &r.Running, &config) {
		r.Created, r.Config = time.UnixMilli(created).UTC(), nil
		t.fromJSON(config, &r.Config)
		found = append(found, r)
	}
	return found
}

// revision reads the first that tail selects; its Number is 0 if there is none.
func (t *tx) revision(site int64, withConfig bool, tail string, args ...any) Revision {
	return append(t.revisions(site, withConfig, tail+" LIMIT 1", args...), Revision{})[0]
}

const (
	isRunning = `AND number = (SELECT revision FROM sites WHERE id = $1)`
	isPending = `AND status = 'pending'`
)

func (t *tx) insertRevision(site int64, r *Revision) {
	t.query(`SELECT COALESCE(MAX(number), 0) + 1 FROM revisions WHERE site = $1`, site).one(&r.Number)
	t.exec(`INSERT INTO revisions (site, number, uid, created, source, author, comment, base, hash, config, status, reason)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`, site, r.Number, r.uid, r.Created.UnixMilli(), r.Source, r.Author,
		wire.CleanText(r.Comment), r.Base, r.Hash(), t.toJSON(r.Config), r.Status, r.Reason)
}

// Revisions lists up to limit of a site's revisions below a number, newest
// first, without their text.
func (s *Store) Revisions(ctx context.Context, site string, below int64, limit int) (list []Revision, err error) {
	err = s.view(ctx, func(t *tx) {
		list = t.revisions(t.siteID(site), false, `AND number < $2 ORDER BY number DESC LIMIT $3`, below, limit)
	})
	return list, err
}

// Revision reads one revision, or with number 0 the one that the site runs.
func (s *Store) Revision(ctx context.Context, site string, number int64) (r Revision, err error) {
	err = s.view(ctx, func(t *tx) {
		if id := t.siteID(site); number != 0 {
			r = t.revision(id, true, `AND number = $2`, number)
			if r.Number == 0 {
				t.fail(fmt.Errorf("revision %d of site %s %w", number, site, ErrNotFound))
			}
		} else if r = t.revision(id, true, isRunning); r.Number == 0 {
			t.fail(fmt.Errorf("configuration %w: the gateway of site %s has not reported one yet", ErrNotFound, site))
		}
	})
	return r, err
}

// AddRevision queues a configuration for a site. r.Base must be the newest
// revision that the site runs or will run, so that its author has seen every
// change that it would replace.
func (s *Store) AddRevision(ctx context.Context, site string, r Revision, now time.Time) (Revision, error) {
	r.Created, r.Source, r.Status, r.uid = now.UTC().Truncate(time.Millisecond), FromCloud, Pending, rand.Text()[:16]
	err := s.update(ctx, func(t *tx) {
		id := t.siteID(site)
		pending, head := t.revisions(id, false, isPending+` ORDER BY number DESC`), t.revision(id, false, isRunning)
		if len(pending) > 0 && pending[0].Number > head.Number {
			head = pending[0]
		}
		switch {
		case head.Number == 0:
			t.fail(conflict("the gateway of site %s has not reported its configuration yet", site))
		case head.Number != r.Base:
			t.fail(conflict("this change starts from revision %d, but the newest is %d (%s, from %s): start from that one", r.Base, head.Number, head.Status, head.Source))
		case head.hash == r.Hash():
			t.fail(conflict("that is the same as revision %d", head.Number))
		case len(pending) >= maxPending:
			t.fail(conflict("%d revisions are already waiting for site %s; cancel some", maxPending, site))
		}
		t.insertRevision(id, &r)
		if r.Rollout != 0 {
			t.setRolloutSite(r.Rollout, RolloutSite{Site: site, Revision: r.Number, Status: r.Status})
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
		t.exec(`UPDATE revisions SET status = $3 WHERE site = $1 AND number >= $2 `+isPending, id, number, Cancelled)
	})
}

// configReport stores what became of a revision, and what the site runs.
func (w *writer) configReport(c *wire.ConfigReport, at stamp) {
	site := w.site.id
	running := w.revision(site, false, isRunning)
	before := running.Number
	text := "Configuration: " + strings.ReplaceAll(c.Outcome, "_", " ")
	if c.Revision != "" {
		if answered := w.revision(site, false, `AND uid = $2`, c.Revision); answered.Number != 0 {
			w.exec(`UPDATE revisions SET status = $3, reason = $4 WHERE site = $1 AND number = $2`, site, answered.Number, c.Outcome, c.Reason)
			text = fmt.Sprintf("Revision %d by %s: %s", answered.Number, answered.Author, strings.ReplaceAll(c.Outcome, "_", " "))
			if c.Outcome == wire.Applied {
				running = answered
			}
		}
	}
	if c.Running != nil && c.Running.Hash() != running.hash {
		r := Revision{Created: time.UnixMilli(w.shown(at)), Source: wire.FromFile, Author: c.By, Base: running.Number, Status: wire.Applied, Config: c.Running}
		if c.Outcome == wire.FromSMS {
			r.Source, r.Comment = wire.FromSMS, c.Reason
		}
		w.insertRevision(site, &r)
		running = r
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
	if c.Reason != "" {
		text += ": " + c.Reason
	}
	w.logAt(at, Event{Type: EventConfig, Name: c.Outcome, Text: text})
}
