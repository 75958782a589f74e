package api

// DriftServices is what the drift routes are built on.
type DriftServices struct{}

func (s *server) driftRoutes() []route { return nil }
