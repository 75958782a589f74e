package cloud

import "context"

// MonitorOptions are flags of `cloud serve`.
type MonitorOptions struct{}

// monitor runs last, once everything listens.
func (s *Server) monitor(running context.Context) error { return nil }
