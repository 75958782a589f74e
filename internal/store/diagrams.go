package store

import (
	"context"
	"encoding/json"

	"github.com/forewarn-ews/forewarn/internal/diagram/catalog"
)

// DiagramVersions lists the versions of a site's description, newest first.
func (s *Store) DiagramVersions(ctx context.Context, site string, limit int) ([]catalog.DiagramVersion, error) {
	all := []catalog.DiagramVersion{}
	err := s.view(ctx, func(t *tx) {
		var v catalog.DiagramVersion
		var assets string
		for range t.query(`SELECT version, author, created, description, assets FROM diagrams WHERE site = $1 ORDER BY version DESC LIMIT $2`, t.siteID(site), limit).
			rows(&v.Version, &v.Author, &v.Created, &v.Text, &assets) {
			v.Assets = nil
			t.fail(json.Unmarshal([]byte(assets), &v.Assets))
			all = append(all, v)
		}
	})
	return all, err
}

// SaveDiagram stores v, which must be the version after the newest, and drops the oldest.
func (s *Store) SaveDiagram(ctx context.Context, site string, v catalog.DiagramVersion) (catalog.DiagramVersion, error) {
	assets, err := json.Marshal(v.Assets)
	if err != nil {
		return v, err
	}
	return v, s.update(ctx, func(t *tx) {
		id := t.siteID(site)
		var newest int64
		var author string
		t.query(`SELECT version, author FROM diagrams WHERE site = $1 ORDER BY version DESC LIMIT 1`, id).one(&newest, &author)
		if newest > v.Version-1 && newest > 0 {
			t.fail(conflict("%s saved version %d while you were editing", author, newest))
		} else if newest != v.Version-1 {
			t.fail(conflict("the diagram has no version %d", v.Version-1))
		}
		t.exec(`INSERT INTO diagrams (site, version, author, created, description, assets) VALUES ($1, $2, $3, $4, $5, $6)`,
			id, v.Version, v.Author, int64(v.Created), v.Text, string(assets))
		t.exec(`DELETE FROM diagrams WHERE site = $1 AND version <= $2`, id, v.Version-catalog.Kept)
	})
}

// DiagramLink gives the zero Link if no model was ever made from the site's diagram.
func (s *Store) DiagramLink(ctx context.Context, site string) (link catalog.Link, err error) {
	err = s.view(ctx, func(t *tx) {
		t.query(`SELECT model, digest FROM diagram_models WHERE site = $1`, t.siteID(site)).one(&link.Model, &link.Digest)
	})
	return link, err
}

// SetDiagramLink replaces a site's link.
func (s *Store) SetDiagramLink(ctx context.Context, site string, link catalog.Link) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`INSERT INTO diagram_models (site, model, digest) VALUES ($1, $2, $3) ON CONFLICT (site) DO UPDATE SET model = $2, digest = $3`,
			t.siteID(site), link.Model, link.Digest)
	})
}
