// Package quantity reads amounts with units, so that a duration is written the
// same way inside a condition as anywhere else in a site file.
package quantity

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Nanoseconds gives the worth of each unit of time.
var Nanoseconds = map[string]float64{"ms": 1e6, "s": 1e9, "sec": 1e9, "m": 60e9, "min": 60e9, "h": 3600e9, "d": 86400e9}

var oneTerm = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)[\s\x{a0}]*([a-z]+)[\s\x{a0}]*`)

// Sum adds up terms such as "1h 30m", given the worth of each unit, and rounds
// to a whole number.
func Sum(text string, units map[string]float64) (total float64, ok bool) {
	for text = strings.ToLower(text); text != ""; {
		term := oneTerm.FindStringSubmatch(text)
		if term == nil || units[term[2]] == 0 {
			return 0, false
		}
		n, err := strconv.ParseFloat(term[1], 64)
		if err != nil {
			return 0, false
		}
		total, ok, text = total+n*units[term[2]], true, text[len(term[0]):]
	}
	return math.Round(total), ok
}
