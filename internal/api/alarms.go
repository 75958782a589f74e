package api

import "github.com/forewarn-ews/forewarn/internal/alarms"

// AlarmServices is what the alarm routes are built on.
type AlarmServices struct {
	Alarms *alarms.Service
}

func (s *server) alarmRoutes() []route { return nil }
