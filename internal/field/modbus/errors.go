package modbus

import (
	"errors"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Why a request got no usable answer.
var (
	ErrTimeout = errors.New("no reply; check the device's power, wiring, unit id, speed and parity, or raise its timeout")
	ErrGarbled = errors.New("garbled reply")
	ErrEcho    = errors.New("the adapter repeats what is sent; set `echo: true` on this bus")
	errNoEcho  = errors.New("the adapter does not repeat what is sent; remove `echo: true` from this bus")
)

func garbled(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrGarbled, fmt.Sprintf(format, args...))
}

// OpenError means that the port or connection could not be opened, so that
// nothing was sent.
type OpenError struct{ Err error }

func (e *OpenError) Error() string { return e.Err.Error() }
func (e *OpenError) Unwrap() error { return e.Err }

// Exception is the code with which a device refused a request.
type Exception byte

const (
	illegalFunction Exception = 1
	illegalAddress  Exception = 2
	illegalValue    Exception = 3
	deviceFailure   Exception = 4
	inProgress      Exception = 5
	busy            Exception = 6
	noPath          Exception = 10
	targetSilent    Exception = 11
)

func (e Exception) Error() string {
	advice := "see the device's manual"
	switch e {
	case illegalFunction:
		advice = "the device does not offer this function; check the table (holding or input, coil or discrete)"
	case illegalAddress:
		advice = "the device has no such address; check the table, and whether its manual counts from 1"
	case illegalValue:
		advice = "the device rejects the value or the length of the request; check the point's type"
	case deviceFailure:
		advice = "the device reports a failure of its own"
	case inProgress, busy:
		advice = "the device is busy"
	case noPath:
		advice = "the Modbus TCP gateway has no path to this unit id; check its routing"
	case targetSilent:
		advice = "the unit behind the Modbus TCP gateway does not reply; check its power, wiring and unit id"
	}
	return fmt.Sprintf("exception %d: %s", byte(e), advice)
}

// Answered reports whether the outcome of a request came from the unit itself:
// data or a refusal. Exceptions 10 and 11 come from a gateway in front of it.
func Answered(err error) bool {
	var e Exception
	return err == nil || errors.As(err, &e) && e != noPath && e != targetSilent
}

// failed is the reading of a point whose request ended in err.
func failed(err error) reading.Value {
	if Answered(err) {
		return reading.Value{Quality: reading.Refused}
	}
	return reading.Value{Quality: reading.NoReply}
}

// worthRetrying is false where an immediate second try must end the same way.
func worthRetrying(err error) bool {
	var open *OpenError
	return !Answered(err) && !errors.As(err, &open) && !errors.Is(err, ErrEcho) && !errors.Is(err, errNoEcho)
}
