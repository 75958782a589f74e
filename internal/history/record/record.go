// Package record has what is kept of the assets' past besides their telemetry:
// corrections, imported logs, properties, and which assets each site had when.
// Package history decides what goes in. Times are Unix milliseconds.
package record

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// MaxCorrections bounds those that stand for one asset.
const MaxCorrections = 10_000

// Correction is planned work or a reclassification, with who made it and why.
type Correction struct {
	indices.Correction
	Site, Asset string
	Reason      string
	Author      string
	Created     int64
	Withdrawn   int64 // 0 while it stands
	WithdrawnBy string
}

// Import is an outage log that was taken in.
type Import struct {
	ID int64
	indices.Span
	File, Zone      string
	Fingerprint     string // of the file, and of which rows were taken
	Assets, Outages int
	Added           int // outages that no earlier import had
	Author          string
	Created         int64
	Undone          int64 // 0 while it stands
	UndoneBy        string
}

// AssetLog is one asset's rows of a log.
type AssetLog struct {
	Site, Asset string
	Kind        string // for an asset that has none
	Rows        []indices.Logged
}

// Properties are what the cloud is told of an asset. Zero means not given.
type Properties struct {
	Capacity  float64 `json:"capacity" doc:"kW; 0 if not given"`
	Customers int     `json:"customers"`
}

// PropertyChange sets those of its fields that are not nil.
type PropertyChange struct {
	Capacity  *float64 `doc:"kW"`
	Customers *int
	Kind      *string `doc:"For an asset whose site gives none"`
}

// Site is what the figures of a site's assets depend on, besides their own histories.
type Site struct {
	Eras   []Era          // those that have ended, oldest first
	Logged []indices.Span // the periods that its imported logs cover
}

// Meter is a counter and the times, in order, between which to sum its rises.
type Meter struct {
	Site, Point string
	Limits      indices.Limits
	Edges       []int64
}

// Reading is what a Meter gives.
type Reading struct {
	First int64     // the time of the counter's first reading
	Rises []float64 // from each edge to the next, in its own unit
	Leaps []indices.Leap
}

// Days is how a counter's rises are summed by day.
type Days struct {
	Zone   *time.Location
	Limits indices.Limits
}
