package store

import (
	"context"
	"sync"
	"time"
)

const (
	// QuotaWarning is the share of its quota from which a site is watched closely.
	QuotaWarning = 0.8
	// rowBytes is what a row takes beside its content, with its indexes.
	rowBytes = 60
	// remeasureEvery is how soon room that retention has freed is noticed.
	remeasureEvery = 5 * time.Minute
)

// quotas counts what arrives from each site, which is more than compaction
// leaves. Only a site that this takes near its quota is measured.
type quotas struct {
	mu    sync.Mutex
	sites map[int64]*usage
}

type usage struct {
	arrived  int64 // bytes that site_usage lacks
	measured time.Time
	full     bool
}

// with runs fn on a site's usage, and returns that as it then is.
func (q *quotas) with(site int64, fn func(*usage)) usage {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.sites == nil {
		q.sites = map[int64]*usage{}
	}
	if q.sites[site] == nil {
		q.sites[site] = &usage{}
	}
	fn(q.sites[site])
	return *q.sites[site]
}

func (q *quotas) count(site int64, bytes int) {
	q.with(site, func(u *usage) { u.arrived += int64(bytes) + rowBytes })
}

func (q *quotas) full(site int64) bool { return q.with(site, func(*usage) {}).full }

// CheckQuotas finds the sites that take quota bytes or more. Until a later call
// finds otherwise, Append acks their readings and unreadable records without
// keeping them. Their alarms, states, energy and other events are still stored.
func (s *Store) CheckQuotas(ctx context.Context, quota int64, now time.Time, u Upkeep) error {
	var (
		sites   []siteKey
		stored  = map[int64]int64{}
		warning = int64(QuotaWarning * float64(quota))
	)
	if err := s.view(ctx, func(t *tx) {
		var (
			site  siteKey
			bytes int64
		)
		for range t.query(`SELECT id, name, COALESCE(bytes, 0) FROM sites LEFT JOIN site_usage ON site = id`).rows(&site.id, &site.name, &bytes) {
			was := s.quotas.with(site.id, func(*usage) {})
			near := bytes < 0 || bytes+was.arrived >= warning
			if was.arrived > quota/1000 || near && now.Sub(was.measured) >= remeasureEvery || was.full != (bytes >= quota) {
				sites, stored[site.id] = append(sites, site), bytes
			}
		}
	}); err != nil {
		return err
	}
	return u.each(ctx, "measure", sites, func(site int64) error {
		was := s.quotas.with(site, func(*usage) {})
		bytes := stored[site] + was.arrived
		if stored[site] < 0 || bytes >= warning {
			if err := s.view(ctx, func(t *tx) { bytes = t.measureSite(site) }); err != nil {
				return err
			}
			was.measured = now
		}
		s.quotas.with(site, func(u *usage) { u.arrived, u.measured, u.full = u.arrived-was.arrived, was.measured, bytes >= quota })
		return s.updateSites(ctx, func(t *tx) {
			t.exec(`INSERT INTO site_usage (site, bytes) SELECT id, $2 FROM sites WHERE id = $1 ON CONFLICT (site) DO UPDATE SET bytes = excluded.bytes`, site, bytes)
		})
	})
}

func (t *tx) measureSite(site int64) (all int64) {
	const ofPoints = ` WHERE point IN (SELECT id FROM points WHERE site = $1)`
	for _, query := range []string{
		`SELECT COUNT(*), COALESCE(SUM(LENGTH(data)), 0) FROM scans WHERE site = $1`,
		`SELECT COUNT(*), COALESCE(SUM(LENGTH(data)), 0) FROM chunks` + ofPoints,
		`SELECT COUNT(*), COALESCE(SUM(LENGTH(data)), 0) FROM rollups` + ofPoints,
		`SELECT COUNT(*), COALESCE(SUM(2 * OCTET_LENGTH(text) + OCTET_LENGTH(detail)), 0) FROM events WHERE site = $1`,
	} {
		var rows, bytes int64
		t.query(query, site).one(&rows, &bytes)
		all += rows*rowBytes + bytes
	}
	return all
}

// LargeSites gives the bytes of each site that takes at least so many.
func (s *Store) LargeSites(ctx context.Context, least int64) (map[string]int64, error) {
	sites := map[string]int64{}
	return sites, s.view(ctx, func(t *tx) {
		var (
			name  string
			bytes int64
		)
		for range t.query(`SELECT name, bytes FROM site_usage JOIN sites ON id = site WHERE bytes >= $1`, least).rows(&name, &bytes) {
			sites[name] = bytes
		}
	})
}
