// Package site reads and checks a gateway's site file and its device profiles.
package site

import "time"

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
	Buses    []Bus
}

// Location is in degrees north and east.
type Location struct{ Lat, Lon float64 }

// Cloud says how to reach the broker.
type Cloud struct {
	URL       string // tcp://host:port or ssl://host:port
	Password  Secret
	CA        string        // absolute path of a PEM file; empty: the system's roots
	SendEvery time.Duration // how long scans may wait to share a message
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

// Device is one Modbus unit.
type Device struct {
	Name    string
	ID      byte
	Every   time.Duration
	Timeout time.Duration
	Pause   time.Duration // pause_between_reads
	MaxGap  int           // unlisted addresses that one read may span; default 0
	MaxRead int           // most registers in one read; default 125
	Points  []Point
}

// Table is one of the four Modbus address spaces.
type Table string

const (
	Coil     Table = "coil"
	Discrete Table = "discrete"
	Holding  Table = "holding"
	Input    Table = "input"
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
	Name    string // without the device's name
	Table   Table
	Address uint16 // wire address, from 0
	Type    Type
	Order   Order
	Bit     *int // one bit of the raw value, 0 being the lowest; the result is 0 or 1
	Scale   float64
	Offset  float64
	Unit    string
	NoValue []uint64 // raw bit patterns, after reordering, that mean "no value"
}
