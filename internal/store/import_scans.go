package store

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// importStream keeps the site's ordinal after an import. No site can use its name.
const importStream = ""

// ImportScans stores the scans of some records as a site's history, in one
// transaction. They are no sign of life, and do not extend the time in which its
// assets' states are known.
func (s *Store) ImportScans(ctx context.Context, name string, records []wire.Record, now time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	site := s.sites[name]
	err := s.update(ctx, func(t *tx) {
		if site == nil || s.share.name != "" { // in a cluster, another process may own the site
			site = loadSite(t, name)
			t.sitesChanged()
		}
		if s.quotas.full(site.id) {
			t.fail(conflict("site %s has used its storage quota", name))
		}
		w := &writer{tx: t, round: newRound(&s.quotas), site: site, now: now.UnixMilli()}
		for _, r := range records {
			t.fail(w.scan(r.Scan, r.Time.UnixMilli()))
		}
		w.saveBlocks()
		w.round.moved[streamKey{site, importStream}] = false
		w.round.save(t)
	})
	if err != nil {
		delete(s.sites, name)
	}
	return err
}
