package store

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

// among requires a site's id to be that of one which a scope names, unless that
// is Everything. Tags allow nothing here; fleet.Resolve turns them into sites.
func (c *clause) among(column string, scope auth.Scope) {
	if !scope.All() {
		c.text += " AND " + column + " IN (" + c.siteIDs(scope.Sites()) + ")"
	}
}

// Owned is a kind of thing that has a number and belongs to a site.
type Owned string

// Each is named as in errors.
const (
	OwnedAlarm      Owned = "alarm"
	OwnedHold       Owned = "hold"
	OwnedTicket     Owned = "ticket"
	OwnedCorrection Owned = "correction"
)

// SitesOf gives the site of each of those that exist.
func (s *Store) SitesOf(ctx context.Context, kind Owned, ids []int64) (map[int64]string, error) {
	owner := map[Owned]string{
		OwnedAlarm:      `SELECT site FROM occurrences WHERE id = $1`,
		OwnedHold:       `SELECT site FROM holds WHERE id = $1`,
		OwnedTicket:     `SELECT site FROM tickets WHERE id = $1`,
		OwnedCorrection: `SELECT a.site FROM corrections c JOIN assets a ON a.id = c.asset WHERE c.id = $1`,
	}[kind]
	sites := map[int64]string{}
	err := s.view(ctx, func(t *tx) {
		for _, id := range ids {
			var site string
			if t.query(`SELECT name FROM sites WHERE id = (`+owner+`)`, id).one(&site) {
				sites[id] = site
			}
		}
	})
	return sites, err
}
