package store

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Action is one attempt to change something through the API.
type Action struct {
	ID     int64     `json:"id"`
	T      time.Time `json:"t"`
	Who    string    `json:"who"`
	Action string    `json:"action"` // method and path
	Status int       `json:"status"` // of the answer
	Site   string    `json:"site,omitempty"`
	Detail string    `json:"detail,omitempty"`
}

// Audit adds to the audit log.
func (s *Store) Audit(ctx context.Context, a Action) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`INSERT INTO audit (t, who, action, status, site, detail) VALUES ($1, $2, $3, $4, $5, $6)`,
			a.T.UnixMilli(), a.Who, wire.CleanText(a.Action), a.Status, wire.CleanText(a.Site), wire.CleanText(a.Detail))
	})
}

// Actions lists up to limit actions with ids below `below`, newest first. An
// empty site or who selects all.
func (s *Store) Actions(ctx context.Context, site, who string, below int64, limit int) ([]Action, error) {
	actions := []Action{}
	err := s.view(ctx, func(t *tx) {
		var (
			a  Action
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
