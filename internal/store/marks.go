package store

import "context"

// Marks gives the high-water mark of each of a site's streams: 0 for one that
// nothing is stored of.
func (s *Store) Marks(ctx context.Context, site string, streams []string) ([]uint64, error) {
	if len(streams) == 0 {
		return nil, nil
	}
	marks := make([]uint64, len(streams))
	err := s.view(ctx, func(t *tx) {
		for i, name := range streams {
			t.query(`SELECT acked FROM streams WHERE site = (SELECT id FROM sites WHERE name = $1) AND name = $2`, site, name).one(&marks[i])
		}
	})
	return marks, err
}
