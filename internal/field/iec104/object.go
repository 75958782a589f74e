package iec104

import (
	"cmp"
	"errors"
	"strconv"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Why a point that did arrive has no value.
var (
	errInvalid     = errors.New("the station flags it as invalid")
	errStale       = errors.New("the station flags it as blocked, not topical or out of range")
	errNotFinite   = errors.New("the station sent something that is not a number")
	errInTravel    = errors.New("the double point is between its positions, or shows both")
	errNotReported = errors.New("the station has not reported this address; it may send it only when it changes, or the ioa is wrong (see `scan`)")
)

// sample is one information object, as a number.
type sample struct {
	kind site.ObjectType
	raw  float64
	err  error // why raw means nothing
	tag  asdu.Timestamp
}

// sampleOf reports false for an object that is no process value.
func sampleOf(object asdu.InformationObject) (sample, bool) {
	switch o := object.(type) {
	case asdu.SinglePoint:
		return sample{site.SinglePoint, reading.Bit(o.Value).V, flagged(o.Quality), o.Time}, true
	case asdu.DoublePoint:
		return double(o.Value, o.Quality, o.Time), true
	case asdu.ProtectionEvent:
		return double(o.State, o.Quality, o.Time), true
	case asdu.StepPosition:
		return sample{site.Step, float64(o.Value), flagged(o.Quality), o.Time}, true
	case asdu.Bitstring32:
		return sample{site.Bitstring, float64(o.Value), flagged(o.Quality), o.Time}, true
	case asdu.PackedSinglePoints:
		return sample{kind: site.Bitstring, raw: float64(o.Status), err: flagged(o.Quality)}, true
	case asdu.ProtectionStart:
		return sample{site.Bitstring, float64(o.Events), flagged(o.Quality), o.Time}, true
	case asdu.ProtectionOutput:
		return sample{site.Bitstring, float64(o.Circuits), flagged(o.Quality), o.Time}, true
	case asdu.MeasuredNormalized:
		return sample{site.Normalized, o.Value.Float64(), flagged(o.Quality), o.Time}, true
	case asdu.MeasuredScaled:
		return sample{site.Scaled, float64(o.Value), flagged(o.Quality), o.Time}, true
	case asdu.MeasuredFloat:
		return sample{site.ShortFloat, rounded(float64(o.Value), -1, 32), flagged(o.Quality), o.Time}, true
	case asdu.IntegratedTotal:
		s := sample{kind: site.Counter, raw: float64(o.Value), tag: o.Time}
		if o.Invalid {
			s.err = errInvalid
		}
		return s, true
	}
	return sample{}, false
}

func double(state asdu.DoubleState, q asdu.Quality, tag asdu.Timestamp) sample {
	s := sample{site.DoublePoint, 0, flagged(q), tag}
	if state == asdu.DoubleOn {
		s.raw = 1
	} else if state != asdu.DoubleOff {
		s.err = cmp.Or(s.err, errInTravel)
	}
	return s
}

func doubleState(on bool) asdu.DoubleState {
	if on {
		return asdu.DoubleOn
	}
	return asdu.DoubleOff
}

// flagged lets a substituted value pass: an operator put it there to be used.
func flagged(q asdu.Quality) error {
	switch {
	case q.Has(asdu.QualityInvalid):
		return errInvalid
	case q&(asdu.QualityBlocked|asdu.QualityNotTopical|asdu.QualityOverflow) != 0:
		return errStale
	}
	return nil
}

// rounded is v with so many significant digits or, given -1, with the fewest
// that name it as a float of that size.
func rounded(v float64, digits, size int) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, size), 64) // its own output
	return v
}

// discrete reports whether each change of such an object is an event in its own right.
func discrete(kind site.ObjectType) bool {
	return kind.Binary() || kind == site.Step || kind == site.Bitstring
}

// value is the reading of a point at the sample's address, and why it is bad.
func (s sample) value(o *site.Object) (reading.Value, error) {
	switch {
	case errors.Is(s.err, errStale):
		return reading.Value{Quality: reading.Bad}, s.err
	case s.err != nil:
		return reading.Value{Quality: reading.NoValue}, s.err
	}
	v := s.raw
	if o.Bits.Count > 0 {
		v = float64(o.Bits.Of(uint64(int64(v))))
	}
	if !s.kind.Binary() && o.Bits.Count != 1 && (o.Scale != 1 || o.Offset != 0) {
		v = rounded(v*o.Scale+o.Offset, 15, 64) // so that 4299 * 0.01 is 42.99
	}
	if value := reading.Of(v); value.OK() {
		return value, nil
	}
	return reading.Value{Quality: reading.Bad}, errNotFinite
}
