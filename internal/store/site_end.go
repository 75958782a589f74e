package store

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Retired is how a site stands once it has been revoked, or it or one of its assets retired or brought back.
type Retired struct {
	Status *present.Site
	Alarms AlarmUpdate
}

// changeSite runs fn in one transaction, between two Appends, and has those read the site again.
func (s *Store) changeSite(ctx context.Context, site string, now time.Time, fn func(t *tx, id int64, alarms alarm.Site)) (r Retired, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sites, site)
	r.Alarms, err = s.changeAlarms(ctx, now, func(ts *alarmTables) {
		ts.sitesChanged()
		fn(ts.tx, ts.siteID(site), ts.Site(site))
		r.Status = loadSite(ts.tx, site).status()
	})
	return r, err
}

// RevokeSite gives a site a password that nobody knows, and ends what waits for it.
// Its alarms stand, but are acknowledged, so that nobody more is called.
func (s *Store) RevokeSite(ctx context.Context, site, by, why string, now time.Time) (Retired, error) {
	return s.changeSite(ctx, site, now, func(t *tx, id int64, alarms alarm.Site) {
		_, hash := newSecret()
		t.admissionsChanged()
		t.exec(`UPDATE sites SET password_hash = $2, revoked = COALESCE(NULLIF(revoked, 0), $3) WHERE id = $1`, id, hash, now.UnixMilli())
		t.exec(`UPDATE revisions SET status = $2, reason = $3 WHERE site = $1 `+isPending, id, change.Cancelled, why)
		t.exec(`UPDATE commands SET status = $2, result = $3 WHERE site = $1 AND status = 'waiting'`, id, wire.Expired, why)
		t.exec(`UPDATE update_offers SET status = $2, reason = $3, changed = $4 WHERE site = $1 AND `+offerIsOpen, id, change.OfferCancelled, why, now.UnixMilli())
		alarms.AcknowledgeAll("", by, why)
	})
}

// RetireSite ends the alarms and the assets' states of a site that has been revoked.
func (s *Store) RetireSite(ctx context.Context, site, by string, now time.Time) (Retired, error) {
	return s.changeSite(ctx, site, now, func(t *tx, id int64, alarms alarm.Site) {
		const why = "the site was retired"
		t.exec(`UPDATE sites SET retired = $2 WHERE id = $1 AND retired = 0`, id, now.UnixMilli())
		t.exec(`UPDATE alarms SET active = FALSE WHERE site = $1`, id)
		state := loadSite(t, site)
		for _, a := range state.assets {
			t.endState(a, max(a.t, state.newest))
		}
		alarms.End("", by, why)
		t.exec(`DELETE FROM holds WHERE site = $1`, id)
	})
}

// RetireAsset stops an asset from counting, or with retired false lets it count again.
func (s *Store) RetireAsset(ctx context.Context, a Ref, retired bool, by string, now time.Time) (Retired, error) {
	return s.changeSite(ctx, a.Site, now, func(t *tx, _ int64, alarms alarm.Site) {
		asset := loadSite(t, a.Site).assets[a.Name]
		switch {
		case asset == nil:
			t.fail(assetMissing(a))
		case !retired:
			t.exec(`UPDATE assets SET retired = 0 WHERE id = $1`, asset.id)
		case asset.Retired == 0:
			t.exec(`UPDATE assets SET retired = $2 WHERE id = $1`, asset.id, now.UnixMilli())
			t.endState(asset, max(asset.t, now.UnixMilli()))
			alarms.End(a.Name, by, "the asset was retired")
		}
	})
}

// endState makes an asset unknown from a time that no fact of it follows.
func (t *tx) endState(a *assetState, at int64) {
	if a.State == wire.Unknown {
		return
	}
	t.exec(`DELETE FROM digests WHERE kind = $1 AND owner = $2 AND depends > $3`, digestFacts, a.id, at)
	t.exec(`INSERT INTO facts (asset, t, ordinal, state) SELECT $1, $2, COALESCE(MAX(ordinal), 0) + 1, 0 FROM facts WHERE asset = $1 AND t = $2`, a.id, at)
	t.exec(`UPDATE assets SET state = 0, since = $2, t = $2, outdated = 0 WHERE id = $1`, a.id, at)
}

// deleteStep bounds the rows that one transaction of DeleteSite takes from a
// long table, so that other sites' records never wait long.
const deleteStep = 2000

