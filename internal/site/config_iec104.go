package site

import (
	"fmt"
	"time"
)

// IEC104Link is one end of an IEC 60870-5-104 connection.
type IEC104Link struct {
	Address        string // host:port to connect to, or to listen on
	K, W           int    // frames that may be unacknowledged, and after which we acknowledge
	T0, T1, T2, T3 time.Duration
	TLS            *TLS // nil: plain TCP
}

// DefaultIEC104Link has the usual windows and timers, but for two. A dead
// station should show soon, so T0 is short. What is stored but not yet
// acknowledged comes twice after a power cut, so T2 is short too.
func DefaultIEC104Link(address string) *IEC104Link {
	return &IEC104Link{Address: address, K: 12, W: 8, T0: 10 * time.Second, T1: 15 * time.Second, T2: time.Second, T3: 20 * time.Second}
}

// TLS holds the PEM text of what secures a link. Any may be empty.
type TLS struct {
	CA, Cert   string
	Key        Secret
	ServerName string
}

// Station is how an IEC 104 device is to be treated. An interval of 0 is never.
type Station struct {
	Zone             *time.Location // of its time tags
	InterrogateEvery time.Duration  // besides at each connection
	CountersEvery    time.Duration
	FreezeCounters   bool // before reading them; they are never reset
	SyncClockEvery   time.Duration
}

// ObjectType is the kind of an information object. A point needs none: the
// station says what it sends.
type ObjectType string

const (
	AnyObject   ObjectType = ""
	SinglePoint ObjectType = "single"
	DoublePoint ObjectType = "double"
	Step        ObjectType = "step"
	Bitstring   ObjectType = "bitstring"
	Normalized  ObjectType = "normalized"
	Scaled      ObjectType = "scaled"
	ShortFloat  ObjectType = "float"
	Counter     ObjectType = "counter"
)

// Binary reports whether objects of this type are always 0 or 1.
func (t ObjectType) Binary() bool { return t == SinglePoint || t == DoublePoint }

// Object is the Address of an IEC 104 point. A number's value is raw * Scale + Offset.
type Object struct {
	IOA           uint32 // information object address
	Type          ObjectType
	Bits          Bits // of a bit string
	Scale, Offset float64
	Command       *Command // nil: the point cannot be switched
}

// Command is the single or double command that switches a point.
type Command struct {
	IOA     uint32
	Type    ObjectType // SinglePoint or DoublePoint; AnyObject: as the point is reported
	Select  bool       // select before operate
	Pulse   int        // the qualifier: 0 as the station sees fit, 1 short, 2 long, 3 persistent
	TimeTag bool
}

// Where implements Address.
func (o *Object) Where() string { return fmt.Sprint("ioa ", o.IOA) }

// Binary implements Address.
func (o *Object) Binary() bool { return o.Type.Binary() || o.Bits.Count == 1 || o.Command != nil }

// Object is the address of an IEC 104 point, and nil for any other.
func (p *Point) Object() *Object {
	o, _ := p.Address.(*Object)
	return o
}
