package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// DriftRelation asks for the point Y to be watched against the point X: at one
// asset of a site, or at every asset of a kind.
type DriftRelation struct {
	ID        int64         `json:"id"`
	Site      string        `json:"site"`
	Asset     string        `json:"asset"`
	Kind      string        `json:"kind"`
	Y         string        `json:"y"`
	X         string        `json:"x"`
	Direction string        `json:"direction" enum:"above,below,both"`
	Priority  wire.Priority `json:"priority"`
	Author    string        `json:"author"`
	Created   Moment        `json:"created" nullable:"false"`
}

// DriftRelations lists every relation, oldest first.
func (s *Store) DriftRelations(ctx context.Context) ([]DriftRelation, error) {
	all := []DriftRelation{}
	err := s.view(ctx, func(t *tx) {
		var r DriftRelation
		for range t.query(`SELECT id, site, asset, kind, y, x, direction, priority, author, created FROM drift_relations ORDER BY id`).
			rows(&r.ID, &r.Site, &r.Asset, &r.Kind, &r.Y, &r.X, &r.Direction, &r.Priority, &r.Author, &r.Created) {
			all = append(all, r)
		}
	})
	return all, err
}

// AddDriftRelation gives r its ID.
func (s *Store) AddDriftRelation(ctx context.Context, r DriftRelation) (DriftRelation, error) {
	err := s.update(ctx, func(t *tx) {
		if !t.query(`INSERT INTO drift_relations (site, asset, kind, y, x, direction, priority, author, created)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT DO NOTHING RETURNING id`,
			r.Site, r.Asset, r.Kind, r.Y, r.X, r.Direction, string(r.Priority), r.Author, int64(r.Created)).one(&r.ID) {
			t.fail(fmt.Errorf("the relation of %s to %s %w", r.Y, r.X, ErrExists))
		}
	})
	return r, err
}

// DeleteDriftRelation also deletes all that was learnt of it.
func (s *Store) DeleteDriftRelation(ctx context.Context, id int64) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`DELETE FROM drift_relations WHERE id = $1`, id) == 0 {
			t.fail(fmt.Errorf("relation %d %w", id, ErrNotFound))
		}
		t.exec(`DELETE FROM drift_watches WHERE relation = $1`, id)
	})
}

// DriftDetector gives what was last saved for a relation at an asset, or nil.
func (s *Store) DriftDetector(ctx context.Context, relation int64, asset Ref) (saved []byte, err error) {
	err = s.view(ctx, func(t *tx) {
		t.query(`SELECT detector FROM drift_watches WHERE relation = $1 AND site = $2 AND asset = $3`, relation, asset.Site, asset.Name).one(&saved)
	})
	return saved, err
}

// SaveDriftDetector replaces what DriftDetector gives.
func (s *Store) SaveDriftDetector(ctx context.Context, relation int64, asset Ref, saved []byte) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`INSERT INTO drift_watches (relation, site, asset, detector) VALUES ($1, $2, $3, $4)
			ON CONFLICT (relation, site, asset) DO UPDATE SET detector = excluded.detector`, relation, asset.Site, asset.Name, saved)
	})
}
