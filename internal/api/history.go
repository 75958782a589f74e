package api

// HistoryServices is what the history routes are built on.
type HistoryServices struct{}

func (s *server) historyRoutes() []route { return nil }
