package store

import (
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
)

// Other names for those of package alarm.
type (
	Occurrence  = alarm.Occurrence
	SiteAlarms  = alarm.Standing
	CloudAlarm  = alarm.Cloud
	Hold        = alarm.Hold
	AlarmFilter = alarm.Filter
	AlarmStory  = alarm.Story
	AlarmChange = alarm.Change
	BriefAlarm  = alarm.Brief
)

// Other names for those of package alarm.
const (
	SourceGateway = alarm.SourceGateway
	SourceCloud   = alarm.SourceCloud
	Shelved       = alarm.Shelved
	Suppressed    = alarm.Suppressed
	OutOfService  = alarm.OutOfService
)
