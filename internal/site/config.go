// Package site reads and checks a gateway's site file and its device profiles.
package site

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Config is a checked site file with every default filled in.
type Config struct {
	ID         string
	Name       string // opens every SMS
	Tags       []string
	Data       string // absolute path of the data folder
	Zone       *time.Location
	Location   *Location // nil: conditions have no `daylight`
	Cloud      *Cloud    // nil: nothing is forwarded
	Outbox     int64     // cap on the outbox, in bytes
	Remote     bool      // the cloud may change the set-up
	Updates    *Updates  // nil: the gateway takes none
	Buses      []Bus     // those of "buses", then one for each GPIO chip
	Calculated *Device   // nil if no point is calculated
	Ports      []Port
	Channels   []Channel
	Alarms     []Alarm // those of the channels too
	Outputs    []Output
	Assets     []Asset
	Serve      Serve
	Modem      *Modem   // nil: the site has none
	SMS        *SMS     // nil: no texts
	Warnings   []string // "file:line: cause", for what is allowed but often a mistake
	LaterKeys  []string // its keys, and its profile files', that a gateway of the first release refuses
	// ProfileFiles holds each profile file that was used, by the name that the
	// site file gives it. It suits Source.Profiles.
	ProfileFiles map[string][]byte
}

// Location is in degrees north and east.
type Location struct{ Lat, Lon float64 }

// Cloud says how to reach the broker.
type Cloud struct {
	URL          string // tcp://host:port or ssl://host:port
	Password     Secret
	PasswordFile string        // absolute path that Password was read from, or empty
	CA           string        // absolute path of a PEM file; empty: the system's roots
	SendEvery    time.Duration // how long scans may wait to share a message
}

// Secret is text that prints masked. string(s) gives the real value.
type Secret string

func (Secret) String() string { return "********" }

// GoString masks %#v.
func (s Secret) GoString() string { return s.String() }

// MarshalText masks JSON and structured logs.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Variables that conditions can use at a site with a Location.
const (
	VarDaylight     = "daylight"      // between sunrise and sunset
	VarSunElevation = "sun_elevation" // degrees above the horizon
)

// Port is a numbered digital input, which is an alarm while it is at its
// active level.
type Port struct {
	Number           int
	Point            string // "device.point"; any value but 0 is high
	Enabled          bool
	ActiveHigh       bool
	Debounce         time.Duration // how long either level must last
	Priority         wire.Priority
	Raised, Restored string
}

// Alarm is one alarm rule. Each condition's String is its text in the file.
type Alarm struct {
	Name             string
	Channel          string // the channel that it comes from, or empty
	When             *cond.Expr
	Clear            *cond.Expr // nil: not When
	Unless           *cond.Expr // nil: never suppressed
	For, ClearFor    time.Duration
	Priority         wire.Priority
	Raised, Restored string
	// Coded is the point whose state gives both texts, as in "Drive fault: Dry run".
	// It is empty if the file words them, or When reads anything but one point with states.
	Coded string
}

// Asset is a thing whose availability is counted.
type Asset struct {
	Name     string
	Kind     string
	Energy   string            // "device.point" in Wh, kWh or MWh, or empty
	Counters map[string]string // its other counters' points, by name
	States   []StateRule       // in the file's order; each state at most once
	Start    *Start            // nil: starts are not counted
}

// StateRule puts an asset in a state while a condition holds.
type StateRule struct {
	State wire.AssetState
	When  *cond.Expr
}

// Start says how to recognise an attempt to start an asset.
type Start struct {
	When   *cond.Expr
	Within time.Duration
}

// Modem is a GSM modem on a serial port.
type Modem struct {
	Serial  string // absolute path of the device
	Baud    int
	Country string // two capital letters, or empty
	PIN     Secret // empty: the SIM has none
	SMSC    string // the message centre's number; empty: the one on the SIM
}

// SMS says who gets texts and may send commands.
type SMS struct {
	Password    Secret        // empty: no command is accepted
	Phonebook   []string      // digits, with the leading + or 0 as written
	MinPriority wire.Priority // alarms below it are not texted
	DailyLimit  int           // texts a day
}
