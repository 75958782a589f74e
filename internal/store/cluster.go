package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
)

// ErrMoved refuses records of a site that another process now stores.
var ErrMoved = errors.New("another cloud process has taken the site over")

// Division lists, in order of name, the processes that share the sites.
type Division []string

// Owner is the process that stores a site's records; empty if there is none.
// This is rendezvous hashing, so a process that comes or goes moves only its
// own share. Processes of different versions must agree on it.
func (d Division) Owner(site string) (owner string) {
	var highest uint64
	for _, member := range d {
		h := uint64(14695981039346656037) // FNV-1a, then SplitMix64's finish to spread it
		for _, text := range [...]string{member, "\x00", site} {
			for i := range len(text) {
				h = (h ^ uint64(text[i])) * 1099511628211
			}
		}
		h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>27) * 0x94d049bb133111eb
		h ^= h >> 31
		if h >= highest {
			owner, highest = member, h
		}
	}
	return owner
}

// share is this process's part in the division, as of its last Append.
type share struct {
	name     string // empty unless it has a Membership
	epoch    int64
	division Division
}

// fence fails an Append unless this process owns all its sites. Divide waits
// for the write lock, so no two processes ever store the same site at once,
// and each starts from what the other committed. It needs s.mu.
func (s *Store) fence(t *tx, deliveries []Delivery) {
	if s.share.name == "" {
		return
	}
	var (
		epoch   int64
		members string
	)
	if t.query(`SELECT epoch, members FROM sharing WHERE id = 1`).one(&epoch, &members) && epoch != s.share.epoch {
		clear(s.sites)
		s.share.epoch, s.share.division = epoch, nil
		t.fromJSON(&members, &s.share.division)
	}
	for _, d := range deliveries {
		if s.share.division.Owner(d.Site) != s.share.name {
			t.fail(ErrMoved)
		}
	}
}

// Divide shares the sites out anew.
func (s *Store) Divide(ctx context.Context, among Division) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`UPDATE sharing SET epoch = epoch + 1, members = $1 WHERE id = 1`, t.toJSON(among))
	})
}

// sitesChanged is for a write, outside Append, to what siteState mirrors.
func (t *tx) sitesChanged() { t.exec(`UPDATE sharing SET epoch = epoch + 1 WHERE id = 1`) }

// admissionsChanged has every process read Admitted again.
func (t *tx) admissionsChanged() {
	t.exec(`UPDATE sharing SET admissions = admissions + 1 WHERE id = 1`)
}

// Admitted lists the sites that are registered and not revoked.
func (s *Store) Admitted(ctx context.Context) (map[string]bool, error) {
	sites := map[string]bool{}
	return sites, s.view(ctx, func(t *tx) {
		var name string
		for range t.query(`SELECT name FROM sites WHERE revoked = 0`).rows(&name) {
			sites[name] = true
		}
	})
}

// SharedSecret returns the secret of all processes on this database. The first
// to ask decides it, by its offer.
func (s *Store) SharedSecret(ctx context.Context, offer string) (secret string, err error) {
	err = s.update(ctx, func(t *tx) {
		t.exec(`UPDATE sharing SET secret = $1 WHERE id = 1 AND secret = ''`, offer)
		if !t.query(`SELECT secret FROM sharing WHERE id = 1`).one(&secret) {
			t.fail(fmt.Errorf("the row of the table sharing %w", ErrNotFound))
		}
	})
	return secret, err
}

// Standing is all of a site's live view that its records can change.
type Standing struct {
	Status *present.Site
	Latest map[string]Reading
	Alarms alarm.Standing // whose Site is always set
}

// Standings reads how some sites stand, for when their receipts may have been lost.
func (s *Store) Standings(ctx context.Context, sites []string, now time.Time) (all []Standing, err error) {
	err = s.view(ctx, func(t *tx) {
		for _, name := range sites {
			site := loadSite(t, name)
			all = append(all, Standing{site.status(), latestReadings(t, site.id, now.UnixMilli()), *t.siteAlarms(site)})
		}
	})
	return all, err
}

// siteAlarms reads a site's active alarms, as newer than any handed out so far.
func (t *tx) siteAlarms(site *siteState) *alarm.Standing {
	alarms := alarmTable{tx: t, site: site.id, siteName: site.name, version: 1}
	t.query(`SELECT COALESCE(MAX(id), 1) FROM alarm_changes`).one(&alarms.version)
	return alarms.changed()
}
