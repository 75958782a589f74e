package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/warning/livemodel/catalog"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func modelMissing(id int64) error { return fmt.Errorf("model %d %w", id, ErrNotFound) }

// Models lists the version in use of every model, oldest model first.
func (s *Store) Models(ctx context.Context) ([]catalog.ModelVersion, error) {
	return s.modelVersions(ctx, `JOIN models m ON m.id = v.model AND m.version = v.version ORDER BY m.id`)
}

// ModelVersions lists a model's versions below one, newest first.
func (s *Store) ModelVersions(ctx context.Context, id, below int64, limit int) ([]catalog.ModelVersion, error) {
	return s.modelVersions(ctx, `WHERE v.model = $1 AND v.version < $2 ORDER BY v.version DESC LIMIT $3`, id, below, limit)
}

func (s *Store) modelVersions(ctx context.Context, which string, args ...any) (all []catalog.ModelVersion, err error) {
	err = s.view(ctx, func(t *tx) {
		var v catalog.ModelVersion
		for range t.query(`SELECT v.model, v.version, v.author, v.created, v.spec FROM model_versions v `+which, args...).
			rows(&v.ID, &v.Version, &v.Author, &v.Created, &v.JSON) {
			all = append(all, v)
		}
	})
	return all, err
}

// SaveModel stores v as a model's next version, or with ID 0 as a new model.
// v.Version, unless 0, is the version that was edited, which must still be in use.
func (s *Store) SaveModel(ctx context.Context, v catalog.ModelVersion) (catalog.ModelVersion, error) {
	err := s.update(ctx, func(t *tx) {
		switch edited := v.Version; {
		case v.ID == 0:
			t.query(`INSERT INTO models (version) VALUES (1) RETURNING id, version`).one(&v.ID, &v.Version)
		case !t.query(`UPDATE models SET version = version + 1 WHERE id = $1 RETURNING version`, v.ID).one(&v.Version):
			t.fail(modelMissing(v.ID))
		case edited != 0 && edited != v.Version-1:
			t.fail(conflict("version %d was saved while you were editing version %d; open the model again", v.Version-1, edited))
		}
		t.exec(`INSERT INTO model_versions (model, version, spec, author, created) VALUES ($1, $2, $3, $4, $5)`,
			v.ID, v.Version, v.JSON, v.Author, int64(v.Created))
	})
	return v, err
}

// DeleteModel deletes a model with all its versions.
func (s *Store) DeleteModel(ctx context.Context, id int64) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`DELETE FROM models WHERE id = $1`, id) == 0 {
			t.fail(modelMissing(id))
		}
		t.exec(`DELETE FROM model_versions WHERE model = $1`, id)
	})
}

// Storms lists the storms that end after now, by tag.
func (s *Store) Storms(ctx context.Context, now wire.Moment) (all []catalog.Storm, err error) {
	err = s.view(ctx, func(t *tx) {
		var storm catalog.Storm
		for range t.query(`SELECT tag, author, declared, ends FROM storms WHERE ends > $1 ORDER BY tag`, int64(now)).
			rows(&storm.Tag, &storm.Author, &storm.Declared, &storm.Ends) {
			all = append(all, storm)
		}
	})
	return all, err
}

// SetStorm replaces the storm of a tag. To end one, set one that has ended.
func (s *Store) SetStorm(ctx context.Context, storm catalog.Storm) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`DELETE FROM storms WHERE tag = $1 OR ends <= $2`, storm.Tag, int64(storm.Declared))
		t.exec(`INSERT INTO storms (tag, author, declared, ends) VALUES ($1, $2, $3, $4)`, storm.Tag, storm.Author, int64(storm.Declared), int64(storm.Ends))
	})
}
