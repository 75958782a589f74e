package api

// NotifyServices is what the notify routes are built on.
type NotifyServices struct{}

func (s *server) notifyRoutes() []route { return nil }
