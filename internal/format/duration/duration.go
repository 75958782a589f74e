// Package duration reads a length of time wherever a person gives one: in a
// site file, a condition, a model, a flag or a request.
//
// A duration is one or more terms that add up, such as 500ms, 2d, 1h 30m,
// 1.5 h or "2 days, 4 hours", in any letter case, or h:mm:ss. A day is 24 h and
// a year 365 days. Only 0 needs no unit.
package duration

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	hour  = float64(time.Hour)
	month = 730 * hour
)

// nanoseconds is the length of a unit; 0 for any other word.
func nanoseconds(unit string) float64 {
	switch strings.ToLower(unit) {
	case "ns":
		return 1
	case "us", "µs", "μs":
		return 1e3
	case "ms", "msec", "msecs", "millisecond", "milliseconds":
		return 1e6
	case "s", "sec", "secs", "second", "seconds":
		return 1e9
	case "m", "min", "mins", "minute", "minutes":
		return 60e9
	case "h", "hr", "hrs", "hour", "hours":
		return hour
	case "d", "day", "days":
		return 24 * hour
	case "w", "wk", "wks", "week", "weeks":
		return 168 * hour
	case "month", "months":
		return month
	case "y", "yr", "yrs", "year", "years":
		return 8760 * hour
	}
	return 0
}

// UnitHours is the length in hours of a unit such as "min"; 0 for any other
// word. A month is a twelfth of a year, which suits a rate or a column of
// lifetimes. Parse and Hours refuse it, since they may be counting from a date.
func UnitHours(unit string) float64 { return nanoseconds(unit) / hour }

// An Error says why Text is not a duration.
type Error struct {
	Text   string
	Reason string // reads on from the text: `"5" is not a duration...`
}

func (e *Error) Error() string { return fmt.Sprintf("%.60q %s", e.Text, e.Reason) }

// Reason is the Reason of an Error, for a message that has quoted the text.
func Reason(err error) string {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Reason
	}
	return "is not a duration"
}

const malformed = "is not a duration with a unit, such as 500ms, 5s, 10m, 1h or 2d"

// Parse reads a duration of up to 292 years. A sign before it applies to all
// its terms, so callers check the range.
func Parse(text string) (time.Duration, error) {
	ns, err := sum(text, 1)
	if err == nil && math.Abs(ns) >= math.MaxInt64 {
		return 0, &Error{text, "is too long a time"}
	}
	return time.Duration(math.Round(ns)), err
}

// Hours is Parse for times that may pass 292 years, as a mean life can.
func Hours(text string) (float64, error) { return sum(text, hour) }

var (
	term      = regexp.MustCompile(`^((?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?) ?(\pL+)(?:\.$|\.?,? (?:and )?|,)?`)
	clock     = regexp.MustCompile(`^(\d+):([0-5]\d)(?::([0-5]\d))?$`)
	thousands = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)
)

// sum gives the duration in units of per nanoseconds.
func sum(text string, per float64) (float64, error) {
	rest, sign := strings.ToLower(strings.Join(strings.Fields(text), " ")), 1.0
	if after, negative := strings.CutPrefix(rest, "-"); negative {
		rest, sign = after, -1
	} else {
		rest = strings.TrimPrefix(rest, "+")
	}
	switch hms := clock.FindStringSubmatch(rest); {
	case rest == "0":
		return 0, nil
	case rest == "":
		return 0, &Error{text, malformed}
	case hms != nil && hms[3] == "":
		return 0, &Error{text, fmt.Sprintf("could be hours or minutes: write %.9[1]sh %[2]sm or %.9[1]sm %[2]ss", hms[1], hms[2])}
	case hms != nil:
		rest = hms[1] + "h" + hms[2] + "m" + hms[3] + "s"
	}
	total := 0.0
	for rest != "" {
		found := term.FindStringSubmatch(rest)
		if found == nil {
			return 0, &Error{text, malformed}
		}
		number, unit := found[1], found[2]
		n, err := strconv.ParseFloat(strings.Replace(number, ",", ".", 1), 64)
		total += n * (nanoseconds(unit) / per)
		switch {
		case nanoseconds(unit) == month || unit == "mo":
			return 0, &Error{text, "is in months, which differ in length: write days, such as 30d"}
		case nanoseconds(unit) == 0:
			return 0, &Error{text, "is not a duration: it has an unknown unit (the units are ms, s, min, h, d, w and yr)"}
		case thousands.MatchString(number):
			return 0, &Error{text, "has a comma that could mark thousands or decimals: leave it out, or write a point"}
		case err != nil || math.IsInf(total, 0):
			return 0, &Error{text, "is too long a time"}
		}
		rest = rest[len(found[0]):]
	}
	return sign * total, nil
}
