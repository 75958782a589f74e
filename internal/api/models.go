package api

// ModelServices is what the model routes are built on.
type ModelServices struct{}

func (s *server) modelRoutes() []route { return nil }
