// Package site reads and checks a gateway's site file and its device profiles.
package site

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Config is a checked site file with every default filled in.
type Config struct {
	ID       string
	Name     string // opens every SMS
	Tags     []string
	Data     string // absolute path of the data folder
	Zone     *time.Location
	Location *Location // nil: conditions have no `daylight`
	Cloud    *Cloud    // nil: nothing is forwarded
	Outbox   int64     // cap on the outbox, in bytes
	Remote   bool      // the cloud may change the set-up
	Updates  *Updates  // nil: the gateway takes none
	Buses    []Bus
	GPIO     []Chip
	Ports    []Port
	Channels []Channel
	Alarms   []Alarm // those of the channels too
	Outputs  []Output
	Assets   []Asset
	Modem    *Modem   // nil: the site has none
	SMS      *SMS     // nil: no texts
	Warnings []string // "file:line: cause", for what is allowed but often a mistake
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

// Bus is one serial line or TCP endpoint. Exactly one of Serial, TCP and
// RTUOverTCP is set.
type Bus struct {
	Name       string
	Serial     string // absolute path of the device
	TCP        string // host:port
	RTUOverTCP string // host:port
	Baud       int
	Parity     string // none, even or odd
	StopBits   int    // 1 or 2
	Echo       bool   // the adapter repeats what we send
	Devices    []Device
}

// Device is one Modbus unit, or the lines of a Chip.
type Device struct {
	Name    string
	ID      byte
	Every   time.Duration
	Timeout time.Duration
	Pause   time.Duration // pause_between_reads
	MaxGap  int           // unlisted addresses that one read may span; default 0
	MaxRead int           // most registers in one read; default 125
	Points  []Point
	// Heartbeat is the longest time between full reports. In between, only
	// changes are sent. 0: every scan is sent.
	Heartbeat time.Duration
	// SilentWhen says when silence raises no communication alarm; nil: never.
	SilentWhen *cond.Expr
}

// Table is one of the four Modbus address spaces, or GPIO.
type Table string

const (
	Coil     Table = "coil"
	Discrete Table = "discrete"
	Holding  Table = "holding"
	Input    Table = "input"
	GPIO     Table = "gpio"
)

// Type is how a point's registers are read as a number.
type Type string

const (
	Bool    Type = "bool"
	Int16   Type = "int16"
	Uint16  Type = "uint16"
	Int32   Type = "int32"
	Uint32  Type = "uint32"
	Int64   Type = "int64"
	Uint64  Type = "uint64"
	Float32 Type = "float32"
	Float64 Type = "float64"
)

// Words is the number of addresses that a value of type t takes.
func (t Type) Words() int {
	switch t {
	case Int32, Uint32, Float32:
		return 2
	case Int64, Uint64, Float64:
		return 4
	default:
		return 1
	}
}

// Order is the order in which a value's bytes arrive, A being the highest.
// For 64 bits, CDAB and DCBA reverse all four words.
type Order string

const (
	ABCD Order = "ABCD"
	CDAB Order = "CDAB"
	BADC Order = "BADC"
	DCBA Order = "DCBA"
)

// Point is one value of a device: raw * Scale + Offset.
type Point struct {
	Name     string // without the device's name
	Table    Table
	Address  uint16 // wire address, from 0
	Type     Type
	Order    Order
	Bit      *int // one bit of the raw value, 0 being the lowest; the result is 0 or 1
	Scale    float64
	Offset   float64
	Unit     string
	NoValue  []uint64  // raw bit patterns, after reordering, that mean "no value"
	Deadband *Deadband // nil: every change is sent
}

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
}

// Asset is a thing whose availability is counted.
type Asset struct {
	Name   string
	Kind   string
	Energy string      // "device.point" in Wh, kWh or MWh, or empty
	States []StateRule // in the file's order; each state at most once
	Start  *Start      // nil: starts are not counted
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
