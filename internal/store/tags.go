package store

import "context"

// SetTags gives each of some sites its list of tags, all or none.
func (s *Store) SetTags(ctx context.Context, bySite map[string][]string) error {
	return s.update(ctx, func(t *tx) {
		for site, tags := range bySite {
			if t.exec(`UPDATE sites SET tags = $2 WHERE name = $1`, site, t.toJSON(tags)) == 0 {
				t.fail(siteMissing(site))
			}
		}
	})
}
