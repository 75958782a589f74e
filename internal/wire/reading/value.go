// Package reading defines a measured value with its quality, and the lossless
// column coding that the uplink, the outbox and the database share.
package reading

import "math"

// Quality says whether a Value can be trusted and, if not, why.
// The numbers are sent and stored: never renumber them.
type Quality uint8

const (
	Good    Quality = 0
	Absent  Quality = 1 // left out of this scan; the previous reading stands
	Bad     Quality = 2 // no reason given: JSON null, NaN, infinity
	NoValue Quality = 3 // the device sent its "no value" code
	NoReply Quality = 4 // timeout, garbled reply or a line that cannot be opened
	Refused Quality = 5 // the device answered with a Modbus exception
)

// String gives the name used by the API. A code from a newer gateway is "bad".
func (q Quality) String() string {
	switch q {
	case Good:
		return "good"
	case Absent:
		return "absent"
	case NoValue:
		return "no_value"
	case NoReply:
		return "no_reply"
	case Refused:
		return "refused"
	default:
		return "bad"
	}
}

// Value is one reading. V is finite, and 0 unless Quality is Good.
// Booleans are 0 and 1.
type Value struct {
	V       float64
	Quality Quality
}

// Of returns v as a good reading, or a bad one if v is NaN or infinite.
func Of(v float64) Value {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return Value{Quality: Bad}
	}
	return Value{V: v}
}

// Bit returns 1 or 0 as a good reading.
func Bit(set bool) Value {
	if set {
		return Value{V: 1}
	}
	return Value{}
}

// OK reports whether V can be used.
func (v Value) OK() bool { return v.Quality == Good }
