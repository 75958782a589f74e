package store

import "context"

// Gauges are figures for monitoring, cheap enough to read every few seconds.
type Gauges struct {
	Bytes         int64  // of the database, without its log
	Notifications int64  // waiting to be sent
	OldestQueued  Moment // of those; 0 if there is none
}

// Gauges reads them.
func (s *Store) Gauges(ctx context.Context) (g Gauges, err error) {
	err = s.view(ctx, func(t *tx) {
		t.query(t.dialect(
			`SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`,
			`SELECT pg_database_size(current_database())`)).one(&g.Bytes)
		t.query(`SELECT COUNT(*), COALESCE(MIN(queued), 0) FROM notifications WHERE finished = 0`).one(&g.Notifications, (*int64)(&g.OldestQueued))
	})
	return g, err
}
