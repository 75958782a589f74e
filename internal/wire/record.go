// Package wire is what gateway and cloud say to each other: records, batches,
// acks and their binary and JSON forms. docs/reference/formats.md specifies the bytes.
package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Record is one numbered fact from a site. In the binary form exactly one of
// the pointers is set; a JSON record may set several.
type Record struct {
	Seq      uint64    // position in its stream, from 1
	Time     time.Time // kept to the millisecond
	Doubtful bool      // the sender does not trust its clock

	Scan     *Scan
	State    *State
	Start    *Start
	Alarm    *Alarm
	Notice   *Notice
	Describe *Description
	Config   *ConfigReport
	Result   *CommandResult
	AlarmAck *AlarmAck
	Health   *Health
	Change   *Change
	Standing *Standing
	Other    *Other
	Invalid  *Invalid // set only by decoding
}

// Layout is the ordered list of points in a scan. Its ID stands for the names
// on the wire once the receiver has seen them.
type Layout struct {
	ID     uint64
	Points []string // "device.point"
}

// NewLayout derives the ID from the names, so both ends agree on it.
func NewLayout(points []string) *Layout {
	sum := sha256.Sum256([]byte(strings.Join(points, "\x00")))
	return &Layout{ID: binary.BigEndian.Uint64(sum[:]), Points: points}
}

// Scan is one poll of one device: a value for each point of Layout.
type Scan struct {
	Layout *Layout
	Values []reading.Value
}

// AssetState is one of the states that the indices are built from.
type AssetState string

const (
	Unknown           AssetState = "unknown"
	InService         AssetState = "in_service"
	Reserve           AssetState = "reserve"
	NoResource        AssetState = "no_resource"
	ForcedOutage      AssetState = "forced_outage"
	MaintenanceOutage AssetState = "maintenance_outage"
	PlannedOutage     AssetState = "planned_outage"
)

// AssetStates lists every state. The position is the state's code on the wire
// and in the database: append only.
var AssetStates = [...]AssetState{Unknown, InService, Reserve, NoResource, ForcedOutage, MaintenanceOutage, PlannedOutage}

// Code is the position of s in AssetStates, or -1.
func (s AssetState) Code() int { return slices.Index(AssetStates[:], s) }

// Outage reports whether s counts as unavailable.
func (s AssetState) Outage() bool {
	return s == ForcedOutage || s == MaintenanceOutage || s == PlannedOutage
}

// State says that an asset entered a state, which lasts until its next one.
type State struct {
	Asset string     `json:"asset"`
	Is    AssetState `json:"is"`
}

// Start is one attempt to start an asset.
type Start struct {
	Asset string `json:"asset"`
	OK    bool   `json:"ok"`
}

// Priority ranks alarms.
type Priority string

const (
	Low    Priority = "low"
	Medium Priority = "medium"
	High   Priority = "high"
)

// Priorities lists the priorities, lowest first. The position is the code on
// the wire.
var Priorities = [...]Priority{Low, Medium, High}

// Rank is the position of p in Priorities, or -1.
func (p Priority) Rank() int { return slices.Index(Priorities[:], p) }

// Alarm is an alarm being raised (Active) or restored.
type Alarm struct {
	Name     string   `json:"name"`
	Active   bool     `json:"active"`
	Priority Priority `json:"priority"`
	Text     string   `json:"text"`
	Clock    string   `json:"clock,omitempty"` // as in Change
}

// Notice is something that happened to the gateway itself.
type Notice struct {
	Code string `json:"code"` // started, stopped, outbox_full, outbox_damaged, clock, ...
	Text string `json:"text"`
	// Fresh means that the gateway starts with no memory of an earlier run, so
	// the alarms and states that the cloud holds for it no longer stand.
	Fresh bool `json:"fresh,omitempty"`
	// States means that a Standing will follow once the gateway has judged its
	// alarms. Until then they stay as they are, even if it is Fresh.
	States bool `json:"states,omitempty"`
}

// Description tells the cloud what the site file says about a site. It is
// optional, and each one replaces the last.
type Description struct {
	Name     string       `json:"name,omitempty"`
	Timezone string       `json:"timezone,omitempty"`
	Tags     []string     `json:"tags,omitempty"`
	Lat      *float64     `json:"lat,omitempty"`
	Lon      *float64     `json:"lon,omitempty"`
	Version  string       `json:"version,omitempty"`  // of the gateway program
	Platform string       `json:"platform,omitempty"` // what it was built for, such as linux/arm64
	Points   []PointInfo  `json:"points,omitempty"`
	Assets   []AssetInfo  `json:"assets,omitempty"`
	Outputs  []OutputInfo `json:"outputs,omitempty"`
	// Lacks names the secrets, such as sms.password, that the set-up calls for
	// and this box was never given.
	Lacks []string `json:"lacks,omitempty"`
	// ReadsLabels says that its site file may have the keys label and states.
	ReadsLabels bool `json:"reads_labels,omitempty"`
}

// OutputInfo describes something that can be switched on and off.
type OutputInfo struct {
	Name  string `json:"name"`
	Point string `json:"point,omitempty"` // where it is read back
}

// MaxCounters bounds the Counters of an asset.
const MaxCounters = 16

// AssetInfo describes one asset.
type AssetInfo struct {
	Name   string `json:"name"`
	Kind   string `json:"kind,omitempty"`   // pump, transformer, ...
	Energy string `json:"energy,omitempty"` // point counting the energy it delivers, in Wh, kWh or MWh
	// Counters are the points that count anything else, by a name such as "water".
	Counters map[string]string `json:"counters,omitempty"`
}

// Other is a record of a kind that this package has no type for, such as one
// from a newer gateway. It is kept as it came.
type Other struct {
	Kind string
	Body json.RawMessage
}

// Invalid says that a record has a number, but that all or part of it can never be stored.
type Invalid struct {
	Reason string
	Raw    []byte
}
