package api

// UpdateServices is what the routes for gateway updates are built on.
type UpdateServices struct{}

func (s *server) updateRoutes() []route { return nil }
