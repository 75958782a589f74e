package store

import (
	"context"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// endEra keeps what the site's description says of its assets, if the next one,
// from time t, says otherwise.
func (w *writer) endEra(next *wire.Description, t int64) {
	old, following := record.Present(w.site.description), record.Present(*next)
	if len(old.Assets) == 0 || old.Same(following) {
		return
	}
	var last int64
	w.query(`SELECT COALESCE(MAX(until_t), 0) FROM eras WHERE site = $1`, w.site.id).one(&last)
	w.exec(`INSERT INTO eras (site, until_t, assets) VALUES ($1, $2, $3)`, w.site.id, max(t, last+1), w.toJSON(old.Assets))
	w.exec(`DELETE FROM eras WHERE site = $1 AND until_t <= (SELECT until_t FROM eras WHERE site = $1 ORDER BY until_t DESC LIMIT 1 OFFSET $2)`,
		w.site.id, record.MaxEras)
	for _, info := range w.site.description.Assets {
		if a := w.site.assets[info.Name]; a != nil && info.Kind != "" && !following.Has(info.Name) {
			a.Kind = info.Kind
			w.exec(`UPDATE assets SET kind = $2 WHERE id = $1`, a.id, a.Kind)
		}
	}
	w.site.lastEra = old
}

// countersOf lists the points that count something in any of the eras.
func countersOf(eras ...record.Era) map[string]bool {
	points := map[string]bool{}
	for _, e := range eras {
		for _, a := range e.Assets {
			for _, c := range a.Counters {
				points[c.Point] = true
			}
		}
	}
	return points
}

// eras gives up to limit of a site's newest that have ended, oldest first.
func (t *tx) eras(site string, limit int) (all []record.Era) {
	var (
		until  int64
		assets string
	)
	for range t.query(`SELECT e.until_t, e.assets FROM sites s JOIN eras e ON e.site = s.id WHERE s.name = $1 ORDER BY e.until_t DESC LIMIT $2`,
		site, limit).rows(&until, &assets) {
		e := record.Era{Until: until}
		t.fromJSON(&assets, &e.Assets)
		all = append(all, e)
	}
	slices.Reverse(all)
	return all
}

// SiteRecords gives the record of each site.
func (s *Store) SiteRecords(ctx context.Context, sites []string) (map[string]record.Site, error) {
	all := make(map[string]record.Site, len(sites))
	return all, s.view(ctx, func(t *tx) {
		for _, site := range sites {
			r := record.Site{Eras: t.eras(site, record.MaxEras)}
			var period indices.Span
			for range t.query(`SELECT DISTINCT l.from_t, l.to_t FROM sites s JOIN assets a ON a.site = s.id
				JOIN logged l ON l.asset = a.id AND l.number = 0 WHERE s.name = $1 ORDER BY l.from_t`, site).rows(&period.From, &period.To) {
				r.Logged = append(r.Logged, period)
			}
			all[site] = r
		}
	})
}
