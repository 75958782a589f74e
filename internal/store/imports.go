package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Publish is told the new status of a site whose assets have changed. It runs
// before any later Append, so that it cannot overwrite a newer one.
type Publish func(site string, status *present.Site)

func (t *tx) logged(asset int64) (rows []indices.Logged) {
	var (
		row   indices.Logged
		state int
	)
	for range t.query(`SELECT import, from_t, to_t, state, cause, customers FROM logged WHERE asset = $1 ORDER BY import, number`, asset).
		rows(&row.Import, &row.From, &row.To, &state, &row.Cause, &row.Customers) {
		row.State = stateOf(state)
		rows = append(rows, row)
	}
	return rows
}

// Logged gives the rows that imports hold for an asset.
func (s *Store) Logged(ctx context.Context, a Ref) (rows []indices.Logged, err error) {
	err = s.view(ctx, func(t *tx) { rows = t.logged(t.assetID(a)) })
	return rows, err
}

// changeAssets runs a change that may add or remove assets of the sites it returns.
func (s *Store) changeAssets(ctx context.Context, publish Publish, change func(*tx) (sites []string)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	statuses := map[string]*present.Site{}
	if err := s.update(ctx, func(t *tx) {
		t.sitesChanged()
		for _, site := range change(t) {
			if statuses[site] == nil {
				statuses[site] = loadSite(t, site).status()
			}
		}
	}); err != nil {
		return err
	}
	for site, status := range statuses {
		delete(s.sites, site)
		publish(site, status)
	}
	return nil
}

// AddImport stores a log, making the assets that do not exist, and returns in
// with its ID.
func (s *Store) AddImport(ctx context.Context, in record.Import, logs []record.AssetLog, publish Publish) (record.Import, error) {
	err := s.changeAssets(ctx, publish, func(t *tx) (sites []string) {
		t.query(`INSERT INTO imports (file, from_t, to_t, assets, outages, added, author, created, zone, fingerprint)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id`,
			in.File, in.From, in.To, in.Assets, in.Outages, in.Added, in.Author, in.Created, in.Zone, in.Fingerprint).one(&in.ID)
		for _, log := range logs {
			site, count := t.siteID(log.Site), 0
			if t.exec(`INSERT INTO assets (site, name, imported) VALUES ($1, $2, TRUE) ON CONFLICT (site, name) DO NOTHING`, site, log.Asset) > 0 {
				t.query(`SELECT COUNT(*) FROM assets WHERE site = $1`, site).one(&count)
				if count > wire.MaxPoints {
					t.fail(conflict("the site would have more than %d assets", wire.MaxPoints))
				}
				sites = append(sites, log.Site)
			}
			asset := t.assetID(Ref{log.Site, log.Asset})
			if log.Kind != "" {
				t.exec(`UPDATE assets SET kind = $2 WHERE id = $1`, asset, log.Kind)
				sites = append(sites, log.Site)
			}
			for i, r := range log.Rows {
				t.exec(`INSERT INTO logged (asset, import, number, from_t, to_t, state, cause, customers) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
					asset, in.ID, i, r.From, r.To, r.State.Code(), r.Cause, r.Customers)
			}
		}
		return sites
	})
	return in, err
}

func (t *tx) importedAssets(id int64) (assets []Ref) {
	var a Ref
	for range t.query(`SELECT s.name, a.name FROM assets a JOIN sites s ON s.id = a.site
		WHERE EXISTS (SELECT 1 FROM logged WHERE asset = a.id AND import = $1) ORDER BY s.name, a.name`, id).rows(&a.Site, &a.Name) {
		assets = append(assets, a)
	}
	return assets
}

// ImportedAssets lists the assets of which an import holds rows.
func (s *Store) ImportedAssets(ctx context.Context, id int64) (assets []Ref, err error) {
	err = s.view(ctx, func(t *tx) { assets = t.importedAssets(id) })
	return assets, err
}

// UndoImport removes an import's rows, and the assets that imports made and
// nothing else has used. It returns the assets that had rows.
func (s *Store) UndoImport(ctx context.Context, id int64, by string, now int64, publish Publish) (assets []Ref, err error) {
	err = s.changeAssets(ctx, publish, func(t *tx) (sites []string) {
		var undoneBy string
		if !t.query(`SELECT undone_by FROM imports WHERE id = $1`, id).one(&undoneBy) {
			t.fail(fmt.Errorf("import %d %w", id, ErrNotFound))
		}
		if t.exec(`UPDATE imports SET undone = $2, undone_by = $3 WHERE id = $1 AND undone = 0`, id, now, by) == 0 {
			t.fail(conflict("%s has already undone import %d", undoneBy, id))
		}
		assets = t.importedAssets(id)
		site := &siteState{}
		for _, a := range assets {
			if site.name != a.Site {
				site = loadSite(t, a.Site)
			}
			asset := t.assetID(a)
			t.exec(`DELETE FROM logged WHERE asset = $1 AND import = $2`, asset, id)
			if !slices.ContainsFunc(site.description.Assets, func(info wire.AssetInfo) bool { return info.Name == a.Name }) &&
				t.exec(`DELETE FROM assets WHERE id = $1 AND imported AND NOT EXISTS (SELECT 1 FROM facts WHERE asset = $1)
					AND NOT EXISTS (SELECT 1 FROM logged WHERE asset = $1) AND NOT EXISTS (SELECT 1 FROM corrections WHERE asset = $1)`, asset) > 0 {
				sites = append(sites, a.Site)
			}
		}
		return sites
	})
	return assets, err
}

// Imports lists up to limit with an ID under `below`, newest first.
func (s *Store) Imports(ctx context.Context, below int64, limit int) (all []record.Import, err error) {
	err = s.view(ctx, func(t *tx) {
		var in record.Import
		for range t.query(`SELECT id, file, zone, fingerprint, from_t, to_t, assets, outages, added, author, created, undone, undone_by FROM imports
			WHERE id < $1 ORDER BY id DESC LIMIT $2`, below, limit).
			rows(&in.ID, &in.File, &in.Zone, &in.Fingerprint, &in.From, &in.To, &in.Assets, &in.Outages, &in.Added, &in.Author, &in.Created, &in.Undone, &in.UndoneBy) {
			all = append(all, in)
		}
	})
	return all, err
}