// siteArchive is an Archive that can delete all of one site.
type siteArchive interface {
	DeleteSite(ctx context.Context, site string) error
}

// DeleteSite removes every row of a retired site but those of the audit log. If
// it fails part way, the site is still there, and can be deleted again.
func (s *Store) DeleteSite(ctx context.Context, site string) error {
	var (
		deletions []rowsOfSite
		use       influxUse
	)
	if err := s.view(ctx, func(t *tx) { deletions, use = t.rowsOfSite(site), t.influx() }); err != nil {
		return err
	}
	for _, d := range deletions {
		for more := d.stepped; more; {
			if err := s.update(ctx, func(t *tx) {
				more = t.exec(fmt.Sprintf(`DELETE FROM %s WHERE id IN (SELECT id FROM %[1]s WHERE %s LIMIT %d)`, d.table, d.where, deleteStep), d.key) == deleteStep
			}); err != nil {
				return err
			}
		}
	}
	if archive, ok := s.archive.(siteArchive); ok {
		// A copy is someone else's to keep, and may be in a database that cannot delete.
		if err := archive.DeleteSite(ctx, site); err != nil && use.mode == InfluxStore {
			return fmt.Errorf("InfluxDB, which holds the site's readings, is %w: %w", ErrUnavailable, err)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sites, site)
	delete(s.unsure, site)
	return s.update(ctx, func(t *tx) {
		t.sitesChanged()
		t.admissionsChanged()
		for _, d := range deletions {
			t.exec(`DELETE FROM `+d.table+` WHERE `+d.where, d.key)
		}
		t.dropFromScopes(site)
		t.exec(`DELETE FROM sites WHERE name = $1`, site)
	})
}

// rowsOfSite selects a table's rows that belong to a site. $1 is key.
type rowsOfSite struct {
	table, where string
	key          any
	stepped      bool // the table may be long, and no other refers to it
}

// rowsOfSite lists them in an order in which they can be deleted. A table is
// taken from the catalogue if it has a column named site, or one that holds the
// id of an asset, a point, an occurrence or a ticket, so a new one needs no code here.
func (t *tx) rowsOfSite(site string) []rowsOfSite {
	id := t.siteID(site)
	owned := func(table string) string { return `(SELECT id FROM ` + table + ` WHERE site = $1)` }
	only := func(parent, link, own string) string {
		return `id IN (SELECT ` + parent + ` FROM ` + link + ` WHERE ` + own + `) AND id NOT IN (SELECT ` + parent + ` FROM ` + link + ` WHERE NOT (` + own + `))`
	}
	children := []rowsOfSite{
		{"notifications", only("message", "notify_pages", `occurrence IN `+owned("occurrences")), id, false},
		{"notifications", `finished > 0 AND body LIKE $1 ESCAPE '!'`, `%"site":"` + strings.ReplaceAll(site, "_", "!_") + `"%`, false},
		{"rollouts", only("rollout", "rollout_sites", `site = $1`), id, false},
		{"imports", only("import", "logged", `asset IN `+owned("assets")), id, false},
		{"digests", fmt.Sprintf(`kind = %d AND owner IN %s OR kind <> %[1]d AND owner IN %[3]s`, digestFacts, owned("assets"), owned("points")), id, false},
	}
	var parents []rowsOfSite
	for _, table := range t.tables() {
		integer := t.integerColumns(table)
		long := table == "events" || table == "chunks" || table == "rollups" || table == "alarm_changes"
		if byID, has := integer["site"]; has && byID {
			parents = append(parents, rowsOfSite{quoted(table), `site = $1`, id, long})
		} else if has && table != "audit" {
			parents = append(parents, rowsOfSite{quoted(table), `site = $1`, site, false})
		}
		for _, column := range []string{"asset", "point", "occurrence", "ticket"} {
			if _, has := integer["site"]; !has && integer[column] {
				children = append(children, rowsOfSite{quoted(table), column + ` IN ` + owned(column+"s"), id, long})
			}
		}
	}
	return append(children, parents...)
}

// integerColumns says of each column of a table whether it holds whole numbers.
func (t *tx) integerColumns(table string) map[string]bool {
	columns := map[string]bool{}
	var name, kind string
	for range t.catalogue(table).rows(&name, &kind) {
		columns[name] = strings.Contains(strings.ToLower(kind), "int")
	}
	return columns
}
