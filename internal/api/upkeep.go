package api

// UpkeepServices is what the upkeep routes are built on.
type UpkeepServices struct{}

func (s *server) upkeepRoutes() []route { return nil }
