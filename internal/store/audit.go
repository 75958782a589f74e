package store

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Audit adds to the audit log.
func (s *Store) Audit(ctx context.Context, a auth.Action) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`INSERT INTO audit (t, who, action, status, site, detail) VALUES ($1, $2, $3, $4, $5, $6)`,
			a.T.UnixMilli(), a.Who, wire.CleanText(a.Action), a.Status, wire.CleanText(a.Site), wire.CleanText(a.Detail))
	})
}

// Actions lists up to limit actions with ids below `below`, newest first. An
// empty site or who selects all.
func (s *Store) Actions(ctx context.Context, site, who string, below int64, limit int) ([]auth.Action, error) {
	actions := []auth.Action{}
	err := s.view(ctx, func(t *tx) {
		var (
			a  auth.Action
			at int64
		)
		for range t.query(`SELECT id, t, who, action, status, site, detail FROM audit
			WHERE id < $1 AND ($2 = '' OR site = $2) AND ($3 = '' OR who = $3) ORDER BY id DESC LIMIT $4`, below, wire.Storable(site), wire.Storable(who), limit).
			rows(&a.ID, &at, &a.Who, &a.Action, &a.Status, &a.Site, &a.Detail) {
			a.T = time.UnixMilli(at).UTC()
			actions = append(actions, a)
		}
	})
	return actions, err
}
