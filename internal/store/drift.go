package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/warning/drift"
)

// DriftRelations lists every relation, oldest first.
func (s *Store) DriftRelations(ctx context.Context) ([]drift.Relation, error) {
	all := []drift.Relation{}
	lines := func(text string) []string { return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' }) }
	err := s.view(ctx, func(t *tx) {
		var r drift.Relation
		for range t.query(`SELECT id, site, asset, kind, y, x, direction, learn_seconds, false_per_year, begins, priority, author, created
			FROM drift_relations ORDER BY id`).
			rows(&r.ID, &r.Site, &r.Asset, &r.Kind, &r.Y, &r.X, &r.Direction, &r.LearnSeconds, &r.FalsePerYear, &r.From, &r.Priority, &r.Author, &r.Created) {
			all = append(all, r.WithPoints(lines(r.Y), lines(r.X)))
		}
	})
	return all, err
}

// AddDriftRelation gives r its ID.
func (s *Store) AddDriftRelation(ctx context.Context, r drift.Relation) (drift.Relation, error) {
	err := s.update(ctx, func(t *tx) {
		added := t.query(`INSERT INTO drift_relations (site, asset, kind, y, x, direction, learn_seconds, false_per_year, begins, priority, author, created)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) ON CONFLICT DO NOTHING RETURNING id`,
			r.Site, r.Asset, r.Kind, strings.Join(r.Watch, "\n"), strings.Join(r.Given, "\n"), string(r.Direction), r.LearnSeconds, r.FalsePerYear,
			int64(r.From), string(r.Priority), r.Author, int64(r.Created)).one(&r.ID)
		if !added {
			t.fail(fmt.Errorf("this watch of %s %w", strings.Join(r.Watch, ", "), ErrExists))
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
