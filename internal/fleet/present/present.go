// Package present says how a site stands now: what it has, which of its alarms are
// active, and what state each asset is in.
package present

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Site is how a site stands by its stored events. It is never changed once
// handed out.
type Site struct {
	Description wire.Description
	Described   int64 // the time of the description; 0 if there is none
	Alarms      []Alarm
	Assets      []Asset
	Health      *Health // nil if never reported
	Twins       int64   // about when two boxes last took turns to report as the site; 0 if they do not
}

// Health is a gateway's report on itself, with its time.
type Health struct {
	wire.Health
	T time.Time `json:"t"`
}

// Alarm is an alarm that has been raised and not restored.
type Alarm struct {
	Name     string
	Priority wire.Priority
	Text     string
	Since    int64
}

// Asset is an asset's present state. Since is 0 before the first.
type Asset struct {
	Name    string
	Kind    string // where the description gives none
	State   wire.AssetState
	Since   int64
	Retired int64 // when; 0 if it is not
}
