package site

import (
	"fmt"
	"time"
)

// Polling is how a Modbus unit likes to be asked.
type Polling struct {
	Pause   time.Duration // pause_between_reads
	MaxGap  int           // unlisted addresses that one read may span; default 0
	MaxRead int           // most registers in one read; default 125
}

// RS485 has the kernel switch a board's transceiver with the UART's RTS line.
type RS485 struct {
	RTSLow                  bool // RTS is low while sending
	DelayBefore, DelayAfter time.Duration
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

// Register is the Address of a Modbus point, whose value is raw * Scale + Offset.
type Register struct {
	Table   Table
	Address uint16 // wire address, from 0
	Type    Type
	Order   Order
	Bits    Bits
	Coding  Coding
	Scale   float64
	Offset  float64
	// Exponent is the index, among the device's points, of a power of ten that
	// multiplies Scale; nil if there is none.
	Exponent *int
	NoValue  []uint64 // raw bit patterns, after reordering, that mean "no value"
}

// Where implements Address.
func (r *Register) Where() string { return fmt.Sprint(r.Table, " ", r.Address) }

// Binary implements Address.
func (r *Register) Binary() bool { return r.Type == Bool || r.Bits.Count == 1 }

// Register is the address of a Modbus point, and nil for any other.
func (p *Point) Register() *Register {
	r, _ := p.Address.(*Register)
	return r
}
