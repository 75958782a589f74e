package cloud

import "context"

// InfluxOptions are flags of `cloud serve`.
type InfluxOptions struct{}

// series runs before the store is first read. It starts what looks after the
// readings of the sites for which mine holds.
func (s *Server) series(ctx, running context.Context, mine func(site string) bool) error { return nil }
