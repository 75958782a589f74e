package api

// AlarmServices is what the alarm routes are built on.
type AlarmServices struct{}

func (s *server) alarmRoutes() []route { return nil }
