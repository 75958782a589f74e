package site

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

// Protocol is the language of a bus. Each has a driver in package field.
type Protocol int

const (
	Modbus Protocol = iota
	GPIO
	IEC104
)

// Bus is the devices that one driver serves: those of a serial line or a TCP
// endpoint, or the one device that is a GPIO chip's lines.
type Bus struct {
	Name     string
	Protocol Protocol
	Devices  []Device

	// Of Modbus. Exactly one of Serial, TCP and RTUOverTCP is set.
	Serial     string // absolute path of the device
	TCP        string // host:port
	RTUOverTCP string // host:port
	Baud       int
	Parity     string // none, even or odd
	StopBits   int    // 1 or 2
	Echo       bool   // the adapter repeats what we send
	RS485      *RS485 // nil: the port is left in the mode that it has

	Chip   *Chip // of GPIO
	IEC104 *IEC104Link
}

// Device is a set of points that are read, and fall silent, together.
type Device struct {
	Name string
	ID   uint16 // its address on the bus
	// Source is equal for devices that are the same thing in the field.
	Source  string
	Every   time.Duration
	Timeout time.Duration
	Points  []Point
	// Heartbeat is the longest time between full reports. In between, only
	// changes are sent. 0: every scan is sent.
	Heartbeat time.Duration
	// SilentFor is how long it must be silent before its alarm; 0: three polls.
	SilentFor time.Duration
	// SilentWhen says when silence raises no communication alarm; nil: never.
	SilentWhen *cond.Expr
	// Events means that every change is reported as it happens, between polls too.
	Events bool
	// Volatile means that its outputs forget their state when the gateway stops.
	Volatile bool

	Modbus  Polling
	Station Station
}

// Point is one value of a device.
type Point struct {
	Name     string // without the device's name
	Unit     string
	Label    string            // what people call it, or empty
	States   map[string]string // names of its values, by wire.StateKey
	Deadband *Deadband         // nil: every change is sent
	Address  Address
}

// Address is where a point is in its device and how it is coded there, in the
// terms of one protocol: a *Register, a Line or an *Object.
type Address interface {
	// Where is the address as a technician reads it, such as "holding 4".
	Where() string
	// Binary reports whether the point is always 0 or 1.
	Binary() bool
	// checkOutput reports, against s, why o cannot be written here.
	checkOutput(s *section, o *Output)
}

// Binary reports whether the point is always 0 or 1.
func (p *Point) Binary() bool { return p.Address != nil && p.Address.Binary() }
